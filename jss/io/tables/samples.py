"""Read the samples of an analysis from tables as people save them."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.errors import DataError, InputError, unknown
from jss.io.tables.grids import Grid, text_grids
from jss.io.tables.header import ONLY_COLUMN
from jss.io.tables.names import key, shorten
from jss.io.tables.numbers import decimal_mark
from jss.io.tables.observations import Observations, Request, read_observations, select_groups
from jss.io.tables.sources import Source, decode, read_source
from jss.io.tables.table import Layout, Table, read_table
from jss.io.tables.workbook import is_workbook, workbook_grids

if TYPE_CHECKING:
    from jss.model.observations import Censored

ROLES = ("strength", "stress", "upper")


@dataclass(frozen=True)
class Origin:
    """Where one role's sample came from, and how much of it there was."""

    place: str
    column: str  # as messages show it
    label: str | None
    name: str  # the label, or else the column's name
    unit: str | None
    values: int
    censored: int
    blanks: int
    rows: np.ndarray = field(repr=False, compare=False)

    def __str__(self) -> str:
        censored = f" ({self.censored:,} censored)" if self.censored else ""
        label = "" if self.label is None else f", label {shorten(self.label)}"
        return (
            f"{self.values:,} value{'s' * (self.values != 1)} read{censored},"
            f" {self.blanks:,} blank{'s' * (self.blanks != 1)} skipped, from {self.place}, column {self.column}{label}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Samples(Mapping[str, "np.ndarray | Censored"]):
    """The sample of each role, ready for `model.fit(**samples)`, with its origin and notes on the reading."""

    data: dict[str, np.ndarray | Censored]
    origins: dict[str, Origin]
    notes: tuple[str, ...]
    paths: tuple[str, ...]

    def __getitem__(self, role: str) -> np.ndarray | Censored:
        return self.data[role]

    def __iter__(self) -> Iterator[str]:
        return iter(self.data)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return "\n".join([*(f"{role}: {origin}" for role, origin in self.origins.items()), *self.notes])

    @contextlib.contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Inside this block, a value that a model refuses is reported by its row and column in the file."""
        try:
            yield
        except DataError as error:
            origin = self.origins[error.role]
            where = f"{origin.place}, row {origin.rows[error.index]}, column {origin.column} ({error.role})"
            raise InputError(f"{where}: {error.problem}") from error


def read_samples(
    source: Source | Mapping[str, Source],
    *,
    strength: str | None = None,
    stress: str | None = None,
    upper: str | None = None,
    group: str | None = None,
    value: str | None = None,
    event: str | Mapping[str, str] | None = None,
    high: str | Mapping[str, str] | None = None,
    sheet: str | int | Mapping[str, str | int] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    rows: tuple[int | None, int | None] | None = None,
    missing: str | Iterable[str] = (),
) -> Samples:
    """Read samples from delimited text or an .xlsx workbook. The arguments are the data options of `jss fit`.

    Args:
        source: a path, an open file or `"-"` for standard input; or one for each role, `{"strength": path, ...}`.
        strength, stress, upper: the role's column, or with `group` its label. A role's own file of one column needs no
            name. A role with neither a name nor a file is not read.
        group, value: a long table's column of labels and its column of values.
        event: the column with 1 for a failure and 0 for right-censored. A wide table needs `{role: column}`.
        high: the column of high limits, which makes the values low limits. A blank limit is open. Also by role.
        sheet: a sheet's name or number from 1. Also by role. By default, the one sheet that has the columns.
        decimal, delimiter, encoding: `"point"` or `"comma"`; a character; a codec. Detected by default.
        header_row: the header's row from 1, or 0 if there is none, when the columns are named "1", "2" and so on.
        rows: the first and last row of the file to read; either may be None.
        missing: texts such as "NA" to count as blank.

    Raises:
        InputError: naming the row and column of a cell that cannot be read, or the option that settles an ambiguity.
    """
    names = {role: str(name) for role, name in zip(ROLES, (strength, stress, upper)) if name is not None}
    mapped = [role for each in (source, sheet) if isinstance(each, Mapping) for role in each]
    roles = tuple(role for role in ROLES if role in names or role in mapped)
    if not roles:
        raise InputError("Name the columns or labels to read with --strength and --stress.")
    sources, sheets = _by_role(source, roles, "file"), _by_role(sheet, roles, "sheet")
    events, highs = _by_role(event, roles, "event column"), _by_role(high, roles, "column of limits")
    layout = _layout(decimal, header_row, rows, missing)

    tables: dict[tuple[Source, str | int | None], dict[str, Request]] = {}
    for role in roles:
        if role not in sources:
            raise InputError(f"There is no file for {role}. Give one file for all roles, or --{role}-file.")
        request = _request(role, names.get(role), group, value, events.get(role), highs.get(role))
        origin = sources[role]
        origin = os.fspath(origin) if isinstance(origin, os.PathLike) else origin
        tables.setdefault((origin, sheets.get(role)), {})[role] = request
    for requests in tables.values():
        _check_requests(requests, event=isinstance(event, str), high=isinstance(high, str))

    contents = {origin: read_source(origin) for origin in dict.fromkeys(origin for origin, _ in tables)}
    read: dict[str, tuple[Observations, Origin]] = {}
    notes: list[str] = []
    for (origin, chosen), requests in tables.items():
        columns = list(dict.fromkeys(name for request in requests.values() for name in request.names))
        numeric = list(dict.fromkeys(name for request in requests.values() for name in request.numeric))
        grids = _grids(*contents[origin], chosen, delimiter, encoding, [*columns, *names.values()])
        table = read_table(grids, columns, numeric, layout)
        notes += table.notes
        read |= _read_roles(table, requests, notes)
    origins = {role: read[role][1] for role in roles}
    if len({key(origin.unit) for origin in origins.values() if origin.unit}) > 1:
        stated = ", ".join(f"{role} in {origin.unit}" for role, origin in origins.items() if origin.unit)
        notes.append(f"The file states different units ({stated}). jss converts nothing: check that they are the same.")
    paths = tuple(origin for origin in contents if isinstance(origin, str) and origin != "-")
    return Samples({role: _sample(read[role][0]) for role in roles}, origins, tuple(dict.fromkeys(notes)), paths)


def _by_role(setting: Any, roles: tuple[str, ...], what: str) -> dict[str, Any]:
    if not isinstance(setting, Mapping):
        return {} if setting is None else dict.fromkeys(roles, setting)
    for role in setting:
        if role not in roles:
            raise unknown(f"role for a {what}", role, roles)
    return dict(setting)


def _layout(
    decimal: str | None,
    header_row: int | None,
    rows: tuple[int | None, int | None] | None,
    missing: str | Iterable[str],
) -> Layout:
    if header_row is not None and not 0 <= header_row <= 10_000:
        raise InputError(f"--header-row is a row from 1 to 10,000, or 0 for no header, not {header_row}.")
    if rows is not None and (len(rows) != 2 or (rows[1] is not None and rows[1] < (rows[0] or 1))):
        raise InputError("--rows is the first and the last row to read, in that order and counted from 1.")
    blank = frozenset(map(key, [missing] if isinstance(missing, str) else missing))
    return Layout(None if decimal is None else decimal_mark(decimal), header_row, rows, blank)


def _request(
    role: str, name: str | None, group: str | None, value: str | None, event: str | None, high: str | None
) -> Request:
    if any(text is not None and not text.strip() for text in (name, group, value, event, high)):
        raise InputError(f"A name given for {role} is empty. Give the name of a column or a label.")
    if event is not None and high is not None:
        raise InputError(f"{role} has both an event column and a column of limits. Give one of them.")
    if group is not None and value is None:
        raise InputError("--group needs --value, the column that holds the numbers.")
    if name is not None and value is not None:
        if group is None:
            raise InputError(f"--value needs --group, the column that holds the label {shorten(name)}.")
        return Request(value, group, name, event, high)
    column = name or value
    if column is None and (event or high):
        raise InputError(f"Name the column of values with --{role}, since the file has other columns too.")
    return Request(column or ONLY_COLUMN, event=event, high=high)


def _check_requests(requests: dict[str, Request], **for_all: bool) -> None:
    """Roles that share a table must each have their own part of it."""
    if len(requests) == 1:
        return
    seen: dict[tuple[str, str | None], str] = {}
    for role, request in requests.items():
        part = (request.value, request.label)
        if request.value == ONLY_COLUMN or (request.label is None and any(r.label for r in requests.values())):
            raise InputError(f"Name the column or label of {role} with --{role}, or give it its own --{role}-file.")
        if seen.setdefault(part, role) != role:
            raise InputError(f"{seen[part]} and {role} are the same data. Give each its own column, label or file.")
        for option, given in for_all.items():
            if given and request.group is None:
                raise InputError(
                    f"A wide table needs one {option} column for each censored role: give --strength-{option} or"
                    f" --stress-{option} in place of --{option}."
                )


def _grids(
    name: str,
    content: bytes | str,
    sheet: str | int | None,
    delimiter: str | None,
    encoding: str | None,
    expected: list[str],
) -> list[Grid]:
    if isinstance(content, bytes) and is_workbook(content):
        return workbook_grids(name, content, sheet)
    if sheet is not None:
        raise InputError(f"{name} is text and has no sheets. Leave out --sheet, or give it for one role only.")
    text = content if isinstance(content, str) else decode(name, content, encoding, expected)
    return text_grids(name, text, delimiter)


def _read_roles(table: Table, requests: dict[str, Request], notes: list[str]) -> dict[str, tuple[Observations, Origin]]:
    first = next(iter(requests.values()))
    if first.group is None:
        selections: list = [range(len(table.rows))] * len(requests)
    else:
        labels = [str(request.label) for request in requests.values()]
        selections, group_notes = select_groups(table, first.group, first.value, labels)
        notes += group_notes
    read: dict[str, tuple[Observations, Origin]] = {}
    for (role, request), indices in zip(requests.items(), selections):
        found, column = read_observations(table, request, indices), table.columns[request.value]
        if not len(found.low):
            raise InputError(f"{table.place} has no values for {role} in column {column.title}.")
        censored = 0 if found.high is None else int(np.sum(found.low != found.high))
        origin = Origin(
            place=table.place,
            column=column.title,
            label=request.label,
            name=request.label or (request.value if table.titled else ""),
            unit=column.unit,
            values=len(found.low),
            censored=censored,
            blanks=found.blanks,
            rows=found.rows,
        )
        for other, (_, earlier) in read.items():
            if earlier.column == origin.column and np.array_equal(earlier.rows, origin.rows):
                raise InputError(f"{other} and {role} are the same data. Give each its own column, label or file.")
        if request.event is not None and re.search("cens|susp|surviv|run.?out", key(request.event)):
            notes.append(f"In column {shorten(request.event)}, 1 was read as a failure and 0 as right-censored.")
        read[role] = found, origin
    return read


def _sample(observations: Observations) -> np.ndarray | Censored:
    if observations.high is None or np.array_equal(observations.low, observations.high):
        return observations.low
    from jss.model.observations import Censored

    return Censored(observations.low, observations.high)
