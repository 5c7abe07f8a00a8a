"""Estimators that bring the model close to the sample by some distance. Their limits come from the bootstrap."""

import numpy as np

from jss.methods.core.batch import Batch
from jss.methods.core.problem import CONTINUOUS, NO_THRESHOLD
from jss.methods.core.results import FailureCode, IntervalResult, from_link
from jss.methods.refitting.by_objective import ObjectiveMethod


class DistanceMethod(ObjectiveMethod):
    resampled: bool = True

    cost = 4
    assumes = (*ObjectiveMethod.assumes, NO_THRESHOLD, CONTINUOUS)
    on_failure = "Fix a parameter, or use another estimator."

    def interval(self, own: Batch) -> IntervalResult:
        point, nothing = own.linearised.value, np.full(len(own.key_data), np.nan)
        rows = from_link(
            own.quantity.link, point, nothing, [point, point], np.zeros(point.shape, np.int8) + FailureCode.NONE
        )
        return rows._replace(lower=nothing, upper=nothing, complement_lower=nothing, complement_upper=nothing)
