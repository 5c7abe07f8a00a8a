"""A workbook's value as the text of a cell, with the unit that its number format shows."""

import re
from functools import lru_cache

from jss.io.tables.numbers import Formatted, Stored
from jss.io.units.spellings import known_unit

Overrides = dict[tuple[int, int], str]  # the text of some cells, by row and column from 0


def shown(value: float, number_format: str) -> str:
    """A number with the unit that its format shows, which for a percentage changes the number too."""
    factor, unit = _format_unit(number_format)
    if not unit:
        return as_text(value)
    return Formatted(f"{as_text(value if factor == 1 else float(f'{value * factor:.15g}'))} {unit}")


@lru_cache(maxsize=256)
def _format_unit(number_format: str) -> tuple[int, str]:
    """The factor and the unit that a number format shows.

    A % outside quotes multiplies the value by 100. A comma after the digits displays it in thousands, so a unit after
    that comma is not the stored number's.
    """
    literal = r'"([^"]*)"|\\(.)'
    section = re.sub(r"\[[^\]]*\]|[_*].", "", number_format).split(";")[0]
    code = re.sub(literal, "", section)
    if "%" in code:
        return 100, "%"
    unit = known_unit("".join(map("".join, re.findall(literal, section))))
    return 1, unit.text if unit and unit.sure and not code.rstrip().endswith(",") else ""


def as_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return value if isinstance(value, str) else str(value)
