"""How often clean simulated data are warned about, refused or cut short: `make false-alarms`.

Name parts to rerun only those.
"""

import io
import sys
import warnings
from collections import Counter
from functools import partial
from itertools import chain, product

import numpy as np

import jss
from checks.pages import DOCS, replace_between_marks
from jss.selection.pairing import warn_of_pairs
from jss.selection.signs import warn_of_signs

CODES = ("summary_row", "units", "unused_counts", "censoring_code", "layout", "batches")
LIMIT = 0.02
SIZES = (3, 4, 5, 6, 8, 10, 15, 30, 100)
VALUES = {
    "one decimal": lambda random, n: np.char.mod("%.1f", random.normal(40, 2.5, n)),
    "zeros dropped": lambda random, n: np.char.mod("%g", random.normal(40, 1, n).round(1)),
    "whole": lambda random, n: np.char.mod("%.0f", 450 * random.weibull(12, n)),
    "small whole": lambda random, n: np.char.mod("%.0f", 1 + random.poisson(6, n)),
    "in fives": lambda random, n: np.char.mod("%.0f", 5 * random.normal(60, 4, n).round()),
    "lifetimes": lambda random, n: np.char.mod("%.0f", np.ceil(random.exponential(300, n))),
    "sorted lifetimes": lambda random, n: np.char.mod("%.1f", 0.1 + np.sort(random.lognormal(3, 1.2, n))),
    "three digits": lambda random, n: np.char.mod("%.3g", random.lognormal(2, 0.8, n)),
    "signed": lambda random, n: np.char.mod("%.2f", random.normal(0, 1, n)),
    "unrounded": lambda random, n: np.char.mod("%.12g", random.gamma(5, 1, n)),
}
TITLES = [
    ("strength", "stress"),
    ("Strength (MPa)", "Load (MPa)"),
    ("strength_mpa", "load_MPa"),
    ("Rm [N/mm²]", "Stress / MPa"),
    ("Capacity (measured)", "Demand (service)"),
    ("strength_A", "strength_B"),
    ("uts_min", "load_max"),
    ("Life (h)", "Mission, hours"),
    ("x", "y"),
]
IDS = {
    "Specimen": lambda random, n: np.arange(1, n + 1),
    "n": lambda random, n: np.arange(1, n + 1),
    "Number": lambda random, n: 1 + random.permutation(n),
    "No.": lambda random, n: np.sort(random.choice(2 * n, n, replace=False)) + 1,
    "Unit": lambda random, n: [f"SN-{each}" for each in random.integers(1000, 9999, n)],
    "": lambda random, n: np.arange(n),
}
EXTRAS = {
    "Thickness (mm)": lambda random, n: random.normal(3, 0.1, n).round(2),
    "Temperature": lambda random, n: random.choice([20, 23, 80], n),
    "Lot": lambda random, n: random.choice(list("ABCF"), n),
    "Rig": lambda random, n: random.integers(1, 4, n),
    "Coated": lambda random, n: random.choice(["yes", "no"], n),
    "Shift": lambda random, n: random.integers(0, 2, n),
    "Operator": lambda random, n: random.choice(["Max", "Ana", "Li", "JS"], n),
    "Failure mode": lambda random, n: random.choice(["weld", "bolt", "shear"], n),
    "Failed": lambda random, n: ["yes"] * n,
    "Qty": lambda random, n: [1] * n,
    "Frequency": lambda random, n: [10] * n,
    "Cycle count": lambda random, n: random.integers(10**3, 10**6, n),
    "Weight": lambda random, n: random.integers(240, 260, n),
    "Finish": lambda random, n: random.choice(["good", "average", "poor"], n),
    "Remark": lambda random, n: random.choice(["", "retest", "grip mark"], n, p=[0.8, 0.1, 0.1]),
    "Width": lambda random, n: np.where(random.random(n) < 0.1, "", "12.5"),
    "Date": lambda random, n: [f"2024-05-{day:02}" for day in np.sort(random.integers(1, 29, n))],
}
LAYOUTS = ("one column", "two columns", "with other columns", "unequal columns", "long", "lots apart")


def clean_file(random, layout, kind):
    """A table of nothing but specimens, the options that read it, and the size of each sample."""
    n = int(random.choice(SIZES))
    titles = TITLES[random.integers(len(TITLES))][: 1 if layout == "one column" else 2]
    sizes = [n, int(random.choice(SIZES)) if layout in ("unequal columns", "long") else n][: len(titles)]
    columns = {title: list(VALUES[kind](random, size)) for title, size in zip(titles, sizes)}
    options = dict(zip(("strength", "stress"), titles))
    if layout == "long":
        columns = {"kind": np.repeat(titles, sizes), "value": [cell for each in columns.values() for cell in each]}
        options |= {"group": "kind", "value": "value"}
    rows = max(map(len, columns.values()))
    if layout not in ("one column", "two columns"):
        extras = {name: EXTRAS[name](random, rows) for name in random.choice(list(EXTRAS), random.integers(4))}
        columns = extras | columns if random.random() < 0.5 else columns | extras
        if random.random() < 0.7:
            name = random.choice(list(IDS))
            columns = {name: IDS[name](random, rows)} | columns
    lines = ["\t".join(str(cells[at]) if at < len(cells) else "" for cells in columns.values()) for at in range(rows)]
    if layout == "lots apart":
        for at in sorted(set(random.integers(1, rows, 2)), reverse=True):
            lines.insert(at, "")
    return "\n".join(["\t".join(columns), *lines]), options, sizes


def alarms(text, options, sizes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jss.JssWarning)
        try:
            samples = jss.read_samples(io.StringIO(text), decimal="point", **options)
        except jss.InputError:
            return {"refused"}
    lost = [len(sample) for sample in samples.values()] != sizes
    return {each.code for each in samples.warnings} | ({"row left out"} if lost else set())


def file_alarms(files=500):
    random, counts = np.random.default_rng(0), {}
    for shape in product(LAYOUTS, VALUES):
        counts[shape] = Counter(each for _ in range(files) for each in alarms(*clean_file(random, *shape)))
    total, worst = files * len(counts), 0.0
    lines = [f"| | Of all {total:,} files | In the worst of {len(counts)} shapes |", "|---|---|---|"]
    for code in (*CODES, "row left out", "refused"):
        shape = max(counts, key=lambda shape: counts[shape][code])
        most, overall = counts[shape][code] / files, sum(each[code] for each in counts.values()) / total
        name = f"`{code}`" if code in CODES else code.capitalize()
        lines.append(f"| {name} | {overall:.3%} | {most:.1%}{f' ({shape[0]}, {shape[1]})' * (most > 0)} |")
        worst = max(worst, most)
    print(table := "\n".join(lines))
    replace_between_marks(DOCS / "warnings.md", "file alarms", table)
    return worst


def stopped(x, time):
    return jss.Censored.from_events(np.minimum(x, time), x <= time)


def poor_fit_rates(samples):
    """The family fitted is the true one. A sample with no fit is left out."""
    designs = [(10, 0), (30, 0), (200, 0), (30, 0.3), (30, 0.7), (200, 0.95)]
    for seed, truth in enumerate([jss.Weibull(2, 1), jss.Normal(0, 1), jss.Exponential(1)]):
        x = np.asarray(truth.sample(seed, (samples, 200)))
        model, rates = jss.Model(strength=type(truth)(), stress=jss.Normal(0, 1)), {}
        for n, censored in designs:
            time = float(truth.upper_quantile(censored))
            rows = [stopped(row[:n], time) for row in x if (row[:n] <= time).sum() > 1]
            with warnings.catch_warnings(action="ignore", category=jss.JssWarning):  # of signs, measured below
                found = [any(each.code == "poor_fit" for each in model.fit(strength=row).warnings()) for row in rows]
            rates[f"n = {n}" + f", {censored:.0%} censored" * (censored > 0)] = np.mean(found)
        yield f"`poor_fit`, {truth.spec}", rates


def sign_rates(samples):
    """Both roles are magnitudes, or a stress is so small or so scattered that some of its values are negative."""
    random, rates = np.random.default_rng(0), {}
    for mean, n in product((3, 1, 0), (5, 30)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for _ in range(samples):
                warn_of_signs({"strength": random.normal(6, 1, n), "stress": random.normal(mean, 1, n)}, {})
        rates[f"n = {n}, stress {mean} sd above 0"] = len(caught) / samples
    yield "`sign`", rates


def batch_rates(samples):
    """Every file has a column of lots that do not differ."""
    random, rates = np.random.default_rng(0), {}
    for kind, (lots, size) in product(("one decimal", "whole", "lifetimes"), ((3, 3), (5, 6))):
        labels = np.repeat(list("ABCDE"[:lots]), size)
        texts = (map(",".join, zip(labels, VALUES[kind](random, labels.size))) for _ in range(samples))
        found = ("batches" in alarms("\n".join(["Lot,x", *rows]), {"strength": "x"}, [labels.size]) for rows in texts)
        rates[f"{lots} lots of {size}, {kind}"] = np.mean(list(found))
    yield "`batches`", rates


def pair_rates(samples):
    """The two columns are independent."""
    random, rates = np.random.default_rng(0), {}
    for n in (7, 8, 10, 15, 30, 200):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for x, y in random.exponential(size=(samples, 2, n)):
                warn_of_pairs({"strength": x, "stress": y})
        rates[f"n = {n}"] = len(caught) / samples
    yield "`paired`", rates


def _rate_alarms(mark, measures, samples=1000):
    lines, worst = [f"| | Mean of six designs, {samples:,} samples each | The worst design |", "|---|---|---|"], 0.0
    for name, rates in chain(*(measure(samples) for measure in measures)):
        design = max(rates, key=rates.get)
        place = f" ({design})" * bool(rates[design])
        lines.append(f"| {name} | {np.mean(list(rates.values())):.2%} | {rates[design]:.1%}{place} |")
        worst = max(worst, rates[design])
        print(lines[-1], flush=True)
    replace_between_marks(DOCS / "warnings.md", mark, "\n".join(lines))
    return worst


def rejections(samples=400):
    """The true size of the Anderson-Darling test. It is no warning, and has no limit."""
    x, others = np.asarray(jss.Weibull(2, 1).sample(9, (2, samples, 30)))
    designs = {
        ("Complete, `bootstrap`", "bootstrap"): list(x),
        ("Complete, `known`", "known"): list(x),
        ("Stopped at a fixed time", "bootstrap"): [stopped(row, 1.1) for row in x],
        ("Stopped at the 21st failure", "bootstrap"): [stopped(row, np.sort(row)[20]) for row in x],
        ("Censored at random", "bootstrap"): [stopped(row, 1.5 * times) for row, times in zip(x, others)],
    }
    lines = [f"| Anderson-Darling at the 10% level, in {samples} Weibull samples of 30 | Rejected |", "|---|---|"]
    for (name, method), rows in designs.items():
        test = partial(jss.goodness_of_fit, jss.Weibull(), method=method, resamples=99)
        tables = (test(row, seed=seed).set_index("test") for seed, row in enumerate(rows))
        lines.append(f"| {name} | {np.mean([table.p_value['Anderson-Darling'] <= 0.1 for table in tables]):.1%} |")
    print(table := "\n".join(lines))
    replace_between_marks(DOCS / "choosing-a-family.md", "rejections", table)
    return 0.0


PARTS = {
    "files": file_alarms,
    "fits": partial(_rate_alarms, "fit alarms", [poor_fit_rates]),
    "values": partial(_rate_alarms, "value alarms", [sign_rates, batch_rates, pair_rates]),
    "tests": rejections,
}

if __name__ == "__main__":
    sys.exit(int(max(PARTS[name]() for name in sys.argv[1:] or PARTS) >= LIMIT))
