"""Columns that were not asked for, but look like counts, codes of censoring or more of the values."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from jss.io.remarks import Remarks
from jss.io.tables.checks.specimens import is_sorted
from jss.io.tables.events import FAILED, LEFT, NO, RIGHT, SURVIVED, YES, code_of, title_sense
from jss.io.tables.names import key_without_unit, shorten, words_of
from jss.io.tables.numbers import to_number
from jss.io.tables.requests import Request
from jss.io.tables.table import Table
from jss.io.units.titles import split_title

_COUNTS = re.compile(
    r"\b(counts?|cnt|qty|quantity|quantities|occurrences|pcs|pieces|multiplicity|tally|anzahl|stück(zahl)?|menge"
    r"|häufigkeit|cantidad|quantité|quantità|quantidade|effectif|aantal|antal|количество|кол во|数量|个数|個数"
    r"|(number|num|no|n|#) (of )?(units|parts|specimens|items|samples|failures|failed|obs|observations)"
    r"|number in state)\b"
)
_MAYBE_COUNTS = re.compile(
    r"n|num|number|nombre|units|parts|specimens|failures|freq|frequency|frecuencia|weights?|w|wt"
)
_NOT_UNITS = re.compile(r"cycle|thread|ply|plies|layer|crack|defect|flaw|fib(re|er)|bolt|strand|pore|id\b")
_STATUS = re.compile(r"\b(status|state|outcome|delta|estado|zustand|état|statut)\b|^[cde]$")
_MOST_CODES = 30  # a column with more holds measurements, names or remarks
_HAS_WORD = re.compile("[A-Za-z]{3}")
_SURVIVOR_REMARK = re.compile(
    r"run ?out|\b(did ?n[o']t|no|not) (fail|break|broken)|unbroken|suspended|censored|survived"
)


def warn_of_unused_columns(
    table: Table,
    requests: Mapping[str, Request],
    selected: Mapping[str, Sequence[int]],
    explained: Collection[int],
    remarks: Remarks,
) -> set[int]:
    """Returns the positions of the columns that got a warning. Those that are `explained` get none."""
    used, warned = {*explained, *(column.position for column in table.columns.values())}, set[int]()
    if used >= set(range(len(table.headings))):
        return warned
    everywhere = table.whole_columns
    own = {}
    for role, request in requests.items():
        written = table.columns[request.value].cells
        indices = [index for index in table.kept_whole(selected[role]) if written[index] or request.high]
        own[role] = table.cells(indices), table.numbers(request.value)[indices]
    for at, heading in enumerate(table.headings):
        if at in used:
            continue
        title = words_of(heading)
        shown = f"{table.place}, {'row' if table.turned else 'column'} {shorten(heading) if heading else at + 1}"
        for request in _owners(table, requests, at, everywhere):
            column, role = table.columns[request.value], request.role
            cells, values = own[role][0][at], own[role][1]
            flag = f"--{role}-" if len({each.value for each in requests.values()}) > 1 else "--"
            if request.count is None and _are_counts(heading, cells, values, everywhere[at]):
                remarks.warn(
                    "unused_counts",
                    f"{shown} looks like counts, but every row was read as one unit. If a row stands for that many"
                    f" units, name the column with {flag}count.",
                )
            elif not (request.codes or request.high or column.annotations) and _are_codes(title, cells, values):
                sense = title_sense(heading)
                option = {"survived": "censored", "failed": "event"}.get(str(sense))
                hint = f" The title suggests {flag}{option}." if option else ""
                remarks.warn(
                    "censoring_code",
                    f"{shown} seems to say that some specimens did not fail, but every value was read as a failure."
                    f" Name the column with {flag}event if 1 or yes means a failure, or with {flag}censored if it"
                    f" means that the specimen survived.{hint}",
                )
            elif _continues(table, at, column.position, cells, values):
                remarks.warn(
                    "layout",
                    f"{shown} has no title and was not read, but its numbers are like those of {role} beside it. If"
                    f" they are specimens too, put them all under {column.title}.",
                )
            else:
                continue
            warned.add(at)
    return warned


def _owners(table: Table, requests: Mapping[str, Request], at: int, everywhere: list[list[str]]) -> list[Request]:
    """The roles that a column may describe: those in its title, else those whose values stand nearest to its left."""
    if len(requests) == 1:
        return list(requests.values())
    title = words_of(table.headings[at])
    columns = {role: table.columns[request.value] for role, request in requests.items()}
    names = {role: words_of(key_without_unit(column.heading)) for role, column in columns.items()}
    if named := [requests[role] for role, name in names.items() if len(name) > 2 and name in title]:
        return named
    positions = [column.position for column in columns.values()]
    nearest = max((each for each in positions if each < at), default=min(positions))
    if at > max(positions) and not any(each.count or each.codes or each.high for each in requests.values()):
        # After all the values, a column most likely describes the role whose rows it fills.
        for column in columns.values() if table.headings[at] else ():
            if list(map(bool, everywhere[column.position])) == list(map(bool, everywhere[at])):
                nearest = column.position
                break
    return [requests[role] for role, column in columns.items() if column.position == nearest]


def _numbers_rows(cells: list[str]) -> bool:
    """Whether a column numbers the specimens, in order or not, and perhaps afresh in each group."""
    numbers = np.array([int(cell) for cell in cells if cell.isascii() and cell.isdecimal() and len(cell) < 15])
    if len(numbers) < 2:
        return False
    dense = np.ptp(numbers) < 2 * len(numbers)
    return bool(dense and (np.mean(np.diff(numbers) == 1) >= 0.6 or len(set(numbers.tolist())) == len(numbers)))


def _are_counts(heading: str, cells: list[str], values: np.ndarray, whole_column: list[str]) -> bool:
    whole = r"[0-9]{1,15}(?:[.,]0{1,2})?|[0-9]{1,3}(?:[., '\u00a0\u202f][0-9]{3})+"
    texts = set(cells) - {""}
    if not texts or not all(map(re.compile(whole).fullmatch, texts)):
        return False
    numbers = {cell: int(cell if cell.isdecimal() else re.sub(r"[.,]0{1,2}$|[^0-9]", "", cell)[:15]) for cell in texts}
    counts = np.array([numbers[cell] for cell in cells if cell])
    title, unit = words_of(re.sub(r"[(\[].*", "", heading)), split_title(heading)[1]
    if np.all(counts == 1) or _NOT_UNITS.search(title) or (unit and unit.known and not unit.doubtful):
        return False
    if _COUNTS.search(title):
        return True
    distinct = len(set(counts.tolist()))
    values = values[np.isfinite(values)]
    in_order = len(values) > 2 and is_sorted(values)
    if counts.max() < 2 or not (in_order or _MAYBE_COUNTS.fullmatch(title)) or _numbers_rows(whole_column):
        return False
    if _MAYBE_COUNTS.fullmatch(title):  # also a specimen's number or mass, cycles to failure, or a rig's frequency
        if title.startswith(("fre", "w")):
            return (distinct > 1 and counts.min() <= 5) or (distinct > 2 and title.startswith("fre"))
        return bool(counts.min() <= 20 or (distinct < len(counts) and counts.min() < 1000))
    # Whatever the title, counts in a life table are small in most rows (failures) and large in one (survivors).
    return bool(counts.min() <= 2 and np.median(counts) <= 5 and counts.max() >= 8 * max(1, np.median(counts)))


def _are_codes(title: str, cells: list[str], values: np.ndarray) -> bool:
    """Whether the cells say that some specimen survived."""
    if len(texts := set(cells)) > _MOST_CODES:
        return bool(_SURVIVOR_REMARK.search(words_of(" | ".join(filter(_HAS_WORD.search, texts)))))
    codes = {cell: code_of(cell) for cell in texts}
    found, sense = set(codes.values()) - {""}, title_sense(title)
    if any(_SURVIVOR_REMARK.search(words_of(cell)) for cell in codes):
        return True
    if sense in ("survived", "failed") and "mode" not in title and found <= YES | NO | {"0", "1", "x", "*"}:
        if sense == "survived":
            return bool(found - NO - {"0"}) and not re.search(r"\bpass", title)
        return bool(found & (NO | {"0"})) or (bool(found) and "" in codes)
    if found & (LEFT | RIGHT) and (sense or _STATUS.search(title) or found & FAILED - {"f"}):
        return True
    survivors = found & SURVIVED - {"pass", "passed"}
    # One letter alone may name a lot, and S may be a kind of fracture.
    if survivors and found <= FAILED | SURVIVED and (found - survivors or max(map(len, survivors)) > 1):
        return not re.search("mode|lot|batch|sex|operator|grade", title) or max(map(len, survivors)) > 1
    if sense or _STATUS.search(title):
        return (found in ({"0", "1"}, {"1", "2"}, {"0", "1", "2"}, {"t", "f"}) and "mode" not in title) or bool(
            found & YES and found & NO
        )
    if len(found) == 2 and (found == {"0", "1"} or found <= YES | NO):
        # Under any title: one code marks just the rows that share the largest value, where the test was stopped.
        top = values == np.nanmax(values, initial=-np.inf)
        marks = [{codes[cell] for cell, at_top in zip(cells, top) if at_top == side} for side in (True, False)]
        return top.sum() > 1 and len(cells) > 5 and all(len(each) == 1 for each in marks)
    return False


def _continues(table: Table, at: int, position: int, cells: list[str], values: np.ndarray) -> bool:
    """Whether an untitled column goes on with the values to its left, as under a merged title."""
    if table.titles is None or at < position or any(table.headings[position + 1 : at + 1]):
        return False
    numbers = [abs(n) for cell in cells if (n := to_number(cell, table.decimal))]
    sizes = np.abs(values[np.isfinite(values)])
    return bool(numbers and len(sizes) and 0.5 * np.median(sizes) <= np.median(numbers) <= 2 * np.median(sizes))
