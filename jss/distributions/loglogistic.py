"""The log-logistic distribution."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points
from jss.numerics.logspace import softplus


class LogLogistic(Distribution):
    """S(x) = 1/(1 + (x/scale)^shape), for x > 0."""

    name = "loglogistic"
    parameters = ("shape", "scale")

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
        first, second = 1 / jnp.sinc(1 / shape), 1 / jnp.sinc(2 / shape)
        return jnp.where(shape > 1, scale * first, jnp.inf), jnp.where(
            shape > 2, scale**2 * (second - first**2), jnp.inf
        )

    def start(self, points: Points, shape: Any, scale: Any) -> dict[str, Array]:
        mean, sd = points.mean_and_sd(jnp.log(points.x))
        return {"shape": math.pi / math.sqrt(3) / sd, "scale": jnp.exp(mean)}
