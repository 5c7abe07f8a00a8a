"""Estimates that assume no family."""

from typing import Any

import numpy as np

from jss.analysis.estimate import Estimate, estimate_from
from jss.engine.batching import chunk_size, map_rows, roomy_width, tight_width
from jss.errors import InputError
from jss.inference.empirical import share_in_order
from jss.methods.core.options import Options
from jss.methods.core.results import Rows, Trouble, from_link, normal_scores
from jss.model.observations import is_single, limits_of, observed
from jss.model.padding import padded
from jss.model.sample import Data, is_censored
from jss.quantities import Between, Quantity, Reliability, as_quantity
from jss.quantities.links import Link

# How many overlapping observations it takes for DeLong's variance to count as much as the worst-case one.
_PRIOR_OVERLAP = 2.0


def check_empirical(quantity: Quantity, counts: dict[str, int], censored: bool) -> None:
    """Refuse what the empirical method cannot do."""
    if not isinstance(quantity, Reliability | Between):
        raise InputError(f"The empirical method covers reliability and between. For {quantity.name}, fit a family.")
    if censored:
        raise InputError("The empirical method has no valid form for censored data. Fit a family and use auto.")
    for role in quantity.needed_roles:
        if counts.get(role, 0) < 2:
            raise InputError(f"The empirical method needs at least 2 values of {role}, and has {counts.get(role, 0)}.")


def empirical_rows(data: Data, quantity: Quantity, options: Options, single: bool) -> Rows:
    """The estimate with DeLong's standard error, and a score interval.

    The interval is Wilson's, for an effective sample size. With much overlap that size is the one DeLong's variance
    implies. As the overlap vanishes, so does that variance, and the size falls to the smallest sample's, for which the
    variance is the largest that any distributions could give.
    """
    data = {role: data[role] for role in quantity.needed_roles if role in data}
    check_empirical(quantity, {role: int(sample.count[0]) for role, sample in data.items()}, is_censored(data))
    chunk = 1 if single else chunk_size(sum(sample.x.shape[1] for sample in data.values()))
    estimate, variance = map_rows(share_in_order, (), (data,), chunk)
    estimate, smallest = np.clip(estimate, 0, 1), min(sample.count[0] for sample in data.values())
    overlap = 2 * smallest * np.minimum(estimate, 1 - estimate)
    observed_ratio = variance / np.maximum(estimate * (1 - estimate), 1e-300)
    ratio = (overlap * observed_ratio + _PRIOR_OVERLAP / smallest) / (overlap + _PRIOR_OVERLAP)

    def wilson(score: float) -> np.ndarray:
        centre = estimate + score**2 * ratio / 2
        end = centre + score * np.sqrt(ratio * estimate * (1 - estimate) + (score * ratio / 2) ** 2)
        beyond = (estimate == 1) & (score > 0) | (estimate == 0) & (score < 0)
        return Link.PROBABILITY.of(np.where(beyond, estimate, end / (1 + score**2 * ratio)))

    ends = [None if score is None else wilson(score) for score in normal_scores(options)]
    point = Link.PROBABILITY.of(estimate)
    return from_link(
        Link.PROBABILITY, "empirical", point, np.sqrt(variance), ends, Trouble.NONE, no_overlap=overlap == 0
    )


def empirical(
    *,
    strength: Any,
    stress: Any,
    upper: Any = None,
    quantity: Any = None,
    level: float = 0.95,
    bound: str = "two-sided",
) -> Estimate:
    """The Mann-Whitney estimate of P(strength > stress), with no family assumed. Ties count half.

    With `upper` and `quantity=jss.Between()` it estimates P(stress < strength < upper). Data may be batches.
    """
    quantity, options = as_quantity(quantity), Options(level=level, bound=bound)
    given = {"strength": strength, "stress": stress} | ({} if upper is None else {"upper": upper})
    quantity.check_roles(given)
    data = observed(given)
    single = is_single(data)
    width = roomy_width if single else tight_width
    samples = {role: padded(values, width(limits_of(values)[0].shape[-1])) for role, values in data.items()}
    return estimate_from(empirical_rows(samples, quantity, options, single), quantity, "empirical", options, single)
