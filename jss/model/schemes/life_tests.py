"""Simulated life tests, which give right-censored samples."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.errors import InputError
from jss.model.observations import Censored
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme
from jss.model.schemes.censored import RightCensored
from jss.numerics.logspace import log1mexp
from jss.numerics.random import open_uniform


class LifeTest(Scheme):
    """Units leave at failures or at a fixed time. The plan is in the columns, so every test shares one program."""

    @property
    def drawn_as(self) -> Scheme:
        return RightCensored()

    def sample_of(self, values: np.ndarray | Censored) -> Sample:
        raise InputError(
            f"{type(self).__name__} plans a sweep's test. Give real results as jss.Censored, with no scheme."
        )

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        plan = sample.columns
        # The gaps between failures in cumulative hazard are exponential, with rate equal to the number at risk.
        log_q = jnp.cumsum(jnp.log(open_uniform(key, (sample.width,))) / plan["at_risk"])[plan["leaves_at"]]
        x = distribution.quantile_at_logs(log1mexp(log_q), log_q)
        exact = plan["fails"] & (x <= plan["time"])
        return Sample(jnp.minimum(x, plan["time"]), sample.size, RightCensored(), {"exact": exact})


def _plan(removals: Sequence[int], width: int, time: float = math.inf) -> Sample:
    leaving = np.asarray(removals) + 1
    leaves_at = np.repeat(np.arange(leaving.size), leaving)
    columns = {
        "at_risk": leaving[::-1].cumsum()[::-1].astype(float),  # the units on test just before each failure
        "leaves_at": leaves_at,  # for each unit, the failure at which it leaves
        "fails": np.diff(leaves_at, prepend=-1) > 0,  # whether that failure is its own
        "time": np.array([time], float),
    }
    padded = {name: np.pad(column, (0, width - column.size), "edge") for name, column in columns.items()}
    return Sample(np.zeros(width), np.int64(leaves_at.size), LifeTest(), padded)


def _is_count(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 0


class TypeI(LifeTest):
    """The test stops at a fixed `time` (or load), and every unit that has not failed is censored there."""

    time: float

    def __post_init__(self) -> None:
        if isinstance(self.time, bool) or not isinstance(self.time, numbers.Real) or not math.isfinite(self.time):
            raise InputError(f"Type I censoring needs a finite time, not {self.time!r}.")

    def check_design(self, size: int, distribution: Distribution) -> None:
        if self.time <= distribution.support[0]:
            raise InputError(f"No unit can fail by {self.time:g}. Stop the test later.")

    def blank(self, size: int, width: int) -> Sample:
        return _plan([0] * size, width, self.time)


class TypeII(LifeTest):
    """The test stops once `failures` units have failed, and the rest are censored there."""

    failures: int

    def __post_init__(self) -> None:
        if not _is_count(self.failures) or self.failures < 1:
            raise InputError(f"Type II censoring needs a whole number of failures from 1, not {self.failures!r}.")

    def check_design(self, size: int, distribution: Distribution) -> None:
        if self.failures > size:
            raise InputError(
                f"Type II censoring at {self.failures} failures needs that many units, but there are {size}."
            )

    def blank(self, size: int, width: int) -> Sample:
        return _plan([0] * (self.failures - 1) + [size - self.failures], width)


class Progressive(LifeTest):
    """Progressive Type II censoring: at the i-th failure, `removals[i]` of the survivors are withdrawn at random."""

    removals: Sequence[int]

    def __post_init__(self) -> None:
        listed = isinstance(self.removals, Sequence | np.ndarray) and len(self.removals) > 0
        if not listed or not all(map(_is_count, self.removals)):
            raise InputError(f"Progressive censoring needs a list of whole numbers from 0, not {self.removals!r}.")
        self.__dict__["removals"] = tuple(map(int, self.removals))

    def check_design(self, size: int, distribution: Distribution) -> None:
        if (needed := len(self.removals) + sum(self.removals)) != size:
            raise InputError(f"These failures and removals add up to {needed} units, but the sample size is {size}.")

    def blank(self, size: int, width: int) -> Sample:
        return _plan(self.removals, width)
