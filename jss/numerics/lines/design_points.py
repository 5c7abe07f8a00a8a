"""The design points of a margin g: the failing points that are locally nearest to the origin of standard normal space.

Rays from the origin give many starts. One that is still safe takes Newton steps until it fails. From then on it moves
towards the point of the Hasofer-Lind-Rackwitz-Fiessler iteration, p = ∇g·(∇gᵀu - g)/|∇g|², but only ever to points
that fail and are nearer. So a start never leaves its own way of failing for another, as the plain iteration does on a
minimum of margins in different units, and never cycles about a corner. It can stick on a ridge, so halfway it also
tries to shrink each coordinate in turn.
"""

import functools
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.numerics.lines.sobol import first_points
from jss.numerics.lockstep import in_any_row

_RADII = np.array([0.0, 1.5, 3.0, 4.5, 6.5, 9.0, 13.0, 20.0, 37.0])
_HALVINGS, _STEPS, _LONGEST_STEP = 4, 28, 4.0
_SHRINKS = np.array([0.1, 0.5, 0.75])
# Two points are one design point if they are closer than the first, and share their lines if closer than the second.
_SAME, _WITHIN_REACH = 1.2, 2.5
_NEGLIGIBLE = 16.0  # the log of a ratio of probabilities
_INTERIOR = 8.0


class Margin(NamedTuple):
    """A function of points in standard normal space, which are the columns of an array."""

    size: int  # of a point, at least 2
    at: Callable[[Array], Array]
    with_gradient: Callable[[Array], tuple[Array, Array]]


class DesignPoints(NamedTuple):
    """The nearest first. Each has a cell: the points u for which its `direction`·u - `offset` is the greatest."""

    direction: Array  # a unit vector in each row
    distance: Array  # from the origin, which is the first-order safety index
    offset: Array
    is_used: Array
    is_undefined: Array  # whether the margin is NaN there
    log_left_out: Array  # the log of the probability about any further ones, roughly
    is_doubtful: Array  # nothing failed, but the margin has a low point that a narrow region could hide at


class _Walk(NamedTuple):
    point: Array
    value: Array
    gradient: Array
    step: Array  # the share of the way to p that is tried next
    least: Array  # the lowest margin so far, and its distance from the origin


def fails(value: Array) -> Array:
    return ~(value > 0)


def length(vectors: Array) -> Array:
    return jnp.sqrt((vectors * vectors).sum(0))


@functools.cache
def _rays(size: int) -> np.ndarray:
    """Unit vectors in the columns: the axes in both senses, and others spread over the sphere."""
    spread = np.vectorize(NormalDist().inv_cdf)(first_points(size, 4 * size))
    rays = np.hstack([np.eye(size), spread / np.linalg.norm(spread, axis=0)])
    return np.hstack([rays, -rays])


def _starts(margin: Margin) -> Array:
    """On each ray, a point just past the first crossing, or one near the origin if there is none."""
    rays, radii = _rays(margin.size), jnp.asarray(_RADII)
    failed = fails(margin.at((rays[:, None] * _RADII[1:, None]).reshape(margin.size, -1))).reshape(_RADII.size - 1, -1)
    first = failed.argmax(0)

    def halve(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        far, width = bracket
        return jnp.where(fails(margin.at(rays * (far - width / 2))), far - width / 2, far), width / 2

    far, _ = lax.fori_loop(0, _HALVINGS, halve, (radii[first + 1], radii[first + 1] - radii[first]))
    return rays * jnp.where(failed.any(0), far, 2.0)


def _linearised(walk: _Walk) -> tuple[Array, Array]:
    """The unit normal that points into failure, and the distance to the surface along it.

    Where there is no gradient, a point takes the surface to lie across its own ray.
    """
    scaled = walk.gradient / jnp.abs(walk.gradient).max(0)
    normal, distance = -scaled / length(scaled), walk.value / jnp.abs(walk.gradient).max(0) / length(scaled)
    is_sound, radius = jnp.isfinite(distance), length(walk.point)
    blind = jnp.where(fails(walk.value), -0.3 * radius, _LONGEST_STEP)
    return jnp.where(is_sound, normal, walk.point / radius), jnp.where(is_sound, distance, blind)


def _advance(margin: Margin, count: Array, walk: _Walk) -> _Walk:
    (normal, distance), point, step = _linearised(walk), walk.point, walk.step
    radius = length(point)
    nearest = normal * jnp.maximum((normal * point).sum(0) + distance, 1e-3)
    towards = point + step * (nearest - point)
    # Only part of the promised gain is taken. The rest keeps the point inside a failing region that is convex.
    inwards = towards * (1 + (0.5 - 0.4 * step) * jnp.maximum(radius / length(towards) - 1, 0.0))
    is_safe = ~fails(walk.value)
    trial = jnp.where(is_safe, point + normal * jnp.minimum(1.3 * distance + 0.02, _LONGEST_STEP), inwards)
    turn = count - _STEPS // 2
    is_shrinking = (turn >= 0) & (turn < 3 * margin.size) & ~is_safe
    kept_share = jnp.where(np.arange(margin.size) == turn // 3, jnp.asarray(_SHRINKS)[turn % 3], 1.0)[:, None]
    trial = jnp.where(is_shrinking, point * kept_share, trial)
    value, gradient = margin.with_gradient(trial)
    is_kept = is_safe | (fails(value) & (length(trial) <= radius))
    return _Walk(
        jnp.where(is_kept, trial, point),
        jnp.where(is_kept, value, walk.value),
        jnp.where(is_kept, gradient, walk.gradient),
        jnp.where(is_shrinking, 0.5, jnp.where(is_kept, jnp.minimum(1.4 * step, 1.0), 0.45 * step)),
        jnp.where(value < walk.least[0], jnp.stack([value, length(trial)]), walk.least),
    )


def _log_tail(index: Array) -> Array:
    """log Φ(-index), roughly."""
    return -index * index / 2 - jnp.log(2 + 2.3 * index)


def design_points(margin: Margin) -> DesignPoints:
    """Every design point that matters, for a margin that is positive at the origin."""
    start = _starts(margin)
    value, gradient = margin.with_gradient(start)
    walk = _Walk(start, value, gradient, jnp.ones_like(value), jnp.stack([value, length(start)]))
    walk = lax.fori_loop(0, _STEPS + 3 * margin.size, functools.partial(_advance, margin), walk)

    normal, distance = _linearised(walk)
    nearest = normal * ((normal * walk.point).sum(0) + distance)
    point = jnp.where(length(nearest - walk.point) < 0.02, nearest, walk.point)
    index = jnp.where(fails(walk.value), length(point), jnp.inf)
    direction = point + normal * jnp.maximum(1 - length(point), 0.0)  # near the origin, only the normal has one
    found = _distinct(direction / length(direction), index, jnp.isnan(walk.value))
    is_interior = walk.least[1, walk.least[0].argmin()] < _INTERIOR
    return found._replace(is_doubtful=~found.is_used[0] & is_interior)


def _distinct(directions: Array, indices: Array, is_undefined: Array) -> DesignPoints:
    """Choose among the candidates in the columns: the nearest, and then always the one that is worst covered."""
    size = len(directions)
    places, log_tails = np.arange(2 * size + 8), _log_tail(indices)
    matters = log_tails > log_tails.max() - _NEGLIGIBLE

    def need(gaps: Array, least: float) -> Array:
        return jnp.where(matters & (gaps > least), log_tails + jnp.minimum(gaps, 4.0) ** 2 / 2, -jnp.inf)

    def is_open(state: tuple[Array, Array, DesignPoints]) -> Array:
        return (state[0] < places.size) & in_any_row(need(state[1], _SAME).max() > -jnp.inf)

    def choose(state: tuple[Array, Array, DesignPoints]) -> tuple[Array, Array, DesignPoints]:
        count, gaps, found = state
        best = need(gaps, _SAME).argmax()
        direction, index = directions[:, best], indices[best]
        # A point behind the tangent plane of a nearer one needs a lower offset, to lie in its own cell.
        behind = jnp.where(found.is_used, (found.direction * direction).sum(1) * index - found.offset, 0.0).max()
        is_new = need(gaps, _SAME)[best] > -jnp.inf
        here = (places == count) & is_new
        found = found._replace(
            direction=jnp.where(here[:, None], direction, found.direction),
            distance=jnp.where(here, index, found.distance),
            offset=jnp.where(here, index - behind, found.offset),
            is_used=found.is_used | here,
            is_undefined=jnp.where(here, is_undefined[best], found.is_undefined),
        )
        nearer = jnp.minimum(gaps, length(directions - direction[:, None]) * jnp.maximum(indices, 1.5))
        return count + 1, jnp.where(is_new, nearer, gaps), found

    zeros, no = jnp.zeros(places.size), jnp.zeros(places.size, bool)
    first = DesignPoints(jnp.zeros((places.size, size)) + np.eye(size)[0], zeros, zeros, no, no, zeros[0], no[0])
    _, gaps, found = lax.while_loop(is_open, choose, (jnp.int32(0), jnp.full(indices.shape, jnp.inf), first))
    top = jnp.maximum(log_tails.max(), -1e300)
    left_out = jnp.where(need(gaps, _WITHIN_REACH) > -jnp.inf, jnp.exp(log_tails - top), 0.0)
    return found._replace(log_left_out=top + jnp.log(left_out.sum()))
