"""The parametric bootstrap. One program draws a resample, refits it from its parent's fit and gives the quantity;
those that it leaves unsettled are drawn again, and fitted with care like any other batch."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.engine.devices import on_accelerator
from jss.engine.mapping import map_rows
from jss.engine.rescue import rescued
from jss.engine.rows import take
from jss.engine.sizes import RESCUE_CHUNK, chunk_size, fused_chunk
from jss.inference import delta, mle
from jss.inference.mle import Maximum, Status
from jss.methods.core.degenerate import fits_one_value
from jss.methods.core.fitted import Fitted, fit_chunk, numbers_in_fit
from jss.model.draws import resample
from jss.model.sample import Data
from jss.model.schemes.counted import resample_width
from jss.model.structure import Structure
from jss.quantities.base import Linked, Quantity
from jss.quantities.integrals import QUICK_DRAWS

_CHUNKS_IN_MEMORY = 16
_BLOCK, _BLOCKS_IN_MEMORY = 128, 4096  # resamples that travel with one copy of their parent


def refits(fitted: Fitted, words: np.ndarray, resamples: int) -> Iterator[Fitted]:
    """The fits of every resample of every row, in that order, a few thousand at a time."""
    return _refits(fitted.for_drawing(), words, resamples, np.arange(len(words) * resamples))


def _width(pattern: Fitted) -> int:
    return sum(map(resample_width, pattern.data.values()))


def _refits(pattern: Fitted, words: np.ndarray, resamples: int, places: np.ndarray) -> Iterator[Fitted]:
    chunk = fit_chunk(pattern.structure, _width(pattern))
    for own in np.split(places, range(_CHUNKS_IN_MEMORY * chunk, places.size, _CHUNKS_IN_MEMORY * chunk)):
        rows, index = np.divmod(own, resamples)
        source = (*take((pattern.data, pattern.maximum.stored, words), rows), index)
        yield Fitted.of(pattern.structure, map_rows(resample, (pattern.structure,), source, chunk, brief=False))


def values_at(structure: Structure, quantity: Quantity, stored: np.ndarray) -> Linked:
    """The quantity at many sets of parameters, to the accuracy that random draws call for."""
    chunk = chunk_size(64, 1024) if on_accelerator() else 4 * RESCUE_CHUNK
    return map_rows(delta.value_at, (structure, quantity), (stored,), chunk, turns=64)


def _attempts(
    structure: Structure, quantity: Quantity, data: Data, parent: Maximum, words: Array, first: Array, *, batch: int
) -> Array:
    """The quantity in a block of resamples, or NaN where it is not settled."""

    def attempt(index: Array) -> Array:
        drawn = resample(structure, data, parent.stored, words, index)
        refit = mle.quick_fit(structure, drawn, near=parent)
        value, error = quantity.linked(structure.bind(refit.stored), QUICK_DRAWS)
        in_doubt = (refit.status > Status.BOUNDARY) | fits_one_value(drawn) | ~(error < QUICK_DRAWS.effort.tolerance)
        return jnp.where(in_doubt, jnp.nan, value)

    return lax.map(attempt, first + np.arange(_BLOCK), batch_size=batch)


def _resampled(fitted: Fitted, quantity: Quantity, words: np.ndarray, resamples: int) -> np.ndarray:
    pattern, blocks = fitted.for_drawing(), -(-resamples // _BLOCK)
    at_once, _ = fused_chunk(numbers_in_fit(pattern.structure, _width(pattern)))
    chunk, turns = max(at_once // _BLOCK, 1), 1 if on_accelerator() else 16
    shared, parts = (pattern.structure, quantity), []
    step = max(1, min(_BLOCKS_IN_MEMORY, 2**24 // _width(pattern)))
    for start in range(0, len(words) * blocks, step):
        rows, block = np.divmod(np.arange(start, min(start + step, len(words) * blocks)), blocks)
        source = (*take((pattern.data, pattern.maximum, words), rows), block * _BLOCK)
        parts.append(map_rows(_attempts, shared, source, chunk, brief=False, turns=turns, batch=min(at_once, _BLOCK)))
    linked = np.concatenate(parts).reshape(len(words), -1)[:, :resamples].ravel()

    def carefully(places: np.ndarray) -> np.ndarray:
        found = _refits(pattern, words, resamples, places)
        return np.concatenate([np.where(f.usable, values_at(*shared, f.maximum.stored).value, np.nan) for f in found])

    return rescued(linked, np.isnan(linked), carefully).reshape(len(words), -1)


def resampled_values(fitted: Fitted, quantity: Quantity, words: np.ndarray, resamples: int) -> np.ndarray:
    """The quantity on its link scale in each resample of each row, or NaN where there is no estimate."""
    linked, usable = np.full((len(words), resamples), np.nan), np.flatnonzero(fitted.usable)
    if usable.size:
        source = Fitted(fitted.structure, take(fitted.data, usable), take(fitted.maximum, usable), fitted.single)
        linked[usable] = _resampled(source, quantity, words[usable], resamples)
    return linked
