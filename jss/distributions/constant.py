"""A value with no scatter, such as a design load."""

import math
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.errors import InputError


class Constant(Distribution):
    """A fixed value, such as a design load: F(x) is 0 below `value`, and 1 from there on.

    It is always known, so it takes no data, and it has no density.

    Parameters
    ----------
    value
        The value.

    Raises
    ------
    InputError
        If the value is left out, or is not a finite number.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.Reliability()(strength=jss.Normal(40, 5), stress=jss.Constant(30))), 4)  # Φ(2)
    0.9772
    """

    parameters: ClassVar = {"value": "location"}
    support = (-math.inf, math.inf)

    def __init__(self, value: Any = None) -> None:
        if value is None:
            raise InputError("constant needs its value, as in constant(30). It cannot be estimated.")
        super().__init__(value)

    @property
    def fixed_value(self) -> Any:
        return self.stored_values["value"]

    def log_cdf(self, x: Array, value: Array) -> Array:
        return jnp.where(x >= value, 0.0, -jnp.inf)

    def log_survival(self, x: Array, value: Array) -> Array:
        return jnp.where(x >= value, -jnp.inf, 0.0)

    def log_density(self, x: Array, value: Array) -> Array:
        raise InputError(
            "A constant has no density, so it takes no data and gives no density of anything. Leave out that role's "
            "data, or give it a family with some scatter."
        )

    def inverse(self, log_p: Array, log_q: Array, value: Array) -> Array:
        return value + jnp.zeros_like(log_p)

    def moments(self, value: Array) -> tuple[Array, Array]:
        return value, jnp.zeros(())
