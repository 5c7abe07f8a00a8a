"""The tables of what drives failure, with the first-order answer beside jss's own."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from jss.report.wording import number, scientific

SHARES = {"importance": "importance", "sampling_shares": "share of the estimate's variance"}


def driver_rows(details: Mapping[str, Any], failure: float) -> Iterator[tuple[str, list[str], list[list[str]]]]:
    """Each table's title, header and rows."""
    columns = {title: details[key] for key, title in SHARES.items() if key in details}
    if not columns or math.isnan(failure):
        return
    cells = {title: {name: _percent(x) for name, x in shares.items()} for title, shares in columns.items()}
    if "design_point" in details:
        cells = {"design point": {name: number(x) for name, x in details["design_point"].items()}, **cells}
    names = next(iter(cells.values()))
    rows = [[name, *(column.get(name, "-") for column in cells.values())] for name in names]
    yield "Variables", ["variable", *cells], rows
    if "form_index" in details:
        from jss.planning.requirement import safety_index

        count, index = int(details["design_points"]), details["form_index"]
        ours = f"integrated, with {count} design point{'s' * (count != 1)}"
        error = f"{details['relative_error']:.0e}" if "relative_error" in details else "-"
        rows = [
            [ours, f"{safety_index(1 - failure, failure):.3f}", scientific(failure), error],
            ["FORM, at the nearest", f"{index:.3f}", scientific(math.erfc(index / math.sqrt(2)) / 2), "not known"],
        ]
        yield "Beside the first-order method", ["", "safety index", "failure probability", "relative error"], rows


def _percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{share:.1%}"
