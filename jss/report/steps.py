"""A sample's distribution with no family assumed: Kaplan-Meier's estimate, or Turnbull's for other censoring."""

from typing import Any, NamedTuple

import numpy as np

_TOLERANCE = 1e-7  # of a probability, far below what a plot can show
_MOST_ITERATIONS = 5_000


class Steps(NamedTuple):
    """Probability `mass` lies between each `low` and `high`, which are equal for an exact value."""

    low: np.ndarray
    high: np.ndarray
    mass: np.ndarray
    estimator: str

    @property
    def cdf(self) -> np.ndarray:
        return np.minimum(np.cumsum(self.mass), 1.0)

    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Points for a probability plot: the middle of each jump, or the top of a step that spans an interval."""
        p = self.cdf - np.where(self.low == self.high, self.mass / 2, 0.0)
        shown = np.isfinite(self.high) & (p < 1 - 1e-9)
        return self.high[shown], p[shown]


def limits(sample: Any) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper limits of a plain or censored sample."""
    if hasattr(sample, "upper"):
        return np.asarray(sample.lower, float), np.asarray(sample.upper, float)
    return (np.asarray(sample, float),) * 2


def steps(sample: Any) -> Steps:
    low, high = limits(sample)
    exact = low == high
    if not np.all(exact | (high == np.inf)):
        return _turnbull(low, high)
    values, failures = np.unique(low[exact], return_counts=True)
    at_risk = len(low) - np.searchsorted(np.sort(low), values)
    survival = np.cumprod(1 - failures / at_risk)
    return Steps(values, values, -np.diff(survival, prepend=1.0), "Data" if exact.all() else "Kaplan-Meier")


def _turnbull(low: np.ndarray, high: np.ndarray) -> Steps:
    """Self-consistency iterations on the innermost intervals. A censored value lies in (low, high]."""
    (low, high), counts = np.unique([low, high], axis=1, return_counts=True)
    # Ends become ranks with room between them, so that an open left end sorts after a right end of the same value.
    values = np.unique([low, high])
    left, right = 2 * np.searchsorted(values, low) + (low < high), 2 * np.searchsorted(values, high)
    lefts, rights = np.unique(left), np.unique(right)
    closing = rights[np.searchsorted(rights, lefts)]
    innermost = np.append(closing[:-1] < lefts[1:], True)
    starts, ends = lefts[innermost], closing[innermost]
    first, stop, size = np.searchsorted(starts, left), np.searchsorted(ends, right, side="right"), len(starts)
    mass = np.full(size, 1 / size)
    for _ in range(_MOST_ITERATIONS):
        cumulative = np.append(0.0, np.cumsum(mass))
        share = counts / counts.sum() / (cumulative[stop] - cumulative[first])
        previous = mass
        mass = mass * np.cumsum(np.bincount(first, share, size + 1) - np.bincount(stop, share, size + 1))[:-1]
        if np.abs(mass - previous).max() < _TOLERANCE:
            break
    kept = mass > 0.01 / counts.sum()
    return Steps(values[starts // 2][kept], values[ends // 2][kept], mass[kept] / mass[kept].sum(), "Turnbull")
