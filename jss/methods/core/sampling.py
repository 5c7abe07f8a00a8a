"""Posterior draws for many data sets."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from jss.distributions.domains import Fraction, Positive
from jss.engine.mapping import map_rows
from jss.engine.memory import require_memory
from jss.engine.rows import join, put, row_count, take
from jss.engine.sizes import chunk_size
from jss.errors import InputError, unknown
from jss.inference.mcmc import Chains, sample_posterior
from jss.inference.posterior import Beliefs, Range
from jss.inference.priors import checked_prior, describe_prior, prior_code, prior_limits
from jss.methods.core.diagnostics import Diagnostics, diagnose
from jss.methods.core.fitted import Fitted
from jss.methods.core.options import Options
from jss.methods.core.resampling import values_at
from jss.methods.core.results import Trouble
from jss.model.sample import total_width
from jss.model.structure import Structure
from jss.quantities.base import Quantity

_WARMUP = {"independence": 12, "nuts": 400, "gibbs": 1000}
_THIN = {"independence": 1, "nuts": 1, "gibbs": 5}
_COPIES = 6  # of the draws, between the device, the host and the diagnostics
_LONGER, _ROWS_AT_ONCE = 8, 32
_CHAINS, _SINGLE_DRAWS, _BATCH_DRAWS = 4, 2500, 500
# A Monte Carlo error under 2% of the posterior sd needs 2,500 effective draws. This leaves a margin.
_WANTED_ESS, _WANTED_SPREAD_ESS, _MOST_THINNING = 3500, 1500, 40


class Sampled(NamedTuple):
    """Draws and their diagnostics, with one row for each data set."""

    chains: Chains
    diagnostics: Diagnostics  # for each parameter
    kernel: np.ndarray
    thin: np.ndarray
    poor: np.ndarray
    trouble: np.ndarray


def beliefs_from(structure: Structure, priors: Mapping[str, Any] | None) -> Beliefs:
    """Check the user's priors against the model. A name such as "scale" stands for that parameter in every role."""
    if not isinstance(priors or {}, Mapping):
        raise InputError('priors must map parameters to distributions, as in {"shape": Gamma(2, 0.5)}.')
    given: dict[str, Any] = {}
    for name, prior in sorted((priors or {}).items(), key=lambda item: item[0] in structure.names):
        named = [slot.name for slot in structure.slots if name in (slot.name, slot.parameter)]
        if not named:
            raise unknown("parameter for a prior:", name, structure.names)
        given |= dict.fromkeys(named, checked_prior(name, prior))
    ranges = []
    for slot in structure.slots:
        low, high = prior_limits(given[slot.name]) if slot.name in given else (-math.inf, math.inf)
        low, high = max(low, slot.domain.low), min(high, slot.domain.high)
        if not low < high:
            raise InputError(f"{slot.name} must be {slot.domain.description}, but its prior allows no such value.")
        ends = (None if math.isinf(end) else np.float64(end) for end in (low, high))
        ranges.append(Range(*ends, np.log(low) if low > 0 and high < math.inf else None))  # type: ignore[call-arg]
    return Beliefs(given, tuple(ranges), prior_code(given))


def describe_priors(structure: Structure, beliefs: Beliefs, centre: np.ndarray, spread: np.ndarray) -> dict[str, str]:
    """Each parameter's prior as a spec. `centre` and `spread` are the defaults', with a row for each data set."""
    described = {}
    for index, slot in enumerate(structure.slots):
        family = "lognormal" if isinstance(slot.domain, Positive) else "normal"
        if slot.name in beliefs.priors:
            prior = beliefs.priors[slot.name]
            low, high = prior_limits(prior)
            cut = f", cut to be {slot.domain.description}" if low < slot.domain.low or high > slot.domain.high else ""
            described[slot.name] = describe_prior(prior) + cut
        elif isinstance(slot.domain, Fraction):
            described[slot.name] = "uniform(0, 1), the default"
        elif len(centre) > 1:
            described[slot.name] = f"{family}, the default, centred on each data set"
        else:
            middle = math.log(centre[0, index]) if family == "lognormal" else centre[0, index]
            described[slot.name] = f"{family}({middle:.6g}, {spread[0, index]:.4g}), the default"
    return described


def lacks_support(fitted: Fitted, beliefs: Beliefs) -> np.ndarray:
    """The rows with no maximum and a default prior. The default would then decide the answer, so there is none."""
    return ~fitted.usable & (len(beliefs.priors) < len(fitted.structure.slots))


def draws_for(options: Options, single: bool) -> tuple[int, int]:
    """The chains, and the draws that each keeps."""
    return options.chains or _CHAINS, options.draws or (_SINGLE_DRAWS if single else _BATCH_DRAWS)


def check_memory(structure: Structure, options: Options, data_sets: int) -> None:
    """Refuse more draws than can be held."""
    total = data_sets * math.prod(draws_for(options, data_sets == 1))
    needed = total * 8 * _COPIES * (len(structure.slots) + 1)
    require_memory(needed, f"{total:,} posterior draws", "Lower draws or chains. For a longer run, raise thin.")


@contextmanager
def _progress(total: int, kernel: str, shown: bool) -> Iterator[Any]:
    from tqdm import tqdm

    # With disable=None, tqdm stays quiet unless standard error is a terminal.
    with tqdm(
        total=total, desc=f"MCMC ({kernel})", unit="data set", delay=2, leave=False, disable=not shown or None
    ) as bar:
        yield bar.update


def _run(
    fitted: Fitted,
    beliefs: Beliefs,
    options: Options,
    words: np.ndarray,
    rows: np.ndarray,
    kernel: str,
    thin: int,
    shown: bool,
) -> Sampled:
    chains, draws = draws_for(options, fitted.single)
    # Under "auto" a warm-up that was set for the fast kernel may be too short for NUTS to adapt.
    least = _WARMUP[kernel] if options.kernel == "auto" and kernel == "nuts" else 0
    warmup = _WARMUP[kernel] if options.warmup is None else max(options.warmup, least)
    work = total_width(fitted.data) * chains * (32 if kernel == "independence" else 1)
    chunk = 1 if fitted.single else chunk_size(max(work, chains * draws // 16), {"nuts": 4, "gibbs": 32}.get(kernel, 8))
    settings: dict[str, Any] = {"kernel": kernel, "chains": chains, "draws": draws, "warmup": warmup}
    shared, parts = (fitted.structure, beliefs, np.int64(thin)), []
    with _progress(rows.size, kernel, shown) as progress:
        for block in np.split(rows, range(8 * chunk, rows.size, 8 * chunk)):
            inputs = take((fitted.data, fitted.maximum, words), block)
            run = map_rows(sample_posterior, shared, inputs, chunk, brief=False, progress=progress, **settings)
            judged = np.moveaxis(run.values, -1, 1).copy()
            with np.errstate(all="ignore"):
                for index, slot in enumerate(fitted.structure.slots):
                    if isinstance(slot.domain, Positive):  # judged by their logs, whose moments exist
                        np.log(judged[:, index], out=judged[:, index])
            parts.append((run, diagnose(judged)))
    run, diagnostics = join(parts)
    poor = diagnostics.poor(chains * draws).any(-1) | (run.divergences > 0.01 * chains * draws * thin)
    trouble = np.where(np.isnan(run.values).any((1, 2, 3)), Trouble.NO_MODE, Trouble.NONE)
    return Sampled(run, diagnostics, np.full(rows.size, kernel, "U12"), np.full(rows.size, thin), poor, trouble)


def _shortfall(diagnostics: Diagnostics) -> float:
    """How many times too short a run is for a single analysis."""
    ess, spread_ess = (max(np.nan_to_num(sizes).min(), 1.0) for sizes in diagnostics[1:])
    return max(_WANTED_ESS / ess, _WANTED_SPREAD_ESS / spread_ess)


def sample(fitted: Fitted, beliefs: Beliefs, options: Options, words: np.ndarray, shown: bool = False) -> Sampled:
    """Draw from each row's posterior. The kernel "auto" uses the fast one, and NUTS where even a longer run fails."""
    check_memory(fitted.structure, options, len(words))
    fitted, hopeless = fitted.tightened(), lacks_support(fitted, beliefs)

    def run(rows: np.ndarray, kernel: str, thin: int | None = None) -> Sampled:
        return _run(fitted, beliefs, options, words, rows, kernel, thin or options.thin or _THIN[kernel], shown)

    def lengthened(sampled: Sampled) -> Sampled:
        kernel, thin = str(sampled.kernel[0]), int(sampled.thin[0])
        most = _MOST_THINNING * _THIN[kernel] // (5 if kernel == "nuts" else 1)
        while (shortfall := _shortfall(sampled.diagnostics)) > 1 and thin < most:
            thin = min(math.ceil(thin * 1.3 * shortfall), most)
            sampled = run(everything, kernel, thin)
        return sampled

    everything, choosing = np.arange(row_count(words)), options.kernel == "auto"
    sampled = run(everything, "independence" if choosing else options.kernel)
    # A longer run needs no new compilation, and costs a small part of what NUTS does.
    for kernel, thin in [("independence", _LONGER)] * (options.thin is None) + [("nuts", None)]:
        if choosing and (again := np.flatnonzero(sampled.poor & ~hopeless)).size:
            sampled = put(sampled, again, run(again, kernel, thin))
    if fitted.single and options.draws is None and options.thin is None and not hopeless[0]:
        sampled = lengthened(sampled)
        if choosing and sampled.kernel[0] != "nuts" and (sampled.poor[0] or _shortfall(sampled.diagnostics) > 1):
            sampled = lengthened(run(everything, "nuts"))
    return sampled._replace(trouble=np.where(hopeless, Trouble.NO_FIT, sampled.trouble))


def stored_from(structure: Structure, values: np.ndarray) -> np.ndarray:
    """Parameters as the user names them (on the last axis), as the families store them."""
    return np.stack([slot.domain.store(values[..., index]) for index, slot in enumerate(structure.slots)], -1)


def linked_draws(structure: Structure, quantity: Quantity, sampled: Sampled) -> np.ndarray:
    """The quantity at every draw, on its link scale, with shape (rows, chains, draws)."""
    parts = []
    for draws in np.split(sampled.chains.values, range(_ROWS_AT_ONCE, len(sampled.poor), _ROWS_AT_ONCE)):
        flat = draws.reshape(-1, draws.shape[-1])
        moved = np.zeros(len(flat), bool)  # a rejected proposal repeats the last draw
        for column in flat.T:
            moved[1:] |= column[1:] != column[:-1]
        moved[0] = True
        values = values_at(structure, quantity, stored_from(structure, flat.compress(moved, 0))).value
        parts.append(values[moved.cumsum() - 1].reshape(draws.shape[:-1]))
    return np.concatenate(parts)
