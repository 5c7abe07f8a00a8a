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

from jss.engine.mapping import map_rows
from jss.engine.rows import take
from jss.inference.mle import MLEResult, Status, restarts_for
from jss.model.parts import unlabelled_roles
from jss.model.sample import Data, Sample
from jss.model.structure import Structure

_REACHED = 1e-6


def _spike_loglik(sample: Sample) -> Array:
    """The log-likelihood that a spike approaches, if one value fits every observation, or else NaN."""
    lower, upper = sample.bounds()
    start, stop = lower.max(), upper.min()
    # Where the limits only touch, the spike is split between the observations that end there and those that begin.
    sides = jnp.stack([(upper == start) @ sample.weight, (lower == stop) @ sample.weight])
    split = sides @ jnp.log(jnp.maximum(sides, 1) / jnp.maximum(sides.sum(), 1))
    return jnp.where(start > stop, jnp.nan, jnp.where((lower == upper).any(), jnp.inf, split))


def fits_one_value(data: Data) -> Any:
    """Whether one value is consistent with all of some censored sample, so that `has_no_maximum` is
    needed. Traceable.
    """
    bounds = [sample.bounds() for sample in data.values() if "exact" in sample.columns]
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
            spike, reached = _spike_loglik(sample), sample.log_likelihood(structure.member(role, maximum.stored))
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
    for sample in data.values():
        if (rows := np.flatnonzero(unfinished | ("complete" not in sample.scheme.supports))).size:
            lower, upper = take(sample, rows).bounds()
            found[rows] |= lower.max(1) <= upper.min(1)
    if (rows := np.flatnonzero(found)).size:
        found[rows] = map_rows(runs_to_spike, (structure,), take((data, maximum), rows), chunk)
    return found | lacks_parts(structure, data, maximum)
