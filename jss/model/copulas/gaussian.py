"""The Gaussian copula: normal scores with correlation theta."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jss.model.copulas.base import Exchangeable
from jss.numerics.logspace import Tails
from jss.numerics.special import LOG_SQRT_2PI, log_ndtr, normal_score


@jax.custom_jvp
def _distance(log_tail: Array) -> Array:
    """Minus the normal score of the smaller tail. Its own derivative is exact, and far shorter than its formula's."""
    return -normal_score(log_tail, jnp.zeros_like(log_tail))


_distance.defjvps(lambda tangent, z, log_tail: -tangent * jnp.exp(log_tail + z * z / 2 + LOG_SQRT_2PI))


def score_of(tails: Tails) -> Array:
    lower = tails[0] < tails[1]
    smaller = jnp.where(lower, *tails)
    return jnp.where(lower, -1.0, 1.0) * _distance(jnp.where(smaller > -1e6, smaller, -1e6))


class GaussianCopula(Exchangeable):
    """The Gaussian copula: Φ⁻¹(u) and Φ⁻¹(v) are bivariate normal. Neither tail is especially dependent.

    Parameters
    ----------
    theta
        Their correlation, between -1 and 1. Kendall's tau is 2·asin(theta)/π. If it is left out, it is estimated.

    Raises
    ------
    InputError
        If `theta` is out of range.

    Examples
    --------
    Parts that are strong tend to be loaded heavily, so fewer fail than the 1.3e-3 of independence.

    >>> import jss
    >>> parts = {"strength": jss.Normal(50, 3), "stress": jss.Normal(35, 4)}
    >>> print(f"{jss.Reliability().complement(**parts, copula=jss.GaussianCopula(0.5)):.1e}")  # Φ(-15/√13)
    1.6e-05
    """

    parameters: ClassVar = {"theta": (-1, 1)}

    def given_stress(self, u: Tails, v: Tails) -> Tails:
        residual = self._residual(u, v)
        return log_ndtr(residual), log_ndtr(-residual)

    def log_density(self, u: Tails, v: Tails) -> Array:
        return (score_of(u) ** 2 - self._residual(u, v) ** 2) / 2 - jnp.log(self._spread)

    def inverse(self, w: Tails, v: Tails) -> Tails:
        score = self.theta * score_of(v) + self._spread * score_of(w)
        return log_ndtr(score), log_ndtr(-score)

    def start(self, tau: Array) -> Mapping[str, Any]:
        return {"theta": jnp.sin(math.pi / 2 * tau)}

    @property
    def _spread(self) -> Array:
        return jnp.sqrt((1 - self.theta) * (1 + self.theta))

    def _residual(self, u: Tails, v: Tails) -> Array:
        return (score_of(u) - self.theta * score_of(v)) / self._spread
