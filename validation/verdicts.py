"""How often sound verdicts are withheld, and unsound ones let through: `make verdicts`.

Name parts to rerun only those.
"""

import io
import os
import resource
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats

import jss
from jss.planning.withholding import withholds
from tools.pages import DOCS, replace_between_marks
from validation.cases.clean_files import EXTRAS, IDS

MOST_WITHHELD, MOST_AT_WORST, MOST_TIME = 0.002, 0.01, 0.1
TRUTHS = {
    "normal": (jss.Normal(), stats.norm(500, 40)),
    "lognormal": (jss.LogNormal(), stats.lognorm(0.15, scale=500)),
    "weibull": (jss.Weibull(), stats.weibull_min(12, scale=520)),
}
LOADS = stats.gumbel_r(150, 15)
RIVALS = [jss.Weibull(), jss.LogNormal(), jss.Normal(), jss.LogLogistic(), jss.GumbelMin(), jss.GumbelMax()]
SETUPS = ("a fixed load", "measured loads", "1,000 loads", "censored", "counted loads")


def publish(mark, header, rows):
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    print(table := "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]]), flush=True)
    replace_between_marks(DOCS / "validation/false-alarms.md", mark, table)


def shown(found, code):
    """Whether a warning with this code is among those found, and whether one withholds."""
    own = [each for each in found if each.code == code]
    return np.array([bool(own), any(map(withholds, own))])


def clean_case(random, setup):
    """The text of a file drawn from a model, the options that read it, that model, and the quantity."""
    family, truth = list(TRUTHS.values())[random.integers(len(TRUTHS))]
    n, failure = int(random.choice([8, 15, 30, 100, 250])), 10 ** random.uniform(-7, -2)
    digits, x = f"%.{random.integers(2)}f", truth.rvs(n, random_state=random)
    columns, options, quantity = {"Strength (MPa)": np.char.mod(digits, x)}, {"strength": "Strength (MPa)"}, None
    model = jss.Model(strength=family, stress=jss.Constant(truth.ppf(failure)))
    if setup == "censored":
        stop = np.sort(x)[max(4, int(n * random.uniform(0.3, 0.9)))].round() + 1
        columns = {"Strength (MPa)": np.char.mod(digits, np.minimum(x, stop)), "Broke": 1 * (x < stop)}
        options["event"] = "Broke"
    elif setup == "counted loads":
        values, counts = np.unique(5 * (truth.rvs(40 * n, random_state=random) / 5).round(), return_counts=True)
        columns, options = {"Load (MPa)": values, "Count": counts}, {"stress": "Load (MPa)", "count": "Count"}
        model = jss.Model(strength=jss.Constant(truth.isf(failure)), stress=family)
    elif setup != "a fixed load":
        columns["Load (MPa)"] = np.char.mod(digits, LOADS.rvs(n, random_state=random))
        options["stress"] = "Load (MPa)"
        model = jss.Model(strength=family, stress=jss.GumbelMax())
        quantity = jss.Reliability(loads=1000) if setup == "1,000 loads" else None
    if setup != "counted loads":
        names = [name for name in random.choice(list(EXTRAS), random.integers(4)) if name != "Failed"]
        identifier = random.choice(list(IDS))
        columns = {identifier: IDS[identifier](random, n)} | columns | {name: EXTRAS[name](random, n) for name in names}
    lines = ["\t".join(map(str, row)) for row in [columns, *zip(*columns.values())]]
    return "\n".join(lines), options, model, quantity


def judged_file(text, options, model, quantity):
    samples = jss.read_samples(io.StringIO(text), decimal="point", **options)
    return jss.verdict(samples, model, require=1e-3, quantity=quantity)


def clean_files(files=1000):
    """A file counts if any warning would withhold its verdict, even if its bound is too high to be met anyway."""
    random, rows, causes = np.random.default_rng(0), [], Counter()
    for setup in SETUPS:
        verdicts = [judged_file(*clean_case(random, setup)) for _ in range(files)]
        codes = [{each.code for each in found.warnings if withholds(each)} for found in verdicts]
        causes.update(code for each in codes for code in each)
        contradicted = sum(shown(found.warnings, "contradicted") for found in verdicts)
        within = sum(found.bound <= found.failure for found in verdicts)
        matters = sum(shown(found.warnings, "family_matters")[0] for found in verdicts)
        withheld = sum(bool(found.withheld) for found in verdicts)
        rows.append([files, within, withheld, sum(map(bool, codes)), *contradicted, matters])
        print(setup, *rows[-1], dict(causes), flush=True)
    total = np.sum(rows, 0)
    header = ["", "Files", "Bound within 1e-3", "Withheld", "Could be withheld", "`contradicted`", "Not tentative"]
    listed = [[name.capitalize(), *(f"{x:,}" for x in row)] for name, row in zip((*SETUPS, "all"), (*rows, total))]
    shares = ["Share", "", *(f"{x / total[0]:.2%}" for x in total[1:])]
    publish("clean files", [*header, "`family_matters`"], [*listed, shares])
    because = ", ".join(f"`{code}` ({count})" for code, count in causes.most_common()) or "none"
    replace_between_marks(
        DOCS / "validation/false-alarms.md", "causes", f"The warnings that could withhold were: {because}."
    )
    return total[3] / total[0] < MOST_WITHHELD


def contradicted_designs(random):
    """Each design's name, whether its model is true, and a function that gives a fit and a quantity."""
    normal, known_sd = jss.Normal(), jss.Normal(sd=1)

    def against(limit, draw, family=normal):
        return lambda: (jss.Model(strength=jss.Constant(limit), stress=family).fit(stress=draw()), None)

    def with_overloads(n, *values):
        return lambda: np.append(random.normal(size=n - len(values)), values)

    def repeated(draw):
        model = jss.Model(strength=jss.Normal(9, 0.6), stress=normal)
        return lambda: (model.fit(stress=draw()), jss.Reliability(loads=1000))

    def quantile(draw):
        return lambda: (jss.Model(strength=normal).fit(strength=-draw()), jss.Quantile(1e-5))

    for n, p in ((30, 3e-4), (200, 1e-4), (2000, 1e-5), (2000, 2.5e-6)):
        yield f"{n:,} loads, a failure probability of {p:g}", True, against(stats.norm.isf(p), with_overloads(n))
    yield "30 loads of known sd, 1e-3", True, against(stats.norm.isf(1e-3), with_overloads(30), known_sd)
    yield "200 loads of known sd, 4e-6", True, against(stats.norm.isf(4e-6), with_overloads(200), known_sd)
    yield "200 loads, met 1,000 times", True, repeated(with_overloads(200))
    yield "The 1e-5 quantile from 200", True, quantile(with_overloads(200))
    yield "1 of 30 loads is 9 sd out, and the strength 8.5", False, against(8.5, with_overloads(30, 9))
    yield "1 of 200 loads is 6 sd out, and the strength 5.5", False, against(5.5, with_overloads(200, 6))
    yield "2 of 2,000 loads are 8 sd out, and the strength 10", False, against(10, with_overloads(2000, 8, 8.1))
    yield "1 of 200 loads is 7 sd out, met 1,000 times", False, repeated(with_overloads(200, 7))
    yield "The 1e-5 quantile, with 1 of 200 at 7 sd", False, quantile(with_overloads(200, 7))
    for n in (30, 200, 2000):
        yield f"{n:,} loads from Student's t on 4 df, 2e-3", False, against(6, lambda n=n: random.standard_t(4, n))


def contradicted(samples=2000):
    rows, worst = [], 0.0
    for name, is_true, draw in contradicted_designs(np.random.default_rng(1)):
        count = samples if is_true else samples // 10
        fits = (draw() for _ in range(count))
        rates = sum(shown(fit.warnings(quantity), "contradicted") for fit, quantity in fits) / count
        rows.append([name, "True" if is_true else "Wrong", f"{count:,}", *(f"{rate:.2%}" for rate in rates)])
        worst = max(worst, rates[1] * is_true)
    publish("contradicted", ["Design", "The normal is", "Samples", "Shown", "Withholds"], rows)
    return worst < MOST_AT_WORST


def a_rival_fails(x, named, stress, require):
    """What `family_matters` claims, by a full analysis under every rival."""
    fits = {family.spec: jss.Model(strength=family, stress=stress).fit(strength=x) for family in RIVALS}
    rivals = [fit for spec, fit in fits.items() if spec != named.spec and fit.aicc <= fits[named.spec].aicc + 2]
    return any(fit.estimate(bound="lower").complement_upper > require for fit in rivals)


def family_matters(samples=100):
    """The requirement is drawn from 1 to 1,000 times the named family's bound, so that many cases are close."""
    random, rows = np.random.default_rng(2), []
    for (true, named), n in product([("weibull",) * 2, ("lognormal",) * 2, ("weibull", "lognormal")], (20, 200)):
        family, truth, table = TRUTHS[named][0], TRUTHS[true][1], np.zeros((2, 2), int)
        for _ in range(samples):
            load = truth.ppf(1e-6 if true == named else 1e-3)
            stress = jss.Constant(load) if random.random() < 0.5 else jss.Normal(0.95 * load, 0.05 * load)
            x, model = truth.rvs(n, random_state=random), jss.Model(strength=family, stress=stress)
            bound = model.fit(strength=x).estimate(bound="lower").complement_upper
            if (require := bound * 10 ** random.uniform(0, 3)) < 0.5:
                warned = shown(jss.verdict({"strength": x}, model, require=require).warnings, "family_matters")[0]
                table[int(a_rival_fails(x, family, stress, require)), int(warned)] += 1
        rows.append([f"{n} {true} values, {named} named", *(f"{row[1]} of {row.sum()}" for row in table)])
    publish("family matters", ["Design", "Warned, where no rival fails", "Warned, where one does"], rows)
    return True


def real_samples():
    for name in jss.datasets.CREDITS:
        table = jss.datasets.load(name)
        groups = table.groupby(table.columns[0]) if table.shape[1] > 1 else [("", table)]
        yield from ((name, x) for _, rows in groups if (x := rows.iloc[:, -1].to_numpy(float)).size >= 8)


def real_data():
    """Each sample is a strength and then a stress, under each plausible family, against fixed values in its tail."""
    counts = {}
    for name, x in real_samples():
        ranking = jss.compare(strength=x, families=RIVALS, resamples=0).ranking
        for family in (each for each in RIVALS if each.spec in set(ranking.family[ranking.delta_aicc <= 2])):
            fitted = jss.Model(strength=family).fit(strength=x).distributions["strength"]
            for p, role in product((1e-3, 1e-5, 1e-8), ("strength", "stress")):
                value = float(fitted.quantile(p) if role == "strength" else fitted.upper_quantile(p))
                if value <= 0:  # which no load on these would be
                    continue
                model = jss.Model(**dict.fromkeys(("strength", "stress"), jss.Constant(value)) | {role: family})
                found = jss.verdict({role: x}, model, require=1e-2)
                within = found.bound <= found.failure
                matters = shown(found.warnings, "family_matters")[0]
                row = [1, within, bool(found.withheld), shown(found.warnings, "contradicted")[0], matters]
                counts[name] = counts.get(name, 0) + np.array(row, int)
    header = ["Data set", "Analyses", "Bound within 1e-2", "Withheld", "`contradicted`", "`family_matters`"]
    publish("real data", header, [[f"`{name}`", *row] for name, row in counts.items()])
    return True


# It runs the command, and prints the share of its processor time that the new checks took.
_TIMED = """
import atexit, sys, time
import jss.selection.cautions as cautions, jss.selection.poor_fit as poor_fit
from jss.cli import main
spent = 0.0
def timed(module, name, kind):
    function = getattr(module, name)
    def call(*args, **named):
        global spent
        start, found = time.process_time(), kind(function(*args, **named))
        spent += time.process_time() - start
        print("timed", spent, file=sys.stderr)
        return found
    setattr(module, name, call)
for name in ("contradictions", "family_matters", "unrecorded_loads", "unseen_likeness"):
    timed(cautions, name, list)
timed(cautions, "knots_of", lambda x: x), timed(cautions, "_marginals", dict), timed(poor_fit, "_from_ties", float)
main()
"""


def timing():
    random, rows, worst = np.random.default_rng(3), [], 0.0
    for n, roles in product((30, 100_000), ("--stress-family 200", "--stress load --stress-family gumbel_max")):
        with tempfile.TemporaryDirectory() as folder:
            values = [TRUTHS["lognormal"][1].rvs(n, random_state=random), LOADS.rvs(n, random_state=random)]
            np.savetxt(Path(folder, "x.csv"), np.transpose(values), "%.2f", ",", header="strength,load", comments="")
            line = f"fit {folder}/x.csv --strength strength --strength-family lognormal {roles} --require 3e-3".split()
            cells = []
            for _ in range(3):  # the first run fills the cache
                before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
                environment = os.environ | {"XDG_CACHE_HOME": folder}
                run = subprocess.run(
                    [sys.executable, "-c", _TIMED, *line], capture_output=True, text=True, env=environment
                )
                assert run.returncode == 0, run.stdout + run.stderr
                whole = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
                spent = float([each for each in run.stderr.splitlines() if each.startswith("timed")][-1].split()[1])
                cells.append(f"{spent:.2f} of {whole:.1f} s")
                worst = max(worst, spent / (whole - spent))
        rows.append([f"{n:,} rows, {'measured loads' if 'load ' in roles else 'a fixed load'}", cells[0], cells[-1]])
    publish("time", ["", "First run", "From the cache"], rows)
    return worst < MOST_TIME


PARTS = {
    "files": clean_files,
    "contradicted": contradicted,
    "family": family_matters,
    "real": real_data,
    "time": timing,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", jss.JssWarning)
    sys.exit(not all([PARTS[name]() for name in sys.argv[1:] or PARTS]))  # noqa: C419
