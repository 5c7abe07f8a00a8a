"""Families as users write them, and members of any family with a chosen size and spread."""

import math
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np

import jss
from examples.power_lindley import PowerLindley


class Frechet(jss.Distribution):
    """Given by its log-CDF alone, with a heavy upper tail."""

    parameters = ("shape", "scale")

    def log_cdf(self, x, shape, scale):
        return -((x / scale) ** -shape)


class Logistic(jss.Distribution):
    """On the whole line."""

    parameters: ClassVar = {"loc": "location", "scale": "positive"}
    support = (-math.inf, math.inf)

    def log_survival(self, x, loc, scale):
        return jax.nn.log_sigmoid((loc - x) / scale)


class Kumaraswamy(jss.Distribution):
    """On a bounded interval."""

    parameters = ("a", "b")
    support = (0, 1)

    def log_survival(self, x, a, b):
        return b * jnp.log1p(-(x**a))


def _growing_shape(spread):
    """The shape at which a family that is a CDF to a power has this relative spread, as far as floats allow."""
    return math.exp(min(1.3 / spread, 200.0)) / max(1.0, 2 * spread) ** 1.5 / 2


def _gen_exponential(size, spread, rng):
    shape = _growing_shape(spread)
    return jss.GenExponential(shape, math.log1p(1.5 * shape) / size)


def _gen_logistic(size, spread, rng):
    shape = _growing_shape(spread)
    return jss.GenLogistic(shape, (1 + abs(math.log(shape))) / size)


def _linear_hazard(size, rng):
    share = np.clip(rng.uniform(-0.15, 1.15), 0, 1)  # sometimes on each boundary
    return share / size, (1 - share) / size**2


def _exp_rayleigh(size, spread, rng):
    rate, slope = _linear_hazard(size, rng)
    return jss.ExpRayleigh(rate, slope**-0.5 if slope else math.inf)


def _ext_linear_exponential(size, spread, rng):
    alpha = max(0.0, 10 ** rng.uniform(-1, 1.5) - 0.2)
    return jss.ExtLinearExponential(*(part / (1 + alpha) for part in _linear_hazard(size, rng)), alpha)


def _power_lindley(size, spread, rng):
    power = min(1 / spread, 5 / max(abs(math.log(size)), 0.1))
    return PowerLindley(power, size**-power)


# Each gives a member whose median is near `size` and whose standard deviation is near size·spread, if it has one.
BUILT_IN = {
    "exponential": lambda size, spread, rng: jss.Exponential(1 / size),
    "rayleigh": lambda size, spread, rng: jss.Rayleigh(size),
    "gen_exponential": _gen_exponential,
    "gen_logistic": _gen_logistic,
    "exp_rayleigh": _exp_rayleigh,
    "ext_linear_exponential": _ext_linear_exponential,
    "weibull": lambda size, spread, rng: jss.Weibull(1.2 / spread, size),
    "gamma": lambda size, spread, rng: jss.Gamma(spread**-2 + 0.1, size / (spread**-2 + 0.1)),
    "loglogistic": lambda size, spread, rng: jss.LogLogistic(1.8 / spread + 0.6, size),
    "normal": lambda size, spread, rng: jss.Normal(size, size * spread),
    "lognormal": lambda size, spread, rng: jss.LogNormal(math.log(size), spread),
    "gumbel_max": lambda size, spread, rng: jss.GumbelMax(size, size * spread),
    "gumbel_min": lambda size, spread, rng: jss.GumbelMin(size, size * spread),
}
MEMBERS = BUILT_IN | {
    "power_lindley": _power_lindley,
    "frechet": lambda size, spread, rng: Frechet(1.3 / spread + 0.8, size),
    "logistic": lambda size, spread, rng: Logistic(size, size * spread / 2),
    "parallel": lambda size, spread, rng: jss.Parallel(jss.Weibull(0.6 / spread + 0.2, size), rng.integers(1, 80)),
    "series": lambda size, spread, rng: jss.Series(jss.LogNormal(math.log(size), spread), rng.integers(1, 80)),
    "shifted": lambda size, spread, rng: jss.Shifted(
        jss.Weibull(10 ** rng.uniform(-0.5, 0.7), size * spread), size * (1 - spread)
    ),
}


def stacked(items):
    """Like distributions or quantities as one, with array parameters."""
    return jax.tree.map(lambda *leaves: np.array(leaves), *items)
