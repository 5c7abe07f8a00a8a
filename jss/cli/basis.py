"""`jss basis`: A- and B-basis values of one sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from jss.cli.console import hold_warnings, show, show_json, warn, warnings_apart, warnings_so_far
from jss.cli.inputs import by_option, data_options, has_data, has_groups, open_data, samples_in
from jss.cli.options import Command, json_option, option
from jss.cli.reports import Report, report_of, report_options
from jss.errors import InputError

if TYPE_CHECKING:
    from jss.io.tables.reading import Tables
    from jss.io.tables.results import Samples
    from jss.planning.basis import Basis, Screening
    from jss.report.basis import BasisFindings
    from jss.report.groups.overview import Outcome


@click.command(
    cls=Command,
    everyday="--strength --group --value --where --by --count --sd --batch --family --pool --modified-cv"
    " --content --level --report --json",
    epilog="--help-all adds file formats and units.",
)
@data_options
@by_option
@option("Model", "--family", "F", "normal, lognormal, weibull, anova or nonparametric. [default: by the checks]")
@option(
    "Model",
    "--pool",
    "sd|cv",
    "Pool the standard deviation, or the coefficient of variation, across the groups of --by.",
    type=click.Choice(["sd", "cv"], case_sensitive=False),
)
@option("Model", "--modified-cv", None, "Raise a coefficient of variation below 8% by CMH-17's rule.", is_flag=True)
@option("Limit", "--content", "P", "Also give the limit that this share exceeds, such as 0.95.", type=float)
@option("Limit", "--level", "L", "The confidence of that limit. [default: 0.95]", type=float)
@report_options
@json_option
def basis(**given: Any) -> None:
    """Compute A- and B-basis values by the methods of CMH-17, or any lower tolerance limit.

    With 95% confidence, 99% of the population exceeds the A-basis and 90% the B-basis. Outliers and batches are
    checked, and no value is dropped.

    \b
    A- and B-basis values, and then the 5th percentile with 75% confidence:
      jss data carbon_fibres > fibres.csv
      jss basis fibres.csv --where gauge=10mm --strength strength_gpa
      jss basis fibres.csv --where gauge=20mm --strength strength_gpa \\
          --family normal --content 0.95 --level 0.75
    """
    if has_data(given, "stress") or has_data(given, "upper"):
        raise click.UsageError("A basis value is of strength alone. Leave out the other samples.")
    if given["pool"] and not has_groups(given):
        raise click.UsageError("--pool joins several conditions. Name the column that holds them with --by.")
    report = report_of(given)
    if not given["as_json"]:
        hold_warnings()
    tables = open_data(given, optional=["stress"])
    if has_groups(given):
        _show_groups(tables, given, report)
        return
    findings = _alone(samples_in(tables), given)

    from jss.report.basis import basis_page, basis_record, basis_text

    if given["as_json"]:
        show_json(basis_record(*findings))
    else:
        show(basis_text(*findings), including=findings.warnings)
    if report is not None:
        report.write(basis_page(findings, report.title, report.provenance))


def _alone(samples: Samples, given: Mapping[str, Any]) -> BasisFindings:
    from jss.planning.basis import basis

    settings = {name: given[name] for name in ("content", "level", "modified_cv")}
    with samples.locating_errors():
        return _findings(basis(samples["strength"], given["family"], **settings), samples)


def _findings(result: Basis, samples: Samples) -> BasisFindings:
    from jss.report.basis import BasisFindings

    for warning in result.warnings:
        warn(warning)
    return BasisFindings(result, samples, tuple(warnings_so_far()))


def _show_groups(tables: Tables, given: Mapping[str, Any], report: Report | None) -> None:
    from jss.cli.groups import each_group, groups_in, show_overview
    from jss.planning.basis import limits_wanted, method_named
    from jss.planning.pooling import Pool, condition_of
    from jss.report.groups.basis import BasisOverview

    method, wanted = method_named(given["family"]), limits_wanted(given["content"], given["level"])
    groups = groups_in(tables)
    if not given["pool"]:
        show_overview(BasisOverview(each_group(groups, partial(_alone, given=given))), given["as_json"], report)
        return
    if method not in (None, "normal"):
        raise InputError(f"CMH-17 pools normal values only. Leave out --pool, or --family {method}.")
    if len(units := {each.unit for each in groups if each.unit}) > 1:
        raise InputError(f"The groups are in {len(units)} units, so they cannot be pooled. Choose one with --unit.")

    def screened(samples: Samples) -> Screening:
        with samples.locating_errors():
            return condition_of(samples["strength"], given["pool"], given["modified_cv"])

    conditions = each_group(groups, screened)
    failed = [each for each in conditions if each.error]
    if len(conditions) - len(failed) < 2:
        why = f" {failed[0].name} has no result: {failed[0].error}" if failed else " Leave out --pool."
        raise InputError(f"Pooling needs two conditions or more, and there is not a second.{why}")
    pool = Pool([each.result for each in conditions if each.result], given["pool"])

    def pooled(outcome: Outcome[Any]) -> Outcome[BasisFindings]:
        if outcome.result is None or outcome.samples is None:
            return outcome
        with warnings_apart(outcome.warnings):
            findings = _findings(pool.basis(outcome.result, wanted), outcome.samples)
        return replace(outcome, result=findings, warnings=tuple(findings.warnings))

    show_overview(BasisOverview([*map(pooled, conditions)], pool), given["as_json"], report)
