"""Running totals of a sweep. They take the place of the replicates, so that memory does not grow with `reps`."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jss.sweeps.storage.chunks import Chunk, Columns
from jss.sweeps.storage.record import Record


class Moments(NamedTuple):
    """A count, a mean and the root of the sum of squared deviations. The root keeps 1e-200 from underflowing."""

    n: int = 0
    mean: float = math.nan
    spread: float = 0.0

    @classmethod
    def of(cls, values: np.ndarray) -> "Moments":
        if not values.size:
            return cls()
        centre = float(values.sum()) / values.size
        deviations = values - centre
        squares = float(np.einsum("i,i", deviations, deviations))  # unlike dot, einsum starts no BLAS threads
        if 1e-8 * centre * centre * values.size + 1e-200 < squares < 1e200:  # nothing cancelled, vanished or overflowed
            return cls(values.size, centre, math.sqrt(squares))
        origin = values[0] if np.isfinite(values[0]) else 0.0  # so that equal values have a spread of exactly 0
        mean = float(origin + (values - origin).mean())
        deviations = values - mean
        scale = float(np.abs(deviations).max())
        return cls(values.size, mean, scale * math.sqrt(np.square(deviations / scale).sum()) if scale else 0.0)

    def merge(self, other: "Moments") -> "Moments":
        """Chan, Golub and LeVeque's pairwise update."""
        if not (self.n and other.n):
            return self if self.n else other
        n, gap = self.n + other.n, other.mean - self.mean
        mean = self.mean + gap * (other.n / n) if math.isfinite(gap) else self.mean + other.mean
        return Moments(n, mean, math.hypot(self.spread, other.spread, gap * math.sqrt(self.n * other.n / n)))

    @property
    def mcse(self) -> float:
        return self.spread / math.sqrt(self.n * (self.n - 1)) if self.n > 1 else math.nan


class Totals(NamedTuple):
    moments: dict[str, Moments]
    counts: Counter[str]
    used: Counter[str]

    @classmethod
    def of(cls, columns: Columns, true: float, names: tuple[str, ...]) -> "Totals":
        # A test in which nothing failed has a bound and no estimate.
        bound_only = np.isnan(columns["estimate"]) & ~np.isnan(columns["lower"])
        failed = columns["failed"] | ~(np.isfinite(columns["estimate"]) | bound_only)
        has_interval = ~(failed | np.isnan(columns["lower"]) | np.isnan(columns["upper"]))
        good = ~lacking if (lacking := failed | bound_only).any() else slice(None)  # a slice copies nothing
        limited = slice(None) if has_interval.all() else has_interval
        estimate, resampled = columns["estimate"][good], columns["resample_mean"][good]
        lower, upper = columns["lower"][limited], columns["upper"][limited]
        with np.errstate(all="ignore"):  # one-sided bounds have infinite limits
            values = {
                "estimate": estimate,
                "error": (error := estimate - true),
                "squared_error": np.square(error),
                "lower": lower,
                "upper": upper,
                "length": upper - lower,
                "resample_mean": resampled[~np.isnan(resampled)],
            }
            moments = {name: Moments.of(column) for name, column in values.items()}
        flags = {
            "failed": failed,
            "boundary": columns["boundary"],
            "poor_mcmc": columns["poor_mcmc"],
            "too_high": columns["too_high"] & has_interval,
            "too_low": columns["too_low"] & has_interval,
        }
        counts = Counter({"reps": failed.size, **{name: int(np.count_nonzero(flag)) for name, flag in flags.items()}})
        used = {name: int(np.count_nonzero((columns["used"] == place) & ~failed)) for place, name in enumerate(names)}
        return cls(moments, counts, Counter(used))

    def merge(self, other: "Totals") -> "Totals":
        moments = {name: self.moments.get(name, Moments()).merge(part) for name, part in other.moments.items()}
        return Totals(moments, self.counts + other.counts, self.used + other.used)


class Tally:
    """Which replicates of each cell and method are done, and their totals."""

    def __init__(self, record: Record) -> None:
        self._cells = record["cells"]
        self._parts: defaultdict[tuple[int, int], dict[tuple[int, int], Totals]] = defaultdict(dict)
        self._reached: dict[tuple[int, int], int] = {}

    def add(self, chunk: Chunk, *, in_order: bool = False) -> None:
        for method, start, stop, columns in self.wanted(chunk, in_order=in_order):
            cell = chunk.span.cell
            self._parts[cell, method][start, stop] = Totals.of(columns, self._cells[cell]["true"], chunk.names)

    def wanted(self, chunk: Chunk, *, in_order: bool) -> Iterator[tuple[int, int, int, Columns]]:
        """The rows of a chunk within `reps`. Chunks that come in order may overlap, and each row counts once."""
        span = chunk.span
        for method, columns in zip(span.methods, chunk.results):
            start = max(span.start, self._reached.get((span.cell, method), 0)) if in_order else span.start
            stop = min(span.stop, self._cells[span.cell]["reps"][method])
            if start < stop:
                self._reached[span.cell, method] = stop
                rows = slice(start - span.start, stop - span.start)
                yield method, start, stop, {name: column[rows] for name, column in columns.items()}

    def missing(self, cell: int, method: int) -> tuple[tuple[int, int], ...]:
        reps, gaps, reached = self._cells[cell]["reps"][method], [], 0
        for start, stop in [*sorted(self._parts.get((cell, method), ())), (reps, reps)]:
            if reached < start:
                gaps.append((reached, start))
            reached = stop
        return tuple(gaps)

    def totals(self, cell: int, method: int) -> Totals:
        """Merged in the order of the replicates, so that the order in which chunks finished changes no digit."""
        total, parts = Totals({}, Counter(), Counter()), self._parts.get((cell, method), {})
        for span in sorted(parts):
            total = total.merge(parts[span])
        return total
