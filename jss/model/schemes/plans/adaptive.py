"""Adaptive progressive Type II censoring: after a set time, no unit is withdrawn until the last failure.

The likelihood is that of right-censored data. The scheme is due to Ng, Kundu and Chan.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.model.schemes.life_tests import UntilFailure, Withdrawing


class _Adapting(UntilFailure):
    adapts = True

    def leaving_times(self, distribution: Distribution, uniforms: Array, plan: Any) -> Array:
        place, last = np.arange(uniforms.size), plan["leaves_at"].max()
        planned = jnp.cumsum(jnp.log(uniforms) / plan["at_risk"])
        on_time = jnp.minimum((planned >= distribution.logsf(plan["time"][0])).sum(), last)
        at_risk = jnp.where(place > on_time, plan["at_risk"][on_time] - (place - on_time), plan["at_risk"])
        leaves_at = jnp.where(plan["fails"] | (plan["leaves_at"] < on_time), plan["leaves_at"], last)
        adapted = {"at_risk": jnp.maximum(at_risk, 1.0), "leaves_at": leaves_at}
        return super().leaving_times(distribution, uniforms, adapted)


class AdaptiveProgressive(Withdrawing):
    """Adaptive progressive censoring: as `Progressive`, but a test that is running late keeps its units to the end.

    Parameters
    ----------
    removals
        For each failure in turn, how many survivors are withdrawn at random. The test has `len(removals) +
        sum(removals)` units.
    time
        After this time or load, no unit is withdrawn until the last failure ends the test.

    Raises
    ------
    InputError
        If a setting is not valid. Data that the plan could not have given are refused when they are fitted.

    Examples
    --------
    The first failure comes after 5 hours, so no unit leaves early: the time on test is 10 + 20 + 4·60.

    >>> import jss
    >>> data = jss.Observed([10, 20, 60], scheme=jss.AdaptiveProgressive(removals=[2, 0, 1], time=5))
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=data)
    >>> round(1 / fit.params["strength.rate"], 3)
    90.0
    """

    time: float
    rows = _Adapting()

    def end(self, failures: np.ndarray) -> np.ndarray:
        return np.where((planned := super().end(failures)) <= self.time, planned, failures.max(initial=self.time))

    def allows(self, failures: np.ndarray) -> bool:
        return failures.size == len(self.removals)
