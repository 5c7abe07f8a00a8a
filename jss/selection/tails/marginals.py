"""A role's marginal distribution in NumPy, accurate to about three digits, for checks that must not compile."""

import math
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions import expectation
from jss.distributions.base import Distribution
from jss.roles import HIGH, LOW

_SCORES = tuple(2 * np.sinh(np.linspace(-3.6, 3.6, 257)))


class Marginal(Protocol):
    @property
    def knots(self) -> np.ndarray:
        """Values in order that span the distribution, far into both tails."""

    def tail(self, x: Any, side: int) -> np.ndarray:
        """P(X ≤ x) on the `LOW` side, and P(X ≥ x) on the `HIGH` side."""


class Fixed(NamedTuple):
    value: float

    @property
    def knots(self) -> np.ndarray:
        return np.array([self.value])

    def tail(self, x: Any, side: int) -> np.ndarray:
        return np.asarray(side * self.value >= side * np.asarray(x), float)


class Tabulated:
    """Linear interpolation of the log odds, against log x for a positive variable."""

    def __init__(self, x: np.ndarray, log_odds: np.ndarray) -> None:
        sound = np.isfinite(x) & np.isfinite(log_odds)
        self.knots, first = np.unique(x[sound], return_index=True)
        self._log_odds = log_odds[sound][first]

    def tail(self, x: Any, side: int) -> np.ndarray:
        knots = self.knots
        with np.errstate(divide="ignore", over="ignore"):
            x, knots = (np.log(np.maximum(x, 0.0)), np.log(knots)) if knots[0] > 0 else (x, knots)
            return 1 / (1 + np.exp(side * np.interp(x, knots, self._log_odds, -math.inf, math.inf)))


def knots_of(distribution: Distribution) -> Array:
    """In a kernel: where to tabulate a distribution."""
    return distribution.approximate_quantiles(*map(jnp.asarray, expectation.log_tails(_SCORES)))


def share_between(marginal: Marginal, low: Any, high: Any) -> np.ndarray:
    """P(low < X < high), from whichever tail keeps its digits."""
    above = marginal.tail(low, HIGH)
    return np.where(above < 0.5, above - marginal.tail(high, HIGH), marginal.tail(high, LOW) - marginal.tail(low, LOW))
