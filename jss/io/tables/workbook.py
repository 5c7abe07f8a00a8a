"""The sheets of an .xlsx workbook as grids of cells."""

import contextlib
import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from jss.errors import InputError
from jss.io.tables.grids import Grid, Row
from jss.io.tables.limits import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES
from jss.io.tables.names import listing, matching_columns, shorten
from jss.io.tables.numbers import Stored


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def workbook_grids(name: str, content: bytes, sheet: str | int | None) -> list[Grid]:
    """The chosen sheet, by name or by number from 1, or else every visible one."""
    with _reading(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never returns more of a member than its declared size, so the declared sizes can be trusted.
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. Save the sheet as CSV."
            )
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(f"{name} is an archive or an OpenDocument file. Save the table as .xlsx or CSV.")
        book = _Book(name, content)
        sheets = book.formulas.worksheets
    titles = [each.title for each in sheets]
    if sheet is None:
        chosen = [each.title for each in sheets if each.sheet_state == "visible"] or titles
    else:
        chosen = [titles[index] for index in matching_columns(str(sheet), titles)][:1]
        if (not chosen or isinstance(sheet, int)) and str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
            chosen = [titles[int(sheet) - 1]]
    if not chosen:
        raise InputError(f"{name} has no sheet {shorten(str(sheet))}. Its sheets are {listing(titles)}.")
    return [_Sheet(book, title) for title in chosen]


@contextlib.contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it leaves out
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything from zipfile, XML or openpyxl
        raise InputError(
            f"{name} is not a readable .xlsx workbook ({type(error).__name__}). Save it again, or as CSV."
        ) from error


@dataclass(frozen=True)
class _Book:
    """openpyxl gives formulas or their results. Results alone show a formula that was never calculated as a blank."""

    name: str
    content: bytes

    @cached_property
    def formulas(self) -> Any:
        return self._load(data_only=False)

    @cached_property
    def results(self) -> Any:
        return self._load(data_only=True)

    def _load(self, data_only: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self.content), read_only=True, data_only=data_only, keep_links=False)


@dataclass(frozen=True)
class _Sheet:
    book: _Book
    title: str
    delimiter: None = None

    @property
    def place(self) -> str:
        return f"{self.book.name}, sheet {shorten(self.title)}"

    def head(self, count: int) -> list[Row]:
        return list(islice(self.rows(1), count))

    def rows(self, start: int) -> Iterator[Row]:
        rows = self._rows()
        while True:
            with _reading(self.book.name):  # in blocks, so that it is never left open across a yield
                block = list(islice(rows, 200))
            if not block:
                return
            yield from (row for row in block if row[0] >= start)

    def _rows(self) -> Iterator[Row]:
        results, cells_read = None, 0
        for number, cells in self._cells(self.book.formulas):
            cells_read += len(cells)
            if number > MAX_ROWS or cells_read > MAX_CELLS:
                raise InputError(f"{self.place} has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells.")
            if any(cell.data_type == "f" for cell in cells):
                results = results or self._cells(self.book.results)
                calculated = next(row for at, row in results if at == number)
                cells = [_result(*pair) for pair in zip(cells, calculated)]
            yield number, ["" if cell.value is None else _text(cell.value) for cell in cells]

    def _cells(self, book: Any) -> Iterator[tuple[int, Any]]:
        sheet = book[self.title]
        sheet.reset_dimensions()  # some programs declare too small a range, which would cut the data short
        return enumerate(sheet.iter_rows(), 1)


def _result(formula: Any, result: Any) -> Any:
    """The result of a cell's formula, or the formula itself if none is saved. An empty result has the type `str`."""
    return formula if result.value is None and result.data_type != "str" else result


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return str(getattr(value, "text", value))  # an array formula is an object
