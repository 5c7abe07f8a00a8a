"""Why a lone data set cannot be fitted, and what to do about it."""

import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.composite import composite_in, within
from jss.distributions.domains import Positive
from jss.distributions.lost_digits import lost_digits_in_fit
from jss.errors import EstimationError, InputError
from jss.inference.mle import Status
from jss.methods.core.fitted import Fitted
from jss.methods.core.no_failures import is_position, rows_without_failures
from jss.methods.core.thresholds import threshold_failure
from jss.model.observations import Observations, counts_of, limits_of, units_of
from jss.model.parts import unlabelled_roles
from jss.model.schemes.by_mode import mode_key, modes_in

_ROUNDED = "Record more digits, give the rounding as interval censoring, or fix a parameter."


def check_size(role: str, family: Distribution, units: int) -> None:
    if units < len(free := family.free_parameters):
        raise InputError(
            f"{role} has too few values ({units}) to estimate {' and '.join(free)} of {family.name}. "
            f"Give at least {len(free)}, or fix a parameter."
        )


def check_spread(role: str, family: Distribution, values: Observations) -> None:
    limits = np.stack(limits_of(values))[:, counts_of(values) > 0]
    if len(family.free_parameters) > 1 and limits.min() == limits.max():
        raise InputError(
            f"All {units_of(values)} values of {role} are equal ({limits[0, 0]:g}), so they say nothing of its spread. "
            + ("Fix a parameter." if family.is_discrete else _ROUNDED)
        )


def _without_failures(fitted: Fitted, role: str) -> str:
    family, bayes = fitted.structure.families[role], "give every parameter a prior and use bayes."
    if fitted.data[role].scheme.has_batches:
        return "Survivors alone do not show how batches differ. For a bound, keep one unit from each batch."
    if term := fitted.structure.joined.get(role):
        return f"Survivors alone do not show how values depend on each other. Leave out the {term}, or {bayes}"
    if rows_without_failures(fitted, role).any():
        return f"The method auto gives a one-sided bound, in jss fit or model.estimate. Otherwise {bayes}"
    shapes = [name for name in family.free_parameters if not is_position(family, name)]
    example = f"{family.name}({shapes[0]}=...)" if shapes else "weibull(shape=3)"
    fixed = any(each.fixed_value is not None for each in fitted.structure.members)
    return (
        f'For a one-sided bound, give the shape a known value, as in "{example}" for {role}'
        f"{', or use the method empirical, which counts the passes and needs no family' * fixed}. Otherwise {bayes}"
    )


def _failure_of_parts(fitted: Fitted) -> EstimationError | None:
    """Why a family with parts has no estimate, if it is one of them that lacks the data."""
    start = "The likelihood has no maximum, so no estimate exists:"
    for role, sample in fitted.data.items():
        family, failed = fitted.structure.families[role], (sample.weight * np.isfinite(sample.bounds()[1]))[0]
        if (whole := composite_in(family)) is None or not failed.any() or not family.free_parameters:
            continue
        for name in whole.parts if modes_in(sample.scheme) else ():
            count, free = (
                failed @ sample.columns[mode_key(name)][0],
                within(name, dict.fromkeys(family.free_parameters)),
            )
            if count < len(free.keys() - {"weight"}):
                return EstimationError(
                    f"{start} {name} has {'no failures' if not count else f'too few failures ({count:g})'} in {role}. "
                    "Give that part known parameters, or leave it out if it cannot happen in service.",
                    "no_maximum",
                )
        if role in unlabelled_roles(fitted.structure, fitted.data) and not np.isfinite(fitted.maximum.loglik[0]):
            return EstimationError(
                f"{start} from every start, the parts of {family.spec} merge, or one vanishes or collapses onto a few "
                f"values of {role}. The data do not show {len(whole.parts)} parts. Fit fewer, give their shapes known "
                "values, or label some failures with their mode.",
                "no_maximum",
            )
    return None


def fit_failure(fitted: Fitted) -> EstimationError:
    """Why a lone data set has no estimate, and what to do about it."""
    if error := threshold_failure(fitted) or _failure_of_parts(fitted):
        return error
    advice = "Fix a parameter at a known value, choose another family, or give every parameter a prior and use bayes."
    with np.errstate(divide="ignore", invalid="ignore"):
        reached, started = fitted.maximum.stored[0], fitted.maximum.frame.unit[0]
        decades = np.abs(np.log10(np.abs(np.where(np.isnan(reached), started, reached))))
    bounds = {role: sample.bounds() for role, sample in fitted.data.items()}
    scattered = all(lower.max() > upper.min() for lower, upper in bounds.values())
    for slot, size in zip(fitted.structure.slots, decades):
        if scattered and size > 280 and type(slot.domain) is Positive:
            return EstimationError(
                f"No estimate can be given: {slot.name} would be beyond the range of floating-point numbers (1e±308). "
                "The data are too narrow for this family at their distance from zero. Change their units or origin, or "
                "choose another family."
            )
    if cause := lost_digits_in_fit(fitted.structure.bind(reached), bounds):
        return EstimationError(f"The fit did not converge: {cause}", "not_converged")
    if fitted.maximum.status[0] == Status.NOT_CONVERGED:
        cause = (
            "the log-likelihood is not finite at any start"
            if not np.isfinite(fitted.maximum.loglik[0])
            else "no start reached a maximum"
        )
        return EstimationError(
            f"The fit did not converge: {cause}. Check the data for a stray value. {advice}", "not_converged"
        )
    for role, (lower, upper) in bounds.items():
        if np.isinf(upper).all() or np.isinf(lower).all():
            cause = f"no unit of {role} failed" if np.isinf(upper).all() else f"every value of {role} is left-censored"
            advice = _without_failures(fitted, role) if np.isinf(upper).all() else advice
            break
        if fitted.structure.families[role].is_discrete and lower.max() == upper.min():
            cause = f"every value of {role} is {upper.min():g}, or may be"
            break
        if lower.max() <= upper.min():
            cause = f"the only failure of {role} is its largest value, or one value fits all its observations"
            break
    else:
        furthest = fitted.structure.slots[int(np.abs(fitted.maximum.z[0]).argmax())]
        cause = f"it keeps rising, or stays level, as {furthest.name} runs to the end of its range"
    return EstimationError(f"The likelihood has no maximum, so no estimate exists: {cause}. {advice}", "no_maximum")
