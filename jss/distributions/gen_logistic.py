"""The generalised logistic distribution of type I, without a location."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import digamma, polygamma

from jss.distributions.base import Distribution
from jss.distributions.starts import Points, known_or
from jss.numerics.logspace import log1mexp, magnitude, raise_probability, softplus


class GenLogistic(Distribution):
    """The generalised logistic distribution of type I: F(x) = (1 + exp(-rate·x))^(-shape), on the whole line.

    It has no location parameter.

    Parameters
    ----------
    shape
        Above 0. A shape of 1 gives the logistic, and a larger one skews it to the right.
    rate
        The inverse of the scale, above 0.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.GenLogistic(shape=3, rate=1).cdf(0)), 3)  # (1/2)³
    0.125
    """

    parameters = ("shape", "rate")
    unimodal = True
    pivotal = ("rate",)
    support = (-math.inf, math.inf)

    def log_cdf(self, x: Array, shape: Array, rate: Array) -> Array:
        return -shape * softplus(-rate * x)

    def log_survival(self, x: Array, shape: Array, rate: Array) -> Array:
        return raise_probability(-softplus(-rate * x), -softplus(rate * x), shape)[1]

    def log_density(self, x: Array, shape: Array, rate: Array) -> Array:
        t = rate * x  # the linear terms are split by sign, since a tiny shape would round away in shape + 1
        return jnp.log(shape * rate) + jnp.where(t < 0, shape * t, -t) - (shape + 1) * softplus(-magnitude(t))

    def inverse(self, log_p: Array, log_q: Array, shape: Array, rate: Array) -> Array:
        # x = -log(exp(t) - 1)/rate with t = -log(p)/shape, in a form that holds for any size of t.
        t = jnp.maximum(-log_p / shape, 1e-300)
        return jnp.where(t > 1e-300, -t - log1mexp(-t), jnp.log(shape) - log_q) / rate

    def moments(self, shape: Array, rate: Array) -> tuple[Array, Array]:
        return (digamma(shape) + np.euler_gamma) / rate, (math.pi**2 / 6 + polygamma(1, shape)) / rate**2

    def start(self, points: Points, shape: Any, rate: Any) -> dict[str, Array]:
        mean, sd = points.mean_and_sd()
        if shape is None:
            # An approximation to rate·sd as a function of mean/sd, which depends only on the shape and rises with it
            # from -1.
            guess = 1.28 * jnp.sqrt(1 + jnp.exp(-1.7 * jnp.log(jnp.maximum(1 + mean / sd, 0.2)))) / sd
        else:
            guess = jnp.sqrt(1.64 + 1 / shape**2 + 1 / (shape + 0.5) + jnp.log(1.78 * shape) ** 2) / jnp.hypot(mean, sd)
        rate = known_or(rate, guess)
        return {"shape": 1 / points.average(softplus(-rate * points.x)), "rate": rate}

    def as_tail_power(self) -> tuple[str, tuple[Any, ...], Array]:
        shape, rate = self.stored_values.values()
        return "cdf", (rate,), jnp.log(shape)
