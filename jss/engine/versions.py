"""The current version of a user's class or function, on which programs are keyed.

JAX reads globals, closures and methods once, when it traces. A version in a pytree's static data makes it trace again
when any of them has changed.
"""

import contextlib
import threading
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import jax

from jss.digests import digest_of


@dataclass
class _History:
    digest: str = ""  # when it was last looked at
    version: str = ""
    running: int = 0


_histories: dict[int, _History] = {}
_counting = threading.Lock()
# JAX also remembers its traces of the user's helpers, in `jit`, `cond` and `scan`. This is part of those caches' keys.
_version_traced = jax.make_user_context()


def _history(code: Any) -> _History:
    if id(code) not in _histories:
        try:
            weakref.finalize(code, _histories.pop, id(code), None)
        except TypeError:  # an object with slots has no weak references
            return _History()
    return _histories.setdefault(id(code), _History())


def version_of(code: Any, *, look: bool = True) -> str:
    """The digest of `code` when the user last changed it. Without `look`, the one that was last seen."""
    history = _history(code)
    stale = not history.version or (look and not history.running)
    if stale and (digest := digest_of(code)) != history.digest and not (history.running and history.version):
        history.digest = history.version = digest
    return history.version


@contextlib.contextmanager
def running(code: Any) -> Iterator[None]:
    """Run `code` inside this. What it changes itself, such as a count of calls or a memo, makes no new version."""
    history, version = _history(code), version_of(code)
    with _counting:
        history.running += 1
    try:
        with _version_traced(version):
            yield
    finally:
        history.digest = digest_of(code)
        with _counting:
            history.running -= 1
