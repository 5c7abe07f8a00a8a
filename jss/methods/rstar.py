"""The interval from Barndorff-Nielsen's modified signed likelihood root, r* = r + log(q/r)/r.

Here r is the signed root of the likelihood ratio statistic, and `inference.rstar` computes q. The limits are where r*
equals the standard normal quantiles.
"""

from typing import Any

from jss.inference.mle import Status
from jss.methods.core.results import FailureCode
from jss.methods.core.roots import RootMethod
from jss.numerics.precision import library_of


class Rstar(RootMethod):
    needs = frozenset({"directions"})
    corrected = True
    otherwise = "Use profile_t, profile or bootstrap, or leave the choice to auto."

    def obstacle(self, estimate: Any, maximum: Any) -> Any:
        xp, failure_code = library_of(estimate), super().obstacle(estimate, maximum)
        irregular = xp.where(estimate.singular, FailureCode.SINGULAR, FailureCode.NONE)
        irregular = xp.where(maximum.status == Status.BOUNDARY, FailureCode.BOUNDARY, irregular)
        return xp.where(failure_code == FailureCode.NONE, irregular, failure_code)


METHOD = Rstar()
