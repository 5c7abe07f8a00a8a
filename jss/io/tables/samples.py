"""Read the samples of an analysis from tables as people save them."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jss.errors import DataError, InputError, JssWarning
from jss.io.remarks import Remarks
from jss.io.tables.checks.survey import survey
from jss.io.tables.grids import Grid, text_grids
from jss.io.tables.names import key, shorten
from jss.io.tables.numbers import annotated, decimal_mark
from jss.io.tables.observations import Observations, read_observations
from jss.io.tables.pairs import Pairing, joined
from jss.io.tables.requests import TRUNCATIONS, Limit, Request, by_role, check_shared_table, make_requests
from jss.io.tables.selection import select_rows
from jss.io.tables.sources import Source, decode, read_source
from jss.io.tables.summaries import without_summaries
from jss.io.tables.table import Layout, Table, read_table
from jss.io.tables.workbooks.sheets import is_workbook, workbook_grids
from jss.io.units.agreement import conversions
from jss.io.units.conversion import are_convertible, are_equal
from jss.io.units.spellings import PERCENT
from jss.io.units.titles import Title, read_title, split_title
from jss.model.observations import Censored, Observed
from jss.roles import ROLES
from jss.selection.pairing import unpaired

Sample = np.ndarray | Censored | Observed
ColumnByRole = str | Mapping[str, str] | None
LimitByRole = float | str | Mapping[str, float | str] | None


@dataclass(frozen=True)
class Origin:
    """Where one role's sample came from, and how much of it there was. `values` and `censored` count units."""

    place: str
    column: str  # as messages show it
    label: str | None
    name: str  # the label, or else the column's name
    unit: str | None  # of the sample, after any conversion
    values: int
    censored: int
    blanks: int
    rows: np.ndarray = field(repr=False, compare=False)
    converted_from: str | None = None
    truncation: str = ""  # in words
    turned: bool = False  # the specimens run along a row, so `rows` are the file's columns
    batches: int = 0
    form: str = ""  # what the rows are, if not specimens with their values

    def __str__(self) -> str:
        rows = np.unique(self.rows).size
        counted = "" if self.values == rows else f" in {rows:,} row{'s' * (rows != 1)}"
        censored = f" ({self.censored:,} censored)" if self.censored else ""
        parts = [
            f"{self.values:,} value{'s' * (self.values != 1)} read{counted}{censored}",
            self.form,
            f"{self.batches:,} batch{'es' * (self.batches > 1)}" if self.batches else "",
            f"{self.blanks:,} blank{'s' * (self.blanks != 1)} skipped",
            f"from {self.place}",
            f"{'row' if self.turned else 'column'} {self.column}",
            "" if self.label is None else f"label {shorten(self.label)}",
            "" if self.converted_from is None else f"converted from {self.converted_from} to {self.unit}",
            self.truncation,
        ]
        return ", ".join(filter(None, parts))


@dataclass(frozen=True, eq=False, repr=False)
class Samples(Mapping[str, Sample]):
    """Each role's sample, as `read_samples` returns it. It is a mapping, ready for `model.fit(**samples)`.

    Attributes
    ----------
    data
        The samples by role, as a dict.
    origins
        For each role, the file and column that it came from, its unit, and the counts of values and blanks.
    notes
        What was decided in reading, such as a conversion of units.
    warnings
        Each `JssWarning` about the file.
    paths
        The files that were read.

    Examples
    --------
    >>> import jss
    >>> path = jss.datasets.path("carbon_fibres")
    >>> samples = jss.read_samples(path, group="gauge", value="strength_gpa", strength="10mm", stress="20mm")
    >>> {role: len(values) for role, values in samples.items()}
    {'strength': 63, 'stress': 69}
    """

    data: dict[str, Sample]
    origins: dict[str, Origin]
    notes: tuple[str, ...]
    paths: tuple[str, ...]
    warnings: tuple[JssWarning, ...] = ()
    pairing: Pairing | None = None  # where there are both strengths and stresses

    def __getitem__(self, role: str) -> Sample:
        return self.data[role]

    def __iter__(self) -> Iterator[str]:
        return iter(self.data)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        origins = [f"{role}: {origin}" for role, origin in self.origins.items()]
        return "\n".join([*origins, *self.notes, *(f"Warning: {each.message}" for each in self.warnings)])

    @contextlib.contextmanager
    def analysed(self, with_copula: bool) -> Iterator[None]:
        """Context for an analysis: raise or warn if the file's rows cannot be pairs for a copula, then
        `locating_errors`.
        """
        if with_copula and self.pairing:
            self.pairing.object_to_copula()
        with self.locating_errors():
            yield

    @contextlib.contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Inside this block, a value that a model refuses is reported by its row and column in the file.

        Nor does a model advise a copula there, if the file shows that its strengths and stresses are not pairs.

        Raises
        ------
        InputError
            The model's refusal, with the place in the file.
        """
        try:
            with unpaired() if self.pairing and not self.pairing.plausible else contextlib.nullcontext():
                yield
        except DataError as error:
            origin = self.origins[error.role]
            # A summary holds each of its rows as several values.
            row = origin.rows[error.index * origin.rows.size // len(self.data[error.role])]
            along, across = ("column", "row") if origin.turned else ("row", "column")
            where = f"{origin.place}, {along} {row}, {across} {origin.column} ({error.role})"
            raise InputError(f"{where}: {error.problem}") from error


def read_samples(
    source: Source | Mapping[str, Source],
    *,
    strength: str | None = None,
    stress: str | None = None,
    upper: str | None = None,
    group: str | None = None,
    value: str | None = None,
    where: str | Iterable[str] | Mapping[str, Any] | None = None,
    event: ColumnByRole = None,
    censored: ColumnByRole = None,
    failed_code: Any = None,
    high: ColumnByRole = None,
    count: ColumnByRole = None,
    batch: ColumnByRole = None,
    truncated_below: LimitByRole = None,
    truncated_above: LimitByRole = None,
    sheet: str | int | Mapping[str, str | int] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    rows: tuple[int | None, int | None] | None = None,
    missing: str | Iterable[str] = (),
    unit: ColumnByRole = None,
    sd: ColumnByRole = None,
    go_no_go: bool = False,
    pair: str | None = None,
) -> Samples:
    """Read samples from delimited text or a workbook. The arguments are the data options of `jss fit`.

    An argument marked "by role" may also be a mapping from roles to their own settings.

    Parameters
    ----------
    source
        A path, an open file or "-" for standard input. By role.
    strength, stress, upper
        The role's column, or with `group` its label. A role's own file of one column needs no name. A role with neither
        a name nor a file is not read.
    group, value
        A long table's column of labels, and its column of values.
    where
        Use only some rows, as in `{"lot": "A"}`, `{"lot": ["A", "B"]}` or `"lot=A"`. By role, it is a mapping of such
        mappings.
    event
        The column with 1 for a failure and 0 for right-censored. By role, as a wide table needs.
    censored
        The column with 1 or yes for right-censored, in place of `event`. By role.
    failed_code
        The code, or the codes, that mean a failure. Any other is right-censored. By role.
    high
        The column of high limits, which makes the values low limits. A blank limit is open. By role.
    count
        The column that says how many units each row stands for. By role.
    batch
        The column that labels each specimen's batch, lot or heat. By role.
    truncated_below, truncated_above
        Only units beyond this could be seen: a number in the role's unit in the file, a text such as "90 MPa", or a
        column. By role.
    sheet
        A sheet's name, or its number from 1. The default is the one sheet that has the columns. By role.
    decimal, delimiter, encoding
        "point" or "comma"; a character; the name of a codec. Each is detected by default.
    header_row
        The header's row from 1, or 0 if there is none, when the columns are named "1", "2" and so on.
    rows
        The first and last row of the file to read. Either may be None.
    missing
        Texts such as "NA" to count as blank.
    unit
        The unit of the values, such as "MPa" or "1000 psi", whatever the title says. By role.
    sd
        The column of standard deviations, which makes each value the mean of `count` specimens. By role.
    go_no_go
        Whether each strength is the level that a specimen was tried at, so that a failure means at most that.
    pair
        The column that names each part, by which a strength is joined to its stress for a copula.

    Returns
    -------
    Samples
        The sample of each role: an array, `Censored`, `Observed`, or with `sd` a `Summary`.

    Raises
    ------
    InputError
        It names the row and column of a cell that cannot be read, or the option that settles an ambiguity.

    Warns
    -----
    JssWarning
        Where the reading could make an answer unsafe. These are kept in `warnings` too.

    Examples
    --------
    The loads are converted to the unit of strength.

    >>> import io, jss
    >>> table = io.StringIO("Strength (kN),Peak load (N)\\n41.8,24100\\n38.6,27900")
    >>> jss.read_samples(table, strength="strength", stress="peak load")["stress"]
    array([24.1, 27.9])
    """
    names = {role: str(name) for role, name in zip(ROLES, (strength, stress, upper)) if name is not None}
    mapped = [role for each in (source, sheet) if isinstance(each, Mapping) for role in each]
    roles = tuple(role for role in ROLES if role in names or role in mapped)
    if not roles:
        raise InputError("Name the columns or labels to read with --strength and --stress.")
    sources, sheets = by_role(source, roles, "a file"), by_role(sheet, roles, "a sheet")
    options = {"event": event, "censored": censored, "failed_code": failed_code, "high": high, "count": count}
    options |= {"truncated_below": truncated_below, "truncated_above": truncated_above, "batch": batch}
    options |= {"unit": unit, "sd": sd}
    named = {role: names.get(role) for role in roles}
    requests = make_requests(named, options, group=group, value=value, where=where, pair=pair, go_no_go=bool(go_no_go))
    remarks = Remarks()
    layout = _layout(decimal, header_row, rows, missing, remarks)

    shared: dict[tuple[Source, str | int | None], dict[str, Request]] = {}
    for role in roles:
        if role not in sources:
            raise InputError(f"There is no file for {role}. Give one file for all roles, or --{role}-file.")
        path = os.fspath(sources[role]) if isinstance(sources[role], os.PathLike) else sources[role]
        shared.setdefault((path, sheets.get(role)), {})[role] = requests[role]
    for part in shared.values():
        check_shared_table(part, options)

    contents = {path: read_source(path) for path in dict.fromkeys(path for path, _ in shared)}
    tables: dict[str, Table] = {}
    read: dict[str, Observations] = {}
    for (path, chosen), part in shared.items():
        columns = list(dict.fromkeys(name for request in part.values() for name in request.names))
        numeric = list(dict.fromkeys(name for request in part.values() for name in request.numeric))
        counts = [request.count for request in part.values() if request.count is not None]
        grids = _grids(*contents[path], chosen, delimiter, encoding, [*columns, *names.values()])
        stated = [request.value for request in part.values() if request.unit]
        table = read_table(grids, columns, numeric, counts, layout, remarks, stated)
        tables |= dict.fromkeys(part, table)
        read |= _read_roles(table, part, layout, remarks)

    found = _in_one_unit({role: read[role] for role in roles}, requests, tables, options, remarks)
    found, pairing = joined(found, requests, tables, remarks)
    origins = {role: _origin(tables[role], requests[role], found[role], read[role]) for role in roles}
    paths = tuple(path for path in contents if isinstance(path, str) and path != "-")
    data = {role: _sample(found[role], origins[role]) for role in roles}
    for warning in remarks.warnings:
        warnings.warn(warning, stacklevel=2)
    return Samples(data, origins, tuple(remarks.notes), paths, tuple(remarks.warnings), pairing)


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


def _read_roles(
    table: Table, requests: dict[str, Request], layout: Layout, remarks: Remarks
) -> dict[str, Observations]:
    for role, request in requests.items():
        named = (*request.numeric, request.codes, request.count, request.batch, request.pair)
        positions = [table.columns[name].position for name in named if name]
        if len(set(positions)) < len(positions) and (request.high is None or len(positions) > 2):
            raise InputError(f"One column is named for two purposes for {role}. Give each option its own column.")
    has_last_row = layout.rows is not None and layout.rows[1] is not None
    selected = without_summaries(table, requests, select_rows(table, requests, remarks), has_last_row, remarks)
    read: dict[str, Observations] = {}
    for role, request in requests.items():
        found = read_observations(table, request, selected[role], remarks)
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
        rows=np.array(table.rows, dtype=int)[found.indices],
        converted_from=written.text if written and converted else None,
        truncation=f"truncated {' and '.join(sides)}" if sides else "",
        turned=table.turned,
        batches=0 if found.batch is None else np.unique(found.batch).size,
        form="as means and sds" if request.sd else "as go/no-go trials" if request.go_no_go else "",
    )


def _sample(found: Observations, origin: Origin) -> Sample:
    values = found.low if np.array_equal(found.low, found.high) else Censored(found.low, found.high)
    extras = {name: getattr(found, name) for name in ("count", "batch", *TRUNCATIONS)}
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
