"""The exponential-Rayleigh distribution, whose hazard is a straight line."""

import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.domains import InverseSquare
from jss.distributions.starts import Points
from jss.errors import InputError
from jss.numerics.quadrature import gauss_legendre


def time_to_reach(cumulative_hazard: Array | float, intercept: Array, slope: Array) -> Array:
    """The x at which intercept·x + slope·x²/2 reaches the given value. Either coefficient may be zero."""
    square = intercept**2 + 1e-305  # never zero, even where the term in the slope underflows
    return 2 * cumulative_hazard / (intercept + jnp.sqrt(square + 2 * slope * cumulative_hazard))


def linear_hazard_start(points: Points) -> tuple[Array, Array]:
    """An intercept and slope that divide the cumulative hazard as the sample's coefficient of variation suggests."""
    mean, square = points.average(points.x), points.average(points.x**2)
    # E(X²)/E(X)² is 4/π for a pure slope and 2 for a pure intercept.
    share = jnp.clip((square / mean**2 - 4 / math.pi) / (2 - 4 / math.pi), 0.02, 0.95) ** 0.6
    return share / mean, 2 * (1 - share) / square


class ExpRayleigh(Distribution):
    """The exponential-Rayleigh distribution: S(x) = exp(-rate·x - x²/(2·scale²)), for x >= 0.

    Its hazard is the straight line rate + x/scale², so it is also called the linear failure rate distribution.

    Parameters
    ----------
    rate
        The hazard at 0. It may be 0, which gives the Rayleigh.
    scale
        Above 0. It may be inf, which gives the exponential.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range, or `rate` is 0 and `scale` is inf.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.ExpRayleigh(rate=0.5, scale=2).hazard(4)), 3)
    1.5
    """

    parameters: ClassVar = {"rate": "nonnegative", "scale": InverseSquare()}
    unimodal = True
    includes_low_end = True

    def log_survival(self, x: Array, rate: Array, inverse_square_scale: Array) -> Array:
        return -x * (rate + 0.5 * inverse_square_scale * x)

    def log_density(self, x: Array, rate: Array, inverse_square_scale: Array) -> Array:
        return jnp.log(rate + inverse_square_scale * x) + self.log_survival(x, rate, inverse_square_scale)

    def inverse(self, log_p: Array, log_q: Array, rate: Array, inverse_square_scale: Array) -> Array:
        return time_to_reach(-log_q, rate, inverse_square_scale)

    def start(self, points: Points, rate: Any, inverse_square_scale: Any) -> dict[str, Array]:
        return dict(zip(("rate", "scale"), linear_hazard_start(points)))

    def log_odds_over(self, other: "ExpRayleigh") -> Array:
        # P(this variable is the smaller) = ∫ h(x)·S(x)·S_other(x) dx, with h its hazard, and likewise for the other.
        # The closed form in erfcx suffers cancellation near scale = inf. A 24-point Gauss-Legendre rule is accurate to
        # rounding error everywhere, and costs no more.
        (rate, slope), (other_rate, other_slope) = self.stored_values.values(), other.stored_values.values()
        nodes, weights = gauss_legendre(24)
        x = nodes * jax.lax.stop_gradient(time_to_reach(38.0, rate + other_rate, slope + other_slope))
        survival = weights * jnp.exp(self.logsf_inside(x) + other.logsf_inside(x))
        centre = (survival * x).sum() / survival.sum()
        return jnp.log(other_rate + other_slope * centre) - jnp.log(rate + slope * centre)

    def check_values(self) -> None:
        if not self.free_parameters and np.any(sum(self.stored_values.values()) == 0):
            raise InputError("exp_rayleigh cannot have both rate = 0 and scale = inf. Change one of them.")
