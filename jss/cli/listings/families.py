"""`jss families`: the catalogue."""

import click

from jss.catalogue import BUILT_FROM_THEM, CATALOGUE
from jss.cli.console import show, show_json
from jss.cli.options import Command, json_option
from jss.io.specs import lookup


@click.command(cls=Command)
@click.argument("name", required=False)
@json_option
def families(name: str | None, as_json: bool) -> None:
    """List the families, with their formulas and SciPy calls.

    F is the distribution function, S the survival function, Φ the standard normal's F, and gammainc the regularised
    lower incomplete gamma function. With NAME, only that family is shown.
    """
    names = list(CATALOGUE) if name is None else [lookup("family", name, CATALOGUE)]
    entries = {each: CATALOGUE[each] for each in names}
    if as_json:
        listed = [
            {"name": key, **entry._asdict(), "parameters": entry.parameters.split(", ")}
            | {"scipy": f"scipy.stats.{entry.scipy}" if entry.scipy else None}
            for key, entry in entries.items()
        ]
        show_json({"families": listed})
        return
    lines = []
    for key, entry in entries.items():
        scipy = f"scipy.stats.{entry.scipy}" if entry.scipy else "not in SciPy"
        lines += [f"{key}({entry.parameters})", f"    {entry.formula}, for {entry.values}"]
        lines += [f"    jss.{entry.python}; {scipy}"]
    if name is None:
        lines += ["", *(f"{spec}: {meaning}" for spec, meaning in BUILT_FROM_THEM.items()), ""]
        lines += ["A parameter that is left out is estimated. Two of them may be set by mean= with sd= or cov=."]
    show("\n".join(lines))
