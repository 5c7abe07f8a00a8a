"""The lognormal distribution."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.normal import normal_log_odds
from jss.distributions.starts import Points, known_or
from jss.errors import InputError
from jss.numerics.normal_quantile import normal_draws
from jss.numerics.precision import library_of
from jss.numerics.random import open_uniform
from jss.numerics.special import LOG_SQRT_2PI, log_ndtr, normal_score


class LogNormal(Distribution):
    """The lognormal distribution: F(x) = Φ((log x - meanlog)/sdlog), for x > 0. `Lognormal` is the same class.

    Parameters
    ----------
    meanlog, sdlog
        The mean and standard deviation of the natural log. The median is exp(meanlog), and `sdlog` is above 0.
    mean, sd
        The mean and standard deviation of the values themselves, both above 0. Give both, or `mean` and `cov`, in place
        of the other two, for a known distribution.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range, or the two ways of giving them are mixed.

    Examples
    --------
    >>> import jss
    >>> load = jss.LogNormal(mean=100, sd=30)
    >>> {name: round(float(value), 3) for name, value in load.params.items()}
    {'meanlog': 4.562, 'sdlog': 0.294}
    """

    name = "lognormal"
    parameters: ClassVar = {"meanlog": "real", "sdlog": "positive"}
    unimodal = True
    pivotal = ("meanlog", "sdlog")

    def __init__(self, *args: Any, mean: Any = None, sd: Any = None, **given: Any) -> None:
        # Beside one parameter of the log, a mean or an sd is likelier a slip for the other.
        if (mean is not None or sd is not None) and (args or given.keys() & {"meanlog", "sdlog"}):
            raise InputError("lognormal takes both mean and sd, or else meanlog and sdlog. They cannot be mixed.")
        super().__init__(*args, mean=mean, sd=sd, **given)

    @classmethod
    def from_moments(cls, mean: Any, sd: Any) -> dict[str, Any]:
        numbers = library_of(mean, sd)
        variance = numbers.log1p((sd / mean) ** 2)
        return {"meanlog": numbers.log(mean) - variance / 2, "sdlog": numbers.sqrt(variance)}

    def log_cdf(self, x: Array, meanlog: Array, sdlog: Array) -> Array:
        return log_ndtr((jnp.log(x) - meanlog) / sdlog)

    def log_survival(self, x: Array, meanlog: Array, sdlog: Array) -> Array:
        return log_ndtr((meanlog - jnp.log(x)) / sdlog)

    def log_density(self, x: Array, meanlog: Array, sdlog: Array) -> Array:
        return -0.5 * ((jnp.log(x) - meanlog) * (1 / sdlog)) ** 2 - jnp.log(x) - (jnp.log(sdlog) + LOG_SQRT_2PI)

    def inverse(self, log_p: Array, log_q: Array, meanlog: Array, sdlog: Array) -> Array:
        return jnp.exp(meanlog + sdlog * normal_score(log_p, log_q))

    def draw_vector(self, key: Array, width: int) -> Array:
        scores = normal_draws(open_uniform(key, (width,)))
        return jnp.exp(self.stored_values["meanlog"] + self.stored_values["sdlog"] * scores)

    def moments(self, meanlog: Array, sdlog: Array) -> tuple[Array, Array]:
        mean = jnp.exp(meanlog + sdlog**2 / 2)
        return mean, mean**2 * jnp.expm1(sdlog**2)

    def start(self, points: Points, meanlog: Any, sdlog: Any) -> dict[str, Array]:
        centre, spread = points.mean_and_sd(jnp.log(points.x))
        return {"meanlog": centre, "sdlog": jnp.hypot(spread, centre - known_or(meanlog, centre))}

    def log_odds_over(self, other: "LogNormal") -> Array:
        mine, theirs = self.stored_values, other.stored_values
        return normal_log_odds(mine["meanlog"] - theirs["meanlog"], mine["sdlog"], theirs["sdlog"])


Lognormal = LogNormal  # the spec in CamelCase
