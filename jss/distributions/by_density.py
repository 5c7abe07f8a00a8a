"""Both tails of a family given by its density alone, by double exponential quadrature (Takahasi and Mori, 1974).

The support is mapped onto the line. From a point v, the side on which the density falls away is integrated over
v ± u·exp(t - exp(-t)), on even steps in t, where the unit u comes from the log density's slope and curvature at v. That
side is the smaller tail or near it, so it keeps its digits.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.inversion import is_unbounded, onto_support
from jss.numerics.derivatives import value_and_slope
from jss.numerics.logspace import log1mexp, softplus
from jss.numerics.precision import huge

_STEPS, _STEP = np.linspace(-3.4, 6.4, 112, retstep=True)
_NODES = np.exp(_STEPS - np.exp(-_STEPS))
_LOG_WEIGHTS = np.log(_STEP * _NODES * (1 + np.exp(-_STEPS)))
_LONGEST_UNIT = 1.5

LogDensity = Callable[[Array], Array]


def _coordinate(x: Array, low: Any, high: Any) -> Array:
    """The inverse of `onto_support`, except that the whole line is left as it is."""
    if is_unbounded(low):
        return x if is_unbounded(high) else -jnp.log(high - x)
    return jnp.log(x - low) - (0.0 if is_unbounded(high) else jnp.log(high - x))


def _on_the_line(log_density: LogDensity, low: Any, high: Any) -> LogDensity:
    def height(v: Array) -> Array:
        x = v if is_unbounded(low) and is_unbounded(high) else onto_support(v, low, high)
        if is_unbounded(low):
            stretch = 0.0 if is_unbounded(high) else -v
        else:
            stretch = v if is_unbounded(high) else jnp.log(high - low) - softplus(v) - softplus(-v)
        value = log_density(x) + stretch
        return jnp.where((x > low) & (x < high) & (value > -huge(value)) & (value < jnp.inf), value, -huge(value))

    return height


def one_side(log_density: LogDensity, support: tuple[Any, Any], x: Array, flip: bool = False) -> tuple[Array, Array]:
    """The log of the mass on the falling side of x, or with `flip` the other, and whether that side is the upper."""
    height, v = _on_the_line(log_density, *support), _coordinate(x, *support)
    slope, curvature = lax.stop_gradient(value_and_slope(lambda at: value_and_slope(height, at)[1], v))
    nodes, log_weights, longest = _NODES, _LOG_WEIGHTS, _LONGEST_UNIT
    if all(map(is_unbounded, support)):  # where a tail may fall only as a power
        nodes, log_weights = np.sinh(_NODES), _LOG_WEIGHTS + np.log(np.cosh(_NODES))
        longest = huge(slope, 1e100)
    unit = jnp.nan_to_num(jnp.minimum(1 / jnp.hypot(slope, jnp.sqrt(jnp.abs(curvature))), longest), nan=1e-3)
    # Where the density has underflowed it has no slope, and the point is taken to lie in the nearer tail.
    is_upper = jnp.where((slope == 0) | jnp.isnan(slope), v > 0, slope < 0) != flip
    column = (-1,) + (1,) * jnp.ndim(is_upper)
    terms = height(v + jnp.where(is_upper, unit, -unit) * nodes.reshape(column)) + log_weights.reshape(column)
    top = lax.stop_gradient(terms.max(0))
    total = top + jnp.log(unit * jnp.exp(jnp.where(terms > top - 200, terms - top, -jnp.inf)).sum(0))
    return jnp.where(top > -huge(top) / 2, total, -jnp.inf), is_upper


def log_tails_from(log_density: LogDensity, support: tuple[Any, Any], x: Array) -> tuple[Array, Array]:
    """The logs of the CDF and of the survival function."""
    side, is_upper = one_side(log_density, support, x)
    side = jnp.where(side < 0, side, 0.0)
    return jnp.where(is_upper, log1mexp(side), side), jnp.where(is_upper, side, log1mexp(side))


def total_mass(log_density: LogDensity, support: tuple[Any, Any], x: Array) -> Array:
    """The sum of both sides of x, which is 1 if the density is normalised and the rule suits it."""
    return jnp.exp(jnp.stack([one_side(log_density, support, x, flip)[0] for flip in (False, True)])).sum(0)
