"""`jss fit` between the file and the output: specs become a request, and its analysis becomes findings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from jss.analysis.conditions import points_of
from jss.analysis.model import Model
from jss.analysis.steps import Analysis, Request
from jss.cli.compare import default_candidates
from jss.cli.conditions.programme import check_temperatures, condition_of, with_formulas, with_modes
from jss.cli.console import announce, warn, warnings_apart, warnings_so_far
from jss.errors import InputError, JssError
from jss.inference.joint_priors import by_name
from jss.io.extensions import Extensions
from jss.io.remarks import Remarks
from jss.io.specs import parse_copula, parse_distribution, parse_prior, parse_quantity, parse_scheme
from jss.io.tables.results import Samples
from jss.io.units.formulas import in_agreeing_units
from jss.io.units.spellings import stated_unit
from jss.methods import as_method, built_in
from jss.methods.core.base import Method
from jss.methods.core.options import Options
from jss.model.observations import Observed, batches_of
from jss.model.schemes.summarised import Summary
from jss.planning.requirement import checked_requirement, judge
from jss.quantities import Between, LimitState, Quantity
from jss.report.findings import Findings
from jss.report.groups.rows import as_curve

_METHOD_OPTIONS = {"priors", *(field.name for field in fields(Options))} - {"level", "bound"}


@dataclass(frozen=True)
class Job:
    """What was asked for, as it was typed."""

    specs: Mapping[str, str | None]  # None for a family that is to be chosen
    schemes: Mapping[str, str]
    depends: Mapping[str, Mapping[str, str]]  # each role's formulas, by parameter
    at: Mapping[str, Sequence[str]]
    shared: tuple[str, ...]
    copula: str | None
    quantity: str
    known_units: Mapping[str, str]  # of the variables that have no data
    methods: tuple[str, ...]
    priors: Mapping[str, str]  # by parameter, or under no name if joint
    loss: str | None
    seed: int
    require: float | None
    accept: tuple[str, ...]
    typed: tuple[str, ...]  # the options that were given


class Analyst:
    """A job with its specs looked up, ready for one data set or for each of many groups."""

    def __init__(self, job: Job, options: Options, own: Extensions) -> None:
        self.job, self.request = job, _request(job, options, own)
        self.schemes = {role: parse_scheme(spec, own.schemes) for role, spec in job.schemes.items()}
        self.remarks = _check_upper(self.request.quantity, "upper" in job.specs)
        if None in job.specs.values() and any(method.uses_model for method in self.request.methods):
            announce("Fitting several families; naming one with --family skips this.")

    def analyse(self, samples: Samples) -> Findings:
        """Run every method. If none gives a result, the first one's reason is raised."""
        draws = any(batches_of(sample) is not None for sample in samples.values())  # auto then draws pivots
        typed = [flag for flag in self.job.typed if not (draws and flag == "resamples")]
        _warn_of_idle_options(typed, self.request.methods)
        data: dict[str, Any] = dict(samples)
        data |= {role: _under(scheme, data[role]) for role, scheme in self.schemes.items()}
        families, remarks = dict(self.request.families), [*samples.notes, *self.remarks]
        for role in (role for role in data if getattr(data[role], "mode", None) is not None):
            families[role], data[role], notes = with_modes(role, families[role], data[role])  # type: ignore[arg-type]
            remarks += notes
        for role, origin in samples.origins.items():
            check_temperatures(families[role], origin)
        points, is_curve = points_of(condition_of(self.job.at, samples.origins, families))
        quantity = self._in_units_of(samples, remarks)
        with samples.analysed(self.job.copula is not None):
            analysis = Analysis(data, replace(self.request, families=families, quantity=quantity, at=points[0] or None))
            findings = _along(analysis, points, self.job) if is_curve else _findings(analysis, self.job)
        remarks += findings.remarks
        findings = replace(findings, origins=samples.origins, checksums=samples.checksums, remarks=tuple(remarks))
        findings.prepare()
        return findings

    def _in_units_of(self, samples: Samples, notes: list[str]) -> Quantity:
        """The quantity, with any factor that the units of a limit state's terms need."""
        if not isinstance(quantity := self.request.quantity, LimitState):
            return quantity
        texts = {role: origin.unit for role, origin in samples.origins.items() if origin.unit} | {
            **self.job.known_units
        }
        units, remarks = {role: unit for role, text in texts.items() if (unit := stated_unit(text))}, Remarks()
        quantity = LimitState(in_agreeing_units(quantity.text, units, remarks))
        notes += remarks.notes
        for warning in remarks.warnings:
            warn(warning)
        return quantity


def _along(analysis: Analysis, points: Sequence[Any], job: Job) -> Findings:
    """One fit, judged at each condition of a curve."""
    found = []
    for place, point in enumerate(points):
        with warnings_apart(warnings_so_far()):
            found.append(_findings(analysis.at(point) if place else analysis, job))
    curve = as_curve(found)
    for warning in curve.warnings:
        warn(warning)
    return curve


def _request(job: Job, options: Options, own: Extensions) -> Request:
    methods = [as_method(name, own.methods) for name in job.methods]
    quantity = parse_quantity(job.quantity)
    if job.require is not None:
        checked_requirement(job.require, quantity, options.level)
    elif job.accept:
        warn("--accept has no effect without --require.", "unused_option")
    named = {role: parse_distribution(spec, own.families) for role, spec in job.specs.items() if spec is not None}
    named |= {role: with_formulas(named[role], formulas) for role, formulas in job.depends.items()}
    return Request(
        families={role: named.get(role) for role in job.specs},
        quantity=quantity,
        methods=methods,
        options=replace(options, loss=own.function_or(job.loss or options.loss)),
        candidates=default_candidates(own.families),
        shared=job.shared,
        terms={} if job.copula is None else {"copula": parse_copula(job.copula, own.copulas)},
        priors=by_name(own.function_or(job.priors.get("")) or {n: parse_prior(s) for n, s in job.priors.items()}),
        resamples=options.resamples if "resamples" in job.typed else None,
        seed=job.seed,
    )


def _findings(analysis: Analysis, job: Job) -> Findings:
    quantity = analysis.request.quantity
    model, fit, posterior = analysis.model, analysis.fit, analysis.posterior
    _report_refusals(analysis.refused, None if analysis.is_bound_only else fit, nothing_left=not analysis.estimates)
    first = analysis.answering[0]
    judged = None if job.require is None else judge(job.require, quantity, partial(analysis.estimate, first))
    for warning in analysis.warnings(job.require):
        warn(warning)
    needs_no_fit = analysis.is_bound_only or not first.needs_maximum
    return Findings(
        estimates=analysis.estimates,
        as_read=analysis.data,
        fit=None if isinstance(fit, JssError) else fit,
        posterior=None if isinstance(posterior, JssError) else posterior,
        status=_status(fit),
        refused={method: str(error) for method, error in analysis.refused.items()},
        warnings=tuple(warnings_so_far()),
        remarks=tuple(analysis.remarks()),
        requirement=None if judged is None else judged.heeding(warnings_so_far(), job.accept),
        fitted_model=model if isinstance(model, Model) and needs_no_fit else None,
    )


def _warn_of_idle_options(typed: list[str], methods: Sequence[Method]) -> None:
    for flag in typed:
        option = "priors" if flag == "prior" else flag
        if option in _METHOD_OPTIONS and not any(option in method.options for method in methods):
            user = next(method.name for method in built_in() if option in method.options)
            warn(f"--{flag} has no effect without --method {user}.", "unused_option")


def _under(scheme: Any, values: Any) -> Observed:
    if isinstance(values, Summary):
        raise InputError(f"The scheme {scheme.spec} needs the individual values, and these are a mean and an sd.")
    return replace(values, scheme=scheme) if isinstance(values, Observed) else Observed(values, scheme=scheme)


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
    if has_upper and "upper" not in quantity.needed_roles:
        return [f"{quantity.name} does not use upper. For P(stress < strength < upper), give --quantity between."]
    return []
