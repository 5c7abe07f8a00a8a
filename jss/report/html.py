"""The report: one self-contained HTML page."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.analysis.conditions import point_of
from jss.errors import InputError, recorded_warnings
from jss.escape import for_matplotlib
from jss.io.atomic import write_atomically
from jss.io.tables.results import Samples
from jss.methods import as_method
from jss.model.observations import batches_of, counts_of, limits_of, units_of
from jss.planning.requirement import Estimating, judge
from jss.planning.withholding import checked_codes
from jss.quantities import Conditional, KOutOfN, LimitState, Quantity, Reliability, RequiredFactor
from jss.report import evidence, plots, wording
from jss.report.canvas import Subject, subject
from jss.report.conditions.figures import carried_text, programme_plots
from jss.report.conditions.plots import whole_condition
from jss.report.conditions.tables import programme_tables
from jss.report.failures import failures
from jss.report.findings import Findings
from jss.report.groups.rows import as_curve, curve_sentences, result_tables
from jss.report.limit_states.plots import plot_shares
from jss.report.requirement import outcome_of, requirement_sentences
from jss.report.steps import has_conditions, is_truncated
from jss.report.templates.page import Opening, Plot, Provenance, figures_of, page_from
from jss.roles import title_of

if TYPE_CHECKING:
    from jss.analysis.estimate import Estimate
    from jss.analysis.fit import Fit
    from jss.analysis.posterior import Posterior
    from jss.io.tables.results import Origin

DEFAULT_TITLE = "Stress-strength analysis"


def write_report(
    path: str | os.PathLike[str],
    fit: Fit,
    estimates: Estimate | Iterable[Estimate] | None = None,
    *,
    posterior: Posterior | None = None,
    samples: Samples | None = None,
    title: str = DEFAULT_TITLE,
    notes: Iterable[str] = (),
    require: float | None = None,
    accept: Iterable[str] | str = (),
) -> None:
    """Write the self-contained web page that `jss fit --report` writes.

    Parameters
    ----------
    path
        The file to write. One that is there is replaced, unless `samples` were read from it.
    fit
        The `Fit` of one data set.
    estimates
        One `Estimate` or several, of which the first is the answer at the top. The default is `fit.estimate()`. For a
        regression it says at what condition, and may be a curve.
    posterior
        A `Posterior` of the same data, to show too.
    samples
        The result of `read_samples`, which adds the data's names and origin, and the warnings about its file.
    title
        The page's heading.
    notes
        Further remarks to show.
    require
        The greatest failure probability allowed. It adds the verdict, by the first estimate's quantity, method and
        level.
    accept
        The codes of warnings that are not to withhold the verdict.

    Raises
    ------
    InputError
        If the fit or an estimate is of a batch, an option is not valid, or the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile, jss
    >>> x, y = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7], [30.2, 35.5, 28.9, 33.1, 37.4, 31.6]
    >>> fit = jss.Model(strength=jss.Normal(), stress=jss.Normal()).fit(strength=x, stress=y)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     jss.write_report(path := pathlib.Path(folder, "report.html"), fit, title="Bracket")
    ...     page = path.read_text(encoding="utf-8")
    >>> page[page.index("<title>") : page.index("</title>") + 8]
    '<title>Bracket</title>'
    """
    from jss.analysis.estimate import Estimate

    if not hasattr(fit, "loglik") or np.ndim(fit.loglik):
        raise InputError("A report needs the result of model.fit on one data set.")
    estimates = fit.estimate() if estimates is None else estimates
    shown = (estimates,) if isinstance(estimates, Estimate) else tuple(estimates)
    if not shown or not all(isinstance(each, Estimate) for each in shown):
        raise InputError("estimates must be one or more results of fit.estimate, each for one data set.")
    shapes = {np.shape(each.estimate) for each in shown}
    if shapes != {()} and (len(shapes) > 1 or np.ndim(shown[0].estimate) > 1 or not all(each.at for each in shown)):
        raise InputError("estimates must be one or more results of fit.estimate, each for one data set or one curve.")
    from_file = contextlib.nullcontext() if samples is None else samples.analysed(fit.model.copula is not None)
    with recorded_warnings() as of_pairs, from_file:
        cautions = [*(() if samples is None else samples.warnings), *of_pairs, *fit.raised]
    common = Findings(
        estimates=shown,
        as_read=fit.data,
        origins={} if samples is None else samples.origins,
        checksums={} if samples is None else samples.checksums,
        fit=fit,
        posterior=posterior,
        warnings=tuple(cautions),
        remarks=(*([notes] if isinstance(notes, str) else notes), *(() if samples is None else samples.notes)),
    )
    points = [shown] if shapes == {()} else [[point_of(e, at) for e in shown] for at in range(len(shown[0].estimate))]
    findings = as_curve([_judged(replace(common, estimates=tuple(each)), fit, require, accept) for each in points])
    write_atomically(path, render(findings, title, Provenance()), inputs=() if samples is None else samples.paths)


def _judged(findings: Findings, fit: Fit, require: float | None, accept: Iterable[str] | str) -> Findings:
    """The findings with the warnings about their first estimate, and any verdict on it."""
    first, codes = findings.estimates[0], checked_codes(accept)
    like = partial(_like, first, fit, findings.posterior)
    requirement = None if require is None else judge(require, first.quantity, like())
    found = fit.warnings_about(first.quantity, lambda side: like()(first.quantity, side), require, at=first.at or None)
    cautions = [*findings.warnings, *first.raised]
    cautions += found if first.method != "empirical" else [each.as_tentative() for each in found]
    if requirement is None:
        return replace(findings, warnings=tuple(cautions))
    requirement = requirement.heeding([*cautions, *requirement.estimate.raised], codes)
    return replace(findings, warnings=requirement.warnings, requirement=requirement)


def _like(first: Estimate, fit: Fit, posterior: Posterior | None) -> Estimating:
    """How to estimate other quantities and bounds in the way that `first` was."""
    is_bayesian = "priors" in first.details
    if is_bayesian and posterior is None:
        raise InputError("To judge a requirement by a Bayesian estimate, give its posterior too.")
    if "families" in first.details:
        raise InputError("A requirement is judged here on the fit's own families. Give an estimate from fit.estimate.")
    source: Any = posterior if is_bayesian else fit
    # The method that auto chose for one quantity may not apply to another, so auto chooses again.
    method = "auto" if first.method in as_method("auto").gives[:2] else first.method

    def estimate(quantity: Quantity, bound: str) -> Estimate:
        if (quantity, bound) == (first.quantity, first.bound):
            return first
        chosen = first.method if quantity == first.quantity else method
        return source.estimate(quantity, chosen, level=first.level, bound=bound, at=first.at or None)

    return estimate


def render(findings: Findings, title: str, provenance: Provenance) -> str:
    """The page's HTML."""
    first, intervals = findings.estimates[0], None
    if findings.fit is not None:
        heading = f"{wording.percent(first.level)} confidence interval"
        intervals = (
            heading,
            evidence.parameter_intervals(findings.fit, first.level, whole_condition(findings.fit, first.at)),
        )
    return page_from(
        "report.html",
        title,
        opening_of(findings),
        provenance.with_files(findings.checksums),
        notes=findings.notes,
        references=[f"For the {what}: {' '.join(works)}" for what, works in findings.references.items()],
        figures=figures_of(plots_of(findings)),
        estimate_tables=result_tables(findings),
        programme_tables=list(programme_tables(findings, evidence.assumption_tests(findings))),
        input_tables=list(findings.input_tables(intervals)),
        family_tables=list(evidence.family_tables(findings)),
        data_tables=list(evidence.data_tables(findings.as_read, findings.origins)),
    )


def opening_of(findings: Findings) -> Opening:
    which, overall = curve_sentences(findings)
    opening = Opening([*which, *wording.answer(findings.estimates[0])], _scope(findings), findings.warnings)
    if (requirement := findings.requirement) is None:
        return opening
    *consequences, verdict = requirement_sentences(requirement)
    if overall is not None:
        verdict = f"{overall[0]} At the worst, {verdict[0].lower()}{verdict[1:]}"
    judged = {"verdict": verdict, "outcome": outcome_of(requirement), "accepted": requirement.accepted}
    return opening._replace(answer=[*opening.answer, *consequences], **judged)  # type: ignore[arg-type]


def _scope(findings: Findings) -> dict[str, str]:
    """What a reviewer must know before reading the number."""
    first, families = findings.estimates[0], {} if findings.model is None else findings.model.families
    fixed_load = "stress" in families and families["stress"].fixed_value is not None
    scope = {"What is meant": wording.meaning(first.quantity, fixed_load, _unit_of_size(findings))}
    if findings.at:
        scope["Condition"] = "; ".join(_against_tests(findings, name) for name in findings.at)
    for role in dict.fromkeys([*families, *findings.data]):
        family, sample = families.get(role), findings.data.get(role)
        parts = ["no family" if family is None else family.spec]
        if family is not None and not family.free_parameters:
            parts.append("taken as known")
        elif len(open_to := first.details.get("plausible", {}).get(role, ())) > 1:
            parts.append(f"the best of {len(open_to)} plausible families, all of which the limits allow for")
        if sample is not None:
            censored = int(counts_of(sample)[np.not_equal(*limits_of(sample))].sum())
            parts.append(f"n = {units_of(sample):,}" + f" ({censored:,} censored)" * bool(censored))
        if (origin := findings.origins.get(role)) is not None:
            parts.append(f"from {origin.place}")
        scope[title_of(role)] = ", ".join(parts)
    if not np.isnan(first.lower):
        kind = "interval" if first.bound == "two-sided" else "bound, one-sided"
        priors = ". It rests on the priors below" * ("priors" in first.details)
        scope["Limits"] = (
            f"{wording.percent(first.level)} {wording.interval_kind(first)} {kind}, by {first.method}{priors}"
        )
    if findings.shares:
        shares = sorted(findings.shares.items(), key=lambda item: -item[1])
        scope["Failures"] = ", ".join(f"{share:.0%} by {name}" for name, share in shares)
    return scope


def _with_unit(origin: Origin) -> str:
    is_stated = not origin.unit or origin.unit.casefold() in re.split(r"[\s_()\[\]]", origin.name.casefold())
    return origin.name if is_stated else f"{origin.name} ({origin.unit})"


def _unit_of_size(findings: Findings) -> str | None:
    """None if the strengths have no sizes, and blank if those have no unit."""
    if not has_conditions(sample := findings.data.get("strength")) or sample.size is None:  # type: ignore[union-attr]
        return None
    source = findings.origins["strength"].size if "strength" in findings.origins else None
    return source.unit.text if source and source.unit else ""


def _against_tests(findings: Findings, name: str) -> str:
    """One column of the condition, and the range over which it was tested."""
    text = wording.condition_text({name: findings.at[name]})
    columns = [x.covariates[name] for x in findings.data.values() if has_conditions(x) and name in (x.covariates or ())]
    if not columns or isinstance(findings.at[name], str):
        return text
    return f"{text} (tested from {columns[0].min():g} to {columns[0].max():g})"


def plots_of(findings: Findings, brief: bool = False) -> Iterator[Plot]:
    """A `brief` account has only the plots that show whether the model fits, with no bands."""
    first = findings.estimates[0]
    distributions: Mapping[str, Any] = {}
    labels = {role: origin.name for role, origin in findings.origins.items()}
    yield from programme_plots(findings, {role: _with_unit(each) for role, each in findings.origins.items()}, brief)
    data, at = findings.data, {} if findings.fit is None else whole_condition(findings.fit, first.at)
    if findings.fit is not None:
        carried = subject(findings.fit, at)
        distributions, data = (
            carried.distributions,
            data | {r: carried.data[r] for r in data if has_conditions(data[r])},
        )
    elif any(map(has_conditions, data.values())):
        data = {}  # only a fit can carry specimens to one condition
    elif findings.model is not None and findings.model.parameters and {*findings.model.parameters} <= {*first.details}:
        distributions = findings.model.distributions({name: first.details[name] for name in findings.model.parameters})
    elif findings.posterior is not None:
        distributions = findings.posterior.model.distributions(findings.posterior.params)
    shown, moved = Subject(data, distributions), "".join(carried_text(findings, role) for role in data)
    units = {origin.unit for origin in findings.origins.values()}
    axis = f"Value ({for_matplotlib(unit)})" if len(units) == 1 and (unit := units.pop()) else "Value"

    def across(plot: Callable[..., Any]) -> Callable[..., Any]:
        return lambda ax: plot(shown, ax=ax, labels=labels).set_xlabel(axis)

    censored = {role: not np.array_equal(*limits_of(sample)) for role, sample in shown.data.items()}
    truncated = [role for role, sample in findings.data.items() if is_truncated(sample)]
    seen = f" For {' and '.join(truncated)}, both describe only the units that could be seen." * bool(truncated)
    discrete = [role for role, each in distributions.items() if getattr(each, "is_discrete", False)]
    one_axis = not isinstance(first.quantity, LimitState)  # whose variables may measure different things
    if first.details.keys() & {"importance", "sampling_shares"} and not brief:
        caption = "Each variable's importance is its share of the scatter that leads to failure. " * (not one_axis)
        caption += "The sample with the largest share of the estimate's variance limits the bound most."
        yield Plot(caption, partial(plot_shares, first.details))
    if distributions and one_axis and not brief:
        densities = "fitted densities" if findings.fit or not findings.posterior else "densities at the posterior means"
        arrows = ", and arrowheads are censored values" if any(censored.values()) else ""
        overlap = " The area of overlap is not the failure probability." * (len(distributions) > 1)
        caption = f"The {densities}.{overlap} Ticks are the data{arrows}.{moved}"
        if any(np.any(counts_of(sample) > 1) for sample in findings.data.values()):
            caption += " A larger mark stands for more units."
        caption += " Nothing could be seen beyond a dotted line." * bool(truncated)
        yield Plot(caption, across(plots.interference))
        # The plot of failures assumes that repeated draws are independent, which those from one batch are not.
        alike = first.quantity.from_one_batch([role for role, x in findings.data.items() if batches_of(x) is not None])
        if isinstance(first.quantity, Reliability | Conditional | KOutOfN | RequiredFactor) and not (alike or discrete):
            caption = (
                "Where failures come from: the strengths and the loads of the parts that fail, each scaled to an area "
                "of 1. Where a curve lies beyond its own ticks, the answer rests on the family and not on data."
            ) + " These ticks were carried here by the model, and not measured here." * bool(moved)
            yield Plot(caption, across(partial(failures, quantity=first.quantity)))
    if distributions:
        for role in shown.data:
            if role in discrete:
                caption = f"P-P plot of {role}. The points follow the line if the family fits."
                yield Plot(caption, partial(plots.pp, shown, role, labels=labels))
                continue
            counted = " Censored values are allowed for, but have no points of their own." if censored[role] else ""
            family = findings.model and findings.model.families[role].spec
            caption = (
                f"Probability plot of {role}, for {family}. The points follow the line if the family fits.{counted}"
            ) + carried_text(findings, role)
            caption += " The probabilities are among the units that could be seen." * (role in truncated)
            source = shown if findings.fit is None or brief else findings.fit
            if plots.has_band(source, role):
                caption += f" The band is each percentile's {wording.percent(first.level)} confidence interval."
            own_unit = findings.origins[role].unit if role in findings.origins else None
            draw = partial(plots.probability, source, role, labels=labels, level=first.level, unit=own_unit, at=at)
            yield Plot(caption, draw)
        if one_axis and not brief:
            yield Plot(
                f"Survival: the model ({'bold' if discrete else 'smooth'}) beside the data (steps).{seen}{moved}",
                across(plots.survival),
            )
    elif shown.data and one_axis:
        yield Plot("The share of each sample that exceeds a value.", across(plots.survival))
        if not truncated and not any(censored.values()):
            yield Plot("Box plots of the samples.", partial(plots.box, shown, labels=labels))
    if findings.posterior is not None and not brief:
        draw = partial(plots.posterior, findings.posterior, first.quantity, level=first.level, at=first.at or None)
        yield Plot("The posterior, with its mean and highest-density interval.", draw)
