"""`jss eval`: a quantity for distributions that are known."""

from typing import Any

import click

from jss.cli.console import show, show_json
from jss.cli.options import SPEC, Command, families_option, json_option, option, quantity_option
from jss.io.extensions import load_extensions
from jss.io.specs import parse_copula, parse_distribution, parse_quantity
from jss.report.wording import complement_name, value_text


@click.command("eval", cls=Command)
@option("Model", "--strength", "SPEC", 'Such as "weibull(shape=6, scale=900)".', type=SPEC)
@option("Model", "--stress", "SPEC", 'Such as "normal(mean=400, sd=50)", or a fixed load such as 400.', type=SPEC)
@option("Model", "--upper", "SPEC", "The upper limit of --quantity between.", type=SPEC)
@option("Model", "--copula", "SPEC", 'Joins the two in pairs, such as "clayton(theta=2)".', type=SPEC)
@quantity_option
@families_option
@json_option
def evaluate(quantity: str, families: str | None, as_json: bool, copula: str | None, **specs: Any) -> None:
    """Compute a quantity for fully known distributions."""
    if specs["upper"] is not None and quantity == "reliability":
        raise click.UsageError("--upper is used only by --quantity between. Add that, or leave --upper out.")
    if not any(specs.values()):
        raise click.UsageError("Missing option '--strength'.")
    own = load_extensions(families)
    roles = {role: parse_distribution(spec, own.families) for role, spec in specs.items() if spec is not None}
    roles |= {} if copula is None else {"copula": parse_copula(copula, own.copulas)}
    wanted = parse_quantity(quantity)
    for role in wanted.needed_roles:
        if role not in roles:
            raise click.UsageError(f"Missing option '--{role}', which {wanted.name} needs.")
    result = wanted.evaluate(**roles)
    value, complement = float(result.value), None if result.complement is None else float(result.complement)
    if as_json:
        show_json({"quantity": wanted.spec, "value": value, "complement": complement})
        return
    near_one = complement is not None and 0 < complement < 1e-6
    show(f"{wanted.describe()} = {value_text(value, complement) if near_one else f'{value:.8g}'}")
    if complement is not None:
        show(f"{complement_name(wanted)} = {complement:.6e}")
