"""The Rayleigh distribution."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points


class Rayleigh(Distribution):
    """The Rayleigh distribution: S(x) = exp(-x²/(2·scale²)), for x > 0.

    Parameters
    ----------
    scale
        The mode, above 0. The distribution is the Weibull with shape 2 and √2 times this scale.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.Rayleigh(scale=2).hazard(3)), 3)  # x/scale²
    0.75
    """

    parameters = ("scale",)
    unimodal = True
    pivotal = ("scale",)

    def log_survival(self, x: Array, scale: Array) -> Array:
        return -0.5 * (x / scale) ** 2

    def log_density(self, x: Array, scale: Array) -> Array:
        return jnp.log(x) - 2 * jnp.log(scale) - 0.5 * (x / scale) ** 2

    def inverse(self, log_p: Array, log_q: Array, scale: Array) -> Array:
        return scale * jnp.sqrt(-2 * log_q)

    def moments(self, scale: Array) -> tuple[Array, Array]:
        return scale * math.sqrt(math.pi / 2), scale**2 * (2 - math.pi / 2)

    def start(self, points: Points, scale: Any) -> dict[str, Array]:
        return {"scale": jnp.sqrt(points.average(points.x**2) / 2)}

    def as_tail_power(self) -> tuple[str, tuple[Any, ...], Array]:
        return "sf", (), -2 * jnp.log(self.stored_values["scale"])
