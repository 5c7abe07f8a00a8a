"""The command group: its subcommands, and the exit status of each kind of failure."""

import os
import signal
import sys
import traceback
from typing import Any

import click

from jss import __version__
from jss.cli.basis import basis
from jss.cli.compare import compare
from jss.cli.console import plain_warnings, show_error, status_of
from jss.cli.evaluate import evaluate
from jss.cli.fit import fit
from jss.cli.listings.data import data
from jss.cli.listings.families import families
from jss.cli.plan import plan
from jss.cli.requirement import NOT_MET
from jss.cli.simulate import simulate
from jss.errors import JssError
from jss.escape import for_terminal

OWN_FAULT = 70  # EX_SOFTWARE, in sysexits.h
INTERRUPTED = 128 + signal.SIGINT
EXIT_STATUSES = {
    0: "There is a result, from at least one of the methods asked for.",
    1: "The input is valid, but no estimate exists.",
    2: "The input is bad, a file could not be read or written, or the memory ran out.",
    NOT_MET: "The requirement is not met, its verdict is withheld, or no test that `jss plan` may consider is enough. "
    "The result is still printed.",
    OWN_FAULT: "jss met a fault of its own. To report it, run the command again with `JSS_TRACEBACK=1`.",
    INTERRUPTED: "The command was interrupted.",
}


def _fault_message(error: Exception) -> str:
    """What went wrong and how to report it. The traceback is for that report, so it is shown only on request."""
    if os.environ.get("JSS_TRACEBACK"):
        return "".join([*traceback.format_exception(error), f"jss {__version__}, Python {sys.version}, {sys.platform}"])
    reason = for_terminal(str(error).strip().partition("\n")[0][:200])
    return (
        f"Error: jss met a fault of its own ({type(error).__name__}: {reason}).\n"
        "To report it, run the command again with JSS_TRACEBACK=1 in the environment, and send the command and what "
        "it prints to the issue tracker of the jss repository."
    )


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with plain_warnings(ctx):
                return super().invoke(ctx)
        except JssError as error:
            show_error(str(error))
            ctx.exit(status_of(error))
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise  # Click has a way with each
        except OSError as error:
            click.echo(f"Error: The system refused to read or write: {for_terminal(str(error))}.", err=True)
            ctx.exit(2)
        except MemoryError:
            click.echo("Error: The memory ran out. Use fewer rows, resamples or draws, or a larger machine.", err=True)
            ctx.exit(2)
        except Exception as error:
            click.echo(_fault_message(error), err=True)
            ctx.exit(OWN_FAULT)
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(
    cls=_Group,
    commands=[fit, compare, evaluate, basis, plan, simulate, families, data],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="jss %(version)s")
def app() -> None:
    """How likely is strength to exceed stress, and how sure are we?

    \b
    Try it on bundled data:
      jss data carbon_fibres > fibres.csv
      jss fit fibres.csv --group gauge --value strength_gpa --strength 10mm --stress 20mm --family weibull

    The exit status is 0 for a result, 1 when no estimate exists, 2 for bad input, 3 when a requirement is not met or
    the verdict is withheld, and 70 for a fault in jss itself.
    """
