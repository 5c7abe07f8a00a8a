"""The map from standard normal scores to independent variables, x = F⁻¹(Φ(u)), as one table for them all.

An integral needs it at many thousands of points, and some families find each quantile by a search. So each variable's
quantiles are computed once at a few hundred scores, and joined by monotone cubics. The table holds log(x - low) if the
support has a lower end, which is nearly straight in u, and x if not.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.distributions.composite import composite_in
from jss.distributions.expectation import log_tails
from jss.distributions.inversion import is_unbounded

# Knots are close together out to the first score, and 1 apart from there to the second, where a variable stops.
_CLOSE, REACH = 9, 37
# For each unit of score. The quantiles of a family with parts may leap from one part to the next.
_KNOTS, _KNOTS_WITH_PARTS = 8, 512
_STENCIL = np.arange(-2, 3)


@functools.cache
def _scores(density: int) -> np.ndarray:
    return np.union1d(np.arange(-_CLOSE * density, _CLOSE * density) / density, np.arange(-REACH, REACH + 1.0))


@functools.cache
def _stencils(density: int) -> np.ndarray:
    """The weights on the four steps about each knot that give the slope of the quartic through their five knots."""
    scores = np.concatenate([[-REACH - 2, -REACH - 1], _scores(density), [REACH + 1, REACH + 2]])
    offsets = scores[np.arange(2, scores.size - 2)[:, None] + _STENCIL] - scores[2:-2, None]
    weights = np.linalg.inv(offsets[..., None] ** np.arange(_STENCIL.size))[:, 1]
    return -np.cumsum(weights, 1)[:, :-1].T


def _slopes(steps: Array, density: int) -> Array:
    """At each knot, limited as Fritsch and Carlson's are so that no cubic turns back."""
    widths = np.pad(np.diff(_scores(density)), 1, "edge")
    steps, knots = (
        jnp.concatenate([steps[:, :1], steps[:, :1], steps, steps[:, -1:], steps[:, -1:]], 1),
        widths.size - 1,
    )
    slopes: Any = sum(weights * steps[:, first : first + knots] for first, weights in enumerate(_stencils(density)))
    chords = steps[:, 1:-1] / widths
    return jnp.clip(slopes, 0.0, 3 * jnp.minimum(chords[:, :-1], chords[:, 1:]))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class StandardMap:
    """Constants, with a row for each variable. Points are the columns of an array."""

    values: Array
    slopes: Array
    cubics: Array  # the coefficients of each cell, variable after variable
    lows: tuple[Any, ...]  # None where the table holds x itself
    density: int = field(metadata={"static": True})

    @classmethod
    def of(cls, variables: Sequence[Distribution]) -> Self:
        variables = lax.stop_gradient(list(variables))
        scores = _scores(density := _KNOTS_WITH_PARTS if any(map(composite_in, variables)) else _KNOTS)
        lows = tuple(None if is_unbounded(each.support[0]) else each.support[0] for each in variables)
        quantiles = (each.quantile_at_logs(*map(jnp.asarray, log_tails(tuple(scores)))) for each in variables)
        values = lax.optimization_barrier(
            jnp.stack([x if low is None else jnp.log(x - low) for x, low in zip(quantiles, lows)])
        )
        # A formula may give out in a far tail. The variable then stays at the last value that it did give.
        is_sound = jnp.abs(values) < 1e150
        least, most = (side * jnp.where(is_sound, side * values, jnp.inf).min(1, keepdims=True) for side in (1, -1))
        values = jnp.where(is_sound, values, jnp.where(scores < 0, least, most))
        rise = jnp.maximum(values[:, 1:] - values[:, :-1], 0.0)
        slopes = _slopes(rise, density)
        leaving, arriving = slopes[:, :-1] * np.diff(scores), slopes[:, 1:] * np.diff(scores)
        cubics = [values[:, :-1], leaving, 3 * rise - 2 * leaving - arriving, leaving + arriving - 2 * rise]
        return cls(values, slopes, lax.optimization_barrier(jnp.stack(cubics, -1).reshape(-1, 4)), lows, density)

    def __call__(self, u: Array) -> Array:
        count, cells = len(self.lows), self.values.shape[1] - 1
        u = u[:count]
        place = jnp.clip(u, -REACH, REACH) + (self.density - 1) * jnp.clip(u, -_CLOSE, _CLOSE) + cells / 2
        cell = jnp.clip(place.astype(np.int32), 0, cells - 1)
        t, row = place - cell, cell + cells * np.arange(count, dtype=np.int32)[:, None]
        cubic = self.cubics.at[row].get(mode="promise_in_bounds", wrap_negative_indices=False)
        # The barrier keeps the look-up, which cannot be vectorised, apart from what can.
        value = lax.optimization_barrier(cubic[..., 0] + t * (cubic[..., 1] + t * (cubic[..., 2] + t * cubic[..., 3])))
        return jnp.stack([own if low is None else low + jnp.exp(own) for own, low in zip(value, self.lows)])

    def error_near(self, u: Array) -> Array:
        """By how much, as a score, the cubics may misplace each variable in the region about the points `u`.

        That is judged by how well every other knot predicts the rest.
        """
        values, slopes, scores = self.values, self.slopes, _scores(self.density)
        rise, widths = values[:, 2::2] - values[:, :-2:2], np.diff(scores[::2])
        predicted = values[:, :-2:2] + rise / 2 + (slopes[:, :-2:2] - slopes[:, 2::2]) * widths / 8
        misses = jnp.where(rise > 0, jnp.abs(predicted - values[:, 1::2]) / rise, 0.0) * widths**2 / 4
        distances = scores[1::2] - u[: len(values), :, None]
        return (misses[:, None] * jnp.maximum(1 - distances**2 / 4, 0.0) ** 2).sum(-1) / 2
