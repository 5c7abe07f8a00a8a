"""Posterior draws for many data sets."""

import functools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.domains import Fraction, Positive
from jss.engine.devices import on_accelerator
from jss.engine.mapping import map_rows
from jss.engine.memory import require_memory
from jss.engine.rows import join, retried, take
from jss.engine.sizes import TURNS, chunk_size
from jss.errors import InputError, unknown
from jss.inference.information import MOST_ON_TEST, follows_a_plan
from jss.inference.joint_priors import by_name, joint_in
from jss.inference.mcmc.chains import Chains, kernel_name, sample_posterior
from jss.inference.mcmc.diagnostics import Diagnostics
from jss.inference.mcmc.mixture import usual_thinning
from jss.inference.posterior import Priors, Range
from jss.inference.priors import checked_prior, describe_prior, prior_code, prior_limits
from jss.inference.propriety import is_improper
from jss.methods.core.fitted import Fitted, chunk_for
from jss.methods.core.options import Options
from jss.methods.core.results import FailureCode
from jss.methods.refitting.resampling import values_at
from jss.model.sample import Sample, total_width
from jss.model.schemes.base import Scheme
from jss.model.structure import Structure
from jss.numerics.precision import is_traced, library_of
from jss.quantities.base import Quantity
from jss.quantities.integrals import DRAWS_AXIS, FLOAT32_DRAWS, QUICK_DRAWS, Rule, uses_fixed_rule

_WARMUP = {"independence": 12, "mixture": 6, "nuts": 400, "gibbs": 1000}
_OTHER_WARMUP = 2000  # for a kernel class, which may adapt slowly
_SHORT_STEPS_THIN = 5  # for gibbs, and for a kernel class
# Kernels whose proposals do not depend on the state, and are evaluated in bulk.
_WEIGHED_AT_ONCE = ("independence", "mixture")
_COPIES = 6  # of the draws, between the device, the host and the diagnostics
_LONGER, _LONGER_MIXTURES = 8, (4, 16)
_MOST_ROUNDING = 1e-4  # that float32 may add to the quantity, on its link scale
_MOST_FLOAT32_UNITS = 1000  # above this sample size, float32 would seldom pass its accuracy check
_PROPRIETY_WORK = 100  # passes over the data in the check of a posterior
_CHAINS, _DRAWS = 4, {"full": 2500, "quick": 500}
# A Monte Carlo error under 2% of the posterior sd needs 2,500 effective draws. This leaves a margin.
_WANTED_ESS, _WANTED_SPREAD_ESS, _MOST_THINNING = 3500, 1500, 40


class Sampled(NamedTuple):
    """Draws and their diagnostics, with one row for each data set."""

    chains: Chains
    kernel: np.ndarray
    thin: np.ndarray
    failure_code: np.ndarray

    @property
    def diagnostics(self) -> Diagnostics:
        return self.chains.diagnostics

    @property
    def poor(self) -> np.ndarray:
        return self.chains.poor


def priors_by_parameter(structure: Structure, priors: Any) -> dict[str, Any]:
    """The user's priors, checked unless traced. A name such as "scale" stands for that parameter in every role."""
    if joint_in(priors := by_name(priors)):
        raise InputError(
            "NumPyro samples each parameter from a prior of its own, so this takes no joint prior. Use posterior, or "
            "add yours to a larger model with numpyro.factor."
        )
    given: dict[str, Any] = {}
    for name, prior in sorted(priors.items(), key=lambda item: item[0] in structure.names):
        named = [slot.name for slot in structure.slots if name in (slot.name, slot.parameter)]
        if not named:
            raise unknown("parameter for a prior:", name, structure.names)
        given |= dict.fromkeys(named, prior if is_traced(prior) else checked_prior(name, prior))
    return given


def priors_for(structure: Structure, priors: Any, schemes: Mapping[str, Scheme] | None = None) -> Priors:
    """Check the user's priors against the model, and against how its data were observed."""
    if joint := joint_in(by_name(priors)):
        joint.check(structure)
        joint.check_schemes(structure, schemes or {})
    given, ranges = {} if joint else priors_by_parameter(structure, priors), []
    for slot in structure.slots:
        low, high = prior_limits(given[slot.name]) if slot.name in given else (-math.inf, math.inf)
        low, high = max(low, slot.domain.low), min(high, slot.domain.high)
        if not low < high:
            raise InputError(f"{slot.name} must be {slot.domain.description}, but its prior allows no such value.")
        ends = (None if math.isinf(end) else np.float64(end) for end in (low, high))
        ranges.append(Range(*ends, np.log(low) if low > 0 and high < math.inf else None))  # type: ignore[call-arg]
    return Priors(given, tuple(ranges), prior_code(given), joint)


def describe_priors(
    structure: Structure, checked_priors: Priors, centre: np.ndarray, spread: np.ndarray
) -> dict[str, str]:
    """Each parameter's prior as a spec. `centre` and `spread` are the defaults', with a row for each data set."""
    if checked_priors.joint:
        return dict.fromkeys(structure.names, f"{checked_priors.joint.name}, a joint prior")
    described = {}
    for index, slot in enumerate(structure.slots):
        family = "lognormal" if isinstance(slot.domain, Positive) else "normal"
        if slot.name in checked_priors.priors:
            prior = checked_priors.priors[slot.name]
            low, high = prior_limits(prior)
            cut = f", cut to be {slot.domain.description}" if low < slot.domain.low or high > slot.domain.high else ""
            described[slot.name] = describe_prior(prior) + cut
        elif isinstance(slot.domain, Fraction):
            described[slot.name] = f"uniform({slot.domain.low:g}, {slot.domain.high:g}), the default"
        elif len(centre) > 1:
            described[slot.name] = f"{family}, the default, centred on each data set"
        else:
            middle = math.log(centre[0, index]) if family == "lognormal" else centre[0, index]
            described[slot.name] = f"{family}({middle:.6g}, {spread[0, index]:.4g}), the default"
    return described


def obstacles(fitted: Fitted, checked_priors: Priors) -> np.ndarray:
    """For each data set, why it can have no posterior.

    One with no MLE gets none under a default prior, since that prior would decide it. A joint prior may be improper.
    """
    if (joint := checked_priors.joint) is None:
        return np.where(~fitted.usable & (not checked_priors.are_all_given), FailureCode.NO_FIT, FailureCode.NONE)
    chunk = chunk_for(data := fitted.tightened().data, 8)
    joint.check_schemes(fitted.structure, {role: sample.scheme for role, sample in data.items()})
    for role in data if joint.function is None else ():
        if "exact" in data[role].columns and fitted.structure.coordinates_of(role):
            _check_plan(role, data[role], fitted.structure.families[role].is_discrete)
    shared = fitted.structure, checked_priors
    improper = map_rows(is_improper, shared, (data, fitted.maximum), chunk, repeats=_PROPRIETY_WORK)
    return np.where(improper, FailureCode.IMPROPER, FailureCode.NONE)


def _check_plan(role: str, sample: Sample, is_discrete: bool) -> None:
    if sample.size[0] > MOST_ON_TEST:
        raise InputError(
            f"Jeffreys's prior is computed for censored tests of up to {MOST_ON_TEST:,} units. With more, as in "
            f"{role}, the prior hardly matters: use the default."
        )
    if not map_rows(follows_a_plan, (), (sample,), chunk_for({role: sample}), is_discrete=is_discrete).all():
        raise InputError(
            f"Jeffreys's prior depends on how {role} was censored, and these data do not show a plan: they were "
            "censored neither all at one time, nor all at failures of like units. Give their scheme, as in "
            "Observed(values, scheme=...), or give the prior as a function of the parameters."
        )


def draws_for(options: Options) -> tuple[int, int]:
    """The chains, and the draws that each keeps."""
    return options.chains or _CHAINS, options.draws or _DRAWS[options.effort]


def check_memory(structure: Structure, options: Options, data_sets: int) -> None:
    """Refuse more draws than can be held."""
    total = data_sets * math.prod(draws_for(options))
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
    checked_priors: Priors,
    options: Options,
    key_data: np.ndarray,
    rows: np.ndarray,
    kernel: str,
    thin: int,
    shown: bool,
) -> Sampled:
    (chains, draws), is_quick = draws_for(options), options.effort == "quick"
    # Under "auto" a warm-up that was set for the fast kernel may be too short for NUTS to adapt.
    least = _WARMUP[kernel] if options.kernel == "auto" and kernel == "nuts" else 0
    warmup = _WARMUP.get(kernel, _OTHER_WARMUP) if options.warmup is None else max(options.warmup, least)
    work = total_width(fitted.data) * chains * (32 if kernel in _WEIGHED_AT_ONCE else 1)
    chunk = chunk_size(max(work, chains * draws // 16), {"nuts": 4, "gibbs": 32}.get(kernel, 8))
    turns = TURNS if kernel == "independence" and is_quick else 1
    settings: dict[str, Any] = {"kernel": kernel, "chains": chains, "draws": draws, "warmup": warmup}
    shared, units = (fitted.structure, checked_priors, np.int64(thin)), sum(own[0] for own in fitted.units.values())
    in_float32 = is_quick and bool(fitted.structure.suits_float32 and units <= _MOST_FLOAT32_UNITS)

    def chains_of(own: np.ndarray, **more: Any) -> Chains:
        inputs = take((fitted.data, fitted.maximum, key_data), own)
        return map_rows(
            sample_posterior, shared, inputs, chunk, repeats=chains * draws, turns=turns, **settings, **more
        )

    with _progress(rows.size, name := kernel_name(kernel), shown) as progress:
        run = chains_of(rows, progress=progress, float32=kernel in _WEIGHED_AT_ONCE and in_float32)
    run = retried(run, run.needs_float64, lambda again: chains_of(rows[again]))
    failure_code = np.where(np.isnan(run.values[:, 0, 0]).any(-1), FailureCode.NO_MODE, FailureCode.NONE)
    return Sampled(run, np.full(rows.size, name, f"U{max(len(name), 12)}"), np.full(rows.size, thin), failure_code)


def _shortfall(diagnostics: Diagnostics) -> float:
    """The factor by which a run must be lengthened to reach the effective sample sizes of full effort."""
    ess, spread_ess = (max(np.nan_to_num(sizes).min(), 1.0) for sizes in diagnostics[1:])
    return max(_WANTED_ESS / ess, _WANTED_SPREAD_ESS / spread_ess)


def _usual_thin(structure: Structure, kernel: str) -> int:
    if kernel == "mixture":
        return usual_thinning(max(len(own) for _, own in structure.blocks()))
    return 1 if kernel in ("independence", "nuts") else _SHORT_STEPS_THIN


def _further_runs(options: Options) -> list[tuple[str, int]]:
    """The (kernel, factor on thinning) pairs to try in turn on poor chains. More thinning needs no new compilation."""
    may_lengthen, is_quick = options.thin is None, options.effort == "quick"
    mixtures = [("mixture", times) for times in _LONGER_MIXTURES if may_lengthen]
    if options.kernel != "auto":
        return mixtures if options.kernel == "mixture" and is_quick else []
    mixtures = [("mixture", 1), *mixtures] if is_quick else []
    return [*[("independence", _LONGER)] * may_lengthen, *mixtures, ("nuts", 1)]


def sample(
    fitted: Fitted,
    checked_priors: Priors,
    options: Options,
    key_data: np.ndarray,
    obstacle: np.ndarray,
    shown: bool = False,
) -> Sampled:
    """Draw from each row's posterior. The kernel "auto" begins with the fastest, and moves on where chains are poor."""
    check_memory(fitted.structure, options, len(key_data))
    fitted, hopeless = fitted.tightened(), obstacle != FailureCode.NONE

    def run(rows: np.ndarray, kernel: str, thin: int | None = None) -> Sampled:
        thin = options.thin or thin or _usual_thin(fitted.structure, kernel)
        return _run(fitted, checked_priors, options, key_data, rows, kernel, thin, shown)

    def lengthened(row: np.ndarray, sampled: Sampled) -> Sampled:
        kernel, thin = str(sampled.kernel[0]) if choosing else options.kernel, int(sampled.thin[0])
        most = _MOST_THINNING * _usual_thin(fitted.structure, kernel) // (5 if kernel == "nuts" else 1)
        while (shortfall := _shortfall(sampled.diagnostics)) > 1 and thin < most:
            thin = min(math.ceil(thin * 1.3 * shortfall), most)
            sampled = run(row, kernel, thin)
        if choosing and kernel != "nuts" and (sampled.poor[0] or _shortfall(sampled.diagnostics) > 1):
            return lengthened(row, run(row, "nuts"))
        return sampled

    choosing = options.kernel == "auto"
    sampled = run(np.arange(len(key_data)), "independence" if choosing else options.kernel)
    for kernel, times in _further_runs(options):
        longer = functools.partial(run, kernel=kernel, thin=times * _usual_thin(fitted.structure, kernel))
        sampled = retried(sampled, sampled.poor & ~hopeless, longer)
    if options.effort == "full" and options.draws is None and options.thin is None:
        first = sampled
        sampled = retried(first, ~hopeless, lambda rows: join([lengthened(r, take(first, r)) for r in rows[:, None]]))
    return sampled._replace(failure_code=np.where(hopeless, obstacle, sampled.failure_code))


def stored_from(structure: Structure, values: Any) -> Any:
    """Convert parameters (on the last axis) from the user's values to the form that the families store."""
    return library_of(values).stack(
        [slot.domain.store(values[..., index]) for index, slot in enumerate(structure.slots)], -1
    )


def linked_draws(structure: Structure, quantity: Quantity, sampled: Sampled, options: Options) -> np.ndarray:
    """The quantity at every draw, on its link scale, with shape (rows, chains, draws)."""
    values = sampled.chains.values
    total = math.prod(values.shape[1:3])
    chunk, turns = (chunk_size(16 * total, 8), 1) if on_accelerator() else (1, 16)
    flat, batch = values.reshape(len(values), total, -1), min(total, 4096 if on_accelerator() else 128)
    settings: dict[str, Any] = {"batch": batch, "float32": structure.suits_float32 and options.effort == "quick"}
    linked = map_rows(_attempts, (structure, quantity), (flat,), chunk, repeats=total, turns=turns, **settings).ravel()

    def carefully(places: np.ndarray) -> Any:
        return values_at(structure, quantity, stored_from(structure, flat[np.divmod(places, total)])).value

    drawn = np.repeat(sampled.failure_code == FailureCode.NONE, total)
    return retried(linked, np.isnan(linked) & drawn, carefully).reshape(values.shape[:3])


def _attempts(structure: Structure, quantity: Quantity, values: Array, *, batch: int, float32: bool) -> Array:
    """The quantity at one data set's draws, or NaN where the quick rule is not accurate enough.

    If `float32`, the integrands are evaluated in float32, on nodes placed for a central draw. The results are checked
    against float64 at the first valid draw and at the least and greatest, and are all NaN if that fails.
    """

    def attempt(draw: Array, rule: Rule) -> Array:
        value, error = quantity.linked(structure.bind(stored_from(structure, draw)), rule)
        return jnp.where(quantity.is_settled(error, rule), value, jnp.nan)

    exactly = jax.vmap(functools.partial(attempt, rule=QUICK_DRAWS))
    float32 = float32 and uses_fixed_rule(functools.partial(attempt, values[0]), QUICK_DRAWS)
    in_float32 = jax.vmap(functools.partial(attempt, rule=FLOAT32_DRAWS), axis_name=DRAWS_AXIS)
    anchor = values[jnp.argmin(((values - values.mean(0)) ** 2 / values.var(0)).sum(1))]
    each = batch - float32
    batches = jnp.resize(values, (-(-len(values) // each), each, values.shape[1]))
    found = lax.map((lambda own: in_float32(jnp.vstack([anchor, own]))[1:]) if float32 else exactly, batches)
    found = found.ravel()[: len(values)]
    if not float32:
        return found
    places = jnp.stack([jnp.argmin(jnp.isnan(found)), jnp.nanargmin(found), jnp.nanargmax(found)])
    return jnp.where((jnp.abs(exactly(values[places]) - found[places]) < _MOST_ROUNDING).all(), found, jnp.nan)
