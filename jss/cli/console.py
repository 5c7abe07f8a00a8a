"""Results go to standard output with their warnings, and warnings and errors to standard error as plain lines."""

import contextlib
import json
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any

import click

from jss.errors import InputError, JssError, JssWarning
from jss.escape import for_terminal

_WARNINGS, _HELD = "jss.warnings", "jss.held"
_OF_GROUP = ContextVar[list[JssWarning] | None]("warnings of a group", default=None)


def show(text: str, including: Iterable[JssWarning] = ()) -> None:
    """Print a result. `including` are the warnings that its text gives, which need not be held any longer."""
    click.echo("\n".join(map(for_terminal, text.split("\n"))))
    if shown := {each.message for each in including}:
        held = click.get_current_context().meta.get(_HELD, [])
        held[:] = [message for message in held if message not in shown]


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
        click.echo(step, err=True)


def hold_warnings() -> None:
    """For a result that gives its own warnings. A terminal shows both streams, so each would be read twice."""
    if sys.stdout.isatty() and sys.stderr.isatty():
        click.get_current_context().meta.setdefault(_HELD, [])


def warn(warning: JssWarning | str, code: str = "other") -> None:
    """Print a warning once, and keep it to stand beside the result. `code` is for a plain message."""
    warning = warning if isinstance(warning, JssWarning) else JssWarning(warning, code)
    if all(warning.message != each.message for each in warnings_so_far()):
        warnings_so_far().append(warning)
        if _OF_GROUP.get() is not None:
            return
        if (held := click.get_current_context().meta.get(_HELD)) is None:
            _print_warning(warning.message)
        else:
            held.append(warning.message)


def warnings_so_far() -> list[JssWarning]:
    own = _OF_GROUP.get()
    return click.get_current_context().meta.setdefault(_WARNINGS, []) if own is None else own


@contextlib.contextmanager
def warnings_apart(start: Iterable[JssWarning]) -> Iterator[list[JssWarning]]:
    """Keep one group's warnings in a list of their own, and print none."""
    token = _OF_GROUP.set(own := list(start))
    try:
        yield own
    finally:
        _OF_GROUP.reset(token)


def show_error(message: str) -> None:
    click.echo("Error: " + "\n".join(map(for_terminal, message.split("\n"))), err=True)


def _print_warning(message: str) -> None:
    click.echo(f"Warning: {for_terminal(message)}", err=True)


@contextlib.contextmanager
def plain_warnings(context: click.Context) -> Iterator[None]:
    """Turn jss's warnings into plain lines. Others are shown as usual."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def route(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
            if issubclass(category, JssWarning):
                with context.scope(cleanup=False):  # the warning may come from a worker thread
                    warn(message if isinstance(message, JssWarning) else str(message))
            else:
                usual(message, category, *where, **more)

        warnings.simplefilter("always", JssWarning)
        warnings.showwarning = route  # type: ignore[assignment]
        try:
            yield
        finally:  # those that no result has shown
            for message in context.meta.pop(_HELD, []):
                _print_warning(message)


def status_of(error: JssError) -> int:
    """The exit status: 2 for bad input, and 1 where no estimate exists."""
    return 2 if isinstance(error, InputError) else 1
