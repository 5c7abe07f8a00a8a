"""Recognise a unit as people write it, alone or in a column's title. This needs no Pint, so it costs nothing."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import lru_cache


@dataclass(frozen=True)
class Unit:
    text: str = field(compare=False)  # as written
    meaning: str  # in Pint's words if the unit is known, else its text in lower case
    known: bool = True
    multiple: float = 1.0  # as in "1000 cycles"
    doubtful: bool = field(default=False, compare=False)  # `load_min` may be minutes, and `strength_C` lot C


def _spellings(table: str) -> dict[str, str]:
    return {word: entry.split()[0] for entry in table.split(";") for word in entry.split()[1:]}


# Each entry is Pint's name and then its spellings. Case matters in the first table only.
_SYMBOLS = _spellings(
    """N N Н; mN mN; MN MN МН; uN μN uN; m m м; um μm um мкм; nm nm; g g; mg mg; tonne t т; s s с; ms ms; us μs;
    hour h ч; day d; V V В; mV mV; MV MV; A A; mA mA; uA μA uA; J J Дж; mJ mJ; MJ MJ; W W; mW mW; MW MW;
    kelvin K °K; degC C; degF F; N*m Nm NM; MN*m MNm"""
) | {"mPa": ""}  # nearly always a slip for MPa, so neither reading is safe
_WORDS = _spellings(
    """Pa pa pascal pascals па; hPa hpa; kPa kpa kilopascal kilopascals кпа; MPa mpa megapascal megapascals мпа;
    GPa gpa gigapascal gigapascals гпа; psi psi; ksi ksi kpsi; megapsi msi; psi/144 psf; ksi/144 ksf; bar bar бар;
    mbar mbar; atm atm; torr torr; mmHg mmhg; N newton newtons; cN cn; decanewton dan; kN kn kilonewton kilonewtons кн;
    kgf kgf kp кгс; gf gf; force_metric_ton tf тс; lbf lbf; kip kip kips klbf klb; lb lb lbs pound pounds; kg kg кг;
    tonne tonne tonnes; kN*m knm; N*mm nmm; ft*lbf ftlb ftlbf lbft; inch*lbf inlb inlbf; mm mm мм; cm cm см; km km км;
    m metre metres meter meters; inch in inch inches; ft ft foot feet; mile mi mile miles; mph mph; km/hour kph kmh;
    s sec secs second seconds; minute min mins minute minutes мин; hour hr hrs hour hours stunden horas heures;
    day day days tage; week wk week weeks; month month months; year yr yrs year years; kV kv кв; V volt volts; kA ka;
    kJ kj; kW kw; Hz hz; kHz khz; rpm rpm; degC °c ºc degc celsius °с; degF °f ºf degf fahrenheit; kelvin kelvin;
    percent % percent pct; ppm ppm microstrain με; load_cycle cycle cycles; kiloload_cycle kcycles kilocycles;
    megaload_cycle megacycles; item unit units"""
)
_ALSO_WORDS = {"min", "in", "us", "ms", "pa", "dan", "cn", "mi", "ka", "kp", "tf", "unit", "units", "sec", "second"}
_REMARKS = re.compile(
    r"\b(lot|batch|set|group|run|test|tests|tested|rig|sample|measured|observed|nominal|actual|applied|design|service"
    r"|field|lab|max|maximum|minimum|peak|mean|avg|raw|new|old|dry|wet|hot|cold|aged|ultimate|uts|yield|tensile|axial"
    r"|static|dynamic|low|high|lower|upper|strength|stress|load|[xy])\b|^\W*$|^[0-9]+$"
)
_MULTIPLE = re.compile(r"[x×*]? ?(?:10\^([0-9])|1e\+?([0-9])|1(0{2,9})) ")
_FACTOR = re.compile(r"(/?)([^0-9^/*-]+)\^?(-?[1-4])?(?:\*|(?=/)|$)")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_BEFORE_UNIT = re.compile(r"(?:[ _](?:in|en)[ _]| ?[/,:;] ?|[ _.-]+)|(?<=[a-z])(?=[MGK]Pa$|KN$|Ksi$|Psi$)")
# East Asian keyboards type wide forms. NFKC would narrow them too, but it turns 10³ into 103.
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | str.maketrans(
    "【】〔〕〈〉《》", "[][][][]", "\u200b"
)


def _plain(text: str) -> str:
    text = re.sub("(?<=10)(?=[²³⁴⁵⁶⁷⁸⁹])", "^", text).replace("º", "°")
    return " ".join(unicodedata.normalize("NFKC", text).replace("−", "-").split())


@lru_cache(maxsize=4096)
def known_unit(text: str) -> Unit | None:
    """The unit that all of `text` spells, such as `MPa`, `[N/mm²]` or `1000 cycles`."""
    written = text.translate(_NARROW).strip().strip("()[]{} ")
    if not 0 < len(written) <= 30:
        return None
    rest, multiple = _plain(written).removeprefix("in ").rstrip("."), 1.0
    if scaled := _MULTIPLE.match(rest):
        rest, multiple = rest[scaled.end() :], 10.0 ** int(scaled[1] or scaled[2] or len(scaled[3]))
    rest = re.sub(r"(?i)(°|\bdeg)(?:rees?)?[ _.]?(?=[CF]$)", r"\1", rest)
    rest = re.sub(r"[ _]per[ _]| ?/ ?|_(?=[cm]?m2$|in2$)", "/", rest)
    rest = re.sub(r"[ ·⋅._]|-(?![1-4])", "*", rest)
    factors = list(_FACTOR.finditer(rest))
    names = [_SYMBOLS.get(each[2], _WORDS.get(each[2].casefold(), "")) for each in factors]
    if not names or not all(names) or "".join(each[0] for each in factors) != rest or factors[0][1]:
        return None
    if len(names) > 1:  # in kg/mm² and ft lb, a weight is meant
        names = [{"lb": "lbf", "kg": "kgf"}.get(name, name) for name in names]
    powers = [int(each[3] or 1) * (-1 if each[1] else 1) for each in factors]
    meaning = "*".join(name if power == 1 else f"({name})**{power}" for name, power in zip(names, powers))
    unsure = [(len(each[2]) == 1 and each[2] not in "N%") or each[2].casefold() in _ALSO_WORDS for each in factors]
    doubtful = all(unsure) and written != "Pa" and "/" not in rest
    return Unit(written, meaning, multiple=multiple, doubtful=doubtful)


def stated_unit(text: str) -> Unit | None:
    """The unit, known or not, in a place that is kept for units."""
    if unit := known_unit(text):
        return replace(unit, doubtful=False)
    written = text.translate(_NARROW).strip().strip("()[]{} ")
    return Unit(written, _plain(written).casefold(), known=False) if written.strip("-–") else None


def split_title(title: str) -> tuple[str, Unit | None]:
    """A title's name and its unit: `Load (kN)`, `load_kN`, `Load / kN`, `Load, kN` and `Load in kN` are all alike."""
    title = " ".join(title.translate(_NARROW).split())
    if len(title) > 200:
        return title, None
    brackets = list(_BRACKETS.finditer(title))[::-1]
    for match in brackets:
        if unit := known_unit(match[1]):
            name = f"{title[: match.start()].strip()} {title[match.end() :].strip()}".strip()
            return name or title, replace(unit, doubtful=unit.doubtful and unit.text in ("min", "A", "C", "F"))
    bare = _BRACKETS.sub("", title).strip()
    for match in _BEFORE_UNIT.finditer(bare):
        name, ending = bare[: match.start()], bare[match.end() :]
        if name and ending == "n":
            return name, Unit("n", "N", doubtful=True)
        if name and (unit := known_unit(ending)):
            return name, unit
        if name and (ending == "mPa" or re.fullmatch(r"(?i)tons?|psi[ag]|[km]n|mcycles", ending)):
            return name, stated_unit(ending)
    if brackets and len(brackets[0][1]) <= 20 and not _REMARKS.search(brackets[0][1].casefold()):
        return bare or title, stated_unit(brackets[0][1])
    if match := re.fullmatch(r"(.+) / (\S{1,20})", title):  # type: ignore[assignment]
        return match[1], None if _REMARKS.search(match[2].casefold()) else stated_unit(match[2])
    return title, None


def are_units(cells: Collection[str]) -> bool:
    """Whether cells hold units and nothing else. Bare dashes alone are more likely missing values."""
    texts = [text for cell in cells if (text := cell.translate(_NARROW).strip()) != "-"]
    return bool(texts) and all(known_unit(text) or re.fullmatch(r"\[[^0-9\]][^\]]*\]|\(-\)", text) for text in texts)
