"""A distribution whose normal score is a tabulated function of another's.

The normal score of x is Φ⁻¹(F(x)). The new CDF is Φ(g(Φ⁻¹(F(x)))), with g a cubic Hermite interpolant of the table.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jss.distributions.combinators import Derived, Inverse
from jss.numerics.special import log_ndtr, normal_score

_MOST_SCORE = 1e6


class ScoreTable(NamedTuple):
    """An increasing map of normal scores: the knots `base`, and the value and slope at each."""

    base: Any
    new: Any
    slope: Any

    @property
    def is_lookup_table(self) -> bool:
        return True


class Rescored(Derived):
    """Quantities use it; it is not fitted. Its setting is a `ScoreTable`."""

    _setting_name = "scores"

    def _scores(self, x: Array) -> tuple[Array, Array, Array]:
        own = normal_score(self.base.logcdf_inside(x), self.base.logsf_inside(x)).clip(-_MOST_SCORE, _MOST_SCORE)
        return own, *_hermite(own, *self.setting)

    def logcdf_inside(self, x: Array) -> Array:
        return log_ndtr(self._scores(x)[1])

    def logsf_inside(self, x: Array) -> Array:
        return log_ndtr(-self._scores(x)[1])

    def logpdf_inside(self, x: Array) -> Array:
        own, new, slope = self._scores(x)
        log_density = self.base.logpdf_inside(x) + jnp.log(slope) + (own - new) * (own + new) / 2
        return jnp.where(jnp.abs(own) < _MOST_SCORE, log_density, -jnp.inf)

    def _through(self, inverse: Inverse, log_p: Array, log_q: Array) -> Array:
        base, new, slope = self.setting
        own, _ = _hermite(normal_score(log_p, log_q), new, base, 1 / slope)
        return inverse(log_ndtr(own), log_ndtr(-own))


def _hermite(at: Array, x: Array, y: Array, slope: Array) -> tuple[Array, Array]:
    """Cubic Hermite interpolation and its slope, continued in a straight line beyond the ends."""
    inside = at.clip(x[0], x[-1])
    left = jnp.searchsorted(lax.stop_gradient(x[1:-1]), lax.stop_gradient(inside), "right")
    width, start, stop = x[left + 1] - x[left], slope[left], slope[left + 1]
    t, chord = (inside - x[left]) / width, (y[left + 1] - y[left]) / width
    square, cube = 3 * chord - 2 * start - stop, start + stop - 2 * chord
    rate = start + t * (2 * square + 3 * t * cube)
    return y[left] + width * t * (start + t * (square + t * cube)) + rate * (at - inside), rate
