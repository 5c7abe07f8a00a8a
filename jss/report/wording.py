"""Numbers and results in the words that the terminal and the HTML report share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jss.analysis.estimate import Estimate
    from jss.quantities import Quantity

_OTHER_SIDE = {"lower": "upper", "upper": "lower"}


def number(value: float | None, digits: int = 5) -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{value:,.0f}" if 10**digits - 1 <= abs(value) < 1e9 else f"{value:#.{digits}g}".removesuffix(".")


def scientific(value: float) -> str:
    return "-" if math.isnan(value) else "0" if value == 0 else f"{value:.2e}"


def value_text(value: float, complement: float | None) -> str:
    """A quantity's value. A probability keeps enough digits to differ from 1."""
    if math.isnan(value):
        return "-"
    if complement is None or not 0 < complement < 0.01:
        return f"{value:g}" if value in (0, 1) else number(value, 5 if complement is None else 4)
    if complement < 1e-6:
        return f"1 - {complement:.2e}"
    return f"{value:.{2 - math.floor(math.log10(complement))}f}"


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def described(quantity: Quantity) -> str:
    """The quantity as the start of a sentence."""
    text = quantity.describe()
    return text[0].upper() + text[1:]


def complement_name(quantity: Quantity) -> str:
    """The complement of a mode's share, or of the remaining strength's distribution function, is not a failure."""
    return "complement" if quantity.name in ("remaining_cdf", "mode_share") else "failure probability"


def limits_name(estimate: Estimate, *, of_complement: bool = False) -> str:
    side = _OTHER_SIDE.get(estimate.bound) if of_complement else estimate.bound
    return f"{percent(estimate.level)} {f'{side} bound' if side in _OTHER_SIDE else 'interval'}"


def limits_text(estimate: Estimate) -> str:
    if math.isnan(estimate.lower):
        return "not given"
    lower = value_text(estimate.lower, estimate.complement_upper)
    upper = value_text(estimate.upper, estimate.complement_lower)
    return {"lower": lower, "upper": upper}.get(estimate.bound, f"{lower} to {upper}")


def complement_limits_text(estimate: Estimate) -> str:
    if math.isnan(estimate.lower):
        return "not given"
    lower, upper = scientific(estimate.complement_lower), scientific(estimate.complement_upper)
    return {"lower": upper, "upper": lower}.get(estimate.bound, f"{lower} to {upper}")


def interval_kind(estimate: Estimate) -> str:
    """Only the Bayesian methods have priors."""
    return "credible" if "priors" in estimate.details else "confidence"


def bound_name(estimate: Estimate, side: str) -> str:
    return f"{percent(estimate.level)} {side} {interval_kind(estimate)} bound"


def answer(estimate: Estimate) -> list[str]:
    """The result in a sentence, and the failure probability in another if there is one."""
    name, limits = described(estimate.quantity), f"{limits_name(estimate)} {limits_text(estimate)}"
    where = f" at {condition_text(estimate.at)}" * bool(estimate.at)
    unknown = math.isnan(estimate.estimate)  # as after a test in which nothing failed
    value = "has no estimate" if unknown else f"is estimated at {value_text(estimate.estimate, estimate.complement)}"
    sentences = [f"{name}{where} {value} ({limits}, by {estimate.method})."]
    if estimate.complement is not None:
        value = "has no estimate" if unknown else f"is {scientific(estimate.complement)}"
        limits = f"{limits_name(estimate, of_complement=True)} {complement_limits_text(estimate)}"
        sentences.append(f"The {complement_name(estimate.quantity)} {value} ({limits}).")
    return sentences


def meaning(quantity: Quantity, fixed_load: bool, size_unit: str | None = None) -> str:
    """What the quantity is the chance of, or is about. `size_unit` is None unless the specimens have sizes."""
    if quantity.name == "limit_state":
        return f"{described(quantity)}: the part holds, for one independent value of each variable."
    if quantity.name not in ("reliability", "required_factor"):
        return f"{described(quantity)}."
    loads, size = (quantity.arguments.get(name) for name in ("loads", "size"))
    part = "one part like the specimens" if size is None else f"one part {size:,.10g} times the size of a specimen"
    if size_unit is not None:
        part = f"one part of size {size or 1:,.10g} {size_unit}".rstrip()
    if fixed_load:
        return f"Under the fixed load: {part} bears it."
    if loads is None or loads == 1:
        return f"Per load: {part} meets one load. Over many loads, failure is likelier."
    return f"In service: {part} meets {loads:,.0f} independent loads, and keeps its strength."


def condition_text(condition: Mapping[str, Any]) -> str:
    """A group's labels, or a condition, as it would be typed."""
    return ", ".join(f"{name}={setting_text(value)}" for name, value in condition.items())


def setting_text(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"
