"""From the cells of a table to one role's observations: their limits, counts and truncation, in one unit."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jss.errors import InputError
from jss.io.conversion import are_convertible, are_equal, convert, why_not_convertible
from jss.io.remarks import Remarks
from jss.io.tables.events import SURVIVED, code_of, read_failures
from jss.io.tables.names import key, label_key, shorten
from jss.io.tables.numbers import is_number
from jss.io.tables.requests import TRUNCATIONS, Limit, Request
from jss.io.tables.table import Table
from jss.io.units import Unit, split_title, stated_unit

_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|∞)")
_NO_VALUE = re.compile(r"#?n[./]?a\.?|nan|null|none|missing|lost|void|invalid|[-–—?.]+|#(div/0|value|ref|num|null)!")
_MOST_COUNT = 1e15


@dataclass(frozen=True)
class Observations:
    low: np.ndarray
    high: np.ndarray
    count: np.ndarray | None
    truncated_below: np.ndarray | None
    truncated_above: np.ndarray | None
    unit: Unit | None
    indices: list[int]  # of the table's rows
    blanks: int
    batch: np.ndarray | None

    def converted(self, target: Unit) -> Self:
        assert self.unit is not None
        arrays = {name: getattr(self, name) for name in ("low", "high", *TRUNCATIONS)}
        changed = {name: convert(array, self.unit, target) for name, array in arrays.items() if array is not None}
        return replace(self, unit=target, **changed)  # type: ignore[arg-type]


def read_observations(table: Table, request: Request, indices: Sequence[int], remarks: Remarks) -> Observations:
    """The observations in the table's rows `indices`. Only blank cells and rows of no units are skipped."""
    filled = [table.filled(name, indices) for name in request.limits]
    used = (filled[0] if len(filled) == 1 else np.union1d(*filled)).tolist()
    blanks, count = len(indices) - len(used), None
    empty = sorted(set(indices) - set(used)) if blanks and (request.count or request.codes) else []
    if request.count is not None:
        used, count, empty = _counted(table, request, request.count, used, empty, remarks)
    for index in empty if request.codes else ():
        if table.columns[str(request.codes)].cells[index]:
            raise table.error(index, request.value, "the row has an event but no value. Fill the value in.")
    if not used:
        raise InputError(
            f"{table.place} has no values for {request.role} in column {table.columns[request.value].title}."
        )

    low, unit, mixed = _measured(table, request, request.value, used, None, remarks)
    high = low
    if request.high is not None:
        high, unit, _ = _measured(table, request, request.high, used, unit, remarks)
    low, high = _censored(table, request, used, low, high, remarks)
    below, above = (_truncation(table, request, side, used, unit, mixed, remarks) for side in TRUNCATIONS)
    found = Observations(low, high, count, below, above, unit, used, blanks, _batches(table, request, used))
    _check_window(table, request, found)
    return found


def _counted(
    table: Table, request: Request, name: str, used: list[int], empty: list[int], remarks: Remarks
) -> tuple[list[int], np.ndarray, list[int]]:
    """The rows that stand for some units, their counts, and the rows without a value that are still unexplained."""
    cells, counts = table.columns[name].cells, table.numbers(name)
    whole = (counts >= 0) & (counts <= _MOST_COUNT) & (counts == np.floor(counts))
    for index in used:
        if not whole[index] or cells[index] in table.columns[name].annotations:
            found = shorten(cells[index]) if cells[index] else "a blank"
            raise table.error(index, name, f"{found} is not a count. Write the whole number of units in every row.")
    for index in (index for index in empty if cells[index] and counts[index] != 0):
        coded = request.codes is not None and table.columns[request.codes].cells[index]
        if coded or index < max(used, default=math.inf) or counts[index] != counts[used].sum():
            raise table.error(index, request.value, "the row has a count but no value. Fill the value in.")
        remarks.warn(
            "summary_row",
            f"{table.place}, {table.name_rows([index])}: the count is the sum of the others and has no value, so it"
            " was left out as a total. If these are units, fill their value in.",
        )
    if none := [index for index in used if counts[index] == 0]:
        remarks.note(f"{table.place}, {table.name_rows(none)}: a count of 0 adds nothing to {request.role}.")
        used = [index for index in used if counts[index]]
    return used, counts[used], [index for index in empty if not cells[index]]


def _batches(table: Table, request: Request, indices: list[int]) -> np.ndarray | None:
    """Each row's label. Those that differ only in case or spacing take the first spelling."""
    if request.batch is None:
        return None
    cells, spelled = table.columns[request.batch].cells, dict[str, str]()
    for index in indices:
        if not cells[index].strip():
            only = " If only one role has batches, use an option such as --strength-batch." * bool(request.label)
            raise table.error(index, request.batch, f"the specimen has no batch. Write it in every row.{only}")
    names = {
        cell: spelled.setdefault(label_key(cell), cell.strip()) for cell in dict.fromkeys(cells[i] for i in indices)
    }
    return np.array([names[cells[index]] for index in indices])


def _measured(
    table: Table, request: Request, name: str, indices: list[int], target: Unit | None, remarks: Remarks
) -> tuple[np.ndarray, Unit | None, bool]:
    """A column's numbers, NaN where blank; their one unit, `target` if given; and whether several were written."""
    column, numbers = table.columns[name], table.numbers(name)[indices]
    for at in np.flatnonzero(np.isnan(numbers)):
        cell = column.cells[indices[at]]
        infinity = _INFINITY.fullmatch(key(cell))
        is_upper = name in (request.high, request.truncated_above)
        may_be_open = name != request.value or request.high is not None
        if cell and not (may_be_open and infinity and is_upper == (infinity[1] != "-")):
            raise table.error(indices[at], name, _why_not_a_number(column.numerals[indices[at]], table.decimal))
    units = _units_by_row(table, request, name, indices, numbers, remarks)
    stated = list(dict.fromkeys(unit for unit in units if unit))
    target = target or (column.unit if column.unit in stated else next(iter(stated), None))
    for unit in stated:
        if target is None or unit == target:
            continue
        rows = np.array([each == unit for each in units]) if len(units) > 1 else np.ones(len(numbers), bool)
        if are_convertible(unit, target):
            numbers[rows] = convert(numbers[rows], unit, target)
            if not are_equal(unit, target):
                remarks.note(f"In column {column.title}, values in {unit.text} were converted to {target.text}.")
        elif len(stated) > 1 or all(each.known and not each.doubtful for each in (unit, target)):
            problem = f"{unit.text} stands beside {target.text}, and {why_not_convertible(unit, target)}"
            raise table.error(indices[int(np.argmax(rows))], name, problem)
    return numbers, target, len(stated) > 1


def _units_by_row(
    table: Table, request: Request, name: str, indices: list[int], numbers: np.ndarray, remarks: Remarks
) -> list[Unit | None]:
    """Each row's unit, from its cell, a column of units, its label or the title. One entry stands for all rows."""
    column = table.columns[name]
    labels = table.columns[request.group].cells if request.group else None
    labelled = {label: split_title(label)[1] for label in ({labels[index] for index in indices} if labels else ())}
    # Where the title gives the unit, `20 °C` or `10 mm` in a label is a setting. So is a label's unit after a number.
    labelled = {
        label: unit for label, unit in labelled.items() if unit and _names_unit(label, unit) and not column.unit
    }
    if not (column.annotations or column.unit_cells or labelled):
        return [column.unit]
    units: list[Unit | None] = []
    beside = {cell: stated_unit(cell) for cell in set(column.unit_cells or ())}
    for index in indices:
        own = parts.unit if (parts := column.annotations.get(column.cells[index])) else None
        own = own or (beside[column.unit_cells[index]] if column.unit_cells else None)
        units.append(own or (labelled.get(labels[index]) if labels else None) or column.unit)
    bare = np.array([unit is None for unit in units]) & ~np.isnan(numbers)
    given = np.array([unit is not None for unit in units]) & ~np.isnan(numbers)
    if not given.any():
        return [column.unit]
    if bare.any():
        first, sizes = units[int(np.argmax(given))], np.abs(numbers)
        assert first is not None
        alike = 0.5 * sizes[bare].min() <= np.median(sizes[given]) <= 2 * sizes[bare].max()
        if not alike or first.doubtful or len(set(units) - {None}) > 1:
            problem = f"this number is in {first.text}, but others have no unit. Write the unit in the column's title."
            raise table.error(indices[int(np.argmax(given))], name, problem)
        remarks.warn(
            "units",
            f"In column {column.title}, only some values have a unit."
            f" All were read as {first.text}: check that they are.",
        )
        return [first]
    for at, unit in enumerate(units):  # 455 s under a title in MPa is more likely suspended than seconds
        if unit and unit.doubtful and column.unit and not are_convertible(unit, column.unit):
            raise table.error(indices[at], name, _why_not_a_number(column.cells[indices[at]], table.decimal))
    return [unit and replace(unit, doubtful=False) if unit is not column.unit else unit for unit in units]


def _names_unit(label: str, unit: Unit) -> bool:
    return unit.known and not unit.doubtful and not re.search("[0-9]$", split_title(label)[0])


def _why_not_a_number(cell: str, decimal: str) -> str:
    """--missing is offered only for a cell that plainly has no value, since it drops the specimen."""
    shown, text = shorten(cell), cell.strip()
    if is_number(cell):
        mark = "point" if decimal == "." else "comma"
        return f"{shown} is not a number with a decimal {mark}, which the file is read with. Use one mark throughout."
    if text.startswith("="):
        return f"{shown} is a formula with no saved result. Open the file in a spreadsheet program and save it again."
    if _NO_VALUE.fullmatch(key(cell)):
        return f"{shown} is not a number. Correct it or, if nothing was measured, skip it with --missing {shown}."
    if _INFINITY.fullmatch(key(cell)) or code_of(cell) in SURVIVED:
        return (
            f"{shown} is not a finite number. For a specimen that did not fail, write the value it reached, as in >45."
        )
    return (
        f"{shown} is not a number. Write a specimen as 45 or 45 kN, or as >45 or <45 if it is censored. If the row is"
        " no specimen, delete it, or say where the data are with --rows FIRST:LAST."
    )


def _sides(table: Table, name: str, indices: list[int]) -> np.ndarray:
    column = table.columns[name]
    sides = {cell: parts.side for cell, parts in column.annotations.items()}
    return np.array([sides.get(column.cells[index], "") for index in indices]) if sides else np.full(len(indices), "")


def _censored(
    table: Table, request: Request, indices: list[int], low: np.ndarray, high: np.ndarray, remarks: Remarks
) -> tuple[np.ndarray, np.ndarray]:
    """The limits of each value, from its own sign, its column of high limits or its code."""

    def refuse(bad: np.ndarray, name: str, problem: str) -> None:
        for at in np.flatnonzero(bad)[:1]:
            raise table.error(indices[at], name, problem.format(low=low[at], high=high[at]))

    sides = _sides(table, request.value, indices)
    if request.high is not None:
        high_sides = _sides(table, request.high, indices)
        same = (low == high) & (sides == high_sides)
        flipped, raised = (sides == "<") & (np.isnan(high) | same), (high_sides == ">") & (np.isnan(low) | same)
        unclear = ((sides == "<") & ~flipped) | ((high_sides == ">") & ~raised)
        unclear |= (low == high) & (sides != high_sides) | (same & (sides != "") & ~flipped & ~raised)
        refuse(unclear, request.value, "a sign of censoring contradicts the other limit. Leave an open limit blank.")
        low, high = (
            np.where(flipped, np.nan, np.where(raised, high, low)),
            np.where(raised, np.nan, np.where(flipped, low, high)),
        )
        low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
        refuse(low > high, request.high, "the high limit {high:g} is below the low limit {low:g}.")
        refuse(np.isinf(low) & np.isinf(high), request.value, "both limits are open. Give at least one.")
        return low, high
    survived = sides == ">"
    if request.codes is not None:
        codes = table.columns[request.codes].cells
        coded = [at for at, index in enumerate(indices) if codes[index] or not sides[at]]
        failed = np.zeros(len(indices), bool)
        failed[coded] = read_failures(table, request, [indices[at] for at in coded], remarks) if coded else []
        refuse(
            failed & survived, request.codes, "this says a failure, but the value says more than {low:g}. Correct one."
        )
        survived = ~failed & (sides != "<")
    return np.where(sides == "<", -np.inf, low), np.where(survived, np.inf, high)


def _truncation(
    table: Table, request: Request, side: str, indices: list[int], unit: Unit | None, mixed: bool, remarks: Remarks
) -> np.ndarray | None:
    given, flag = getattr(request, side), "--" + side.replace("_", "-")
    if given is None:
        return None
    if not isinstance(given, Limit):
        limits = _measured(table, request, given, indices, unit, remarks)[0]
        return np.where(np.isnan(limits), -np.inf if side == "truncated_below" else np.inf, limits)
    limits = np.full(len(indices), given.number)
    if given.unit is None:
        if mixed and unit and math.isfinite(given.number):
            raise InputError(
                f"{request.role} has several units, so {flag} needs one, as in '{given.number:g} {unit.text}'."
            )
        return limits
    if unit is None:
        raise InputError(
            f"The file states no unit for {request.role}. Give {flag} as a bare number in the file's unit."
        )
    if not are_convertible(given.unit, unit):
        reason = why_not_convertible(given.unit, unit)
        raise InputError(f"{flag} is in {given.unit.text} and {request.role} in {unit.text}: {reason}")
    return convert(limits, given.unit, unit)


def _check_window(table: Table, request: Request, found: Observations) -> None:
    low, high, role = found.low, found.high, request.role
    for limits, side in ((found.truncated_below, "below"), (found.truncated_above, "above")):
        if limits is None:
            continue
        nearest, sign = (high, 1) if side == "below" else (low, -1)
        for at in np.flatnonzero((sign * nearest < sign * limits) | ((nearest == limits) & (low != high)))[:1]:
            raise table.error(
                found.indices[at],
                request.value,
                f"{role} is truncated {side} {limits[at]:g}, so {nearest[at]:g} could not have been seen. Correct the"
                f" value or the limit. To truncate one role only, give an option such as --strength-truncated-{side}.",
            )
