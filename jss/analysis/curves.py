"""The profile log-likelihood as a curve."""

import functools
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.domains import Fraction, NonNegative, Positive
from jss.engine.mapping import map_rows
from jss.engine.rows import take
from jss.errors import EstimationError, InputError, JssWarning, unknown
from jss.inference import delta, profile
from jss.methods.core.fitted import Fitted
from jss.methods.core.problem import SMOOTH, require
from jss.model.observations import as_numbers
from jss.model.parameterisation import Slot
from jss.quantities import Custom, Quantity, as_quantity

if TYPE_CHECKING:
    import pandas as pd

_POINTS, _REACH = 41, 3.3  # the default curve runs to this likelihood root on each side


class _OfParameters(Custom):
    """Its function sees a regression itself, with its coefficients."""

    as_given = staticmethod(lambda part: part)


@functools.cache
def _parameter_quantity(slot: Slot) -> Quantity:
    """A parameter's stored number as a quantity. One that can be zero stays on its own scale, so as to reach zero."""

    def parameter(**roles: Distribution) -> Any:
        return slot.domain.store(roles[slot.roles[0]].params[slot.parameter]) if mixed(roles) else held(roles)

    def held(roles: dict[str, Distribution]) -> Any:
        return roles[slot.roles[0]].stored_values[slot.parameter]

    def mixed(roles: dict[str, Distribution]) -> bool:
        return roles[slot.roles[0]].parameter_domains[slot.parameter] != slot.domain

    positive = isinstance(slot.domain, Positive) and not isinstance(slot.domain, NonNegative)
    return _OfParameters(
        parameter, "probability" if type(slot.domain) is Fraction else "positive" if positive else "real"
    )


def profile_curve(fitted: Fitted, target: Any, values: Any) -> "pd.DataFrame":
    """The greatest log-likelihood at each value of a parameter or quantity, for one data set."""
    import pandas as pd

    slots = {slot.name: slot for slot in fitted.structure.slots}
    if isinstance(target, str) and target not in slots:
        raise unknown("parameter", target, slots)
    require("The profile likelihood", SMOOTH, fitted.broken, "Give that parameter a value.")
    slot = slots[target] if isinstance(target, str) else None
    quantity = _parameter_quantity(slot) if slot else as_quantity(target)
    quantity.check_parts(fitted.structure.parts)
    link, estimate = quantity.link, fitted.run(delta.linearise, (quantity,), fitted.maximum)
    if not np.isfinite(estimate.value[0]):
        raise EstimationError(f"{quantity.describe()} is undefined or at the end of its range, so it has no profile.")

    def points(levels: np.ndarray, by_value: bool) -> profile.Endpoint:
        rows = take((fitted.data, fitted.maximum, estimate), np.zeros(levels.size, int))
        target = profile.Target(levels, np.zeros(levels.size, bool))
        shared = (fitted.structure, quantity)
        return map_rows(profile.bracketed_endpoint, shared, (*rows, target), 1, higher_order=False, by_value=by_value)

    if values is None:
        ends = points(np.array([-_REACH, _REACH]), False)
        fallback = estimate.value + 2 * _REACH * estimate.se * np.array([-1, 1])
        low, high = np.where(ends.found & np.isfinite(ends.value), ends.value, fallback)
        linked = np.unique([np.linspace(end, estimate.value[0], _POINTS // 2 + 1) for end in (low, high)])
        linked = linked[linked >= 0] if slot and isinstance(slot.domain, NonNegative) else linked
        shown = np.asarray(slot.domain.value(link.undo(linked))) if slot else link.undo(linked)
    else:
        shown = as_numbers(np.atleast_1d(values), "values").ravel()
        allowed = slot.domain.contains(shown) if slot else (shown > link.limits[0]) & (shown < link.limits[1])
        if not (shown.size and allowed.all()):
            raise InputError(
                f"A profile needs values within the range of {slot.name if slot else quantity.describe()}."
            )
        linked = link.of(slot.domain.store(shown) if slot else shown)

    curve = points(linked - estimate.value, True)
    if not curve.found.all():
        missed = f"{(~curve.found).sum()} of {curve.found.size} values"
        warnings.warn(
            f"The model could not be brought to {missed}. Their log-likelihood is NaN.", JssWarning, stacklevel=3
        )
    table = pd.DataFrame(
        {"value": shown, "loglik": np.where(curve.found, fitted.maximum.loglik - curve.root**2 / 2, np.nan)}
    )
    return table.sort_values("value", ignore_index=True) if values is None else table
