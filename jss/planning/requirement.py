"""Whether a failure probability is shown to be small enough, and what factor on strength would show it."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from jss.analysis.estimate import Estimate
from jss.errors import EstimationError, InputError, JssError, JssWarning
from jss.planning.withholding import code_of, withholds
from jss.quantities import ModeShare, Quantity, Reliability, RemainingCdf, RequiredFactor
from jss.quantities.required_factor import checked_failure

# Called with a quantity and "lower" or "upper".
Estimating = Callable[[Quantity, str], Estimate]


@dataclass(frozen=True, repr=False, eq=False)
class Verdict:
    """Whether a greatest allowed failure probability is met, not met, or withheld. It is true only if it is met.

    Attributes
    ----------
    failure
        The greatest failure probability allowed.
    estimate
        The `Estimate` whose one-sided bound was judged.
    bound
        The upper bound on the failure probability.
    met
        Whether the bound is within the requirement, and nothing withholds the verdict.
    withheld
        The codes of the warnings that undermine a bound that is within the requirement.
    factor, no_factor
        The `Estimate` of what strength must be multiplied by, with its upper bound; or None, and the reason.
    warnings
        Every warning about the data and the bound, whether it withholds or not.
    accepted
        The codes of those that the user accepted.

    Examples
    --------
    >>> import jss
    >>> loads = jss.Observed([18, 19, 20, 21, 22, 44], count=[100, 400, 600, 400, 100, 2])
    >>> found = jss.verdict({"stress": loads}, {"strength": jss.Constant(40), "stress": jss.Normal()}, require=1e-3)
    >>> found.bound < 1e-3, found.met, "contradicted" in found.withheld
    (True, False, True)
    """

    failure: float
    estimate: Estimate
    factor: Estimate | None
    no_factor: str = ""
    warnings: tuple[JssWarning, ...] = ()
    accepted: tuple[str, ...] = ()

    @property
    def bound(self) -> float:
        """The upper bound on the failure probability."""
        return self.estimate.complement_upper

    @property
    def withheld(self) -> tuple[str, ...]:
        """The codes of the warnings that undermine a bound that is within the requirement. Otherwise it is empty."""
        codes = dict.fromkeys(code_of(each) for each in self.warnings if withholds(each))
        return tuple(code for code in codes if code not in self.accepted and self.bound <= self.failure)

    @property
    def met(self) -> bool:
        """Whether the bound is within the requirement, and nothing withholds the verdict."""
        return bool(self.bound <= self.failure) and not self.withheld

    def heeding(self, warnings: Iterable[JssWarning], accept: Collection[str]) -> "Verdict":
        """The verdict in the light of these warnings, of which the user accepts those with some codes."""
        once = tuple({each.message: each for each in warnings}.values())
        accepted = dict.fromkeys(code_of(each) for each in once if code_of(each) in accept)
        return replace(self, warnings=once, accepted=tuple(accepted))

    def __bool__(self) -> bool:
        return self.met

    def __repr__(self) -> str:
        word = "Met" if self.met else f"Withheld ({', '.join(self.withheld)})" if self.withheld else "NOT met"
        accepted = f"; accepted: {', '.join(self.accepted)}" * bool(self.accepted)
        head = f"{word}: failure probability at most {self.bound:.2e}, and {self.failure:.2e} is allowed{accepted}"
        return "\n".join([head, *(f"  Warning: {each.message} [{each.code}]" for each in self.warnings)])


def safety_index(reliability: float, failure: float) -> float:
    """The safety index Φ⁻¹(R), computed from the smaller of R and 1 - R to keep its precision."""
    sign, smaller = (1, failure) if failure < 0.5 else (-1, reliability)
    if math.isnan(smaller):
        return math.nan
    return sign * (math.inf if smaller <= 0 else -NormalDist().inv_cdf(smaller))


def checked_requirement(failure: Any, quantity: Quantity, level: float) -> float:
    """The greatest allowed failure probability, if it makes sense for this quantity and level."""
    failure = checked_failure(failure, "The requirement")
    if failure.ndim:
        raise InputError("The requirement must be one number.")
    if not quantity.is_probability or isinstance(quantity, RemainingCdf | ModeShare):
        raise InputError(
            f"A requirement limits a failure probability, and {quantity.spec} has none. Use the quantity reliability, "
            "conditional, between, k_out_of_n, system or limit_state."
        )
    if not level >= 0.5:
        raise InputError(f"At a level of {level:g} the bound is better than the estimate. Use a level such as 0.95.")
    return float(failure)


def factor_for(quantity: Quantity, failure: float) -> RequiredFactor | None:
    """The required factor that goes with a quantity, if it has one."""
    return RequiredFactor(failure, **quantity.service) if type(quantity) is Reliability else None


def judge(failure: float, quantity: Quantity, estimate: Estimating) -> Verdict:
    """Judge the requirement on the one-sided bound, and never on the estimate. `heeding` then adds the warnings."""
    found = estimate(quantity, "lower")
    assert found.bound == "lower"
    if np.ndim(found.lower):
        raise InputError("A verdict is on one data set, and these are a batch. Give the row you want alone.")
    failure = checked_requirement(failure, quantity, found.level)
    if math.isnan(found.complement_upper):
        raise EstimationError(f"{found.method} gives no bound, so it cannot judge a requirement. Use auto.")
    if found.lower > found.estimate:
        raise EstimationError(f"The bound from {found.method} is better than its estimate, so it cannot be trusted.")
    if (factor := factor_for(quantity, failure)) is None:
        return Verdict(failure, found, None, f"It is computed for reliability, and not for {quantity.name}.")
    try:
        return Verdict(failure, found, estimate(factor, "upper"))
    except JssError as error:
        return Verdict(failure, found, None, str(error))
