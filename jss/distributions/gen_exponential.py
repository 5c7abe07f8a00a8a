"""The generalised (exponentiated) exponential distribution."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import digamma, polygamma

from jss.distributions.base import Distribution
from jss.distributions.starts import Points, known_or
from jss.numerics.logspace import log1mexp, log_one_minus_exp_exp, raise_probability


class GenExponential(Distribution):
    """The generalised (exponentiated) exponential distribution: F(x) = (1 - exp(-rate·x))^shape, for x > 0.

    Parameters
    ----------
    shape
        Above 0. The hazard rises if it is above 1, and falls if it is below.
    rate
        Above 0. It is the limit of the hazard for large x.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.GenExponential(shape=2, rate=1).mean()), 3)  # the larger of two exponentials
    1.5
    """

    parameters = ("shape", "rate")
    unimodal = True
    pivotal = ("rate",)

    def log_cdf(self, x: Array, shape: Array, rate: Array) -> Array:
        return shape * log_one_minus_exp_exp(jnp.log(rate) + jnp.log(x))

    def log_survival(self, x: Array, shape: Array, rate: Array) -> Array:
        return raise_probability(self.log_cdf(x, jnp.ones(()), rate), -rate * x, shape)[1]

    def log_density(self, x: Array, shape: Array, rate: Array) -> Array:
        return jnp.log(shape * rate) - rate * x + (shape - 1) * log1mexp(-rate * x)

    def inverse(self, log_p: Array, log_q: Array, shape: Array, rate: Array) -> Array:
        return -raise_probability(log_p, log_q, 1 / shape)[1] / rate

    def moments(self, shape: Array, rate: Array) -> tuple[Array, Array]:
        return (digamma(shape + 1) + np.euler_gamma) / rate, (math.pi**2 / 6 - polygamma(1, shape + 1)) / rate**2

    def start(self, points: Points, shape: Any, rate: Any) -> dict[str, Array]:
        mean, sd = points.mean_and_sd()
        # rate·sd rises from 0 through 1 (the exponential) to π/√6 as mean/sd grows.
        guess = 1.28 * jnp.tanh(1.05 * mean / sd) / sd if shape is None else jnp.log1p(1.75 * shape) / mean
        rate = known_or(rate, guess)
        return {"shape": -1 / points.average(log1mexp(-rate * points.x)), "rate": rate}

    def as_tail_power(self) -> tuple[str, tuple[Any, ...], Array]:
        shape, rate = self.stored_values.values()
        return "cdf", (rate,), jnp.log(shape)
