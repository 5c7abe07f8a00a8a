"""The options for tests at several conditions, of several sizes, or with several failure modes. No JAX is imported."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import click

from jss.cli.inputs import for_each_role, roles_in
from jss.cli.options import option, together
from jss.errors import InputError
from jss.io.syntax import Call, parse_call

_SECTION = "Model"
# A setting starts after a comma that is followed by a name and an equals sign.
_NEXT_SETTING = re.compile(r"[,;]\s*(?=[^,;=]+=)")


def _formulas(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    formulas: dict[str, str] = {}
    for text in texts:
        from jss.formula import parse_depends  # which loads NumPy

        try:
            parameter, formula = parse_depends(text)
        except InputError as error:
            raise click.BadParameter(str(error)) from None
        if parameter in formulas:
            raise click.BadParameter(f"{parameter} has two formulas. Join them with +.")
        formulas[parameter] = formula
    return formulas


def _settings(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, list[str]]:
    """What was written for each column. Whether a comma in it makes a list depends on the column."""
    settings: dict[str, list[str]] = {}
    for setting in (each for text in texts for each in _NEXT_SETTING.split(text)):
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals and value):
            raise click.BadParameter("write COLUMN=VALUE, as in celsius=130, or celsius=100,130,150 for a curve.")
        settings.setdefault(name.strip("`"), []).append(value)
    return settings


_FORMULAS: Any = {"multiple": True, "callback": _formulas}
_SETTINGS: Any = {"multiple": True, "callback": _settings}
condition_options = together(
    option(_SECTION, "--depends", "FORMULA", 'Such as "scale ~ arrhenius(celsius) + log(volts)".', **_FORMULAS),
    for_each_role(_SECTION, "depends", "FORMULA", "The same for {}. Repeat it for each parameter.", **_FORMULAS),
    option(_SECTION, "--at", "COLUMN=VALUE", "Where the answer is for. A list gives a curve.", **_SETTINGS),
    option(_SECTION, "--size", "COLUMN", "Each specimen's length, area or volume."),
    for_each_role(_SECTION, "size", "COLUMN", "The same for {}."),
    option(_SECTION, "--mode", "COLUMN", "How each specimen failed."),
    for_each_role(_SECTION, "mode", "COLUMN", "The same for {}."),
)


def of_each_role(given: Mapping[str, Any], name: str, roles: Sequence[str]) -> dict[str, Any]:
    """An option by role. Its plain form describes the specimens, and so is for the first role that has data."""
    own = {role: given[f"{role}_{name}"] for role in roles_in(given) if given[f"{role}_{name}"]}
    for role in own.keys() - roles:
        raise click.UsageError(f"--{role}-{name} needs a sample of {role}. Name it with --{role}.")
    if given[name] and roles and roles[0] in own:
        raise click.UsageError(f"--{name} is for {roles[0]}, as --{roles[0]}-{name} is. Give one of them.")
    return (dict.fromkeys(roles[:1], given[name]) if given[name] else {}) | own


def reading_settings(given: Mapping[str, Any], specs: Mapping[str, str | None], roles: Sequence[str]) -> dict[str, Any]:
    """The columns that these options have the reader take, by role."""
    settings = {name: of_each_role(given, name, roles) for name in ("size", "mode", "depends")}
    depends = settings.pop("depends")
    for flag, own in (("depends", depends), ("mode", settings["mode"])):
        for role in (role for role in own if specs.get(role) is None):
            raise click.UsageError(f"--{flag} needs the family of {role} to be named, as in --family weibull.")
    settings |= {"covariates": {}, "categories": {}}
    for role in roles:
        in_spec = _formulas_in(parse_call(spec)) if (spec := specs.get(role)) else ()
        for text in (*depends.get(role, {}).values(), *in_spec):
            from jss.formula import parse_formula

            settings["covariates"].setdefault(role, []).extend((formula := parse_formula(text)).columns)
            settings["categories"].setdefault(role, []).extend(formula.categories)
    return settings


def _formulas_in(call: Call) -> Iterator[str]:
    for value in (*call.positional, *call.keywords.values()):
        yield from _formulas_in(value) if isinstance(value, Call) else [value] * isinstance(value, str)  # type: ignore[misc]
