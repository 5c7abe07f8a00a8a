"""The results of one method on many data sets, as arrays."""

import enum
import statistics
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jss.methods.core.options import METHODS, Options
from jss.quantities.links import Link


class Trouble(enum.IntEnum):
    """Why a row has no result from a method, or why `auto` passed over r* for it."""

    NONE = 0
    NO_FIT = enum.auto()
    UNDEFINED = enum.auto()
    CONSTANT = enum.auto()
    BOUNDARY = enum.auto()
    REACHES_BOUNDARY = enum.auto()
    SINGULAR = enum.auto()
    SEVERAL_MAXIMA = enum.auto()
    CENSORED = enum.auto()
    NOT_FOUND = enum.auto()
    RESAMPLES_FAILED = enum.auto()
    NO_MODE = enum.auto()
    OUT_OF_RANGE = enum.auto()


REASONS = {
    Trouble.NO_FIT: "the likelihood has no maximum that could be found",
    Trouble.UNDEFINED: "the quantity is undefined at the fitted parameters",
    Trouble.CONSTANT: "the quantity is at the end of its range, or does not change with the estimated parameters",
    Trouble.BOUNDARY: "the maximum is on a boundary of the parameters",
    Trouble.REACHES_BOUNDARY: "the interval reaches a boundary of the parameters",
    Trouble.SINGULAR: "the information matrix is singular",
    Trouble.SEVERAL_MAXIMA: "the likelihood has several maxima",
    Trouble.CENSORED: "the data are censored, and r* has no exact form for them",
    Trouble.NOT_FOUND: "the likelihood is too irregular to follow to the end of the interval",
    Trouble.RESAMPLES_FAILED: "most of the resamples have no estimate",
    Trouble.NO_MODE: "the posterior has no mode inside the range of the parameters",
    Trouble.OUT_OF_RANGE: "the approximation breaks down, as it does when the posterior is very skew",
}


class Rows(NamedTuple):
    """Estimates and intervals. The complements are those of a probability, and mean nothing for other quantities."""

    estimate: np.ndarray
    se: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    complement: np.ndarray
    complement_lower: np.ndarray
    complement_upper: np.ndarray
    used: np.ndarray  # the method's place in METHODS
    trouble: np.ndarray
    details: Mapping[str, Any]

    @property
    def failed(self) -> np.ndarray:
        return self.trouble != Trouble.NONE


def normal_scores(options: Options) -> tuple[float | None, float | None]:
    """The standard normal quantiles of the two limits."""
    lower, upper = (tail and statistics.NormalDist().inv_cdf(tail) for tail in options.tails)
    return lower, upper


def from_link(
    link: Link, method: str, point: np.ndarray, se: np.ndarray, ends: Any, trouble: Any, **details: Any
) -> Rows:
    """Rows from a point and two ends on the link scale, and `se` on the natural one. An end of None is open."""
    lower, upper = (np.full_like(point, side * np.inf) if end is None else end for side, end in zip((-1, 1), ends))
    trouble = np.where((trouble == Trouble.NONE) & np.isnan(point), Trouble.UNDEFINED, trouble)
    trouble = np.where((trouble == Trouble.NONE) & (np.isnan(lower) | np.isnan(upper)), Trouble.NOT_FOUND, trouble)
    columns = (link.undo(point), se, link.undo(lower), link.undo(upper), *map(link.undo, (-point, -upper, -lower)))
    kept = [np.where(trouble == Trouble.NONE, column, np.nan) for column in columns]
    return Rows._make([*kept, np.full(point.shape, METHODS.index(method), np.int8), trouble.astype(np.int8), details])


def moments_of(link: Link, linked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean (on the link scale) and standard deviation of each row of draws, leaving out NaN."""
    count = np.maximum((~np.isnan(linked)).sum(-1), 2)
    # A probability near 1 is averaged as its complement.
    side = np.where((linked > 0).sum(-1) > count / 2, -1.0, 1.0) if link is Link.PROBABILITY else np.ones(len(linked))
    values = link.undo(side[:, None] * linked)
    mean = np.nansum(values, -1) / count
    with np.errstate(invalid="ignore", over="ignore"):
        sd = np.sqrt(np.nansum((values - mean[:, None]) ** 2, -1) / (count - 1))
    return side * link.of(mean), np.where(np.isinf(mean), np.inf, sd)


def percentiles_of(ordered: np.ndarray, options: Options) -> list[np.ndarray | None]:
    """The limits that cut off the tails of each row of sorted draws. NaN, which sorts last, is left out."""
    last, rows = np.maximum((~np.isnan(ordered)).sum(-1) - 1, 0), np.arange(len(ordered))

    def at(tail: float) -> np.ndarray:
        below, share = np.divmod(np.clip(tail * (last + 2) - 1, 0, last), 1)
        low, high = ordered[rows, below.astype(int)], ordered[rows, np.minimum(below.astype(int) + 1, last)]
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(low) | (share == 0), low, low + share * (high - low))

    return [None if tail is None else at(tail) for tail in options.tails]
