"""Estimators that bring the model close to the sample by some distance. Their limits come from the bootstrap."""

import numpy as np

from jss.errors import InputError
from jss.methods.core.batch import Batch
from jss.methods.core.problem import Problem
from jss.methods.core.results import Rows, Trouble, from_link
from jss.methods.refitting.by_objective import ObjectiveMethod


class DistanceMethod(ObjectiveMethod):
    resampled: bool = True

    cost = 4
    on_failure = "Fix a parameter, or use another estimator."

    def check(self, problem: Problem) -> None:
        super().check(problem)
        assert problem.structure is not None
        if problem.structure.thresholds:
            raise InputError(f"{self.name} does not estimate a threshold. Use mps, or give the threshold a value.")

    def interval(self, own: Batch) -> Rows:
        point, nothing = own.linearised.value, np.full(len(own.words), np.nan)
        rows = from_link(
            own.quantity.link, point, nothing, [point, point], np.zeros(point.shape, np.int8) + Trouble.NONE
        )
        return rows._replace(lower=nothing, upper=nothing, complement_lower=nothing, complement_upper=nothing)
