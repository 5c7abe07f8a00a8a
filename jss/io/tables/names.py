"""Column names and group labels as people write them: in any case, with stray spaces, and with units."""

import functools
import re
import unicodedata
from collections.abc import Sequence

from jss.io.units.spellings import PERCENT, Unit, known_unit
from jss.io.units.titles import split_title

_WITH_BRACKETS = re.compile(r"(.*\S) ?[(\[]([^()\[\]]*)[)\]]")
_OTHER_SPREADS = {
    "a coefficient of variation (sd / mean)": r"cv|cov|c o? ?v|rsd|coef\w* (of |de )?varia\w+|variationskoeffizient",
    "a standard error (sd / √n)": r"se|sem|s e( m)?|(std|standard) ?err(or)?|standardfehler|erreur type|error estándar",
    "a variance (sd²)": r"var|varian(ce|z|za)|дисперсия|方差",
}


@functools.lru_cache(4096)  # titles are compared many times
def tidy(text: str) -> str:
    """The text with one form for each character, no invisible marks and single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "").split())


@functools.lru_cache(4096)
def key(text: str) -> str:
    """What is left of a name when case, spacing and a leading comment mark are ignored."""
    return tidy(text).casefold().removeprefix("#").strip()


def as_written(label: str) -> str:
    """A label to show: with single spaces and no invisible marks, but with its own characters, such as µ."""
    return " ".join(label.replace("\ufeff", "").replace("\u200b", "").split())


def label_key(label: str) -> str:
    """Spreadsheets write the label 30 as 30.0 or 30,00."""
    if label.isascii() and label.isalnum():  # as most are, and this is ten times quicker
        return label.lower()
    return re.sub(r"^([+-]?[0-9]+)[.,]0{1,2}$", r"\1", key(label))


def words_of(title: str) -> str:
    """A title in lower case with spaces between its words, which `_` or a capital may have marked."""
    return key(re.sub(r"(?<=[a-z])(?=[A-Z])|[_.-]", " ", title))


def matching_columns(name: str, titles: Sequence[str]) -> list[int]:
    """The positions of the titles that match `name` most closely: exactly, else by key, else without their unit.

    The last resort is to ignore the spaces, underscores and hyphens between words.
    """
    for form in (tidy, key, _key_without_brackets, key_without_unit, _key_without_setting):
        wanted = tidy(name) if form is tidy else key(name)
        if found := [index for index, title in enumerate(titles) if title and form(title) == wanted]:
            return found
    letters = _letters(name)  # `load_kN` for `Load kN`
    return [index for index, title in enumerate(titles) if _letters(title) == letters] if len(letters) > 3 else []


def _letters(name: str) -> str:
    return re.sub(r"(?<![0-9])[ _-]+|[ _]+(?![0-9])", "", key(name))


def _key_without_brackets(title: str) -> str:
    titled = _WITH_BRACKETS.fullmatch(key(title))
    return titled[1] if titled else key(title)


def key_without_unit(title: str) -> str:
    name, unit = split_title(title)
    return key(name if unit and unit.known and (not unit.doubtful or unit.text in ("h", "s", "m")) else title)


def _key_without_setting(title: str) -> str:
    """`Strength 10 mm` is found as `strength 10` too, and `strength_2_ksi` as `strength_2`."""
    name, _, last = re.sub(r"[ _]([^ _]+)$", "\0\\1", key(title)).partition("\0")
    return name if known_unit(last) else key(title)


def other_than_sd(title: str, unit_of_means: Unit | None) -> str | None:
    """What measure of spread a title names, if not the standard deviation."""
    unit = split_title(title)[1]
    relative = unit == PERCENT and unit_of_means != PERCENT
    found = (kind for kind, pattern in _OTHER_SPREADS.items() if re.search(rf"\b({pattern})\b", words_of(title)))
    return next(iter(_OTHER_SPREADS)) if relative else next(found, None)


def shorten(text: str) -> str:
    """A user's text quoted for a message, with control characters spelled out."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(texts: Sequence[str], most: int = 12) -> str:
    """The first few of a user's names, quoted."""
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(shorten, texts[:most])) + more
