"""Jeffreys's prior and the check of propriety: `make check-priors`.

The expected information must be the variance of simulated scores under each scheme. Posteriors that are known to be
proper must pass the check in every simulated data set, and those known to be improper in none.
"""

import sys

import jax
import jax.numpy as jnp
import numpy as np

import jss
from jss.engine.mapping import map_rows
from jss.inference.information import information
from jss.methods.bayesian.sampling import obstacles, priors_for

DRAWS, DATA_SETS, REMOVALS = 10_000, 32, (2, 0, 3, 1, 1)
SCHEMES = [
    jss.TypeI(0.8),
    jss.ProgressiveHybrid(REMOVALS, 0.6),
    jss.HybridII(5, 0.6),
    jss.ProgressiveFirstFailure(REMOVALS, 3),
    jss.RecordRankedSets("lower", k=2),
    jss.InBlocks([None, jss.RecordValues(k=2), jss.RankedSets(3), jss.TypeII(2)]),
]


def _weibull_at(z):
    return jss.Weibull().with_stored({"shape": 1.5 * jnp.exp(z[0]), "scale": jnp.exp(z[1])})


def _expected(sample):
    return information(_weibull_at, jnp.zeros(2), sample)


def _score(blank, index):
    drawn = blank.scheme.draw(_weibull_at(jnp.zeros(2)), jax.random.fold_in(jax.random.key(0), index), blank)
    return jax.jacfwd(lambda z: drawn.log_likelihood(_weibull_at(z)))(jnp.zeros(2))


def information_gap(scheme: jss.Scheme) -> float:
    """The largest gap between the two matrices for a Weibull sample of 12, in Monte Carlo standard errors."""
    blank = scheme.blank(12, 16)
    scores = map_rows(_score, (blank,), (np.arange(DRAWS),), 1024)
    products = scores[:, :, None] * scores[:, None]
    found = map_rows(_expected, (), (jax.tree.map(lambda x: x[None], blank),), 1)[0]
    return float((np.abs(found - products.mean(0)) / products.std(0)).max() * DRAWS**0.5)


class Lomax(jss.Distribution):
    parameters = ("shape", "scale")

    def log_survival(self, x, shape, scale):
        return -shape * jnp.log1p(x / scale)


def inverse(params):
    return -sum(jnp.log(value) for name, value in params.items() if name != "x.mean")


def flat(params):
    return 0.0


# The distribution that draws the data, the prior, the sample size, and whether the posterior is proper.
POSTERIORS = [
    (jss.Normal(5, 2), inverse, 2, True),
    (jss.Normal(5, 2), inverse, 1, False),
    (jss.Normal(5, 2), flat, 3, True),
    (jss.Normal(5, 2), flat, 2, False),
    (jss.Normal(5e6, 2e-2), "jeffreys", 3, True),
    (jss.Weibull(2, 100), inverse, 2, True),
    (jss.Weibull(0.5, 100), "jeffreys", 5, True),
    (jss.Weibull(2, 100), flat, 10, False),  # as the shape falls below 1/n, nothing holds the scale
    (jss.Gamma(2, 3), "jeffreys", 5, True),
    (Lomax(1.5, 1), "jeffreys", 10, True),
    (Lomax(1.5, 1), inverse, 10, False),  # it is level along the ridge to the exponential
    (jss.Poisson(0.2), "jeffreys", 4, True),
]


def share_refused(truth: jss.Distribution, prior: object, size: int, data_sets: int = DATA_SETS) -> float:
    data = np.asarray(truth.sample(0, (data_sets, size)))
    fitted = jss.Model(x=type(truth)()).without_maximum({"x": data}).fitted
    return float(np.mean(obstacles(fitted, priors_for(fitted.structure, prior)) != 0))


def main() -> bool:
    missed = False
    for scheme in SCHEMES if "propriety" not in sys.argv else ():
        print(f"{scheme.spec}: the information is within {(gap := information_gap(scheme)):.1f} standard errors")
        missed |= not gap < 4
    for truth, prior, size, is_proper in POSTERIORS:
        share, kind = share_refused(truth, prior, size), "proper" if is_proper else "improper"
        print(f"{truth.spec}, {getattr(prior, '__name__', prior)}, n = {size}: {kind}, {share:.0%} refused", flush=True)
        missed |= share != (not is_proper)
    return missed


if __name__ == "__main__":
    sys.exit(main())
