"""Reliability integrals when a copula C joins strength and stress. Each conditions on one variable and integrates over
it.

With F and G the CDFs of strength and stress, and h(u | v) = ∂C(u, v)/∂v, the probability of failure is
∫ h(F(y) | G(y)) dG(y). The others put another function of h under the same integral.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.distributions.combinators import Truncated, moved_by
from jss.distributions.constant import Constant
from jss.numerics.logspace import Tails, log_between, softplus
from jss.quantities.base import Linked, Roles, cancellation, odds_from_smaller
from jss.quantities.integrals import Integral, Rule, log_area, median


def tails_at(distribution: Distribution, x: Any) -> Tails:
    return distribution.logcdf(x), distribution.logsf(x)


def mapped(conditional: Callable[[Tails], Tails], tails: Tails) -> Tails:
    """Apply `conditional` to a (log CDF, log survival) pair, leaving probabilities of exactly 0 or 1 unchanged."""
    at_end = (tails[0] == -jnp.inf) | (tails[1] == -jnp.inf)
    moved = conditional((jnp.where(at_end, -np.log(2), tails[0]), jnp.where(at_end, -np.log(2), tails[1])))
    return jnp.where(at_end, tails[0], moved[0]), jnp.where(at_end, tails[1], moved[1])


def _along_stress(
    factor: Callable[..., Array], roles: Roles, others: list[Distribution], rule: Rule, above: Any = None
) -> Integral:
    """Integrate exp(factor(given, y, *others)) over the stress y.

    `given` turns strength's marginal (log CDF, log survival) into those conditional on that stress.
    """
    copula: Any = roles["copula"]

    def log_f(y: Array, _: Distribution, stress: Distribution, *others: Distribution) -> Array:
        v = tails_at(stress, y)
        return stress.logpdf(y) + factor(lambda u: mapped(lambda u: copula.given_stress(u, v), u), y, *others)

    stress = roles["stress"]
    if above is not None:
        return log_area(log_f, Truncated(stress, above), [stress, *others], rule)
    return log_area(lambda y, stress, *others: log_f(y, stress, stress, *others), stress, others, rule)


def log_odds_of_exceeding(roles: Roles, rule: Rule, strength: Distribution) -> Linked:
    """The log odds that this strength, which is the roles' or an increasing function of it, exceeds stress."""
    stronger = median(strength) > median(roles["stress"])

    def factor(given: Callable[[Tails], Tails], y: Array, own: Distribution) -> Array:
        fails, holds = given(tails_at(own, y))
        return jnp.where(stronger, fails, holds)

    return odds_from_smaller(_along_stress(factor, roles, [strength], rule), stronger, rule)


def conditional_odds(roles: Roles, strength_above: Any, stress_above: Any, rule: Rule) -> Linked:
    """The log odds that strength exceeds stress, given that each exceeds its threshold."""
    strength = roles["strength"]
    least = (jnp.asarray(-jnp.inf), jnp.zeros(())) if strength_above is None else tails_at(strength, strength_above)
    # The second of these only marks the threshold as a place to cut the integral.
    others = [strength] if strength_above is None else [strength, Truncated(strength, strength_above)]

    def side(holds: Array) -> Integral:
        def factor(given: Callable[[Tails], Tails], y: Array, own: Distribution, *_: Distribution) -> Array:
            here, floor = tails_at(own, y), given(least)
            beyond, at = here[0] - here[1] > least[0] - least[1], given(here)
            fails = jnp.where(beyond, log_between((floor[0], at[0]), (floor[1], at[1])), -jnp.inf)
            return jnp.where(holds, jnp.where(beyond, at[1], floor[1]), fails)

        return _along_stress(factor, roles, others, rule, stress_above)

    logs, errors = lax.map(side, np.array([True, False]))
    return Linked(logs[0] - logs[1], errors.sum())


def log_within(roles: Roles, at: Any, rule: Rule) -> Integral:
    """P(0 < strength - stress <= at)."""

    def factor(given: Callable[[Tails], Tails], y: Array, own: Distribution, lowered: Distribution) -> Array:
        low, high = given(tails_at(own, y)), given(tails_at(lowered, y))
        return log_between((low[0], high[0]), (low[1], high[1]))

    return _along_stress(factor, roles, [roles["strength"], moved_by(roles["strength"], -at)], rule)


def log_density_of_difference(roles: Roles, at: Any, rule: Rule) -> Integral:
    copula: Any = roles["copula"]

    def log_f(y: Array, stress: Distribution, lowered: Distribution) -> Array:
        apart = stress.logpdf(y) + lowered.logpdf(y)
        return jnp.where(
            apart > -jnp.inf, apart + copula.log_density(tails_at(lowered, y), tails_at(stress, y)), -jnp.inf
        )

    return log_area(log_f, roles["stress"], [moved_by(roles["strength"], -at)], rule)


def mean_excess(roles: Roles, rule: Rule) -> Integral:
    """E[(strength - stress)⁺], as E[strength·1(strength > stress)] - E[stress·1(strength > stress)].

    Each value is split into two smooth positive parts, softplus(t) - softplus(-t), as the integrals are in logs.
    """
    copula, strength, stress = roles["copula"], roles["strength"], roles["stress"]
    centre, unit = median(stress), median(stress, 1.0) - median(stress, -1.0)

    def mean_of(lead: Distribution, other: Distribution, survives: Callable[[Tails, Tails], Array]) -> Integral:
        def part(sign: Array) -> Integral:
            def log_f(x: Array, lead: Distribution, other: Distribution, origin: Distribution) -> Array:
                t = sign * (x - origin.fixed_value) / unit
                size = jnp.where(t < -40.0, t, jnp.log(softplus(t)))
                return lead.logpdf(x) + size + survives(tails_at(lead, x), tails_at(other, x))

            # The centre is passed as a Constant so that the integral shifts it along with the others.
            return log_area(log_f, lead, [other, Constant(centre)], rule)

        return lax.map(part, np.array([1.0, -1.0]))

    joined: Any = copula
    high = mean_of(strength, stress, lambda u, v: mapped(lambda v: joined.given_strength(u, v), v)[0])
    low = mean_of(stress, strength, lambda v, u: mapped(lambda u: joined.given_stress(u, v), u)[1])
    logs, errors = jax.tree.map(jnp.append, high, low)
    top = lax.stop_gradient(logs.max())
    total = jnp.exp(logs - top) @ np.array([1.0, -1.0, -1.0, 1.0])
    error = lax.stop_gradient(jnp.exp(logs - top) @ (errors + cancellation(logs) + 1e-15) / jnp.abs(total))
    return Integral(top + jnp.log(unit * total), error)
