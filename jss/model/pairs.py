"""Rows that are pairs of values, exact or censored: which samples can be, and what a copula adds to their likelihood.

With u = F(x) and v = G(y), an exact pair adds log c(u, v). If x is only known to lie within limits, the pair adds the
log of P(x within them | y) / P(x within them). If both are censored, that is averaged over y within its own limits.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.errors import InputError
from jss.model.sample import Data, Sample
from jss.model.schemes.base import Scheme
from jss.model.schemes.censored import IntervalCensored, RightCensored
from jss.model.schemes.complete import Complete
from jss.model.schemes.joined import Joined
from jss.model.schemes.life_tests import LifeTest
from jss.numerics.logspace import Tails, log_add, log_between
from jss.numerics.special import log_ndtr
from jss.quantities.paired import mapped, tails_at

PAIR = ("strength", "stress")
_BY_UNIT = (Complete, RightCensored, IntervalCensored)
# The trapezoid rule in normal scores, for a pair with both values censored. It holds 7 digits at a correlation of 0.99.
_SCORES: Any = np.linspace(-7.2, 7.2, 96)[:, None]


def check_pairing(schemes: Mapping[str, Scheme], sizes: Mapping[str, int], pair: Sequence[str] = PAIR) -> None:
    """Refuse samples that cannot be the two halves of pairs."""
    for role in pair:
        if role not in schemes:
            raise InputError(f"With a copula each row is a pair, so {role} needs values too.")
        scheme = schemes[role]
        if not (isinstance(scheme, LifeTest) and scheme.by_unit) and type(scheme) not in _BY_UNIT:
            raise InputError(
                f"With a copula each row must be one pair, exact or censored, and the data of {role} are not: they "
                "have counts, batches, truncation, covariates, sizes, modes or a scheme. Give a row for each pair, or "
                "leave the copula out."
            )
    if sizes[pair[0]] != sizes[pair[1]]:
        raise InputError(
            f"With a copula each row is a pair, but {pair[0]} has {sizes[pair[0]]} values and {pair[1]} has "
            f"{sizes[pair[1]]}. Give only whole pairs."
        )


def paired_up(data: Data) -> dict[str, Sample]:
    """A user's samples as the two halves of pairs, if they can be."""
    check_pairing({role: each.scheme for role, each in data.items()}, {role: s.size[0] for role, s in data.items()})
    return {role: replace(sample, scheme=Joined(sample.scheme)) for role, sample in data.items()}


class _Half(NamedTuple):
    """One role's rows as cumulative probabilities. `exact` is None if all are."""

    at: Tails
    exact: Array | None
    low: Tails
    high: Tails

    @classmethod
    def of(cls, distribution: Distribution, sample: Sample) -> "_Half":
        at = distribution.logcdf_inside(sample.x), distribution.logsf_inside(sample.x)
        if "exact" not in sample.columns:
            return cls(at, None, at, at)
        exact, (low, high) = sample.columns["exact"], sample.scheme.limits(sample)
        low, high = jnp.where(exact, -jnp.inf, low), jnp.where(exact, jnp.inf, high)
        return cls(at, exact, tails_at(distribution, low), tails_at(distribution, high))

    def log_within(self, conditional: Callable[[Tails], Tails] = lambda tails: tails) -> Array:
        """The probability between each row's limits, after `conditional` has mapped them."""
        low, high = mapped(conditional, self.low), mapped(conditional, self.high)
        return log_between((low[0], high[0]), (low[1], high[1]))


def dependence_terms(copula: Any, parts: Mapping[str, Any], data: Data) -> Array:
    """What each pair adds to the log-likelihood, beyond the terms of its two values taken apart."""
    x, y = (_Half.of(parts[role], data[role]) for role in copula.joins)
    terms = copula.log_density(x.at, y.at)
    if y.exact is not None:
        terms = jnp.where(y.exact, terms, y.log_within(lambda v: copula.given_strength(x.at, v)) - y.log_within())
    if x.exact is None:
        return terms
    given = x.log_within(lambda u: copula.given_stress(u, y.at))
    if y.exact is not None:
        mass = y.log_within()
        nodes = log_add(y.low[0], mass + log_ndtr(_SCORES)), log_add(y.high[1], mass + log_ndtr(-_SCORES))
        at_nodes = x.log_within(lambda u: copula.given_stress(u, nodes)) + jax.nn.log_softmax(-(_SCORES**2) / 2, 0)
        given = jnp.where(y.exact, given, jax.nn.logsumexp(jnp.where(at_nodes > -1e9, at_nodes, -1e9), 0))
    return jnp.where(x.exact, terms, given - x.log_within())
