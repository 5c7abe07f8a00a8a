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
from jss.selection.pairing import warn_of_pairs
from jss.selection.signs import warn_of_signs
from tools.pages import replace_between_marks
from validation import misreadings
from validation.cases.clean_files import LAYOUTS, VALUES, clean_file
from validation.misreadings import PAGE

CODES = ("summary_row", "units", "unused_counts", "censoring_code", "layout", "batches", "paired", *misreadings.CODES)
LIMIT = 0.02


def alarms(text, options, sizes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jss.JssWarning)
        try:
            samples = jss.read_samples(io.StringIO(text), decimal="point", **options)
        except jss.InputError:
            return {"refused"}
    lost = [len(sample) for sample in samples.values()] != sizes
    firm = {("firm", each.code) for each in samples.warnings if not each.tentative}
    return {each.code for each in samples.warnings} | firm | ({"row left out"} if lost else set())


def file_alarms(files=500):
    random, counts = np.random.default_rng(0), {}
    for shape in product(LAYOUTS, VALUES):
        counts[shape] = Counter(each for _ in range(files) for each in alarms(*clean_file(random, *shape)))
    total, worst = files * len(counts), 0.0
    lines = [f"| | Of all {total:,} files | In the worst of {len(counts)} shapes | Withholds |", "|---|---|---|---|"]
    for code in (*CODES, "row left out", "refused"):
        shape = max(counts, key=lambda shape: counts[shape][code])
        most, overall = counts[shape][code] / files, sum(each[code] for each in counts.values()) / total
        firm = f"{sum(each['firm', code] for each in counts.values()) / total:.3%}" if code in CODES else ""
        name = f"`{code}`" if code in CODES else code.capitalize()
        lines.append(f"| {name} | {overall:.3%} | {most:.1%}{f' ({shape[0]}, {shape[1]})' * (most > 0)} | {firm} |")
        worst = max(worst, most)
    print(table := "\n".join(lines))
    replace_between_marks(PAGE, "file alarms", table)
    return worst < LIMIT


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
    replace_between_marks(PAGE, mark, "\n".join(lines))
    return worst < LIMIT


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
    replace_between_marks(PAGE, "rejections", table)
    return True


PARTS = {
    "files": file_alarms,
    "misreadings": misreadings.measure,
    "fits": partial(_rate_alarms, "fit alarms", [poor_fit_rates]),
    "values": partial(_rate_alarms, "value alarms", [sign_rates, batch_rates, pair_rates]),
    "tests": rejections,
}

if __name__ == "__main__":
    passed = [PARTS[name]() for name in sys.argv[1:] or PARTS]
    sys.exit(int(not all(passed)))
