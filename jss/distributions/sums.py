"""Sums of positive terms over a range of whole numbers, however long, with an estimate of their error.

The first terms are added one by one. From the largest of the rest, the sum marches both ways in panels of 32·2^level
numbers, as an ODE solver takes steps. A panel is summed from 32 of its terms, by weights that are exact for polynomials
of degree 21, so at level 0 it is exact. Its highest coefficients estimate its error: if that is small the next panel is
twice as wide, and if not it is tried again at half the width. Only whole numbers are ever evaluated.

A tail ends when its terms are negligible. Over doubling panels a power law is a geometric series, so a heavy tail ends
when Aitken's extrapolation of the total has settled.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.numerics.lockstep import in_any_row

NODES, _DEGREE = 32, 21
_LEVELS = 42  # the weights of wider panels are those of the last
_MOST_STEPS, _MOST_REJECTED = 300, 80
_TOLERANCE = 1e-13
_NOISE = 1e-4  # a panel may be this rough if that is its terms' own rounding, which no narrower one would remove
_PASSED = 30.0  # a peak has been passed when the log of the terms has fallen by this
_SPACING = (1 - np.cos(np.linspace(0, np.pi, NODES))) / 2

# The logs of the terms, from a pytree of parts and whole numbers with further leading axes.
LogTerms = Callable[[Any, Array], Array]


class Sum(NamedTuple):
    log_value: Array
    error: Array  # relative
    means: Any = None  # of any factors, weighted by the terms


def _offsets(width: Any, ndim: int = 0) -> Any:
    """A panel's nodes, which crowd towards its ends as Chebyshev's do."""
    column = (-1,) + (1,) * ndim
    return np.arange(NODES).reshape(column) + ((width - NODES) * _SPACING.reshape(column)).round()


@functools.cache
def _rules() -> np.ndarray:
    """For each level: the weights of a panel's mean, two coefficients of high degree, and the two highest."""
    rules = np.zeros((5, NODES, _LEVELS))
    rules[0, :, 0] = 1 / NODES
    for level in range(1, _LEVELS):
        width = NODES * 2.0**level
        t, n = (2 * _offsets(width) + 1) / width - 1, np.arange(NODES)
        # Gram's polynomials are orthonormal over the panel's numbers, so each but the first sums to 0 there.
        roots, gram = np.sqrt(n**2 * (1 - (n / width) ** 2) / np.abs(4.0 * n**2 - 1)), [0 * t, 1 + 0 * t]
        for degree in range(1, NODES):
            gram.append((t * gram[-1] - roots[degree - 1] * gram[-2]) / roots[degree])
        basis, triangle = np.linalg.qr(np.stack(gram[1:], 1))
        rules[0, :, level] = basis[:, : _DEGREE + 1] @ np.linalg.inv(triangle[: _DEGREE + 1, : _DEGREE + 1])[0]
        rules[1:, :, level] = basis[:, [_DEGREE - 1, _DEGREE, -2, -1]].T / NODES
    return rules


def _width(level: Array) -> Array:
    return jnp.asarray(NODES * 2.0 ** np.arange(_MOST_STEPS + 1))[level.astype(np.int32)]


def _rule(level: Array) -> Array:
    return jnp.asarray(_rules())[:, :, jnp.minimum(level, _LEVELS - 1).astype(np.int32)]


def _finite(logs: Array) -> Array:
    return jnp.where(logs < jnp.inf, logs, -jnp.inf)  # a formula may overflow where nothing counts


def peak_of(log_terms: LogTerms, parts: Any, low: Array, high: Any, is_wanted: Any = True) -> Array:
    """About where the terms are largest, past the first few. It is the first peak, since far out a formula may be
    nothing but rounding. `low` has the shape of the result.
    """
    parts, low, high = lax.stop_gradient((parts, low, high))
    place = np.arange(NODES).reshape((-1,) + (1,) * low.ndim)

    def narrow(state: Any) -> Any:
        count, k, best, is_open = state
        logs = _finite(log_terms(parts, k))
        passed = jnp.cumsum(logs < lax.cummax(logs, 0) - _PASSED, 0) > 0
        top = jnp.argmax(jnp.where(passed, -jnp.inf, logs), 0)
        around = jnp.clip(jnp.stack([top - 1, top, top + 1]), 0, NODES - 1)
        (left, middle, right), heights = (jnp.take_along_axis(each, around, 0) for each in (k, logs))
        is_sharp = (heights[1] - heights.min(0) > 4.0) & (right - left > 2) & (middle > k[0])
        finer = left + jnp.round((right - left) * place / (NODES - 1))
        return count + 1, finer, jnp.where(is_open, middle, best), is_open & is_sharp

    first = jnp.minimum(low + NODES - 1 + 3.0**place, high)
    start = jnp.int32(0), first, first[0], jnp.full(first.shape[1:], is_wanted)
    return lax.while_loop(lambda state: (state[0] < 14) & in_any_row(state[3].any()), narrow, start)[2]


class _March(NamedTuple):
    """What steers the three stretches, which are on the first axis: the first terms, and up and down from the peak."""

    covered: Array
    level: Array
    total: Array
    last: Array  # the last panel's sum, if it doubled the position
    rest: Array  # the extrapolated sum of those to come
    error: Array
    rejected: Array
    is_done: Array


@jax.jit
def _judged(old: _March, level: Array, heights: Array, origin: Array, counts: Array) -> tuple[_March, Array]:
    """The march after a panel of these terms, and whether the panel counts."""
    width, is_endless, position = _width(level), counts == jnp.inf, origin + old.covered
    part, *sizes = width * (_rule(level) * heights).sum(1)
    error, noise = sum(map(jnp.abs, sizes)), jnp.abs(sizes[2]) + jnp.abs(sizes[3])
    allowed = _TOLERANCE * (old.total.sum(0) + jnp.abs(part))
    is_good = (error <= allowed) | ((error < _NOISE * part) & (noise > 0.03 * error))

    doubles, ratio = is_endless & (width == position), part / old.last
    is_series = doubles & (ratio > 0) & (ratio < 0.999)
    rest = jnp.where(is_series, part * ratio / (1 - ratio), 0.0)
    change = jnp.abs(part + rest - old.rest)
    has_settled = is_series & (change < allowed + 4 * (old.error + error / (1 - ratio) ** 2))
    end = heights[-4:].max(0)
    has_faded = (end <= heights[0]) & (1e3 * end * (old.covered + width + jnp.abs(origin)) <= allowed)
    is_over = has_faded | (old.covered + width >= counts)
    new = _March(
        old.covered + width,
        level + 1 + (is_endless & (3 * width == position)),
        old.total + part,
        jnp.where(doubles, part, 0.0),
        jnp.where(is_over, 0.0, rest),
        old.error + error + jnp.where(has_settled & ~is_over, 2 * change, 0.0),
        old.rejected,
        is_over | has_settled,
    )
    is_lost = old.rejected >= _MOST_REJECTED
    again = old._replace(level=level - 1, last=0 * old.last, rejected=old.rejected + 1, is_done=is_lost)
    new = jax.tree.map(functools.partial(jnp.where, is_good), new, again)
    return jax.tree.map(functools.partial(jnp.where, old.is_done), old, new), is_good & ~old.is_done


@jax.jit
def _next_panel(old: _March, origin: Array, counts: Array) -> tuple[Array, Array, Array]:
    """Its level, its nodes, and which of them are in range."""
    room = jnp.floor(jnp.log2(jnp.maximum(counts - old.covered, NODES) / NODES) - 1e-9)
    level = jnp.maximum(jnp.minimum(old.level, room), 0.0)
    # An endless tail widens only at multiples of the new width, and so comes to run from one power of 2 to the next.
    level -= (counts == jnp.inf) & (level > 0) & ((origin + old.covered) % _width(level) > 0)
    distance = old.covered + _offsets(_width(level), origin.ndim)
    is_inside, sign = (distance < counts) & ~old.is_done, np.array([1, 1, -1]).reshape(-1, *[1] * (origin.ndim - 1))
    return level, jnp.where(is_inside, origin + sign * distance, origin[0]), is_inside


def log_sum(log_terms: LogTerms, parts: Any, low: Array, high: Any, peak: Array, factors: Any = None) -> Sum:
    """The sum from `low` to `high`, which may be infinite or below `low`. `peak` is from `peak_of`.

    `factors(k)` gives slowly varying numbers on a new first axis, whose means are wanted too. Only the running sums
    carry derivatives.
    """
    low, high, peak = lax.stop_gradient(jnp.broadcast_arrays(low, high, peak))
    start = jnp.minimum(NODES * jnp.ceil(jnp.maximum(peak, low + NODES) / NODES), jnp.maximum(high, low + NODES))
    origin = jnp.stack([low, start, start - 1])
    counts = jnp.stack([jnp.minimum(high - low + 1, NODES), high - start + 1, start - low - NODES])

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        count, old, scale, totals, last, before = state
        level, k, is_inside = _next_panel(old, origin, counts)
        logs = jnp.where(is_inside, _finite(log_terms(parts, k)), -jnp.inf)
        scale = jnp.where(count == 0, jnp.maximum(lax.stop_gradient(logs).max((0, 1)), -1e300), scale)
        terms = jnp.exp(logs - scale)[None]
        terms = terms if factors is None else jnp.concatenate([terms, terms * factors(k)])
        terms = jnp.where(logs - scale > -700.0, terms, 0.0)
        new, counts_now = _judged(old, level, lax.stop_gradient(terms[0]), origin, counts)
        part = (_width(level) * _rule(level)[0] * terms).sum(1)
        sums = (jnp.where(counts_now, *pair) for pair in ((totals + part, totals), (part, last), (last, before)))
        return count + 1, new, scale, *sums

    extra = 0 if factors is None else len(jax.eval_shape(factors, origin[None]))
    zero, zeros = jnp.zeros(origin.shape), jnp.zeros((1 + extra, *origin.shape))
    begun = jnp.int32(0), _March._make([*[zero] * 7, ~(counts > 0)]), zero[0], zeros, zeros, zeros
    _, march, scale, totals, last, before = lax.while_loop(
        lambda state: (state[0] < _MOST_STEPS) & in_any_row(~state[1].is_done.all()), step, begun
    )
    totals = (totals + jnp.where(march.rest > 0, last / (before[0] / last[0] - 1), 0.0)).sum(1)
    is_empty, is_sound = totals[0] == 0, (march.is_done & (march.rejected <= _MOST_REJECTED)).all(0)
    error = jnp.where(is_empty, 0.0, march.error.sum(0) / lax.stop_gradient(totals[0]))
    value = jnp.where(is_empty, -jnp.inf, scale + jnp.log(totals[0]))
    return Sum(value, jnp.where(is_sound, error, jnp.inf), None if factors is None else totals[1:] / totals[0])


def whole_sum(log_terms: LogTerms, parts: Any, low: Array, high: Any, factors: Any = None) -> Sum:
    """`log_sum` about its own peak. An empty range costs nothing."""
    return log_sum(log_terms, parts, low, high, peak_of(log_terms, parts, low, high, high >= low), factors)


def log_mass(distribution: Any, k: Array) -> Array:
    """The `LogTerms` of a distribution's own probabilities."""
    return distribution.logpdf_inside(k)
