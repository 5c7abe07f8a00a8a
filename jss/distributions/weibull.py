"""The Weibull distribution."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from jss.distributions.base import Distribution
from jss.distributions.starts import Points, known_or
from jss.numerics.logspace import log_minus_log, log_one_minus_exp_exp

# ζ(2) to ζ(7), for the Taylor series of log Γ(1 + 2t) - 2·log Γ(1 + t), which cancels when the shape 1/t is large.
ZETA = (math.pi**2 / 6, 1.2020569031595943, math.pi**4 / 90, 1.03692775514337, math.pi**6 / 945, 1.008349277381923)


class Weibull(Distribution):
    """The Weibull distribution: S(x) = exp(-(x/scale)^shape), for x > 0.

    For the three-parameter form, with a threshold, use `Shifted(Weibull())`.

    Parameters
    ----------
    shape
        The Weibull modulus, above 0. The higher it is, the less the scatter.
    scale
        The characteristic strength or life, above 0, by which 63.2% have failed.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.Weibull(shape=10, scale=500).cdf(500)), 3)
    0.632
    >>> jss.Weibull(shape=10).params["scale"] is None  # left out, so a fit estimates it
    True
    """

    parameters = ("shape", "scale")
    unimodal = True
    pivotal = ("scale", "shape")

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
        series = sum(zeta * (2**k - 2) / k * (-1 / shape) ** k for k, zeta in enumerate(ZETA, 2))
        return mean, mean**2 * jnp.expm1(jnp.where(shape > 200, series, second - 2 * first))

    def start(self, points: Points, shape: Any, scale: Any) -> dict[str, Array]:
        logs = jnp.log(points.x)
        _, sd = points.mean_and_sd(logs)
        shape = known_or(shape, math.pi / math.sqrt(6) / sd)
        top = logs.max()  # the best scale for this shape is a power mean, taken about the largest value
        return {"shape": shape, "scale": jnp.exp(top + jnp.log(points.average(jnp.exp(shape * (logs - top)))) / shape)}

    def as_tail_power(self) -> tuple[str, tuple[Any, ...], Array]:
        shape, scale = self.stored_values.values()
        return "sf", (shape,), -shape * jnp.log(scale)
