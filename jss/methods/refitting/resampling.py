"""The parametric bootstrap, in two passes.

One compiled program draws each resample, refits it starting from the original fit, and computes the quantity. Resamples
for which that fails or is inaccurate are drawn again, and given the full fitting procedure.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.engine.devices import on_accelerator
from jss.engine.mapping import map_rows
from jss.engine.rows import retried, take
from jss.engine.sizes import chunk_size, fused_chunk
from jss.inference import delta, mle
from jss.inference.mle import MLEResult, Status
from jss.inference.objective import Criterion, posed
from jss.methods.core.degenerate import fits_one_value
from jss.methods.core.fitted import Fitted, fit_chunk, numbers_in_fit
from jss.methods.refitting.arbitrary import fitted_by
from jss.model.draws import resample
from jss.model.sample import Data
from jss.model.schemes.counted import resample_width
from jss.model.structure import Structure
from jss.quantities.base import Linked, Quantity
from jss.quantities.integrals import DRAWS, QUICK_DRAWS, Rule

_CHUNKS_IN_MEMORY = 16
_BLOCK, _BLOCKS_IN_MEMORY = 128, 4096  # resamples are computed in blocks that share one copy of the original data


class Resample(NamedTuple):
    """One resample with its fit, and what is known of the data set that it came from."""

    data: Data
    refit: MLEResult
    parent: MLEResult
    beside: Any


# Called as measure(structure, quantity, resample, rule=). It gives a vector that begins with the quantity.
Measure = Callable[..., Linked]
Fit = Callable[..., Fitted]  # called as `Fitted.of` is
Draw = Callable[..., Data]  # and as `resample` is


def quantity_alone(structure: Structure, quantity: Quantity, drawn: Resample, *, rule: Rule) -> Linked:
    value, error = quantity.linked(structure.bind(drawn.refit.stored), rule)
    return Linked(value[None], error)


def refits(fitted: Fitted, key_data: np.ndarray, resamples: int, fit: Fit = Fitted.of) -> Iterator[Fitted]:
    """The fits of every resample of every row, in that order, a few thousand at a time."""
    places = np.arange(len(key_data) * resamples)
    found = _resamples(fitted.for_drawing(), key_data, resamples, places, objective=None, draw=resample)
    return (fit(fitted.structure, data, restart=False) for _, data in found)


def _width(pattern: Fitted) -> int:
    return sum(map(resample_width, pattern.data.values()))


def _drawn(structure: Structure, *source: Any, objective: Criterion | None, draw: Draw) -> Data:
    data = draw(structure, *source)
    return data if objective is None else posed(data, objective=objective)


def _resamples(
    pattern: Fitted, key_data: np.ndarray, resamples: int, places: np.ndarray, **settings: Any
) -> Iterator[tuple[np.ndarray, Data]]:
    chunk = fit_chunk(pattern.structure, _width(pattern))
    for own in np.split(places, range(_CHUNKS_IN_MEMORY * chunk, places.size, _CHUNKS_IN_MEMORY * chunk)):
        rows, index = np.divmod(own, resamples)
        source = (*take((pattern.data, pattern.maximum.stored, key_data), rows), index)
        yield rows, map_rows(_drawn, (pattern.structure,), source, chunk, **settings)


def _integral_chunk() -> int:
    return chunk_size(64, 1024) if on_accelerator() else 32


def values_at(structure: Structure, quantity: Quantity, stored: np.ndarray) -> Linked:
    """The quantity at many sets of parameters, to the accuracy that random draws call for."""
    return map_rows(delta.value_at, (structure, quantity), (stored,), _integral_chunk(), turns=64)


def _attempts(
    structure: Structure,
    quantity: Quantity,
    source: tuple[Data, MLEResult, Array, Any],
    first: Array,
    *,
    batch: int,
    measure: Measure,
    objective: Criterion | None,
    draw: Draw,
) -> Array:
    """The first pass: the statistics of a block of resamples, or NaN for those that need the second pass."""
    data, parent, key_data, beside = source

    def attempt(index: Array) -> Array:
        drawn = _drawn(structure, data, parent.stored, key_data, index, objective=objective, draw=draw)
        refit = mle.quick_fit(structure, drawn, near=parent)
        values, error = measure(structure, quantity, Resample(drawn, refit, parent, beside), rule=QUICK_DRAWS)
        in_doubt = (
            (refit.status > Status.BOUNDARY)
            | fits_one_value(structure, drawn)
            | ~quantity.is_settled(error, QUICK_DRAWS)
        )
        in_doubt |= objective is not None and ~jnp.asarray(objective.is_met(refit))
        return jnp.where(in_doubt, jnp.nan, values)

    return lax.map(attempt, first + np.arange(_BLOCK), batch_size=batch)


def resampled(
    fitted: Fitted,
    quantity: Quantity,
    key_data: np.ndarray,
    resamples: int,
    measure: Measure = quantity_alone,
    beside: Any = None,
    objective: Criterion | None = None,
    draw: Draw = resample,
) -> np.ndarray:
    """The statistics of every resample, with shape (data sets, resamples, statistics). NaN marks a failed refit.

    `beside` is extra input for `measure`, with a row for each data set. If an `objective` is given, the resamples are
    fitted by it in place of the likelihood.
    """
    usable = np.flatnonzero(fitted.usable)
    if not usable.size:
        return np.full((len(key_data), resamples, 2), np.nan)
    pattern = fitted.take(usable).for_drawing()
    key_data, beside, blocks = key_data[usable], take(beside, usable), -(-resamples // _BLOCK)
    at_once, _ = fused_chunk(numbers_in_fit(pattern.structure, _width(pattern)))
    chunk, turns = max(at_once // _BLOCK, 1), 1 if on_accelerator() else 16
    settings: dict[str, Any] = {"batch": min(at_once, _BLOCK), "measure": measure, "objective": objective}
    settings["draw"] = draw
    shared, step, parts = (pattern.structure, quantity), max(1, min(_BLOCKS_IN_MEMORY, 2**24 // _width(pattern))), []
    for start in range(0, usable.size * blocks, step):
        rows, block = np.divmod(np.arange(start, min(start + step, usable.size * blocks)), blocks)
        source = take((pattern.data, pattern.maximum, key_data, beside), rows), block * _BLOCK
        parts.append(map_rows(_attempts, shared, source, chunk, repeats=_BLOCK, turns=turns, **settings))
    first = np.concatenate(parts).reshape(usable.size, blocks * _BLOCK, -1)[:, :resamples]

    def carefully(places: np.ndarray) -> np.ndarray:
        parts = []
        for rows, data in _resamples(pattern, key_data, resamples, places, objective=objective, draw=draw):
            refit = fitted_by(objective, pattern.structure, data, restart=False)
            drawn = Resample(refit.data, refit.maximum, *take((pattern.maximum, beside), rows))
            values = map_rows(measure, shared, (drawn,), _integral_chunk(), rule=DRAWS).value
            solved = refit.usable & (objective is None or objective.is_met(refit.maximum))
            parts.append(np.where(solved[:, None], values, np.nan))
        return np.concatenate(parts)

    flat, found = first.reshape(-1, first.shape[-1]), np.full((fitted.usable.size, *first.shape[1:]), np.nan)
    found[usable] = retried(flat, np.isnan(flat).any(1), carefully).reshape(first.shape)
    return found
