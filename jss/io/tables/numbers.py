"""Numbers as people write them, with a decimal point or comma, thousands separators, a unit or a sign of censoring."""

import contextlib
import functools
import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jss.errors import unknown
from jss.io.units.spellings import Unit, known_unit

DECIMALS = {"point": ".", "comma": ","}


class Stored(str):
    """A number that a workbook stores as a number, so that no convention applies to its text."""

    __slots__ = ()


class Formatted(str):
    """A stored number, a space, and the unit that the cell's format shows with it, as in `0.9 %`."""

    __slots__ = ()


class Uncalculated(str):
    """A formula whose result the workbook does not hold."""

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
_ANNOTATED = re.compile(
    r"(?P<before>[<>]=?|[≤≥⩽⩾＜＞])? *(?P<numeral>[+-]?[0-9.,' ]*[0-9](?:[eE][+-]?[0-9]+)?)"
    r" *(?P<after>\+)? *(?P<unit>[^0-9+ ][^+]*?)? *(?P<last>\+)?"
)


def with_plain_signs(text: str) -> str:
    """The text with the digits, signs and spaces of ASCII in place of typeset ones, such as the minus sign −."""
    return text.translate(_PLAIN)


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


class Annotated(NamedTuple):
    """A cell such as `>45 kN` in its parts."""

    numeral: str
    side: str  # ">" if the value lies above the number, "<" if below, else ""
    unit: Unit | None


def annotated(cell: str) -> Annotated | None:
    """The parts of a number that comes with a sign of censoring or a unit. None for any other cell."""
    if type(cell) is Formatted:
        numeral, _, shown = cell.partition(" ")
        return Annotated(Stored(numeral), "", known_unit(shown))
    match = _ANNOTATED.fullmatch(cell.translate(_PLAIN).strip()) if len(cell) < 80 else None
    if match is None or not is_number(match["numeral"]):
        return None
    signs = [sign for sign in match.group("before", "after", "last") if sign]
    unit = known_unit(match["unit"]) if match["unit"] else None
    # 45 F and 45 C are more likely codes of censoring than temperatures.
    if len(signs) > 1 or (match["unit"] and (unit is None or unit.text in ("F", "C", "K", "G"))):
        return None
    side = "" if not signs else "<" if signs[0][0] in "<≤⩽＜" else ">"
    return Annotated(match["numeral"], side, unit) if side or unit else None


def holds_number(cell: str) -> bool:
    return is_number(cell) or annotated(cell) is not None


@functools.lru_cache(4096, typed=True)
def last_place(numeral: str, decimal: str) -> float:
    """The place value of a number's last digit, such as 0.01 for 4.25, which shows how it was rounded."""
    digits, _, exponent = numeral.strip().lower().partition("e")
    fraction = digits.partition("." if type(numeral) is Stored else decimal)[2]
    return 10.0 ** max(-300, min(300, int(exponent.translate(_PLAIN) or 0) - len(fraction)))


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
