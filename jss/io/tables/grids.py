"""Text as a grid of cells. One file gives a grid for each delimiter, and its header decides which is right."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Protocol

from jss.errors import InputError, unknown
from jss.io.tables.limits import MAX_LINE_LENGTH, MAX_ROWS

Row = tuple[int, list[str]]  # numbered from 1, as an editor or a spreadsheet shows it

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}  # least likely in a cell first
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # code fences around a table that was copied from Markdown
_WORDS = re.compile(r'"[^"]*"|[^ \t]+')
_PHRASES = re.compile(r'"[^"]*"|[^ \t]+(?: [^ \t]+)*')  # aligned columns, whose names may hold single spaces


class Grid(Protocol):
    @property
    def place(self) -> str:
        """The file, and the sheet if any, for messages."""

    @property
    def delimiter(self) -> str | None:
        """None for a workbook."""

    def head(self, count: int) -> list[Row]:
        """The first rows, read leniently, since titles follow no rules."""

    def rows(self, start: int) -> Iterator[Row]:
        """The rows from `start` on, the first of which sets the table's width."""


@dataclass(frozen=True)
class Turned:
    """A transposed grid, for a table whose specimens run along rows."""

    grid: Grid
    lines: list[list[str]]

    @property
    def place(self) -> str:
        return self.grid.place

    @property
    def delimiter(self) -> str | None:
        return self.grid.delimiter

    def head(self, count: int) -> list[Row]:
        return list(islice(self.rows(1), count))

    def rows(self, start: int) -> Iterator[Row]:
        return islice(enumerate(map(list, zip_longest(*self.lines, fillvalue="")), 1), start - 1, None)


def text_grids(name: str, text: str, delimiter: str | None) -> list[Grid]:
    """The ways to split `text` into cells, in order of preference."""
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows.")
    if not text or text.isspace():
        raise InputError(f"{name} is empty.")
    lines = (_FENCE.sub("", text) if "```" in text else text).split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        row = next(number for number, line in enumerate(lines, 1) if len(line) > MAX_LINE_LENGTH)
        raise InputError(
            f"{name}, row {row}: longer than the limit of {MAX_LINE_LENGTH:,} characters. Put one value in each row."
        )
    grids: list[Grid] = []
    for mark in DELIMITERS.values() if delimiter is None else [_delimiter(delimiter)]:
        if mark == " ":
            grids += [_Spaced(name, lines, _PHRASES), _Spaced(name, lines, _WORDS)]
        else:
            grids.append(_Delimited(name, lines, mark))
    return grids


def _delimiter(word: str) -> str:
    mark = {**DELIMITERS, r"\t": "\t"}.get(word.lower(), word)
    if len(mark) != 1 or mark.isalnum() or mark in '"\r\n':
        raise unknown("delimiter", word, DELIMITERS)
    return mark


@dataclass(frozen=True)
class _Delimited:
    place: str
    lines: list[str]
    delimiter: str

    def head(self, count: int) -> list[Row]:
        # Each row is read afresh, so that a stray quote in a title cannot swallow the header.
        rows = []
        for index in range(min(count, len(self.lines))):
            lines = (line + "\n" for line in self.lines[index : index + 5])
            try:
                cells = next(csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                cells = []
            rows.append((index + 1, cells))
        return rows

    def rows(self, start: int) -> Iterator[Row]:
        padding = re.compile(rf'(?<=") +(?={re.escape(self.delimiter)}|$)')
        lines = (
            (padding.sub("", line) if '" ' in line else line) + "\n" for line in islice(self.lines, start - 1, None)
        )
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        number, width = start, None
        try:
            for cells in reader:
                width = len(cells) if width is None else width
                if len(cells) > width and "".join(cells[width:]).strip():
                    raise InputError(
                        f"{self.place}, row {number}: {len(cells)} cells, but the table has {width} columns. Give every"
                        f" column a name, and put quotes round a cell that holds {self.delimiter!r}."
                    )
                following = start + reader.line_num
                if following > number + 1 and any(cell.startswith(("\n", self.delimiter)) for cell in cells):
                    raise csv.Error  # ditto marks in two rows pair up, and would hide the rows between them
                yield number, cells
                number = following
        except csv.Error:
            raise InputError(
                f'{self.place}, row {number}: a quotation mark (") does not enclose a whole cell. Remove or close it.'
            ) from None


@dataclass(frozen=True)
class _Spaced:
    place: str
    lines: list[str]
    cell: re.Pattern[str]
    delimiter: str = " "

    def head(self, count: int) -> list[Row]:
        return [(index + 1, self._split(self._line(index))) for index in range(min(count, len(self.lines)))]

    def rows(self, start: int) -> Iterator[Row]:
        full = self._line(start - 1)
        width = len(self._split(full))
        for index in range(start - 1, len(self.lines)):
            line = full if index < start else self.lines[index]
            cells = self._split(line)
            if len(cells) == width:
                full = line
            elif cells:
                placed = self._place(line, full) if len(cells) < width else None
                if placed is None:
                    raise InputError(
                        f"{self.place}, row {index + 1}: {len(cells)} cells between spaces, but the table has {width}"
                        " columns, so it is unclear which is which. Line them up, or separate them by commas or tabs."
                    )
                cells = placed
            yield index + 1, cells

    def _line(self, index: int) -> str:
        """A line without the comment mark that NumPy and gnuplot put before a header, unless it names a column."""
        line, below = self.lines[index], self.lines[index + 1 : index + 2]
        if line.startswith("# ") and below and len(self._split(line[2:])) == len(self._split(below[0])):
            return line[2:]
        return line

    def _split(self, line: str) -> list[str]:
        cells = self.cell.findall(line)
        return [cell.strip('"') for cell in cells] if '"' in line else cells

    def _place(self, line: str, full: str) -> list[str] | None:
        """A short row's cells under those of the last full row, or None where their positions do not settle it."""
        columns = [match.span() for match in self.cell.finditer(full)]
        singly_spaced = len(full.split(" ")) == len(columns)
        if singly_spaced and len(line.split(" ")) == len(columns):
            return [cell.strip('"') for cell in line.split(" ")]
        cells = [""] * len(columns)
        for match in self.cell.finditer(line):
            under = [index for index, (low, high) in enumerate(columns) if match.start() < high and low < match.end()]
            if len(under) != 1 or cells[under[0]]:
                return None
            cells[under[0]] = match.group().strip('"')
        return cells
