"""A sample's distribution with no family assumed: the product-limit estimate, or Turnbull's for other data."""

from typing import Any, NamedTuple

import numpy as np

from jss.model.observations import Observed, counts_of, limits_of, window_of

_TOLERANCE = 1e-7  # of a probability, far below what a plot can show
_MOST_ITERATIONS = 5_000
_MOST_TIED = 25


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

    def unit_positions(self, rows: "Rows") -> tuple[np.ndarray, np.ndarray]:
        """Plotting positions with a separate point for each tied unit, up to `_MOST_TIED` at one value."""
        exact = rows.low == rows.high
        values, which = np.unique(rows.low[exact], return_inverse=True)
        tied = np.append(np.bincount(which, rows.counts[exact], values.size), 1.0)
        is_value = (self.low == self.high) & np.isin(self.low, values)
        points = np.where(is_value, np.minimum(tied[np.searchsorted(values, self.low)], _MOST_TIED), 1).astype(int)
        step = np.repeat(np.arange(points.size), points)
        above = (np.cumsum(points)[step] - np.arange(step.size) - 0.5) / points[step]
        p = self.cdf[step] - np.where(self.low == self.high, self.mass, 0.0)[step] * above
        shown = np.isfinite(self.high[step]) & (p < 1 - 1e-9)
        return self.high[step][shown], p[shown]


class Rows(NamedTuple):
    """The rows of a sample that stand for at least one unit."""

    low: np.ndarray
    high: np.ndarray
    counts: np.ndarray
    below: np.ndarray
    above: np.ndarray


def rows_of(sample: Any) -> Rows:
    counts = counts_of(sample)
    return Rows(*(column[counts > 0] for column in (*limits_of(sample), counts, *window_of(sample))))


def seen_range(sample: Any) -> tuple[float, float]:
    """The range outside which no unit could have been seen. The data say nothing of how much lies there."""
    rows = rows_of(sample)
    return float(rows.below.min()), float(rows.above.max())


def is_truncated(sample: Any) -> bool:
    rows = rows_of(sample)
    return bool(np.isfinite(rows.below).any() or np.isfinite(rows.above).any())


def has_conditions(sample: Any) -> bool:
    """Whether the rows differ in their conditions or sizes, and so have no one distribution."""
    return isinstance(sample, Observed) and (sample.covariates is not None or sample.size is not None)


def steps(sample: Any) -> Steps:
    """For a truncated sample, this is the distribution within its `seen_range`."""
    rows = rows_of(sample)
    low, high, counts, below, above = rows
    exact = low == high
    if np.any(above != above[0]) or not np.all(exact | ((high == np.inf) & (above == np.inf))):
        return _turnbull(rows)
    values, which = np.unique(low[exact], return_inverse=True)
    failures = np.bincount(which, counts[exact], len(values))
    # A unit is at risk from just after its entry, or from the entry itself if it failed there or nothing came earlier.
    at_once = (exact & (low == below)) | (below == below.min())
    entry = np.where(at_once, np.nextafter(below, -np.inf), below)
    at_risk = _units_before(values, entry, counts) - _units_before(values, np.maximum(low, below), counts)
    survival = np.cumprod(1 - failures / at_risk)
    late = np.any(below != below[0])
    estimator = "Kaplan-Meier, with late entry" if late else "Data" if exact.all() else "Kaplan-Meier"
    return Steps(values, values, -np.diff(survival, prepend=1.0), estimator)


def _units_before(points: np.ndarray, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    order = np.argsort(values)
    return np.append(0.0, np.cumsum(counts[order]))[np.searchsorted(values[order], points)]


def _turnbull(rows: Rows) -> Steps:
    """Self-consistency iterations on the innermost intervals. A censored value lies in (low, high]."""
    clipped = [np.maximum(rows.low, rows.below), np.minimum(rows.high, rows.above), rows.below, rows.above]
    (low, high, below, above), which = np.unique(clipped, axis=1, return_inverse=True)
    counts = np.bincount(which.ravel(), rows.counts)
    # Ends become ranks with room between them, so that an open left end sorts after a right end of the same value.
    values = np.unique([low, high, below, above])
    left, right = 2 * np.searchsorted(values, low) + (low < high), 2 * np.searchsorted(values, high)
    entry = np.minimum(left, 2 * np.searchsorted(values, below) + (below > below.min()))
    leaving = 2 * np.asarray(np.searchsorted(values, above))
    # Mass may also lie just outside a window, so the windows' ends divide the intervals too.
    lefts = np.union1d(left, leaving[above < above.max()] + 1)
    rights = np.union1d(right, entry[below > below.min()] // 2 * 2)
    lefts = lefts[lefts <= rights[-1]]
    closing = rights[np.searchsorted(rights, lefts)]
    innermost = np.append(closing[:-1] < lefts[1:], True)
    starts, ends = lefts[innermost], closing[innermost]
    size = len(starts)

    def per_mass(mass: np.ndarray, span: tuple[Any, Any]) -> np.ndarray:
        """For each interval, the sum of count / probability over the spans that cover it."""
        (first, stop), cumulative = span, np.append(0.0, np.cumsum(mass))
        share = counts / counts.sum() / np.maximum(cumulative[stop] - cumulative[first], 1e-300)
        return np.cumsum(np.bincount(first, share, size + 1) - np.bincount(stop, share, size + 1))[:-1]

    seen, window = (
        (np.searchsorted(starts, a), np.searchsorted(ends, b, side="right"))
        for a, b in ((left, right), (entry, leaving))
    )
    mass, tolerance = np.full(size, 1 / size), min(_TOLERANCE, 1e-3 / counts.sum())
    for _ in range(_MOST_ITERATIONS):
        previous = mass
        mass = mass * np.maximum(per_mass(mass, seen), 0) / np.maximum(per_mass(mass, window), 1e-12)
        mass /= mass.sum()
        if np.abs(mass - previous).max() < tolerance:
            break
    kept = mass > 0.01 / counts.sum()
    return Steps(values[starts // 2][kept], values[ends // 2][kept], mass[kept] / mass[kept].sum(), "Turnbull")
