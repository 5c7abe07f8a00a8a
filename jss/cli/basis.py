"""`jss basis`: A- and B-basis values of one sample."""

from typing import Any

import click

from jss.cli.console import hold_warnings, show, show_json, warn, warnings_so_far
from jss.cli.inputs import data_options, has_data, read_data
from jss.cli.options import Command, json_option, option


@click.command(
    cls=Command,
    everyday="--strength --group --value --where --count --sd --batch --family --content --level --json",
    epilog="--help-all adds file formats and units.",
)
@data_options
@option("Model", "--family", "F", "normal, lognormal, weibull, anova or nonparametric. [default: by the checks]")
@option("Limit", "--content", "P", "Also give the limit that this share exceeds, such as 0.95.", type=float)
@option("Limit", "--level", "L", "The confidence of that limit. [default: 0.95]", type=float)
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
    if not given["as_json"]:
        hold_warnings()
    samples = read_data(given, optional=["stress"])

    from jss.planning.basis import basis
    from jss.report.basis import basis_record, basis_text

    with samples.locating_errors():
        result = basis(samples["strength"], given["family"], content=given["content"], level=given["level"])
    for warning in result.warnings:
        warn(warning)
    if given["as_json"]:
        show_json(basis_record(result, samples, warnings_so_far()))
    else:
        show(basis_text(result, samples, warnings_so_far()), including=warnings_so_far())
