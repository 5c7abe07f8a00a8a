"""The wanted columns of one file or sheet, as text with row numbers, and then as numbers."""

import re
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

import numpy as np

from jss.errors import InputError
from jss.io.remarks import Remarks
from jss.io.tables.grids import Grid, Row, Turned
from jss.io.tables.header import Header, find_header
from jss.io.tables.limits import HEADER_SEARCH_ROWS
from jss.io.tables.names import key, listing, shorten, words_of
from jss.io.tables.numbers import (
    Annotated,
    Uncalculated,
    annotated,
    has_mark,
    has_two_readings,
    holds_number,
    proves_mark,
    spread,
    to_numbers,
)
from jss.io.units.conversion import are_equal
from jss.io.units.spellings import Unit, are_units, known_unit, stated_unit
from jss.io.units.titles import split_title

_WHOLE_HEAD, _WHOLE_TAIL = 5_000, 100  # rows kept with all their cells, to judge the columns that were not asked for
_WHOLE_BETWEEN, _FIRST_STRIDE = 3_000, 7  # and at most so many between them, evenly spaced
_UNIT_WORDS = re.compile(r"\b(units?( of measure(ment)?)?|uom|einheit|unités?|unidad(e|es)?|unità|eenheid)\b")


@dataclass(frozen=True)
class Layout:
    """What the user has said about a file. None means that it is detected."""

    decimal: str | None = None
    header_row: int | None = None
    rows: tuple[int | None, int | None] | None = None
    missing: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Column:
    name: str  # as asked for
    position: int
    heading: str  # as written
    unit: Unit | None
    cells: list[str]  # blank ones are ""
    unit_cells: list[str] | None  # from a column of units that belongs to this one

    @property
    def title(self) -> str:
        """Quoted, or the column's number when it has none."""
        return shorten(self.heading) if self.heading.strip() else str(self.position + 1)

    @cached_property
    def annotations(self) -> dict[str, Annotated]:
        """The parts of each cell that has a unit or a sign of censoring."""
        if not re.search(r"[^0-9eE.,; -]", ";".join(self.cells)):
            return {}
        return {cell: parts for cell in set(self.cells) if (parts := annotated(cell))}

    @cached_property
    def numerals(self) -> list[str]:
        """The cells without units or signs of censoring."""
        parts = self.annotations
        return [parts[cell].numeral if cell in parts else cell for cell in self.cells] if parts else self.cells


@dataclass(frozen=True)
class Table:
    place: str
    delimiter: str | None
    titles: list[str] | None
    turned: bool  # the specimens run along the file's rows, so `rows` are its columns
    rows: list[int]
    columns: dict[str, Column]
    numeric: tuple[str, ...]
    counts: tuple[str, ...]
    whole: dict[int, list[str]]  # every cell of the first and last rows and of some between, by row number
    stated_decimal: str | None
    conditions: tuple[str, ...] = ()  # columns that may hold numbers or labels
    _numbers: dict[str, np.ndarray] = field(default_factory=dict)

    def name_rows(self, indices: Sequence[int]) -> str:
        """Such as "rows 9 and 10"."""
        *most, last = [str(self.rows[index]) for index in indices[:12]] + [f"{len(indices) - 12:,} more"] * (
            len(indices) > 12
        )
        word = "column" if self.turned else "row"
        return f"{word}s {', '.join(most)} and {last}" if most else f"{word} {last}"

    def error(self, index: int, name: str, problem: str) -> InputError:
        column = f"{'row' if self.turned else 'column'} {self.columns[name].title}"
        if type(cell := self.columns[name].cells[index]) is Uncalculated:  # whatever else seems wrong with it
            problem = (
                f"{shorten(cell)} is a formula with no saved result, or with only the 0 that some programs store in"
                " place of one. Open the file in a spreadsheet program, recalculate it and save it, or paste the"
                " results as values."
            )
        return InputError(f"{self.place}, {self.name_rows([index])}, {column}: {problem}")

    def filled(self, name: str, indices: Sequence[int]) -> np.ndarray:
        """Those of `indices` at which the column is not blank."""
        cells = self.columns[name].cells
        return np.array([index for index in indices if cells[index]], dtype=int)

    def numbers(self, name: str) -> np.ndarray:
        """A column's numbers, with NaN for any other cell."""
        if name not in self._numbers:
            numerals, filled = self.columns[name].numerals, self.filled(name, range(len(self.rows)))
            self._numbers[name] = numbers = np.full(len(numerals), np.nan)
            numbers[filled] = np.array(to_numbers([cell for cell in numerals if cell], self.decimal), dtype=float)
        return self._numbers[name]

    def cell(self, index: int, position: int) -> str:
        """Any cell of a row that was kept whole."""
        row = self.whole.get(self.rows[index], ())
        return row[position].strip() if position < len(row) else ""

    def cells(self, indices: Sequence[int]) -> list[list[str]]:
        """Every column's cells in these rows, which were kept whole."""
        rows = [self.whole[self.rows[index]] for index in indices]
        columns = [list(map(str.strip, column)) for column in zip_longest(*rows, fillvalue="")]
        return columns + [[""] * len(rows)] * (len(self.headings) - len(columns))

    def kept_whole(self, indices: Sequence[int]) -> list[int]:
        ends = [*indices[:_WHOLE_HEAD], *indices[_WHOLE_HEAD:][-_WHOLE_TAIL:]]
        return [index for index in ends if self.rows[index] in self.whole]

    @cached_property
    def row_numbers(self) -> np.ndarray:
        return np.array(self.rows, int)

    @cached_property
    def whole_columns(self) -> list[list[str]]:
        """Every column's cells in the first and the last rows."""
        return self.cells(self.kept_whole(range(len(self.rows))))

    @cached_property
    def whole_indices(self) -> np.ndarray:
        """The indices of all the rows that were kept whole."""
        return np.flatnonzero(np.isin(self.rows, list(self.whole)))

    @cached_property
    def headings(self) -> list[str]:
        """The title of every column, blank where there is none."""
        width, titles = min(200, max(map(len, self.whole.values()), default=0)), self.titles or []
        return [title.strip() for title in titles[:width]] + [""] * (width - len(titles))

    @cached_property
    def decimal(self) -> str:
        """The decimal mark: as stated, else as the first cell that can be read only one way shows."""
        if self.stated_decimal:
            return self.stated_decimal
        for index, name, cell in self._marked_cells():
            mark = proves_mark(cell)
            if mark == "," and self.titles is None and len(self.columns) == 1 and self.delimiter == "\t":
                raise self.error(
                    index,
                    name,
                    f"{shorten(cell)} could be one number or two columns. Give --decimal comma, or add a header.",
                )
            if mark:
                return mark
        for index, name, cell in self._marked_cells():
            if has_two_readings(cell) and ("," in cell or self._points_may_group):
                raise self.error(
                    index,
                    name,
                    f"{shorten(cell)} is ambiguous: its mark may separate decimals or thousands, and no other cell"
                    " settles it. Give --decimal point or --decimal comma to say which is the decimal mark.",
                )
        return "."

    @cached_property
    def _points_may_group(self) -> bool:
        """Whether a point may separate thousands. 1.234 is read as about one, unless other values, such as 987, suggest
        1234.
        """
        if self.delimiter == ",":
            return False
        if any(has_two_readings(cell) for name in self.counts for cell in set(self.columns[name].cells)):
            return True
        cells = {cell for name in self.numeric for cell in self.columns[name].numerals}
        return spread(cells, ",") < 0.99 * spread(cells, ".")

    def _marked_cells(self) -> Iterator[tuple[int, str, str]]:
        for name in self.numeric + self.counts + self.conditions:
            for index, cell in enumerate(self.columns[name].numerals):
                if has_mark(cell):
                    yield index, name, cell


def read_table(
    grids: list[Grid],
    names: Sequence[str],
    numeric: Sequence[str],
    counts: Sequence[str],
    layout: Layout,
    remarks: Remarks,
    stated: Collection[str] = (),
    conditions: Sequence[str] = (),
) -> Table:
    """The columns `names`, of which the `numeric` ones hold measurements and `counts` numbers of units.

    The user has given the units of the `stated` ones. The `conditions` may hold numbers or labels.
    """
    header = find_header(grids, names, numeric, layout.header_row)
    place, turned = header.grid.place, isinstance(header.grid, Turned)
    if turned:
        remarks.note(f"{place} was read with its specimens along the rows, one in each column.")
    headings = {name: header.titles[at] if header.titles else "" for name, at in header.columns.items()}
    unit_columns = _unit_columns(header, numeric)
    rows, cells, whole = _collect(header, {*header.columns.values(), *unit_columns.values()}, layout)

    units = {name: split_title(headings[name])[1] for name in (*numeric, *conditions)}
    top = {name: cell for name in numeric if rows and (cell := cells[header.columns[name]][0])}
    # A row of only dashes is a row of absent units, or a rule under the titles. It is not data.
    first_row = [text for cell in (whole.get(rows[0], ()) if rows else ()) if (text := cell.strip())]
    only_dashes = len(first_row) > 1 and not "".join(first_row).strip("-–—")
    if header.titles is not None and (only_dashes or are_units(top.values())):
        where = f"{place}, {'column' if turned else 'row'} {rows[0]}"
        remarks.note(f"{where} was read as units: {listing(list(top.values()) or first_row)}.")
        for name, cell in top.items():
            above, below = units[name], stated_unit(cell)
            if above and below and above.sure and above.meaning and name not in stated and not are_equal(above, below):
                raise InputError(
                    f"{where}: the unit is {below.text}, under the title {shorten(headings[name])}. Correct one."
                )
            if above and below and not above.meaning:  # the title has only a factor
                below = split_title(f"({below.text}) {above.text}")[1]
            units[name] = below or above
        for name in (name for name in conditions if name not in numeric):
            units[name] = known_unit(cells[header.columns[name]][0].strip(" ()[]")) or units[name]
        rows, cells = rows[1:], {at: column[1:] for at, column in cells.items()}
    columns = {
        name: Column(name, at, headings[name], units.get(name), cells[at], cells.get(unit_columns.get(name, -1)))
        for name, at in header.columns.items()
    }
    table = Table(
        place=place,
        delimiter=header.grid.delimiter,
        titles=header.titles,
        turned=turned,
        rows=rows,
        columns=columns,
        numeric=tuple(numeric),
        counts=tuple(counts),
        whole=whole,
        stated_decimal=layout.decimal,
        conditions=tuple(conditions),
    )
    # An uncalculated formula in a numeric column is refused later, if its row is used. In a column of labels it would
    # be mistaken for a label, so it is refused here.
    for name in (name for name in columns if name not in numeric and table.delimiter is None):
        for index in (index for index, cell in enumerate(columns[name].cells) if type(cell) is Uncalculated):
            raise table.error(index, name, "")
    return table


def _collect(
    header: Header, positions: set[int], layout: Layout
) -> tuple[list[int], dict[int, list[str]], dict[int, list[str]]]:
    """The numbers of the rows under the header, their cells at `positions`, and some rows whole."""
    first, last = layout.rows or (None, None)
    first = max(first or 1, header.row + (header.titles is not None))
    # With one column, an empty row is a blank cell.
    single = sum(bool(title.strip()) for title in header.titles or header.columns) <= 1
    rows: list[int] = []
    cells: dict[int, list[str]] = {position: [] for position in positions}
    targets = [(position, column.append) for position, column in cells.items()]
    head: list[Row] = []
    tail: deque[Row] = deque(maxlen=_WHOLE_TAIL)
    between: list[Row] = []
    missing, filled, stride = layout.missing, 0, _FIRST_STRIDE
    for number, row in header.grid.rows(header.row):
        if last is not None and number > last:
            break
        empty = not "".join(row).strip()
        if number >= first and (not empty or (single and rows)):
            rows.append(number)
            for position, append in targets:
                cell = row[position] if position < len(row) else ""
                append("" if cell.isspace() or (missing and key(cell) in missing) else cell)
            if not empty:
                (head if len(head) < _WHOLE_HEAD else tail).append((number, row[:200]))
                filled = len(rows)
                if tail and not filled % stride:
                    between.append(tail[-1])
                    if len(between) > _WHOLE_BETWEEN:
                        between, stride = between[::3], 3 * stride
        if number == last:  # before the next row is read, which may be anything
            break
    del rows[filled:]
    for column in cells.values():
        del column[filled:]
    return rows, cells, dict([*head, *between, *tail])


def _unit_columns(header: Header, numeric: Sequence[str]) -> dict[str, int]:
    """For each column of measurements, the position of a column that gives its unit row by row."""
    titles = header.titles or []
    below = [cells for number, cells in header.grid.head(header.row + HEADER_SEARCH_ROWS) if number > header.row]
    found = [
        at
        for at, title in enumerate(titles[:200])
        if at not in header.columns.values()
        and _holds_units(title, [cell for cells in below if at < len(cells) and (cell := cells[at].strip())])
    ]
    names = [words_of(split_title(title)[0]) for title in titles] if found else []
    owners = {}
    for name in numeric if found else ():
        own = header.columns[name]
        has_unit = split_title(titles[own])[1] is not None
        for at in sorted(found, key=lambda at: at != own + 1):
            subject = _UNIT_WORDS.sub("", words_of(titles[at])).strip(" ()").removeprefix("of ")
            named = [each for each, title in enumerate(names) if each not in found and subject and subject in title]
            # A single column titled just "unit" applies to every measurement that has no unit of its own.
            if own in named or (not named and (at == own + 1 or (len(found) == 1 and not subject and not has_unit))):
                owners[name] = at
                break
    return owners


def _holds_units(title: str, cells: list[str]) -> bool:
    """A column called "unit" may also name or count the units that were tested."""
    units = [known_unit(cell) for cell in set(cells)]
    sure = any(unit and not unit.doubtful for unit in units)
    if not _UNIT_WORDS.search(words_of(title)):
        return sure and all(units) and set(cells) != {"N"}
    if any(map(holds_number, cells)) or not cells:
        return sure
    if all(len(cell) == 1 and cell.isupper() for cell in cells):
        return set(cells) <= set("CFK") or set(cells) == {"N"}
    return any(units) or (len(units) <= min(3, len(cells) / 2) and all(map(str.isalpha, cells)))
