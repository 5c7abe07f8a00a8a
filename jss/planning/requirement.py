"""Whether a failure probability is shown to be small enough, and what factor on strength would show it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from jss.analysis.estimate import Estimate
from jss.errors import EstimationError, InputError, JssError
from jss.quantities import Quantity, Reliability, RemainingCdf, RequiredFactor
from jss.quantities.required_factor import checked_failure

# Called with a quantity and "lower" or "upper".
Estimating = Callable[[Quantity, str], Estimate]


@dataclass(frozen=True)
class Requirement:
    """The verdict on a greatest allowed failure probability, from the one-sided `estimate`.

    `factor` is what strength must be multiplied by, with its upper bound. If there is none, `no_factor` says why.
    """

    failure: float
    estimate: Estimate
    factor: Estimate | None
    no_factor: str = ""

    @property
    def bound(self) -> float:
        """The upper bound on the failure probability."""
        return self.estimate.complement_upper

    @property
    def met(self) -> bool:
        return bool(self.bound <= self.failure)


def safety_index(reliability: float, failure: float) -> float:
    """Φ⁻¹(R), from whichever of the two probabilities has kept its digits."""
    sign, smaller = (1, failure) if failure < 0.5 else (-1, reliability)
    if math.isnan(smaller):
        return math.nan
    return sign * (math.inf if smaller <= 0 else -NormalDist().inv_cdf(smaller))


def checked_requirement(failure: Any, quantity: Quantity, level: float) -> float:
    """The greatest allowed failure probability, if it makes sense for this quantity and level."""
    failure = checked_failure(failure, "The requirement")
    if failure.ndim:
        raise InputError("The requirement must be one number.")
    if not quantity.is_probability or isinstance(quantity, RemainingCdf):
        raise InputError(
            f"A requirement limits a failure probability, and {quantity.spec} has none. Use the quantity reliability, "
            "conditional, between or k_out_of_n."
        )
    if not level >= 0.5:
        raise InputError(f"At a level of {level:g} the bound is better than the estimate. Use a level such as 0.95.")
    return float(failure)


def factor_for(quantity: Quantity, failure: float) -> RequiredFactor | None:
    """The required factor that goes with a quantity, if it has one."""
    return RequiredFactor(failure, **quantity.arguments) if type(quantity) is Reliability else None


def judge(failure: float, quantity: Quantity, estimate: Estimating) -> Requirement:
    """Judge the requirement on the one-sided bound, and never on the estimate."""
    found = estimate(quantity, "lower")
    assert found.bound == "lower"
    failure = checked_requirement(failure, quantity, found.level)
    if math.isnan(found.complement_upper):
        raise EstimationError(f"{found.method} gives no bound, so it cannot judge a requirement. Use auto.")
    if found.lower > found.estimate:
        raise EstimationError(f"The bound from {found.method} is better than its estimate, so it cannot be trusted.")
    if (factor := factor_for(quantity, failure)) is None:
        return Requirement(failure, found, None, f"It is computed for reliability, and not for {quantity.name}.")
    try:
        return Requirement(failure, found, estimate(factor, "upper"))
    except JssError as error:
        return Requirement(failure, found, None, str(error))
