"""Quick checks of a fit, for every report: does each family fit, and does the answer lie far beyond the data?

They need one small compiled program and no resampling.
"""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions import expectation
from jss.distributions.base import Distribution
from jss.distributions.combinators import Truncated
from jss.distributions.domains import Location, NonNegative
from jss.model.observations import Observations, limits_of
from jss.model.sample import Sample
from jss.model.structure import Structure
from jss.quantities import Between, Conditional, Custom, KOutOfN, MeanRemaining, Quantity, as_quantity
from jss.quantities.k_out_of_n import KthStrongest
from jss.selection.goodness import is_coarsely_rounded
from jss.selection.residuals import ANDERSON, log_tails, points_of, statistics_of, unpadded_residuals

if TYPE_CHECKING:
    from jss.analysis.fit import Fit

# Upper 1% points of the Anderson-Darling statistic, rounded up: with nothing estimated, with the position estimated,
# and with position and spread estimated. They differ little between families.
_NOTHING_FITTED, _POSITION_FITTED, _BOTH_FITTED = 3.9, 2.0, 1.1
# A point is far beyond the data if its tail probability is this many times smaller than that of the furthest value.
_FAR = 10.0
_SCORES = tuple(np.sinh(np.linspace(-3.6, 3.6, 145)) * 2)
_GOLDEN = (math.sqrt(5) - 1) / 2


class Meeting(NamedTuple):
    """Where one variable most likely falls below another, with the log of each one's tail there."""

    x: Any
    log_weight: Any  # roughly the log probability of that event
    log_low_tail: Any
    log_high_tail: Any


def fit_warnings(fit: "Fit", quantity: Any = None) -> tuple[str, ...]:
    """Warnings that a family fits poorly, or that the quantity rests on a tail far beyond the data."""
    fit._require_single("fit_warnings")
    fitted, quantity = fit._fitted, as_quantity(quantity)
    quantity.check_roles(fitted.structure.roles)
    points = {role: points_of(sample) for role, sample in fitted.data.items()}
    reach = {role: _reach(values)[None] for role, values in fit.data.items()}
    tails, reach_tails, meetings = fitted.run(_survey, (quantity,), fitted.maximum.stored, points, reach)
    warnings = [text for role in fit.data for text in _poor_fit(fitted.structure, role, fitted.data[role], tails[role])]
    log_reach = {role: (log_p[0, 0], log_q[0, 1]) for role, (log_p, log_q) in reach_tails.items()}
    ends = {role: reach[role][0] for role in reach}
    warnings += _extrapolation(
        quantity, {pair: Meeting(*(x[0] for x in m)) for pair, m in meetings.items()}, ends, log_reach
    )
    if isinstance(quantity, MeanRemaining) and "strength" in ends and log_reach["strength"][1] > math.log(0.5):
        warnings.append(
            f"The answer rests on extrapolation: most of the fitted strength lies above {ends['strength'][1]:.4g}, "
            "where the data end. Its mean depends on the family's tail."
        )
    return tuple(warnings)


def _reach(values: Observations) -> np.ndarray:
    """The least value that a unit is known not to exceed, and the greatest that one is known to reach."""
    lower, upper = limits_of(values)
    return np.array([upper.min(), lower.max()])


def _survey(
    structure: Structure, quantity: Quantity, stored: Array, points: Mapping[str, Array], reach: Mapping[str, Array]
) -> tuple[Any, Any, dict[tuple[str, str], Meeting]]:
    plain = structure.bind(stored)
    acting = {role: _as_it_acts(quantity, role, distribution) for role, distribution in plain.items()}
    pairs = [] if isinstance(quantity, Custom) else [("strength", "stress")]
    pairs += [("upper", "strength")] * isinstance(quantity, Between)
    scores = [jnp.asarray(log) for log in expectation.log_tails(_SCORES)]
    meetings = {}
    for pair in pairs:
        x = jnp.concatenate([acting[role].rough_quantiles(*scores) for role in pair])
        tails = {role: (acting[role].logcdf(x), acting[role].logsf(x)) for role in pair}
        own = {
            role: tails[role] if acting[role] is plain[role] else (plain[role].logcdf(x), plain[role].logsf(x))
            for role in pair
        }
        for low, high in (pair, pair[::-1]):
            weight = tails[low][0] + tails[high][1]
            peak = jnp.argmax(jnp.where(jnp.isnan(weight), -jnp.inf, weight))
            meetings[low, high] = Meeting(x[peak], weight[peak], own[low][0][peak], own[high][1][peak])
    return log_tails(structure, stored, points), log_tails(structure, stored, reach), meetings


def _as_it_acts(quantity: Quantity, role: str, distribution: Distribution) -> Distribution:
    """A role's distribution once the quantity's threshold or system is applied."""
    if isinstance(quantity, Conditional) and (threshold := quantity.thresholds().get(role)) is not None:
        return Truncated(distribution, threshold)
    if isinstance(quantity, KOutOfN) and role == "strength":
        return KthStrongest.tree_unflatten((quantity.arguments["k"], quantity.arguments["n"]), (distribution, None))
    return distribution


def _extrapolation(
    quantity: Quantity,
    meetings: Mapping[tuple[str, str], Meeting],
    ends: Mapping[str, np.ndarray],
    log_reach: Mapping[str, tuple[float, float]],
) -> Iterator[str]:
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
    if low in ends and meeting.log_low_tail < log_reach[low][0] - math.log(_FAR):
        beyond.append(f"the smallest {low} seen is {ends[low][0]:.4g}")
    if high in ends and meeting.log_high_tail < log_reach[high][1] - math.log(_FAR):
        beyond.append(f"the largest {high} seen is {ends[high][1]:.4g}")
    if beyond:
        yield (
            f"The answer rests on extrapolation: {low} would most likely fall below {high} near {meeting.x:.4g}, but "
            f"{' and '.join(beyond)}. The interval assumes that the family holds that far out; compare other families."
        )


def _threshold(structure: Structure, role: str) -> float:
    """The statistic's 1% point or more. A shared parameter adapts only partly to one sample, so it does not count."""
    own = [slot for slot in structure.slots if slot.roles == (role,)]
    if len(own) > 1:
        return _POSITION_FITTED if any(isinstance(slot.domain, NonNegative) for slot in own) else _BOTH_FITTED
    positive = structure.families[role].support[0] > -math.inf
    positions = ("meanlog", "rate", "scale") if positive else ()
    moves = any(isinstance(slot.domain, Location) or slot.parameter in positions for slot in own)
    return _POSITION_FITTED if moves else _NOTHING_FITTED


def _poor_fit(structure: Structure, role: str, sample: Sample, tails: tuple[np.ndarray, np.ndarray]) -> Iterator[str]:
    residuals = unpadded_residuals(sample, tails)
    log_p, log_q, exact = residuals
    if exact is not None:
        if sample.limits is None:
            log_p = np.stack([log_p, np.where(exact, log_p, 0.0)], 1)
            log_q = np.stack([log_q, np.where(exact, log_q, -np.inf)], 1)
        # Spreading the censored values evenly over their limits leaves less scatter than complete data would have.
        order = np.lexsort((log_p[0, 1], log_p[0, 0], exact[0]))
        shares = (0.5 + _GOLDEN * np.argsort(order)) % 1
        residuals = residuals._replace(log_p=log_p, log_q=log_q).filled(shares)
    statistic, threshold = statistics_of(residuals)[ANDERSON][0], _threshold(structure, role)
    if statistic > threshold:
        ties = " Many values are tied: if they were rounded, give them as intervals." * is_coarsely_rounded(sample)
        yield (
            f"{structure.families[role].spec} fits {role} poorly: the Anderson-Darling statistic is {statistic:.3g}, "
            f"and a good fit stays below {threshold:g}. Look at a probability plot, and compare other families.{ties}"
        )
