"""The `--require` option, and the exit status that goes with it."""

from typing import Any

import click

from jss.cli.options import Decorator, option

NOT_MET = 3


def _failure(ctx: click.Context, param: click.Parameter, failure: float | None) -> float | None:
    if failure is None or 0 < failure < 0.5:
        return failure
    reliability = failure / 100 if 50 <= failure < 100 else failure
    example = (
        f"For a reliability of {reliability:.12g}, give {1 - reliability:.4g}"
        if 0.5 < reliability < 1
        else "Give one such as 1e-4"
    )
    raise click.BadParameter(f"it is the greatest failure probability allowed, between 0 and 0.5. {example}.")


def require_option(help: str, **settings: Any) -> Decorator:
    return option("Requirement", "--require", "P", help, type=float, callback=_failure, **settings)


fit_requirement_option = require_option(
    "The greatest failure probability allowed. The one-sided bound is judged; the exit status is 3 if it is higher."
)


def exit_unless(met: bool) -> None:
    if not met:
        click.get_current_context().exit(NOT_MET)
