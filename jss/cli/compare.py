"""`jss compare`: which family fits each sample, and how much the answer depends on it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from jss.cli.console import announce, hold_warnings, show, show_json, warnings_so_far
from jss.cli.inputs import data_options, for_each_role, has_data, read_data
from jss.cli.options import SPEC, Command, families_option, json_option, option, quantity_option, seed_option
from jss.io.extensions import load_extensions
from jss.io.specs import parse_distribution, parse_quantity
from jss.roles import ROLES

if TYPE_CHECKING:
    from jss.distributions import Distribution


@click.command(
    cls=Command,
    everyday="--strength --stress --group --value --where --batch --event --family --strength-family --stress-family"
    " --quantity --resamples --seed --json",
    epilog="--help-all adds file formats, units, other censoring, truncation and families of your own.",
)
@data_options
@option("Model", "--family", "SPEC", "A candidate. May be repeated. [default: 8 usual ones]", type=SPEC, multiple=True)
@for_each_role("Model", "family", "SPEC", "The known distribution of {}, in place of data.", type=SPEC)
@quantity_option
@families_option
@option("Method", "--resamples", "N", "For the p-values; 0 skips them. [default: 199]", type=click.IntRange(min=0))
@seed_option
@json_option
def compare(**given: Any) -> None:
    """Rank families for each role, and show what the choice changes.

    FILE is CSV, other delimited text or a workbook, or - for standard input.

    \b
    The usual families for one sample, and then two against a known stress:
      jss data ball_bearings > bearings.csv
      jss compare bearings.csv --strength million_revolutions --resamples 0
      jss compare bearings.csv --strength million_revolutions \\
          --family weibull --family lognormal --stress-family "normal(10, 2)"
    """
    if not given["as_json"]:
        hold_warnings()
    specs = {role: spec for role in ROLES if (spec := given[f"{role}_family"])}
    for role in specs:
        if has_data(given, role):
            raise click.UsageError(f"--{role}-family stands in place of data here. List candidates with --family.")
    samples = read_data(given, optional=["stress", *specs])
    own = load_extensions(given["families"]).families
    candidates = [parse_distribution(spec, own) for spec in given["family"]] or default_candidates(own)
    known = {role: parse_distribution(spec, own) for role, spec in specs.items()}
    asked = click.get_current_context().get_parameter_source("quantity") is not ParameterSource.DEFAULT
    quantity = parse_quantity(given["quantity"]) if asked else None

    from jss.analysis.comparison import compare
    from jss.report.comparison import comparison_record, comparison_text

    announce(f"Fitting and testing {len(candidates)} families.")
    data: dict[str, Any] = {**samples, **known}
    with samples.locating_errors():
        result = compare(
            **data, families=candidates, quantity=quantity, resamples=given["resamples"], seed=given["seed"]
        )
    if given["as_json"]:
        show_json(comparison_record(result, samples, warnings_so_far()))
    else:
        show(comparison_text(result, samples, warnings_so_far()), including=warnings_so_far())


def default_candidates(own: Mapping[str, type[Distribution]]) -> list[Distribution | str]:
    """The usual families, and the user's own continuous ones."""
    from jss.selection.ranking import as_families

    return [*as_families(None), *(family() for family in own.values() if not family.is_discrete)]
