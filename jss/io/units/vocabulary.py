"""The words for units, and for the factors that go with them, in the languages of test reports."""

import re
from typing import NamedTuple


class Word(NamedTuple):
    name: str  # in Pint's words
    kind: str


def _table(**kinds: str) -> dict[str, Word]:
    """Each entry is Pint's name and then its spellings."""
    entries = ((kind, entry.split()) for kind, table in kinds.items() for entry in table.split(";"))
    return {spelling: Word(name, kind) for kind, (name, *spellings) in entries for spelling in spellings}


# Case matters here, since it tells milli from mega.
SYMBOLS = _table(
    force="N N Н; mN mN мН; MN MN МН; GN GN; uN μN uN; nN nN",
    pressure="uPa μPa; TPa TPa",
    length="m m м; nm nm нм",
    mass="g g г; mg mg; tonne t т",
    time="s s с; ms ms мс; us μs; ns ns; hour h ч; day d",
    supply="A A; mA mA мА; uA μA uA; nA nA; W W Вт; mW mW; MW MW МВт; GW GW",
    other="""V V В; mV mV мВ; MV MV МВ; uV μV uV; J J Дж; mJ mJ; MJ MJ МДж; GJ GJ; uJ μJ uJ; ohm Ω; mohm mΩ; kohm kΩ;
    Mohm MΩ; Gohm GΩ; mHz mHz; kelvin K °K; degC C; degF F; gravity G""",
    turns="revolution r U",
)
WORDS = _table(
    pressure="""Pa pa pascal pascals па 帕; hPa hpa; kPa kpa кпа 千帕; MPa mpa мпа 兆帕; GPa gpa гпа 吉帕; psi psi;
    ksi ksi kpsi; megapsi msi mpsi; psi/144 psf; ksi/144 ksf; bar bar bars бар; mbar mbar мбар; kbar kbar; atm atm атм;
    torr torr; mmHg mmhg; inHg inhg""",
    force="""N newton newtons 牛 牛顿; cN cn сн; decanewton dan; kN kn кн 千牛; kgf kgf kp кгс; gf gf гс; ozf ozf;
    force_metric_ton tf тс; lbf lbf lbsf; kip kip kips klbf klb klbs""",
    mass="lb lb lbs pound pounds libras; oz oz; kg kg kgs кг 千克 公斤; g gram grams; tonne tonne tonnes tonnen",
    length="""um μm um мкм micron microns 微米; mm mm мм 毫米; cm cm см 厘米; dm dm; km km км 公里;
    m metre metres meter meters metros mètres 米; inch in inch inches zoll; thou thou mils; ft ft foot feet; yard yd;
    mile mi mile miles""",
    time="""s sec secs second seconds sek sekunden secondes segundos secondi сек 秒; ms msec;
    minute min mins minute minutes minuten minutos minuti мин минуты минут 分钟;
    hour hr hrs hour hours stunden horas heures ore uur timmar godz час часы часов 小时 小時;
    day day days tage tagen jours días dias giorni dagen dni сут сутки дни дней 天;
    week wk week weeks wochen semaines semanas; month month months monate monaten mois meses mesi мес;
    year yr yrs year years jahre jahren ans années años anos anni лет 年""",
    turns="""load_cycle cycle cycles zyklen lastwechsel lastspiele schwingspiele ciclos cicli cykli цикл циклы циклов
    次 回 サイクル; kiloload_cycle kcycles; megaload_cycle mcycles;
    revolution rev revs revolution revolutions umdrehungen tr tours giri obr omw об 转; radian rad radian radians рад;
    mrad mrad; degree ° deg degree degrees""",
    supply="A amp amps ampere amperes; kA ka ка; W watt watts; kW kw квт; hp hp",
    other="""V volt volts vdc vac vrms; kV kv кв kvdc kvac kvrms 千伏; J joule joules; kJ kj кдж; ohm ohm ohms ом;
    Hz hz hertz cps гц; kHz khz кгц; MHz mhz мгц; GHz ghz; rpm rpm upm cpm; 1000*rpm krpm; rps rps; mph mph;
    km/hour kph kmh kmph; m/s mps; ft/s fps; degC °c degc celsius °с; degF °f degf fahrenheit; kelvin kelvin;
    percent % percent pct prozent; 0.001*dimensionless ‰ permille; ppm ppm microstrain με μstrain ustrain;
    dimensionless fraction; item unit units; tex tex; dtex dtex; denier denier""",
)
PREFIXES = {"giga": "giga", "mega": "mega", "méga": "mega", "kilo": "kilo", "deca": "deca", "centi": "centi"}
PREFIXES |= {"milli": "milli", "micro": "micro", "mikro": "micro", "nano": "nano"}

# These are units, but of no one size: mPa is nearly always a slip for MPa, and there are three kinds of ton.
UNCLEAR = re.compile(r"mPa|(?i:(?:short |long |metric )?ton(?:s|f|eladas)?|tsi|(?:psi|bar|[km]pa)[ag]|mn|mv|mw|mj)")
# These spell a unit, and also something else that a title may say.
ALSO_WORDS = re.compile(
    r"(?i)min|in|us|ms|pa|dan|cn|mi|ka|kp|tf|units?|sec|second|minute|day|week|month|year|cycle|rev|tr|ans|ore|amp|deg"
    r"|degree|°|hp|dm|um|fraction|thou|tours|гс|сн|ка|ом|об|[счмтгв次回年]"
)
# These also have other meanings, but at the end of a title they are surely units.
NOUNS = re.compile(r"(?i)n|bars?|foot|feet|ft|pound|mile|hour|hr|gf|newton|pascal|kelvin|meter|rad|tex|atm|%|‰")

_FACTORS = {
    1e-6: "micro",
    1e-3: "milli",
    1e2: "hundred hundreds",
    1e3: "thousand thousands 000s '000 '000s tausend tsd mille milliers miles_de millares migliaia milhares duizend"
    " kilo tusen tys тыс тысяч тысячи 千",
    1e4: "万 萬",
    1e6: "mega million millions mio millionen millones milioni milhões miljoen mln млн 百万",
    1e9: "billion billions mrd млрд",
}
FACTORS = {word.replace("_", " "): size for size, words in _FACTORS.items() for word in words.split()}
