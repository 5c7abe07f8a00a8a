"""The results of one method on many data sets, as arrays."""

import enum
import statistics
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jss.errors import InputError
from jss.methods.core.options import Options
from jss.numerics.precision import library_of
from jss.quantities.links import Link


class FailureCode(enum.IntEnum):
    """Why a row has no result from a method, or why `auto` passed over r* for it."""

    NONE = 0
    NO_FIT = enum.auto()
    UNDEFINED = enum.auto()
    CONSTANT = enum.auto()
    BOUNDARY = enum.auto()
    REACHES_BOUNDARY = enum.auto()
    SINGULAR = enum.auto()
    SEVERAL_MAXIMA = enum.auto()
    NO_DIRECTIONS = enum.auto()
    NOT_FOUND = enum.auto()
    RESAMPLES_FAILED = enum.auto()
    NO_MODE = enum.auto()
    OUT_OF_RANGE = enum.auto()
    NOT_A_NUMBER = enum.auto()
    NO_OPTIMUM = enum.auto()
    CERTAIN_BY_THRESHOLD = enum.auto()
    TIMED_TEST = enum.auto()
    NO_POWER = enum.auto()
    NOT_MONOTONE = enum.auto()
    OBJECTIVE_NAN = enum.auto()
    OBJECTIVE_RISES = enum.auto()
    OBJECTIVE_FLAT = enum.auto()
    IMPROPER = enum.auto()
    NO_LEAST_LOSS = enum.auto()


REASONS = {
    FailureCode.IMPROPER: (
        "the posterior is improper: its total is not finite, since these data do not tame the prior's tails. Use a "
        "proper prior, or more data"
    ),
    FailureCode.NO_LEAST_LOSS: "the mean loss has no minimum near the posterior draws",
    FailureCode.NO_FIT: "the likelihood has no maximum that could be found",
    FailureCode.NO_OPTIMUM: "its objective has no optimum that could be found",
    FailureCode.UNDEFINED: "the quantity is undefined at the fitted parameters",
    FailureCode.CONSTANT: "the quantity is at the end of its range, or does not change with the estimated parameters",
    FailureCode.BOUNDARY: "the maximum is on a boundary of the parameters",
    FailureCode.REACHES_BOUNDARY: "the interval reaches a boundary of the parameters",
    FailureCode.SINGULAR: "the information matrix is singular",
    FailureCode.SEVERAL_MAXIMA: "the likelihood has several maxima",
    FailureCode.NOT_FOUND: "the likelihood is too irregular to follow to the end of the interval",
    FailureCode.RESAMPLES_FAILED: "most of the resamples have no estimate",
    FailureCode.NO_MODE: "the posterior has no mode inside the range of the parameters",
    FailureCode.OUT_OF_RANGE: "the approximation breaks down, as it does when the posterior is very skew",
    FailureCode.NOT_A_NUMBER: "its function returned NaN, or a lower limit above the upper",
    FailureCode.CERTAIN_BY_THRESHOLD: (
        "an estimated threshold or end makes the answer certain, and only a profile can doubt it"
    ),
    FailureCode.TIMED_TEST: "some units were censored where none failed, so the number of failures was not fixed",
    FailureCode.NO_POWER: "at the fitted parameters the family is no power of one curve, or its formula loses digits",
    FailureCode.NOT_MONOTONE: "the pivot for the shape does not steadily rise or fall with it",
    FailureCode.OBJECTIVE_NAN: (
        "its function or a derivative of that is NaN or infinite at every start. Look for a log or a root of zero or "
        "less, as the spacing of tied values gives"
    ),
    FailureCode.OBJECTIVE_RISES: (
        "its function keeps rising, or levels off, with no peak. It is maximised, so if it is a distance or a loss, "
        "return its negative"
    ),
    FailureCode.OBJECTIVE_FLAT: (
        "its function does not depend on every estimated parameter, or not separately. Use more of the distribution in "
        "it, or give a parameter a value"
    ),
}


class IntervalResult(NamedTuple):
    """Estimates and intervals. The complements are those of a probability, and mean nothing for other quantities."""

    estimate: Any
    se: Any
    lower: Any
    upper: Any
    complement: Any
    complement_lower: Any
    complement_upper: Any
    used: Any  # which method gave the result, as an index into the method's `gives`
    failure_code: Any
    details: Mapping[str, Any]

    @property
    def failed(self) -> Any:
        return self.failure_code != FailureCode.NONE

    @property
    def has_limits(self) -> np.ndarray:
        return ~np.isnan(self.lower)

    def failing(self, which: Any, failure_code: Any) -> "IntervalResult":
        """The same, with no result in some rows."""
        xp = library_of(self, which)
        numbers = (xp.where(which, np.nan, column) for column in self[:7])
        return IntervalResult._make(
            [*numbers, self.used, xp.where(which, failure_code, self.failure_code).astype(np.int8), self.details]
        )


def note_for(which: Any, text: str) -> Iterator[str]:
    """`text` if it applies to any row, with how many if there are several."""
    if np.any(which):
        count = np.size(which)
        yield text[0].upper() + text[1:] if count == 1 else f"In {np.sum(which)} of {count} data sets {text}"


def normal_scores(options: Options) -> tuple[float | None, float | None]:
    """The standard normal quantiles of the two limits."""
    lower, upper = (tail and statistics.NormalDist().inv_cdf(tail) for tail in options.tails)
    return lower, upper


def from_link(link: Link, point: Any, se: Any, ends: Any, failure_code: Any, **details: Any) -> IntervalResult:
    """Rows from a point and two ends on the link scale, and `se` on the natural one. An end of None is open."""
    xp = library_of(point, ends)
    lower, upper = (xp.full_like(point, side * np.inf) if end is None else end for side, end in zip((-1, 1), ends))
    failure_code = xp.where((failure_code == FailureCode.NONE) & xp.isnan(point), FailureCode.UNDEFINED, failure_code)
    failure_code = xp.where(
        (failure_code == FailureCode.NONE) & (xp.isnan(lower) | xp.isnan(upper)), FailureCode.NOT_FOUND, failure_code
    )
    columns = (link.undo(point), se, link.undo(lower), link.undo(upper), *map(link.undo, (-point, -upper, -lower)))
    rows = IntervalResult._make([*columns, xp.zeros(point.shape, np.int8), failure_code, details])
    return rows.failing(rows.failed, failure_code)


def from_values(name: str, returned: Any) -> IntervalResult:
    """In a kernel, the result of a user's function: an estimate, or `(estimate, lower, upper)`."""
    parts = list(returned) if isinstance(returned, tuple | list) or np.shape(returned) == (3,) else [returned]
    if len(parts) not in (1, 3) or any(part is None or np.shape(part) for part in parts):
        raise InputError(f"The function of {name} must return one number, or three: (estimate, lower, upper).")
    point, lower, upper = (jnp.asarray(part, float) for part in [*parts, np.nan, np.nan][:3])
    columns = (point, jnp.asarray(np.nan), lower, upper, 1 - point, 1 - upper, 1 - lower)
    broken = jnp.isnan(point) | (~(lower <= upper) if len(parts) == 3 else False)
    return IntervalResult._make([*columns, np.int8(0), np.int8(FailureCode.NONE), {}]).failing(
        broken, FailureCode.NOT_A_NUMBER
    )
