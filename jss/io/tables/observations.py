"""From the cells of a table to one role's observations: their limits, counts and truncation, in one unit."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from jss.errors import InputError
from jss.io.remarks import Remarks
from jss.io.tables.events import SURVIVED, Status, code_of, read_statuses, title_sense
from jss.io.tables.names import key, label_key, other_than_sd, shorten
from jss.io.tables.numbers import is_number
from jss.io.tables.requests import TRUNCATIONS, Limit, Request
from jss.io.tables.table import Table
from jss.io.units.conversion import are_convertible, are_equal, convert, convert_difference, why_not_convertible
from jss.io.units.spellings import PERCENT, Unit, stated_unit
from jss.io.units.titles import split_title

_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|∞)")
_NO_VALUE = re.compile(r"#?n[./]?a\.?|nan|null|none|missing|lost|void|invalid|[-–—?.]+|#?(div/0|value|ref|num|null)!")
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
    sd: np.ndarray | None = None  # if each value is the mean of `count` specimens
    covariates: dict[str, np.ndarray] | None = None  # of floats, or of labels
    size: np.ndarray | None = None
    mode: np.ndarray | None = None
    condition_units: dict[str, Unit | None] = field(default_factory=dict)  # of the covariates and the size, by column

    def taken(self, order: np.ndarray) -> Self:
        """These rows, in this order."""
        arrays = {name: each[order] for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        covariates = self.covariates and {name: each[order] for name, each in self.covariates.items()}
        return replace(self, indices=[self.indices[at] for at in order], covariates=covariates, **arrays)

    def converted(self, target: Unit) -> Self:
        assert self.unit is not None
        arrays = {name: getattr(self, name) for name in ("low", "high", *TRUNCATIONS)}
        changed = {name: convert(array, self.unit, target) for name, array in arrays.items() if array is not None}
        if self.sd is not None:
            changed["sd"] = convert_difference(self.sd, self.unit, target)
        return replace(self, unit=target, **changed)  # type: ignore[arg-type]


def read_observations(table: Table, request: Request, indices: Sequence[int], remarks: Remarks) -> Observations:
    """The observations in the table's rows `indices`. Only blank cells and rows of no units are skipped."""
    filled = [table.filled(name, indices) for name in request.limits]
    used = (filled[0] if len(filled) == 1 else np.union1d(*filled)).tolist()
    blanks, count, statuses = len(indices) - len(used), None, None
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

    low, unit, mixed = measured(table, request, request.value, used, request.unit, remarks)
    if request.go_no_go and count is not None:
        rows, count, statuses = _tallied(table, request, used, count, remarks)
        low, used = low[rows], [used[at] for at in rows]
    high = low
    if request.high is not None:
        high, unit, _ = measured(table, request, request.high, used, unit, remarks)
    low, high = _censored(table, request, used, low, high, statuses, remarks)
    below, above = (_truncation(table, request, side, used, unit, mixed, remarks) for side in TRUNCATIONS)
    found = Observations(low, high, count, below, above, unit, used, blanks, _batches(table, request, used))
    _check_window(table, request, found)
    return found if request.sd is None else replace(found, sd=_deviations(table, request, found, mixed, remarks))


def _tallied(
    table: Table, request: Request, indices: list[int], count: np.ndarray, remarks: Remarks
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Split each row of go/no-go trials into failures and survivors, if its code is a count of outcomes.

    Returns the positions of the rows, their counts and their statuses, which are None if the codes are ordinary ones.
    """
    unchanged, name = (np.arange(len(indices)), count, None), request.codes
    if name is None or request.failed_codes:
        return unchanged
    column = table.columns[name]
    codes = [code_of(column.cells[index]) for index in indices]
    if not all(code.isascii() and code.isdecimal() and len(code) < 16 for code in codes):
        return unchanged
    tally, levels = np.array(codes, float), table.numbers(request.value)[indices]
    outcome, one_row_each = "failed" if request.event else "survived", len(set(levels.tolist())) == len(indices)
    if tally.max() <= 1 or (set(codes) == {"1", "2"} and not one_row_each):
        if one_row_each and (count[tally == 1] > 1).any():
            remarks.warn(
                "censoring_code",
                f"In column {column.title}, 1 was read as saying that all the specimens of its row {outcome}. If just"
                " one did, give it a row of its own. If the reading is right, name the code of a failure with"
                " --failed-code.",
            )
        return unchanged
    for at in np.flatnonzero(tally > count)[:1]:
        raise table.error(
            indices[at],
            name,
            f"{tally[at]:g} of {count[at]:g} cannot have {outcome}. Give the number tried as --count.",
        )
    if title_sense(column.heading) == ("survived" if request.event else "failed"):
        right = "--censored" if request.event else "--event"
        raise table.error(
            indices[0], name, f"the title says that these are not the numbers that {outcome}. Name it with {right}."
        )
    remarks.note(f"Column {column.title} was read as the number that {outcome} of those tried at each level.")
    failures = tally if request.event else count - tally
    counts = np.stack([failures, count - failures], 1)
    rows, survived = np.nonzero(counts)
    return rows, counts[rows, survived], np.where(survived, Status.RIGHT, Status.EXACT)


def _deviations(table: Table, request: Request, found: Observations, mixed: bool, remarks: Remarks) -> np.ndarray:
    """The standard deviation beside each mean, in the means' unit."""
    name, indices = str(request.sd), found.indices
    assert found.count is not None
    column = table.columns[name]
    first = column.annotations.get(column.cells[indices[0]])
    if kind := other_than_sd(column.heading + " (%)" * bool(first and first.unit == PERCENT), found.unit):
        raise table.error(indices[0], name, f"this looks like {kind}. Add a column of standard deviations for --sd.")
    for at in np.flatnonzero((found.low != found.high) | (_sides(table, name, indices) != ""))[:1]:
        raise table.error(
            indices[at], request.value, "with --sd each row is a mean and its sd, which cannot be censored."
        )
    sd, unit, _ = measured(table, request, name, indices, found.unit, remarks, convert_difference)
    if mixed and unit and not (column.annotations or column.unit_cells):
        raise table.error(indices[0], name, "the means are in several units, so each sd needs its unit too.")
    for at in np.flatnonzero(np.isnan(sd) & (found.count > 1))[:1]:
        raise table.error(indices[at], name, f"the mean of {found.count[at]:g} has no standard deviation. Fill it in.")
    return sd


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


def measured(
    table: Table,
    request: Request,
    name: str,
    indices: list[int],
    target: Unit | None,
    remarks: Remarks,
    convert: Callable[[np.ndarray, Unit, Unit], np.ndarray] = convert,
) -> tuple[np.ndarray, Unit | None, bool]:
    """A column's numbers, NaN where blank; their one unit, `target` if given; and whether several were written."""
    column, numbers = table.columns[name], table.numbers(name)[indices]
    for at in np.flatnonzero(np.isnan(numbers)):
        cell = column.cells[indices[at]]
        infinity = _INFINITY.fullmatch(key(cell))
        is_upper = name in (request.high, request.truncated_above)
        may_be_open = name not in (request.value, request.sd) or (name == request.value and request.high is not None)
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
        elif len(stated) > 1 or (unit.sure and (target.sure or target is request.unit)):
            problem = f"{unit.text} stands beside {target.text}, and {why_not_convertible(unit, target)}"
            raise table.error(indices[int(np.argmax(rows))], name, problem)
    return numbers, target, len(stated) > 1


def _units_by_row(
    table: Table, request: Request, name: str, indices: list[int], numbers: np.ndarray, remarks: Remarks
) -> list[Unit | None]:
    """Each row's unit, from its cell, a column of units, its label or the title. One entry stands for all rows."""
    column = table.columns[name]
    titled = _titled_unit(table, request, name, remarks)
    labels = table.columns[request.group].cells if request.group else None
    labelled = {label: split_title(label)[1] for label in ({labels[index] for index in indices} if labels else ())}
    # If the title gives the unit, then a unit in a label describes a test condition and is ignored.
    labelled = {label: unit for label, unit in labelled.items() if unit and not titled and _names_unit(unit)}
    if not (column.annotations or column.unit_cells or labelled):
        return [titled]
    units: list[Unit | None] = []
    beside = {cell: stated_unit(cell) for cell in set(column.unit_cells or ())}
    in_cells = np.zeros(len(indices), bool)
    for at, index in enumerate(indices):
        own = parts.unit if (parts := column.annotations.get(column.cells[index])) else None
        in_cells[at] = own == PERCENT
        own = own or (beside[column.unit_cells[index]] if column.unit_cells else None)
        units.append(own or (labelled.get(labels[index]) if labels else None) or titled)
    plain = ~in_cells & ~np.isnan(numbers)
    # Under a title in %, 0.012 beside 0.90% may be a fraction that lost its percent format, and 120% beside 0.9 may
    # have been given that format by mistake.
    if titled == PERCENT and request.unit is None and in_cells.any() and plain.any():
        _check_percentages(table, request, name, numbers[in_cells], numbers[plain], remarks)
    bare = np.array([unit is None for unit in units]) & ~np.isnan(numbers)
    given = np.array([unit is not None for unit in units]) & ~np.isnan(numbers)
    if not given.any():
        return [titled]
    if bare.any():
        first = units[int(np.argmax(given))]
        assert first is not None
        if not _are_alike(numbers[given], numbers[bare]) or first.doubtful or len(set(units) - {None}) > 1:
            problem = (
                f"this number is in {first.text}, but others have no unit. State theirs with --{request.role}-unit."
            )
            raise table.error(indices[int(np.argmax(given))], name, problem)
        remarks.warn(
            "units",
            f"In column {column.title}, only some values have a unit."
            f" All were read as {first.text}: if they are, say so with --{request.role}-unit.",
        )
        return [first]
    for at, unit in enumerate(units):  # 455 s under a title in MPa is more likely suspended than seconds
        if unit and unit.doubtful and titled and not are_convertible(unit, titled):
            raise table.error(indices[at], name, _why_not_a_number(column.cells[indices[at]], table.decimal))
    return [unit and replace(unit, doubtful=False) if unit is not titled else unit for unit in units]


def _titled_unit(table: Table, request: Request, name: str, remarks: Remarks) -> Unit | None:
    """The unit of a column's bare numbers. --unit replaces the title's, unless a column of limits has its own."""
    column, of_values = table.columns[name], table.columns[request.value].unit
    if request.unit is None or (column.unit and column.unit.sure and column.unit != of_values):
        return column.unit
    if column.unit and column.unit.sure and column.unit != request.unit:
        remarks.note(
            f"Column {column.title} was read in {request.unit.text}, as stated, and not in {column.unit.text}."
        )
    return request.unit


def _names_unit(unit: Unit) -> bool:
    """In a label, brackets more often hold a remark than a unit that jss does not know."""
    return unit.known and not unit.doubtful


def _are_alike(some: np.ndarray, others: np.ndarray) -> bool:
    return bool(0.5 * np.abs(others).min() <= np.median(np.abs(some)) <= 2 * np.abs(others).max())


def _check_percentages(
    table: Table, request: Request, name: str, percentages: np.ndarray, plain: np.ndarray, remarks: Remarks
) -> None:
    if not _are_alike(percentages, plain):
        remarks.warn(
            "units",
            f"Column {table.columns[name].title} has percentages such as {percentages[0]:g}% beside plain numbers such"
            f" as {plain[0]:g}, which were read as percentages too. Say whether they are with --{request.role}-unit %"
            f" or --{request.role}-unit fraction.",
        )


def _why_not_a_number(cell: str, decimal: str) -> str:
    """--missing is offered only for a cell that plainly has no value, since it drops the specimen."""
    shown, text = shorten(cell), cell.strip()
    if is_number(cell):
        mark = "point" if decimal == "." else "comma"
        return f"{shown} is not a number with a decimal {mark}, which the file is read with. Use one mark throughout."
    if text.startswith("="):
        return f"{shown} is a formula with no saved result. Open the file in a spreadsheet program and save it again."
    if re.search(r"[0-9] ?(±|\+/?-) ?[0-9]", text):
        return f"{shown} looks like a mean and its spread. Put them in two columns, and give --sd with --count."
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
    table: Table,
    request: Request,
    indices: list[int],
    low: np.ndarray,
    high: np.ndarray,
    statuses: np.ndarray | None,
    remarks: Remarks,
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
    if statuses is None:
        statuses = np.where(sides == ">", Status.RIGHT, Status.EXACT)
        if request.codes is not None:
            codes = table.columns[request.codes].cells
            coded = [at for at, index in enumerate(indices) if codes[index] or not sides[at]]
            statuses[coded] = read_statuses(table, request, [indices[at] for at in coded], remarks) if coded else []
        elif request.go_no_go and (sides == "").any():
            raise InputError("--go-no-go needs the outcome of each trial. Name its column with --event or --censored.")
    failed = statuses != Status.RIGHT
    refuse(
        failed & (sides == ">"),
        request.codes or request.value,
        "this says a failure, but the value says more than {low:g}. Correct one.",
    )
    at_most = (sides == "<") | (statuses == Status.LEFT) | (failed & request.go_no_go)
    return np.where(at_most, -np.inf, low), np.where(~failed & ~at_most, np.inf, high)


def _truncation(
    table: Table, request: Request, side: str, indices: list[int], unit: Unit | None, mixed: bool, remarks: Remarks
) -> np.ndarray | None:
    given, flag = getattr(request, side), "--" + side.replace("_", "-")
    if given is None:
        return None
    if not isinstance(given, Limit):
        limits = measured(table, request, given, indices, unit, remarks)[0]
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
