"""The two Gumbel distributions, which are mirror images."""

import math
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points, known_or
from jss.numerics.logspace import log_minus_log, log_one_minus_exp_exp


class _Gumbel(Distribution):
    """With z = side·(x - loc)/scale, the tail on that side is exp(-exp(z))."""

    parameters: ClassVar = {"loc": "location", "scale": "positive"}
    unimodal = True
    pivotal = ("loc", "scale")
    support = (-math.inf, math.inf)
    _side: ClassVar[int]

    @classmethod
    def from_moments(cls, mean: Any, sd: Any) -> dict[str, Any]:
        scale = sd * math.sqrt(6) / math.pi
        return {"loc": mean + cls._side * np.euler_gamma * scale, "scale": scale}

    def log_survival(self, x: Array, loc: Array, scale: Array) -> Array:
        z = self._side * (x - loc) / scale
        return -jnp.exp(z) if self._side > 0 else log_one_minus_exp_exp(z)

    def log_cdf(self, x: Array, loc: Array, scale: Array) -> Array:
        z = self._side * (x - loc) / scale
        return log_one_minus_exp_exp(z) if self._side > 0 else -jnp.exp(z)

    def log_density(self, x: Array, loc: Array, scale: Array) -> Array:
        z = (x - loc) * (self._side / scale)
        return z - jnp.exp(z) - jnp.log(scale)

    def inverse(self, log_p: Array, log_q: Array, loc: Array, scale: Array) -> Array:
        return loc + self._side * scale * log_minus_log(*(log_q, log_p)[:: self._side])

    def moments(self, loc: Array, scale: Array) -> tuple[Array, Array]:
        return loc - self._side * np.euler_gamma * scale, (math.pi * scale) ** 2 / 6

    def start(self, points: Points, loc: Any, scale: Any) -> dict[str, Array]:
        mean, sd = points.mean_and_sd()
        scale = known_or(scale, jnp.hypot(sd, (mean - known_or(loc, mean)) / 2) * math.sqrt(6) / math.pi)
        z = self._side * points.x / scale
        best = z.max() + jnp.log(points.average(jnp.exp(z - z.max())))
        return {"loc": self._side * scale * best, "scale": scale}

    def as_tail_power(self) -> tuple[str, tuple[Any, ...], Array]:
        loc, scale = self.stored_values.values()
        return "sf" if self._side > 0 else "cdf", (scale,), -self._side * loc / scale


class GumbelMax(_Gumbel):
    """The largest extreme value distribution: F(x) = exp(-exp(-(x - loc)/scale)), on the whole line.

    It is the usual model for the greatest load in a period.

    Parameters
    ----------
    loc
        The mode.
    scale
        Above 0. The standard deviation is π·scale/√6.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> yearly_peak = jss.GumbelMax(loc=30, scale=4)
    >>> round(float(yearly_peak.upper_quantile(1 / 50)), 1)  # the 50-year load
    45.6
    """

    _side = -1


class GumbelMin(_Gumbel):
    """The smallest extreme value distribution: S(x) = exp(-exp((x - loc)/scale)), on the whole line.

    It is the distribution of the log of a Weibull variable.

    Parameters
    ----------
    loc
        The mode, below which 63.2% lie.
    scale
        Above 0. The standard deviation is π·scale/√6.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.GumbelMin(loc=500, scale=20).quantile(0.01)), 1)
    408.0
    """

    _side = 1
