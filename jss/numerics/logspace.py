"""Arithmetic on logarithms that keeps relative accuracy, and finite derivatives, far into both tails."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

Tails = tuple[Array, Array]  # the logs of a probability and of its complement
# Below this logarithm, 1 - exp(-t) and -log(1 - t) both equal t to the last bit.
_LINEAR_BELOW = -40.0
# XLA's expm1 and log1p cost three times as much as its exp and log. Below this, a short series replaces the first.
_SMALL = 0.03


def _small_expm1(x: Array) -> Array:
    series: Any = 1.0
    for k in range(8, 1, -1):
        series = 1.0 + x * (1 / k) * series
    return x * series


def _one_minus_exp(x: Array, exp_x: Array) -> Array:
    return jnp.where(x > -_SMALL, -_small_expm1(x), 1.0 - exp_x)


def _log_near_one(small: Array, one_plus_small: Array) -> Array:
    # The second term restores what the sum rounded away. The maximum keeps XLA from simplifying it to zero.
    return jnp.log(one_plus_small) + (small - (jnp.maximum(one_plus_small, 0.0) - 1.0))


def _log1p_of_fraction(fraction: Array) -> Array:
    """log(1 + u) for u from 0 to 1, as 2·atanh(u/(2 + u)). Its series is quicker than a logarithm, and as accurate."""
    ratio = fraction / (2 + fraction)
    square, terms = ratio * ratio, 7 if ratio.dtype == jnp.float32 else 16
    series: Any = 2 / (2 * terms - 1)
    for k in reversed(range(terms - 1)):
        series = series * square + 2 / (2 * k + 1)
    return jax.lax.optimization_barrier(ratio * series)  # or XLA sums the series again for each use


# The functions below state their own derivatives. That keeps compiled programs small, and 0·inf out of them.


@jax.custom_jvp
def expm1(x: Array) -> Array:
    """exp(x) - 1."""
    return jnp.where(jnp.abs(x) < _SMALL, _small_expm1(x), jnp.exp(x) - 1.0)


expm1.defjvps(lambda tangent, _, x: tangent * jnp.exp(x))


@jax.custom_jvp
def log1p(x: Array) -> Array:
    """log(1 + x)."""
    return jnp.where(jnp.abs(x) < 0.5, _log_near_one(x, 1 + x), jnp.log(1 + x))


log1p.defjvps(lambda tangent, _, x: tangent * (1 / (1 + x)))


@jax.custom_jvp
def _odds(x: Array) -> Array:
    """exp(x)/(1 - exp(x)), or 0 if x is 0 or too low to matter."""
    exp_x = jnp.exp(x)
    return jnp.where(x < 0, exp_x / _one_minus_exp(x, exp_x), 0.0)


_odds.defjvps(lambda tangent, odds, x: (tangent * odds) * (1 + odds))


@jax.custom_jvp
def _log1mexp(x: Array) -> Array:
    exp_x = jnp.exp(x)
    return jnp.where(x >= 0, -jnp.inf, _log_near_one(-exp_x, _one_minus_exp(x, exp_x)))


_log1mexp.defjvps(lambda tangent, _, x: tangent * -_odds(x))


def log1mexp(x: Array) -> Array:
    """log(1 - exp(x)) for x <= 0: the log of the complementary probability."""
    return _log1mexp(jnp.where(x < -800.0, -800.0, x))


@jax.custom_jvp
def _hazard_share(h: Array) -> Array:
    """H/(exp(H) - 1) for H = exp(h)."""
    hazard = jnp.exp(jnp.clip(h, _LINEAR_BELOW, 7.0))
    return hazard * _odds(-hazard)


_hazard_share.defjvps(
    lambda tangent, share, h: tangent * (share * (1 - share - jnp.exp(jnp.clip(h, _LINEAR_BELOW, 7.0))))
)


@jax.custom_jvp
def log_one_minus_exp_exp(h: Array) -> Array:
    """log(1 - exp(-exp(h))): the log-CDF that goes with a log cumulative hazard h."""
    return jnp.where(h < _LINEAR_BELOW, h, _log1mexp(-jnp.exp(jnp.clip(h, _LINEAR_BELOW, 7.0))))


log_one_minus_exp_exp.defjvps(lambda tangent, _, h: tangent * _hazard_share(h))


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


@jax.custom_jvp
def _sigmoid(x: Array) -> Array:
    small = jnp.exp(-jnp.abs(x))
    return jnp.where(x < 0, small, 1.0) * (1 / (1 + small))


@_sigmoid.defjvp
def _sigmoid_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (x,), (tangent,) = primals, tangents
    return _sigmoid(x), tangent * (_sigmoid(x) * _sigmoid(-x))


@jax.custom_jvp
def softplus(x: Array) -> Array:
    """log(1 + exp(x))."""
    return jnp.maximum(x, 0.0) + _log1p_of_fraction(jnp.exp(-jnp.abs(x)))


softplus.defjvps(lambda tangent, _, x: tangent * _sigmoid(x))


def tails_from(log_odds: Array) -> Tails:
    return -softplus(-log_odds), -softplus(log_odds)


def log_add(a: Array, b: Array) -> Array:
    """log(exp(a) + exp(b)). A term that is too small to count cannot spoil the derivatives."""
    high, low = jnp.where(a < b, b, a), jnp.where(a < b, a, b)
    small = jnp.exp(low - high)
    return high + jnp.where(low > high - 700.0, _log_near_one(small, 1 + small), 0.0)


def log_between(log_cdf: tuple[Array, Array], log_sf: tuple[Array, Array]) -> Array:
    """The log-probability of an interval, from both tails at its (lower, upper) ends. Uses the smaller tail."""
    from_below = log_cdf[1] < log_sf[0]
    whole = jnp.where(from_below, log_cdf[1], log_sf[0])
    removed = jnp.where(from_below, log_cdf[0], log_sf[1])
    return whole + log1mexp(jnp.where(removed > -jnp.inf, removed - whole, -jnp.inf))


def log_exprel(x: Array) -> Array:
    """log((exp(x) - 1)/x), which is smooth through 0."""
    near, square = jnp.abs(x) < 0.1, x * x
    series = x / 2 + square * (1 / 24 + square * (-1 / 2880 + square * (1 / 181440 - square / 9676800)))
    size = jnp.where(near, 1.0, magnitude(x))
    return jnp.where(near, series, jnp.maximum(x, 0.0) + log1mexp(-size) - jnp.log(size))
