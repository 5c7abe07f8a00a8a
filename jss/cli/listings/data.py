"""`jss data`: the bundled data sets."""

import click

from jss import datasets
from jss.cli.console import show


@click.command()
@click.argument("name", required=False)
def data(name: str | None) -> None:
    """List the bundled data sets, or print one as CSV.

    The credit of a printed data set goes to standard error, so the output can be saved or piped into `jss fit -`.
    """
    if name is not None:
        click.echo(datasets.path(name).read_bytes(), nl=False)
        click.echo(datasets.CREDITS[name], err=True)
        return
    for each, credit in datasets.CREDITS.items():
        header, *rows = datasets.path(each).read_text(encoding="utf-8").splitlines()
        show(f"{each} ({len(rows)} rows: {header.replace(',', ', ')})")
        show(click.wrap_text(credit, width=100, initial_indent="    ", subsequent_indent="    "))
