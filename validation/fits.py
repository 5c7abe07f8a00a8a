"""Maximum likelihood against multi-start SciPy on simulated data: `python -m validation.fits`.

jss starts from the data alone. SciPy starts from the truth, from jss's answer and from scattered points, and works on
the reference densities. jss must never end more than 1e-6 below it, even where it says that no maximum exists.
"""

import argparse
import math
import sys
from typing import NamedTuple

import numpy as np
from scipy import optimize

import jss
from references.distributions import DEFINITIONS, DOUBLE, reference_for
from validation.cases.families import BUILT_IN, MEMBERS

TOLERANCE = 1e-6
MOST_NOT_CONVERGED = 0.001
FAMILIES = (*BUILT_IN, "power_lindley")
_STEP = 1e-6
_STATUSES = ("ok", "boundary", "no_maximum", "not_converged")
# The likelihood of ext_linear_exponential has several maxima along alpha.
_ALPHAS = (0.0, 0.7, 2.0, 6.0, 30.0)


class Chart(NamedTuple):
    """Coordinates of order one for SciPy, with the way to and from a family's parameters, and their bounds."""

    to_params: object
    from_params: object
    bounds: list | None = None


def _chart(name, x):
    mean, sd = x.mean(), x.std()
    if name == "exp_rayleigh":
        return Chart(
            lambda u: (u[0] / mean, mean / np.sqrt(np.maximum(u[1], 0))),
            lambda rate, scale: (rate * mean, (mean / scale) ** 2),
            [(0, None)] * 2,
        )
    if name == "ext_linear_exponential":
        return Chart(
            lambda u: (u[0] / mean * np.exp(-u[2]), u[1] / mean**2 * np.exp(-u[2]), np.expm1(u[2])),
            lambda a, b, alpha: (a * mean * (1 + alpha), b * mean**2 * (1 + alpha), math.log1p(alpha)),
            [(0, None), (0, None), (0, 25)],
        )
    if name in ("normal", "gumbel_max", "gumbel_min", "lognormal", "logistic"):
        mean, sd = (np.log(x).mean(), np.log(x).std()) if name == "lognormal" else (mean, sd)
        return Chart(lambda u: (mean + sd * u[0], np.exp(u[1])), lambda at, scale: ((at - mean) / sd, math.log(scale)))
    return Chart(np.exp, lambda *params: np.log(params))


def best_by_scipy(name, x, starts, rng):
    """The highest log-likelihood that L-BFGS-B reaches from these parameters, and from points scattered about them."""
    chart, define = _chart(name, x), DEFINITIONS[name]
    points = [np.array(chart.from_params(*start)) for start in starts if not np.isnan(start).any()]
    size = points[0].size
    if name == "ext_linear_exponential":
        points += [np.array([*rng.dirichlet([1, 1]), math.log1p(alpha)]) for alpha in _ALPHAS]
    else:
        scattered = points[0] + rng.normal(0, 0.5, size)
        points.append(np.abs(scattered) if chart.bounds else scattered)
    lowest = 0.0 if chart.bounds else -np.inf
    stencil = _STEP * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])

    def loss(u):
        at = np.maximum(u[:, None] + stencil, lowest)  # the value and its differences in one call
        values = -define(DOUBLE, *chart.to_params(at[..., None])).density(x).sum(-1)
        if not np.isfinite(values).all():
            return 1e10, np.zeros(size)
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / (u + _STEP - np.maximum(u - _STEP, lowest))

    settings = {"method": "L-BFGS-B", "jac": True, "bounds": chart.bounds, "options": {"ftol": 1e-12, "maxfun": 200}}
    with np.errstate(all="ignore"):
        return -min(optimize.minimize(loss, point, **settings).fun for point in points)


def fit_alone(family, x):
    """Fit one family to one sample or a batch, beside a stress that needs no data."""
    return jss.Model(strength=family, stress=jss.Exponential(1)).fit(strength=x)


def shortfalls(name, x, truths, rng):
    """jss's fit of a batch, and for each row how far its log-likelihood is below SciPy's, or from its own reference."""
    fit = fit_alone(type(truths[0])(), x)
    estimates, gaps = np.column_stack(list(fit.params.values())), []
    for row, truth, estimate, claimed in zip(x, truths, estimates, fit._fitted.maximum.loglik):
        # With no estimate, jss must still have climbed as high as SciPy, or there was a maximum that it missed.
        reached = claimed if np.isnan(estimate).any() else DEFINITIONS[name](DOUBLE, *estimate).logpdf(row).sum()
        best = best_by_scipy(name, row, [list(truth.params.values()), estimate], rng)
        gaps.append(np.nan_to_num(max(best - reached, abs(claimed - reached)), nan=np.inf))
    return fit, np.array(gaps)


def simulated(name, count, n, rng):
    """Members of a family with sizes over twelve decades and scatter from 2% to 250%, and a sample from each."""
    truths = [MEMBERS[name](10 ** rng.uniform(-6, 6), 10 ** rng.uniform(-1.7, 0.4), rng) for _ in range(count)]
    columns = {key: np.array([truth.params[key] for truth in truths])[:, None] for key in truths[0].params}
    scores = rng.normal(size=(count, n))
    return reference_for(truths[0], **columns).at_score(scores), truths


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=1000, help="data sets for each family and size")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("families", nargs="*", default=FAMILIES)
    options = parser.parse_args()
    print(
        f"{'family':24}{'n':>3}{''.join(status.rjust(15) for status in _STATUSES)}{'below SciPy':>13}{'worst gap':>11}"
    )
    failed = False
    for name in options.families:
        for n in (10, 50):
            rng = np.random.default_rng([options.seed, FAMILIES.index(name), n])
            fit, gaps = shortfalls(name, *simulated(name, options.sets, n, rng), rng)
            counts = {status: (fit.status == status).sum() for status in _STATUSES}
            below, columns = (gaps > TOLERANCE).sum(), "".join(f"{count:15}" for count in counts.values())
            print(f"{name:24}{n:3}{columns}{below:13}{gaps.max():11.1e}", flush=True)
            failed |= below > 0 or counts["not_converged"] > MOST_NOT_CONVERGED * options.sets
    print(
        f"{'FAILED' if failed else 'passed'}: tolerance {TOLERANCE:g}, at most {MOST_NOT_CONVERGED:.1%} not converged"
    )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
