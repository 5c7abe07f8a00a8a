"""The exponential distribution."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points


class Exponential(Distribution):
    """The exponential distribution: S(x) = exp(-rate·x), for x >= 0.

    Parameters
    ----------
    rate
        The constant hazard rate, above 0. The mean is 1/rate.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.Exponential(rate=0.02).mean()), 3)
    50.0
    """

    parameters = ("rate",)
    unimodal = True
    pivotal = ("rate",)
    includes_low_end = True

    def log_survival(self, x: Array, rate: Array) -> Array:
        return -rate * x

    def log_density(self, x: Array, rate: Array) -> Array:
        return jnp.log(rate) - rate * x

    def inverse(self, log_p: Array, log_q: Array, rate: Array) -> Array:
        return -log_q / rate

    def moments(self, rate: Array) -> tuple[Array, Array]:
        return 1 / rate, 1 / rate**2

    def start(self, points: Points, rate: Any) -> dict[str, Array]:
        return {"rate": 1 / points.average(points.x)}

    def as_tail_power(self) -> tuple[str, tuple[Any, ...], Array]:
        return "sf", (), jnp.log(self.stored_values["rate"])
