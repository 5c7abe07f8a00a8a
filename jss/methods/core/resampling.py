"""The parametric bootstrap: resamples are rows of one batch, fitted like any other."""

from collections.abc import Iterator

import numpy as np

from jss.engine.batching import chunk_size, map_rows, take
from jss.inference import bootstrap, delta
from jss.methods.core.fitted import Fitted, fit_chunk, total_width
from jss.methods.core.options import Options
from jss.methods.core.results import Rows, Trouble, from_link, moments_of, percentiles_of
from jss.model.structure import Structure
from jss.quantities.base import Linked, Quantity

_CHUNKS_IN_MEMORY = 16


def refits(fitted: Fitted, words: np.ndarray, resamples: int) -> Iterator[Fitted]:
    """The fits of every resample of every row, in that order, a few thousand at a time."""
    fitted = fitted.tightened()
    chunk, total = fit_chunk(fitted.structure, total_width(fitted.data)), len(words) * resamples
    for start in range(0, total, _CHUNKS_IN_MEMORY * chunk):
        rows, index = np.divmod(np.arange(start, min(start + _CHUNKS_IN_MEMORY * chunk, total)), resamples)
        source = (*take((fitted.data, fitted.maximum.stored, words), rows), index)
        yield Fitted.of(fitted.structure, map_rows(bootstrap.resample, (fitted.structure,), source, chunk, brief=False))


def values_at(structure: Structure, quantity: Quantity, stored: np.ndarray) -> Linked:
    """The quantity at many sets of parameters, to the accuracy that random draws call for."""
    size = 4 * chunk_size(64, 1024)
    blocks = np.resize(stored, (-(-len(stored) // size), size, stored.shape[1]))
    values = map_rows(delta.values_at, (structure, quantity), (blocks,), 1, brief=False, batch=size // 32)
    return Linked(*(part.ravel()[: len(stored)] for part in values))


def bootstrap_rows(fitted: Fitted, quantity: Quantity, point: np.ndarray, options: Options, words: np.ndarray) -> Rows:
    """The percentile interval about each estimate `point`, with the resamples' mean, bias and standard error."""
    link, usable = quantity.link, np.flatnonzero(fitted.usable)
    linked = np.full((len(point), options.resamples), np.nan)
    if usable.size:
        source = Fitted(fitted.structure, take(fitted.data, usable), take(fitted.maximum, usable), fitted.single)
        parts = [
            np.where(refit.usable, values_at(fitted.structure, quantity, refit.maximum.stored).value, np.nan)
            for refit in refits(source, words[usable], options.resamples)
        ]
        linked[usable] = np.concatenate(parts).reshape(usable.size, -1)
    failed = np.isnan(linked).sum(1)
    mean, se = moments_of(link, linked)
    with np.errstate(invalid="ignore"):
        bias = link.undo(mean) - link.undo(point)
    if quantity.is_probability:
        bias = np.where(point > 0, link.undo(-point) - link.undo(-mean), bias)
    trouble = np.select([~fitted.usable, 2 * failed > options.resamples], [Trouble.NO_FIT, Trouble.RESAMPLES_FAILED], 0)
    ends = percentiles_of(np.sort(linked), options)
    details = {
        "mean": link.undo(mean),
        "bias": bias,
        "resamples": np.full_like(failed, options.resamples),
        "failed": failed,
    }
    return from_link(link, "bootstrap", point, se, ends, trouble, **details)
