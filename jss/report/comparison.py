"""A comparison of families as text and as the object that `--json` prints."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from jss.errors import JssWarning
from jss.report.findings import Table
from jss.report.record import origins_record, warnings_record
from jss.report.text import notes_text, table_text, warnings_text
from jss.report.wording import complement_name, described, scientific, value_text

if TYPE_CHECKING:
    from jss.analysis.comparison import Comparison
    from jss.io.tables.results import Samples

_MOST_COMBINATIONS = 12


def comparison_record(result: Comparison, samples: Samples, warnings: Sequence[JssWarning]) -> dict[str, Any]:
    return {
        "quantity": result.quantity.spec,
        "notes": list(dict.fromkeys([*(each.message for each in warnings), *samples.notes, *result.notes])),
        "warnings": warnings_record(warnings),
        "n": {role: origin.values for role, origin in samples.origins.items()},
        "best": {role: family.spec for role, family in result.best.items()},
        "ranking": result.ranking.to_dict("records"),
        "sensitivity": result.sensitivity.to_dict("records"),
        "data": origins_record(samples.origins),
    }


def comparison_text(result: Comparison, samples: Samples, warnings: Sequence[JssWarning]) -> str:
    data = Table("Data", [], [[role, str(origin)] for role, origin in samples.origins.items()])
    tables = [data, *(_ranking(result, role) for role in samples)]
    tables += [] if result.sensitivity.empty else [_sensitivity(result)]
    warned = {each.message for each in warnings}
    notes = notes_text(note for note in (*samples.notes, *result.notes, *_family_notes(result)) if note not in warned)
    picks = " and ".join(f"{result.best[role].spec} for {role}" for role in samples)
    return "\n\n".join(
        filter(None, [*map(table_text, tables), notes, warnings_text(warnings), f"Best by AICc: {picks}."])
    )


def _ranking(result: Comparison, role: str) -> Table:
    def fixed(value: float, places: int) -> str:
        return "-" if math.isnan(value) else f"{value:.{places}f}"

    rows = [
        [
            row.family,
            *(fixed(value, 2) for value in (row.loglik, row.aicc, row.delta_aicc)),
            fixed(row.p_value, 3),
            ", ".join(f"{name}={value:.5g}" for name, value in row.parameters.items())
            + ("" if row.status == "ok" else f"{', ' * bool(row.parameters)}{row.status.replace('_', ' ')}"),
        ]
        for row in result.ranking.itertuples()
        if row.role == role
    ]
    header = ["family", "log-lik.", "AICc", "behind", "p-value", "fit"]
    return Table(f"Families for {role}, best first (Anderson-Darling test)", header, rows)


def _sensitivity(result: Comparison) -> Table:
    """The best combinations and, however far down they come, the two that give the extreme answers."""
    table, quantity = result.sensitivity, result.quantity
    values = table["complement" if quantity.is_probability else "estimate"].dropna()
    extremes = [values.idxmin(), values.idxmax()] if len(values) else []
    shown = table[(table.index < _MOST_COMBINATIONS) | table.index.isin(extremes)]
    roles = [role for role in result.best if role in table]
    rows = [
        [
            *(row[role] for role in roles),
            f"{row['delta_aicc']:.2f}",
            value_text(row["estimate"], row.get("complement")),
            *([scientific(row["complement"])] if quantity.is_probability else []),
        ]
        for row in shown.to_dict("records")
    ]
    part = f" (the best and the most extreme of {len(table)})" if len(shown) < len(table) else ""
    header = [*roles, "behind", "estimate", *([complement_name(quantity)] if quantity.is_probability else [])]
    return Table(f"{described(quantity)} under the plausible families{part}", header, rows)


def _family_notes(result: Comparison) -> Iterator[str]:
    for (role, note), rows in result.ranking[result.ranking["note"] != ""].groupby(["role", "note"], sort=False):
        whole_role = len(rows) == (result.ranking["role"] == role).sum()
        yield f"{role if whole_role else ', '.join(rows['family']) + ' for ' + role}: {note}"
