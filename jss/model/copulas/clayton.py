"""Clayton's copula: C = (u^-theta + v^-theta - 1)^(-1/theta)."""

from collections.abc import Mapping
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jss.model.copulas.base import Exchangeable
from jss.numerics.logspace import Tails, log_exprel, log_minus_log, log_one_minus_exp_exp, softplus

_SERIES_BELOW = 0.01


class ClaytonCopula(Exchangeable):
    """The Clayton copula: C(u, v) = (u^-theta + v^-theta - 1)^(-1/theta). Low values go together.

    Parameters
    ----------
    theta
        From 0, which is independence. Kendall's tau is theta/(theta + 2). If it is left out, it is estimated.

    Raises
    ------
    InputError
        If `theta` is out of range.

    Examples
    --------
    Parts that are strong tend to be loaded heavily, so fewer fail than the 1.3e-3 of independence.

    >>> import jss
    >>> parts = {"strength": jss.Normal(50, 3), "stress": jss.Normal(35, 4)}
    >>> print(f"{jss.Reliability().complement(**parts, copula=jss.ClaytonCopula(2)):.1e}")
    5.4e-05
    """

    parameters: ClassVar = {"theta": "nonnegative"}
    only_positive = True

    def given_stress(self, u: Tails, v: Tails) -> Tails:
        log_hazard = jnp.log1p(self.theta) + self._log_growth(u, v)
        return -jnp.exp(log_hazard), log_one_minus_exp_exp(log_hazard)

    def log_density(self, u: Tails, v: Tails) -> Array:
        theta = self.theta
        return jnp.log1p(theta) + theta * v[0] - (1 + theta) * u[0] - (1 + 2 * theta) * jnp.exp(self._log_growth(u, v))

    def start(self, tau: Array) -> Mapping[str, Any]:
        return {"theta": jnp.maximum(2 * tau / (1 - tau), 0.2)}

    def _log_growth(self, u: Tails, v: Tails) -> Array:
        """The log of log(1 + theta·w)/theta, for theta·w = v^theta·(u^-theta - 1), smoothly down to theta = 0."""
        theta = self.theta
        log_w = theta * v[0] + log_minus_log(*u) + log_exprel(-theta * u[0])
        x, series = theta * jnp.exp(jnp.minimum(log_w, 600.0)), jnp.zeros(())
        for k in range(9, 0, -1):
            series = 1 / k - x * series
        log_theta = jnp.log(jnp.where(theta > 0, theta, 1.0))
        return jnp.where(x < _SERIES_BELOW, log_w + jnp.log(series), jnp.log(softplus(log_theta + log_w)) - log_theta)
