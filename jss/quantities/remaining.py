"""The remaining strength: strength minus stress, given that it is positive.

With X the strength, Y the stress and R = P(X > Y), the mean for independent variables is

    E(X - Y | X > Y) = ∫ F_Y(t)·S_X(t) dt / R
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

import jss.quantities.paired as paired
from jss.distributions.base import Distribution
from jss.distributions.combinators import Truncated, moved_by
from jss.distributions.inversion import is_unbounded
from jss.distributions.values import checked_number, show_number
from jss.numerics.logspace import log_between, softplus
from jss.quantities.base import Linked, Quantity, Roles, cancellation
from jss.quantities.integrals import Integral, Rule, log_area, log_expectation
from jss.quantities.links import Link
from jss.quantities.reliability import log_odds_in


def _given_survival(joint: Integral, roles: Roles, rule: Rule) -> Linked:
    odds = log_odds_in(roles, rule)
    return Linked(joint.log_value + softplus(-odds.value), joint.error + odds.error + cancellation(joint.log_value))


def _has_no_mean(distribution: Distribution, side: int) -> Array:
    """Whether the upper tail (or the lower, for side -1) falls no faster than 1/x, as far out as floats can tell."""
    if not is_unbounded(distribution.support[side > 0]):
        return jnp.asarray(False)
    far, constant = np.array([1e100, 1e200]), lax.stop_gradient(distribution)
    heights = np.log(far) + (constant.logsf_inside if side > 0 else constant.logcdf_inside)(jnp.asarray(side * far))
    return heights[1] - heights[0] > -1e-9


def _mean_excess(strength: Distribution, stress: Distribution, rule: Rule) -> Integral:
    """The mean of strength - stress, with 0 wherever that is negative."""
    if strength.fixed_value is None and stress.fixed_value is None:
        return log_area(lambda x, stress, strength: stress.logcdf(x) + strength.logsf(x), stress, [strength], rule)
    if strength.fixed_value is not None and stress.fixed_value is not None:
        return Integral(jnp.log(strength.fixed_value - stress.fixed_value), jnp.zeros(()))

    def log_moment(x: Array, scattered: Distribution, fixed: Distribution) -> Array:
        return scattered.logpdf(x) + jnp.log(jnp.abs(x - fixed.fixed_value))

    if stress.fixed_value is None:
        return log_area(log_moment, stress, [strength], rule, strength.fixed_value)
    given = log_area(log_moment, Truncated(strength, stress.fixed_value), [stress], rule)
    return given._replace(log_value=given.log_value + strength.logsf(stress.fixed_value))


class MeanRemaining(Quantity):
    """The mean remaining strength, E(strength - stress | strength > stress). It is infinite if strength has no mean.

    Examples
    --------
    An exponential strength has no memory, so what remains has its own mean, whatever the stress.

    >>> import jss
    >>> round(float(jss.MeanRemaining()(strength=jss.Exponential(0.1), stress=jss.Exponential(0.5))), 4)
    10.0
    """

    name = "mean_remaining"
    suits_pairs = True
    link = Link.POSITIVE

    def describe(self) -> str:
        return "E(strength - stress | strength > stress)"

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        area = (
            paired.mean_excess(roles, rule)
            if "copula" in roles
            else _mean_excess(roles["strength"], roles["stress"], rule)
        )
        diverges = (area.error > 1e-3) & (_has_no_mean(roles["strength"], 1) | _has_no_mean(roles["stress"], -1))
        area = Integral(jnp.where(diverges, jnp.inf, area.log_value), jnp.where(diverges, 0.0, area.error))
        return _given_survival(area, roles, rule)


class _AtPoint(Quantity):
    suits_pairs = True

    def __init__(self, at: Any) -> None:
        self.keep_arguments(at=checked_number(at, f"{self.name}: at", np.isfinite, "finite"))


class RemainingCdf(_AtPoint):
    """The CDF of the remaining strength: P(strength - stress <= at | strength > stress).

    Parameters
    ----------
    at
        The margin, in the units of strength.

    Raises
    ------
    InputError
        If `at` is not a finite number.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.RemainingCdf(at=10)(strength=jss.Exponential(0.1), stress=jss.Exponential(0.5))), 4)  # 1 - 1/e
    0.6321
    """

    name = "remaining_cdf"

    def describe(self) -> str:
        return f"P(strength - stress <= {show_number(self._arguments['at'])} | strength > stress)"

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        strength, stress, at = roles["strength"], roles["stress"], self._arguments["at"]

        def log_within(x: Array, strength: Distribution, lowered: Distribution) -> Array:
            return log_between((strength.logcdf(x), lowered.logcdf(x)), (strength.logsf(x), lowered.logsf(x)))

        if "copula" in roles:
            within = paired.log_within(roles, at, rule)
        elif strength.fixed_value is not None and stress.fixed_value is None:
            within = log_expectation(log_within, moved_by(strength, -at), [stress, moved_by(stress, -at)], rule)
        else:
            within = log_expectation(log_within, stress, [strength, moved_by(strength, -at)], rule)
        beyond = log_odds_in(roles, rule, moved_by(strength, -at))
        odds = within.log_value + softplus(-beyond.value)
        error = within.error + beyond.error + cancellation(within.log_value)
        return Linked(jnp.where(at > 0, odds, -jnp.inf), jnp.where(at > 0, error, 0.0))


class RemainingPdf(_AtPoint):
    """The density of the remaining strength: that of strength - stress, given strength > stress.

    Parameters
    ----------
    at
        The margin, in the units of strength.

    Raises
    ------
    InputError
        If `at` is not a finite number.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.RemainingPdf(at=10)(strength=jss.Exponential(0.1), stress=jss.Exponential(0.5))), 4)  # 0.1/e
    0.0368
    """

    name = "remaining_pdf"
    link = Link.POSITIVE

    def describe(self) -> str:
        return f"the density of strength - stress at {show_number(self._arguments['at'])}, given strength > stress"

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        at = self._arguments["at"]
        lowered = moved_by(roles["strength"], -at)
        lead, other = (roles["stress"], lowered) if lowered.fixed_value is None else (lowered, roles["stress"])
        if "copula" in roles:
            joint = paired.log_density_of_difference(roles, at, rule)
        else:
            joint = log_expectation(lambda x, other: other.logpdf(x), lead, [other], rule)
        density = _given_survival(joint, roles, rule)
        return Linked(jnp.where(at >= 0, density.value, -jnp.inf), jnp.where(at >= 0, density.error, 0.0))
