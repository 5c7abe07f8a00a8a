"""What follows for any distribution on whole numbers from its probabilities: tails, quantiles and moments."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.sums import NODES, log_mass, log_sum, peak_of, whole_sum
from jss.numerics.derivatives import value_and_jacobian
from jss.numerics.lockstep import in_any_row
from jss.numerics.logspace import Tails, log1mexp, log_between, tails_from

Family = Any  # a discrete `Distribution`
_MOST_ERROR = 1e-5  # beyond which a sum is no answer
_LARGEST_SUM = 0.9  # whose complement keeps its digits
_MOST_RUNS, _MOST_PROBES = 128, 2200
_SMALLEST_TAIL = 1e-9  # that a running total can tell from 1
_SLACK = 1e-14  # so that rounding does not move the quantile of a value's own CDF on to the next


def lowest(distribution: Family, *beside: Any) -> Array:
    """The least value, in the shape of the parameters."""
    shape = jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves((distribution, beside))))
    return jnp.broadcast_to(lax.stop_gradient(jnp.asarray(distribution.support[0], float)), shape)


def log_mass_from_tails(distribution: Family, x: Array) -> Array:
    """log P(X = x), as the step in the smaller tail."""
    k = jnp.floor(x)
    ends = jnp.stack(jnp.broadcast_arrays(k - 1, k, *jax.tree.leaves(distribution))[:2])
    return jnp.where(x == k, log_between(*distribution.log_tails(ends)), -jnp.inf)


@jax.jit
def log_tails_from_mass(distribution: Family, k: Array) -> Tails:
    """log P(X <= k) and log P(X > k), from the sum of the smaller. They are NaN if that cannot be trusted."""
    dtype, own = k.dtype, jax.tree.map(lambda leaf: jnp.asarray(leaf, float), distribution)
    peak = peak_of(log_mass, own, lowest(own), high := own.support[1])
    low, k = jnp.broadcast_arrays(lowest(own), k.astype(float))

    def add_up(state: Any) -> Any:
        turn, is_upper, odds, is_open = state
        first, last = jnp.where(is_upper, k + 1, low), jnp.where(is_upper, high, k)
        value, error, _ = log_sum(log_mass, own, first, jnp.where(is_open, last, first - 1), peak)
        found = jnp.where(is_upper, -1.0, 1.0) * (value - log1mexp(value))
        found = jnp.where((error * jnp.exp(value) < _MOST_ERROR) & (error < 0.1), found, jnp.nan)
        return turn + 1, ~is_upper, jnp.where(is_open, found, odds), is_open & ~(value < np.log(_LARGEST_SUM))

    # The side away from the peak is usually the smaller. Where it is not, a second turn takes the other.
    start = jnp.int32(0), k >= peak, jnp.zeros(k.shape), jnp.ones(k.shape, bool)
    odds = lax.while_loop(lambda state: (state[0] < 2) & in_any_row(state[3].any()), add_up, start)[2]
    is_undefined = sum(map(jnp.isnan, jax.tree.leaves(own)), jnp.zeros((), int)) > 0
    return tails_from(jnp.where(is_undefined, jnp.nan, odds).astype(dtype))


@jax.jit
def quantile(distribution: Family, log_p: Array, log_q: Array) -> Array:
    """The least k with P(X <= k) >= p. The probabilities are added up in runs, which many draws from one distribution
    share. Whatever lies beyond those is found by doubling and bisection.
    """
    own, log_p, log_q = lax.stop_gradient((distribution, log_p, log_q))
    low, shaped = lowest(own), lowest(own, log_p, log_q)
    p = jnp.broadcast_to(jnp.exp(log_p) * (1 - _SLACK), shaped.shape)
    is_usual, place = (log_q > np.log(_SMALLEST_TAIL)) & (p > 1e-290), np.arange(NODES).reshape(-1, *[1] * p.ndim)

    def run(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, before, x = state
        totals = before + jnp.cumsum(jnp.exp(own.logpdf_inside(low + (count * NODES + place))), 0)
        return count + 1, totals[-1], x + (totals < p).sum(0, dtype=np.int32)

    def is_short(state: tuple[Array, Array, Array]) -> Array:
        return (state[0] < _MOST_RUNS) & in_any_row((is_usual & (state[1] < p)).any())

    before = jnp.zeros(jnp.broadcast_shapes(low.shape, place.shape[1:]))
    _, reached, x = lax.while_loop(is_short, run, (jnp.int32(0), before, shaped))
    is_found = is_usual & (reached >= p)

    def is_open(short: Array, enough: Array) -> Array:
        return (enough - short > jnp.maximum(1.0, 4e-16 * short)) & (short < 1e300)

    def probe(state: Any) -> Any:
        count, short, enough = state
        k = jnp.minimum(jnp.floor(short / 2 + enough / 2), short + 3 * (short - low) + NODES)
        k = jnp.where(is_open(short, enough), k, low)
        odds = jnp.subtract(*own.log_tails(k))
        is_enough = odds >= log_p - log_q - _SLACK * (1 + jnp.abs(log_p - log_q))
        moved = jnp.where(is_enough, short, k), jnp.where(jnp.isnan(odds), jnp.nan, jnp.where(is_enough, k, enough))
        return count + 1, *(jnp.where(is_open(short, enough), new, old) for new, old in zip(moved, state[1:]))

    start = jnp.int32(0), jnp.where(is_found, x, low) - 1, jnp.where(is_found, x, own.support[1])
    return lax.while_loop(lambda at: (at[0] < _MOST_PROBES) & in_any_row(is_open(*at[1:]).any()), probe, start)[2]


def mean_and_variance(distribution: Family) -> tuple[Array, Array]:
    """The first two moments. One whose sum does not settle does not exist, and is returned as infinite."""
    low = lowest(distribution)

    def expected(power: int) -> Array:
        def log_terms(own: Family, k: Array) -> Array:
            return own.logpdf_inside(k) + power * jnp.log(jnp.abs(k - centre))

        found = whole_sum(log_terms, distribution, low, distribution.support[1])
        return jnp.where(found.error < _MOST_ERROR, jnp.exp(found.log_value), jnp.inf)

    centre = low
    mean = low + expected(1)
    centre = lax.stop_gradient(jnp.where(mean < jnp.inf, jnp.round(mean), low))
    return mean, jnp.where(mean < jnp.inf, expected(2) - (mean - centre) ** 2, jnp.inf)


def information(member_at: Callable[[Array], Family], z: Array, high: Any = None) -> Array:
    """The Fisher information about z in one value, or the part of it from the values up to `high`."""
    member = member_at(z)

    def products(k: Array) -> Array:
        scores = jnp.moveaxis(value_and_jacobian(lambda at: member_at(at).logpdf_inside(k), z)[1], -1, 0)
        return (scores[:, None] * scores).reshape(z.size**2, *scores.shape[1:])

    low = lowest(member)
    high = member.support[1] if high is None else jnp.minimum(member.support[1], high)
    found = whole_sum(log_mass, member, low, high, products)
    total = jnp.where(found.error < _MOST_ERROR, jnp.exp(found.log_value) * found.means, jnp.nan)
    return jnp.where(found.log_value == -jnp.inf, 0.0, total).reshape(z.size, z.size, *low.shape)
