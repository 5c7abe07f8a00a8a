"""Whether an answer rests on a tail that lies far beyond the data.

The warning appears if, at the value where failure is most likely, a role's fitted tail probability is under a tenth of
that at its furthest observation. For the mean remaining strength, it also appears if most of the fitted strength lies
above the data. The same code marks a condition outside those tested, or outside those at which anything failed.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jss.distributions import expectation
from jss.distributions.base import Distribution
from jss.quantities import Between, Custom, LimitState, MeanRemaining, Quantile, Quantity, System
from jss.selection.tails.events import Event, likeliest_point
from jss.selection.tails.marginals import HIGH, Marginal

# A point is far beyond the data if its tail probability is this many times smaller than that of the furthest value.
_FAR = 10.0
_SCORES = tuple(np.sinh(np.linspace(-3.6, 3.6, 145)) * 2)


class Meeting(NamedTuple):
    """The design point: the x that maximises P(low <= x)·P(high >= x), with the log of each variable's tail there."""

    x: Any
    log_weight: Any  # roughly the log probability of that event
    log_low_tail: Any
    log_high_tail: Any


def meetings_of(quantity: Quantity, plain: Mapping[str, Distribution]) -> dict[tuple[str, str], Meeting]:
    """The design point of each pair of roles that the quantity compares, in both orders. Traceable."""
    acting = quantity.acting(plain)
    compares = {"strength", "stress"} <= {*quantity.needed_roles} and not isinstance(
        quantity, Custom | LimitState | System
    )
    pairs = [("strength", "stress")] * compares
    pairs += [("upper", "strength")] * isinstance(quantity, Between)
    scores = [jnp.asarray(log) for log in expectation.log_tails(_SCORES)]
    meetings = {}
    for pair in pairs:
        x = jnp.concatenate([acting[role].approximate_quantiles(*scores) for role in pair])
        tails = {role: (acting[role].logcdf(x), acting[role].logsf(x)) for role in pair}
        for role in pair:  # a constant can meet the other variable only at its own value
            if (value := acting[role].fixed_value) is not None:
                tails[role] = (jnp.where(x == value, 0.0, -jnp.inf),) * 2
        own = {
            role: tails[role] if acting[role] is plain[role] else (plain[role].logcdf(x), plain[role].logsf(x))
            for role in pair
        }
        for low, high in (pair, pair[::-1]):
            weight = tails[low][0] + tails[high][1]
            peak = jnp.argmax(jnp.where(jnp.isnan(weight), -jnp.inf, weight))
            meetings[low, high] = Meeting(x[peak], weight[peak], own[low][0][peak], own[high][1][peak])
    return meetings


def extrapolation(
    quantity: Quantity,
    meetings: Mapping[tuple[str, str], Meeting],
    ends: Mapping[str, np.ndarray],
    log_reach: Mapping[str, tuple[float, float]],
    *,
    unseen: Collection[str] = (),
) -> Iterator[str]:
    """Messages, given where each sampled role's data end and the logs of its two tails there.

    The roles in `unseen` are known by summary statistics or from other conditions, so their `ends` were not observed.
    """
    seen = {role: "would be about" if role in unseen else "seen is" for role in ends}
    if isinstance(quantity, MeanRemaining) and "strength" in ends and log_reach["strength"][1] > math.log(0.5):
        yield (
            f"The answer rests on extrapolation: most of the fitted strength lies above {ends['strength'][1]:.4g}, "
            "where the data end. Its mean depends on the family's tail."
        )
    if isinstance(quantity, Quantile) and (role := quantity.needed_roles[0]) in ends:
        p, side = quantity.arguments["p"], int(quantity.arguments["p"] > 0.5)
        if math.log(min(p, 1 - p)) < log_reach[role][side] - math.log(_FAR):
            yield f"The answer rests on extrapolation: it is far beyond the last {role}, {ends[role][side]:.4g}."
    if not meetings:
        return
    failures = [pair for pair in (("strength", "stress"), ("upper", "strength")) if pair in meetings]
    likeliest = max(failures, key=lambda pair: meetings[pair].log_weight)
    rarest = min((pair[::-1] for pair in failures), key=lambda pair: meetings[pair].log_weight)
    # Whichever of failure and survival is rare rests on the tails. The remaining strength is about survival alone.
    rare_failure = meetings[likeliest].log_weight < meetings[rarest].log_weight
    if rare_failure and quantity.name.startswith(("mean_remaining", "remaining")):
        return
    low, high = likeliest if rare_failure else rarest
    meeting, beyond = meetings[low, high], []
    if meeting.log_weight == -math.inf:
        if low in ends:
            yield f"The answer rests on extrapolation: the fitted {low} has a lower end, above every {high}."
        return
    if low in ends and meeting.log_low_tail < log_reach[low][0] - math.log(_FAR):
        beyond.append(f"the smallest {low} {seen[low]} {ends[low][0]:.4g}")
    if high in ends and meeting.log_high_tail < log_reach[high][1] - math.log(_FAR):
        beyond.append(f"the largest {high} {seen[high]} {ends[high][1]:.4g}")
    if beyond:
        yield (
            f"The answer rests on extrapolation: {low} would most likely fall below {high} near {meeting.x:.4g}, but "
            f"{' and '.join(beyond)}. The interval assumes that the family holds that far out; compare other families."
        )


def beyond_the_data(
    events: list[Event], marginals: Mapping[str, Marginal], ends: Mapping[str, np.ndarray], unseen: Collection[str]
) -> Iterator[str]:
    """The same for the events of a limit state or a system, in one message."""
    beyond = []
    for event in (each for each in events if all(part.role in marginals for part in each)):
        point, (role, side, *_) = (
            likeliest_point(event, marginals)[0],
            next(part for part in event if part.role in ends),
        )
        end = ends[role][int(side == HIGH)]
        if marginals[role].tail(point, side) < marginals[role].tail(end, side) / _FAR:
            seen = f"{'largest' if side == HIGH else 'smallest'} {'would be about' if role in unseen else 'seen is'}"
            beyond.append(f"{role} near {point:.4g}, where the {seen} {end:.4g}")
    if beyond:
        yield (
            f"The answer rests on extrapolation: failure is likeliest with {', and '.join(beyond)}. The interval "
            "assumes that the family holds that far out; compare other families."
        )
