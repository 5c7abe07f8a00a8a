"""Basis values as text, as a page and as the object that `--json` prints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jss.errors import JssWarning
from jss.escape import for_matplotlib
from jss.model.schemes.summarised import Summary
from jss.report import canvas
from jss.report.evidence import data_tables
from jss.report.findings import Table
from jss.report.record import origins_record, warnings_record
from jss.report.steps import rows_of
from jss.report.templates.page import Opening, Plot, Provenance, figures_of, page_from
from jss.report.text import notes_text, table_text, warnings_text
from jss.report.wording import number, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jss.io.tables.results import Samples
    from jss.planning.basis import Basis

DEFAULT_TITLE = "Basis values"


class BasisFindings(NamedTuple):
    result: Basis
    samples: Samples
    warnings: Sequence[JssWarning]


def basis_record(result: Basis, samples: Samples, warnings: Sequence[JssWarning]) -> dict[str, Any]:
    return {
        **{name: getattr(result, name) for name in ("A", "B", "method", "batches", "outliers", "references")},
        **{name: getattr(result, name) for name in ("limit", "content", "level") if result.limit is not None},
        "n": {"strength": result.n},
        "checks": result.checks.to_dict("records"),
        "notes": list(dict.fromkeys([*(each.message for each in warnings), *samples.notes, *result.notes])),
        "warnings": warnings_record(warnings),
        "data": origins_record(samples.origins),
    }


def basis_text(result: Basis, samples: Samples, warnings: Sequence[JssWarning]) -> str:
    tables = [Table("Data", [], [["strength", str(samples.origins["strength"])]]), checks_table(result)]
    ending = [notes_text([*samples.notes, *result.notes]), warnings_text(warnings), "\n".join(_answer(result))]
    return "\n\n".join(filter(None, [*(table_text(table) for table in tables if table.rows), *ending]))


def basis_page(findings: BasisFindings, title: str | None, provenance: Provenance) -> str:
    result, samples, _ = findings
    return page_from(
        "groups.html",
        title or DEFAULT_TITLE,
        basis_opening(findings),
        provenance.with_files(samples.checksums),
        tables=[checks_table(result)],
        figures=figures_of([basis_plot({samples.origins["strength"].name: findings})]),
        errors=(),
        notes=[*samples.notes, *result.notes],
        data_tables=list(data_tables(samples, samples.origins)),
        sections=(),
    )


def basis_opening(findings: BasisFindings) -> Opening:
    scope = {"Method": f"{findings.result.method}, by CMH-17", "Data": str(findings.samples.origins["strength"])}
    return Opening(_answer(findings.result), scope, findings.warnings)


def checks_table(result: Basis) -> Table:
    return table_of_checks("Checks", result.checks.itertuples())


def table_of_checks(title: str, checks: Iterable[Any]) -> Table:
    rows = [[row.check, number(row.statistic, 3), _p_value(row), "yes" if row.passed else "no"] for row in checks]
    return Table(title, ["check", "statistic", "p-value", "passed"], rows)


def basis_plot(groups: Mapping[str, BasisFindings]) -> Plot:
    """Each group's values along a line, with its basis values."""

    def draw(ax: Axes) -> None:
        for place, (result, samples, _) in enumerate(groups.values()):
            if not isinstance(sample := samples["strength"], Summary):
                x = np.sort(rows_of(sample).low)
                x = x[canvas.thinned(x.size)]
                spread = 0.4 * (np.arange(x.size) * 0.618 % 1 - 0.5)  # so that close values do not hide each other
                ax.plot(x, place + spread, "o", color=canvas.COLOURS["strength"], markersize=3, markerfacecolor="none")
            for name, marker, colour in (("B", "s", canvas.COLOURS["stress"]), ("A", "^", "black")):
                ax.plot(getattr(result, name), place, marker, color=colour, label=None if place else f"{name}-basis")
        unit = samples.origins["strength"].unit
        canvas.label_rows(ax, list(groups))
        ax.set_xlabel("Strength" + f" ({for_matplotlib(unit)})" * bool(unit))

    caption = "The basis values, beside each specimen's strength where that is known."
    return Plot(caption, draw, canvas.size_for_rows(len(groups)))


def _answer(result: Basis) -> list[str]:
    answer = [
        f"The {name}-basis is {number(value)} ({result.method}): with 95% confidence, {share}% of strengths exceed it."
        for name, value, share in (("A", result.A, 99), ("B", result.B, 90))
    ]
    if result.limit is not None and result.content and result.level:
        answer.append(
            f"The tolerance limit is {number(result.limit)} ({result.method}): with {percent(result.level)} "
            f"confidence, {percent(result.content)} of strengths exceed it."
        )
    return answer


def _p_value(row: Any) -> str:
    return number(row.p_value, 2) if row.p_relation == "=" else f"{row.p_relation} {row.p_value:g}"
