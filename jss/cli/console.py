"""Results go to standard output, and warnings and errors to standard error as plain lines."""

import contextlib
import json
import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import click

from jss.cli.cache import absorb_fault
from jss.errors import JssWarning
from jss.escape import for_terminal

_WARNINGS = "jss.warnings"


def show(text: str) -> None:
    click.echo("\n".join(map(for_terminal, text.split("\n"))))


def show_json(record: Mapping[str, Any]) -> None:
    click.echo(json.dumps(_strict(record), allow_nan=False))


def _strict(value: Any) -> Any:
    """Plain Python values, with None for a number that is not finite."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(name): _strict(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def announce(step: str) -> None:
    """Tell a person at a terminal what a long silence is for."""
    if sys.stderr.isatty():
        click.echo(f"{step} The first run is the slowest, as it compiles each family.", err=True)


def warn(message: str) -> None:
    """Print a warning once, and keep it for the result's notes."""
    if message not in warnings_so_far():
        warnings_so_far().append(message)
        click.echo(f"Warning: {for_terminal(message)}", err=True)


def warnings_so_far() -> list[str]:
    return click.get_current_context().meta.setdefault(_WARNINGS, [])


@contextlib.contextmanager
def plain_warnings(context: click.Context) -> Iterator[None]:
    """Turn jss's warnings into plain lines, and drop JAX's about the cache. Others are shown as usual."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def route(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
            if issubclass(category, JssWarning):
                with context.scope(cleanup=False):  # the warning may come from a worker thread
                    warn(str(message))
            elif not absorb_fault(str(message)):
                usual(message, category, *where, **more)

        warnings.simplefilter("always", JssWarning)
        warnings.filterwarnings("always", message=".*persistent compilation cache")
        warnings.showwarning = route  # type: ignore[assignment]
        yield
