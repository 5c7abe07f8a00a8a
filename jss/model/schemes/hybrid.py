"""Hybrid censoring, in which both a time and a number of failures decide when a test stops."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.model.sample import Sample
from jss.model.schemes.life_tests import LifeTest, Planned, Withdrawing


class HybridI(LifeTest):
    """The test stops at `failures` failures or at `time`, whichever comes first."""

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
    """The test stops at `failures` failures or at `time`, whichever comes last."""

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
    """Progressive censoring that stops at `time` if its last failure has not come by then."""

    time: float

    def end(self, failures: np.ndarray) -> np.ndarray:
        removed = super().end(failures)
        return np.append(removed, np.full(max(self.units() - failures.size - removed.size, 0), self.time))
