"""The replicates of one cell of a simulation: draw the data, fit them, and apply each method."""

import functools
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from jss.analysis.empirical import check_empirical
from jss.analysis.model import Model
from jss.engine.batching import TURNS, join, ladder_width, map_rows
from jss.errors import InputError, unknown
from jss.inference.mle import Status
from jss.methods.core.batch import Methods
from jss.methods.core.fitted import Fitted, fit_chunk, no_expected_information
from jss.methods.core.options import BAYESIAN, METHODS, Options, check_choice
from jss.methods.core.results import Rows
from jss.methods.core.roots import no_censored_rstar
from jss.model.draws import draw_data
from jss.model.observations import Observations
from jss.model.padding import unpadded
from jss.model.sample import Data
from jss.model.schemes.life_tests import Scheme, TypeI
from jss.numerics.random import seed_words
from jss.quantities import Evaluation, Quantity

# The cost of one replicate of each method, in units of one fit. Only their rough sizes matter.
_COSTS = {"delta": 1, "delta_link": 1, "empirical": 1, "bayes": 256, "bayes_plugin": 256}
_SHARED_WIDTH = 128
_MOST_NUMBERS = 2**20  # a very large sample is held one replicate at a time
_OTHER_COST, _CHUNKS_IN_A_SECOND = 16, 64

Widths = tuple[tuple[str, int], ...]


@dataclass(frozen=True)
class Cell:
    """One combination of true parameters and sample sizes. A role whose distribution is known needs no size."""

    model: Model
    truth: Mapping[str, float]
    sizes: Mapping[str, int]
    quantity: Quantity
    priors: Mapping[str, Any] = field(default_factory=dict)
    censoring: Mapping[str, Scheme] = field(default_factory=dict)

    @functools.cached_property
    def _true(self) -> Evaluation:
        distributions = self.model.distributions(self.truth)
        used = {role: distributions[role] for role in self.quantity.roles_used(self.model.roles)}
        return Evaluation(*(None if part is None else float(part) for part in self.quantity.evaluate(**used)))


def check_cell(cell: Cell, methods: Sequence[str], options: Options) -> None:
    """Refuse a cell that cannot be run, before any work is done."""
    model = cell.model
    model.require_unknowns()
    distributions = model.distributions(cell.truth)
    if any(np.ndim(leaf) for leaf in jax.tree.leaves((distributions, cell.quantity))):
        raise InputError("Each true value, and each argument of the quantity, must be one number.")
    cell.quantity.check_roles(model.roles)
    for role, size in cell.sizes.items():
        if role not in model.roles:
            raise unknown("role in the sizes:", role, model.roles)
        if isinstance(size, bool) or not isinstance(size, numbers.Integral) or size < 1:
            raise InputError(f"The size of {role} must be a whole number from 1, not {size!r}.")
        model.check_size(role, size)
    for role, family in model.families.items():
        if family.free_parameters and role not in cell.sizes:
            raise InputError(f"There is no sample size for {role}. Give one.")
    for role, scheme in cell.censoring.items():
        if role not in cell.sizes:
            raise unknown("sampled role to censor:", role, cell.sizes)
        if not isinstance(scheme, Scheme):
            raise InputError(f"The censoring of {role} must be TypeI, TypeII or Progressive, not {scheme!r}.")
        scheme.check_size(cell.sizes[role])
        if isinstance(scheme, TypeI) and scheme.time <= model.families[role].support[0]:
            raise InputError(f"No unit of {role} can fail by {scheme.time:g}. Stop the test later.")
    for method in methods:
        _check_method(cell, method, options)


def _check_method(cell: Cell, method: str, options: Options) -> None:
    check_choice("method", method, METHODS)
    if method == "empirical":
        check_empirical(cell.quantity, dict(cell.sizes), bool(set(cell.censoring) & set(cell.quantity.needed_roles)))
    if cell.censoring and method == "rstar":
        raise no_censored_rstar()
    if cell.censoring and method in ("delta", "delta_link") and options.information == "expected":
        raise no_expected_information()
    if method in BAYESIAN:
        from jss.methods.core.sampling import beliefs_from

        beliefs_from(cell.model.structure, cell.priors)


def true_value(cell: Cell) -> Evaluation:
    """The quantity at the cell's true parameters."""
    return cell._true


def padded_widths(cell: Cell, room: int = 0) -> Widths:
    """Each role's padded width, for at least `room` values.

    Small samples all take the widest, so that a grid of sizes needs few programs.
    """
    widths = {role: ladder_width(max(int(cell.sizes[role]), room)) for role in cell.model.roles if role in cell.sizes}
    widest = max(widths.values())
    return tuple((role, widest if widest <= _SHARED_WIDTH else width) for role, width in widths.items())


def _chunk(cell: Cell, widths: Widths) -> int:
    return fit_chunk(cell.model.structure, sum(width for _, width in widths))


def _draw(cell: Cell, widths: Widths, seed: int, stream: int, indices: np.ndarray) -> tuple[Data, np.ndarray]:
    counts = {role: np.int64(cell.sizes[role]) for role, _ in widths}
    plans = {role: cell.censoring[role]._plan(cell.sizes[role], w) for role, w in widths if role in cell.censoring}
    words = np.random.SeedSequence([*seed_words(seed).tolist(), *seed_words(stream % 2**64).tolist()]).generate_state(2)
    shared = (cell.model.structure, np.array(cell.model.stored_from(cell.truth)), counts, plans, words)
    return map_rows(
        draw_data, shared, (indices.astype(np.uint32),), _chunk(cell, widths), brief=False, turns=TURNS, widths=widths
    )


def replicate_data(cell: Cell, seed: int, stream: int, index: int) -> dict[str, Observations]:
    """The data that one replicate analysed."""
    data, _ = _draw(cell, padded_widths(cell), seed, stream, np.array([index]))
    return {role: unpadded(data[role]) for role in cell.model.roles if role in data}


def _columns(rows: Rows, fitted: Fitted, true: Evaluation) -> dict[str, np.ndarray]:
    if true.complement is not None and true.complement < 0.5:  # where the digits are
        too_high, too_low = rows.complement_upper < true.complement, rows.complement_lower > true.complement
    else:
        too_high, too_low = rows.lower > true.value, rows.upper < true.value
    return {
        **{name: getattr(rows, name) for name in ("estimate", "se", "lower", "upper")},
        "too_high": too_high,
        "too_low": too_low,
        "failed": rows.failed,
        "boundary": fitted.maximum.status == Status.BOUNDARY,
        "poor_mcmc": ~rows.failed & rows.details.get("poor_mcmc", False),
        "used": rows.used,
        "resample_mean": np.where(rows.failed, np.nan, rows.details.get("mean", np.nan)),
    }


def run_replicates(
    cell: Cell, methods: Sequence[str], options: Options, seed: int, stream: int, start: int, stop: int, room: int = 0
) -> dict[str, dict[str, np.ndarray]]:
    """Each method's results on replicates `start` to `stop`. Their data depend only on seed, stream and index."""
    nested = {"bootstrap", "bayes", "bayes_plugin"}.intersection(methods)
    draws = max(options.resamples, (options.chains or 4) * (options.draws or 0))
    widths = padded_widths(cell, room)
    chunk = _chunk(cell, widths)
    block = max(1, min(chunk, 2**19 // draws)) if nested else TURNS * chunk
    block = max(1, min(block, _MOST_NUMBERS * chunk // sum(width for _, width in widths)))
    parts = []
    for first in range(start, stop, block):
        data, words = _draw(cell, widths, seed, stream, np.arange(first, min(first + block, stop)))
        fitted = Fitted.of(cell.model.structure, data)
        runner = Methods(fitted, cell.quantity, options, words, cell.priors)
        parts.append({method: _columns(runner.run(method), fitted, cell._true) for method in methods})
    return join(parts)


def replicates_per_second(cell: Cell, methods: Sequence[str], options: Options, room: int = 0) -> float:
    """A rough guess at the speed on the current device."""
    costs = {**_COSTS, "bootstrap": options.resamples}
    cost = max(costs.get(method, _OTHER_COST) for method in methods)
    return _CHUNKS_IN_A_SECOND * _chunk(cell, padded_widths(cell, room)) / cost


def replicates_per_task(cell: Cell, methods: Sequence[str], options: Options, room: int = 0) -> int:
    """How many replicates make a task of a second or so on the current device."""
    in_a_second = int(replicates_per_second(cell, methods, options, room))
    return max(min(_chunk(cell, padded_widths(cell, room)), 32), 2 ** in_a_second.bit_length() // 2)
