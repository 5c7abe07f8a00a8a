"""Coverage of the 95% upper bound on failure when a Weibull's threshold is estimated.

Strength is 100 plus a Weibull of scale 50, and the load is placed for a true failure probability of 1e-3. Coverage is
among the data sets that have a result. The check fails if `auto` or `mps` is three standard errors below 95%.
"""

import argparse
import math
import sys

import numpy as np
from scipy import optimize

import jss
from tools.pages import DOCS, replace_between_marks

FAILURE, LEVEL = 1e-3, 0.95
METHODS, JUDGED = ("auto", "mps", "profile_t"), ("auto", "mps")
CELLS = [
    (1.2, 20, "fixed"),
    (2.0, 20, "fixed"),
    (3.5, 20, "fixed"),
    (1.2, 80, "fixed"),
    (2.0, 80, "fixed"),
    (2.0, 20, "normal"),
]


def load_for(strength, kind):
    if kind == "fixed":
        return jss.Constant(float(strength.quantile(FAILURE)))

    def excess(mean):
        return math.log(float(jss.Reliability().complement(strength=strength, stress=jss.Normal(mean, 8))) / FAILURE)

    return jss.Normal(optimize.brentq(excess, 60, 130), 8)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=400, help="for a fixed load; the slower random one gets half")
    reps, missed = parser.parse_args().reps, 0
    lines = [f"| Shape | n | Load | {' | '.join(f'`{method}`' for method in METHODS)} |", "|---" * 6 + "|"]
    print(*lines, sep="\n")
    for place, (shape, n, kind) in enumerate(CELLS):
        load = load_for(jss.Shifted(jss.Weibull(shape, 50), 100), kind)
        x = 100 + 50 * np.random.default_rng(place).weibull(shape, (reps if kind == "fixed" else reps // 2, n))
        fit, cells = jss.Model(strength=jss.Shifted(jss.Weibull()), stress=load).fit(strength=x), []
        for method in METHODS:
            bounds = fit.estimate(method=method, level=LEVEL, bound="lower").complement_upper
            bounds = bounds[~np.isnan(bounds)]
            coverage = np.mean(bounds >= FAILURE) if bounds.size else math.nan
            short = method in JUDGED and coverage < LEVEL - 3 * math.sqrt(LEVEL * (1 - LEVEL) / max(bounds.size, 1))
            cells.append(f"{bounds.size / len(x):.0%}, {coverage:.1%}{' (short)' * bool(short)}")
            missed += short
        lines.append(f"| {shape} | {n} | {kind} | {' | '.join(cells)} |")
        print(lines[-1], flush=True)
    if reps == parser.get_default("reps"):
        replace_between_marks(DOCS / "validation/coverage.md", "thresholds", "\n".join(lines))
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
