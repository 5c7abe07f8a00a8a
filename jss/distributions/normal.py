"""The normal distribution."""

import math
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points, known_or
from jss.numerics.normal_quantile import normal_draws
from jss.numerics.random import open_uniform
from jss.numerics.special import LOG_SQRT_2PI, log_ndtr, normal_score


def normal_log_odds(difference: Array, sd: Array, other_sd: Array) -> Array:
    """The log odds that one normal variable exceeds another whose mean is lower by `difference`."""
    z = difference / jnp.sqrt(sd**2 + other_sd**2)
    return log_ndtr(z) - log_ndtr(-z)


class Normal(Distribution):
    """The normal distribution: F(x) = Φ((x - mean)/sd), on the whole line.

    Parameters
    ----------
    mean
        The mean.
    sd
        The standard deviation, above 0.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.Normal(mean=500, sd=20).quantile(0.05)), 1)
    467.1
    """

    parameters: ClassVar = {"mean": "location", "sd": "positive"}
    unimodal = True
    pivotal = ("mean", "sd")
    support = (-math.inf, math.inf)

    def log_cdf(self, x: Array, mean: Array, sd: Array) -> Array:
        return log_ndtr((x - mean) / sd)

    def log_survival(self, x: Array, mean: Array, sd: Array) -> Array:
        return log_ndtr((mean - x) / sd)

    def log_density(self, x: Array, mean: Array, sd: Array) -> Array:
        return -0.5 * ((x - mean) * (1 / sd)) ** 2 - (jnp.log(sd) + LOG_SQRT_2PI)

    def inverse(self, log_p: Array, log_q: Array, mean: Array, sd: Array) -> Array:
        return mean + sd * normal_score(log_p, log_q)

    def draw_vector(self, key: Array, width: int) -> Array:
        scores = normal_draws(open_uniform(key, (width,)))
        return self.stored_values["mean"] + self.stored_values["sd"] * scores

    def moments(self, mean: Array, sd: Array) -> tuple[Array, Array]:
        return mean, sd**2

    def start(self, points: Points, mean: Any, sd: Any) -> dict[str, Array]:
        centre, spread = points.mean_and_sd()
        return {"mean": centre, "sd": jnp.hypot(spread, centre - known_or(mean, centre))}

    def log_odds_over(self, other: "Normal") -> Array:
        return normal_log_odds(
            self.stored_values["mean"] - other.stored_values["mean"],
            self.stored_values["sd"],
            other.stored_values["sd"],
        )
