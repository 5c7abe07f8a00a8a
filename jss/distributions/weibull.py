"""The Weibull distribution."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from jss.distributions.base import Distribution
from jss.distributions.starts import Points, known_or
from jss.numerics.logspace import log_minus_log, log_one_minus_exp_exp


class Weibull(Distribution):
    """S(x) = exp(-(x/scale)^shape), for x > 0."""

    parameters = ("shape", "scale")

    def log_survival(self, x: Array, shape: Array, scale: Array) -> Array:
        return -jnp.exp(shape * (jnp.log(x) - jnp.log(scale)))

    def log_cdf(self, x: Array, shape: Array, scale: Array) -> Array:
        return log_one_minus_exp_exp(shape * (jnp.log(x) - jnp.log(scale)))

    def log_density(self, x: Array, shape: Array, scale: Array) -> Array:
        z = shape * (jnp.log(x) - jnp.log(scale))
        return jnp.log(shape) - jnp.log(x) + z - jnp.exp(z)

    def inverse(self, log_p: Array, log_q: Array, shape: Array, scale: Array) -> Array:
        return scale * jnp.exp(log_minus_log(log_q, log_p) / shape)

    def moments(self, shape: Array, scale: Array) -> tuple[Array, Array]:
        first, second = gammaln(1 + 1 / shape), gammaln(1 + 2 / shape)
        mean = scale * jnp.exp(first)
        return mean, mean**2 * jnp.expm1(second - 2 * first)

    def start(self, points: Points, shape: Any, scale: Any) -> dict[str, Array]:
        logs = jnp.log(points.x)
        _, sd = points.mean_and_sd(logs)
        shape = known_or(shape, math.pi / math.sqrt(6) / sd)
        top = logs.max()  # the best scale for this shape is a power mean, taken about the largest value
        return {"shape": shape, "scale": jnp.exp(top + jnp.log(points.average(jnp.exp(shape * (logs - top)))) / shape)}

    def _tail_power(self) -> tuple[str, tuple[Any, ...], Array]:
        shape, scale = self._stored.values()
        return "sf", (shape,), -shape * jnp.log(scale)
