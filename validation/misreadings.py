"""The false alarms and the power of the warnings about what a file's values mean. `make false-alarms` runs this.

The clean files are meant to be hard: they are sorted, coarsely rounded and censored, and have columns that follow from
the values or go with them.
"""

import io
import warnings
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd

import jss
from tools.pages import DOCS, replace_between_marks
from validation.cases.clean_files import EXTRAS, IDS

CODES = ("go_no_go", "groups", "curve", "unused_spread")
LIMIT = 0.001  # of files on which any of them withholds a verdict
PAGE = DOCS / "validation/false-alarms.md"
SIZES = (5, 6, 8, 10, 12, 15, 20, 30, 60, 200)
VALUES = {
    "normal": lambda random, n: random.normal(520, 18, n).round(1),
    "Weibull, whole": lambda random, n: (450 * random.weibull(12, n)).round(),
    "in tens": lambda random, n: 10 * random.normal(30, 2, n).round(),
    "small whole": lambda random, n: 1.0 + random.poisson(6, n),
    "lifetimes": lambda random, n: np.ceil(random.lognormal(6, 1.2, n)),
    "heavy tails": lambda random, n: (60 + 2 * random.standard_t(3, n)).round(2),
}


def _with(random, x, correlation):
    """Standard scores that go with the values."""
    return correlation * (x - x.mean()) / (x.std() or 1) + np.sqrt(1 - correlation**2) * random.normal(size=x.size)


RELATED = {
    "Load (kN)": lambda random, x: (x * random.normal(0.0785, 0.0003, x.size)).round(2),
    "Yield": lambda random, x: (0.8 * x + 0.2 * x.std() * random.normal(size=x.size)).round(),
    "Elongation (%)": lambda random, x: (14 - 2 * _with(random, x, 0.7)).round(),
    "Dehnung": lambda random, x: (12 + 2 * _with(random, x, 0.3)).round(1),
    "Hardness": lambda random, x: (32 + 1.2 * _with(random, x, 0.85)).round(),
    "Width": lambda random, x: (12.5 + 0.07 * _with(random, x, 0.5)).round(1),
    "QC": lambda random, x: np.where(x > np.quantile(x, random.uniform(0.05, 0.4)), "pass", "fail"),
    "Ocena": lambda random, x: np.where(x > np.quantile(x, random.uniform(0.05, 0.4)), "dobry", "zły"),
    "Class": lambda random, x: np.array(list("CBA"))[np.searchsorted(np.quantile(x, [0.2, 0.7]), x)],
    "Rank": lambda random, x: 1 + x.argsort().argsort(),
    "Median rank": lambda random, x: ((0.7 + x.argsort().argsort()) / (x.size + 0.4)).round(4),
    "Condition": lambda random, x: np.array(["RTD", "CTD", "ETW"])[np.arange(x.size) * 3 // x.size],
    "Position": lambda random, x: np.array(["top", "bottom"])[np.arange(x.size) % 2],
    "Time (s)": lambda random, x: random.normal(45, 6, x.size).round(1),
    "Plies": lambda random, x: np.full(x.size, 8),
}


def plain(random, table):
    return table, {}


def sorted_by_value(random, table):
    return table.sort_values("value", ascending=random.random() < 0.7), {}


def sorted_by_another(random, table):
    return table.sort_values([random.choice(table.columns), "value"][: random.integers(1, 3)]), {}


def stopped(random, table):
    end = np.quantile(table.value, random.uniform(0.5, 0.9), method="nearest")
    return table.assign(broke=1 * (table.value <= end), value=table.value.clip(upper=end)), {"event": "broke"}


def withdrawn(random, table):
    """Censored at random, on the same grid as the values."""
    ends = random.permutation(table.value)
    table = table.assign(broke=1 * (table.value <= ends), value=np.minimum(table.value, ends))
    return table.sort_values("value") if random.random() < 0.5 else table, {"event": "broke"}


def counted(random, table):
    table, options = withdrawn(random, table[["value"]]) if random.random() < 0.5 else (table[["value"]], {})
    return table.value_counts(sort=False).sort_index().reset_index(), options | {"count": "count"}


def in_batches(random, table):
    """Lots differ, and are named. Each was tested on its own day, by one of two people."""
    lot = np.arange(len(table)) * random.integers(2, 7) // len(table)
    effect = (table.value.std() * random.normal(size=6)).round()[lot]
    table = table.drop(columns=["Lot", "Date", "Operator", *RELATED], errors="ignore")
    labels = {"Heat": lot, "Day": [f"May {3 + each}" for each in lot], "By": np.array(["Ana", "Li"])[lot % 2]}
    return table.assign(value=table.value + effect, **labels), {"batch": "Heat"}


DESIGNS = (plain, sorted_by_value, sorted_by_another, stopped, withdrawn, counted, in_batches)


def clean_table(random, design, kind):
    x = VALUES[kind](random, n := random.choice(SIZES))
    columns = {name: EXTRAS[name](random, n) for name in random.choice(list(EXTRAS), random.integers(4))}
    if design not in (stopped, withdrawn):  # there, a grade would tell of a strength that was not seen
        columns |= {name: RELATED[name](random, x) for name in random.choice(list(RELATED), random.integers(4))}
    columns["value"] = x
    table, options = design(random, pd.DataFrame({name: columns[name] for name in random.permutation(list(columns))}))
    if random.random() < 0.7:
        table.insert(0, name := random.choice(list(IDS)), IDS[name](random, len(table)))
    return table, options


def staircase(random, n, step=1.0):
    level, rows = 0.0, []
    for strength in random.normal(random.uniform(-1, 1), 1, n):
        rows.append((300 + 20 * level / step, "murtui" if strength <= level else "kesti"))
        level += -step if strength <= level else step
    return pd.DataFrame(rows, columns=["value", "tulos"]), {}


def shuffled_staircase(random, n):
    table = staircase(random, n)[0].sample(frac=1, random_state=random)
    return table, {"event": "tulos", "failed_code": "murtui"}


def fixed_levels(random, sizes):
    levels = np.repeat(np.linspace(-1.5, 1.5, len(sizes)), sizes)
    table = pd.DataFrame({"value": 60 + 20 * levels / 1.5, "broke": 1 * (random.normal(size=levels.size) <= levels)})
    return table, {"event": "broke"}


def tallies(random, sizes):
    table = fixed_levels(random, sizes)[0].groupby("value").broke.agg(["size", "sum"])
    return table.set_axis(["kpl", "rikki"], axis=1).reset_index(), {}


def conditions(random, groups, size, shift, shuffled=False):
    labels = np.repeat(list("ABC"[:groups]), size)
    table = pd.DataFrame({"olo": labels, "value": random.normal(600 - 18 * shift * (labels == "A"), 18).round(1)})
    return table.sample(frac=1, random_state=random) if shuffled else table, {}


def record(random, n, noise, timed=True):
    """The load rises and levels off, and half the records go on past the break."""
    t = np.linspace(0, 1, n)
    load = 12 * -np.expm1(-random.uniform(1, 5) * t) * np.where((t > 0.97) & (random.random() < 0.5), 0.05, 1)
    table = pd.DataFrame({"aika": 0.25 * np.arange(n), "value": (load + random.normal(0, 12 * noise, n)).round(3)})
    return table if timed else table[["value"]], {}


def certificates(random, rows, size, titles, between=0.0):
    x = random.normal(520 + 19 * between * random.normal(size=(rows, 1)), 19, (rows, size))
    columns = (np.full(rows, size), x.mean(1).round(1), x.std(1, ddof=1).round(1))
    return pd.DataFrame(dict(zip((titles[0], "value", titles[1]), columns))), {}


FAULTS = {
    "go_no_go": {
        "A staircase of 10, with outcomes in unknown words": (staircase, 10),
        "The same of 20": (staircase, 20),
        "A staircase of 20 in no order, with `--event`": (shuffled_staircase, 20),
        "5 levels with 8 at each, with `--event`": (fixed_levels, [8] * 5),
        "The same with 6 to 12 at each": (fixed_levels, [7, 10, 12, 6, 9]),
        "5 rows of the numbers tried and failed, 10 at each": (tallies, [10] * 5),
    },
    "groups": {
        "3 groups of 18, one 2 sd lower": (conditions, 3, 18, 2),
        "3 groups of 18, one 1 sd lower": (conditions, 3, 18, 1),
        "3 groups of 6, one 3 sd lower": (conditions, 3, 6, 3),
        "2 groups of 10, 3 sd apart, in random order": (conditions, 2, 10, 3, True),
        "2 groups of 4, 8 sd apart": (conditions, 2, 4, 8),
    },
    "curve": {
        "15 rows, with no noise": (record, 15, 0),
        "40 rows, with noise of 1% of the peak": (record, 40, 0.01),
        "500 rows, with noise of 1%": (record, 500, 0.01),
        "The same, with no column of time": (record, 500, 0.01, False),
    },
    "unused_spread": {
        "5 means of 10, with the titles `n` and `sd`": (certificates, 5, 10, ("n", "sd")),
        "The same, with titles that jss does not know": (certificates, 5, 10, ("a", "b")),
        "12 means of 5, with unknown titles": (certificates, 12, 5, ("a", "b")),
        "The same, of heats that differ by half an sd": (certificates, 12, 5, ("a", "b"), 0.5),
    },
}


def warnings_of(source, **options):
    with warnings.catch_warnings(action="ignore", category=jss.JssWarning):
        return jss.read_samples(source, **options).warnings


def alarms(table, options):
    """Each code that the table gets as (code, False), and as (code, True) too if that withholds a verdict."""
    text = table.to_csv(index=False, float_format="%.10g")
    if "failed_code" in options and options["failed_code"] not in text:
        return set()
    found = warnings_of(io.StringIO(text), strength="value", **options)
    found = [(each.code, firm) for each in found if each.code in CODES for firm in {False, not each.tentative}]
    return {*found, *(("any", firm) for _, firm in found)}


def clean_rates(files, seed=0):
    random = np.random.default_rng(seed)
    return {
        (design.__name__.replace("_", " "), kind): Counter(
            each for _ in range(files) for each in alarms(*clean_table(random, design, kind))
        )
        for design, kind in product(DESIGNS, VALUES)
    }


def real_samples():
    """Each sample of the bundled data sets, in the order in which it was published."""
    for name in jss.datasets.CREDITS:
        table = jss.datasets.load(name)
        *group, value = table.columns
        for label in table[group[0]].unique() if group else [None]:
            options = {"strength": label, "group": group[0], "value": value} if group else {"strength": value}
            yield warnings_of(jss.datasets.path(name), **options)


def measure(files=250, faulty=500):
    counts, real = clean_rates(files), [{each.code for each in found} for found in real_samples()]
    total, overall = files * len(counts), sum(counts.values(), Counter())
    lines = [
        f"| | Withholds, of {total:,} clean files | The worst of {len(counts)} shapes | Shown at all"
        f" | Of {len(real)} real samples |",
        "|---|---|---|---|---|",
    ]
    for code in (*CODES, "any"):
        shape = max(counts, key=lambda shape: counts[shape][code, True])
        most = counts[shape][code, True]
        worst = f"{most / files:.1%}" + f" ({'; '.join(shape)})" * (most > 0)
        on_real = sum(bool(found & set(CODES if code == "any" else [code])) for found in real)
        name = f"`{code}`" if code in CODES else "Any of them"
        rates = [f"{overall[code, firm] / total:.3%}" for firm in (True, False)]
        lines.append(f"| {name} | {rates[0]} | {worst} | {rates[1]} | {on_real} |")
    print(table := "\n".join(lines), flush=True)
    replace_between_marks(PAGE, "misreading alarms", table)

    random = np.random.default_rng(1)
    lines = [f"| | The fault, in {faulty} files | Withholds | Shown at all |", "|---|---|---|---|"]
    for code, faults in FAULTS.items():
        for name, (make, *arguments) in faults.items():
            found = Counter(each for _ in range(faulty) for each in alarms(*make(random, *arguments)))
            lines.append(
                f"| `{code}` | {name} | {found[code, True] / faulty:.0%} | {found[code, False] / faulty:.0%} |"
            )
    print(table := "\n".join(lines))
    replace_between_marks(PAGE, "misreading power", table)
    return overall["any", True] / total < LIMIT
