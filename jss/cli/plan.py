"""`jss plan`: how many specimens to test."""

from typing import Any

import click

from jss.cli.console import announce, show, show_json, warnings_so_far
from jss.cli.options import SPEC, Command, families_option, json_option, option, quantity_option, seed_option
from jss.cli.requirement import exit_unless, require_option
from jss.io.atomic import check_output, write_atomically
from jss.io.extensions import load_extensions
from jss.io.specs import parse_distribution, parse_quantity
from jss.methods import as_method

_COUNT = click.IntRange(min=1)
_IMAGES = ("png", "svg", "pdf")
_PASSED_ON = ("require", "assurance", "level", "known", "measure_stress", "proof_load", "max_n", "reps", "seed")


@click.command(cls=Command)
@option("Model", "--strength", "SPEC", 'What you expect, such as "weibull(15, 60)".', type=SPEC, required=True)
@option("Model", "--stress", "SPEC", 'Such as "normal(mean=26, sd=3)", or a fixed load.', type=SPEC, required=True)
@option("Model", "--known", "PARAM", "A parameter that will not be estimated. May be repeated.", multiple=True)
@option("Model", "--measure-stress", None, "Estimate stress too, from as many loads as specimens.", is_flag=True)
@quantity_option
@families_option
@require_option("The greatest failure probability allowed.", required=True)
@option("Requirement", "--assurance", "A", "The wanted chance of demonstrating it. [default: 0.8]", type=float)
@option("Requirement", "--level", "L", "Confidence level of the one-sided bound. [default: 0.95]", type=float)
@option("Test", "--stop-at", "LOAD", "Specimens that bear this load are censored there.", type=float)
@option("Test", "--stop-after", "N", "The test ends at this many failures.", type=_COUNT)
@option("Test", "--proof-load", "LOAD", "The load of the zero-failure test. [default: several]", type=float)
@option("Test", "--max-n", "N", "The most specimens to consider. [default: 2000]", type=_COUNT)
@option("Method", "--method", "M", "The method that will analyse the test. [default: auto]", default="auto")
@option(
    "Method",
    "--reps",
    "N",
    "Simulated tests a size. [default: 4000; fixed load 40000; if slow 400]",
    type=_COUNT,
)
@seed_option
@option("Output", "--plot", "FILE", "Plot assurance against n, as .png, .svg or .pdf.")
@json_option
def plan(**given: Any) -> None:
    """Find how many specimens will demonstrate a requirement.

    The exit status is 3 if no number is enough.

    \b
    jss plan --strength "weibull(shape=15, scale=60)" --stress 30 --require 1e-3
    """
    if given["stop_at"] is not None and given["stop_after"] is not None:
        raise click.UsageError("Give --stop-at or --stop-after, and not both.")
    inputs = [given["families"]] if given["families"] else []
    if (path := given["plot"]) is not None:
        check_output(path, inputs)
        if (kind := path.rpartition(".")[2].lower()) not in _IMAGES:
            raise click.UsageError("The name of --plot must end in .png, .svg or .pdf.")
    own = load_extensions(given["families"])
    expected = {role: parse_distribution(given[role], own.families) for role in ("strength", "stress")}

    from jss.model.schemes.life_tests import TypeI, TypeII
    from jss.planning.plan import plan
    from jss.report.plan import plan_image, plan_record, plan_text

    stops = [
        stop(given[name]) for name, stop in (("stop_at", TypeI), ("stop_after", TypeII)) if given[name] is not None
    ]
    announce("Simulating tests.")
    result = plan(
        strength=expected["strength"],
        stress=expected["stress"],
        quantity=parse_quantity(given["quantity"]),
        method=as_method(given["method"], own.methods),
        censoring=next(iter(stops), None),
        **{name: given[name] for name in _PASSED_ON if given[name] is not None},
    )
    if given["as_json"]:
        show_json(plan_record(result, warnings_so_far()))
    else:
        show(plan_text(result))
    if path is not None and len(result.curve):
        write_atomically(path, plan_image(result, kind), inputs)
    elif path is not None:
        click.echo("No plot was written, since no test was worth simulating.", err=True)
    exit_unless(result.n is not None)
