"""For each variable, the distribution of its critical value: the one beyond which the part fails.

The other variables are reduced to one standard normal score s, along their part of a design point's direction. For
each s, a search finds the critical value. The scores are then shifted so that the design point keeps its probability.
With these, the checks of a stress and a strength apply to each sample of a limit state.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.numerics.lines.design_points import fails, length
from jss.numerics.special import log_ndtr
from jss.quantities.base import Opposing
from jss.quantities.limit_state.probability import Solution
from jss.roles import HIGH, LOW, limit_of

_SCORES = 2 * np.sinh(np.linspace(-3.4, 3.4, 129))
_SCAN = np.array([-9.0, -4.0, -2.0, 0.0, 2.0, 4.0, 6.0, 9.0, 14.0, 22.0, 37.0])
_HALVINGS, _MOST_SHIFT, _NEVER = 14, 2.0, 1e100


def critical_values(solution: Solution) -> Opposing:
    names = solution.space.formula.names
    places, sides = np.repeat(np.arange(len(names)), 2), np.tile([LOW, HIGH], len(names))
    x, log_odds = jax.vmap(lambda place, side: _of_one(solution, place, side))(places, sides)
    return {
        limit_of(names[place], side): (x[row], log_odds[row]) for row, (place, side) in enumerate(zip(places, sides))
    }


def _of_one(solution: Solution, place: Array, side: Array) -> tuple[Array, Array]:
    space, found, sampled, _ = solution
    axis = side * (np.arange(space.margin.size) == place)
    cosines = found.direction @ axis
    weights = sampled.shares * jnp.maximum(cosines, 0.0) ** 2
    rest = found.direction[cell := weights.argmax()] - cosines[cell] * axis
    reach = length(rest)
    # Far past the design point a formula may have no meaning, so the others go no further.
    others = rest[:, None] / jnp.maximum(reach, 1e-3) * jnp.minimum(_SCORES, found.distance[cell] * reach + 6)

    def fails_at(score: Array) -> Array:
        return fails(space.at(others + axis[:, None] * score))

    failed, steps = jax.vmap(fails_at)(_SCAN[:, None] + 0 * _SCORES), np.arange(_SCAN.size)[:, None]
    first_failing = jnp.where(failed & (_SCAN[:, None] >= 0), steps, _SCAN.size).min(0)
    last_safe = jnp.where(~failed & (steps < first_failing), steps, 0).max(0)
    low, high = (jnp.asarray(np.append(_SCAN, _SCAN[-1]))[last_safe + step] for step in (0, 1))

    def halve(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        is_past = fails_at(middle := (bracket[0] + bracket[1]) / 2)
        return jnp.where(is_past, bracket[0], middle), jnp.where(is_past, middle, bracket[1])

    # Worse values of the others never raise it, and the last term keeps the knots distinct.
    score = lax.cummax(lax.fori_loop(0, _HALVINGS, halve, (low, high))[1], reverse=True)
    x = (
        space.table(axis[:, None] * (score - 1e-5 * _SCORES)) * (np.arange(len(space.table.lows)) == place)[:, None]
    ).sum(0)
    x = jnp.where(score < _SCAN[-1], x, side * _NEVER * (1 - 1e-3 * _SCORES))

    log_terms = log_ndtr(-score) + np.log(np.gradient(_SCORES) / np.sqrt(2 * np.pi)) - _SCORES**2 / 2
    excess = jax.nn.logsumexp(log_terms) - sampled.log_probability - jnp.log(sampled.shares[cell])
    shift = jnp.clip(excess / jnp.maximum(jax.nn.softmax(log_terms) @ _SCORES, 1.0), -_MOST_SHIFT, _MOST_SHIFT)
    log_odds = side * (log_ndtr(-_SCORES - shift) - log_ndtr(_SCORES + shift))
    return jnp.where((weights[cell] > 1e-8) & (space.at_medians > 0), x, jnp.nan), log_odds
