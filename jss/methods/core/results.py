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
    NO_DIRECTIONS = enum.auto()
    NOT_FOUND = enum.auto()
    RESAMPLES_FAILED = enum.auto()
    NO_MODE = enum.auto()
    OUT_OF_RANGE = enum.auto()
    NOT_A_NUMBER = enum.auto()
    NO_OPTIMUM = enum.auto()
    CERTAIN_BY_THRESHOLD = enum.auto()


REASONS = {
    Trouble.NO_FIT: "the likelihood has no maximum that could be found",
    Trouble.NO_OPTIMUM: "its objective has no optimum that could be found",
    Trouble.UNDEFINED: "the quantity is undefined at the fitted parameters",
    Trouble.CONSTANT: "the quantity is at the end of its range, or does not change with the estimated parameters",
    Trouble.BOUNDARY: "the maximum is on a boundary of the parameters",
    Trouble.REACHES_BOUNDARY: "the interval reaches a boundary of the parameters",
    Trouble.SINGULAR: "the information matrix is singular",
    Trouble.SEVERAL_MAXIMA: "the likelihood has several maxima",
    Trouble.NOT_FOUND: "the likelihood is too irregular to follow to the end of the interval",
    Trouble.RESAMPLES_FAILED: "most of the resamples have no estimate",
    Trouble.NO_MODE: "the posterior has no mode inside the range of the parameters",
    Trouble.OUT_OF_RANGE: "the approximation breaks down, as it does when the posterior is very skew",
    Trouble.NOT_A_NUMBER: "its function returned NaN, or a lower limit above the upper",
    Trouble.CERTAIN_BY_THRESHOLD: "the estimated threshold makes the answer certain, and only a profile can doubt it",
}


class Rows(NamedTuple):
    """Estimates and intervals. The complements are those of a probability, and mean nothing for other quantities."""

    estimate: Any
    se: Any
    lower: Any
    upper: Any
    complement: Any
    complement_lower: Any
    complement_upper: Any
    used: Any  # which method gave the result, as an index into the method's `gives`
    trouble: Any
    details: Mapping[str, Any]

    @property
    def failed(self) -> Any:
        return self.trouble != Trouble.NONE

    @property
    def has_limits(self) -> np.ndarray:
        return ~np.isnan(self.lower)

    def failing(self, which: Any, trouble: Any) -> "Rows":
        """The same, with no result in some rows."""
        xp = library_of(self, which)
        numbers = (xp.where(which, np.nan, column) for column in self[:7])
        return Rows._make([*numbers, self.used, xp.where(which, trouble, self.trouble).astype(np.int8), self.details])


def note_for(which: Any, text: str) -> Iterator[str]:
    """`text` if it applies to any row, with how many if there are several."""
    if np.any(which):
        count = np.size(which)
        yield text[0].upper() + text[1:] if count == 1 else f"In {np.sum(which)} of {count} data sets {text}"


def normal_scores(options: Options) -> tuple[float | None, float | None]:
    """The standard normal quantiles of the two limits."""
    lower, upper = (tail and statistics.NormalDist().inv_cdf(tail) for tail in options.tails)
    return lower, upper


def from_link(link: Link, point: Any, se: Any, ends: Any, trouble: Any, **details: Any) -> Rows:
    """Rows from a point and two ends on the link scale, and `se` on the natural one. An end of None is open."""
    xp = library_of(point, ends)
    lower, upper = (xp.full_like(point, side * np.inf) if end is None else end for side, end in zip((-1, 1), ends))
    trouble = xp.where((trouble == Trouble.NONE) & xp.isnan(point), Trouble.UNDEFINED, trouble)
    trouble = xp.where((trouble == Trouble.NONE) & (xp.isnan(lower) | xp.isnan(upper)), Trouble.NOT_FOUND, trouble)
    columns = (link.undo(point), se, link.undo(lower), link.undo(upper), *map(link.undo, (-point, -upper, -lower)))
    rows = Rows._make([*columns, xp.zeros(point.shape, np.int8), trouble, details])
    return rows.failing(rows.failed, trouble)


def from_values(name: str, returned: Any) -> Rows:
    """In a kernel, the result of a user's function: an estimate, or `(estimate, lower, upper)`."""
    parts = list(returned) if isinstance(returned, tuple | list) or np.shape(returned) == (3,) else [returned]
    if len(parts) not in (1, 3) or any(part is None or np.shape(part) for part in parts):
        raise InputError(f"The function of {name} must return one number, or three: (estimate, lower, upper).")
    point, lower, upper = (jnp.asarray(part, float) for part in [*parts, np.nan, np.nan][:3])
    columns = (point, jnp.asarray(np.nan), lower, upper, 1 - point, 1 - upper, 1 - lower)
    broken = jnp.isnan(point) | (~(lower <= upper) if len(parts) == 3 else False)
    return Rows._make([*columns, np.int8(0), np.int8(Trouble.NONE), {}]).failing(broken, Trouble.NOT_A_NUMBER)
