"""The probability that strength lies between two other variables.

    P = ∫ f_strength(x)·F_stress(x)·S_upper(x) dx

Either this or its complement is integrated, whichever is not close to 1. There is a closed form if the three CDFs, or
the three survival functions, are powers of one baseline.
"""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.distributions.combinators import Truncated
from jss.errors import InputError
from jss.numerics.logspace import log_add, softplus
from jss.quantities.base import Linked, Quantity, Roles, odds_from_smaller
from jss.quantities.integrals import Rule, anchored, log_area, log_expectation, median
from jss.quantities.reliability import common_tail_powers, log_odds_of_exceeding
from jss.quantities.series import log_beside, odds_by_sums

_QUARTILE_SCORE = 0.6745


class Between(Quantity):
    """P(stress < strength < upper), for three independent variables named `stress`, `strength` and `upper`.

    Examples
    --------
    Three like variables fall in each of their six orders equally often.

    >>> import jss
    >>> same = jss.Normal(0, 1)
    >>> round(float(jss.Between()(stress=same, strength=same, upper=same)), 4)
    0.1667
    """

    name = "between"
    suits_discrete = True
    needed_roles = ("strength", "stress", "upper")

    def describe(self) -> str:
        return "P(stress < strength < upper)"

    def check_parts(self, parts: Mapping[str, Any], exactly: bool = False) -> None:
        super().check_parts(parts, exactly)
        strength, *limits = (getattr(parts[role], "is_discrete", False) for role in self.needed_roles)
        if any(limits) and not strength:
            raise InputError("between takes a discrete stress or upper limit only if strength is discrete too.")

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        strength, stress, upper = (roles[role] for role in self.needed_roles)
        if strength.is_discrete:

            def log_sides(k: Array, stress: Distribution, upper: Distribution) -> tuple[Array, Array]:
                (cleared, broke), (over, fits) = log_beside(k, stress, 0.0), log_beside(k, upper, 1.0)
                return cleared + fits, log_add(broke, cleared + over)

            return odds_by_sums(log_sides, strength, stress, upper)
        if any(role.fixed_value is not None for role in (strength, stress, upper)):
            return _with_a_fixed_role(strength, stress, upper, rule)
        if powers := common_tail_powers(strength, stress, upper):
            tail, (middle, below, above) = powers
            inner, outer = (below, above) if tail == "cdf" else (above, below)
            # With powers m, i and o, the probability is m·o/((m + i)(m + i + o)) and its complement's numerator
            # is (m + i)² + i·o.
            return Linked(middle + outer - log_add(2 * log_add(middle, inner), inner + outer), jnp.zeros(()))

        # `likely` means that the medians of stress and upper lie on either side of the quartiles of strength. The
        # probability is then at least 1/8, so its complement is integrated. Otherwise the complement is the one that
        # cannot be tiny.
        low, mid, high = anchored((stress, strength, upper), rule)
        likely = (median(low) < median(mid, -_QUARTILE_SCORE)) & (median(mid, _QUARTILE_SCORE) < median(high))

        def log_factor(x: Array, stress: Distribution, upper: Distribution) -> Array:
            cleared = stress.logcdf(x)
            return jnp.where(likely, log_add(stress.logsf(x), cleared + upper.logcdf(x)), cleared + upper.logsf(x))

        return odds_from_smaller(log_expectation(log_factor, strength, [stress, upper], rule), likely, rule)


def _with_a_fixed_role(strength: Distribution, stress: Distribution, upper: Distribution, rule: Rule) -> Linked:
    if strength.fixed_value is None and stress.fixed_value is None:
        limit = upper.fixed_value
        held = log_area(lambda x, s, load: s.logpdf(x) + load.logcdf(x), strength, [stress], rule, limit)
        broke = log_area(lambda x, s, load: s.logpdf(x) + load.logsf(x), strength, [stress], rule, limit)
        missed = log_add(broke.log_value, strength.logsf(limit))
        errors = (
            jnp.where(part.log_value > -jnp.inf, part.error * jnp.exp(part.log_value - whole), 0.0)
            for part, whole in ((held, held.log_value), (broke, missed))
        )
        return Linked(held.log_value - missed, lax.stop_gradient(sum(errors, jnp.zeros(()))))
    # Strength must clear the stress, and then, given that it has, stay below the upper limit.
    first = log_odds_of_exceeding(strength, stress, rule).value
    cleared = strength if strength.fixed_value is not None else Truncated(strength, stress.fixed_value)
    second, error = log_odds_of_exceeding(upper, cleared, rule)
    odds = -softplus(-first) - softplus(-second) - log_add(-softplus(first), -softplus(-first) - softplus(second))
    return Linked(jnp.where(first > -jnp.inf, odds, -jnp.inf), jnp.where(first > -jnp.inf, error, 0.0))
