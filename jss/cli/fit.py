"""`jss fit`: from a data file to an estimate with its interval."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from jss.cli.conditions.flags import condition_options, of_each_role, reading_settings
from jss.cli.console import hold_warnings, show, show_json
from jss.cli.inputs import (
    by_option,
    column_key,
    data_options,
    for_each_role,
    has_data,
    has_groups,
    open_data,
    roles_in,
    roles_read,
    samples_in,
)
from jss.cli.options import (
    SPEC,
    families_option,
    is_of_strength_alone,
    json_option,
    option,
    quantity_option,
    seed_option,
)
from jss.cli.reports import Report, report_of, report_options
from jss.cli.requirement import exit_unless, fit_requirement_option
from jss.cli.variables import CommandWithVariables, check_all_used, quantity_spec, variable_options
from jss.errors import unknown
from jss.io.extensions import Extensions, load_extensions
from jss.io.specs import parse_distribution, parse_quantity
from jss.methods import NAMES
from jss.methods.core.options import BOUNDS, INFORMATION, INTERVALS, KERNELS, Options
from jss.roles import ROLES

if TYPE_CHECKING:
    from jss.cli.analyse import Analyst
    from jss.io.tables.reading import Tables
    from jss.report.findings import Findings


def _priors(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    priors: dict[str, str] = {}
    for text in texts:
        if text.strip().isidentifier():  # a joint prior, which is for no one parameter
            if len(texts) > 1:
                raise click.BadParameter(f"{text!r} would be a joint prior on all the parameters, so give no other.")
            return {"": text.strip()}
        name, equals, spec = (part.strip() for part in text.partition("="))
        if not equals or "(" in name:
            raise click.BadParameter('write PARAMETER=SPEC, as in "strength.rate=gamma(3, 0.665)".')
        if name in priors:
            raise click.BadParameter(f"{name!r} has two priors. Give one.")
        priors[name] = SPEC.convert(spec, param, ctx)
    return priors


def _choice(section: str, flag: str, help: str, choices: tuple[str, ...], **settings: Any) -> Any:
    text = f"{help}: {choices[0]} (default), {', '.join(choices[1:])}."
    return option(section, flag, flag[2].upper(), text, type=click.Choice(choices, case_sensitive=False), **settings)


@click.command(
    cls=CommandWithVariables,
    everyday="--strength --stress --group --value --where --by --batch --event --family --strength-family"
    " --stress-family --quantity --var --limit-state --depends --at --require"
    " --method --level --bound --report --json",
    epilog="--help-all adds formats, units, sizes, modes, censoring, schemes and Bayes.",
)
@data_options
@by_option
@option("Model", "--family", "SPEC", 'Such as "weibull(shape=2)". [default: any that fit]', type=SPEC)
@for_each_role("Model", "family", "SPEC", "For {} alone. A known one needs no data.", type=SPEC)
@option("Model", "--shared", "PARAM", "A parameter that the roles share. May be repeated.", multiple=True)
@option(
    "Model",
    "--scheme",
    "SPEC",
    'How the samples were observed, such as "progressive([2, 0, 3])" or records.',
    type=SPEC,
)
@for_each_role("Model", "scheme", "SPEC", "The scheme of {} alone.", type=SPEC)
@option("Model", "--copula", "SPEC", "Each row is a pair, joined by gaussian, frank, clayton or gumbel.", type=SPEC)
@quantity_option
@variable_options("Reads the column NAME, unless it is known.")
@families_option
@condition_options
@fit_requirement_option
@option("Method", "--method", "M", f"May be repeated: {NAMES[0]} (default), {', '.join(NAMES[1:])}.", multiple=True)
@option("Method", "--level", "L", f"Confidence level. [default: {Options.level}]", type=float)
@_choice("Method", "--bound", "The limits wanted", BOUNDS)
@_choice("Method", "--information", "For the delta methods", INFORMATION)
@option("Method", "--resamples", "N", f"For the bootstrap, and for batches. [default: {Options.resamples}]", type=int)
@seed_option
@option(
    "Bayes",
    "--prior",
    "PARAM=SPEC",
    'Such as "shape=gamma(2, 0.5)". Or jeffreys, or a function in --families.',
    multiple=True,
    callback=_priors,
)
@option(
    "Bayes",
    "--loss",
    "SPEC",
    'squared (default), "linex(a)", "entropy(q)", "balanced(w, LOSS)" or a function in --families.',
)
@_choice("Bayes", "--interval", "The kind of interval", INTERVALS)
@_choice("Bayes", "--kernel", "The sampler", KERNELS)
@option("Bayes", "--chains", "N", "Chains to run.", type=int)
@option("Bayes", "--draws", "N", "Draws to keep in each chain.", type=int)
@option("Bayes", "--warmup", "N", "Steps to discard first.", type=int)
@option("Bayes", "--thin", "N", "Keep every N-th step.", type=int)
@report_options
@json_option
def fit(**given: Any) -> None:
    """Estimate reliability, or another quantity, from data.

    \b
    FILE is CSV, other delimited text or a workbook, or - for standard input.
    Two samples, and then one against a fixed load and a requirement:
      jss data carbon_fibres > fibres.csv
      jss fit fibres.csv --group gauge --value strength_gpa \\
          --strength 10mm --stress 20mm --family weibull
      jss fit fibres.csv --where gauge=10mm --strength strength_gpa \\
          --family lognormal --stress-family 2 --require 0.05
    """
    methods = _method_names(given)
    settings = {field.name: given.get(field.name) for field in dataclasses.fields(Options)}
    if given["families"] and (given["loss"] or "").isidentifier():
        del settings["loss"]  # it is looked up once the file has run
    if given["require"] is not None:
        settings["bound"] = settings["bound"] or "lower"
    options = Options(**{name: value for name, value in settings.items() if value is not None})
    given["quantity"] = quantity_spec(given)
    specs = _family_specs(given)
    report = report_of(given)
    if not given["as_json"]:
        hold_warnings()
    optional = [role for role in ROLES if role not in specs or "(" in (given[f"{role}_family"] or "")]
    own, is_formula = None, given["quantity"].lower().startswith("limit")
    if given["var"] or is_formula:
        own = load_extensions(given["families"])
        given |= _columns_of_variables(given, specs, own)
        optional = [role for role in ROLES if role in optional or role in given["var"]]
    roles = roles_read(given, optional)
    # A known variable has no column, but a formula can still use its unit.
    known_units = {role: given[f"{role}_unit"] for role in specs if is_formula and role not in roles}
    given |= {f"{role}_unit": None for role in known_units}
    tables = open_data(given, optional, unlike=is_formula, **reading_settings(given, specs, roles))
    for role in roles_in(given):
        if given[f"{role}_scheme"] and role not in tables.requests:
            raise click.UsageError(f"--{role}-scheme needs a sample of {role}. Name it with --{role}.")
    samples = None if has_groups(given) else samples_in(tables)

    from jss.cli.analyse import Analyst, Job

    source = click.get_current_context().get_parameter_source
    job = Job(
        specs=specs,
        schemes={role: spec for role in tables.requests if (spec := given[f"{role}_scheme"] or given["scheme"])},
        depends=of_each_role(given, "depends", roles),
        at=given["at"],
        shared=given["shared"],
        copula=given["copula"],
        quantity=given["quantity"],
        known_units={role: unit for role, unit in known_units.items() if unit is not None},
        methods=methods,
        priors=given["prior"],
        loss=given["loss"],
        seed=given["seed"],
        require=given["require"],
        accept=given["accept"],
        typed=tuple(name for name in given if source(name) is ParameterSource.COMMANDLINE),
    )
    analyst = Analyst(job, options, own or load_extensions(given["families"]))
    if samples is None:
        _show_groups(tables, analyst, given["as_json"], report)
    else:
        _show(analyst.analyse(samples), given["as_json"], report)


def _show(findings: Findings, as_json: bool, report: Report | None) -> None:
    from jss.report import html, record, text

    if as_json:
        show_json(record.findings_record(findings))
    else:
        show(text.findings_text(findings), including=findings.warnings)
    if report is not None:
        report.write(html.render(findings, report.title or html.DEFAULT_TITLE, report.provenance))
    exit_unless(findings.requirement is None or findings.requirement.met)


def _show_groups(tables: Tables, analyst: Analyst, as_json: bool, report: Report | None) -> None:
    from jss.cli.groups import each_group, groups_in, show_overview
    from jss.report.groups.fits import FitOverview

    has_known = analyst.request.families.keys() > tables.requests.keys()
    outcomes = each_group(groups_in(tables, one_unit=has_known), analyst.analyse)
    show_overview(FitOverview(outcomes, analyst.request, analyst.job.require), as_json, report)


def _method_names(given: Mapping[str, Any]) -> tuple[str, ...]:
    """A name that is not built in may be in the user's file, and is looked up once that has run."""
    names = [name.lower() if name.lower() in NAMES else name for name in given["method"]]
    for name in names:
        if name not in NAMES and given["families"] is None:
            raise click.BadParameter(str(unknown("method", name, NAMES)), param_hint="'--method'")
    return tuple(dict.fromkeys(names)) or NAMES[:1]


def _family_specs(given: Mapping[str, Any]) -> dict[str, str | None]:
    """Each role's spec, or None where the family is to be chosen."""
    roles: tuple[str, ...] = ROLES if has_data(given, "upper") or given["upper_family"] else ROLES[:2]
    if not has_data(given, "stress") and not given["stress_family"] and is_of_strength_alone(given["quantity"]):
        roles = ROLES[:1]
    if given["var"] or given["limit_state"]:
        roles = tuple(role for role in ROLES if has_data(given, role) or given[f"{role}_family"])
    for role in (role for role in ROLES if role in given["var"] and given[f"{role}_family"]):
        raise click.UsageError(f"--var and --{role}-family both give the family of {role}. Give one of them.")
    if given["family"] and not {*roles} - given["var"].keys():
        raise click.UsageError("--family is for --strength and --stress. Each --var has its own, so leave it out.")
    specs = {role: given[f"{role}_family"] or given["family"] for role in roles} | given["var"]
    for name in ("shared", "prior"):
        if given[name] and None in specs.values():
            raise click.UsageError(
                f"--{name} is about a family's parameters, so it needs --family or a family for each role."
            )
    return specs


def _columns_of_variables(given: Mapping[str, Any], specs: Mapping[str, Any], own: Extensions) -> dict[str, str]:
    """A variable with something left to estimate reads the column of its name, unless it is told of another."""
    check_all_used(parse_quantity(given["quantity"]), specs, given["var"])
    estimated = [name for name, spec in given["var"].items() if parse_distribution(spec, own.families).free_parameters]
    if not estimated and not any(has_data(given, role) for role in specs):
        raise click.UsageError("Every variable is known, so there is nothing to fit. Use jss eval.")
    unnamed = (name for name in estimated if given[column_key(name)] is None and given[f"{name}_file"] is None)
    return {column_key(name): name for name in unnamed}
