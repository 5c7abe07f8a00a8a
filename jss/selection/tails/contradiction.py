"""A nonparametric check of a bound, from the number of observations in the tails that cause failure.

For independent variables and any x, the failure probability is at least P(low ≤ x)·P(high ≥ x), where `low` is usually
strength and `high` stress. The count of units beyond x gives a binomial lower limit for either factor. So counts can
refute a bound even if the samples do not overlap, as when a few large loads were seen and a part must bear a thousand.
They can also show that the fitted tail is too light between the bulk of the data and where failures occur.

The warning is shown if the counts put the failure probability above the bound with 95% confidence. It withholds if they
put it above the requirement with 95%, above the bound with 99%, or above the estimate with 99.9%. It is also shown if
the counts are 1.5 times the fitted tail with 99.99% confidence, and then withholds if those values lie at least halfway
from their median to where failures happen.

The counts err low. A censored unit counts only where it is certain to lie, and a batch counts once. Summaries, records,
ranked sets and first failures of groups are not counted. A sample can contradict only a tail that it has reached.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jss.errors import JssWarning
from jss.model.sample import Data
from jss.model.schemes.base import has_plain_units
from jss.quantities import Quantile, Quantity, RequiredFactor
from jss.selection.tails.counts import Counts, counts_in_tail, half_step, least_share, rows_of
from jss.selection.tails.events import FAILURES, Event, Part, events_of, likeliest_point
from jss.selection.tails.marginals import HIGH, LOW, Fixed, Marginal

if TYPE_CHECKING:
    from jss.analysis.estimate import Estimate

# One-sided critical values for counts that contradict: the bound (5%), the bound firmly (1%), the estimate (0.1%), and
# the fitted tail (0.01%). The last is tested at many ranks, so it is the strictest.
_AT_BOUND, _FIRMLY, _AT_ESTIMATE, _IN_TAIL = (-NormalDist().inv_cdf(level) for level in (0.05, 0.01, 1e-3, 1e-4))
_EXCESS = 1.5  # a tail less than this many times the fitted one is ignored, however significant
_TAIL_SHARE = 0.05
_LIMIT = "limit"
_CLAIMED = {"quantile": "the share beyond the bound", "required_factor": "the failure probability at that factor"}


class _Claim(NamedTuple):
    """That the events, between these marginals, have at most this probability."""

    events: list[Event]
    marginals: Mapping[str, Marginal]
    allowed: float


class _Evidence(NamedTuple):
    """A lower limit for the probability of failure, and the count behind it in words."""

    least: float
    seen: str = ""


def contradictions(
    quantity: Quantity,
    data: Data,
    marginals: Mapping[str, Marginal],
    bounded: Callable[[str], "Estimate | None"],
    require: float | None,
) -> Iterator[JssWarning]:
    """At most one warning. `bounded` gives the estimate with a "lower" or "upper" bound, and is seldom called.

    `marginals` lacks the roles that have no fit. Counts that refute the requirement itself are never tentative.
    """
    events = events_of(quantity, data, marginals)
    data = {role: sample for role, sample in data.items() if has_plain_units(sample.scheme)}
    at_fit, at_bound = _Claim(events, marginals, math.nan), None
    if isinstance(quantity, Quantile | RequiredFactor):
        side = "lower" if isinstance(quantity, Quantile) and quantity.arguments["p"] <= 0.5 else "upper"
        if (found := bounded(side)) is None:
            return
        limit = getattr(found, side)
        point = limit if math.isnan(found.estimate) else found.estimate
        if not math.isfinite(point):
            return
        at_fit = _claim_of(quantity, at_fit, point)
        at_bound = _claim_of(quantity, at_fit, limit) if math.isfinite(limit) else None
    elif isinstance(quantity, FAILURES):
        # The bound exceeds the fitted product of the tails, so it is computed only if the counts exceed that too.
        fitted = [likeliest_point(each, marginals)[1] for each in events if _has_fit(each, marginals)]
        floor = 0.0 if _is_paired(data) else max(fitted, default=0.0)
        if _evidence(at_fit, data, _AT_BOUND).least > floor and (found := bounded("lower")) is not None:
            point = found.complement_upper if math.isnan(found.complement) else found.complement
            at_fit, at_bound = at_fit._replace(allowed=point), at_fit._replace(allowed=found.complement_upper)

    refuted = None
    if at_bound is not None and (evidence := _evidence(at_bound, data, _AT_BOUND)).least > at_bound.allowed:
        what = _CLAIMED.get(quantity.name, "the failure probability")
        text = (
            f"The data contradict the bound: {evidence.seen}. That alone puts {what} above {evidence.least:.2g}, with "
            f"95% confidence, and the bound allows {at_bound.allowed:.2g}. {_advice(events, marginals)}"
        )
        firm = (
            evidence.least > (require or 1.0)
            or _evidence(at_bound, data, _FIRMLY).least > at_bound.allowed
            or _evidence(at_fit, data, _AT_ESTIMATE).least > at_fit.allowed
        )
        refuted = JssWarning(text, "contradicted", tentative=not firm)
    warnings = [each for each in (refuted, *_heavier_tails(at_fit, data)) if each is not None]
    yield from sorted(warnings, key=lambda each: each.tentative)[:1]


def _claim_of(quantity: Quantity, claim: _Claim, value: float) -> _Claim:
    """Restate a value of a quantile or a required factor as a claim about a probability."""
    if isinstance(quantity, RequiredFactor):
        events = [(low._replace(factor=value), high) for low, high in claim.events]
        return _Claim(events, claim.marginals, float(quantity.arguments["failure"]))
    p, role = float(quantity.arguments["p"]), quantity.needed_roles[0]
    low, high = (role, _LIMIT) if p <= 0.5 else (_LIMIT, role)
    return _Claim([(Part(low, LOW), Part(high, HIGH))], {**claim.marginals, _LIMIT: Fixed(value)}, min(p, 1 - p))


def _has_fit(event: Event, marginals: Mapping[str, Marginal]) -> bool:
    return all(part.role in marginals for part in event)


def _is_paired(data: Data) -> bool:
    return any(sample.scheme.is_paired for sample in data.values())


def _evidence(claim: _Claim, data: Data, score: float) -> _Evidence:
    """The greatest lower limit that any count gives."""
    found = [_Evidence(0.0)]
    for event in claim.events:
        if _is_paired(data) and all(part.role in data for part in event):
            found.append(_among_pairs(event, data, score))
        else:
            found += _among_units(event, claim.marginals, data, score)
    return max(found)


def _among_units(event: Event, marginals: Mapping[str, Marginal], data: Data, score: float) -> Iterator[_Evidence]:
    counted: dict[Part, tuple[Counts, np.ndarray]] = {}
    for own, other in (event, event[::-1]):
        marginal, facing = marginals.get(own.role), marginals.get(other.role)
        at = [facing.value * other.factor / own.factor] if isinstance(facing, Fixed) else []
        if own.role in data and (counts := counts_in_tail(data[own.role], own, marginal, at)) is not None:
            kept = 1.0 if marginal is None else max(float(marginal.tail(own.above, HIGH)), 1e-300)
            counted[own] = counts, own.of_draws(least_share(counts.beyond, counts.trials, score) / kept)
    for own, (counts, chances) in counted.items():
        other, x = event[event[0] is own], counts.reach * own.factor
        met = other.chance(marginals[other.role], x) if other.role in marginals else np.zeros(x.size)
        if other in counted:  # its counts may say more than its fit does
            reaches = other.side * (counted[other][0].reach * other.factor - x[:, None]) >= 0
            met = np.maximum(met, (reaches * counted[other][1]).max(1))
        best = int((chances * met).argmax())
        yield _Evidence(float(chances[best] * met[best]), _in_words(counts, best, own, data))


def _among_pairs(event: Event, data: Data, score: float) -> _Evidence:
    """The tails of pairs are not independent, but each row shows whether that part failed."""
    low, high = event
    (least_low, most_low, weight), (least_high, _, _) = (rows_of(data[part.role]) for part in event)
    steps = [half_step(x[np.isfinite(x)], weight[np.isfinite(x)]) for x in (most_low, least_high)]
    failed = (most_low + steps[0]) * low.factor <= least_high - steps[1]
    if not (count := (failed & (least_low >= low.above) & (least_high >= high.above)).sum()):
        return _Evidence(0.0)
    trials = ((most_low >= low.above) & (rows_of(data[high.role])[1] >= high.above)).sum()
    scaled = f" times {low.factor:.4g}" * (low.factor != 1)
    seen = f"in {count:,} of the {trials:,} pairs, {low.role}{scaled} is at most {high.role}"
    return _Evidence(float(least_share(count, trials, score)), seen)


def _heavier_tails(claim: _Claim, data: Data) -> Iterator[JssWarning]:
    """A warning for each role whose counts refute its fitted tail, if the answer rests on a rarer part of that tail.

    It is tentative if failures happen over twice as far from the role's median as those values lie.
    """
    for event in (each for each in claim.events if _has_fit(each, claim.marginals)):
        point, weight = likeliest_point(event, claim.marginals)
        for part, other in (event, event[::-1]):
            marginal = claim.marginals[part.role]
            if part.role not in data or (counts := counts_in_tail(data[part.role], part, marginal)) is None:
                continue
            # Where even the fitted tails underflow, the other role's middle shows how far away it is.
            at = (point if weight else _median(claim.marginals[other.role]) * other.factor) / part.factor
            least, fitted = least_share(counts.beyond, counts.trials, _IN_TAIL), marginal.tail(counts.reach, part.side)
            is_rarer = least_share(counts.beyond, counts.trials, _AT_BOUND) > marginal.tail(at, part.side)
            refuted = (least > _EXCESS * fitted) & is_rarer
            refuted &= counts.beyond <= max(1.0, _TAIL_SHARE * counts.trials)
            if not refuted.any():
                continue
            place, middle = int(refuted.argmax()), _median(marginal)
            text = (
                f"The data contradict the fitted tail that the answer rests on: {_in_words(counts, place, part, data)}"
                f", where the fit expects {counts.trials * fitted[place]:.2g} such values. "
                f"{_advice(claim.events, claim.marginals)}"
            )
            yield JssWarning(text, "contradicted", tentative=abs(at - middle) > 2 * abs(counts.reach[place] - middle))


def _median(marginal: Marginal) -> float:
    return float(marginal.knots[np.abs(marginal.tail(marginal.knots, LOW) - 0.5).argmin()])


def _in_words(counts: Counts, place: int, part: Part, data: Data) -> str:
    sample, count = data[part.role], counts.beyond[place]
    least = "at least " * sample.scheme.has_batches
    return (
        f"{least}{count:,.0f} of the {sample.units[0]:,.0f} values of {part.role} {'is' if count == 1 else 'are'} "
        f"{counts.values[place]:.6g} or {'more' if part.side == HIGH else 'less'}"
    )


def _advice(events: list[Event], marginals: Mapping[str, Marginal]) -> str:
    has_fixed = any(isinstance(marginals.get(part.role), Fixed) and part.role != _LIMIT for e in events for part in e)
    return (
        "Unless those values are errors, the family is wrong where it matters: try one with a heavier tail"
        f"{', or the method empirical, which needs none' * has_fixed}."
    )
