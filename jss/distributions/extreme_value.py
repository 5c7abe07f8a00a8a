"""The generalised extreme value and generalised Pareto distributions, in forms that are smooth through shape 0.

With z = (x - loc)/scale, both are functions of h = -log(1 + shape·z)/shape, which is -z at shape 0. Their support ends
where 1 + shape·z = 0, and so moves with the parameters. `support` is the widest that it can be, and the formulas give
a density of 0 beyond the end, from which the optimiser steps back.
"""

import math
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln

from jss.distributions.base import Distribution
from jss.distributions.domains import TailShape
from jss.distributions.starts import Points, known_or
from jss.distributions.weibull import ZETA
from jss.numerics.logspace import log1mexp, log_minus_log, log_one_minus_exp_exp

_SERIES_BELOW, _TERMS = 0.05, 13
_SMALL_SHAPE = 0.005


def _over_argument(function: Any, coefficients: list[float], w: Array) -> Array:
    """function(w)/w, from its Taylor series where the quotient's derivatives would cancel."""
    is_small = jnp.abs(w) < _SERIES_BELOW
    small, large, series = jnp.where(is_small, w, 0.0), jnp.where(is_small, 1.0, w), jnp.zeros_like(w)
    for coefficient in reversed(coefficients):
        series = series * small + coefficient
    return jnp.where(is_small, series, function(large) / large)


def _expm1_ratio(w: Array) -> Array:
    return _over_argument(jnp.expm1, [1 / math.factorial(k + 1) for k in range(_TERMS - 4)], w)


def _reduced(z: Array, shape: Array) -> tuple[Array, Array]:
    """h, and whether z is inside the support. Outside it, h is that of z = 0."""
    z = jnp.where(is_inside := shape * z > -1, z, 0.0)
    return -z * _over_argument(jnp.log1p, [(-1) ** k / (k + 1) for k in range(_TERMS)], shape * z), is_inside


def _standard_quantile(h: Array, shape: Array) -> Array:
    return -h * _expm1_ratio(-shape * h)


class _MovingEnd(Distribution):
    def _quantile(self, log_p: Array, log_q: Array) -> Array:
        loc, scale, shape = (self.stored_values.get(name, 0.0) for name in ("loc", "scale", "shape"))
        x, end = super()._quantile(log_p, log_q), loc - scale / jnp.where(shape == 0, 1.0, shape)
        return jnp.where(jnp.isinf(x) & (shape * x < 0) & (jnp.minimum(log_p, log_q) == -jnp.inf), end, x)


class GEV(_MovingEnd):
    """The generalised extreme value distribution: F(x) = exp(-(1 + shape·(x - loc)/scale)^(-1/shape)).

    It is the model for the greatest load in each period, such as a year, when the data are to choose the weight of
    the tail. That takes some 30 values. With fewer, `GumbelMax` is usual.

    Parameters
    ----------
    loc
        The value below which 36.8% lie.
    scale
        Above 0.
    shape
        Positive for a heavy tail, 0 for `GumbelMax`, and negative for an upper end at loc - scale/shape. SciPy's `c`
        has the opposite sign. Below -0.5 the usual theory of the likelihood fails, and there is a warning. Below -1
        it has no maximum.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> yearly_peak = jss.GEV(loc=30, scale=4, shape=0.1)
    >>> round(float(yearly_peak.upper_quantile(1 / 50)), 1)  # the 50-year load
    49.1
    """

    name = "gev"
    parameters: ClassVar = {"loc": "location", "scale": "positive", "shape": TailShape()}
    support = (-math.inf, math.inf)

    def log_cdf(self, x: Array, loc: Array, scale: Array, shape: Array) -> Array:
        h, is_inside = _reduced((x - loc) / scale, shape)
        return jnp.where(is_inside, -jnp.exp(h), jnp.where(shape < 0, 0.0, -jnp.inf))

    def log_survival(self, x: Array, loc: Array, scale: Array, shape: Array) -> Array:
        h, is_inside = _reduced((x - loc) / scale, shape)
        return jnp.where(is_inside, log_one_minus_exp_exp(h), jnp.where(shape < 0, -jnp.inf, 0.0))

    def log_density(self, x: Array, loc: Array, scale: Array, shape: Array) -> Array:
        h, is_inside = _reduced((x - loc) / scale, shape)
        return jnp.where(is_inside, (1 + shape) * h - jnp.exp(h) - jnp.log(scale), -jnp.inf)

    def inverse(self, log_p: Array, log_q: Array, loc: Array, scale: Array, shape: Array) -> Array:
        return loc + scale * _standard_quantile(log_minus_log(log_p, log_q), shape)

    def moments(self, loc: Array, scale: Array, shape: Array) -> tuple[Array, Array]:
        # With G(t) = log Γ(1 - t), these are G(shape)/shape and (G(2·shape) - 2·G(shape))/shape².
        is_small, large = jnp.abs(shape) < _SMALL_SHAPE, jnp.where(jnp.abs(shape) < _SMALL_SHAPE, 0.1, shape)
        first = np.euler_gamma + sum(zeta / k * shape ** (k - 1) for k, zeta in enumerate(ZETA, 2))
        second = sum(zeta * (2**k - 2) / k * shape ** (k - 2) for k, zeta in enumerate(ZETA, 2))
        first = jnp.where(is_small, first, gammaln(1 - large) / large)
        second = jnp.where(is_small, second, (gammaln(1 - 2 * large) - 2 * gammaln(1 - large)) / large**2)
        mean = loc + scale * first * _expm1_ratio(shape * first)
        variance = scale**2 * jnp.exp(2 * shape * first) * second * _expm1_ratio(shape**2 * second)
        return jnp.where(shape < 1, mean, jnp.inf), jnp.where(shape < 0.5, variance, jnp.inf)

    def start(self, points: Points, loc: Any, scale: Any, shape: Any) -> dict[str, Array]:
        """Gumbel's moment estimates, widened or moved until the support holds all the data."""
        (mean, sd), shape = points.mean_and_sd(), known_or(shape, jnp.zeros((), points.x.dtype))
        spread = known_or(scale, sd * math.sqrt(6) / math.pi)
        centre = known_or(loc, mean - np.euler_gamma * spread)
        needed = 1.25 * jnp.where(points.weight > 0, shape * (centre - points.x), 0.0).max()
        if scale is None:
            return {"loc": centre, "scale": jnp.maximum(spread, needed), "shape": shape}
        move = jnp.maximum(needed - scale, 0.0) / jnp.where(shape == 0, 1.0, shape)
        return {"loc": centre - move, "scale": scale, "shape": shape}


class GenPareto(_MovingEnd):
    """The generalised Pareto distribution: S(x) = (1 + shape·x/scale)^(-1/shape), for x from 0.

    It is the model for the amounts by which peaks exceed a high threshold. For the peaks themselves, use
    `Shifted(GenPareto(), by=threshold)`. An answer is then for one peak, so ask for as many `loads` as a part meets.

    Parameters
    ----------
    scale
        Above 0.
    shape
        Positive for a heavy tail, 0 for an exponential, and negative for an upper end at -scale/shape. At -1 it is
        uniform. Estimates below -0.5 are irregular, as for `GEV`.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> peak = jss.Shifted(jss.GenPareto(scale=5, shape=0.1), by=40)
    >>> round(float(peak.sf(60)), 4)
    0.0346
    """

    parameters: ClassVar = {"scale": "positive", "shape": TailShape()}
    includes_low_end = True

    @classmethod
    def from_moments(cls, mean: Any, sd: Any) -> dict[str, Any]:
        shape = (1 - (mean / sd) ** 2) / 2
        return {"scale": mean * (1 - shape), "shape": shape}

    def log_survival(self, x: Array, scale: Array, shape: Array) -> Array:
        h, is_inside = _reduced(x / scale, shape)
        return jnp.where(is_inside, h, -jnp.inf)

    def log_cdf(self, x: Array, scale: Array, shape: Array) -> Array:
        h, is_inside = _reduced(x / scale, shape)
        return jnp.where(is_inside, log1mexp(jnp.where(is_inside, h, -1.0)), 0.0)

    def log_density(self, x: Array, scale: Array, shape: Array) -> Array:
        h, is_inside = _reduced(x / scale, shape)
        return jnp.where(is_inside, (1 + shape) * h - jnp.log(scale), -jnp.inf)

    def inverse(self, log_p: Array, log_q: Array, scale: Array, shape: Array) -> Array:
        return scale * _standard_quantile(log_q, shape)

    def moments(self, scale: Array, shape: Array) -> tuple[Array, Array]:
        mean = scale / (1 - shape)
        return jnp.where(shape < 1, mean, jnp.inf), jnp.where(shape < 0.5, mean**2 / (1 - 2 * shape), jnp.inf)

    def start(self, points: Points, scale: Any, shape: Any) -> dict[str, Array]:
        """An exponential, or for a given shape a member that holds all the data."""
        shape, largest = known_or(shape, jnp.zeros((), points.x.dtype)), jnp.where(points.weight > 0, points.x, 0).max()
        mean = points.average(points.x)
        return {"scale": jnp.maximum(mean * jnp.maximum(1 - shape, 0.2), -1.25 * shape * largest), "shape": shape}
