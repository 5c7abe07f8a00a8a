"""The interval from Barndorff-Nielsen's modified signed likelihood root, r* = r + log(q/r)/r.

Here r is the signed root of the likelihood ratio statistic, and `inference.rstar` computes q. The limits are where r*
equals the standard normal quantiles.

The form of q is that of Fraser, Reid and Wu. Its ancillary directions are the derivatives of each observation in the
parameters at its fitted probability, so autodiff supplies everything, for any family. A censored row takes its term
from the derivative of the expected log-likelihood, as in Skovgaard's approximation, and needs no model of the
censoring. If every censored unit left at a failure and no failures are tied, the test is taken as Type II.

The statistic is 0/0 at the estimate, and is interpolated where r is within 0.1 of zero. It needs a non-singular
information matrix, and a maximum and limits inside the parameter space.
"""

from typing import Any

from jss.inference.mle import Status
from jss.methods.core.problem import CONTINUOUS
from jss.methods.core.results import FailureCode
from jss.methods.core.roots import RootMethod
from jss.numerics.precision import library_of


class Rstar(RootMethod):
    needs = frozenset({"directions"})
    assumes = (*RootMethod.assumes, CONTINUOUS)
    corrected = True
    otherwise = "Use profile_t, profile or bootstrap, or leave the choice to auto."

    def obstacle(self, estimate: Any, maximum: Any) -> Any:
        xp, failure_code = library_of(estimate), super().obstacle(estimate, maximum)
        irregular = xp.where(estimate.singular, FailureCode.SINGULAR, FailureCode.NONE)
        irregular = xp.where(maximum.status == Status.BOUNDARY, FailureCode.BOUNDARY, irregular)
        return xp.where(failure_code == FailureCode.NONE, irregular, failure_code)


METHOD = Rstar()
