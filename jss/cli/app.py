"""The command group: its subcommands, and the exit status of each kind of failure."""

import signal
from typing import Any

import click

from jss import __version__
from jss.cli.basis import basis
from jss.cli.compare import compare
from jss.cli.console import plain_warnings
from jss.cli.data import data
from jss.cli.evaluate import evaluate
from jss.cli.fit import fit
from jss.cli.plan import plan
from jss.cli.simulate import simulate
from jss.errors import InputError, JssError
from jss.escape import for_terminal


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with plain_warnings(ctx):
                return super().invoke(ctx)
        except JssError as error:
            click.echo("Error: " + "\n".join(map(for_terminal, str(error).split("\n"))), err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(128 + signal.SIGINT)


@click.group(
    cls=_Group,
    commands=[fit, compare, evaluate, basis, plan, simulate, data],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="jss %(version)s")
def app() -> None:
    """How likely is strength to exceed stress, and how sure are we?

    \b
    Try it on bundled data:
      jss data carbon_fibres > fibres.csv
      jss fit fibres.csv --group gauge --value strength_gpa --strength 10mm --stress 20mm --family weibull

    The exit status is 0 for a result, 2 for bad input, 1 when no estimate exists and 3 when a requirement is not met.
    """
