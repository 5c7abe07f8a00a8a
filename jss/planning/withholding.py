"""Which warnings withhold a verdict. Importing this does not import JAX."""

from collections.abc import Iterable

from jss.errors import JssWarning, unknown
from jss.planning.warning_codes import CODES

WITHHOLDS = {name: code.withholds for name, code in CODES.items()}


def code_of(warning: JssWarning) -> str:
    """The warning's row in the table. A code that a user's own family or method made up counts as "other"."""
    return warning.code if warning.code in WITHHOLDS else "other"


def withholds(warning: JssWarning) -> bool:
    return WITHHOLDS[code_of(warning)] and not warning.tentative


def checked_codes(codes: Iterable[str] | str) -> tuple[str, ...]:
    """The codes that a user accepts, each once. They may be written as they are printed, and listed with commas."""
    texts = codes if isinstance(codes, Iterable) and not isinstance(codes, str) else [codes]
    words = [word.strip(" []").lower().replace("-", "_") for text in texts for word in str(text).split(",")]
    for word in words:
        if word not in WITHHOLDS:
            raise unknown("warning code to accept:", word, sorted(WITHHOLDS))
    return tuple(dict.fromkeys(words))
