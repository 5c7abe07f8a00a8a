"""Gumbel's copula: C = exp(-A), with A^theta = a^theta + b^theta for a = -log u and b = -log v."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jss.model.copulas.base import Exchangeable
from jss.numerics.logspace import Tails, log_exprel, log_minus_log, log_one_minus_exp_exp, softplus


class GumbelCopula(Exchangeable):
    """The Gumbel copula: C(u, v) = exp(-((-log u)^theta + (-log v)^theta)^(1/theta)). High values go together.

    Parameters
    ----------
    theta
        From 1, which is independence. Kendall's tau is 1 - 1/theta. If it is left out, it is estimated.

    Raises
    ------
    InputError
        If `theta` is out of range.

    Examples
    --------
    Parts that are strong tend to be loaded heavily, so fewer fail than the 1.3e-3 of independence.

    >>> import jss
    >>> parts = {"strength": jss.Normal(50, 3), "stress": jss.Normal(35, 4)}
    >>> print(f"{jss.Reliability().complement(**parts, copula=jss.GumbelCopula(2)):.1e}")
    3.9e-06
    """

    parameters: ClassVar = {"theta": (1, math.inf)}
    only_positive = True

    def given_stress(self, u: Tails, v: Tails) -> Tails:
        # With s = log(A/b), minus the log of this probability is b·(exp(s) - 1) + (theta - 1)·s.
        theta, log_b = self.theta, log_minus_log(*v)
        gap = theta * (log_minus_log(*u) - log_b)
        log_s = jnp.where(gap < -40.0, gap, jnp.log(softplus(gap))) - jnp.log(theta)
        log_hazard = log_s + jnp.log(jnp.exp(log_b + log_exprel(jnp.exp(log_s))) + (theta - 1))
        return -jnp.exp(log_hazard), log_one_minus_exp_exp(log_hazard)

    def log_density(self, u: Tails, v: Tails) -> Array:
        theta, log_a, log_b = self.theta, log_minus_log(*u), log_minus_log(*v)
        log_whole = log_b + softplus(theta * (log_a - log_b)) / theta
        whole, powers = jnp.exp(log_whole), (theta - 1) * (log_a + log_b) + (1 - 2 * theta) * log_whole
        return powers - whole - u[0] - v[0] + jnp.log(whole + (theta - 1))

    def start(self, tau: Array) -> Mapping[str, Any]:
        return {"theta": jnp.maximum(tau / (1 - tau), 0.1)}  # stored as the excess over 1
