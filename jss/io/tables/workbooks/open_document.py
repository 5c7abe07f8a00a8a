"""What calamine leaves out of an .ods workbook: percentages, errors and formulas with no result."""

from itertools import product
from typing import IO

from jss.errors import InputError
from jss.io.tables.limits import MAX_LOADED_CELLS, MAX_ROWS
from jss.io.tables.numbers import Uncalculated
from jss.io.tables.workbooks.formats import Overrides, shown

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_VALUE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value"
_CALC_VALUE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def survey_open_document(name: str, xml: IO[bytes]) -> dict[str, Overrides]:
    """Each sheet's errors, uncalculated formulas and percentages, which calamine shows as blanks or plain numbers.

    A few bytes can repeat a cell a billion times, so the size is checked here before calamine lays the cells out.
    """
    from defusedxml.ElementTree import iterparse

    overrides: dict[str, Overrides] = {}
    found: Overrides = {}
    zeros: Overrides = {}
    row = height = width = earlier = calculated = 0
    for _, element in iterparse(xml):
        if element.tag == f"{_TABLE}table":
            overrides[element.get(f"{_TABLE}name")], found = found | ({} if calculated else zeros), {}
            zeros, calculated = {}, 0
            earlier, row, height, width = earlier + height * width, 0, 0, 0
        elif element.tag == f"{_TABLE}table-row":
            column, repeats = 0, int(element.get(f"{_TABLE}number-rows-repeated", 1))
            for cell in element:
                formula, end = (
                    cell.get(f"{_TABLE}formula"),
                    column + int(cell.get(f"{_TABLE}number-columns-repeated", 1)),
                )
                if formula or len(cell) or cell.get(_VALUE_TYPE):
                    height, width = row + repeats, max(width, end)
                _check_size(name, height, earlier + height * width)
                text: str | None = None
                if cell.get(_CALC_VALUE_TYPE) == "error":
                    text = "".join(cell.itertext())
                elif formula and not len(cell) and not cell.get(_VALUE_TYPE):
                    text = Uncalculated("=" + formula.partition("=")[2])
                elif cell.get(_VALUE_TYPE) == "percentage":
                    text = shown(float(cell.get(_VALUE)), "%")
                if text is not None:
                    found |= dict.fromkeys(product(range(row, row + repeats), range(column, end)), text)
                if formula and cell.get(_VALUE) in ("0", "0.0"):
                    zeros[row, column] = Uncalculated("=" + formula.partition("=")[2])
                elif formula:
                    calculated += 1
                column = end
            row += repeats
            element.clear()
    return overrides


def _check_size(name: str, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_LOADED_CELLS:
        raise InputError(
            f"{name} has more than the limit of {MAX_ROWS:,} rows or {MAX_LOADED_CELLS:,} cells. Save the sheet as CSV."
        )
