"""Maximum likelihood for one data set: θ̂ maximises ℓ(θ), and the observed information is -∇²ℓ(θ̂).

Roles that share no parameter are fitted apart. The whole search has three stages, and every path runs the same ones:

1. `fit`: Newton's method from the families' own starting values.
2. `fit_again`, if that fails: scattered starts improved by L-BFGS, and then a longer run of Newton's method.
3. `fit_restarted`, if the likelihood may have several maxima: Newton's method from many scattered starts.

`quick_fit` is a shortcut for the first stage.
"""

import enum
import functools
import math
import operator
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.domains import Multiplier
from jss.model.likelihood import Frame, Likelihood, log_likelihood
from jss.model.parts import RIVAL_PEAK, proper_maximum, unlabelled_roles
from jss.model.sample import Data
from jss.model.starts import starting_points
from jss.model.structure import Structure
from jss.numerics.lbfgs import climb
from jss.numerics.linalg import invert_symmetric
from jss.numerics.newton import FULL, POLISH, SINGLE, Ascent, Outcome, approach, maximise
from jss.numerics.precision import rounded

SINGULAR_PIVOT = 1e-11
# A coordinate this far from its start has run away, and a multiplier this large has reached its limiting distribution.
_RUNAWAY, _AT_LIMIT = 12.0, math.log(1e4)
_RESCUE_STARTS = 6
_SAME_HEIGHT, _LOWER_PEAK = 1e-6, 1e-5  # differences in log-likelihood
_FLOAT32_ITERATIONS, _QUICK_ITERATIONS = 12, 30

Block = tuple[Sequence[str], Sequence[int]]


class Status(enum.IntEnum):
    """How a fit ended, from best to worst. The first two have an estimate."""

    OK = 0
    BOUNDARY = 1
    NOT_CONVERGED = 2
    NO_MAXIMUM = 3


class MLEResult(NamedTuple):
    """A fit, in the optimiser's coordinates."""

    frame: Frame
    z: Any
    stored: Any
    loglik: Any
    information: Any  # observed
    on_edge: Any  # for each coordinate
    status: Any
    several_maxima: Any


def covariance_from(structure: Structure, maximum: MLEResult) -> tuple[Array, Array]:
    """The inverse information, and whether it was singular.

    At a boundary the information need not be positive definite. If it is not, the parameters at zero are held fixed.
    Multipliers that have run to their limit are not, because their ratios still shape the distributions.
    """
    inverse = invert_symmetric(maximum.information)
    singular = inverse.least_pivot < SINGULAR_PIVOT
    if structure.box().is_open:
        return inverse.matrix, singular
    singular |= maximum.on_edge.any() & ((inverse.least_pivot < 1e-3) | bool(structure.edges))
    held = invert_symmetric(maximum.information, maximum.on_edge & (maximum.z == 0))
    return jnp.where(singular, held.matrix, inverse.matrix), singular


def _classify(structure: Structure, indices: Sequence[int], ascent: Ascent) -> tuple[Array, Array]:
    box = structure.box(indices)
    multipliers = np.array([isinstance(structure.slots[i].domain, Multiplier) for i in indices])
    on_edge = (ascent.z <= box.low) | (multipliers & (ascent.z > _AT_LIMIT))
    arrived = ascent.outcome == Outcome.CONVERGED
    if multipliers.any():  # its ceiling ensures a maximum, so a plateau is one that is flat
        arrived |= ascent.outcome == Outcome.PLATEAU
    ran_away = (ascent.outcome == Outcome.PLATEAU) | (jnp.abs(ascent.z).max() > _RUNAWAY)
    failure = jnp.where(ran_away, Status.NO_MAXIMUM, Status.NOT_CONVERGED)
    return jnp.where(arrived, jnp.where(on_edge.any(), Status.BOUNDARY, Status.OK), failure), on_edge


def _further_starts(likelihood: Likelihood, block: Block, starts: Array, everything: Array) -> Array:
    """The usual starts, and others scattered about them and then improved by L-BFGS."""
    roles, indices = block
    box = likelihood.structure.box(indices)
    scatter = np.random.default_rng(0).normal(0.0, 1.5, (_RESCUE_STARTS, len(indices)))
    scatter[0] = 0.0
    scattered = starts[np.arange(_RESCUE_STARTS) % len(starts)] + scatter
    scattered = jnp.where(box.low == 0, jnp.abs(scattered), scattered)

    def loglik(z: Array) -> Array:
        distributions = likelihood.distributions(everything.at[np.array(indices)].set(z))
        return log_likelihood(distributions, {role: likelihood.data[role] for role in roles})

    return jnp.concatenate([starts, jax.vmap(lambda z: climb(loglik, z, box, 25))(scattered)])


def _fit_blocks(
    likelihood: Likelihood, blocks: Sequence[Block], starts: Array, iterations: int, float32: bool
) -> list[tuple[Ascent, Array, Array, Array]]:
    """Blocks that are `_alike`, side by side. `starts` has the shape (starts, blocks, coordinates)."""
    structure = likelihood.structure
    box = structure.box(blocks[0][1])
    unlabelled = [[role for role in unlabelled_roles(structure, likelihood.data) if role in own] for own, _ in blocks]

    def quadratics(own: Likelihood, z: Array) -> Any:
        return jax.tree.map(lambda *each: jnp.stack(each), *map(own.quadratic, z, blocks))

    def in_float32(z: Array) -> Any:
        return quadratics(rounded(likelihood, np.float32), z.astype(np.float32))

    def ascend(start: Array) -> list[tuple[Ascent, Array, Array]]:
        if float32 and _is_unimodal(structure, blocks[0]):
            start = approach(in_float32, start, box, _FLOAT32_ITERATIONS)
        elif float32:
            start = maximise(in_float32, start, box, _FLOAT32_ITERATIONS, precision=SINGLE).z
        precision = POLISH if float32 else FULL
        found = maximise(functools.partial(quadratics, likelihood), start, box, iterations, precision=precision)
        return [judged(place, jax.tree.map(operator.itemgetter(place), found)) for place in range(len(blocks))]

    def judged(place: int, ascent: Ascent) -> tuple[Ascent, Array, Array]:
        if unlabelled[place]:
            ascent = proper_maximum(likelihood, blocks[place], unlabelled[place], ascent)
        return ascent, *_classify(structure, blocks[place][1], ascent)

    if len(starts) == 1:
        return [(*result, jnp.asarray(False)) for result in ascend(starts[0])]
    return [_highest(*results, bool(own)) for results, own in zip(jax.vmap(ascend)(starts), unlabelled)]


def _highest(ascents: Ascent, statuses: Array, edges: Array, is_unlabelled: bool) -> tuple[Ascent, Array, Array, Array]:
    """The best of the climbs from several starts, and whether another ended at a lower peak."""
    arrived = statuses <= Status.BOUNDARY
    # Among equal heights, prefer a start that converged, and then an early one.
    best = jnp.argmax(ascents.value + 5e-7 * arrived - 1e-8 * np.arange(len(statuses)))
    if is_unlabelled:  # such a likelihood nearly always has small peaks far below the best
        arrived &= ascents.value > ascents.value[best] - RIVAL_PEAK
    several = (arrived & (ascents.value < ascents.value[best] - _LOWER_PEAK)).any()
    return jax.tree.map(lambda values: values[best], ascents), statuses[best], edges[best], several


def _is_unimodal(structure: Structure, block: Block) -> bool:
    return all(structure.families[role].is_unimodal for role in block[0])


def _alike(structure: Structure, float32: bool) -> list[list[Block]]:
    """The blocks, in groups that the same code can climb."""
    groups = defaultdict[object, list[Block]](list)
    for block in structure.blocks():
        groups[np.array(structure.box(block[1])).tobytes(), float32 and _is_unimodal(structure, block)].append(block)
    return list(groups.values())


def fit(structure: Structure, data: Data, *, thorough: bool = False) -> MLEResult:
    """Maximise the likelihood of one data set. Failure is reported in the status."""
    likelihood, starts = starting_points(structure, data)
    return _maximum(likelihood, starts, 400 if thorough else 60, thorough=thorough)


def fit_again(structure: Structure, data: Data, first: MLEResult) -> MLEResult:
    """For a fit that failed: a longer search from more starts, unless that ends lower."""
    second = fit(structure, data, thorough=True)
    return _either(second.loglik < first.loglik - _SAME_HEIGHT, first, second)


def restarts_for(structure: Structure) -> int:
    """How many scattered starts to climb from as well. Thresholds and edges have searches of their own."""
    return 0 if structure.thresholds or structure.edges else max(each.restarts_needed for each in structure.members)


def fit_restarted(structure: Structure, data: Data, first: MLEResult) -> MLEResult:
    """Multistart: the best fit from many starts, scattered near and far about the first start and the first fit."""
    rng, box, count = np.random.default_rng(0), structure.box(), restarts_for(structure)
    centres = jnp.nan_to_num(first.z).clip(-5, 5) * (np.arange(count)[:, None] % 2)
    scatter = rng.normal(size=centres.shape) * rng.choice([0.1, 0.3, 1.0, 2.0], centres.shape)
    likelihood, starts = Likelihood(structure, data, first.frame), jnp.clip(centres + scatter, box.low, box.high)
    climbs = jax.lax.map(lambda start: _maximum(likelihood, start[None], 150), starts)
    heights, reached = (jnp.where(own.status <= Status.BOUNDARY, own.loglik, -jnp.inf) for own in (climbs, first))
    best = _either(heights.max() > reached + _SAME_HEIGHT, jax.tree.map(lambda x: x[heights.argmax()], climbs), first)
    peaks = jnp.append(heights, reached)
    several = (jnp.isfinite(peaks) & (peaks < peaks.max() - _LOWER_PEAK)).any()
    return best._replace(several_maxima=best.several_maxima | several)


def _either(is_first: Array, first: MLEResult, second: MLEResult) -> MLEResult:
    return jax.tree.map(lambda one, other: jnp.where(is_first, one, other), first, second)


def has_quick_fit(structure: Structure) -> bool:
    """Whether a `quick_fit` that converges has found the maximum that the whole search would."""
    return not (structure.thresholds or restarts_for(structure))


def quick_fit(structure: Structure, data: Data, near: MLEResult | None = None) -> MLEResult:
    """A first attempt, which climbs in float32 and ends in float64. Where it fails, `fit` may yet succeed.

    `near` is the fit of similar data, to start from unless the likelihood is one that may have several maxima.
    """
    if not structure.suits_float32:
        return fit(structure, data)
    estimated = [family for family in structure.members if family.free_parameters]
    if near is not None and all(family.is_unimodal for family in estimated):
        return _maximum(Likelihood(structure, data, near.frame), near.z[None], _QUICK_ITERATIONS, float32=True)
    # A search for a start needs the whole range of float64.
    dtype = np.float32 if all(family.has_own_start for family in estimated) else np.float64
    likelihood, starts = rounded(starting_points(*rounded((structure, data), dtype)), np.float64)
    return _maximum(Likelihood(structure, data, likelihood.frame), starts, _QUICK_ITERATIONS, float32=True)


def _maximum(
    likelihood: Likelihood, starts: Array, iterations: int, *, thorough: bool = False, float32: bool = False
) -> MLEResult:
    structure, data, blocks, fits = likelihood.structure, likelihood.data, [], []
    for group in _alike(structure, float32):
        own = [starts[:, np.array(block[1])] for block in group]
        if thorough:
            own = [_further_starts(likelihood, block, each, starts[0]) for block, each in zip(group, own)]
        blocks += group
        fits += _fit_blocks(likelihood, group, jnp.stack(own, 1), iterations, float32)
    ascents, statuses, edges, several = zip(*fits)

    order = np.argsort(np.concatenate([indices for _, indices in blocks]))
    z = jnp.concatenate([ascent.z for ascent in ascents])[order]
    information = -jax.scipy.linalg.block_diag(*(ascent.hessian for ascent in ascents))[order][:, order]
    known = {role: sample for role, sample in data.items() if not any(role in block[0] for block in blocks)}
    loglik = sum(ascent.value for ascent in ascents) + log_likelihood(structure.parts, known)
    status = jnp.stack(statuses).max().astype(jnp.int8)
    on_edge = jnp.concatenate(edges)[order]
    return MLEResult(
        likelihood.frame, z, likelihood.stored(z), loglik, information, on_edge, status, jnp.stack(several).any()
    )
