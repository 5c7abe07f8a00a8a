"""From the cells of a table to one role's observations, exact or censored."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jss.errors import InputError
from jss.io.tables.names import key, listing, shorten, tidy
from jss.io.tables.numbers import is_number, to_numbers
from jss.io.tables.table import Table

_EVENTS = {
    **dict.fromkeys(["1", "true", "yes", "failed", "failure"], True),
    **dict.fromkeys(["0", "false", "no", "censored", "suspended", "survived", "runout"], False),
}
_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|∞)")


@dataclass(frozen=True)
class Request:
    """Where in a table one role's observations are."""

    value: str
    group: str | None = None
    label: str | None = None
    event: str | None = None
    high: str | None = None

    @property
    def numeric(self) -> list[str]:
        return [self.value] if self.high is None else [self.value, self.high]

    @property
    def names(self) -> list[str]:
        return self.numeric + [name for name in (self.group, self.event) if name is not None]


@dataclass(frozen=True)
class Observations:
    low: np.ndarray
    high: np.ndarray | None  # None when no censoring was asked for
    rows: np.ndarray
    blanks: int


def read_observations(table: Table, request: Request, indices: Sequence[int]) -> Observations:
    """The observations in the table's rows `indices`. Only blank cells are skipped."""
    present = set()
    for name in request.numeric:
        cells = table.columns[name].cells
        present.update([index for index in indices if cells[index]])
    used = sorted(present)
    if table.summary and used and table.rows[used[-1]] >= table.summary[0]:
        row, (label,) = table.summary
        raise InputError(
            f"{table.place}, row {row}: {shorten(label)} looks like a summary, not a specimen."
            f" Give --rows :{row - 1} to stop before it, or --rows :{table.rows[-1]} to read it."
        )
    high = None
    if request.high is not None:
        low, high = _limits(table, request.value, request.high, used)
    else:
        low = _numbers(table, request.value, used)
    if request.event is not None:
        events = table.columns[request.event].cells
        for index in indices:
            if events[index] and index not in present:
                raise table.error(index, request.value, "the row has an event but no value. Fill it in or clear both.")
        high = np.where(_events(table, request.event, used), low, np.inf)
    return Observations(low, high, np.array(table.rows, dtype=int)[used], len(indices) - len(used))


def _numbers(table: Table, name: str, indices: list[int], open_end: float | None = None) -> np.ndarray:
    cells, decimal = table.columns[name].cells, table.decimal
    numbers = to_numbers([cells[index] for index in indices], decimal)
    for at in [at for at, number in enumerate(numbers) if number is None]:
        cell = cells[indices[at]]
        infinity = _INFINITY.fullmatch(key(cell))
        if open_end is None or (cell and not (infinity and float(infinity[1] + "inf") == open_end)):
            raise table.error(indices[at], name, _why_not_a_number(cell, decimal))
        numbers[at] = open_end
    return np.array(numbers, dtype=float)


def _why_not_a_number(cell: str, decimal: str) -> str:
    shown, text = shorten(cell), cell.strip()
    if is_number(cell):
        mark = "point" if decimal == "." else "comma"
        return f"{shown} is not a number with a decimal {mark}, which the file is read with. Use one mark throughout."
    if text.startswith("="):
        return f"{shown} is a formula with no saved result. Open the file in a spreadsheet program and save it again."
    if is_number(text.lstrip("<>≤≥=").rstrip("+*")):
        return f"{shown} is not a number. Give censored values as plain numbers, with an --event or --high column."
    if _INFINITY.fullmatch(key(cell)):
        return f"{shown} is not a finite number. For a specimen that did not fail, give its last value with --event 0."
    return (
        f"{shown} is not a number. Correct it, or count such cells as blank with --missing {shown},"
        " or leave out rows above or below the data with --rows FIRST:LAST."
    )


def _limits(table: Table, low_name: str, high_name: str, indices: list[int]) -> tuple[np.ndarray, np.ndarray]:
    low, high = _numbers(table, low_name, indices, -math.inf), _numbers(table, high_name, indices, math.inf)
    for at in np.flatnonzero(low > high)[:1]:
        raise table.error(indices[at], high_name, f"the high limit {high[at]:g} is below the low limit {low[at]:g}.")
    for at in np.flatnonzero(np.isinf(low) & np.isinf(high))[:1]:
        raise table.error(indices[at], low_name, "both limits are open. Give at least one, or clear both cells.")
    return low, high


def _events(table: Table, name: str, indices: list[int]) -> np.ndarray:
    cells = table.columns[name].cells
    meanings = {cell: _event(cell) for cell in {cells[index] for index in indices}}
    for index in indices:
        if meanings[cells[index]] is None:
            found = shorten(cells[index]) if cells[index] else "a blank"
            raise table.error(index, name, f"{found} is not an event. Write 1 for a failure and 0 for right-censored.")
    return np.array([meanings[cells[index]] for index in indices], dtype=bool)


def _event(cell: str) -> bool | None:
    return _EVENTS.get(re.sub(r"(?<=^[01])[.,]0*(e\+?0+)?$", "", key(cell)))


def select_groups(table: Table, group: str, value: str, labels: Sequence[str]) -> tuple[list[list[int]], list[str]]:
    """The rows of each label in a long table, and notes on the rows that were merged or left."""
    cells, values = table.columns[group].cells, table.columns[value].cells
    counts = Counter(cells)
    if "" in counts:
        for index, cell in enumerate(cells):
            if not cell and values[index]:
                raise table.error(index, group, "the row has a value but no label. Fill the label in on every row.")
        del counts[""]
    # Labels that were asked for apart stay apart, even if they differ only in case.
    form = _label_key if len(set(map(_label_key, labels))) == len(set(map(tidy, labels))) else tidy
    forms = {cell: form(cell) for cell in counts}
    selected, notes = [], []
    for label in labels:
        wanted = form(label)
        spellings = {cell for cell in counts if forms[cell] == wanted}
        if not spellings:
            found = f"Its labels are {listing(list(counts))}." if counts else "There are no rows under the header."
            raise InputError(
                f"{table.place} has no label {shorten(label)} in column {table.columns[group].title}. {found}"
            )
        if len(distinct := sorted(set(map(tidy, spellings)))) > 1:
            notes.append(f"The labels {listing(distinct)} were read as one group.")
        selected.append([index for index, cell in enumerate(cells) if cell in spellings])
    asked = set(map(form, labels))
    if others := [cell for cell in counts if forms[cell] not in asked]:
        rows = sum(counts[cell] for cell in others)
        notes.append(f"Rows with other labels were not used: {rows:,}, labelled {listing(others)}.")
    return selected, notes


def _label_key(label: str) -> str:
    """Spreadsheets write the label 30 as 30.0 or 30,00."""
    return re.sub(r"^([+-]?[0-9]+)[.,]0{1,2}$", r"\1", key(label))
