"""Reliability when a variable is discrete, as a sum over its values.

With X discrete, the three ways in which it can lie beside Y have the probabilities

    P(Y < X) = Σ p(k)·P(Y < k)    P(Y = X) = Σ p(k)·P(Y = k)    P(Y > X) = Σ p(k)·P(Y > k)

They are first added up term by term, with a bound on what is left. If that is not soon negligible, as for a heavy tail,
a huge mean or a tiny probability, `distributions.sums` takes over.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.distributions.sums import NODES, whole_sum
from jss.distributions.whole_numbers import lowest
from jss.numerics.lockstep import in_any_row
from jss.numerics.logspace import log_add
from jss.quantities.base import Linked
from jss.quantities.integrals import Rule

_RUN, _MOST_RUNS = NODES, 64
_ROUNDING = 1e-14  # in what a running total lacks of 1
_WITHIN = 1e-3  # of the rule's tolerance, so that derivatives meet it too


def can_tie(*variables: Distribution | None) -> bool:
    """Whether two of them can be equal, because one is discrete and the other is too, or is fixed."""
    atoms = [each for each in variables if each is not None and (each.is_discrete or each.fixed_value is not None)]
    return len(atoms) > 1 and any(each.is_discrete for each in atoms)


def log_beside(k: Array, other: Distribution, share: Any) -> tuple[Array, Array]:
    """The log-probabilities that a variable lies below k and above it, with this share of a tie counted as below."""
    if (value := other.fixed_value) is not None:
        below = jnp.where(k == value, share, k > value)
        return jnp.log(below), jnp.log1p(-below)
    if not other.is_discrete:
        return other.logcdf(k), other.logsf(k)
    log_p, log_q = other.log_tails(jnp.stack([k - 1, k]))
    shares = jnp.log1p(-share), jnp.log(share)
    return log_add(*map(jnp.add, log_p, shares)), log_add(*map(jnp.add, log_q, shares))


class _Totals(NamedTuple):
    """The probabilities so far."""

    lead: Array
    other: Array
    above: Array  # that the lead is the greater
    below: Array

    def closed(self, lead_left: Any, other_left: Any) -> tuple[Array, Array, Array]:
        """Both sides with what is certain of the rest, and their relative error. Only if both go on is it open."""
        above, below = self.above + lead_left * self.other, self.below + other_left * self.lead
        left = jnp.abs((1 - self.lead) * (1 - self.other))
        return above, below, lax.stop_gradient((left + _ROUNDING) / jnp.abs(jnp.minimum(above, below)))


def _term_by_term(lead: Distribution, other: Distribution, share: Any, tolerance: float) -> Linked:
    low = jnp.minimum(lowest(lead), lowest(other)) if other.is_discrete else lowest(lead)

    def closed(totals: _Totals) -> tuple[Array, Array, Array]:
        return totals.closed(1 - totals.lead, 1 - totals.other if other.is_discrete else 0.0)

    def is_open(totals: _Totals) -> Array:
        return (closed(totals)[2] > tolerance) & ((1 - totals.lead) * (1 - totals.other) > _ROUNDING)

    def run(state: tuple[Array, _Totals]) -> tuple[Array, _Totals]:
        count, old = state
        k = low + (count * _RUN + np.arange(_RUN))
        p = _exp(lead.logpdf(k))
        if other.is_discrete:  # its tails may be sums themselves, so each side is summed over the greater variable
            q = _exp(other.logpdf(k))
            earlier = np.tri(_RUN, k=-1)
            p_before, q_before, ties = old.lead + earlier @ p, old.other + earlier @ q, p @ q
            above, below, seen = p @ q_before + share * ties, q @ p_before + (1 - share) * ties, old.other + q.sum()
        else:
            cdf, sf = map(_exp, log_beside(k, other, share))
            above, below, seen = p @ cdf, p @ sf, cdf[-1]
        new = _Totals(old.lead + p.sum(), seen, old.above + above, old.below + below)
        return count + 1, jax.tree.map(lambda fresh, kept: jnp.where(is_open(old), fresh, kept), new, old)

    start = jnp.int32(0), _Totals(*[jnp.zeros(())] * 4)
    _, totals = lax.while_loop(lambda state: (state[0] < _MOST_RUNS) & in_any_row(is_open(state[1])), run, start)
    above, below, error = closed(totals)
    return Linked(jnp.log(above) - jnp.log(below), jnp.where(error < 1, error, jnp.inf))


def _exp(logs: Array) -> Array:
    # The barrier keeps XLA from working the terms out again for each sum that they are in.
    return lax.optimization_barrier(jnp.where(logs > -700.0, jnp.exp(logs), jnp.where(jnp.isnan(logs), jnp.nan, 0.0)))


def odds_by_sums(log_sides: Callable[..., Any], lead: Distribution, *others: Any, is_wanted: Any = True) -> Linked:
    """The log odds of an event. `log_sides(k, *others)` gives its log-probability and its complement's if `lead` is k.

    Each side is a sum of its own, so how far they are from adding up to 1 is a second measure of their error.
    """

    def log_terms(parts: Any, k: Array) -> Array:
        return parts[0].logpdf(k) + jnp.where(np.array([True, False]), *log_sides(k, *parts[1:]))

    low = jnp.full(2, lowest(lead))
    found = whole_sum(log_terms, (lead, *others), low, jnp.where(is_wanted, lead.support[1], low - 1))
    missing = jnp.abs(jnp.exp(lax.stop_gradient(found.log_value)).sum() - 1)
    error = jnp.where(missing < 0.5, jnp.maximum(found.error.max(), missing), jnp.inf)
    return Linked(jnp.where(error < 1, found.log_value[0] - found.log_value[1], jnp.nan), error)


def _suits_lead(variable: Distribution) -> tuple[bool, ...]:
    return variable.is_discrete, bool(variable.hooks), variable.has_costly_tails


def log_odds_of_exceeding(strength: Distribution, stress: Distribution, ties: Any, rule: Rule) -> Linked:
    """The log odds that strength exceeds stress, or ties with it and is counted as holding."""
    # The sum takes the probabilities of one and the tails of the other, so it is over the one that they suit.
    if _suits_lead(stress) > _suits_lead(strength):
        reverse = log_odds_of_exceeding(stress, strength, 1 - ties, rule)
        return reverse._replace(value=-reverse.value)
    ties = lax.stop_gradient(jnp.asarray(ties, float))
    if type(strength) is type(stress) and (shortcut := strength.trait("log_orders_with")):
        below, tie, above = shortcut(strength, stress)
        return Linked(log_add(above, tie + jnp.log(ties)) - log_add(below, tie + jnp.log1p(-ties)), jnp.zeros(()))
    first = _term_by_term(strength, stress, ties, _WITHIN * rule.effort.tolerance)
    if rule.nodes:  # a first attempt, which may give up
        return first
    is_short = ~(first.error < 0.1 * rule.effort.tolerance)
    second = odds_by_sums(log_beside, strength, stress, ties, is_wanted=is_short)
    return jax.tree.map(lambda careful, quick: jnp.where(is_short, careful, quick), second, first)
