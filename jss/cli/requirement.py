"""The options `--require` and `--accept`, and the exit status that goes with them."""

from typing import Any

import click

from jss.cli.options import Decorator, option, together
from jss.errors import InputError
from jss.planning.withholding import checked_codes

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


def _codes(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> tuple[str, ...]:
    try:
        return checked_codes(texts)
    except InputError as error:
        raise click.BadParameter(str(error)) from None


fit_requirement_option = together(
    require_option("The greatest failure probability allowed. Exits with 3 unless met."),
    option(
        "Requirement",
        "--accept",
        "CODE",
        "A warning that you have looked into, and that is not to withhold the verdict. May be repeated.",
        multiple=True,
        callback=_codes,
    ),
)


def exit_unless(met: bool) -> None:
    if not met:
        click.get_current_context().exit(NOT_MET)
