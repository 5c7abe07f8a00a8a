"""Roots of increasing functions, elementwise, by Newton's method safeguarded with bisection.

The step v ← v - (f(v) - y)/f′(v) is taken if it stays within the bracket and is shorter than the last, and otherwise
the bracket is halved, as in `rtsafe` of Press and others, Numerical Recipes (2007), section 9.4.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jss.numerics.derivatives import value_and_slope

_MAX_STEPS = 240


class _Search(NamedTuple):
    at: Array
    low: Array
    high: Array
    last_defined: Array
    last_step: Array
    done: Array


def solve_increasing(
    function: Callable[[Array], Array],
    target: Array,
    start: Array,
    limit: float,
    will_do: Callable[[Array, Array], Array] | None = None,
) -> Array:
    """Solve function(v) = target for v in (-limit, limit) by Newton's method, bisecting whenever it misbehaves.

    A NaN is taken to mean that the search went too far from the last point with a value. The result is NaN if there
    never was one, or if the search did not finish. It carries no derivatives.

    The search stops early at a point where `will_do(value, reach)`. The second is how much the tangent there changes
    across what is left of the bracket.
    """

    def step(state: tuple[Array, _Search]) -> tuple[Array, _Search]:
        count, search = state
        value, slope = value_and_slope(function, search.at)
        miss = value - target
        undefined = jnp.isnan(miss)
        above = jnp.where(undefined, ~(search.at < jnp.nan_to_num(search.last_defined)), miss > 0)
        low, high = jnp.where(above, search.low, search.at), jnp.where(above, search.at, search.high)
        newton = search.at - miss / slope
        in_bracket = (newton >= low) & (newton <= high) & (slope < jnp.inf)
        arrived = in_bracket & (jnp.abs(miss) < 1e-8)  # the step that follows squares this
        # Steps that do not shrink mean a crawl down an exponential wall, however fast the miss is falling.
        length = jnp.abs(newton - search.at)
        trusted = arrived | (in_bracket & (length < 0.6 * search.last_step))
        # Until both sides are known, widen geometrically: the middle of the whole range is rarely near.
        stride = 1.0 + 2.0 * jnp.abs(search.at - start)
        at = jnp.where(trusted, newton, jnp.clip((low + high) / 2, search.at - stride, search.at + stride))
        done = search.done if will_do is None else search.done | will_do(value, slope * (high - low))
        return count + 1, _Search(
            jnp.where(done, search.at, at),
            low,
            high,
            jnp.where(undefined, search.last_defined, search.at),
            jnp.where(trusted, length, jnp.inf),
            done | arrived | (high - low <= 4e-16 * jnp.abs(search.at) + 1e-40) | jnp.isnan(target),
        )

    start = jnp.clip(jnp.nan_to_num(start), -limit, limit)
    ones = jnp.ones_like(start)
    first = _Search(start, -limit * ones, limit * ones, jnp.nan * ones, jnp.inf * ones, ones < 0)
    _, search = lax.while_loop(
        lambda state: (state[0] < _MAX_STEPS) & ~state[1].done.all(), step, (jnp.int32(0), first)
    )
    return jnp.where(search.done & ~jnp.isnan(search.last_defined), search.at, jnp.nan)
