"""The incomplete beta function as log odds, differentiable in both shapes, which JAX's is not."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.numerics.quadrature import Effort, log_integral

_EFFORT = Effort(tolerance=1e-10, spare=12, undifferentiated=4)
_STEPS = np.array([-27.0, -9.0, -5.0, -2.0, 0.0, 2.0, 5.0, 9.0, 18.0, 36.0])


def _log_density(a: Array, b: Array, offset: Array) -> Array:
    """Of the logit of a Beta(a, b) variable, `offset` above its mode, relative to the mode. Nothing large cancels."""
    smaller, step = jnp.where(a < b, a, b), jnp.where(a < b, offset, -offset)
    capped = jnp.where(step < 200.0, step, 200.0)  # beyond this the logarithm below is a straight line
    return smaller * step - (a + b) * (jnp.log1p(smaller / (a + b) * jnp.expm1(capped)) + (step - capped))


def _log_area_above(a: Array, b: Array, cut: Array) -> Array:
    fixed_a, fixed_b, fixed_cut = lax.stop_gradient((a, b, cut))
    sd = jnp.sqrt(1 / fixed_a + 1 / fixed_b)
    peak = jnp.maximum(-fixed_cut, 0.0)
    slope = (fixed_a + fixed_b) * jax.nn.sigmoid(fixed_cut + peak + jnp.log(fixed_a / fixed_b)) - fixed_a
    end = peak + 12 * sd + 50 / fixed_b
    breakpoints = jnp.concatenate([jnp.clip(peak + _STEPS / (1 / sd + slope), 0.0, end), jnp.stack([0 * end, end])])

    def constant(distance: Array) -> Array:
        return _log_density(fixed_a, fixed_b, fixed_cut + distance)

    return log_integral(lambda distance: _log_density(a, b, cut + distance), constant, breakpoints, _EFFORT)[0]


def beta_log_odds(a: Array, b: Array, logit: Array) -> Array:
    """The log odds that the logit of a Beta(a, b) variable exceeds `logit`."""
    cut = logit - jnp.log(a / b)
    above, below = jax.vmap(_log_area_above)(jnp.stack([a, b]), jnp.stack([b, a]), jnp.stack([cut, -cut]))
    return above - below
