"""The extended linear exponential distribution."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.domains import Multiplier
from jss.distributions.exp_rayleigh import linear_hazard_start, time_to_reach
from jss.distributions.inversion import invert
from jss.distributions.starts import Points
from jss.errors import InputError

# The likelihood often has several maxima along alpha, so a fit is started from each of these values.
_ALPHA_STARTS = (0.0, 0.4, 1.2, 3.0, 10.0, 300.0)


class ExtLinearExponential(Distribution):
    """The extended linear exponential distribution: S(x) = u·exp(-alpha·(1 - u)), for x >= 0.

    Here u = exp(-a·x - b·x²/2), and the hazard is (a + b·x)·(1 + alpha·u). The likelihood often has several maxima, so
    a fit starts from several values of `alpha`.

    Parameters
    ----------
    a, b
        The intercept and slope of the linear hazard. Each is 0 or more.
    alpha
        How much higher the hazard is early on, from 0. At 0 the hazard is linear, as for `ExpRayleigh`.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range, or `a` and `b` are both 0.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.ExtLinearExponential(a=0.5, b=1, alpha=2).hazard(0)), 3)  # a·(1 + alpha)
    1.5
    """

    parameters: ClassVar = {"a": "nonnegative", "b": "nonnegative", "alpha": Multiplier()}
    includes_low_end = True

    def log_survival(self, x: Array, a: Array, b: Array, alpha: Array) -> Array:
        log_u = -x * (a + 0.5 * b * x)
        return log_u + alpha * jnp.expm1(log_u)

    def log_density(self, x: Array, a: Array, b: Array, alpha: Array) -> Array:
        u = jnp.exp(-x * (a + 0.5 * b * x))
        return jnp.log((a + b * x) * (1 + alpha * u)) + self.log_survival(x, a, b, alpha)

    def inverse(self, log_p: Array, log_q: Array, a: Array, b: Array, alpha: Array) -> Array:
        return invert(self, log_p, log_q, jax.lax.stop_gradient(jnp.log(self.approximate_quantiles(log_p, log_q))))

    def start(self, points: Points, a: Any, b: Any, alpha: Any) -> list[dict[str, Array]]:
        intercept, slope = linear_hazard_start(points)
        starts = []
        for value in _ALPHA_STARTS if alpha is None else (alpha,):
            average_boost = 1 + value * (value + 1) / (value + 2)  # of the hazard, by the factor 1 + alpha·u
            starts.append({"a": intercept / average_boost, "b": slope / average_boost, "alpha": jnp.asarray(value)})
        return starts

    def approximate_quantiles(self, log_p: Array, log_q: Array) -> Array:
        a, b, alpha = self.stored_values.values()
        # Solve h + alpha·(1 - exp(-h)) = -log q for h = -log u: Newton's method rises to it from a lower bound.
        h = jnp.maximum(-log_q / (1 + alpha), -log_q - alpha)
        for _ in range(3):
            h -= (h - alpha * jnp.expm1(-h) + log_q) / (1 + alpha * jnp.exp(-h))
        return time_to_reach(h, a, b)

    def check_values(self) -> None:
        a, b, _ = self.stored_values.values()
        if a is not None and b is not None and np.any(a + b == 0):
            raise InputError("ext_linear_exponential cannot have both a = 0 and b = 0. Make one of them positive.")
