"""Users' observations: censored data, the checks on every value, and padding for the compiled code."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from jss.distributions.base import Distribution
from jss.errors import DataError, InputError
from jss.model.sample import Sample

_INFINITE = "the value is infinite. Correct it, or give a unit that never failed as censored at its last known value."


def _refuse_first(bad: np.ndarray, role: str, problem: Callable[[tuple[int, ...]], str]) -> None:
    if bad.any():
        place = tuple(int(i) for i in np.argwhere(bad)[0])
        others = int(bad.sum()) - 1
        more = f" ({others} more like it.)" if others else ""
        raise DataError(role, place[-1], problem(place) + more, place[0] if bad.ndim == 2 else None)


def as_numbers(values: Any, role: str) -> np.ndarray:
    """A read-only float64 copy with one or two axes, or an error that points at what is wrong."""
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {role} differ in length. A batch needs data sets of one size.") from None
    if array.ndim not in (1, 2):
        raise InputError(
            f"{role} must be a list of values, or a batch with one data set in each row, but it has {array.ndim} axes."
        )
    if array.dtype.kind not in "iuf":
        cells = np.asarray(values, object)
        is_number = np.frompyfunc(lambda x: isinstance(x, numbers.Number) and not isinstance(x, bool | complex), 1, 1)
        bad = ~is_number(cells).astype(bool) | (array.dtype.kind in "Mm")
        _refuse_first(bad, role, lambda at: f"{cells[at]!r} is not a number. Correct or remove it.")
    array = np.array(array, np.float64)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False, repr=False)
class Censored:
    """Observations known only to lie between `lower` and `upper`.

    Equal limits are an exact value. `upper = inf` is right-censored (it had not failed by `lower`), `lower = -inf` is
    left-censored, and anything else is an interval. Both arrays may be batches, with one data set in each row.
    """

    lower: np.ndarray
    upper: np.ndarray

    def __post_init__(self) -> None:
        lower, upper = as_numbers(self.lower, "lower"), as_numbers(self.upper, "upper")
        if lower.shape != upper.shape:
            raise InputError(f"lower and upper must have the same shape, not {lower.shape} and {upper.shape}.")
        advice = "Use -inf or inf for a limit that is not known."
        _refuse_first(np.isnan(lower) | np.isnan(upper), "Censored", lambda _: f"a limit is NaN. {advice}")
        _refuse_first(lower > upper, "Censored", lambda at: f"lower ({lower[at]:g}) is above upper ({upper[at]:g}).")
        _refuse_first(
            np.isinf(lower) & np.isinf(upper), "Censored", lambda _: "neither limit is finite. Remove the row."
        )
        self.__dict__.update(lower=lower, upper=upper)

    @classmethod
    def from_events(cls, values: Any, events: Any) -> Self:
        """Right-censored data, from values and their events: 1 for a failure, 0 for a unit that survived that long."""
        values = as_numbers(values, "values")
        events = as_numbers(np.asarray(events, int) if np.asarray(events).dtype == bool else events, "events")
        if values.shape != events.shape:
            raise InputError(f"values and events must have the same shape, not {values.shape} and {events.shape}.")
        _refuse_first((events != 0) & (events != 1), "events", lambda at: f"{events[at]:g} is neither 1 nor 0.")
        return cls(values, np.where(events == 1, values, np.inf))

    @property
    def counts(self) -> dict[str, int]:
        """How many observations are exact, and right-, left- and interval-censored."""
        kinds = {"exact": self.lower == self.upper, "right": np.isinf(self.upper), "left": np.isinf(self.lower)}
        counts = {kind: int(which.sum()) for kind, which in kinds.items()}
        return counts | {"interval": self.lower.size - sum(counts.values())}

    def __len__(self) -> int:
        return len(self.lower)

    def __repr__(self) -> str:
        return f"Censored({', '.join(f'{count} {kind}' for kind, count in self.counts.items() if count)})"


Observations = np.ndarray | Censored


def limits_of(observations: Observations) -> tuple[np.ndarray, np.ndarray]:
    return (
        (observations.lower, observations.upper) if isinstance(observations, Censored) else (observations, observations)
    )


def observed(given: Mapping[str, Any]) -> dict[str, Observations]:
    """Each role's data as finite numbers or `Censored`, all of them single samples or all batches of one length."""
    data: dict[str, Observations] = {}
    for role, values in given.items():
        if isinstance(values, Censored):
            data[role] = values if (values.lower != values.upper).any() else values.lower
        else:
            data[role] = x = as_numbers(values, role)
            _refuse_first(np.isnan(x), role, lambda _: "the value is missing (NaN). Correct or remove it.")
            _refuse_first(np.isinf(x), role, lambda _: _INFINITE)
        if not limits_of(data[role])[0].size:
            raise InputError(f"{role} has no values. Give it some data.")
    shapes = {role: limits_of(values)[0].shape for role, values in data.items()}
    if len({shape[:-1] for shape in shapes.values()}) > 1:
        listing = ", ".join(f"{role} is {shape}" for role, shape in shapes.items())
        raise InputError(f"The roles must all be single samples, or batches with equally many rows, but {listing}.")
    return data


def is_single(data: Mapping[str, Observations]) -> bool:
    return limits_of(next(iter(data.values())))[0].ndim == 1


def check_support(role: str, family: Distribution, observations: Observations) -> None:
    """Refuse observations that the family gives no probability."""
    (lower, upper), (low, high) = limits_of(observations), family.support
    below = (upper < low) | ((upper == low) & ~((lower == upper) & family._includes_low))
    span = f"{'[' if family._includes_low else '('}{low:g}, {high:g})"
    problem = (
        f"is outside the support of {family.spec}, which is {span}. Correct the value, give it as censored if it is a "
        "detection limit, or choose a family that allows it, such as normal."
    )
    _refuse_first(below, role, lambda at: f"{upper[at]:g} {problem}")
    _refuse_first(lower >= high, role, lambda at: f"{lower[at]:g} {problem}")


def padded(observations: Observations, width: int, support: tuple[float, float] = (-np.inf, np.inf)) -> Sample:
    """The observations as rows of a `Sample`, padded with copies of the first."""
    lower, upper = (np.atleast_2d(limit) for limit in limits_of(observations))
    count = np.full(len(lower), lower.shape[1])
    lower, upper = (np.concatenate([x, np.repeat(x[:, :1], width - x.shape[1], 1)], 1) for x in (lower, upper))
    if not isinstance(observations, Censored):
        return Sample(lower, count)
    exact, (low, high) = lower == upper, support
    if (exact | ((upper == np.inf) & (lower > low))).all():
        return Sample(lower, count, exact)

    # Stand-in points for the starting values: the middle of each interval, on the log scale if the family is positive.
    bottom, top = np.maximum(lower, low), np.minimum(upper, high)
    with np.errstate(invalid="ignore"):
        geometric = low + np.sqrt(bottom - low) * np.sqrt(top - low)
        x = np.where(np.isfinite(geometric) & (geometric > low), geometric, bottom / 2 + top / 2)
    x = np.where(np.isinf(top), bottom, np.where(np.isinf(bottom), top, x))
    x = np.where(exact, lower, np.where(x > low, x, x.max(1, keepdims=True)))
    return Sample(x, count, exact, np.stack([lower, upper], 1))


def unpadded(sample: Sample, row: int = 0) -> Observations:
    """One simulated data set, as a user would give it."""
    x = np.array(sample.x[row, : sample.count[row]])
    return x if sample.exact is None else Censored.from_events(x, sample.exact[row, : sample.count[row]])
