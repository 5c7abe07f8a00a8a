"""From users' observations to the padded samples that compiled code works on, and back."""

import numpy as np

from jss.distributions.base import Distribution
from jss.model.observations import Censored, Observations, limits_of, refuse_first
from jss.model.sample import Sample


def check_support(role: str, family: Distribution, observations: Observations) -> None:
    """Refuse observations that the family gives no probability."""
    (lower, upper), (low, high) = limits_of(observations), family.support
    below = (upper < low) | ((upper == low) & ~((lower == upper) & family.includes_low_end))
    span = f"{'[' if family.includes_low_end else '('}{low:g}, {high:g})"
    problem = (
        f"is outside the support of {family.spec}, which is {span}. Correct the value, give it as censored if it is a "
        "detection limit, or choose a family that allows it, such as normal."
    )
    refuse_first(below, role, lambda at: f"{upper[at]:g} {problem}")
    refuse_first(lower >= high, role, lambda at: f"{lower[at]:g} {problem}")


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
