"""Recognise a text that is a unit and nothing else. This needs no Pint, so it costs nothing."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from jss.io.units.vocabulary import ALSO_WORDS, FACTORS, PREFIXES, SYMBOLS, UNCLEAR, WORDS, Word


@dataclass(frozen=True)
class Unit:
    text: str = field(compare=False)  # as written
    meaning: str  # in Pint's words if the unit is known, else its text in lower case. A factor alone has none.
    known: bool = True
    multiple: float = 1.0  # as in "1000 cycles"
    doubtful: bool = field(default=False, compare=False)  # `load_min` may be minutes, and `strength_C` lot C
    # An incidental unit may be a test condition, as in `Strength (1000 h)` for specimens aged that long. It is used
    # only if the other role has a unit of the same dimension.
    incidental: bool = field(default=False, compare=False)
    otherwise: str = field(default="", compare=False)  # a rarer meaning, as of `nm` beside a torque

    @property
    def sure(self) -> bool:
        return self.known and not self.doubtful and not self.incidental


PERCENT = Unit("%", "percent")


class _Term(NamedTuple):
    spelling: str
    word: Word
    power: float
    joint: str  # what stands before it: "/", "*", a looser mark, or nothing


# East Asian keyboards type wide forms. NFKC would narrow them too, but it turns 10³ into 103.
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_NARROW |= str.maketrans("【】〔〕〈〉《》−–、’", "[][][][]--,'", "\u200b")  # type: ignore[arg-type]
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
POWER_OF_TEN = (
    rf"(?:10 ?(?:\^|\*\*) ?(?:[+-]?[0-9]{{1,2}}|[({{][+-]?[0-9]{{1,2}}[)}}])|10[⁺⁻]?[{_RAISED}]{{1,2}}"
    r"|1(?:\.0)?[eE][+-]?[0-9]{1,2}|10-[1-9]|1(?:[ ,.']000)+|10+|0[.,]0*1)(?![0-9]|[.,][0-9])"
)
FACTOR_WORD = rf"(?i:{'|'.join(sorted(FACTORS, key=len, reverse=True))})"
_FACTOR_FIRST = re.compile(
    rf"(?:[x×*] ?)?({POWER_OF_TEN}|{FACTOR_WORD}(?![a-zа-я])|k(?= ))(?:'?s of|\.| of| de)?[ _·*]*(.+)"
)
_FACTOR_LAST = re.compile(rf"(.+?)[ _]?[x×*·] ?({POWER_OF_TEN})")
_TERM = re.compile(r"([/*._ -]?)([^0-9^/*._ ()-]+)(?:(\^)?(-?(?:[01]\.5|[1-4])))?")
_PRODUCTS = {("force", "length"), ("length", "force"), ("mass", "length"), ("length", "mass"), ("supply", "time")}
_OTHERWISE = {"nm": "N*m", "g": "gravity", "mils": "mrad"}
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(?i)(°|\bdeg|\bgrad)(?:rees?)?[ _.]?(?=[CF]$|celsius$|fahrenheit$)(.)\w*", r"°\2"),
        (r"(?i)(pound|kilogram|kg|lb)s?[ _-]?(?:force|f)\b", lambda m: "lbf" if m[1][0] in "pPlL" else "kgf"),
        (r"(?i)[ _](?:per|pro|par|por)[ _]| ?/ ?", "/"),
        (r"(?i)\bsq(?:uare)?(?!rt)[ ._]*([^\W\d]+)", r"\1^2"),
        (r"(?i)\b(mm|in) Hg$", r"\1Hg"),
        (r"\*\*", "^"),
        (r" ?[·⋅∙•×*] ?", "*"),
        (r"\. ", "."),
        (r"\^?[({]?(-?[13])[/⁄]2[)}]?$", lambda m: f"^{int(m[1]) / 2}"),
        (r"\^[({](-?[0-9.]+)[)}]", r"^\1"),
        (r"[* _-]?(?:√|sqrt|root)[ _]?\(?([^\W\d]+)\)?", r"*\1^0.5"),
        (r"^1/", "/"),
    )
]


def narrow(text: str) -> str:
    """The text with ordinary brackets, signs and single spaces."""
    return " ".join(text.translate(_NARROW).split())


def _plain(text: str) -> str:
    text = re.sub(f"(?<![\\^{_RAISED}⁺⁻·˙])(?=[{_RAISED}⁺⁻½])", "^", text).replace("º", "°").replace("˚", "°")
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def size_of(factor: str) -> float:
    """The numerical value of a power of ten, or of a word such as "thousands"."""
    text = _plain(factor).casefold()
    if text in FACTORS or text == "k":
        return FACTORS.get(text, 1e3)
    if power := re.fullmatch(r"10(?: ?(?:\^|\*\*) ?[({]?|(?=-))([+-]?[0-9]+)[)}]?", text):
        return float(f"1e{power[1]}")
    return float(text.replace(",", ".") if text[0] == "0" or "e" in text else re.sub("[^0-9]", "", text))


def _unwrapped(text: str) -> str:
    text = narrow(text)
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]", "{}") else text


@lru_cache(maxsize=4096)
def known_unit(text: str) -> Unit | None:
    """The unit that all of `text` spells, such as `MPa`, `[N/mm²]`, `MNm-2` or `1000 cycles`."""
    written = _unwrapped(text)
    if not 0 < len(written) <= 40:
        return None
    rest, multiple = re.sub("^(?i:in|en) ", "", written).rstrip("."), 1.0
    inch_pounds = rest != written.rstrip(".") and re.fullmatch(r"(?i)(lb|oz|kip)[sf]?", rest)
    if scaled := _FACTOR_FIRST.fullmatch(rest):
        rest, multiple = scaled[2], size_of(scaled[1])
    elif scaled := _FACTOR_LAST.fullmatch(rest):
        rest, multiple = scaled[1], size_of(scaled[2])
    if not (terms := _terms(rest)):
        return None
    meaning = "*".join(t.word.name if t.power == 1 else f"({t.word.name})**{t.power:g}" for t in terms)
    first = terms[0]
    is_word = (len(first.spelling) == 1 and first.spelling.isascii() and first.spelling not in "N%") or (
        bool(ALSO_WORDS.fullmatch(first.spelling)) and first.spelling not in ("Pa", "daN", "cN", "kA")
    )
    if len(terms) == 1 and first.power == 1 and first.spelling in ("r", "U"):  # revolutions only in r/min and U/min
        return None
    return Unit(
        written,
        meaning,
        multiple=multiple,
        doubtful=is_word and len(terms) == 1 and first.power == 1 and multiple == 1,
        otherwise=f"inch*{meaning}" if inch_pounds else _OTHERWISE.get(rest, ""),
    )


def _word(spelling: str) -> Word | None:
    if UNCLEAR.fullmatch(spelling) and spelling not in SYMBOLS:
        return None
    folded = spelling.casefold()
    if word := SYMBOLS.get(spelling) or WORDS.get(folded):
        return word
    for prefix, name in PREFIXES.items():
        if folded.startswith(prefix) and len(rest := folded[len(prefix) :]) > 2 and (word := WORDS.get(rest)):
            return Word(name + word.name, word.kind) if word.name.isidentifier() else None
    return None


def _terms(text: str) -> list[_Term]:
    """The units that are multiplied together, or none if the text is anything else."""
    text = _plain(text)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)  # type: ignore[call-overload]
    matches = list(_TERM.finditer(text))
    if "".join(match[0] for match in matches) != text:
        return []
    terms: list[_Term] = []
    for joint, spelling, caret, exponent in (match.groups("") for match in matches):
        power = float(exponent or 1) * (-1 if joint == "/" else 1)
        if not (words := _run_together(spelling, power, alone=len(matches) == 1)):
            return []
        *before, last = words
        # In `MPa2` and `kN-1` the digit is a column's number, and not an exponent.
        if exponent and not caret and last[1].kind not in ("length", "time"):
            return []
        if before:
            terms.append(_Term(*before[0], -1 if joint == "/" else 1, joint))
        terms.append(_Term(*last, power, "" if before else joint))
    if terms and (terms[0].joint not in ("", "/") or (terms[0].joint and terms[0].word.kind != "time")):
        return []
    return _joined(terms)


def _run_together(spelling: str, power: float, alone: bool) -> list[tuple[str, Word]]:
    """One unit, or two with nothing between them, as in `Ncm`, `ftlb` and `kNm-2`."""
    speed = spelling == "ms" and power < 0 and alone
    if (word := _word(spelling)) and not speed and not (spelling == "nm" and power != 1):
        return [(spelling, word)]
    for at in range(len(spelling) - 1, 0, -1):
        head, tail = spelling[:at], spelling[at:]
        if (len(spelling) <= 3 and head in ("n", "N")) or spelling.isupper() or head == "n":  # NM, KNM and ncm
            head, tail = head.upper(), tail.lower()
        if not ((first := _word(head)) and (second := _word(tail))) or len(tail) > 3:
            continue
        kinds = first.kind, second.kind
        is_torque = kinds in _PRODUCTS and len(head) + len(tail) > 2 - (head in ("N", "Н", "W", "A"))
        if (is_torque and head not in ("m", "t", "g") and tail not in ("t", "g", "d", "s", "mi")) or (
            power != 1 and second.kind in ("length", "time")
        ):
            return [(head, first), (tail, second)]
    return []


def _joined(terms: list[_Term]) -> list[_Term]:
    """Decide whether each space or underscore means a product or a quotient. Returns [] if neither, as in `kN min`."""
    for at, (before, term) in enumerate(pairwise(terms), 1):
        kinds = before.word.kind, term.word.kind
        if term.joint in ("/", "*") or term.power < 0 or term.power % 1:
            continue
        if (kinds == ("force", "length") and term.power == 2) or (kinds == ("mass", "length") and term.power > 1):
            terms[at] = term._replace(power=-term.power)  # a stress written without its slash, as in N_mm2
        elif kinds in _PRODUCTS and (term.spelling != "min" and before.power == 1):
            continue
        elif term.joint in ("_", ".") and _is_rate(before, term):
            terms[at] = term._replace(power=-term.power)
        else:
            return []
    return terms


def _is_rate(first: _Term, second: _Term) -> bool:
    """Whether two joined units form a quotient, as km_h, rad_s, kV_mm and kJ_m2 do. The `min` of mm_min may be a
    minimum.
    """
    if second.word.kind == "time":
        return (first.word.kind == "turns" and first.word.name != "load_cycle") or (
            first.word.kind == "length" and second.spelling in ("s", "h")
        )
    return second.word.kind == "length" and first.word.name.endswith(("V", "J")) and second.spelling != "in"


def stated_unit(text: str) -> Unit | None:
    """The unit, known or not, in a place that is kept for units."""
    if unit := known_unit(text):
        return replace(unit, doubtful=False)
    written = _unwrapped(text)
    return Unit(written, _plain(written).casefold(), known=False) if written.strip("-—") else None


def are_units(cells: Collection[str]) -> bool:
    """Whether cells hold units and nothing else. Bare dashes alone are more likely missing values."""
    texts = [text for cell in cells if (text := narrow(cell)) != "-"]
    return bool(texts) and all(known_unit(text) or re.fullmatch(r"\[[^0-9\]][^\]]*\]|\(-\)", text) for text in texts)
