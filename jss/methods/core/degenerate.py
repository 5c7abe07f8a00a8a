"""Samples that one single value would explain, which may leave the likelihood without a maximum.

Nothing failed, the only failure is the largest value, all the values are equal, or all the intervals overlap: then no
distribution is likelier than a spike at that value. Whether a family can approach the spike depends on which of its
parameters are free, so that is read from how high the fit climbed, and not from the parameters' names.
"""

import functools
import operator
from typing import Any

import numpy as np
from jax import Array

from jss.engine.mapping import map_rows
from jss.engine.rows import take
from jss.inference.mle import Maximum, Status
from jss.model.sample import Data, Sample
from jss.model.structure import Structure

_REACHED = 1e-6


def _spike_loglik(sample: Sample) -> np.ndarray:
    """The log-likelihood that a spike approaches, in the rows where one value fits every observation, or else NaN."""
    lower, upper = sample.bounds()
    start, stop = lower.max(1, keepdims=True), upper.min(1, keepdims=True)
    # Where the limits only touch, the spike is split between the observations that end there and those that begin.
    sides = np.stack([((upper == start) * sample.weight).sum(1), ((lower == stop) * sample.weight).sum(1)])
    split = (sides * np.log(np.maximum(sides, 1) / np.maximum(sides.sum(0), 1))).sum(0)
    return np.where((start > stop)[:, 0], np.nan, np.where((lower == upper).any(1), np.inf, split))


def fits_one_value(data: Data) -> Any:
    """In a kernel: whether any censored sample is of this kind, so that `has_no_maximum` must look at it."""
    bounds = [sample.bounds() for sample in data.values() if "exact" in sample.columns]
    return functools.reduce(operator.or_, (lower.max() <= upper.min() for lower, upper in bounds), False)


def _role_loglik(structure: Structure, stored: Array, sample: Sample, *, role: str) -> Array:
    return sample.log_likelihood(structure.member(role, stored))


def has_no_maximum(structure: Structure, data: Data, maximum: Maximum, chunk: int) -> np.ndarray:
    """The rows in which some role's own parameters ran towards a spike, or along a ridge as high as one."""
    unfinished = maximum.status > Status.BOUNDARY
    found = np.zeros_like(unfinished)
    for role, sample in data.items():
        own = sum(slot.roles == (role,) for slot in structure.slots)
        rows = np.flatnonzero(unfinished | ("complete" not in sample.scheme.supports))
        if not own or not rows.size or "residuals" not in sample.scheme.supports:
            continue
        spike = _spike_loglik(take(sample, rows))
        # One parameter can make the observations certain, but it takes two to narrow about a given value.
        possible = (spike == 0) if own == 1 else ~np.isnan(spike)
        rows, spike = rows[possible], spike[possible]
        found[rows] |= unfinished[rows]
        in_doubt = ~unfinished[rows] & np.isfinite(spike)
        if in_doubt.any():
            arguments = take((maximum.stored, sample), rows[in_doubt])
            reached = map_rows(_role_loglik, (structure,), arguments, chunk, role=role)
            found[rows[in_doubt]] |= reached > spike[in_doubt] - _REACHED
    return found
