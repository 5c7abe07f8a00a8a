"""The steps of `jss fit`: the model, then each method, so that one's refusal leaves the others' results."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from jss.analysis.across import Field, estimate_across, field_for
from jss.analysis.empirical import without_model
from jss.analysis.estimate import Estimate
from jss.analysis.fit import Fit
from jss.analysis.model import Model
from jss.cli.compare import default_candidates
from jss.cli.console import announce, warn, warnings_so_far
from jss.distributions import Distribution, Normal
from jss.errors import DataError, InputError, JssError, unknown
from jss.io.extensions import load_extensions
from jss.io.specs import parse_copula, parse_distribution, parse_prior, parse_quantity, parse_scheme
from jss.io.tables.samples import Samples
from jss.methods import as_method, built_in
from jss.methods.auto import Auto
from jss.methods.core.base import Method
from jss.methods.core.options import Options
from jss.methods.core.roots import RootMethod
from jss.model.observations import Observed, batches_of
from jss.model.schemes.summarised import Summary
from jss.planning.requirement import checked_requirement, judge
from jss.quantities import Between, Quantity
from jss.report.findings import Findings

if TYPE_CHECKING:
    from jss.analysis.posterior import Posterior

T = TypeVar("T")
_METHOD_OPTIONS = {"priors", *(field.name for field in fields(Options))} - {"level", "bound"}


@dataclass(frozen=True)
class Job:
    """What was asked for, as it was typed."""

    specs: Mapping[str, str | None]  # None for a family that is to be chosen
    schemes: Mapping[str, str]
    shared: tuple[str, ...]
    copula: str | None
    quantity: str
    families_file: str | None
    methods: tuple[str, ...]
    priors: Mapping[str, str]
    seed: int
    require: float | None
    typed: tuple[str, ...]  # the options that were given


def analyse(samples: Samples, job: Job, options: Options) -> Findings:
    """Run every method. If none gives a result, the first one's reason is raised."""
    own = load_extensions(job.families_file)
    methods = [as_method(name, own.methods) for name in job.methods]
    draws = any(batches_of(sample) is not None for sample in samples.values())  # auto then draws pivots
    _warn_of_idle_options(tuple(flag for flag in job.typed if not (draws and flag == "resamples")), methods)
    quantity = parse_quantity(job.quantity)
    if job.require is not None:
        checked_requirement(job.require, quantity, options.level)
    named = {role: parse_distribution(spec, own.families) for role, spec in job.specs.items() if spec is not None}
    summaries = [role for role in job.specs if role not in named and isinstance(samples.get(role), Summary)]
    named |= dict.fromkeys(summaries, Normal())
    priors = {name: parse_prior(spec) for name, spec in job.priors.items()}
    remarks = [*samples.notes, *_check_upper(quantity, "upper" in job.specs)]
    remarks += [f"{role.capitalize()} is known only by its statistics, so it is taken as normal." for role in summaries]
    data: dict[str, Any] = dict(samples)
    data |= {role: _under(parse_scheme(spec, own.schemes), data[role]) for role, spec in job.schemes.items()}
    copula = None if job.copula is None else parse_copula(job.copula, own.copulas)
    if copula is not None:
        _check_rows_match(samples)
    resamples = options.resamples if "resamples" in job.typed else None
    # None where no method needs it, and the refusal where it does not exist.
    model: Model | JssError | None = None
    fit: Fit | JssError | None = None
    posterior: Posterior | JssError | None = None
    # The plausible families and the known roles, if any family is to be chosen.
    choice: tuple[Field, dict[str, Distribution]] | None = None

    def best_model() -> Model:
        nonlocal choice
        if named.keys() < job.specs.keys():
            if copula is not None:
                raise InputError("--copula needs the families to be named. Give --family, or one for each role.")
            choice = _contenders(data, job, named, own.families, quantity)
        families: dict[str, Any] = {**named, **(_best(choice[0]) if choice else {})}
        return Model(**families, shared=job.shared, copula=copula)

    with samples.locating_errors():
        if named or any(method.uses_model for method in methods):
            model = _attempt(best_model)
            if isinstance(model, JssError):
                fit = model
            else:
                _check_prior_names(model, priors)
                # With priors of their own, the Bayesian methods can do with data too few or too alike for a fit.
                fit = _attempt(partial(model.fit, **data), fatal=DataError if priors else InputError)
                if any(m.draws_posterior or (m.is_bayesian and not isinstance(fit, Fit)) for m in methods):
                    sampler = {name: getattr(options, name) for name in ("kernel", "chains", "draws", "warmup", "thin")}
                    draw = partial(model.posterior, **data, priors=priors, seed=job.seed, **sampler)
                    posterior = _attempt(draw, fatal=DataError if draws else InputError)

        def estimate(method: Method, quantity: Quantity = quantity, bound: str = options.bound) -> Estimate:
            common: dict[str, Any] = {"level": options.level, "bound": bound}
            common |= {"loss": options.loss} if "loss" in method.options else {}
            if not method.uses_model and not isinstance(fit, Fit):
                if missing := [role for role in quantity.needed_roles if role not in data]:
                    raise InputError(f"{method.name} needs a sample of {missing[0]}. Name it with --{missing[0]}.")
                return without_model(data, quantity, method, Options(**common), copula is not None)
            if choice and isinstance(method, Auto | RootMethod):
                return estimate_across(*choice, quantity, method, replace(options, bound=bound), job.seed)
            may_do_without = isinstance(method, Auto) or not method.needs_maximum
            if may_do_without and isinstance(model, Model) and isinstance(fit, JssError):
                return model.estimate(quantity, method, **data, resamples=resamples, seed=job.seed, **common)
            if method.is_bayesian and posterior is not None:
                return _result(posterior).estimate(quantity, method, interval=options.interval, **common)
            if "information" in method.options:
                common["information"] = options.information
            return _result(fit).estimate(
                quantity, method, resamples=resamples, seed=job.seed, priors=priors or None, **common
            )

        outcomes = {method.name: _attempt(partial(estimate, method), fatal=DataError) for method in methods}

    refused = {method: outcome for method, outcome in outcomes.items() if isinstance(outcome, JssError)}
    bound_only = any(isinstance(each, Estimate) and math.isnan(each.estimate) for each in outcomes.values())
    _report_refusals(refused, None if bound_only else fit, nothing_left=len(refused) == len(outcomes))
    if choice:
        chosen = {role: family for role, family in _best(choice[0]).items() if role not in named}
        remarks += _remark_on_choice(chosen, [method for method in methods if method.name not in refused])
    first = next(method for method in methods if method.name not in refused)
    requirement = None if job.require is None else judge(job.require, quantity, partial(estimate, first))
    if isinstance(fit, Fit):
        for warning in fit.warnings(quantity):
            warn(warning)
    return Findings(
        estimates=tuple(outcome for outcome in outcomes.values() if isinstance(outcome, Estimate)),
        as_read=data,
        origins=samples.origins,
        fit=None if isinstance(fit, JssError) else fit,
        posterior=None if isinstance(posterior, JssError) else posterior,
        status=_status(fit),
        refused={method: str(error) for method, error in refused.items()},
        warnings=tuple(warnings_so_far()),
        remarks=tuple(remarks),
        requirement=requirement,
        fitted_model=model if isinstance(model, Model) and (bound_only or not first.needs_maximum) else None,
    )


def _warn_of_idle_options(typed: tuple[str, ...], methods: list[Method]) -> None:
    for flag in typed:
        option = "priors" if flag == "prior" else flag
        if option in _METHOD_OPTIONS and not any(option in method.options for method in methods):
            user = next(method.name for method in built_in() if option in method.options)
            warn(f"--{flag} has no effect without --method {user}.", "unused_option")


def _check_rows_match(samples: Samples) -> None:
    """Blanks are skipped column by column, which would put values beside the wrong partners."""
    origins = [samples.origins.get(role) for role in ("strength", "stress")]
    if origins[0] is None or origins[1] is None or not any(each and each.blanks for each in origins):
        return
    if alone := sorted({*origins[0].rows} ^ {*origins[1].rows}):
        raise InputError(
            f"With --copula each row is a pair, but in {origins[0].place}, row {alone[0]} has only one of its values. "
            "Fill it in, or remove the row."
        )


def _under(scheme: Any, values: Any) -> Observed:
    if isinstance(values, Summary):
        raise InputError(f"The scheme {scheme.spec} needs the individual values, and these are a mean and an sd.")
    return replace(values, scheme=scheme) if isinstance(values, Observed) else Observed(values, scheme=scheme)


def _attempt(step: Callable[[], T], fatal: type[JssError] = InputError) -> T | JssError:
    """A step's result, or its refusal. A `fatal` error is bad input, which no other method should hide."""
    try:
        return step()
    except fatal:
        raise
    except JssError as error:
        return error


def _result(outcome: Any) -> Any:
    if isinstance(outcome, JssError):
        raise outcome
    return outcome


def _status(fit: Any) -> str:
    if isinstance(fit, JssError):
        return getattr(fit, "status", None) or "no_maximum"
    return "ok" if fit is None else fit.status


def _report_refusals(refused: Mapping[str, JssError], fit: Any, nothing_left: bool) -> None:
    first = next(iter(refused.values()), None)
    for error in dict.fromkeys(refused.values()):
        if not (nothing_left and error is first):
            warn(f"No result from {', '.join(name for name in refused if refused[name] is error)}. {error}", "refused")
    if first is not None and nothing_left:
        raise first
    if isinstance(fit, JssError) and fit not in refused.values():
        warn("There is no maximum likelihood fit of these data, and the result does not use one.", "refused")


def _check_upper(quantity: Quantity, has_upper: bool) -> list[str]:
    if isinstance(quantity, Between) and not has_upper:
        raise InputError("--quantity between needs a third sample. Name it with --upper.")
    if has_upper and not isinstance(quantity, Between):
        return [f"{quantity.name} does not use upper. For P(stress < strength < upper), give --quantity between."]
    return []


def _check_prior_names(model: Model, priors: Mapping[str, Any]) -> None:
    for name in priors:
        if not any(name in (full, full.rpartition(".")[2]) for full in model.parameters):
            raise unknown("parameter for --prior", name, model.parameters)


def _contenders(
    data: Mapping[str, Any], job: Job, named: Mapping[str, Distribution], own: Mapping[str, Any], quantity: Quantity
) -> tuple[Field, dict[str, Distribution]]:
    announce("Fitting several families; naming one with --family skips this.")
    known = {role: family for role, family in named.items() if not family.free_parameters}
    for role in job.specs.keys() - data.keys() - known.keys():
        raise InputError(f"There are no data for {role}. Give some, or give all its parameters a value.")
    given = {role: known[role] if role in known else data[role] for role in job.specs}
    families = {
        role: [named[role]] if role in named else default_candidates(own) for role in given if role not in known
    }
    return field_for(given, families, quantity)


def _best(field: Field) -> dict[str, Distribution]:
    return {role: next(each.family for each in own if each.best[0]) for role, own in field.items()}


def _remark_on_choice(chosen: Mapping[str, Distribution], methods: list[Method]) -> list[str]:
    """Warn of each method that does not work across families. Those that do have their own notes."""
    picks = " and ".join(f"{family.spec} for {role}" for role, family in chosen.items())
    text = f"No family was named, so the best by AICc was picked: {picks}. The interval takes that choice as given"
    for method in methods:
        if method.uses_model and not isinstance(method, Auto | RootMethod):
            advice = "Name the family, or use auto, which allows for the others."
            warn(f"{text} with {method.name}, and may be far too narrow. {advice}", "chosen_family")
    return [] if any(method.uses_model for method in methods) else [f"{text} only if its method uses a family."]
