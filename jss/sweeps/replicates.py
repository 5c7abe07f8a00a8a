"""Compute the replicates of one cell, in two passes.

In the fast first pass, one compiled program draws each replicate, fits it and applies each method. The few for which
that fails or is inaccurate are drawn again and analysed by the full procedure (`Replicates.carefully`), as a user's
batch of data sets would be.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jss.analysis.no_failures import allowing_no_failures
from jss.engine.devices import on_accelerator
from jss.engine.mapping import map_rows
from jss.engine.rows import join, retried, take
from jss.engine.sizes import TURNS, chunk_size, fused_chunk, ladder_width
from jss.inference import mle
from jss.inference.mle import Status
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.case import Case
from jss.methods.core.degenerate import fits_one_value
from jss.methods.core.fitted import Fitted, fit_chunk, numbers_in_fit
from jss.methods.core.options import Options
from jss.methods.core.results import IntervalResult
from jss.model.draws import draw_data
from jss.model.observations import Observations
from jss.model.padding import unpadded
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.precision import library_of
from jss.numerics.random import seed_key_data
from jss.quantities import Quantity
from jss.quantities.integrals import QUICK
from jss.sweeps.cell import Cell

MOST_PACKED = 256  # cells in one call
_A_STUDY = 1000  # replicates, taken as the size of any, so that none depends on how many are run with it
_SHARED_WIDTH = 128
_MOST_NUMBERS = 2**20  # a very large sample is held one replicate at a time
_MOST_KEPT = 2**19  # resamples or posterior draws
_CHUNKS_IN_A_SECOND, _FITS_IN_A_RESTART = 64, 2
Widths = tuple[tuple[str, int], ...]
Columns = dict[str, Any]


class Source(NamedTuple):
    """All that decides a cell's data, and the model that is fitted to them."""

    structure: Structure
    stored: Any
    blanks: Data
    key_data: Any
    fitted: Structure

    def draw(self, index: Array) -> tuple[Data, Array]:
        data, key_data = draw_data(self.structure, self.stored, self.blanks, self.key_data, index)
        schemes = {role: self.fitted.scheme_of(role, blank.scheme) for role, blank in self.blanks.items()}
        return {role: replace(sample, scheme=schemes[role]) for role, sample in data.items()}, key_data


def padded_widths(cell: Cell, room: int = 0) -> Widths:
    """Each role's padded width, for at least `room` values.

    Small samples all take the widest, so that a grid of sizes needs few programs.
    """
    widths = {role: ladder_width(max(int(cell.sizes[role]), room)) for role in cell.model.roles if role in cell.sizes}
    widest = max(widths.values())
    return tuple((role, widest if widest <= _SHARED_WIDTH else width) for role, width in widths.items())


def _numbers(cell: Cell, widths: Widths) -> int:
    return numbers_in_fit(cell.model.structure, sum(width for _, width in widths))


def _chunk(cell: Cell, widths: Widths) -> int:
    return fit_chunk(cell.model.structure, sum(width for _, width in widths))


def _source(cell: Cell, widths: Widths, seed: int, stream: int) -> Source:
    blanks = {role: cell.schemes[role].blank(cell.sizes[role], width) for role, width in widths}
    key_data = np.random.SeedSequence(
        [*seed_key_data(seed).tolist(), *seed_key_data(stream % 2**64).tolist()]
    ).generate_state(2)
    return Source(
        cell.source.structure, np.array(cell.source.stored_from(cell.truth)), blanks, key_data, cell.model.structure
    )


def replicate_data(cell: Cell, seed: int, stream: int, index: int) -> dict[str, Observations]:
    """The data that one replicate analysed."""
    widths = padded_widths(cell)
    data, _ = _draw(_source(cell, widths, seed, stream), np.array([index], np.uint32), _chunk(cell, widths))
    return {role: unpadded(data[role], scheme) for role, scheme in cell.schemes.items()}


def _draw(source: Source, indices: np.ndarray, chunk: int) -> tuple[Data, np.ndarray]:
    return map_rows(Source.draw, (source,), (indices,), chunk, turns=TURNS)


def _columns(rows: IntervalResult, status: Any, true: tuple[Any, Any]) -> Columns:
    xp, (value, complement) = library_of(rows), true
    by_complement = complement < 0.5  # near 1, coverage is judged on the complement, which keeps its precision
    return {
        **{name: getattr(rows, name) for name in ("estimate", "se", "lower", "upper", "failed", "used")},
        "too_high": xp.where(by_complement, rows.complement_upper < complement, rows.lower > value),
        "too_low": xp.where(by_complement, rows.complement_lower > complement, rows.upper < value),
        "boundary": status == Status.BOUNDARY,
        "poor_mcmc": ~rows.failed & rows.details.get("poor_mcmc", False),
        "resample_mean": xp.where(rows.failed, np.nan, rows.details.get("mean", np.nan)),
    }


def replicate(
    source: Source, quantity: Quantity, true: Any, index: Array, *, methods: tuple[Method, ...], options: Options
) -> list[Columns]:
    """The first pass for one replicate, in pure JAX. `failed` marks a result that needs the second pass."""
    data, key_data = source.draw(index)
    maximum = mle.quick_fit(source.fitted, data)
    case: Any = Case(source.fitted, quantity, data, maximum, key_data, options, QUICK)
    attempts = []
    for method in methods:
        case.gave_up = (maximum.status > Status.BOUNDARY) | maximum.several_maxima | fits_one_value(source.fitted, data)
        status = maximum.status
        if not method.needs_maximum and source.fitted.box().is_open:  # the compiler can then leave the fit out
            case.gave_up, status = fits_one_value(source.fitted, data), np.int8(Status.OK)
        attempts.append((_columns(method.run(case), status, true), case.gave_up))
    return [{**columns, "failed": columns["failed"] | gave_up | case.is_inexact} for columns, gave_up in attempts]


def _packed_replicate(cells: Any, place: Array, index: Array, **settings: Any) -> list[Columns]:
    """A replicate of the cell at `place` in a stack of them."""
    source, quantity, true = jax.tree.map(lambda leaf: leaf[place], cells)
    return replicate(source, quantity, true, index, **settings)


class Replicates:
    """Replicates `start` to `stop` of one cell. Their data depend only on seed, stream and index."""

    def __init__(self, cell: Cell, seed: int, stream: int, start: int, stop: int, room: int = 0) -> None:
        self.cell, self.indices, self.widths = cell, np.arange(start, stop, dtype=np.uint32), padded_widths(cell, room)
        self.source, self._seeds = _source(cell, self.widths, seed, stream), (seed, stream)
        value, complement, _ = cell.true
        self.true = np.float64(value), np.float64(np.nan if complement is None else complement)

    def carefully(
        self, methods: Sequence[Method], options: Options, indices: np.ndarray, among: int = 0
    ) -> list[Columns]:
        cell, chunk = self.cell, _chunk(self.cell, self.widths)
        kept = max(method.kept_per_data_set(options) for method in methods)
        block = min(chunk, _MOST_KEPT // kept) if kept > 1 else TURNS * chunk
        block = max(1, min(block, _MOST_NUMBERS * chunk // sum(width for _, width in self.widths)))
        parts = []
        for own in np.split(indices, range(block, indices.size, block)):
            data, key_data = _draw(self.source, own, chunk)
            fitted = Fitted.of(self.source.fitted, data)
            batch = Batch(fitted, cell.quantity, options, key_data, cell.priors, among=among)
            found = [allowing_no_failures(batch, method)[0].run(batch) for method in methods]
            columns = [_columns(rows, batch.maximum.status, self.true) for rows in found]
            parts.append([self._unpadded(*each, options, own) for each in zip(methods, found, columns)])
        return join(parts)

    def _unpadded(
        self, method: Method, rows: IntervalResult, columns: Columns, options: Options, indices: np.ndarray
    ) -> Columns:
        """NUTS magnifies rounding, so a replicate that fell to it is done again without other cells' padding."""
        if "kernel" not in rows.details or self.widths == padded_widths(self.cell):
            return columns
        alone, is_by_nuts = Replicates(self.cell, *self._seeds, 0, 0), rows.details["kernel"] == "nuts"
        return retried(columns, is_by_nuts, lambda at: alone.carefully([method], options, indices[at])[0])

    def settled(self, method: Method, options: Options, attempts: Columns) -> Columns:
        return retried(attempts, attempts["failed"], lambda at: self.carefully([method], options, self.indices[at])[0])


def _attempts(pack: Sequence[Replicates], methods: tuple[Method, ...], options: Options) -> list[Any]:
    """The first attempts at each cell's replicates. On an accelerator the cells share their chunks."""
    chunk, turns = fused_chunk(_numbers(pack[0].cell, pack[0].widths))
    cells = [(part.source, part.cell.quantity, part.true) for part in pack]
    settings: dict[str, Any] = {"turns": turns, "of_many": True, "methods": methods, "options": options}
    if not on_accelerator():
        return [map_rows(replicate, cell, (part.indices,), chunk, **settings) for cell, part in zip(cells, pack)]
    padding = np.arange(MOST_PACKED) % len(cells)  # so that one program serves any number of cells
    stack = jax.tree.map(lambda *leaves: np.array(leaves)[padding], *cells)
    counts = [part.indices.size for part in pack]
    rows = np.repeat(np.arange(len(pack), dtype=np.int32), counts), np.concatenate([part.indices for part in pack])
    found = map_rows(_packed_replicate, (stack,), rows, chunk, **settings)
    return [take(found, slice(stop - count, stop)) for stop, count in zip(itertools.accumulate(counts), counts)]


def run_replicates(
    pack: Sequence[Replicates], methods: Sequence[Method], options: Options, attempt: bool = True
) -> list[dict[Method, Columns]]:
    """Each method's results for each of several cells that share a program.

    If `attempt` is False the fast first pass is skipped, which gives the same results with less compiling.
    """
    problem = pack[0].cell.problem(options)
    attempt &= mle.has_quick_fit(pack[0].cell.model.structure)
    quick = tuple(method for method in methods if attempt and method.is_traceable(problem))
    results: list[dict[Method, Columns]] = [{} for _ in pack]
    if others := [method for method in methods if method not in quick]:
        for part, own in zip(pack, results):
            own |= zip(others, part.carefully(others, options, part.indices, _A_STUDY))
    if quick:
        prepared = tuple(method.for_problem(problem) for method in quick)
        for part, own, attempts in zip(pack, results, _attempts(pack, prepared, options)):
            own |= {method: part.settled(method, options, columns) for method, columns in zip(quick, attempts)}
    return results


def replicates_per_second(cell: Cell, methods: Sequence[Method], options: Options, room: int = 0) -> float:
    """A rough guess at the speed on the current device."""
    cost = max(method.cost_with(options) for method in methods)
    cost += _FITS_IN_A_RESTART * mle.restarts_for(cell.model.structure)
    return _CHUNKS_IN_A_SECOND * chunk_size(_numbers(cell, padded_widths(cell, room)), 1024) / cost


def replicates_per_task(cell: Cell, methods: Sequence[Method], options: Options, room: int = 0) -> int:
    """How many replicates make a task of a second or so on the current device."""
    in_a_second = int(replicates_per_second(cell, methods, options, room))
    return max(min(_chunk(cell, padded_widths(cell, room)), 32), 2 ** in_a_second.bit_length() // 2)
