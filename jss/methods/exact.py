"""Exact limits, where each estimated role is an unknown power of one known survival function or CDF.

Exponential, Rayleigh and known-shape Weibull models are such, as is any family of one's own that measures so. With m
failures, the true power over its estimate is distributed as χ²(2m)/2m, and the ratio for two roles as F(2m, 2n).
Reliability and k out of n rise or fall with that ratio, so their limits are their values at its quantiles. The estimate
is that of maximum likelihood. If only one role is estimated, the other may have any known distribution.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.lognormal import LogNormal
from jss.distributions.normal import Normal
from jss.errors import InputError
from jss.methods.core.batch import Batch
from jss.methods.core.case import Case
from jss.methods.core.problem import Problem
from jss.methods.core.results import IntervalResult, from_link
from jss.methods.powers.base import PowerMethod, Powers, Statistics, statistics_of
from jss.methods.powers.exposure import raised
from jss.numerics.beta import log_incomplete_beta
from jss.numerics.derivatives import value_and_slope
from jss.numerics.logspace import log1mexp, softplus
from jss.numerics.roots import solve_increasing
from jss.numerics.special import log_incomplete_gamma, normal_score
from jss.quantities import Conditional, KOutOfN, Quantile, Reliability
from jss.quantities.base import Linked
from jss.quantities.integrals import STANDARD


class Exact(PowerMethod):
    def check_quantity(self, problem: Problem, powers: Powers) -> None:
        kind = type(problem.quantity)
        if kind not in (Reliability, KOutOfN) and (kind not in (Conditional, Quantile) or len(powers.estimated) > 1):
            raise InputError(
                "exact covers reliability, k_out_of_n and quantile, and conditional if only one role is estimated. For "
                f"{problem.quantity.spec}, use pivotal."
            )

    def alternatives(self, problem: Problem) -> str:
        if problem.structure and any(type(each) in (Normal, LogNormal) for each in problem.structure.members):
            return "For the normal model, use noncentral_t or reiser_guttman."
        return super().alternatives(problem)

    def is_traceable(self, problem: Problem) -> bool:
        return True

    def run(self, batch: Batch) -> IntervalResult:
        return batch.map_cases(_interval, self.for_problem(batch.problem))


def _interval(method: Exact, case: Case) -> IntervalResult:
    assert method.powers is not None
    (tail, (role, *others), _), link = method.powers, case.quantity.link
    found = statistics_of(case, method.powers)
    # The first role's power is the one that is moved. A higher power of a survival function makes a variable smaller.
    rises = (tail == "cdf") == (role != "stress" or isinstance(case.quantity, Quantile))
    shares = [share if rises else 1 - share for share in case.options.tails if share is not None]
    centre = found.log_power[role] - sum(found.log_power[other] for other in others)
    steps = centre + _log_pivots(np.array(shares), *(found.failures[each] for each in (role, *others)))
    at: Any = functools.partial(_linked, case, method.powers, found)
    (values, errors), (slopes, _) = jax.vmap(lambda step: value_and_slope(at, step))(jnp.append(0.0, steps))
    ends = [None if share is None else values[place] for place, share in zip((1, -1), case.options.tails)]
    se = link.slope(values[0]) * jnp.abs(slopes[0]) * jnp.sqrt(sum(1 / count for count in found.failures.values()))
    details = {"integration_error": errors.max(), "constant": (is_constant := jnp.isinf(values[0]))}
    return from_link(link, values[0], jnp.where(is_constant, 0.0, se), ends, found.failure_code, **details)


def _log_pivots(shares: np.ndarray, m: Array, n: Array | None = None) -> Array:
    """The logs of quantiles of χ²(2m)/2m, or of F(2m, 2n). Each is solved for in its smaller tail."""
    sign, target = np.where(shares < 0.5, 1.0, -1.0), np.log(np.minimum(shares, 1 - shares))
    a, b = (m, m) if n is None else (jnp.where(sign > 0, m, n), jnp.where(sign > 0, n, m))

    def log_tail(inwards: Array) -> Array:
        if n is None:
            below, above = log_incomplete_gamma(m, jnp.log(m) + sign * inwards)
            return jnp.where(sign > 0, below, above)
        return log_incomplete_beta(a, b, jax.nn.sigmoid(inwards + jnp.log(a / b)))

    # The start is the normal approximation with its Cornish-Fisher correction for skewness.
    score = normal_score(jnp.asarray(target), log1mexp(jnp.asarray(target)))
    variance, skew = (1 / m, sign / m) if n is None else (1 / a + 1 / b, 1 / a - 1 / b)
    start = score * jnp.sqrt(variance) - skew * (score**2 + 2) / 6
    return solve_increasing(log_tail, jnp.asarray(target), start, 100.0) * sign


def _linked(case: Case, powers: Powers, found: Statistics, step: Array) -> Linked:
    """The quantity with the first estimated role's power multiplied by exp(step)."""
    quantity, role = case.quantity, powers.estimated[0]
    is_plain = isinstance(quantity, Reliability) and quantity.arguments.keys().isdisjoint({"loads", "size"})
    if not (powers.is_matched and (is_plain or isinstance(quantity, KOutOfN))):
        fitted: dict[str, Any] = case.distributions
        return quantity.linked({**fitted, role: raised(fitted[role], powers.tail, jnp.exp(step))}, STANDARD)
    # In cumulative hazard the strengths and the stress race as exponentials. With ρ the ratio of their rates, the
    # strengths win each round in turn, with j of them left, with probability Π jρ/(1 + jρ).
    log_ratio = found.log_ratio + (step if role == "strength" else -step)
    k, n = (quantity.arguments.get(name, 1) for name in ("k", "n"))
    left = np.arange(k if powers.tail == "sf" else n - k + 1, n + 1)
    log_wins = -softplus(-log_ratio - np.log(left)).sum()
    odds = log_ratio + np.log(n) if left.size == 1 else log_wins - log1mexp(log_wins)
    return Linked(odds if powers.tail == "cdf" else -odds, jnp.zeros(()))


METHOD = Exact()
