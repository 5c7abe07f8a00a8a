"""The probability of failure along each of a bundle of lines u = y + t·α, in which t is standard normal.

A scan brackets the places where the margin changes sign, and Chandrupatla's (1997) method closes each bracket. The
probability is then a sum of normal tails, with alternating signs. A scan can step over a narrow stretch. So each line
also tries one random point, and where the roots predict it wrongly, that corrects the estimate and leaves it unbiased.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.numerics.lines.design_points import fails
from jss.numerics.lockstep import in_any_row
from jss.numerics.special import LOG_SQRT_2PI, log_ndtr, normal_score

KEPT = 2  # crossings of each line, for derivatives
_SCAN, _MOST_STEPS, _WIDTH = 11, 28, 1e-5
_NEGLIGIBLE = -20.0  # the log of a line's share
_CONTINUOUS = 0.02  # a margin has jumped if it changes across the last bracket by this share of its greatest size


class Lines(NamedTuple):
    """Each entry has the lines on its last axis."""

    foot: Array  # y, which is at right angles to the direction
    direction: Array
    floor: Array  # the t at which the line enters its cell
    near: Array  # the range of t to scan, which holds nearly all the probability
    far: Array
    shift: Array  # of the scan, from 0 to 1
    trial: Array  # from 0 to 1, to place the random point
    log_weight: Array

    def at(self, t: Array) -> Array:
        return self.foot + t * self.direction


class Crossings(NamedTuple):
    """For each line. The probabilities and densities are multiplied by its weight."""

    probability: Array  # between the roots that were found
    corrected: Array
    undefined: Array  # the part in which the margin is NaN
    at_jumps: Array  # the tails beyond crossings at which the margin is not continuous
    roots: Array  # the first few, in rows
    safe_ends: Array  # of their brackets, where the margin is sure to have a slope
    densities: Array  # of t at each root, or 0


class _Bracket(NamedTuple):
    """The newest point, the one across the root from it, and the one that was dropped last. Each is (t, g)."""

    new: Array
    across: Array
    dropped: Array
    share: Array  # of the way from `new` to `across`, at which to try next


def _secant_share(one: Array, other: Array) -> Array:
    share = one[1] / (one[1] - other[1])
    return jnp.where((share >= 0) & (share <= 1), share, 0.5)


def _closed(along: Callable[[Array], Array], low: Array, high: Array, is_wanted: Array) -> _Bracket:
    def is_open(bracket: _Bracket) -> Array:
        return is_wanted & (jnp.abs(bracket.new[0] - bracket.across[0]) > _WIDTH)

    def step(state: tuple[Array, _Bracket]) -> tuple[Array, _Bracket]:
        count, (new, across, _, share) = state
        least = 0.45 * _WIDTH / jnp.abs(across[0] - new[0])
        t = new[0] + jnp.clip(share, least, 1 - least) * (across[0] - new[0])
        a = jnp.stack([t, along(t)])
        same_side = fails(a[1]) == fails(new[1])
        b, c = jnp.where(same_side, across, new), jnp.where(same_side, new, across)
        xi, phi = (a - b) / (c - b)
        quadratic = a[1] / (b[1] - a[1]) * c[1] / (b[1] - c[1])
        quadratic += (c[0] - a[0]) / (b[0] - a[0]) * a[1] / (c[1] - a[1]) * b[1] / (c[1] - b[1])
        moved = _Bracket(a, b, c, jnp.where((phi * phi < xi) & ((1 - phi) ** 2 < 1 - xi), quadratic, 0.5))
        return count + 1, jax.tree.map(functools.partial(jnp.where, is_open(state[1])), moved, state[1])

    first = jnp.int32(0), _Bracket(low, high, high, _secant_share(low, high))
    return lax.while_loop(lambda state: (state[0] < _MOST_STEPS) & in_any_row(is_open(state[1]).any()), step, first)[1]


def crossings(margin: Callable[[Array], Array], lines: Lines) -> Crossings:
    steps = np.arange(_SCAN)[:, None]
    # The steps grow along the line, as the probability falls.
    scanned = lines.near + (lines.far - lines.near) * ((steps + lines.shift) / _SCAN) ** 2
    log_tried = log_ndtr(-jnp.where(lines.near > 0, lines.near, lines.floor))
    log_beyond = log_tried + jnp.log(lines.trial)
    tried = normal_score(jnp.log(-jnp.expm1(log_beyond)), log_beyond)
    t = lax.optimization_barrier(jnp.concatenate([lines.floor[None], scanned, tried[None]]))
    values = jax.vmap(lambda own: margin(lines.at(own)))(t)
    t, values, outcome = t[:-1], values[:-1], fails(values[-1])
    failed, size = fails(values), jnp.where(jnp.isfinite(values), jnp.abs(values), 0.0).max(0)
    changes = (failed[1:] != failed[:-1]) & (lines.log_weight - jnp.maximum(t[:-1], 0.0) ** 2 / 2 > _NEGLIGIBLE)

    def tail(t: Array) -> Array:
        return jnp.exp(lines.log_weight + log_ndtr(-t))

    def solve_next(state: tuple[Array, Array, Array, Crossings]) -> tuple[Array, Array, Array, Crossings]:
        count, passed, predicted, found = state
        step = jnp.where(changes & (steps > passed), steps, _SCAN).min(0)
        is_wanted, here = step < _SCAN, steps == step
        low, high = (
            jnp.stack([jnp.where(here, each[part], 0.0).sum(0) for each in (t, values)])
            for part in (slice(-1), slice(1, None))
        )
        a, b, *_ = _closed(lambda t: margin(lines.at(t)), low, high, is_wanted)
        root = a[0] + _secant_share(a, b) * (b[0] - a[0])
        beyond, enters = jnp.where(is_wanted, tail(root), 0.0), fails(high[1])
        slot = (np.arange(KEPT)[:, None] == count) & is_wanted
        found = found._replace(
            probability=found.probability + jnp.where(enters, beyond, -beyond),
            undefined=jnp.maximum(found.undefined, jnp.where(jnp.isnan(a[1] + b[1]), beyond, 0.0)),
            at_jumps=found.at_jumps + jnp.where(jnp.abs(a[1] - b[1]) <= _CONTINUOUS * size, 0.0, beyond),
            roots=jnp.where(slot, root, found.roots),
            safe_ends=jnp.where(slot, jnp.where(fails(a[1]), b[0], a[0]), found.safe_ends),
            densities=jnp.where(slot, jnp.exp(lines.log_weight - root * root / 2 - LOG_SQRT_2PI), found.densities),
        )
        return count + 1, step, jnp.where(is_wanted & (root < tried), enters, predicted), found

    zeros, blank = jnp.zeros_like(tried), jnp.zeros((KEPT, tried.size))
    undefined = tail(jnp.where(jnp.isnan(values), t, 1e3).min(0))
    from_floor = jnp.where(failed[0], tail(lines.floor), 0.0)
    first = Crossings(from_floor, zeros, undefined, zeros, blank + lines.near, blank + lines.near, blank)
    *_, predicted, found = lax.while_loop(
        lambda state: in_any_row((changes & (steps > state[1])).any()),
        solve_next,
        (jnp.int32(0), jnp.full(tried.shape, -1), failed[0], first),
    )
    missed = jnp.where(outcome == predicted, 0.0, jnp.exp(lines.log_weight + log_tried))
    return found._replace(corrected=found.probability + jnp.where(outcome, missed, -missed))
