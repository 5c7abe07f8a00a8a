"""The sheets of a workbook as grids of cells: .xlsx by openpyxl, which sees formulas, .xls and .ods by calamine."""

import contextlib
import io
import re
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
from jss.io.tables.numbers import Stored, Uncalculated
from jss.io.tables.workbooks.formats import Overrides, as_text, shown
from jss.io.tables.workbooks.old_excel import survey_old_excel
from jss.io.tables.workbooks.open_document import survey_open_document

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def workbook_grids(name: str, content: bytes, sheet: str | int | None) -> list[Grid]:
    """The chosen sheet, by name or by number from 1, or else every visible one."""
    with _reading(name):
        sheets = _sheets(name, content)
    titles = list(sheets)
    if sheet is None:
        chosen = [title for title in titles if sheets[title][1]] or titles
    else:
        chosen = [titles[index] for index in matching_columns(str(sheet), titles)][:1]
        if (not chosen or isinstance(sheet, int)) and str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
            chosen = [titles[int(sheet) - 1]]
    if not chosen:
        raise InputError(f"{name} has no sheet {shorten(str(sheet))}. Its sheets are {listing(titles)}.")
    return [sheets[title][0] for title in chosen]


def _sheets(name: str, content: bytes) -> dict[str, tuple[Grid, bool]]:
    """Each sheet by its title, and whether it is visible."""
    if content.startswith(_OLD_EXCEL):  # the format itself keeps a sheet within the limits
        return _calamine_sheets(name, content, survey_old_excel(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never returns more of a member than its declared size, so the declared sizes can be trusted.
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. Save the sheet as CSV."
            )
        if "content.xml" in archive.namelist():
            with archive.open("content.xml") as xml:
                return _calamine_sheets(name, content, survey_open_document(name, xml))
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(f"{name} is an archive, not a workbook. Unpack it first.")
        has_chain = "xl/calcChain.xml" in archive.namelist()
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    book = _Book(name, content, has_chain, bool(re.search(rb"fullCalcOnLoad=.(1|true)", settings)))
    return {each.title: (_Sheet(book, each.title), each.sheet_state == "visible") for each in book.formulas.worksheets}


def _calamine_sheets(name: str, content: bytes, overrides: dict[str, Overrides]) -> dict[str, tuple[Grid, bool]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        each.name: (_LoadedSheet(name, book, each.name, overrides.get(each.name, {})), visible)
        for each in book.sheets_metadata
        for visible in [each.visible == SheetVisibleEnum.Visible]
        if each.typ == SheetTypeEnum.WorkSheet
    }


@dataclass(frozen=True)
class _LoadedSheet:
    name: str
    book: Any
    title: str
    overrides: Overrides
    delimiter: None = None

    @property
    def place(self) -> str:
        return f"{self.name}, sheet {shorten(self.title)}"

    def head(self, count: int) -> list[Row]:
        return list(islice(self.rows(1), count))

    def rows(self, start: int) -> Iterator[Row]:
        for index, cells in islice(enumerate(self._values), start - 1, None):
            yield index + 1, list(map(as_text, cells))

    @cached_property
    def _values(self) -> list[list[Any]]:
        with _reading(self.name):
            values = self.book.get_sheet_by_name(self.title).to_python(skip_empty_area=False)
        for (row, column), text in self.overrides.items():
            values += [[] for _ in range(row + 1 - len(values))]
            values[row] += [""] * (column + 1 - len(values[row]))
            values[row][column] = text
        return values


@contextlib.contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it leaves out
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged workbook can raise nearly anything, a panic in calamine included
        raise InputError(
            f"{name} is not a readable workbook ({type(error).__name__}). Save it again without a password, or as CSV."
        ) from error


@dataclass(frozen=True)
class _Book:
    """openpyxl gives formulas or their results. Results alone show a formula that was never calculated as a blank."""

    name: str
    content: bytes
    has_chain: bool  # whether calcChain.xml exists, which Excel writes when it calculates formulas
    asks_to_calculate: bool  # the flag fullCalcOnLoad, which is set by libraries that cannot calculate formulas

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
                yield number, [self._result(at, *pair) for at, pair in enumerate(zip(cells, calculated))]
            else:
                yield number, list(map(_cell_text, cells))

    def _result(self, column: int, cell: Any, result: Any) -> str:
        """The result of a cell's formula, or the formula itself if none is saved. An empty one has the type `str`."""
        if cell.data_type != "f":
            return _cell_text(cell)
        if (result.value is None and result.data_type != "str") or (_is_zero(result) and self._is_placeholder(column)):
            return Uncalculated(getattr(cell.value, "text", cell.value))  # an array formula is an object
        return _cell_text(result)

    def _is_placeholder(self, column: int) -> bool:
        """Whether the zeros of a column's formulas only stand in for results, as XlsxWriter's do."""
        if self.book.asks_to_calculate:
            return column not in self._calculated_columns
        return not self.book.has_chain and not self._calculated_columns

    @cached_property
    def _calculated_columns(self) -> set[int]:
        """Those in which a formula has a result other than 0."""
        return {
            at
            for (_, cells), (_, results) in zip(self._cells(self.book.formulas), self._cells(self.book.results))
            for at, (cell, result) in enumerate(zip(cells, results))
            if cell.data_type == "f" and result.value is not None and not _is_zero(result)
        }

    def _cells(self, book: Any) -> Iterator[tuple[int, Any]]:
        sheet = book[self.title]
        sheet.reset_dimensions()  # some programs declare too small a range, which would cut the data short
        return enumerate(sheet.iter_rows(), 1)


def _is_zero(cell: Any) -> bool:
    return cell.value == 0 and not isinstance(cell.value, bool)


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return ""
    text = as_text(cell.value)
    return shown(cell.value, cell.number_format) if type(text) is Stored and cell.number_format != "General" else text
