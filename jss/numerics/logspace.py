"""Arithmetic on logarithms that keeps relative accuracy, and finite derivatives, far into both tails."""

import math

import jax
import jax.numpy as jnp
from jax import Array

# Below this logarithm, 1 - exp(-t) and -log(1 - t) both equal t to the last bit.
_LINEAR_BELOW = -40.0
_LOG_HALF = -math.log(2.0)


@jax.custom_jvp
def log1mexp(x: Array) -> Array:
    """log(1 - exp(x)) for x <= 0: the log of the complementary probability."""
    x = jnp.minimum(x, 0.0)
    return jnp.where(x > _LOG_HALF, jnp.log(-jnp.expm1(x)), jnp.log1p(-jnp.exp(x)))


@log1mexp.defjvp
def _log1mexp_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (x,), (tangent,) = primals, tangents
    flat = (x < -700.0) | (x >= 0.0)
    safe = jnp.where(flat, -1.0, x)
    return log1mexp(x), jnp.where(flat, 0.0, tangent) * (jnp.exp(safe) / jnp.expm1(safe))


def log_one_minus_exp_exp(h: Array) -> Array:
    """log(1 - exp(-exp(h))): the log-CDF that goes with a log cumulative hazard h."""
    linear = h < _LINEAR_BELOW
    return jnp.where(linear, h, log1mexp(-jnp.exp(jnp.where(linear | (h > 7.0), 7.0, h))))


def log_minus_log(log_p: Array, log_q: Array) -> Array:
    """log(-log p) for p + q = 1, still accurate when p rounds to 1."""
    linear = log_q < _LINEAR_BELOW
    return jnp.where(linear, log_q, jnp.log(-jnp.where(linear, -1.0, log_p)))


def raise_probability(log_p: Array, log_q: Array, power: Array) -> tuple[Array, Array]:
    """The logs of p**power and of its complement, given those of p and its complement q."""
    return power * log_p, log_one_minus_exp_exp(jnp.log(power) + log_minus_log(log_p, log_q))


def magnitude(x: Array) -> Array:
    """|x|, with derivative +1 at zero, so that a smooth function split at zero keeps all its derivatives there."""
    return jnp.where(x < 0, -x, x)


def softplus(x: Array) -> Array:
    """log(1 + exp(x))."""
    return jnp.where(x < 0, 0.0, x) + jnp.log1p(jnp.exp(-magnitude(x)))


def log_add(a: Array, b: Array) -> Array:
    """log(exp(a) + exp(b)). A term that is too small to count cannot spoil the derivatives."""
    high, low = jnp.where(a < b, b, a), jnp.where(a < b, a, b)
    return high + jnp.where(low > high - 700.0, jnp.log1p(jnp.exp(low - high)), 0.0)


def log_between(log_cdf: tuple[Array, Array], log_sf: tuple[Array, Array]) -> Array:
    """The log-probability of an interval, from both tails at its (lower, upper) ends. Uses the tail that cancels less."""
    from_below = log_cdf[1] < log_sf[0]
    whole = jnp.where(from_below, log_cdf[1], log_sf[0])
    removed = jnp.where(from_below, log_cdf[0], log_sf[1])
    return whole + log1mexp(jnp.where(removed > -jnp.inf, removed - whole, -jnp.inf))
