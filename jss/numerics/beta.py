"""The incomplete beta function in log space, differentiable in both shapes, which JAX's is not.

I_x(a, b) = ∫₀ˣ t^(a-1)·(1 - t)^(b-1) dt / B(a, b) is found by quadrature, so autodiff passes through it. Log odds use
the adaptive rule in logit(t). The elementwise form uses the double exponential rule of Takahasi and Mori (1974).
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.numerics.logspace import log1mexp
from jss.numerics.quadrature import Effort, log_integral

_EFFORT = Effort(tolerance=1e-10, spare=12, undifferentiated=4)
_STEPS = np.array([-27.0, -9.0, -5.0, -2.0, 0.0, 2.0, 5.0, 9.0, 18.0, 36.0])
_NODES, _FIRST_NODE = 64, -3.4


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


@jax.jit  # so that it is traced once, however often a program calls it
def log_incomplete_beta(a: Array, b: Array, x: Array) -> Array:
    """The log of the regularised incomplete beta function, elementwise and at a fixed cost, for 0 < x < 1."""
    # The tail that lies away from the peak is integrated, in s = log(x/t), by a double exponential rule.
    flipped = x * (a + b + 2) > a + 1
    log_x, log_rest = jnp.log(x), jnp.log1p(-x)
    a, b, log_x, log_rest = (
        jnp.where(flipped, other, own) for own, other in ((a, b), (b, a), (log_x, log_rest), (log_rest, log_x))
    )
    odds = jnp.exp(log_x - log_rest)
    fixed_a, fixed_b, fixed_odds = lax.stop_gradient((a, b, odds))
    bend = jnp.sqrt(jnp.abs(fixed_b - 1) * fixed_odds * (1 + fixed_odds))
    unit = 1 / (jnp.abs(fixed_a - (fixed_b - 1) * fixed_odds) + bend)
    unit = jnp.minimum(unit, 2.0)
    step = (jnp.log(45.0 * (1 + 1 / (fixed_a * unit))) - _FIRST_NODE) / (_NODES - 1)
    u = _FIRST_NODE + step[..., None] * np.arange(_NODES)
    s = unit[..., None] * jnp.exp(u - jnp.exp(-u))
    heights = jnp.exp((b[..., None] - 1) * jnp.log1p(-odds[..., None] * jnp.expm1(-s)) - a[..., None] * s)
    integral = step * (heights * (s * (1 + jnp.exp(-u)))).sum(-1)
    tail = a * log_x + (b - 1) * log_rest + lax.lgamma(a + b) - lax.lgamma(a) - lax.lgamma(b) + jnp.log(integral)
    return jnp.where(flipped, log1mexp(tail), tail)
