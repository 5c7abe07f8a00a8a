"""One member of a user's family, traced out numerically: a grid that follows its probability wherever that lies.

The first grid spans nearly the whole floating-point range. Cells are then subdivided until each holds little
probability and spans at most 1 in log odds.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

NEGLIGIBLE = 1e-9
# A cell is split until it holds no more probability than this. One that cannot be split is a jump.
CELL_MASS = 0.004
_FIRST_GRID = 2 * np.sinh(np.linspace(-6.531, 6.537, 256))  # to 1e±300, and through no round number
_SPLIT, _MOST_ROUNDS, _MOST_POINTS = np.arange(1, 6) / 6, 24, 6000
_NUDGE = 1e-7

# The log of one tail at some points, and its slope.
Tail = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Curve(NamedTuple):
    """Points in increasing order. `cdf` and `density` are what the formula implies, and may be out of range."""

    v: np.ndarray  # the grid's coordinate, which `onto` maps from the real line to the support
    x: np.ndarray
    log_tail: np.ndarray
    cdf: np.ndarray
    density: np.ndarray
    rounded: np.ndarray  # True where rounding keeps the value constant although its derivative is not 0

    def part(self, which: np.ndarray | slice) -> "Curve":
        return Curve(*(column[which] for column in self))

    @property
    def smaller_tail(self) -> np.ndarray:
        return np.minimum(np.abs(self.cdf), np.abs(1 - self.cdf))


def onto(v: np.ndarray, low: float, high: float) -> np.ndarray:
    """An increasing map from the whole line onto (low, high)."""
    if math.isinf(low):
        return np.sinh(v) if math.isinf(high) else high - np.exp(-v)
    return low + (np.exp(v) if math.isinf(high) else (high - low) / (1 + np.exp(-v)))


def trace_curve(tail: Tail, is_survival: bool, low: float, high: float) -> Curve:
    """The curve from where its lower tail becomes negligible to where its upper one does."""

    def at(v: np.ndarray) -> Curve:
        x, nudged = onto(v, low, high), onto(v + _NUDGE, low, high)
        logs, slopes = (both.reshape(2, -1) for both in tail(np.concatenate([x, nudged])))
        logs = np.where(logs == np.inf, np.nan, logs)  # an overflow
        values = np.exp(np.minimum(logs, 5.0))
        rates = values * slopes
        expected = np.abs(rates[0]) * (nudged - x)
        steady = (np.abs(rates[1] - rates[0]) < 0.5 * np.abs(rates[0])) & (nudged - x > 1e-13 * np.abs(x))
        rounded = steady & (logs[0] <= 0) & (expected > 1e-13) & (np.abs(values[1] - values[0]) < expected / 2)
        cdf, density = (-np.expm1(np.minimum(logs[0], 5.0)), -rates[0]) if is_survival else (values[0], rates[0])
        return Curve(v, x, logs[0], cdf, density, rounded).part((x > low) & (x < high))

    curve = _without_far_tails(at(_FIRST_GRID))
    for _ in range(_MOST_ROUNDS):
        cells = np.flatnonzero(_too_coarse(curve) & ~is_unsplittable(curve))
        if not cells.size or curve.v.size > _MOST_POINTS:
            break
        added = at((curve.v[cells, None] + np.diff(curve.v)[cells, None] * _SPLIT).ravel())
        joined = Curve(*map(np.concatenate, zip(curve, added)))
        curve = joined.part(np.argsort(joined.v))
    return curve


def is_unsplittable(curve: Curve) -> np.ndarray:
    """For each cell, whether it is as narrow as floating point allows."""
    narrow = np.diff(curve.v) <= 1e-13 * np.maximum(np.abs(curve.v[1:]), 1e-2)
    return narrow | (np.diff(curve.x) <= 1e-14 * np.abs(curve.x[1:]))


def lost_to_nan(curve: Curve) -> np.ndarray:
    """For each cell at one end of which the formula turns to NaN, the probability that lies on that side."""
    missing = np.isnan(curve.cdf)
    return np.nan_to_num(np.abs(np.where(missing[1:], 1 - curve.cdf[:-1], np.where(missing[:-1], curve.cdf[1:], 0))))


def _too_coarse(curve: Curve) -> np.ndarray:
    cdf = np.clip(curve.cdf, NEGLIGIBLE, 1 - NEGLIGIBLE)
    steep = (np.abs(np.diff(cdf)) > CELL_MASS) | (np.abs(np.diff(np.log(cdf / (1 - cdf)))) > 1.0)
    return (steep | (lost_to_nan(curve) > NEGLIGIBLE)) & ~(curve.rounded[1:] & curve.rounded[:-1])


def _without_far_tails(curve: Curve) -> Curve:
    """Drop the grid beyond where each tail becomes negligible, since a naively written formula may overflow there."""
    crossings = np.flatnonzero((curve.cdf[1:] - 0.5) * (curve.cdf[:-1] - 0.5) <= 0)
    if not crossings.size:
        return curve
    middle = crossings[np.abs(curve.v[crossings]).argmin()]
    small = curve.smaller_tail < NEGLIGIBLE
    settled = np.flatnonzero(small[1:] & small[:-1])
    return curve.part(slice(settled[settled < middle].max(initial=0), settled[settled > middle].min(initial=9999) + 2))
