"""The three-parameter Weibull by SciPy alone: its spacings, and bounds from its profile likelihood."""

import numpy as np
from scipy import optimize, stats


def spacings_estimate(x, start, survivors=()):
    """Shape, scale and threshold by maximum product of spacings. Ties count as jss documents."""
    values, counts = np.unique(x, return_counts=True)

    def loss(z):
        law = stats.weibull_min(np.exp(z[0]), values[0] - np.exp(z[2]), np.exp(z[1]))
        gaps = np.log(-np.diff([1, *law.sf(values), 0]))
        ties = (counts[0] - 1) * gaps[0] + (counts[1:] - 1) @ law.logpdf(values[1:])
        return -(gaps.sum() + ties + law.logsf(survivors).sum())

    z = optimize.minimize(loss, np.log(start), method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13}).x
    return np.exp(z[0]), np.exp(z[1]), values[0] - np.exp(z[2])


def profile_at(x, load, failure, least_gap):
    """The greatest log-likelihood with this probability below the load, over thresholds out to the Gumbel limit."""
    log_hazard, top = np.log(-np.log1p(-failure)), min(load, x.min() - least_gap)

    def at_gap(log_gap):
        reach = load - top + np.exp(log_gap)
        logs = np.log1p((x - load) / reach)

        def loss(log_shape):
            z = np.exp(log_shape) * logs + log_hazard
            return -(log_shape - np.log(reach) - logs + z - np.exp(np.minimum(z, 300))).sum()

        centre = -np.log(np.ptp(logs))
        return optimize.minimize_scalar(loss, bounds=(centre - 5, centre + 5), options={"xatol": 1e-10}).fun

    grid = np.log(x.std()) + np.linspace(-12, 18, 31)
    best = grid[np.argmin([at_gap(each) for each in grid])]
    return -optimize.minimize_scalar(at_gap, bounds=(best - 1, best + 1), options={"xatol": 1e-7}).fun


def failure_bound(x, load, loglik, level=0.95):
    """The likelihood ratio's upper bound on the probability below a fixed load that is less than every value."""
    floor = loglik - stats.norm.ppf(level) ** 2 / 2

    def margin(log_failure):
        return profile_at(x, load, np.exp(log_failure), 0.0) - floor

    grid = -np.geomspace(0.5, 40, 20)
    allowed = next((place for place, each in enumerate(grid) if margin(each) > 0), None)
    return 0.0 if allowed is None else np.exp(optimize.brentq(margin, grid[allowed], grid[allowed - 1], xtol=1e-10))
