"""Column names and group labels as people write them: in any case, with stray spaces, and with units."""

import re
import unicodedata
from collections.abc import Collection, Sequence

_WITH_UNIT = re.compile(r"(.*\S) ?[(\[]([^()\[\]]*)[)\]]")
_SIMPLE_UNIT = r"""(?: [nμumcdkMG]? (?: Pa | N | Nm | g | gf | m | s | V | A | J | W | Hz ) | °? [CFK] | % | -
    | (?i: [kmg]pa | kn | psi | ksi | m?bar | lb[fs]? | kips? | in | ft | t | h | hrs? | min | sec | rpm
         | (?: second | minute | hour | day | year | cycle | mile | unit ) s? ) ) (?: \^? [23] )?"""
_UNIT = re.compile(rf"{_SIMPLE_UNIT} (?: [/·*.\ ] {_SIMPLE_UNIT} ){{0,3}}", re.VERBOSE)


def tidy(text: str) -> str:
    """The text with one form for each character, no invisible marks and single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "").split())


def key(text: str) -> str:
    """What is left of a name when case, spacing and a leading comment mark are ignored."""
    return tidy(text).casefold().removeprefix("#").strip()


def matching_columns(name: str, titles: Sequence[str]) -> list[int]:
    """The positions of the titles that match `name` most closely: exactly, else by key, else without their unit."""
    for form in (tidy, key, _key_without_unit):
        wanted = key(name) if form is _key_without_unit else form(name)
        if found := [index for index, title in enumerate(titles) if title and form(title) == wanted]:
            return found
    return []


def unit_of(text: str) -> str | None:
    """The unit that a cell such as `MPa` or `[kN]` or a title such as `Load (kN)` states, if it is a known one."""
    text = tidy(text)
    titled = _WITH_UNIT.fullmatch(text)
    unit = titled[2].strip() if titled else text.strip("()[] ")
    return unit if _UNIT.fullmatch(unit) else None


def are_units(cells: Collection[str]) -> bool:
    """Whether cells hold units and nothing else. Bare dashes alone are more likely missing values."""
    units = all(_UNIT.fullmatch(tidy(cell).strip("()[] ")) for cell in cells)
    return units and any(cell.strip() != "-" for cell in cells)


def _key_without_unit(title: str) -> str:
    titled = _WITH_UNIT.fullmatch(key(title))
    return titled[1] if titled else key(title)


def shorten(text: str) -> str:
    """A user's text quoted for a message, with control characters spelled out."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(texts: Sequence[str], most: int = 12) -> str:
    """The first few of a user's names, quoted."""
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(shorten, texts[:most])) + more
