"""The wanted columns of one file or sheet, as text with row numbers, and then as numbers."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from jss.errors import InputError
from jss.io.tables.grids import Grid, Row
from jss.io.tables.header import find_header
from jss.io.tables.names import are_units, key, shorten, unit_of
from jss.io.tables.numbers import has_mark, has_two_readings, proves_mark, spread

_SUMMARIES = {"mean", "average", "avg", "median", "total", "sum", "std", "stdev", "std dev", "standard deviation"}
_SUMMARIES |= {"mean value", "mittelwert", "summe", "moyenne", "promedio"}
_ALSO_SUMMARIES = {"min", "max", "minimum", "maximum", "count", "n", "sd", "cv", "range"}  # could be names otherwise


@dataclass(frozen=True)
class Layout:
    """What the user has said about a file. None means that it is detected."""

    decimal: str | None = None
    header_row: int | None = None
    rows: tuple[int | None, int | None] | None = None
    missing: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Column:
    title: str  # quoted, or the column's number when it has none
    unit: str | None
    cells: list[str]  # blank ones are ""


@dataclass(frozen=True)
class Table:
    place: str
    delimiter: str | None
    titled: bool
    rows: list[int]
    columns: dict[str, Column]
    numeric: tuple[str, ...]
    summary: Row | None  # the first row of statistics under the data, with its label
    stated_decimal: str | None
    notes: tuple[str, ...]

    def error(self, index: int, name: str, problem: str) -> InputError:
        return InputError(f"{self.place}, row {self.rows[index]}, column {self.columns[name].title}: {problem}")

    @cached_property
    def decimal(self) -> str:
        """The decimal mark: as stated, else as the first cell that can be read only one way shows."""
        if self.stated_decimal:
            return self.stated_decimal
        for index, name, cell in self._marked_cells():
            mark = proves_mark(cell)
            if mark == "," and not self.titled and len(self.columns) == 1 and self.delimiter == "\t":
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
        """1.234 is taken as about one, unless the other values suggest a thousand, as 987 would."""
        cells = {cell for name in self.numeric for cell in self.columns[name].cells}
        return self.delimiter != "," and spread(cells, ",") < 0.99 * spread(cells, ".")

    def _marked_cells(self) -> Iterator[tuple[int, str, str]]:
        for name in self.numeric:
            for index, cell in enumerate(self.columns[name].cells):
                if has_mark(cell):
                    yield index, name, cell


def read_table(grids: list[Grid], names: Sequence[str], numeric: Sequence[str], layout: Layout) -> Table:
    """The columns `names`, of which the `numeric` ones hold measurements."""
    header = find_header(grids, names, numeric, layout.header_row)
    first, last = layout.rows or (None, None)
    first = max(first or 1, header.row + (header.titles is not None))
    single = sum(bool(title.strip()) for title in header.titles or names) <= 1  # there an empty row is a blank cell
    rows: list[int] = []
    cells: dict[str, list[str]] = {name: [] for name in names}
    targets = [(header.columns[name], cells[name].append) for name in cells]
    tail: deque[Row] = deque(maxlen=20)
    missing, filled = layout.missing, 0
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
                tail.append((number, row))
                filled = len(rows)
        if number == last:  # before the next row is read, which may be anything
            break

    titles = {name: (header.titles or [])[at] if header.titles else "" for name, at in header.columns.items()}
    units = {name: unit_of(title) if title.rstrip().endswith((")", "]")) else None for name, title in titles.items()}
    top = {name: cells[name][0] for name in numeric if rows and cells[name][0]}
    has_units = header.titles is not None and are_units(top.values())
    notes = []
    if has_units:
        units |= {name: unit_of(cell) for name, cell in top.items()}
        notes.append(f"{header.grid.place}, row {rows[0]} was read as units: {', '.join(map(shorten, top.values()))}.")
    kept = slice(int(has_units), filled)
    columns = {
        name: Column(shorten(titles[name]) if titles[name].strip() else str(at + 1), units[name], cells[name][kept])
        for name, at in header.columns.items()
    }
    labels = [at for at in range(min(header.columns[name] for name in numeric)) if at not in header.columns.values()]
    return Table(
        place=header.grid.place,
        delimiter=header.grid.delimiter,
        titled=header.titles is not None,
        rows=rows[kept],
        columns=columns,
        numeric=tuple(numeric),
        summary=None if last is not None else _summary(tail, labels),
        stated_decimal=layout.decimal,
        notes=tuple(notes),
    )


def _summary(tail: Sequence[Row], positions: list[int]) -> Row | None:
    """A row such as `Mean, 512.3` under the data would otherwise be taken for one more specimen."""
    for at in positions:
        labels = [(number, row[at], key(row[at]).replace(".", "").rstrip(":")) for number, row in tail if at < len(row)]
        words = [word for _, _, word in labels]
        if any(word in _SUMMARIES and words.count(word) == 1 for word in words):
            return next((number, [cell]) for number, cell, word in labels if word in _SUMMARIES | _ALSO_SUMMARIES)
    return None
