"""Basis values as text and as the object that `--json` prints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from jss.errors import JssWarning
from jss.report.findings import Table
from jss.report.record import origins_record, warnings_record
from jss.report.text import notes_text, table_text, warnings_text
from jss.report.wording import number, percent

if TYPE_CHECKING:
    from jss.io.tables.samples import Samples
    from jss.planning.basis import Basis


def basis_record(result: Basis, samples: Samples, warnings: Sequence[JssWarning]) -> dict[str, Any]:
    return {
        **{name: getattr(result, name) for name in ("A", "B", "method", "batches", "outliers")},
        **{name: getattr(result, name) for name in ("limit", "content", "level") if result.limit is not None},
        "n": {"strength": result.n},
        "checks": result.checks.to_dict("records"),
        "notes": list(dict.fromkeys([*(each.message for each in warnings), *samples.notes, *result.notes])),
        "warnings": warnings_record(warnings),
        "data": origins_record(samples.origins),
    }


def basis_text(result: Basis, samples: Samples, warnings: Sequence[JssWarning]) -> str:
    rows = [
        [row.check, number(row.statistic, 3), _p_value(row), "yes" if row.passed else "no"]
        for row in result.checks.itertuples()
    ]
    tables = [
        Table("Data", [], [["strength", str(samples.origins["strength"])]]),
        Table("Checks", ["check", "statistic", "p-value", "passed"], rows),
    ]
    answer = "\n".join(
        f"The {name}-basis is {number(value)} ({result.method}): with 95% confidence, {share}% of strengths exceed it."
        for name, value, share in (("A", result.A, 99), ("B", result.B, 90))
    )
    if result.limit is not None and result.content and result.level:
        answer += (
            f"\nThe tolerance limit is {number(result.limit)} ({result.method}): with {percent(result.level)} "
            f"confidence, {percent(result.content)} of strengths exceed it."
        )
    ending = [notes_text([*samples.notes, *result.notes]), warnings_text(warnings), answer]
    return "\n\n".join(filter(None, [*(table_text(table) for table in tables if table.rows), *ending]))


def _p_value(row: Any) -> str:
    return number(row.p_value, 2) if row.p_relation == "=" else f"{row.p_relation} {row.p_value:g}"
