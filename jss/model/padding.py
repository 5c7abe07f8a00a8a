"""From users' observations to the padded samples that compiled code works on, and back."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.edges import with_edges
from jss.errors import InputError
from jss.model.covariates import row_by_row, with_covariates
from jss.model.observations import (
    Censored,
    Observations,
    Observed,
    batches_of,
    counts_of,
    limits_of,
    refuse_first,
    window_of,
)
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme, has_plain_units
from jss.model.schemes.batched import in_batches
from jss.model.schemes.blocks import InBlocks, stacked
from jss.model.schemes.censored import censored_sample
from jss.model.schemes.complete import Complete
from jss.model.schemes.counted import MOST_DRAWN, Counted, CountedDiscrete, unit_by_unit
from jss.model.schemes.summarised import Summarised, check_normal
from jss.model.schemes.truncated import Truncated
from jss.model.whole_values import check_whole


def outside_support(family: Distribution, observations: Observations) -> np.ndarray:
    """The rows that the family gives no probability."""
    return np.logical_or(*_beyond_ends(family, observations))


def beyond_ends(family: Distribution, lower: Any, upper: Any) -> tuple[Any, Any]:
    """Which rows with these limits lie below the support, and which above."""
    low, high = family.support
    if family.is_discrete:  # both ends are values
        return upper < low, (lower > high) | ((lower == high) & (lower < upper))
    return (upper < low) | ((upper == low) & ~((lower == upper) & family.includes_low_end)), lower >= high


def _beyond_ends(family: Distribution, observations: Observations) -> list[np.ndarray]:
    return [rows & (counts_of(observations) > 0) for rows in beyond_ends(with_edges(family), *limits_of(observations))]


def check_support(role: str, family: Distribution, observations: Observations) -> None:
    """Refuse observations that the family gives no probability, or that are too little for its likelihood."""
    check_normal(role, family, observations)
    check_whole(role, family, observations)
    below, above = _beyond_ends(family, observations)
    if not (below.any() or above.any()):
        return
    (lower, upper), (low, high) = limits_of(observations), with_edges(family).support
    present = counts_of(observations) > 0
    span = f"{'[' if family.includes_low_end else '('}{low:g}, {high:g})"
    problem = (
        f"is outside the support of {family.spec}, which is {span}. Correct the value, give it as censored if it is a "
        "detection limit, or choose a family that allows it, such as normal."
    )
    if family.is_discrete:
        problem = f"is not a value of {family.spec}, which runs from {low:g} to {high:g}. Correct it, or the family."
    elif (upper[..., present] < 0).all():
        problem = f"is outside the support of {family.spec}, which is {span}. If the sign means compression, drop it."
    refuse_first(below, role, lambda at: f"{upper[at]:g} {problem}")
    refuse_first(above, role, lambda at: f"{lower[at]:g} {problem}")


def padded(
    observations: Observations,
    width: Callable[[int], int],
    support: tuple[float, float] = (-np.inf, np.inf),
    family: Distribution | None = None,
    role: str = "the sample",
) -> Sample:
    """The observations under their scheme, with a row for each data set. `width` is a function of their number.

    The family says what to make of any covariates and modes.
    """
    if family is not None and family.is_discrete:  # a limit at an end of its support still says something
        support = support[0] - 1, support[1] + 1
    return repadded(_sample_of(observations, support, family, role), width)


def repadded(sample: Sample, width: Callable[[int], int]) -> Sample:
    """A sample on the host at another width, padded with copies of its first row."""
    size = int(sample.size[0])
    rows = np.arange(width(size))
    rows[size:] = 0
    return sample.with_rows(lambda column: column.take(rows, -1), sample.size)


def pattern_for_drawing(sample: Sample, width: Callable[[int], int]) -> Sample:
    """The template for drawing resamples: the sample itself, or one row per unit if its counts are small."""
    if not isinstance(sample.scheme, Counted):
        return sample
    units = unit_by_unit(sample)
    return repadded(sample, lambda size: size) if units is sample else repadded(units, width)


def unpadded(sample: Sample, scheme: Scheme) -> Observations:
    """The first data set that was drawn under a scheme, as a user would give it."""
    one = jax.tree.map(lambda leaf: leaf[0], sample)
    return scheme.observations(one.with_rows(lambda column: np.array(column[..., : one.size]), one.size))


def as_units(observations: Any) -> Any:
    """Convert data under a scheme to plain `Censored` units, including the survivors that a life test's plan implies.

    Returns None if the rows are not draws from the family itself, as records are not.
    """
    if not isinstance(observations, Observed) or observations.scheme is None:
        return observations
    sample = _sample_of(observations, (-np.inf, np.inf))
    if not has_plain_units(sample.scheme):
        return None
    shape = (-1,) if limits_of(observations)[0].ndim == 1 else sample.x.shape
    return Censored(*(limit.reshape(shape) for limit in sample.scheme.limits(sample)))


def _sample_of(
    observations: Observations, support: tuple[float, float], family: Distribution | None = None, role: str = ""
) -> Sample:
    counts = counts_of(observations)
    present = slice(None) if counts.all() else counts > 0
    lower, upper = (np.atleast_2d(limit)[:, present] for limit in limits_of(observations))
    counts, below, above = (np.broadcast_to(x[present], lower.shape) for x in (counts, *window_of(observations)))
    complete, counted = (lower == upper).all(), (counts[0] != 1).any()
    truncated = (below[0] > support[0]).any() or (above[0] < support[1]).any()

    scheme = observations.scheme if isinstance(observations, Observed) else None
    if (scheme is not None or batches_of(observations) is not None) and (kind := row_by_row(family, observations)):
        if scheme is None:
            raise InputError(
                f"Data with {kind} cannot also be in batches. Analyse each batch alone, keep one specimen from each, "
                "or for an answer about a batch that was tested, put it in a regression's formula as a category."
            )
        raise InputError(f"Data with {kind} cannot also have a scheme. Give every unit, with survivors as censored.")
    if scheme is not None and not isinstance(scheme, Summarised):
        if not isinstance(scheme, Scheme):
            raise InputError(f"scheme must be an instance of a subclass of jss.Scheme, not {scheme!r}.")
        if counted or truncated or batches_of(observations) is not None:
            raise InputError(f"The scheme {scheme.spec} cannot be combined with counts, truncation or batches.")
        if isinstance(scheme, InBlocks):
            return stacked([_sample_of(block, support) for block in scheme.blocks_in(observations)])  # type: ignore[arg-type]
        return scheme.sample_of(lower if complete else Censored(lower, upper))

    if complete:
        sample = (scheme or Complete()).sample_of(lower)
    else:
        # A unit that was censored before it could be seen, or after, is known only to lie within its window.
        early = (lower < upper) & (lower < below)
        sample = censored_sample(np.where(early, below, lower), np.minimum(upper, above), support)
    if truncated:
        sample = replace(sample.with_values(sample.x, below=below, above=above), scheme=Truncated(sample.scheme))
    sample = with_covariates(role, sample, family, observations)
    if counted:
        is_discrete = family is not None and family.is_discrete
        layer = (
            CountedDiscrete(sample.scheme, bool(counts[0].sum() <= MOST_DRAWN))
            if is_discrete
            else Counted(sample.scheme)
        )
        sample = replace(sample.with_values(sample.x, counts=counts), scheme=layer)
    labels = batches_of(observations)
    return sample if labels is None else in_batches(sample, labels[present])
