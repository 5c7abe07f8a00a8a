"""Samples that one single value would explain, which may leave the likelihood without a maximum.

This happens if nothing failed, the only failure is the largest value, all the values are equal, or all the intervals
overlap. No distribution is then likelier than a point mass (a "spike") at that value. Whether a family can approach a
point mass depends on which parameters are free, so it is judged from the log-likelihood that the fit reached.
"""

import functools
import operator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.engine.mapping import map_rows
from jss.engine.rows import take
from jss.inference.mle import MLEResult, Status, restarts_for
from jss.model.parts import unlabelled_roles
from jss.model.sample import Data, Sample
from jss.model.structure import Structure

_REACHED = 1e-6


def _bounds(family: Distribution, sample: Sample) -> tuple[Any, Any]:
    """`sample.bounds`, with the least value that each row allows if the family is discrete."""
    lower, upper = sample.bounds()
    return (lower + (lower < upper) if family.is_discrete else lower), upper


def _spike_loglik(family: Distribution, sample: Sample) -> Array:
    """The log-likelihood that a spike approaches, if one value fits every observation, or else NaN."""
    lower, upper = _bounds(family, sample)
    start, stop = lower.max(), upper.min()
    if family.is_discrete:
        return jnp.where(start > stop, jnp.nan, 0.0)
    # Where the limits only touch, the spike is split between the observations that end there and those that begin.
    sides = jnp.stack([(upper == start) @ sample.weight, (lower == stop) @ sample.weight])
    split = sides @ jnp.log(jnp.maximum(sides, 1) / jnp.maximum(sides.sum(), 1))
    return jnp.where(start > stop, jnp.nan, jnp.where((lower == upper).any(), jnp.inf, split))


def fits_one_value(structure: Structure, data: Data) -> Any:
    """Whether one value is consistent with all of some censored or discrete sample, so that `has_no_maximum` is
    needed. Traceable.
    """
    families = structure.families
    bounds = [own.bounds() for role, own in data.items() if "exact" in own.columns or families[role].is_discrete]
    return functools.reduce(operator.or_, (lower.max() <= upper.min() for lower, upper in bounds), False)


def lacks_parts(structure: Structure, data: Data, maximum: MLEResult) -> Any:
    """Whether every climb of a family with parts has ended with no maximum that counts. Its starts are many already."""
    is_searched = bool(unlabelled_roles(structure, data)) and not restarts_for(structure)
    return is_searched & (maximum.loglik == -np.inf)


def runs_to_spike(structure: Structure, data: Data, maximum: MLEResult) -> Array:
    """Whether some role's fit diverged towards a point mass, or reached the log-likelihood of one. Traceable."""
    found = jnp.asarray(lacks_parts(structure, data, maximum))
    for role, sample in data.items():
        own = sum(slot.roles == (role,) for slot in structure.slots)
        if own and "residuals" in sample.scheme.supports:
            member = structure.member(role, maximum.stored)
            spike, reached = _spike_loglik(member, sample), sample.log_likelihood(member)
            # One free parameter can push all the mass past the censoring limits. To concentrate it at a point takes
            # two.
            possible = (spike == 0) if own == 1 else ~jnp.isnan(spike)
            if not sample.scheme.has_like_rows:  # conditions can tell apart units that one spike must split
                possible &= (spike == 0) | jnp.isinf(spike)
            found |= possible & ((maximum.status > Status.BOUNDARY) | (reached > spike - _REACHED))
    return found


def has_no_maximum(structure: Structure, data: Data, maximum: MLEResult, chunk: int) -> np.ndarray:
    """`runs_to_spike` for each row. It is run only on those in which one value fits a whole sample."""
    unfinished = maximum.status > Status.BOUNDARY
    found = np.zeros_like(unfinished)
    for role, sample in data.items():
        may_seem_finished = "complete" not in sample.scheme.supports or structure.families[role].is_discrete
        if (rows := np.flatnonzero(unfinished | may_seem_finished)).size:
            lower, upper = take(sample, rows).bounds()
            found[rows] |= lower.max(1) <= upper.min(1)
    if (rows := np.flatnonzero(found)).size:
        found[rows] = map_rows(runs_to_spike, (structure,), take((data, maximum), rows), chunk)
    return found | lacks_parts(structure, data, maximum)
