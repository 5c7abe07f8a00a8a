"""Find the unit among the words of a column's title, and tell it from a condition of the test.

A unit that follows a number belongs to that number: `Life at 100 MPa` states no unit for the lives. The exception is a
power of ten that is marked or placed as a factor, as in `psi x 1000` and `(10³ cycles)`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from jss.io.units.spellings import FACTOR_WORD, POWER_OF_TEN, Unit, known_unit, narrow, size_of, stated_unit
from jss.io.units.vocabulary import NOUNS, UNCLEAR, WORDS

_LONGEST_TITLE = 200
_MOST_TOKENS = 7  # in one unit, as in "pounds force per square inch"
_CJK = "\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7af"
_LETTER = rf"[^\W\d_{_CJK}²³¹⁰-⁻½]"
_TOKEN = re.compile(
    rf"(?P<number>[0-9]+(?:[.,][0-9]+)*(?:[eE][+-]?[0-9]+)?(?:\^-?[0-9]+|[⁺⁻]?[²³¹⁰⁴-⁹]+)?)|[⁻²³¹⁰⁴-⁹½]+|[{_CJK}]+"
    rf"|[%‰℃℉\u3380-\u33df]|[°˚]{_LETTER}*|{_LETTER}+"
)
# Where a capital starts a word, as in StrengthMPa. `loadkN` and `peakN` cannot be told apart, so they stay whole.
_CAPITAL = re.compile(
    r"(?<=[A-Za-z][a-z]{2})(?=[A-Z][A-Za-z])(?!(?<=[km])(?:N|Pa|Hz))|(?<=Pa)(?=[A-Z][a-z])"
    r"|(?<=[a-z]{2}[b-jln-z])(?=N$)"
)
_BRACKETS = re.compile(r"(?<![√^])(?<!sqrt)[(\[{]((?:[^()\[\]{}]|(?:(?<=[√^])|(?<=sqrt))[({][^(){}]*[)}])*)[)\]}]")
_AT = (
    r"(?:@|(?<![^\W_])(?i:at|after|for|over|under|aged|with|to|bei|nach|für|à|après|pour|sous|a|tras|después de|após"
    r"|dopo|na|bij|vid|efter|przy|po|при|после|через|за|на)(?![^\W\d_]))"
)
_AFTER_AT = re.compile(rf"(?:{_AT}|[=<>≤≥~±])[ _]*$")
_NEAR_AT = re.compile(rf"{_AT}[ _]+(?:[^\W\d_]+[ _-]+){{0,2}}$")
# The number may have a multiplier, but is not the end of a name such as Rp0.2 or F1.
_AFTER_NUMBER = re.compile(
    rf"(?:(?<!{_LETTER})(?<![0-9.,])|(?<=at)|(?<=[0-9]x))[0-9](?:[0-9.,eE^⁺⁻-]*[0-9²³¹⁰⁴-⁹]+)?"
    rf"(?:[ _]?(?:[kM]|{FACTOR_WORD})\.?)?[ _-]?$|[0-9½¼¾]$"
)
_AFTER_OF = re.compile(r"(?i)(?<![^\W_])(?:per|pro|par|por|je|each|every|the|(?<!number.)(?<!no\..)(?<!no.)of)[ _]+$")
_FACTOR = re.compile(
    rf"(?<![0-9])(?<![0-9] )(?:(?<!{_LETTER})[xх]|X(?= |1000|10\W)|[×*·])[ _]?(?P<marked>{POWER_OF_TEN})"
    rf"|(?<![^\W_])(?P<word>{FACTOR_WORD}|k(?= [a-zA-Z]{{2}})|K(?= (?:lbs?|psi|cycles))"
    rf"|M(?= cycles)|[kKMG](?= (?:N|Pa)\b))(?!{_LETTER})\.?"
    rf"|(?<![^\W_])(?<![.,^-])(?P<bare>{POWER_OF_TEN})(?P<plural>'?s(?= of|\)|\]))?"
)
_QUALIFIER = r"m[aá]x(?:i|imum|imal)?|m[ií]n(?:i|imum|imal)?|peak|mean|avg|average|rms|abs|макс|мин"
_REMARKS = re.compile(
    rf"\b({_QUALIFIER}|lot|batch|set|group|run|test|tests|tested|rig|sample|measured|observed|nominal|actual|applied"
    r"|design|service|field|lab|raw|new|old|dry|wet|hot|cold|aged|ultimate|uts|yield|tensile|axial|static|dynamic|low"
    r"|high|lower|upper|strength|stress|load|[xy])\b|^\W*$|^[0-9]+$|="
)
_LOGARITHM = re.compile(r"(?i)(?<![^\W_])(?:log|ln|lg)(?:10|₁₀|2|e)?(?![^\W_])")


class Title(NamedTuple):
    name: str  # without the unit
    unit: Unit | None
    passed_over: tuple[Unit, ...] = ()  # words that were not taken for the unit, though they could be


@dataclass(frozen=True)
class _Mention:
    """A run of words that spells a unit."""

    title: str
    start: int
    end: int
    unit: Unit
    bracket: tuple[int, int] | None

    @property
    def before(self) -> str:
        return self.title[self.bracket[0] + 1 if self.bracket else 0 : self.start]

    @property
    def after(self) -> str:
        return self.title[self.end : self.bracket[1] - 1] if self.bracket else _BRACKETS.sub("", self.title[self.end :])

    @property
    def is_period(self) -> bool:
        """A word for a time or for cycles, which titles use in many senses."""
        word = WORDS.get(self.unit.text.casefold())
        return word is not None and word.kind in ("time", "turns")

    @property
    def follows_number(self) -> bool:
        return bool(_AFTER_NUMBER.search(self.before))

    @property
    def is_condition(self) -> bool:
        """As in "at 30 kV", "after one year", "day 28" and "per hour"."""
        if self.follows_number:
            glued = self.before[-1].isdigit()
            return glued or self.is_period or bool(_AFTER_AT.search(_AFTER_NUMBER.sub("", self.before)))
        numbered = self.unit.doubtful and self.unit.text != "min" and re.match(r"[ _]?[0-9]", self.after)
        spelt_out = _NEAR_AT.search(self.before) and not re.search(
            r"(?i)(?:fail\w*|break|rupture|in|en)\W*_*$", self.before
        )
        return bool(_AFTER_OF.search(self.before) or (self.is_period and (numbered or spelt_out)))

    @property
    def is_last(self) -> bool:
        """Whether only qualifiers, numbers or conditions follow."""
        rest = re.split(rf"{_AT}|[0-9]", self.after)[0]
        return not re.sub(rf"(?i){_QUALIFIER}|[\W_]", "", rest)

    @property
    def is_plain_word(self) -> bool:
        return self.unit.doubtful or bool(NOUNS.fullmatch(self.unit.text))


class _Factor(NamedTuple):
    start: int
    end: int
    size: float
    bare: bool  # a number with nothing to show that it multiplies
    raised: bool = False  # written with an exponent


def split_title(title: str) -> tuple[str, Unit | None]:
    """A title's name and its unit: `Load (kN)`, `load_kN_max`, `Load / kN` and `Load in kN at 20 °C` are all in kN."""
    return read_title(title)[:2]


@lru_cache(maxsize=4096)
def read_title(title: str) -> Title:
    title = narrow(title)
    if len(title) > _LONGEST_TITLE:
        return Title(title, None)
    factors = list(_factors(title))
    marked = [factor for factor in factors if not factor.bare]
    mentions = [each for each in _mentions(_blanked(title, marked)) if not each.is_condition]
    ranked = [(rank, each) for each in mentions if (rank := _rank(each))]
    if not ranked:
        # With no other unit in the title, `(1000 psi)` is one.
        ranked = [(1, each) for each in _mentions(_blanked(title, factors)) if _bare_factor(each, factors)]
        marked += [factor for _, each in ranked for factor in _bare_factor(each, factors)]
    if not ranked:
        return _without_known_unit(title, marked)._replace(passed_over=tuple(_passed_over(title)))

    best = max(rank for rank, _ in ranked)
    # A symbol outside the brackets is as good as one inside: `Stress, MPa (ksi)` could be in either.
    rivals = [each for rank, each in ranked if rank == best or rank >= 3]
    rivals = [each for each in rivals if not re.search(_AT, title[rivals[0].end : each.start])]
    chosen = rivals[-1]
    name = _name(title, [chosen.bracket or (chosen.start, chosen.end), *(factor[:2] for factor in marked)])
    if len({each.unit for each in rivals}) > 1 and best > 1:
        return Title(name, stated_unit(" or ".join(each.unit.text for each in rivals)))
    unit = _in_context(chosen, marked, factors)
    return Title(title if unit.incidental and not marked else name, unit)


def _factors(title: str) -> Iterator[_Factor]:
    for match in _FACTOR.finditer(title):
        before = title[: match.start()]
        if _AFTER_AT.search(before) or (not match["marked"] and _AFTER_NUMBER.search(before)):
            continue
        text = match["marked"] or match["word"] or match["bare"]
        size, alone = {"M": 1e6, "G": 1e9}.get(text) or size_of(text), re.match(r" ?[)\]]", title[match.end() :])
        is_power = not re.fullmatch("[0-9 ,.']+", text)
        if not match["bare"] or match["plural"] or (is_power and alone):
            yield _Factor(*match.span(), size, False)
        elif size >= 1000 or size < 1 or is_power:
            yield _Factor(*match.span(), size, True, is_power)


def _passed_over(title: str) -> Iterator[Unit]:
    """What could be the unit after all, as in `stress_2_ksi`, `Load N rig 2` and, with its factor, `Life (100 h)`."""
    for mention in _mentions(title):
        number = re.search(rf"(?<![\w.,])({POWER_OF_TEN}) $", mention.before.replace("_", " "))
        if number and not _AFTER_AT.search(mention.before[: number.start()]):
            yield replace(
                mention.unit, text=f"{number[1]} {mention.unit.text}", multiple=size_of(number[1]), doubtful=False
            )
        elif not mention.is_condition:
            yield mention.unit


def _blanked(title: str, factors: list[_Factor]) -> str:
    """The title without its factors, and with every other word in its place."""
    for start, end, *_ in factors:
        end += len(re.match(r"(?: of| de)?", title[end:])[0])  # type: ignore[index]
        title = title[:start] + " " * (end - start) + title[end:]
    return title


def _bare_factor(mention: _Mention, factors: list[_Factor]) -> list[_Factor]:
    """The number before a unit, if it stands where a unit would: in brackets, or after a slash, a comma or "in".

    A number such as 10³ may stand anywhere.
    """
    return [
        factor
        for factor in factors
        if factor.bare and factor.end <= mention.start and not mention.title[factor.end : mention.start].strip(" _/")
        if mention.bracket or factor.raised or re.search(r"(?:[/,]|[ _](?:in|en))[ _]?$", mention.title[: factor.start])
    ]


def _mentions(title: str) -> Iterator[_Mention]:
    """The longest run of words that spells a unit, from each word on."""
    brackets = [match.span() for match in _BRACKETS.finditer(title)]
    tokens = []
    for match in _TOKEN.finditer(title):
        cuts = [] if known_unit(match[0]) else [cut.start() for cut in _CAPITAL.finditer(match[0])]
        edges = [match.start(), *(match.start() + cut for cut in cuts), match.end()]
        tokens += [(start, end, bool(match["number"])) for start, end in pairwise(edges)]
    reached = 0
    for at, (start, _, is_number) in enumerate(tokens):
        if start < reached or (is_number and not title.startswith("1/", start)):
            continue
        bracket = next((span for span in brackets if span[0] < start < span[1]), None)
        for _, end, _ in reversed(tokens[at : at + _MOST_TOKENS]):
            end += title.count("(", start, end) > title.count(")", start, end) and title[end : end + 1] == ")"
            if unit := _spelt(title[start:end]):
                if bracket and title[bracket[0] + 1 : start].strip() == "/":  # as in (/min)
                    unit = known_unit("/" + unit.text) or unit
                yield _Mention(title, start, end, unit, bracket)
                reached = end
                break


def _spelt(text: str) -> Unit | None:
    if text == "n":
        return Unit("n", "N", doubtful=True)
    if re.match(r"(?i)(?:in|en)[ _]", text) and not re.fullmatch(r"(?i)in (lb|oz|kip)[sf]?", text):
        return known_unit(text) if re.fullmatch(r"in_(lb|oz)f", text) else None
    unit = known_unit(text) or (stated_unit(text) if UNCLEAR.fullmatch(text) else None)
    return unit if unit is None or unit.multiple == 1 else None


def _rank(mention: _Mention) -> int:
    """How likely the words are to be the unit: 4 in brackets, 3 as a symbol, 2 as a word, 1 if
    doubtful, and 0 if not.
    """
    unit, first = mention.unit, not mention.before.strip(" _")
    goes_on = {"min": r"[^\W_]", "in": rf"(?i)^(?!\W*_*(?:{_QUALIFIER})\W*$).*[^\W_]"}.get(unit.text.casefold())
    if mention.follows_number or (goes_on and re.search(goes_on, mention.after)):
        return 0
    if mention.bracket:
        alone = first and not mention.after.strip(" .")
        apart = re.search(r"(?:^|[,;]|\bin|\ben) *$", mention.before) and re.match(r" *(?:[,;]|$)", mention.after)
        if unit.text.casefold() in ("min", "a", "c", "f", "n") and unit.text != "N":
            return int(alone or bool(apart))
        qualified = (mention.is_last or re.match(" ?[x×*]", mention.after)) and not re.sub(
            rf"(?i){_QUALIFIER}|[\W_]", "", mention.before
        )
        return 4 if not mention.is_plain_word or alone or apart or qualified or unit.text == "%" else 0
    if mention.is_plain_word:
        if unit.text in ("%", "‰") or (mention.is_last and not first):
            return 1 if unit.doubtful else 2
        return 0
    return 2 if mention.is_period else 3


def _in_context(mention: _Mention, marked: list[_Factor], factors: list[_Factor]) -> Unit:
    """The unit with its factor. It is unknown if the words around it change it in some other way."""
    title, unit = mention.title, mention.unit
    over = re.match(
        r"(?: ?/ ?|[ _]per[ _])[^\W_]+(?: ?[^\W\d_]+)?|[ _]?(?:÷|[x×*] ?(?=[0-9])) ?[0-9.,]+", mention.after
    )
    under = re.search(r"[^\W_]+/$" if mention.bracket else r"(?<=[ _])[^\W_]{1,4}/$", mention.before)
    under = under if under and not _REMARKS.search(under[0].casefold()) else None
    logarithm = _LOGARITHM.search(title)
    stray = [each for each in factors if each.bare and each not in marked and each.start >= mention.end]
    stray = [each for each in stray if not re.match(r"[ _-]?[^\W_]|[ _]?[°%]", title[each.end :])]
    if over or under or logarithm or len(marked) > 1 or stray:
        words = [logarithm and logarithm[0] + " ", under and under[0], unit.text, over and over[0]]
        words += [f" x {each.size:g}" for each in marked + stray * (not over)]
        text = "".join(filter(None, words))
        return Unit(text, text.casefold(), known=False)
    ends_title = not mention.after.strip(" _.") and bool(mention.before.strip(" _"))
    spelt_out = len(unit.text) > 4 and unit.text.isalpha()
    unit = replace(
        unit,
        doubtful=unit.doubtful and (not mention.bracket or _rank(mention) == 1),
        incidental=not mention.bracket and not ends_title and (mention.is_plain_word or mention.is_period or spelt_out),
    )
    for factor in marked:
        # In older tables `Load × 10⁻³ (N)` says that the loads were multiplied, and so are in kN.
        backwards = mention.bracket and factor.end <= mention.bracket[0] and factor.size < 1
        text = f"{factor.size:g} {unit.text}"
        meaning = unit.meaning if unit.known else text.casefold()
        return replace(
            unit, text=text, meaning=meaning, multiple=factor.size, known=unit.known and not backwards,
            doubtful=False, incidental=factor.bare,
        )  # fmt: skip
    return unit


def _without_known_unit(title: str, marked: list[_Factor]) -> Title:
    """Read a title with no known unit. Its last brackets may hold an unknown unit, or it may have only a factor."""
    rest = _blanked(title, marked)
    places = [(match.span(), match[1].strip()) for match in _BRACKETS.finditer(rest)][-1:]
    if not places and (match := re.fullmatch(r".+( / (\S{1,20}))", rest)):
        places = [(match.span(1), match[2])]
    name, size = _name(title, [factor[:2] for factor in marked]), marked[0].size if marked else 1.0
    for span, text in places:
        if (text in ("-", "1") and title[span[0]] == "[") or text == "-":
            return Title(_name(title, [span]), Unit(text, "dimensionless", multiple=size, incidental=True))
        text = re.sub(rf"(?i)^(?:{_QUALIFIER})\.?[ ,]+|[ ,]+(?:{_QUALIFIER})\.?$", "", text)
        is_setting = re.search(rf"(?<![^\W_])[0-9]|^{_AT}", text) or any(m.is_condition for m in _mentions(text))
        if len(text) <= 20 and not is_setting and not _REMARKS.search(text.casefold()):
            return Title(_name(title, [span]), stated_unit(text if size == 1 else f"{size:g} x {text}"))
    return Title(name, Unit(f"x {size:g}", "", multiple=size) if marked else None)


def _name(title: str, spans: list[tuple[int, int]]) -> str:
    """What is left of a title without these parts and the marks that lead to them."""
    kept = "".join("\0" if any(start <= at < end for start, end in spans) else each for at, each in enumerate(title))
    kept = re.sub(r"(?:[ _](?i:in|en)(?=[ _]))?[ _.,:;/-]*(?:[(\[][ \0]*\0[ \0]*[)\]]|\0+)\.?", "", kept)
    return kept.strip(" _") or title
