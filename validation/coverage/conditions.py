"""Coverage of a regression's 95% bound at an extrapolated condition, from 12 specimens.

Four are tested at each of 150, 175 and 200 °C, and the answer is for 120 °C. The data are drawn with NumPy. The check
fails if a cell is more than two standard errors outside 94 to 96%. A full run rewrites docs/validation/coverage.md.
"""

import argparse
import math
import sys

import numpy as np
from scipy import stats

import jss
from tools.pages import DOCS, replace_between_marks

CELSIUS, SERVICE, FAILURE, REPS = np.repeat([150.0, 175.0, 200.0], 4), 120.0, 1e-3, 20_000
# Each family with its errors, their spread, and what makes values of a linear predictor.
FAMILIES = {
    "normal": (jss.Normal(), "mean", stats.norm, 0.3, lambda y: y),
    "weibull": (jss.Weibull(), "scale", stats.gumbel_l, 0.3, np.exp),
    "lognormal": (jss.LogNormal(), "meanlog", stats.norm, 0.3, np.exp),
}


def position(celsius):
    """It falls by 3.3 times the spread over the tested range."""
    return 0.345 * 11604.518 / (celsius + 273.15)


def stopping_times(kind, y, errors, spread, rng):
    if kind == "each stopped at a time":
        return position(CELSIUS) + spread * errors.ppf(0.75)
    if kind == "each stopped at 3 failures":
        return np.sort(y.reshape(-1, 3, 4))[..., 2].repeat(4, -1)
    if kind == "all stopped at one time":
        return np.quantile(y, 0.75)
    if kind == "at random":
        return position(CELSIUS) + spread * (errors.ppf(rng.random(y.shape)) + 1.0)
    return np.inf


KINDS = ("complete", "each stopped at a time", "each stopped at 3 failures", "all stopped at one time", "at random")


def cell(name, kind, reps, seed, methods=("auto",)):
    """The share of the data sets that have a bound, and the share of those in which it holds."""
    family, parameter, errors, spread, valued = FAMILIES[name]
    rng = np.random.default_rng(seed)
    y = position(CELSIUS) + spread * errors.ppf(rng.random((reps, CELSIUS.size)))
    stop = stopping_times(kind, y, errors, spread, rng)
    values = jss.Censored.from_events(valued(np.minimum(y, stop)), y <= stop)
    load = jss.Constant(valued(position(SERVICE) + spread * errors.ppf(FAILURE)))
    model = jss.Model(strength=jss.Regression(family, **{parameter: "arrhenius(celsius)"}), stress=load)
    fit = model.fit(strength=jss.Observed(values, covariates={"celsius": CELSIUS}))
    for method in methods:
        bounds = fit.estimate(method=method, bound="lower", at={"celsius": SERVICE}).complement_upper
        yield np.mean(~np.isnan(bounds)), np.mean(bounds[~np.isnan(bounds)] >= FAILURE)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=REPS)
    reps, missed = parser.parse_args().reps, 0
    lines = [f"| Censoring | {' | '.join(FAMILIES)} |", "|---" * (1 + len(FAMILIES)) + "|"]
    for row, kind in enumerate(KINDS):
        texts = []
        for column, name in enumerate(FAMILIES):
            ((answered, coverage),) = cell(name, kind, reps, [row, column])
            missed += abs(coverage - 0.95) > 0.01 + 2 * math.sqrt(0.95 * 0.05 / reps)
            texts.append(f"{coverage:.1%}" + f" (of the {answered:.1%} with a bound)" * bool(answered < 0.999))
        lines.append(f"| {kind.capitalize()} | {' | '.join(texts)} |")
        print(lines[-1], flush=True)
    if reps == REPS:
        replace_between_marks(DOCS / "validation/coverage.md", "conditions", "\n".join(lines))
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
