"""Quantiles by root finding, for families with no inverse in closed form.

With H(x; θ) the log of the cumulative hazard, the quantile solves H(x; θ) = log(-log(1 - p)). Its derivative comes from
the implicit function theorem, dx/dθ = -(∂H/∂θ)/(∂H/∂x), so none is taken through the iterations.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.formulas import Formulas
from jss.numerics.derivatives import value_and_slope
from jss.numerics.logspace import log_minus_log
from jss.numerics.roots import solve_increasing

_FAR = 100.0  # minus the log of a tail
_TABLE, _TABLE_STEP = np.linspace(-9.0, 2.625, 32, retstep=True)  # log cumulative hazards that span nearly all draws


def is_unbounded(end: Any) -> bool:
    """Whether an end of a support is infinite. One that is computed from parameters is taken to be finite."""
    return isinstance(end, float) and math.isinf(end)


def onto_support(v: Array, low: Any, high: Any) -> Array:
    """An increasing map from the whole line onto (low, high)."""
    if is_unbounded(low):
        return jnp.sinh(v) if is_unbounded(high) else high - jnp.exp(-v)
    return low + (jnp.exp(v) if is_unbounded(high) else (high - low) * jax.nn.sigmoid(v))


def _log_hazard(distribution: Formulas, x: Array) -> Array:
    # The log cumulative hazard is nearly straight in log x for most lifetime families, so Newton needs few steps.
    return log_minus_log(distribution.logsf_inside(x), distribution.logcdf_inside(x))


@jax.custom_jvp
def _solve(distribution: Formulas, target: Array, start: Array) -> Array:
    low, high = distribution.support
    v = solve_increasing(lambda v: _log_hazard(distribution, onto_support(v, low, high)), target, start, 700.0)
    return onto_support(v, low, high)


@_solve.defjvp
def _solve_jvp(primals: tuple[Any, Array, Array], tangents: tuple[Any, Array, Array]) -> tuple[Array, Array]:
    distribution = primals[0]
    x = _solve(*primals)
    _, slope = value_and_slope(lambda at: _log_hazard(distribution, at), x)
    _, drift = jax.jvp(lambda moved: _log_hazard(moved, x), (distribution,), (tangents[0],))
    return x, (tangents[1] - drift) * jnp.where(slope > 0, 1.0 / slope, 0.0)


def invert(distribution: Formulas, log_p: Array, log_q: Array, start: Array | float = 0.0) -> Array:
    """The point with these log tail probabilities, differentiated implicitly.

    `start` is a guess in the search's own coordinate, which is log x for a positive family.
    """
    target = log_minus_log(log_q, log_p)
    shape = jnp.broadcast_shapes(target.shape, *(jnp.shape(leaf) for leaf in jax.tree.leaves(distribution)))
    return _solve(distribution, jnp.broadcast_to(target, shape), jnp.broadcast_to(start, shape))


def tabulated_start(distribution: Formulas, log_p: Array, log_q: Array) -> Array:
    """A `start` for many draws. Under `vmap`, all the replicates of one distribution share its table."""
    held = jax.lax.stop_gradient(distribution)
    table = solve_increasing(
        lambda v: _log_hazard(held, onto_support(v, *held.support)), jnp.asarray(_TABLE), jnp.zeros(_TABLE.size), 700.0
    )
    place = (log_minus_log(log_q, log_p) - _TABLE[0]) / _TABLE_STEP
    below = jnp.clip(place.astype(np.int32), 0, _TABLE.size - 2)
    return table[below] + (place - below) * (table[below + 1] - table[below])


def invert_approximately(distribution: Formulas, log_p: Array, log_q: Array) -> Array:
    """The same as a constant, to a thousandth in the log cumulative hazard.

    A formula often overflows before the far tail that is asked for. Any point near where it does so will serve.
    """
    distribution, target = jax.lax.stop_gradient((distribution, log_minus_log(log_q, log_p)))
    shape = jnp.broadcast_shapes(target.shape, *(jnp.shape(leaf) for leaf in jax.tree.leaves(distribution)))
    low, high = distribution.support

    def will_do(value: Array, reach: Array) -> Array:
        is_far = (value > math.log(_FAR)) & (value < target) | (value < -_FAR) & (value > target)
        has_room = (reach > 0.02 * jnp.abs(value)) & (reach < jnp.inf)  # the slope is the first to overflow
        return (jnp.abs(value - target) < 1e-3) | (is_far & ~has_room)

    def log_hazard(v: Array) -> Array:
        return _log_hazard(distribution, onto_support(v, low, high))

    return onto_support(solve_increasing(log_hazard, target, jnp.zeros(shape), 700.0, will_do), low, high)
