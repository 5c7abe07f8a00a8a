"""The options `--var` and `--limit-state`, and the options that each variable then has of its own."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from jss.arithmetic import parse_limit_state
from jss.cli.options import SPEC, Command, option, together
from jss.errors import InputError
from jss.roles import ROLES, check_count, check_name

if TYPE_CHECKING:
    from jss.quantities import Quantity

_OWN_OPTIONS = "jss.own_options"


def _variables(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    specs: dict[str, str] = {}
    for text in texts:
        name, equals, spec = (part.strip() for part in text.partition("="))
        if not (equals and spec) or "(" in name:
            raise click.BadParameter('write NAME=SPEC, as in R=weibull, "D=normal(mean=20, cov=0.1)" or A=0.14.')
        if name in specs:
            raise click.BadParameter(f"{name!r} is given twice. Give it once.")
        specs[name] = SPEC.convert(spec, param, ctx)
    try:
        check_count(specs)
        for name in specs:
            check_name(name, specs)
    except InputError as error:
        raise click.BadParameter(str(error)) from None
    return specs


def _formula(ctx: click.Context, param: click.Parameter, text: str | None) -> str | None:
    try:
        return text if text is None or parse_limit_state(text) else None
    except InputError as error:
        raise click.BadParameter(str(error)) from None


def variable_options(help: str) -> Any:
    return together(
        option("Model", "--var", "NAME=SPEC", help, multiple=True, callback=_variables),
        option(
            "Model",
            "--limit-state",
            "FORMULA",
            'Positive if the part holds, as "R - (D + L) / A".',
            callback=_formula,
        ),
    )


class CommandWithVariables(Command):
    """Each option for strength, such as `--strength-event`, is there for every variable too, as `--R-event`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        texts = [text for flag, text in itertools.pairwise(args) if flag == "--var"]
        texts += [word.removeprefix("--var=") for word in args if word.startswith("--var=")]
        names = dict.fromkeys(text.partition("=")[0].strip() for text in texts)
        ctx.meta[_OWN_OPTIONS] = [
            each for name in names if name.isidentifier() and name not in ROLES for each in self._options_of(name)
        ]
        return super().parse_args(ctx, args)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *ctx.meta.get(_OWN_OPTIONS, ())]

    def _options_of(self, name: str) -> Iterator[click.Parameter]:
        taken = {"--help", *(flag for each in self.params for flag in each.opts)}
        for pattern in self.params:
            if (flag := pattern.opts[0]).startswith("--strength") and flag != "--strength-family":
                own, ending = copy.copy(pattern), flag.removeprefix("--strength")
                own.name = name + (ending.replace("-", "_") or "_column")
                flags = (
                    f"--{stem}{end}" for stem in (name, name.replace("_", "-")) for end in (ending, ending or "-column")
                )
                own.opts, own.hidden = [each for each in dict.fromkeys(flags) if each not in taken], True  # type: ignore[attr-defined]
                yield own


def quantity_spec(given: Mapping[str, Any]) -> str:
    """What `--quantity` or `--limit-state` asks for."""
    is_typed = click.get_current_context().get_parameter_source("quantity") is ParameterSource.COMMANDLINE
    if given["limit_state"] is not None:
        if is_typed:
            raise click.UsageError("--limit-state is the quantity, so leave --quantity out.")
        return f'limit_state("{given["limit_state"]}")'
    if given["var"].keys() - {*ROLES} and not is_typed:
        raise click.UsageError(
            '--var needs --limit-state, as in "R - S", or a --quantity such as "system(k=1, bolt=2)".'
        )
    return given["quantity"]


def check_all_used(quantity: Quantity, variables: Mapping[str, Any], declared: Mapping[str, Any]) -> None:
    """Refuse a quantity that asks for a name which is not there, or that would ignore a variable of `--var`."""
    quantity.check_roles(variables)
    for name in (name for name in declared if name not in quantity.roles_used(tuple(variables))):
        raise InputError(f"{quantity.spec} does not use the variable {name}. Leave it out, or check the quantity.")
