"""The parametric bootstrap: resamples are rows of one batch, fitted like any other."""

from collections.abc import Iterator

import numpy as np

from jss.engine.mapping import map_rows
from jss.engine.rows import take
from jss.engine.sizes import chunk_size
from jss.inference import delta
from jss.methods.core.fitted import Fitted, fit_chunk
from jss.model.draws import resample
from jss.model.schemes.counted import resample_width
from jss.model.structure import Structure
from jss.quantities.base import Linked, Quantity

_CHUNKS_IN_MEMORY = 16


def refits(fitted: Fitted, words: np.ndarray, resamples: int) -> Iterator[Fitted]:
    """The fits of every resample of every row, in that order, a few thousand at a time."""
    fitted = fitted.for_drawing()
    chunk, total = fit_chunk(fitted.structure, sum(map(resample_width, fitted.data.values()))), len(words) * resamples
    for start in range(0, total, _CHUNKS_IN_MEMORY * chunk):
        rows, index = np.divmod(np.arange(start, min(start + _CHUNKS_IN_MEMORY * chunk, total)), resamples)
        source = (*take((fitted.data, fitted.maximum.stored, words), rows), index)
        yield Fitted.of(fitted.structure, map_rows(resample, (fitted.structure,), source, chunk, brief=False))


def values_at(structure: Structure, quantity: Quantity, stored: np.ndarray) -> Linked:
    """The quantity at many sets of parameters, to the accuracy that random draws call for."""
    size = 4 * chunk_size(64, 1024)
    blocks = np.resize(stored, (-(-len(stored) // size), size, stored.shape[1]))
    values = map_rows(delta.values_at, (structure, quantity), (blocks,), 1, brief=False, batch=size // 32)
    return Linked(*(part.ravel()[: len(stored)] for part in values))


def resampled_values(fitted: Fitted, quantity: Quantity, words: np.ndarray, resamples: int) -> np.ndarray:
    """The quantity on its link scale in each resample of each row, or NaN where there is no estimate."""
    linked, usable = np.full((len(words), resamples), np.nan), np.flatnonzero(fitted.usable)
    if usable.size:
        source = Fitted(fitted.structure, take(fitted.data, usable), take(fitted.maximum, usable), fitted.single)
        parts = [
            np.where(refit.usable, values_at(fitted.structure, quantity, refit.maximum.stored).value, np.nan)
            for refit in refits(source, words[usable], resamples)
        ]
        linked[usable] = np.concatenate(parts).reshape(usable.size, -1)
    return linked
