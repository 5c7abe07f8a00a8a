"""The probability that strength lies between two other variables."""

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.numerics.logspace import log_add
from jss.quantities.base import Linked, Quantity, Roles
from jss.quantities.integrals import Rule, log_expectation, median
from jss.quantities.reliability import common_tail_powers, odds_from_smaller

_QUARTILE_SCORE = 0.6745


class Between(Quantity):
    """P(stress < strength < upper)."""

    name = "between"
    needed_roles = ("strength", "stress", "upper")

    def describe(self) -> str:
        return "P(stress < strength < upper)"

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        strength, stress, upper = (roles[role] for role in self.needed_roles)
        if powers := common_tail_powers(strength, stress, upper):
            tail, (middle, below, above) = powers
            inner, outer = (below, above) if tail == "cdf" else (above, below)
            # With powers m, i and o, the probability is m·o/((m + i)(m + i + o)) and its complement's numerator
            # is (m + i)² + i·o.
            return Linked(middle + outer - log_add(2 * log_add(middle, inner), inner + outer), jnp.zeros(()))

        # If so the probability is at least 1/8, and if not its complement is.
        likely = (median(stress) < median(strength, -_QUARTILE_SCORE)) & (
            median(strength, _QUARTILE_SCORE) < median(upper)
        )

        def log_factor(x: Array, stress: Distribution, upper: Distribution) -> Array:
            cleared = stress.logcdf(x)
            return jnp.where(likely, log_add(stress.logsf(x), cleared + upper.logcdf(x)), cleared + upper.logsf(x))

        return odds_from_smaller(log_expectation(log_factor, strength, [stress, upper], rule), likely)
