"""Frank's copula: C = -log(1 + (exp(-theta·u) - 1)·(exp(-theta·v) - 1)/(exp(-theta) - 1))/theta."""

from collections.abc import Mapping
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jss.model.copulas.base import Exchangeable
from jss.numerics.logspace import Tails, log_add, log_exprel, tails_from


class FrankCopula(Exchangeable):
    """The Frank copula: C(u, v) = -log(1 + g(u)·g(v)/g(1))/theta, where g(t) = exp(-theta·t) - 1.

    Its dependence may have either sign, and is weak in both tails.

    Parameters
    ----------
    theta
        Any number, with the sign of the dependence. 0 is independence. If it is left out, it is estimated.

    Raises
    ------
    InputError
        If `theta` is out of range.

    Examples
    --------
    Parts that are strong tend to be loaded heavily, so fewer fail than the 1.3e-3 of independence.

    >>> import jss
    >>> parts = {"strength": jss.Normal(50, 3), "stress": jss.Normal(35, 4)}
    >>> print(f"{jss.Reliability().complement(**parts, copula=jss.FrankCopula(5)):.1e}")
    8.1e-05
    """

    parameters: ClassVar = {"theta": "real"}

    def given_stress(self, u: Tails, v: Tails) -> Tails:
        theta, (low, high) = self.theta, map(jnp.exp, u)
        return tails_from(u[0] - u[1] + log_exprel(theta * low) - log_exprel(-theta * high) - theta * jnp.exp(v[0]))

    def log_density(self, u: Tails, v: Tails) -> Array:
        # The slope of those log odds in u, times the probability and its complement.
        theta, (low, high), (below, above) = self.theta, map(jnp.exp, u), self.given_stress(u, v)
        return below + above + log_add(-u[0] - log_exprel(-theta * low), -u[1] - log_exprel(theta * high))

    def start(self, tau: Array) -> Mapping[str, Any]:
        return {"theta": 9 * tau / jnp.sqrt(1 - tau**2)}
