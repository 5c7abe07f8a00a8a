"""The verdict on a requirement, as sentences and as the object that `--json` prints."""

from __future__ import annotations

import math
from typing import Any

from jss.analysis.estimate import Estimate
from jss.planning.requirement import Verdict, safety_index
from jss.report.wording import bound_name, number, scientific


def requirement_record(requirement: Verdict) -> dict[str, Any]:
    found, factor = requirement.estimate, requirement.factor
    return {
        "failure": requirement.failure,
        "met": requirement.met,
        "withheld": list(requirement.withheld),
        "accepted": list(requirement.accepted),
        "bound": requirement.bound,
        "level": found.level,
        "method": found.method,
        "factor": factor and {"estimate": factor.estimate, "upper": factor.upper, "method": factor.method},
        "safety_index": dict(zip(("estimate", "lower", "required"), _indices(requirement))),
    }


def requirement_sentences(requirement: Verdict) -> list[str]:
    """The safety index, the factor on strength, and last the verdict."""
    (index, least, required), found = _indices(requirement), requirement.estimate
    bound = bound_name(found, "lower")
    stated = f"has a {bound} of {least:.2f}" if math.isnan(index) else f"is {index:.2f} ({bound} {least:.2f})"
    # No factor is shown with a withheld verdict, since a margin from an unreliable bound could justify a weaker part.
    factor = [] if requirement.withheld or found.quantity.name in ("limit_state", "system") else [_factor(requirement)]
    return [f"The safety index {stated}, and {required:.2f} is required.", *factor, verdict(requirement)]


def verdict(requirement: Verdict) -> str:
    bound, failure = requirement.bound, requirement.failure
    digits = next((d for d in range(2, 16) if f"{bound:.{d}e}" != f"{failure:.{d}e}"), 2)
    judged = (
        f"the {bound_name(requirement.estimate, 'upper')} on failure, {bound:.{digits}e}, is "
        f"{'within' if bound <= failure else 'above'} {failure:.{digits}e}"
    )
    if codes := requirement.withheld:
        text = (
            f"The verdict is withheld: {judged}, but it is undermined by the {_warnings(codes)}. Mend the cause, or "
            f"look into it and give {' '.join(f'--accept {code}' for code in codes)}."
        )
    else:
        text = f"The requirement is {'met' if requirement.met else 'NOT met'}: {judged}."
    if (estimate := requirement.estimate.complement) <= failure < bound:
        text += f" The estimate, {scientific(estimate)}, is within it, so more data may be enough."
    return text + (f" The user accepted the {_warnings(requirement.accepted)}." if requirement.accepted else "")


def outcome_of(requirement: Verdict) -> str:
    return "met" if requirement.met else "withheld" if requirement.withheld else "unmet"


def factor_text(factor: Estimate) -> str:
    """The bound on the factor, rounded up so that the printed number is itself enough."""
    if not math.isfinite(factor.upper):
        return "none"
    step = 10.0 ** (math.floor(math.log10(factor.upper)) - 3) if factor.upper > 0 else 1.0
    return number(math.ceil(factor.upper / step) * step, 4)


def _warnings(codes: tuple[str, ...]) -> str:
    return f"warning{'s' * (len(codes) > 1)} {', '.join(f'[{code}]' for code in codes)}"


def _indices(requirement: Verdict) -> tuple[float, float, float]:
    found, failure = requirement.estimate, requirement.failure
    pairs = (found.estimate, found.complement), (found.lower, found.complement_upper), (1 - failure, failure)
    return safety_index(*pairs[0]), safety_index(*pairs[1]), safety_index(*pairs[2])


def _factor(requirement: Verdict) -> str:
    if (factor := requirement.factor) is None:
        return f"There is no factor on strength. {requirement.no_factor}"
    if math.isinf(factor.upper):
        return "No factor on strength can be shown to meet it: the model allows too many strengths near or below zero."
    upper, name = factor_text(factor), bound_name(factor, "upper")
    estimate = "" if math.isnan(factor.estimate) else f"; estimate {number(factor.estimate, 4)}"
    if factor.upper <= 1:
        return f"Strength could be multiplied by {upper} and still meet it ({name}{estimate})."
    return f"Strength must be multiplied by {upper} to meet it ({name}{estimate})."
