"""`jss eval`: a quantity for distributions that are known."""

from typing import Any

import click

from jss.cli.console import show, show_json
from jss.cli.options import SPEC, Command, families_option, json_option, option, quantity_option
from jss.cli.variables import check_all_used, quantity_spec, variable_options
from jss.io.extensions import load_extensions
from jss.io.specs import parse_copula, parse_distribution, parse_quantity
from jss.report.limit_states.tables import driver_rows
from jss.report.wording import complement_name, value_text
from jss.roles import ROLES


@click.command("eval", cls=Command)
@option("Model", "--strength", "SPEC", 'Such as "weibull(shape=6, scale=900)".', type=SPEC)
@option("Model", "--stress", "SPEC", 'Such as "normal(mean=400, sd=50)", or a fixed load such as 400.', type=SPEC)
@option("Model", "--upper", "SPEC", "The upper limit of --quantity between.", type=SPEC)
@option("Model", "--copula", "SPEC", 'Joins the two in pairs, such as "clayton(theta=2)".', type=SPEC)
@quantity_option
@variable_options('A variable, such as "R=weibull(mean=400, cov=0.07)". May be repeated.')
@families_option
@json_option
def evaluate(quantity: str, families: str | None, as_json: bool, copula: str | None, **specs: Any) -> None:
    """Compute a quantity for fully known distributions."""
    quantity, variables = quantity_spec({**specs, "quantity": quantity}), specs["var"]
    for role in (role for role in ROLES if role in variables and specs[role] is not None):
        raise click.UsageError(f"--var and --{role} both give {role}. Give one of them.")
    specs = {role: specs[role] for role in ROLES} | variables
    if specs["upper"] is not None and quantity == "reliability":
        raise click.UsageError("--upper is used only by --quantity between. Add that, or leave --upper out.")
    if not any(specs.values()):
        raise click.UsageError(f"Missing option '--{'var' if quantity.startswith('limit') else 'strength'}'.")
    own = load_extensions(families)
    roles = {role: parse_distribution(spec, own.families) for role, spec in specs.items() if spec is not None}
    roles |= {} if copula is None else {"copula": parse_copula(copula, own.copulas)}
    wanted = parse_quantity(quantity)
    for role in wanted.needed_roles:
        if role not in roles and role in ROLES:
            raise click.UsageError(f"Missing option '--{role}', which {wanted.name} needs.")
    check_all_used(wanted, {role: x for role, x in roles.items() if role != "copula"}, variables)
    result = wanted.evaluate(**roles)
    details = wanted.details(**roles) if hasattr(wanted, "details") else {}
    value, complement = float(result.value), None if result.complement is None else float(result.complement)
    if as_json:
        show_json(
            {"quantity": wanted.spec, "value": value, "complement": complement}
            | ({"details": details} if details else {})
        )
        return
    near_one = complement is not None and 0 < complement < 1e-6
    show(f"{wanted.describe()} = {value_text(value, complement) if near_one else f'{value:.8g}'}")
    if complement is not None:
        show(f"{complement_name(wanted)} = {complement:.6e}")
    for table in driver_rows(details, complement or 0.0):
        from jss.report.text import Table, table_text

        show("\n" + table_text(Table(*table)))
