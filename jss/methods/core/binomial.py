"""The exact binomial limits of Clopper and Pearson, from which units pass and which fail against a fixed value.

With x passes in n units, the lower limit for tail probability p is the p-quantile of Beta(x, n - x + 1).
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jss.errors import InputError
from jss.methods.core.batch import Batch
from jss.methods.core.problem import Problem
from jss.methods.core.results import FailureCode, IntervalResult, note_for
from jss.model.sample import Sample
from jss.model.schemes.base import has_plain_units
from jss.model.schemes.counted import Counted
from jss.model.schemes.truncated import Truncated
from jss.quantities import Between, KOutOfN, Reliability

QUANTITIES = (Reliability, KOutOfN, Between)


def fixed_roles(problem: Problem) -> dict[str, float]:
    """The roles of the quantity that have a fixed value."""
    families = {} if problem.structure is None else problem.structure.families
    fixed = {role: families[role].fixed_value for role in problem.quantity.needed_roles if role in families}
    return {role: float(value) for role, value in fixed.items() if value is not None}


def check(problem: Problem) -> None:
    quantity, sampled = problem.quantity, _sampled_roles(problem)
    if not isinstance(quantity, QUANTITIES):
        raise InputError(
            f"Passes and failures bound reliability, between and k_out_of_n. For {quantity.spec}, fit a family."
        )
    if getattr(quantity, "ties", None):
        raise InputError("In counting passes and failures a tie fails. Use ties=0, with the fixed value moved past it.")
    if len(sampled) != 1 or sampled[0] not in problem.schemes:
        raise InputError("Passes and failures are counted in one sample, against a fixed value of every other role.")
    scheme = problem.schemes[sampled[0]]
    if not has_plain_units(scheme) or isinstance(scheme.inner if isinstance(scheme, Counted) else scheme, Truncated):
        raise InputError(
            f"Passes and failures must be counted among units that were taken at random, and the data of {sampled[0]} "
            f"are {scheme.description}. Fit a family and use auto."
        )


def run(batch: Batch) -> IntervalResult:
    """A censored unit with an unknown outcome counts as a failure in the lower limit and a pass in the upper.

    If there is such a unit, there is no point estimate.
    """
    from scipy.special import betainc, betaincinv

    (role,), fixed = _sampled_roles(batch.problem), fixed_roles(batch.problem)
    passed, failed = _counts(role, batch.data[role], fixed)
    units = batch.data[role].units
    if len(passed) == 1 and not passed[0] + failed[0]:
        listed = " and ".join(f"{name} = {value:g}" for name, value in fixed.items())
        raise InputError(
            f"No unit of {role} is known to pass or to fail at {listed}, so counting says nothing of it. Test at that "
            "value, or name a family, with its shape if nothing failed."
        )

    def limit(count: np.ndarray, tail: float | None) -> np.ndarray:
        """The Clopper-Pearson lower limit on the probability of an outcome that was seen `count` times."""
        least = 0.0 if tail is None else betaincinv(np.maximum(count, 1), units - count + 1, tail)
        return np.where(count > 0, least, 0.0)

    low, high = batch.options.tails
    holding, failing = limit(passed, low), limit(failed, high and 1 - high)
    share = np.where(passed + failed == units, failed / units, np.nan)
    a, b = batch.quantity.repeats.get(role, (1, 1))
    complements = [betainc(a, b, p) for p in (share, failing, 1 - holding)]
    point, upper, lower = (betainc(b, a, q) for q in (1 - share, 1 - failing, holding))
    se = np.sqrt(share * (1 - share) / units) if a == b == 1 else np.full(units.shape, np.nan)
    details = {"passed": passed.astype(int), "failed": failed.astype(int)}
    used, failure_code = np.zeros(units.shape, np.int8), np.full(units.shape, FailureCode.NONE, np.int8)
    return IntervalResult._make([point, se, lower, upper, *complements, used, failure_code, details])


def notes(rows: IntervalResult, batch: Batch) -> Iterator[str]:
    (role,), passed, failed = _sampled_roles(batch.problem), rows.details["passed"], rows.details["failed"]
    units = batch.data[role].units
    if len(passed) == 1:
        yield (
            f"Of {units[0]:,.0f} units of {role}, {passed[0]:,} passed and {failed[0]:,} failed. The limits are the "
            "exact binomial ones, and need no family."
        )
    text = "some units are not known to pass or to fail. They count against each limit, and leave no estimate."
    yield from note_for(passed + failed < units, text)


def _sampled_roles(problem: Problem) -> list[str]:
    return [role for role in problem.quantity.needed_roles if role not in fixed_roles(problem)]


def _counts(role: str, sample: Sample, fixed: Mapping[str, float]) -> tuple[Any, Any]:
    """How many units are known to pass, and to fail. A tie fails, and a censored unit lies above its lower limit."""
    low, high = {
        "strength": (fixed.get("stress"), fixed.get("upper", np.inf)),
        "stress": (-np.inf, fixed.get("strength")),
        "upper": (fixed.get("strength"), np.inf),
    }[role]
    (lower, upper), order = sample.bounds(), [fixed[name] for name in ("stress", "strength", "upper") if name in fixed]
    passes = ((lower > low) | (lower == low) & (lower < upper)) & ((upper < high) | (high == np.inf))
    fails = (upper <= low) | (lower >= high)
    if (np.diff(order) <= 0).any():  # the fixed values leave no room to pass
        passes, fails = np.zeros_like(passes), np.ones_like(fails)
    return (sample.weight * passes).sum(1), (sample.weight * fails).sum(1)
