"""Rows that are pairs of strength and stress, joined by a copula: their likelihood, their start and their draws."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points
from jss.errors import InputError
from jss.model.copulas.base import Copula
from jss.model.copulas.gaussian import score_of
from jss.model.sample import Data, Sample
from jss.model.schemes.base import Scheme
from jss.model.schemes.censored import IntervalCensored, RightCensored
from jss.model.schemes.complete import Complete
from jss.model.schemes.life_tests import LifeTest, Planned
from jss.model.schemes.paired import Paired
from jss.numerics.logspace import Tails, log_add, log_between
from jss.numerics.random import open_uniform
from jss.numerics.special import log_ndtr
from jss.quantities.paired import mapped, tails_at

PAIR = ("strength", "stress")
_BY_UNIT = (Complete, RightCensored, IntervalCensored)
# The trapezoid rule in normal scores, for a pair with both values censored. It holds 7 digits at a correlation of 0.99.
_SCORES: Any = np.linspace(-7.2, 7.2, 96)[:, None]


def check_pairing(schemes: Mapping[str, Scheme], sizes: Mapping[str, int]) -> None:
    """Refuse samples that cannot be the two halves of pairs."""
    for role in PAIR:
        if role not in schemes:
            raise InputError(f"With a copula each row is a pair, so {role} needs values too.")
        scheme = schemes[role]
        if not (isinstance(scheme, LifeTest) and scheme.by_unit) and type(scheme) not in _BY_UNIT:
            raise InputError(
                f"With a copula each row must be one pair, exact or censored, and the data of {role} are not: they "
                "have counts, batches, truncation or a scheme. Give a row for each pair, or leave the copula out."
            )
    if sizes["strength"] != sizes["stress"]:
        raise InputError(
            f"With a copula each row is a pair, but strength has {sizes['strength']} values and stress has "
            f"{sizes['stress']}. Give only whole pairs."
        )


def paired_up(data: Data) -> dict[str, Sample]:
    """A user's samples as the two halves of pairs, if they can be."""
    check_pairing({role: each.scheme for role, each in data.items()}, {role: s.size[0] for role, s in data.items()})
    return _as_pairs(data)


def _as_pairs(data: Data) -> dict[str, Sample]:
    return {role: replace(sample, scheme=Paired(sample.scheme)) for role, sample in data.items()}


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


def dependence_terms(parts: Mapping[str, Any], data: Data) -> Array:
    """What each pair adds to the log-likelihood, beyond the terms of its two values taken apart."""
    copula: Copula = parts["copula"]
    x, y = (_Half.of(parts[role], data[role]) for role in PAIR)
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


def rough_tau(distributions: Mapping[str, Distribution], data: Data) -> Array:
    """Kendall's tau for a fit to start from, by the correlation of normal scores."""
    scores = []
    for role in PAIR:
        points = Points(jnp.clip(score_of(tails_at(distributions[role], data[role].x)), -3, 3), data[role].weight)
        mean, sd = points.mean_and_sd()
        scores.append((points.x - mean) / sd)
    return 2 / math.pi * jnp.arcsin(jnp.clip(jnp.nan_to_num(points.average(scores[0] * scores[1])), -0.97, 0.97))


class _Drawn(NamedTuple):
    """Stands in for a distribution whose values have been drawn already."""

    x: Array

    def draw_vector(self, key: Array, width: int) -> Array:
        return self.x


def draw_pairs(parts: Mapping[str, Any], keys: Mapping[str, Array], patterns: Data) -> dict[str, Sample]:
    """New pairs, each role observed as in its pattern."""
    schemes = {role: getattr(pattern.scheme, "inner", pattern.scheme) for role, pattern in patterns.items()}
    if any("simulation" not in scheme.supports for scheme in schemes.values()):
        strength = patterns["strength"]
        rows = (open_uniform(keys["strength"], (strength.width,)) * strength.size).astype(int)
        return {role: own.with_rows(lambda column: column[..., rows], own.size) for role, own in patterns.items()}
    w, v = ((jnp.log(u), jnp.log1p(-u)) for u in (open_uniform(keys[r], (patterns[r].width,)) for r in PAIR))
    drawn = {}
    for role, tails in zip(PAIR, (parts["copula"].inverse(w, v), v)):
        x, scheme, pattern = parts[role].quantile_at_logs(*tails), schemes[role], patterns[role]
        if isinstance(scheme, Planned):
            drawn[role] = replace(scheme.stopped(x, pattern), scheme=scheme)
        else:  # a further column tells the scheme that the order of its rows matters
            own = scheme.draw(_Drawn(x), keys[role], replace(pattern.with_values(pattern.x, pair=x), scheme=scheme))  # type: ignore[arg-type]
            drawn[role] = replace(own, columns={name: own.columns[name] for name in pattern.columns})
    return _as_pairs(drawn)
