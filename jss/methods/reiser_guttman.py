"""The limits of Reiser and Guttman for the normal or lognormal model with unequal, unknown variances.

Reliability is Φ(δ), where δ is the mean of strength minus stress over its sd. The estimate d of δ uses the unbiased
variances, and so differs a little from that of maximum likelihood. The limits take √M·d as noncentral t, with f degrees
of freedom and the noncentrality √M·δ, where

    M = (s₁² + s₂²)/(s₁²/n₁ + s₂²/n₂),    f = (s₁² + s₂²)²/(s₁⁴/(n₁ - 1) + s₂⁴/(n₂ - 1))

A known variance has infinite degrees of freedom. Wherever `noncentral_t` applies, the two are the same.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.problem import CONTINUOUS, INDEPENDENT, SMOOTH, Problem
from jss.methods.core.results import FailureCode, IntervalResult, from_link
from jss.methods.normal.difference import check_normal, difference_of
from jss.quantities.links import Link


class ReiserGuttman(Method):
    needs = frozenset()
    assumes = (INDEPENDENT, SMOOTH, CONTINUOUS)

    def check(self, problem: Problem) -> None:
        check_normal(self.name, problem)

    def run(self, batch: Batch) -> IntervalResult:
        from scipy.special import log_ndtr

        with np.errstate(all="ignore"):
            mean, parts = difference_of(batch)
            variance = sum(part.roles * part.variance for part in parts)
            size = variance / sum(part.mean_share * part.variance for part in parts)
            freedom = 1 / sum((part.roles * part.variance / variance) ** 2 / part.freedom for part in parts)
            score, root = np.where(batch.fitted.usable, mean / np.sqrt(variance), np.nan), np.sqrt(size)
            ends = [tail and _noncentrality(root * score, freedom, tail) / root for tail in batch.options.tails]
            se = np.exp(-(score**2) / 2) * np.sqrt((1 / size + score**2 / (2 * freedom)) / (2 * np.pi))
            point, *ends = (None if z is None else log_ndtr(z) - log_ndtr(-z) for z in (score, *ends))
        code, is_constant = np.where(batch.fitted.usable, FailureCode.NONE, FailureCode.NO_FIT), np.isinf(score)
        return from_link(Link.PROBABILITY, point, np.where(is_constant, 0.0, se), ends, code, constant=is_constant)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        yield f"{self.name} estimates with the unbiased variances, which are not those of maximum likelihood."


def _noncentrality(t: np.ndarray, freedom: Any, tail: float) -> np.ndarray:
    """That at which a noncentral t exceeds the given one with probability `tail`."""
    from scipy.optimize.elementwise import bracket_root, find_root
    from scipy.special import chdtri, nctdtr, ndtri

    def miss(shift: Any, t: Any, freedom: Any) -> Any:
        # SciPy gives NaN for some probabilities that are next to 0 or 1.
        smaller = nctdtr(freedom, -shift, -t) if tail < 0.5 else nctdtr(freedom, shift, t)
        smaller = np.where(np.isnan(smaller), (shift > t) == (tail < 0.5), smaller)
        return smaller - tail if tail < 0.5 else 1 - tail - smaller

    # The limit if either the mean or the sd were known. The two distances are combined as independent errors are.
    by_mean = ndtri(tail)
    by_sd = t * (np.sqrt(chdtri(freedom, np.where(t > 0, 1 - tail, tail)) / freedom) - 1)
    by_sd = np.where(np.isinf(freedom) | np.isinf(t), 0.0, by_sd)
    found = t + np.sign(by_mean) * np.hypot(by_mean, by_sd)
    # For a larger t that is accurate already, as the sd's error is either all that counts or all but normal.
    if (rows := np.isfinite(freedom) & (np.abs(t) < 1e5)).any():
        own, width = (t[rows], freedom[rows]), 0.1 * np.sqrt(1 + t[rows] ** 2 / (2 * freedom[rows]))
        bracket = bracket_root(miss, found[rows] - width, found[rows] + width, args=own).bracket
        root = find_root(miss, bracket, args=own, tolerances={"xatol": 1e-13, "xrtol": 1e-14})
        found[rows] = np.where(np.abs(root.f_x) < 1e-6 * min(tail, 1 - tail), root.x, np.nan)
    return found


METHOD = ReiserGuttman()
