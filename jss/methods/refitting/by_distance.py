"""Estimators that bring the model close to the sample by some distance. Their limits come from the bootstrap."""

from typing import Any

import numpy as np

from jss.methods.core.batch import Batch
from jss.methods.core.problem import CONTINUOUS, NO_THRESHOLD
from jss.methods.core.results import FailureCode, IntervalResult, from_link
from jss.methods.refitting.by_objective import ObjectiveMethod
from jss.numerics.precision import library_of
from jss.quantities.links import Link


class DistanceMethod(ObjectiveMethod):
    resampled: bool = True

    cost = 4
    assumes = (*ObjectiveMethod.assumes, NO_THRESHOLD, CONTINUOUS)
    on_failure = "Fix a parameter, or use another estimator."

    def interval(self, own: Batch) -> IntervalResult:
        return without_limits(own.quantity.link, own.linearised.value)


def without_limits(link: Link, point: Any) -> IntervalResult:
    """Results that are estimates alone, from their values on the link scale."""
    xp = library_of(point)
    nothing = xp.full_like(point, np.nan)
    rows = from_link(link, point, nothing, [point, point], xp.zeros(point.shape, np.int8) + FailureCode.NONE)
    return rows._replace(lower=nothing, upper=nothing, complement_lower=nothing, complement_upper=nothing)
