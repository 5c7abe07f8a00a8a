"""The log-logistic distribution."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points
from jss.numerics.logspace import softplus


class LogLogistic(Distribution):
    """The log-logistic distribution: S(x) = 1/(1 + (x/scale)^shape), for x > 0. `Loglogistic` is the same class.

    Parameters
    ----------
    shape
        Above 0. The mean is finite only if it is above 1, and the variance if it is above 2.
    scale
        The median, above 0.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.LogLogistic(shape=2, scale=10).sf(30)), 3)
    0.1
    """

    name = "loglogistic"
    parameters = ("shape", "scale")
    unimodal = True
    pivotal = ("scale", "shape")

    def log_survival(self, x: Array, shape: Array, scale: Array) -> Array:
        return -softplus(shape * (jnp.log(x) - jnp.log(scale)))

    def log_cdf(self, x: Array, shape: Array, scale: Array) -> Array:
        return -softplus(shape * (jnp.log(scale) - jnp.log(x)))

    def log_density(self, x: Array, shape: Array, scale: Array) -> Array:
        z = shape * (jnp.log(x) - jnp.log(scale))
        return jnp.log(shape) - jnp.log(x) + z - 2 * softplus(z)

    def inverse(self, log_p: Array, log_q: Array, shape: Array, scale: Array) -> Array:
        return scale * jnp.exp((log_p - log_q) / shape)

    def moments(self, shape: Array, scale: Array) -> tuple[Array, Array]:
        angle = math.pi / shape
        mean, w = scale * angle / jnp.sin(angle), angle**2
        # Taylor series of tan(angle)/angle - 1, which suffers cancellation at large shapes.
        series = w * (1 / 3 + w * (2 / 15 + w * (17 / 315 + w * 62 / 2835)))
        variance = mean**2 * jnp.where(shape > 100, series, jnp.tan(angle) / angle - 1)
        return jnp.where(shape > 1, mean, jnp.inf), jnp.where(shape > 2, variance, jnp.inf)

    def start(self, points: Points, shape: Any, scale: Any) -> dict[str, Array]:
        mean, sd = points.mean_and_sd(jnp.log(points.x))
        return {"shape": math.pi / math.sqrt(3) / sd, "scale": jnp.exp(mean)}


Loglogistic = LogLogistic  # the spec in CamelCase
