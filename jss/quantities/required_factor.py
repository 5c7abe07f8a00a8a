"""The factor on strength that brings the failure probability to a given value.

It solves logit P(c·strength > stress) = logit(1 - failure) for log c by root finding. Two Newton steps from the root,
with the slope held constant, give it the derivatives of the implicit function.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jss.distributions.combinators import Scaled
from jss.distributions.values import checked_number, show_number
from jss.numerics.derivatives import value_and_slope
from jss.numerics.roots import solve_increasing
from jss.quantities.base import Linked, Roles
from jss.quantities.integrals import STANDARD, Rule
from jss.quantities.links import Link
from jss.quantities.reliability import InService, log_odds_in

_MOST_LOG_FACTOR = 300.0


def checked_failure(failure: Any, what: str) -> Any:
    """A failure probability to aim for. One of a half or more is all but surely a reliability or a percentage."""
    description = "a failure probability between 0 and 0.5, as 1e-3 is for a reliability of 0.999"
    return checked_number(failure, what, lambda p: (p > 0) & (p < 0.5), description)


class RequiredFactor(InService):
    """The factor c for which P(c·strength <= stress) is a given failure probability. Below 1, there is margin.

    It is infinite if that share of the strengths is not even positive.

    Parameters
    ----------
    failure
        The failure probability to reach, between 0 and 0.5.
    loads, size, batches
        As for `Reliability`.

    Raises
    ------
    InputError
        If `failure` is outside that range, or another argument is not valid.

    Examples
    --------
    Strength must rise by about a fifth to bring the failure probability from 1.3e-3 down to 1e-6.

    >>> import jss
    >>> round(float(jss.RequiredFactor(1e-6)(strength=jss.Normal(50, 3), stress=jss.Normal(35, 4))), 3)
    1.214
    """

    name = "required_factor"
    link = Link.POSITIVE

    def __init__(self, failure: Any, *, loads: Any = None, size: Any = None, batches: str = "one") -> None:
        failure = checked_failure(failure, "required_factor: failure")
        self.keep_arguments(failure=failure, **self._service(loads, size, batches))

    def describe(self) -> str:
        event = f"{self._named('strength')} > {self._named('stress')}"
        return f"the factor on strength for P({event}) = 1 - {show_number(self._arguments['failure'])}"

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        acting, failure = self.acting(roles), self._arguments["failure"]
        strength, stress = acting["strength"], acting["stress"]
        log_p, log_q = jnp.log(failure), jnp.log1p(-failure)
        if strength.fixed_value is None and stress.fixed_value is None:
            found = _solved(acting, log_p, log_q, rule)
        else:
            ratio = stress.quantile_at_logs(log_q, log_p) / strength.quantile_at_logs(log_p, log_q)
            found = Linked(jnp.log(ratio), jnp.zeros(()))
        # A positive factor cannot change a sign. So no factor is enough if P(strength <= 0) reaches the target, and the
        # factor is undefined if P(stress > 0) is no more than the target.
        hopeless, undefined = strength.logcdf(0.0) >= log_p, stress.logsf(0.0) <= log_p
        value = jnp.where(undefined, jnp.nan, jnp.where(hopeless, jnp.inf, found.value))
        return Linked(value, jnp.where(hopeless, 0.0, found.error))


def _solved(roles: Roles, log_p: Array, log_q: Array, rule: Rule) -> Linked:
    """The log of the factor, with exact first and second derivatives."""
    rule = STANDARD if rule.effort.undifferentiated is None else rule  # the search needs slopes

    def odds(log_factor: Array, roles: Roles) -> Linked:
        return log_odds_in(roles, rule, Scaled(roles["strength"], jnp.exp(log_factor)))

    constants, log_failure, target = lax.stop_gradient((roles, log_p, log_q - log_p))
    weak, heavy = constants["strength"], constants["stress"]
    tail = log_failure / 2, jnp.log1p(-jnp.exp(log_failure / 2))
    start = jnp.log(heavy.approximate_quantiles(*tail[::-1]) / weak.approximate_quantiles(*tail))

    def held(log_factor: Array) -> Array:
        return odds(log_factor, constants).value

    # A search with no root would run to its last step, and hold up the rest of a batch.
    target = jnp.where((weak.logcdf(0.0) < log_failure) & (heavy.logsf(0.0) > log_failure), target, jnp.nan)
    root = solve_increasing(held, target, start, _MOST_LOG_FACTOR)
    _, slope = value_and_slope(held, root)

    # These Newton steps barely change the root, but each makes one more order of its derivatives exact.
    def step(_: Array, last: Linked) -> Linked:
        reached = odds(last.value, roles)
        miss = reached.value - (log_q - log_p)
        return Linked(last.value - miss / slope, lax.stop_gradient((reached.error + jnp.abs(miss)) / slope))

    return lax.fori_loop(0, 2, step, Linked(root, jnp.zeros(())))
