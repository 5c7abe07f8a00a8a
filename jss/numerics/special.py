"""Normal and gamma special functions in log space, differentiable to any order in every argument.

JAX's own versions lose their derivatives in the far tails, and its incomplete gamma function has only a first
derivative in the shape. The formulas are numbered as in Abramowitz and Stegun (1964):

- log Φ(z) comes from erfc, and beyond 25 from the asymptotic series of Mills' ratio (26.2.12).
- γ(a, x) = x^a·Σ (-x)^k/(k!·(a + k)) below x = 3 (6.5.29). Elsewhere the smaller tail is a Gauss-Legendre sum in log x.
- log Γ(a) is Stirling's series (6.1.40).
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.numerics.logspace import log1mexp, magnitude
from jss.numerics.normal_quantile import distance_at
from jss.numerics.quadrature import gauss_legendre

LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)
_SERIES_BELOW = 3.0
_SERIES_POWERS = np.arange(28.0)
_SERIES_COEFFICIENTS = np.array([(-1.0) ** k / math.factorial(k) for k in range(28)])
# Integrands are followed until they have fallen by this many powers of e.
_DROP = 36.0


def _log_mills_correction(z: Array) -> Array:
    """log(z·Φ(-z)/φ(z)) by its asymptotic series, exact to rounding for z >= 25."""
    w = 1.0 / (z * z)
    return w * (-1.0 + w * (2.5 + w * (-37.0 / 3.0 + w * (88.25 + w * -816.2))))


def log_ndtr(z: Array) -> Array:
    """The log of the standard normal CDF."""
    distance = magnitude(z)
    far = distance > 25.0
    near_z, far_z = jnp.where(far, 0.0, distance), jnp.where(far, distance, 25.0)
    near_tail = 0.5 * lax.erfc(near_z * math.sqrt(0.5))
    far_tail = -0.5 * far_z * far_z - jnp.log(far_z) - LOG_SQRT_2PI + _log_mills_correction(far_z)
    log_tail = jnp.where(far, far_tail, jnp.log(near_tail))
    return jnp.where(z < 0, log_tail, jnp.log1p(-jnp.exp(log_tail)))


def normal_score(log_p: Array, log_q: Array) -> Array:
    """The standard normal quantile, given the logs of both tail probabilities."""
    lower = log_p < log_q
    log_tail = jnp.where(lower, log_p, log_q)
    far = log_tail < -600.0
    target = -2.0 * (jnp.where(far, log_tail, -600.0) + LOG_SQRT_2PI)
    square = target
    for _ in range(4):  # z² = target - log z² + ..., and each pass gains three digits
        square = target - jnp.log(square) - (2.0 - 5.0 / square) / square
    distance = jnp.where(far, jnp.sqrt(square), distance_at(jnp.where(far, -1.0, log_tail)))
    return jnp.where(lower, -distance, distance)


def _stirling_error(a: Array) -> Array:
    """log Γ(a) minus Stirling's formula, by the asymptotic series after raising a small `a` by 12."""
    small = a < 12.0
    low = jnp.where(small, a, 1.0)
    raised = jnp.where(small, a + 12.0, a)
    w = 1.0 / (raised * raised)
    series = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w * (1 / 1188 - w * 691 / 360360))))) / raised
    logs = jnp.log(low[..., None] + np.arange(12.0)).sum(-1)
    return series + jnp.where(small, (low + 11.5) * jnp.log(low + 12.0) - (low - 0.5) * jnp.log(low) - 12.0 - logs, 0.0)


def log_gamma_kernel(a: Array, log_x: Array) -> Array:
    """log(x^a·exp(-x)/Γ(a)), arranged so that nothing large cancels when `a` is large."""
    log_a = jnp.log(a)
    distance = log_x - log_a
    return a * (distance - jnp.expm1(distance)) + (0.5 * log_a - LOG_SQRT_2PI - _stirling_error(jnp.asarray(a)))


def _reach(a: Array, x: Array, side: Array) -> Array:
    """How far from log x, towards `side`, the gamma kernel must be followed to fall by `_DROP`."""
    slope = side * (x - a)
    reach = 2 * _DROP / (slope + jnp.sqrt(slope * slope + 2 * _DROP * x))
    reach = jnp.minimum(reach, jnp.where(side > 0, 4.0, jnp.inf))
    for _ in range(2):  # Newton on a convex function: the first step lands beyond the root and the next stays there
        growth = x * jnp.expm1(side * reach)
        reach -= (growth - side * a * reach - _DROP) / (side * growth + slope)
    return reach


@jax.jit  # so that it is traced once, however often a program calls it
def log_incomplete_gamma(a: Array, log_x: Array) -> tuple[Array, Array]:
    """The logs of the regularised lower and upper incomplete gamma functions."""
    log_x = jnp.where(log_x > 300.0, 300.0, log_x)
    x = jnp.exp(log_x)
    kernel = log_gamma_kernel(a, log_x)
    small = x < _SERIES_BELOW
    a = jnp.broadcast_to(a, kernel.shape)

    powers = jnp.exp(_SERIES_POWERS * jnp.where(small, log_x, 0.0)[..., None])
    series = jnp.log((_SERIES_COEFFICIENTS * powers / (a[..., None] + _SERIES_POWERS)).sum(-1)) + x

    # Elsewhere integrate the kernel away from its peak, which gives the smaller tail.
    x = jnp.where(small, _SERIES_BELOW, x)
    side = jnp.where(x < a, -1.0, 1.0)
    reach = _reach(lax.stop_gradient(a), lax.stop_gradient(x), side)
    nodes, weights = gauss_legendre(32)
    steps = (side * reach)[..., None] * nodes
    integral = reach * (weights * jnp.exp(a[..., None] * steps - x[..., None] * jnp.expm1(steps))).sum(-1)

    direct = kernel + jnp.where(small, series, jnp.log(integral))
    is_lower = small | (side < 0)
    other = log1mexp(direct)
    return jnp.where(is_lower, direct, other), jnp.where(is_lower, other, direct)
