"""Censoring schemes for simulated life tests."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jss.errors import InputError
from jss.model.draws import Plan


def _is_count(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 0


def _plan(removals: Sequence[int], width: int, time: float = math.inf) -> Plan:
    leaving = np.asarray(removals) + 1
    at_risk = leaving[::-1].cumsum()[::-1].astype(float)
    leaves_at = np.repeat(np.arange(leaving.size), leaving)
    fails = np.diff(leaves_at, prepend=-1) > 0
    padded = [np.pad(part, (0, width - part.size), "edge") for part in (at_risk, leaves_at, fails)]
    return Plan._make([*padded, np.float64(time)])


@dataclass(frozen=True)
class TypeI:
    """The test stops at a fixed `time` (or load), and every unit that has not failed is censored there."""

    time: float

    def __post_init__(self) -> None:
        if isinstance(self.time, bool) or not isinstance(self.time, numbers.Real) or not math.isfinite(self.time):
            raise InputError(f"Type I censoring needs a finite time, not {self.time!r}.")

    def check_size(self, n: int) -> None:
        """Any number of units will do."""

    def _plan(self, n: int, width: int) -> Plan:
        return _plan([0] * n, width, self.time)


@dataclass(frozen=True)
class TypeII:
    """The test stops once `failures` units have failed, and the rest are censored there."""

    failures: int

    def __post_init__(self) -> None:
        if not _is_count(self.failures) or self.failures < 1:
            raise InputError(f"Type II censoring needs a whole number of failures from 1, not {self.failures!r}.")

    def check_size(self, n: int) -> None:
        """Refuse a sample size that the scheme does not fit."""
        if self.failures > n:
            raise InputError(f"Type II censoring at {self.failures} failures needs that many units, but there are {n}.")

    def _plan(self, n: int, width: int) -> Plan:
        return _plan([0] * (self.failures - 1) + [n - self.failures], width)


@dataclass(frozen=True)
class Progressive:
    """Progressive Type II censoring: at the i-th failure, `removals[i]` of the survivors are withdrawn at random."""

    removals: Sequence[int]

    def __post_init__(self) -> None:
        listed = isinstance(self.removals, Sequence | np.ndarray) and len(self.removals) > 0
        if not listed or not all(map(_is_count, self.removals)):
            raise InputError(f"Progressive censoring needs a list of whole numbers from 0, not {self.removals!r}.")
        self.__dict__["removals"] = tuple(map(int, self.removals))

    def check_size(self, n: int) -> None:
        """Refuse a sample size that the scheme does not fit."""
        if (needed := len(self.removals) + sum(self.removals)) != n:
            raise InputError(f"These failures and removals add up to {needed} units, but the sample size is {n}.")

    def _plan(self, n: int, width: int) -> Plan:
        return _plan(self.removals, width)


Scheme = TypeI | TypeII | Progressive
