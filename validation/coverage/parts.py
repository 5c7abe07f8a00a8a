"""Coverage of the 95% upper bound on a failure probability of 1e-3, for competing risks and mixtures.

The data are drawn with NumPy. The check fails if the bounds that have no `few_failures` warning cover more than two
standard errors below 94%. It rewrites the table in docs/validation/coverage.md.
"""

import math
import sys

import numpy as np
from scipy import optimize, stats

import jss
from jss.selection.cautions import parts_in_doubt
from tools.pages import DOCS, replace_between_marks

FAILURE, REPS, WEAK = 1e-3, 1000, 0.2
# The first part is the one that decides the lower tail.
PARTS = {
    "modes": (stats.weibull_min(3, scale=140), stats.weibull_min(10, scale=100)),
    "apart": (stats.weibull_min(6, scale=50), stats.weibull_min(12, scale=100)),
    "overlapping": (stats.weibull_min(5, scale=75), stats.weibull_min(12, scale=100)),
}
CELLS = [
    *(("Modes, all known", "modes", 1.0, n) for n in (12, 30)),
    ("Modes, half known", "modes", 0.5, 30),
    *(("Modes, unknown", "modes", 0.0, n) for n in (30, 100)),
    *(("Mixture, parts apart", "apart", 0.0, n) for n in (30, 100)),
    *(("Mixture, parts overlapping", "overlapping", 0.0, n) for n in (30, 100)),
]


def fit_of(kind, known, size, reps, seed):
    rng, (first, second) = np.random.default_rng(seed), PARTS[kind]
    a, b = (part.rvs((reps, size), random_state=rng) for part in (first, second))

    def cdf(x):
        return 1 - first.sf(x) * second.sf(x) if kind == "modes" else WEAK * first.cdf(x) + (1 - WEAK) * second.cdf(x)

    load = jss.Constant(optimize.brentq(lambda x: cdf(x) - FAILURE, 1, 100, xtol=1e-12))
    family = (jss.CompetingRisks if kind == "modes" else jss.Mixture)(a=jss.Weibull(), b=jss.Weibull())
    is_first = a < b if kind == "modes" else rng.random(a.shape) < WEAK
    model, x = jss.Model(strength=family, stress=load), np.where(is_first, a, b)
    labels = np.where(rng.random(a.shape) < known, np.where(is_first, "a", "b"), "")
    return model.fit(strength=jss.Observed(x, mode=labels) if known else x)


def main():
    lines, missed = ["| Data | n | Have a bound | Coverage | Withheld | Coverage of the rest |", "|---" * 6 + "|"], 0
    for seed, (name, kind, known, size) in enumerate(CELLS):
        fit = fit_of(kind, known, size, REPS, 100 + seed)  # not the seeds that the warning's rule was chosen on
        bounds = fit.estimate(bound="lower").complement_upper
        answered, covered = ~np.isnan(bounds), bounds >= FAILURE
        warned, withheld, *_ = parts_in_doubt(fit.fitted, "strength")
        quiet, rest = covered[answered & ~warned], covered[answered & ~withheld]
        missed += bool(quiet.size) and quiet.mean() < 0.94 - 2 * math.sqrt(0.95 * 0.05 / quiet.size)
        shares = [f"{share.mean():.1%}" for share in (answered, covered[answered], withheld[answered])]
        shares.append(f"{rest.mean():.1%} of {rest.size}" if rest.size else "")
        lines.append(f"| {name} | {size} | {' | '.join(shares)} |")
        print(lines[-1], flush=True)
    replace_between_marks(DOCS / "validation/coverage.md", "parts", "\n".join(lines))
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
