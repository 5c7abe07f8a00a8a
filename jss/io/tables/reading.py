"""The two stages of reading: from files to tables, and from some of their rows to samples."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from jss.errors import DataError, InputError
from jss.io.remarks import Remarks
from jss.io.tables.checks.survey import survey
from jss.io.tables.conditions import with_conditions
from jss.io.tables.grids import Grid, text_grids
from jss.io.tables.names import key, shorten
from jss.io.tables.numbers import annotated, decimal_mark
from jss.io.tables.observations import Observations, read_observations
from jss.io.tables.pairs import joined
from jss.io.tables.requests import BY_ROLE, TRUNCATIONS, Limit, Request, by_role, check_shared_table, make_requests
from jss.io.tables.results import Covariate, Origin, Sample, Samples
from jss.io.tables.selection import select_rows
from jss.io.tables.sources import Source, decode, read_source
from jss.io.tables.summaries.labels import RowLabels
from jss.io.tables.summaries.rows import without_summaries
from jss.io.tables.table import Layout, Table, read_table
from jss.io.tables.workbooks.sheets import is_workbook, workbook_grids
from jss.io.units.agreement import conversions
from jss.io.units.conversion import are_convertible, are_equal
from jss.io.units.spellings import PERCENT
from jss.io.units.titles import Title, read_title, split_title
from jss.model.observations import Censored, Observed
from jss.roles import ROLES

Rows = Mapping[str, Sequence[int]]  # the indices of each role's rows in its table


@dataclass(frozen=True)
class Part:
    """One table, and the roles that are read from it."""

    table: Table
    requests: dict[str, Request]

    @cached_property
    def labels(self) -> RowLabels:
        return RowLabels(self.table, list(self.requests.values()))


@dataclass(frozen=True)
class Tables:
    """The tables that hold the roles, with the rows that each role's label and conditions select."""

    parts: list[Part]
    requests: dict[str, Request]
    selected: Rows
    options: Mapping[str, Any]
    layout: Layout
    remarks: Remarks  # about the files as a whole
    paths: tuple[str, ...]
    checksums: dict[str, str]
    unlike: bool

    @property
    def keeps_summaries(self) -> bool:
        """Whether the user named the last row, and so says that every row is a specimen."""
        return self.layout.rows is not None and self.layout.rows[1] is not None

    def samples(self, rows: Rows | None = None) -> Samples:
        """The samples in these rows, by default all that are selected."""
        remarks, requests = self.remarks.copy(), self.requests
        tables = {role: part.table for part in self.parts for role in part.requests}
        read: dict[str, Observations] = {}
        for part in self.parts:
            own = {role: (rows or self.selected)[role] for role in part.requests}
            read |= _read_roles(part, own, self.keeps_summaries, remarks)
        found = {role: read[role] for role in requests}
        found = found if self.unlike else _in_one_unit(found, requests, tables, self.options, remarks)
        found, pairing = joined(found, requests, tables, remarks)
        origins = {role: _origin(tables[role], requests[role], found[role], read[role]) for role in requests}
        data = {role: _sample(found[role], origins[role]) for role in requests}
        notes, warnings = tuple(remarks.notes), tuple(remarks.warnings)
        return Samples(data, origins, notes, self.paths, warnings, pairing, self.checksums)


def open_tables(source: Source | Mapping[str, Source], **settings: Any) -> Tables:
    """`settings` are all the keywords of `read_samples`, and perhaps three more.

    `by` has the columns that label groups, and `variables` the column of each variable besides the usual three. With
    `unlike`, the variables may measure different things, and each keeps its own unit.
    """
    columns = {role: settings[role] for role in ROLES} | settings.get("variables", {})
    names = {role: str(column) for role, column in columns.items() if column is not None}
    mapped = [role for each in (source, settings["sheet"]) if isinstance(each, Mapping) for role in each]
    roles = tuple(role for role in columns if role in names or role in mapped)
    if not roles:
        raise InputError("Name the columns or labels to read with --strength and --stress.")
    sources, sheets = by_role(source, roles, "a file"), by_role(settings["sheet"], roles, "a sheet")
    options = {name: settings.get(name) for name in BY_ROLE}
    common = {name: settings[name] for name in ("group", "value", "where", "pair", "go_no_go")}
    requests = make_requests({role: names.get(role) for role in roles}, options, **common)
    remarks = Remarks()
    layout = _layout(settings["decimal"], settings["header_row"], settings["rows"], settings["missing"], remarks)

    shared: dict[tuple[Source, str | int | None], dict[str, Request]] = {}
    for role in roles:
        if role not in sources:
            raise InputError(f"There is no file for {role}. Give one file for all roles, or --{role}-file.")
        path = os.fspath(sources[role]) if isinstance(sources[role], os.PathLike) else sources[role]
        shared.setdefault((path, sheets.get(role)), {})[role] = requests[role]
    for own in shared.values():
        check_shared_table(own, options)

    contents = {path: read_source(path) for path in dict.fromkeys(path for path, _ in shared)}
    parts, selected = list[Part](), dict[str, Sequence[int]]()
    for (path, sheet), own in shared.items():
        expected = [*(name for request in own.values() for name in request.names), *names.values()]
        grids = _grids(*contents[path], sheet, settings["delimiter"], settings["encoding"], expected)
        try:
            part = _part(grids, own, layout, remarks)
        except InputError:
            # One record of loads may serve every group. The first role's table must have the groups.
            if not parts or isinstance(options["by"], Mapping | None):
                raise
            part = _part(grids, {role: replace(each, by=()) for role, each in own.items()}, layout, remarks)
        parts.append(part)
        requests |= part.requests
        selected |= select_rows(part.table, part.requests, remarks)
    paths = tuple(path for path in contents if isinstance(path, str) and path != "-")
    checksums = {name: hashlib.sha256(raw).hexdigest() for name, raw in contents.values() if isinstance(raw, bytes)}
    return Tables(parts, requests, selected, options, layout, remarks, paths, checksums, settings.get("unlike", False))


def _part(grids: list[Grid], requests: dict[str, Request], layout: Layout, remarks: Remarks) -> Part:
    columns = list(dict.fromkeys(name for request in requests.values() for name in request.names))
    numeric = list(dict.fromkeys(name for request in requests.values() for name in request.numeric))
    counts = [request.count for request in requests.values() if request.count is not None]
    stated = [request.value for request in requests.values() if request.unit]
    conditions = [name for each in requests.values() for name in each.conditions if name not in each.categories]
    table = read_table(grids, columns, numeric, counts, layout, remarks, stated, conditions)
    for role, request in requests.items():
        named = (*request.numeric, request.codes, request.count, request.batch, request.pair)
        positions = [table.columns[name].position for name in named if name]
        if {table.columns[n].position for n in (*request.conditions, request.mode) if n} & {*positions[:1]}:
            raise InputError(f"The values of {role} cannot be their own condition or mode. Name another column.")
        if len(set(positions)) < len(positions) and (request.high is None or len(positions) > 2):
            raise InputError(f"One column is named for two purposes for {role}. Give each option its own column.")
    return Part(table, requests)


def _layout(
    decimal: str | None,
    header_row: int | None,
    rows: tuple[int | None, int | None] | None,
    missing: str | Iterable[str],
    remarks: Remarks,
) -> Layout:
    if header_row is not None and not 0 <= header_row <= 10_000:
        raise InputError(f"--header-row is a row from 1 to 10,000, or 0 for no header, not {header_row}.")
    if rows is not None and (len(rows) != 2 or (rows[1] is not None and rows[1] < (rows[0] or 1))):
        raise InputError("--rows is the first and the last row to read, in that order and counted from 1.")
    texts = [missing] if isinstance(missing, str) else list(missing)
    for text in texts:
        if annotated(text):
            remarks.warn(
                "missing_value",
                f"--missing {shorten(text)} drops specimens that have a value. Leave it out to read them.",
            )
    return Layout(None if decimal is None else decimal_mark(decimal), header_row, rows, frozenset(map(key, texts)))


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


def _read_roles(part: Part, rows: Rows, keeps_summaries: bool, remarks: Remarks) -> dict[str, Observations]:
    table, requests = part.table, part.requests
    selected = without_summaries(table, requests, rows, part.labels, keeps_summaries, remarks)
    read: dict[str, Observations] = {}
    for role, request in requests.items():
        found = with_conditions(table, request, read_observations(table, request, selected[role], remarks), remarks)
        for other, earlier in read.items():
            same_column = table.columns[requests[other].value].position == table.columns[request.value].position
            if same_column and not set(earlier.indices).isdisjoint(found.indices):
                raise InputError(f"{other} and {role} are the same data. Give each its own column, label or file.")
        read[role] = found
    survey(table, requests, selected, read, remarks)
    return read


def _in_one_unit(
    read: dict[str, Observations],
    requests: Mapping[str, Request],
    tables: Mapping[str, Table],
    options: Mapping[str, Any],
    remarks: Remarks,
) -> dict[str, Observations]:
    units = {role: found.unit for role, found in read.items() if found.unit}
    titles = {role: _title(tables[role], requests[role], found) for role, found in read.items()}
    targets = conversions(titles, [role for role in read if requests[role].unit], remarks)
    _warn_of_scales(read, requests, tables, isinstance(options["unit"], str), remarks)
    for role, target in targets.items():
        for side in TRUNCATIONS:
            limit = getattr(requests[role], side)
            for_all = isinstance(limit, Limit) and limit.unit is None and not isinstance(options[side], Mapping)
            if for_all and not are_equal(units[role], target):
                raise InputError(
                    f"The roles have different units, so --{side.replace('_', '-')} needs one, as in"
                    f" '{limit.number:g} {target.text}'."
                )
    return {role: found.converted(targets[role]) if role in targets else found for role, found in read.items()}


def _title(table: Table, request: Request, found: Observations) -> Title:
    """What names a role, with the unit that its values were read in."""
    return read_title(request.label or table.columns[request.value].heading)._replace(unit=found.unit)


def _warn_of_scales(
    read: Mapping[str, Observations],
    requests: Mapping[str, Request],
    tables: Mapping[str, Table],
    one_unit_stated: bool,
    remarks: Remarks,
) -> None:
    """Warn of two cases in which the roles may be on different scales, though nothing was converted.

    One --unit may override titles that differ, or one role's cells may be percentages while another role has no unit.
    """
    columns = {role: tables[role].columns[requests[role].value] for role in read}
    titled = [column.unit for column in columns.values() if column.unit and column.unit.sure]
    for other in titled[1:] if one_unit_stated else ():
        if other != titled[0] and are_convertible(other, titled[0]) and not are_equal(other, titled[0]):
            remarks.warn(
                "units",
                f"The titles say {titled[0].text} and {other.text}, but --unit says that the numbers are in one unit,"
                " so none was converted. Leave it out to convert them. If a title is wrong, use the form for that role"
                " alone, such as --stress-unit.",
            )
    if len(read) > 1 and all(found.unit for found in read.values()):
        return
    for role, column in columns.items():
        in_cells = read[role].unit == PERCENT and column.annotations
        if in_cells and not column.unit and not requests[role].unit:
            remarks.warn(
                "units",
                f"The cells of {role} are percentages, and were read as they show: 0.9% as 0.9, not as 0.009. Say what"
                " the other numbers of this analysis are, with --unit % or --unit fraction.",
            )


def _origin(table: Table, request: Request, found: Observations, as_written: Observations) -> Origin:
    count = np.ones(len(found.low)) if found.count is None else found.count
    unit, written = found.unit, as_written.unit
    converted = unit is not None and written is not None and not are_equal(written, unit)
    sides = []
    for side in TRUNCATIONS:
        if (limits := getattr(found, side)) is not None:
            given = getattr(request, side)
            limit = f"{limits[0]:g}" if isinstance(given, Limit) else f"the limits in {table.columns[given].title}"
            sides.append(f"{side.removeprefix('truncated_')} {limit}")
    name = request.label or (request.value if table.titles is not None else "")
    return Origin(
        place=table.place,
        column=table.columns[request.value].title,
        label=request.label,
        name=split_title(name)[0] if converted else name,
        unit=unit.text if unit and (converted or unit.sure) else None,
        values=int(count.sum()),
        censored=int(count[found.low != found.high].sum()),
        blanks=found.blanks,
        rows=table.row_numbers[found.indices],
        converted_from=written.text if written and converted else None,
        truncation=f"truncated {' and '.join(sides)}" if sides else "",
        turned=table.turned,
        batches=0 if found.batch is None else np.unique(found.batch).size,
        form="as means and sds" if request.sd else "as go/no-go trials" if request.go_no_go else "",
        covariates={name: _covariate(table, name, found, x) for name, x in (found.covariates or {}).items()},
        size=None if request.size is None else _covariate(table, request.size, found, np.zeros(0)),
    )


def _covariate(table: Table, name: str, found: Observations, values: np.ndarray) -> Covariate:
    labels = tuple(dict.fromkeys(values.tolist())) if values.dtype.kind == "U" else ()
    return Covariate(
        table.columns[name].heading.strip() or name, found.condition_units.get(name), labels, table.decimal
    )


def _sample(found: Observations, origin: Origin) -> Sample:
    values = found.low if np.array_equal(found.low, found.high) else Censored(found.low, found.high)
    extras = {name: getattr(found, name) for name in ("count", "batch", "covariates", "size", "mode", *TRUNCATIONS)}
    if all(each is None for each in extras.values()):
        return values
    try:
        if found.sd is not None:
            from jss.model.schemes.summarised import Summary  # which loads JAX

            return Summary(found.count, found.low, found.sd, batch=found.batch)
        return Observed(values, **extras)
    except DataError as error:
        line = "column" if origin.turned else "row"
        raise InputError(f"{origin.place}, {line} {origin.rows[error.index]}: {error.problem}") from error
