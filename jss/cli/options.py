"""Options that several commands share, and help that lists options under headings."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from jss.errors import InputError
from jss.io.syntax import Call, parse_call, with_constant_named

F = TypeVar("F", bound=Callable[..., Any])
Decorator = Callable[[F], F]


class _Option(click.Option):
    def __init__(self, *args: Any, section: str, **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.section = section


class Command(click.Command):
    """A command whose help has a heading for each section of options.

    If it lists its `everyday` flags, `--help` shows only those and the epilog, and `--help-all` shows every option.
    """

    def __init__(self, *args: Any, everyday: str = "", **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.everyday = everyday.split()
        if everyday:
            click.help_option("--help-all", help="Show every option and exit.", callback=self._show_all)(self)

    def _show_all(self, ctx: click.Context, param: click.Parameter, asked: bool) -> None:
        if asked and not ctx.resilient_parsing:
            click.echo(Command(self.name, params=self.params, help=self.help).get_help(ctx))
            ctx.exit()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            shown = not self.everyday or {*parameter.opts} & {*self.everyday, "--help", "--help-all"}
            if shown and isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Output"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["jss.words"] = ["jss", str(self.name), *args]
        return super().parse_args(ctx, args)


def command_words() -> list[str]:
    """The running command as it was typed."""
    return click.get_current_context().meta["jss.words"]


def option(section: str, flag: str, metavar: str | None, help: str, *names: str, **settings: Any) -> Decorator:
    return click.option(flag, *names, metavar=metavar, help=help, cls=_Option, section=section, **settings)


def together(*decorators: Decorator) -> Decorator:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


class _Spec(click.ParamType):
    """Checks a spec's syntax at once. Its names are looked up later, since that loads JAX."""

    name = "spec"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if param is None or param.name not in ("quantity", "prior"):
            value = with_constant_named(value)
        try:
            parse_call(value)
        except InputError as error:
            self.fail(str(error), param, ctx)
        return value


SPEC = _Spec()

families_option = option(
    "Model", "--families", "FILE.py", "Run this Python file for your own families, methods, schemes and copulas."
)
quantity_option = option(
    "Model",
    "--quantity",
    "SPEC",
    "reliability(loads=1, size=1) by default, quantile(p), required_factor(failure), parameter(NAME),"
    " conditional(strength_above, stress_above), between, mean_remaining, remaining_cdf(at), remaining_pdf(at),"
    " k_out_of_n(k, n) or system(k, NAME=COUNT, ...).",
    type=SPEC,
    default="reliability",
)
seed_option = option(
    "Method", "--seed", "N", "Seed of the random numbers.", type=click.IntRange(min=0), default=0, show_default=True
)
json_option = option("Output", "--json", None, "Print one JSON object.", "as_json", is_flag=True)


def is_of_strength_alone(quantity: str) -> bool:
    """Whether a quantity's spec does without stress. It is judged from the text, since looking it up loads JAX."""
    call = parse_call(quantity)
    words = [each.name for each in (*call.positional, *call.keywords.values()) if isinstance(each, Call)]
    return call.name.casefold() in ("quantile", "parameter") and not any(word.startswith("stress") for word in words)
