"""Coverage of `auto`'s 95% bound on a limit state of three fitted variables, with 10 values of each.

The data are drawn with SciPy, and the truth is `references.limit_states`. The check fails if a design is more than two
standard errors outside 94 to 97%. A full run rewrites docs/validation/limit-states.md.
"""

import argparse
import math
import sys

import numpy as np

import jss
from jss.errors import recorded_warnings
from references.limit_states import failure_probability
from tools.pages import DOCS, replace_between_marks
from validation.cases.limit_states import Problem

SIZE, REPS = 10, 3000
FAMILIES = {"normal": jss.Normal, "weibull": jss.Weibull, "gumbel": jss.GumbelMax, "lognormal": jss.LogNormal}
DESIGNS = (
    Problem("R - D - L", {"R": ("normal", 50, 4), "D": ("normal", 20, 2), "L": ("normal", 12, 3)}, 0, "R"),
    Problem("R - D - L", {"R": ("weibull", 60, 5), "D": ("normal", 20, 2), "L": ("gumbel", 12, 3)}, 0, "R"),
    Problem("R - L / A", {"R": ("weibull", 408, 28), "L": ("gumbel", 30, 4), "A": ("lognormal", 0.14, 0.01)}, 0, "R"),
)


def cell(design, reps, seed):
    """The truth, and the shares of the data sets that have a bound, that have it by r*, and in which it holds."""
    rng, truth = np.random.default_rng(seed), failure_probability(design.formula, design.laws(), design.pivot, 12)[0]
    data = {name: law.rvs((reps, SIZE), random_state=rng) for name, law in design.laws().items()}
    model = jss.Model(**{name: FAMILIES[family]() for name, (family, *_) in design.variables.items()})
    with recorded_warnings():
        found = model.fit(**data).estimate(jss.LimitState(design.formula), bound="lower")
    bounds = found.complement_upper
    return (
        truth,
        np.mean(~np.isnan(bounds)),
        np.mean(found.method == "rstar"),
        np.mean(bounds[~np.isnan(bounds)] >= truth),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=REPS)
    reps, missed = parser.parse_args().reps, 0
    lines = ["| Limit state | Families | Failure probability | With a bound | By r\\* | Coverage |", "|---" * 6 + "|"]
    for seed, design in enumerate(DESIGNS):
        truth, answered, by_rstar, coverage = cell(design, reps, seed)
        missed += abs(coverage - 0.955) > 0.015 + 2 * (error := math.sqrt(0.95 * 0.05 / reps))
        families = ", ".join(family for family, *_ in design.variables.values())
        figures = f"{truth:.1e} | {answered:.1%} | {by_rstar:.1%} | {coverage:.1%} ± {100 * error:.1f}"
        lines.append(f"| `{design.formula}` | {families} | {figures} |")
        print(lines[-1], flush=True)
    if reps == REPS:
        replace_between_marks(DOCS / "validation/limit-states.md", "coverage", "\n".join(lines))
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
