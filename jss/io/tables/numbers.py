"""Numbers as people write them, with a decimal point or comma and with or without thousands separators."""

import contextlib
import math
import re
from collections.abc import Iterable, Sequence

from jss.errors import unknown

DECIMALS = {"point": ".", "comma": ","}


class Stored(str):
    """A number that a workbook stores as a number, so that no convention applies to its text."""

    __slots__ = ()


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{thousands} '])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    indian = r"|[1-9][0-9]?(?:,[0-9]{2})+(?P<lakh>,)[0-9]{3}" if thousands == "," else ""
    whole = f"(?:[0-9]+|{grouped}{indian})"
    fraction = r"\.[0-9]*" if decimal == "." else ",[0-9]+"  # a comma at the end is a delimiter
    return re.compile(rf"[+-]?(?:{whole}(?:{fraction})?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# Not Unicode normalisation, which would turn 10² into 102.
_PLAIN = str.maketrans("０１２３４５６７８９．，＋－−–’\u00a0\u202f\u2009", "0123456789.,+---'   ")


def decimal_mark(word: str) -> str:
    """The mark for `point`, `comma`, `.` or `,`."""
    mark = DECIMALS.get(word, word)
    if mark not in _PATTERNS:
        raise unknown("decimal mark", word, DECIMALS)
    return mark


def to_number(cell: str, decimal: str) -> float | None:
    """The finite number in a cell under one decimal mark, or None."""
    if type(cell) is Stored:
        text = str(cell)
    else:
        text = cell.strip() if cell.isascii() else cell.translate(_PLAIN).strip()
        match = _PATTERNS[decimal].fullmatch(text)
        if match is None:
            return None
        if match.lastgroup:
            text = text.replace(match[match.lastgroup], "")
        text = text.replace(",", ".")
    number = float(text)
    return number if math.isfinite(number) else None


def to_numbers(cells: Sequence[str], decimal: str) -> list[float | None]:
    """`to_number` for each cell, several times faster when all are plain."""
    text = ";".join(cells)
    if not re.search(f"[^0-9eE;{decimal} +-]", text) and text.count(";") == len(cells) - 1:
        with contextlib.suppress(ValueError):
            return [
                number if math.isfinite(number) else None for number in map(float, text.replace(",", ".").split(";"))
            ]
    return [to_number(cell, decimal) for cell in cells]


def is_number(cell: str) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def has_mark(cell: str) -> bool:
    """Whether a cell's value could depend on the decimal mark."""
    return type(cell) is not Stored and ("." in cell or "," in cell or not cell.isascii())


def proves_mark(cell: str) -> str | None:
    """The decimal mark, if the cell is a number under only one of them."""
    point, comma = to_number(cell, "."), to_number(cell, ",")
    return None if (point is None) == (comma is None) else "." if comma is None else ","


def has_two_readings(cell: str) -> bool:
    point, comma = to_number(cell, "."), to_number(cell, ",")
    return point is not None and comma is not None and point != comma


def spread(cells: Iterable[str], decimal: str) -> float:
    """The ratio of the largest magnitude to the smallest under one decimal mark."""
    sizes = [abs(number) for cell in cells if (number := to_number(cell, decimal))]
    return max(sizes) / min(sizes)
