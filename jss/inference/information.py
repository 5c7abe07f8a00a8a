"""The expected information of a sample under its own scheme, by quadrature over scores from autodiff.

For units on test it is an integral over the failures that would be seen, of the score of the hazard h (Efron and
Johnstone, Annals of Statistics 18, 1990):

    I = n·∫ (∂log h)(∂log h)ᵀ·w(F) dF

It runs up to where the test stops. w(F) is the chance that a unit which would fail at F has not been withdrawn by then,
and follows from the plan alone. Records have the same form. A ranked value has the variance of its own term's score.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaincc, gammaln

from jss.distributions import whole_numbers
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme
from jss.model.schemes.blocks import block_schemes, blocks_of
from jss.model.schemes.censored import RightCensored, leave_at_failures
from jss.model.schemes.complete import Complete
from jss.model.schemes.conditioned import Conditioned
from jss.model.schemes.counted import Counted
from jss.model.schemes.life_tests import Planned
from jss.model.schemes.ranked_sets import RankedSets
from jss.model.schemes.record_ranked_sets import RecordRankedSets
from jss.model.schemes.records import RecordValues, at_log_tail
from jss.model.schemes.truncated import Truncated
from jss.numerics.derivatives import value_and_jacobian
from jss.numerics.logspace import log_add

MemberAt = Callable[[Array], Any]  # a variable's distribution, from a vector of coordinates

MOST_ON_TEST = 2048  # units, since the work on a plan grows with their square
_MOST_LOST = 1e-3  # the share of the probability that may lie where the scores overflow
# The tanh-sinh rule on (0, 1), as columns. Scores have logarithmic poles at both ends.
_T, _STEP = np.linspace(-3.0, 3.0, 73, retstep=True)
_LOG_U, _LOG_REST = (-np.logaddexp(0, side * np.pi * np.sinh(_T))[:, None] for side in (-1, 1))
_WEIGHTS = _STEP * np.pi * np.cosh(_T)[:, None] * np.exp(_LOG_U + _LOG_REST)


def _layers(scheme: Scheme) -> list[Scheme]:
    return [scheme, *_layers(scheme.inner)] if isinstance(scheme, Counted | Conditioned | Truncated) else [scheme]


def has_information(scheme: Scheme, is_discrete: bool) -> bool:
    """Whether such data have a known expected information, if `follows_a_plan` too."""

    def has(*outer: Scheme, own: Scheme) -> bool:
        if own.users_code or getattr(own, "adapts", False):
            return False
        if is_discrete and any(isinstance(layer, Truncated) for layer in outer):
            return False
        return isinstance(own, Complete | RightCensored | RecordValues | RankedSets | RecordRankedSets)

    return all(has(*layers[:-1], own=layers[-1]) for layers in map(_layers, block_schemes(scheme)))


def _stop_of(sample: Sample, is_discrete: bool) -> tuple[Array, Array]:
    """When a censored test stopped, which is infinite if a failure ended it, and whether its data show any plan."""
    *outer, own = _layers(sample.scheme)
    real, plan = sample.weight > 0, sample.columns
    if isinstance(own, Planned):
        is_one_test = not outer or jnp.where(real, plan["fails"], True).all()  # unlike units have no common ranks
        return plan["time"][0], jnp.asarray(is_one_test)
    first_to_leave, last = jnp.where(real & ~plan["exact"], sample.x, jnp.inf).min(), sample.x.max()
    at_failures = jnp.asarray(False) if outer or is_discrete else leave_at_failures(sample)
    return jnp.where(at_failures, jnp.inf, first_to_leave), at_failures | (first_to_leave >= last)


def follows_a_plan(sample: Sample, *, is_discrete: bool) -> Array:
    """Whether censored data have a scheme, or were all censored at one time or at failures, which implies one."""
    censored = [block for block in blocks_of(sample) if isinstance(_layers(block.scheme)[-1], RightCensored)]
    return jnp.array([_stop_of(block, is_discrete)[1] for block in censored], bool).all()


def _seen_by_rank(sample: Sample, stop: Array) -> Array:
    """For the i-th of all the units to fail, the chance that it is still on test."""
    place, real = np.arange(sample.width), sample.weight > 0
    if isinstance(sample.scheme, Planned):
        at_risk = jnp.where(place <= sample.columns["leaves_at"].max(), sample.columns["at_risk"], 0.0)
    else:
        failures = jnp.sort(jnp.where(real & sample.columns["exact"], sample.x, jnp.inf))
        at_risk = jnp.where(stop < jnp.inf, sample.units - place, (sample.x >= failures[:, None]) @ sample.weight)

    def next_rank(chances: Array, rank: Array) -> tuple[Array, Array]:
        """`chances` are those of each number of failures so far."""
        seen = chances * jnp.clip(at_risk / jnp.maximum(sample.units - rank, 1), 0, 1)
        return chances - seen + jnp.roll(seen, 1), seen.sum()

    return lax.scan(next_rank, jnp.asarray(place == 0, float), jnp.asarray(place))[1]


def _at_probability(by_rank: Array, units: Array, log_p: Array, log_q: Array) -> Array:
    """The mean of `by_rank` for a unit that fails at this probability, whose rank is binomial."""
    below = np.arange(by_rank.size)
    above = jnp.maximum(units - 1 - below, 0)
    logs = gammaln(units) - gammaln(below + 1.0) - gammaln(above + 1) + below * log_p + above * log_q
    return jnp.where(below < units, by_rank * jnp.exp(logs), 0.0).sum(-1, keepdims=True)


def _outer_sum(terms: Callable[[Array], Array], z: Array, weights: Array) -> Array:
    """Σ weight·score·scoreᵀ, or NaN if too many of the scores cannot be computed."""
    scores = value_and_jacobian(terms, z)[1]
    is_kept = jnp.isfinite((scores**2).sum(-1))
    scores, weights = jnp.where(is_kept[..., None], scores, 0.0).reshape(-1, z.size), weights * jnp.ones(is_kept.shape)
    is_sound = jnp.where(is_kept, 0.0, weights).sum() <= _MOST_LOST * weights.sum()
    return jnp.where(is_sound, (scores.T * weights.ravel()) @ scores, jnp.nan)


def _of_failures(acting: MemberAt, z: Array, stop: Any, weight_at: Callable[[Array, Array], Array]) -> Array:
    own = acting(z)
    by_then, after = (0.0, -jnp.inf) if stop is None else (own.logcdf(stop), own.logsf(stop))
    log_p, log_q = jnp.asarray(by_then + _LOG_U), log_add(jnp.asarray(after), jnp.asarray(by_then + _LOG_REST))
    x, weights = own.quantile_at_logs(log_p, log_q), _WEIGHTS * jnp.exp(by_then) * weight_at(log_p, log_q)
    return _outer_sum(lambda at: acting(at).logpdf_inside(x) - acting(at).logsf_inside(x), z, weights)


def _of_discrete(acting: MemberAt, z: Array, stop: Any, weight: Array) -> Array:
    seen = (whole_numbers.information(acting, z, stop) * weight).reshape(z.size, z.size, -1).sum(-1)
    if stop is None:
        return seen
    return seen + _outer_sum(lambda at: acting(at).logsf(stop), z, weight * jnp.exp(acting(z).logsf(stop)))


def _of_units(member_at: MemberAt, z: Array, sample: Sample) -> Array:
    *outer, own = _layers(sample.scheme)
    differ = any(not isinstance(layer, Counted) for layer in outer)
    weight, is_discrete = sample.weight if differ else sample.units, member_at(z).is_discrete
    stop = None if isinstance(own, Complete) else _stop_of(sample, is_discrete)[0]

    def acting(at: Array) -> Any:
        # A plan's columns are the same in every row, so one row serves.
        return sample.scheme.acting(member_at(at), sample if differ else sample.with_rows(lambda x: x[..., :1], 1))

    if is_discrete:
        return _of_discrete(acting, z, stop, weight)
    if stop is None or outer:
        return _of_failures(acting, z, stop, lambda *_: weight)

    def until(end: Any, by_rank: Array) -> Array:
        return _of_failures(acting, z, end, lambda *logs: weight * _at_probability(by_rank, weight, *logs))

    if "failures" in getattr(own, "plan_settings", ()):  # these are seen however late, and the rest only in time
        awaited = (np.arange(sample.width) < sample.columns["failures"][0]).astype(float)
        return until(None, awaited) + until(stop, 1 - awaited)
    return until(stop, _seen_by_rank(sample, stop))


def _hazards(last: Array, k: int) -> tuple[Array, Array]:
    """Nodes and weights in the cumulative hazard, out to where record number `last` could lie."""
    reach = (last + 7 * jnp.sqrt(last) + 20) / k
    return reach * np.exp(_LOG_U), reach * _WEIGHTS


def _of_block(member_at: MemberAt, z: Array, sample: Sample) -> Array:
    scheme, own = sample.scheme, member_at(z)
    if isinstance(scheme, RecordValues):
        hazard, weights = _hazards(sample.units, scheme.k)
        x, tail = at_log_tail(own, scheme.kind, -hazard), "logsf_inside" if scheme.kind == "upper" else "logcdf_inside"
        weights *= scheme.k * gammaincc(sample.units, scheme.k * hazard)
        return _outer_sum(lambda at: member_at(at).logpdf_inside(x) - getattr(member_at(at), tail)(x), z, weights)
    if isinstance(scheme, RecordRankedSets):
        hazard, weights = _hazards(sample.columns["rank"].max(), scheme.k)
        x, rank = at_log_tail(own, scheme.kind, -hazard), sample.columns["rank"]
        weights *= scheme.k * jnp.exp((rank - 1) * jnp.log(scheme.k * hazard) - scheme.k * hazard - gammaln(rank))
    elif isinstance(scheme, RankedSets):
        x = own.quantile_at_logs(jnp.asarray(_LOG_U), jnp.asarray(_LOG_REST))
        rank, size = sample.columns["rank"], scheme.set_size
        ways = gammaln(size + 1.0) - gammaln(rank) - gammaln(size - rank + 1)
        weights = _WEIGHTS * jnp.exp(ways + (rank - 1) * _LOG_U + (size - rank) * _LOG_REST)
    else:
        return _of_units(member_at, z, sample)
    return _outer_sum(lambda at: sample.with_values(x).log_terms(member_at(at)), z, weights * sample.weight)


def information(member_at: MemberAt, z: Array, sample: Sample) -> Array:
    """The expected information about z in one data set of this design."""
    return sum((_of_block(member_at, z, block) for block in blocks_of(sample)), jnp.zeros(()))
