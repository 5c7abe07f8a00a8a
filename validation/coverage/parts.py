"""Coverage of the 95% upper bound on a failure probability of 1e-3, for competing risks and mixtures.

The data are drawn with NumPy. The check fails if the bounds that have no `few_failures` warning cover more than two
standard errors below 94%. A full run rewrites the table in docs/failure-modes.md.
"""

import numpy as np
from scipy import optimize, stats

import jss

FAILURE, REPS, WEAK = 1e-3, 1000, 0.2
# The first part is the one that decides the lower tail.
PARTS = {
    "modes": (stats.weibull_min(3, scale=140), stats.weibull_min(10, scale=100)),
    "apart": (stats.weibull_min(6, scale=50), stats.weibull_min(12, scale=100)),
    "overlapping": (stats.weibull_min(5, scale=75), stats.weibull_min(12, scale=100)),
}
CELLS = [
    *(("Modes, all known", "modes", 1.0, n) for n in (12, 30, 100)),
    *(("Modes, half known", "modes", 0.5, n) for n in (30, 100)),
    *(("Modes, unknown", "modes", 0.0, n) for n in (30, 100, 300)),
    *(("Mixture, parts apart", "apart", 0.0, n) for n in (30, 100, 300)),
    *(("Mixture, parts overlapping", "overlapping", 0.0, n) for n in (30, 100, 300)),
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
