"""Hybrid censoring, in which both a time and a number of failures decide when a test stops."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.model.sample import Sample
from jss.model.schemes.life_tests import LifeTest, Planned, Withdrawing


class HybridI(LifeTest):
    """Type I hybrid censoring: the test stops at a number of failures or at a time, whichever comes first.

    Parameters
    ----------
    failures
        The most failures to wait for.
    time
        The latest time, or the highest load.

    Raises
    ------
    InputError
        If a setting is not valid. Data that the plan could not have given are refused when they are fitted.

    Examples
    --------
    The second failure comes before 60 hours and ends the test, after 170 hours in all.

    >>> import jss
    >>> lives = jss.Censored.from_events([20, 50, 50, 50], [1, 1, 0, 0])
    >>> data = jss.Observed(lives, scheme=jss.HybridI(failures=2, time=60))
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=data)
    >>> round(1 / fit.params["strength.rate"], 3)
    85.0
    """

    failures: int
    time: float
    name = "hybrid_i"
    by_unit = True

    def withdrawn(self, size: int) -> Sequence[int]:
        return [0] * (self.failures - 1) + [max(size - self.failures, 0)]

    def end(self, failures: np.ndarray) -> Any:
        return failures[-1] if failures.size == self.failures else self.time


class _Later(Planned):
    plan_settings = ("failures",)

    def stop(self, x: Array, sample: Sample) -> Array:
        return jnp.maximum(x[sample.columns["failures"][0] - 1], sample.columns["time"])


class HybridII(LifeTest):
    """Type II hybrid censoring: the test stops at a number of failures or at a time, whichever comes last.

    Parameters
    ----------
    failures
        The fewest failures to wait for.
    time
        The earliest time, or the lowest load, at which to stop.

    Raises
    ------
    InputError
        If a setting is not valid. Data that the plan could not have given are refused when they are fitted.

    Examples
    --------
    The second failure comes before 60 hours, so the test runs on until then, for 190 hours in all.

    >>> import jss
    >>> lives = jss.Censored.from_events([20, 50, 60, 60], [1, 1, 0, 0])
    >>> data = jss.Observed(lives, scheme=jss.HybridII(failures=2, time=60))
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=data)
    >>> round(1 / fit.params["strength.rate"], 3)
    95.0
    """

    failures: int
    time: float
    name = "hybrid_ii"
    rows = _Later()

    def withdrawn(self, size: int) -> Sequence[int]:
        return [0] * size

    def end(self, failures: np.ndarray) -> Any:
        return failures.max(initial=self.time)

    def allows(self, failures: np.ndarray) -> bool:
        return failures.size >= self.failures and failures[-1] <= max(failures[self.failures - 1], self.time)


class ProgressiveHybrid(Withdrawing):
    """Progressive hybrid censoring: as `Progressive`, but the test stops at a time if it has not ended by then.

    Parameters
    ----------
    removals
        For each failure in turn, how many survivors are withdrawn at random. The test has `len(removals) +
        sum(removals)` units.
    time
        The latest time, or the highest load. Every unit still on test is censored there.

    Raises
    ------
    InputError
        If a setting is not valid. Data that the plan could not have given are refused when they are fitted.

    Examples
    --------
    The third failure has not come by 40 hours, so the time on test is 3·10 + 30 + 2·40, for two failures.

    >>> import jss
    >>> data = jss.Observed([10, 30], scheme=jss.ProgressiveHybrid(removals=[2, 0, 1], time=40))
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=data)
    >>> round(1 / fit.params["strength.rate"], 3)
    70.0
    """

    time: float

    def end(self, failures: np.ndarray) -> np.ndarray:
        removed = super().end(failures)
        return np.append(removed, np.full(max(self.units() - failures.size - removed.size, 0), self.time))
