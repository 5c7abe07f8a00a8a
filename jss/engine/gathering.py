"""Run many lone analyses side by side, and gather their calls of one kernel into one batch.

Each analysis takes the very steps that it would take alone, whatever its size, model or method, so it gets the same
answer. It runs in a thread that stops at each one-row call of `map_rows`. When all have stopped, the call that most are
waiting for is made for them at once. The threads serve as coroutines: only one runs at a time, in a fixed order.
"""

import contextvars
import functools
import sys
import threading
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from jss.engine.rows import join, take

T = TypeVar("T")

_MOST_AT_ONCE = 256
_here = threading.local()


class Call(NamedTuple):
    """`run(shared, rows, analyses)` for one row. Calls with equal `kernel` differ only in their arguments."""

    run: Callable[[tuple[Any, ...], tuple[Any, ...], int], Any]
    kernel: Hashable
    shared: tuple[Any, ...]
    rows: tuple[Any, ...]

    def layout(self) -> Any:
        leaves, tree = jax.tree.flatten((self.shared, self.rows))
        return self.kernel, tree, tuple((x.shape, x.dtype) if hasattr(x, "dtype") else type(x) for x in leaves)


class _Abandoned(BaseException):
    """Unwinds an analysis whose result is no longer wanted."""


class _Member:
    """One analysis, and the call that it is waiting for."""

    def __init__(self, task: Callable[[], Any], width: int) -> None:
        self.width = width
        self.call: Call | None = None
        self.layout: Hashable = None
        self.result: Any = None
        self.error: BaseException | None = None
        self._reply: Any = None
        self._go, self._stopped = threading.Semaphore(0), threading.Semaphore(0)
        threading.Thread(target=contextvars.copy_context().run, args=(self._live, task), daemon=True).start()

    def resume(self, reply: Any = None) -> None:
        """From the driver: let it run until its next call or its end."""
        self._reply, self.call = reply, None
        # Python has one set of warning filters for all threads, and each member may be inside a block of its own.
        with warnings.catch_warnings():
            self._go.release()
            self._stopped.acquire()

    def wait_for(self, call: Call) -> Any:
        """From the member: the call's result."""
        self.call, self.layout = call, call.layout()
        filters, show = warnings.filters, warnings.showwarning
        _release_cached_properties()
        self._stopped.release()
        self._go.acquire()
        warnings.filters, warnings.showwarning = filters, show
        if self._reply is _Abandoned:
            raise _Abandoned
        return call.run(call.shared, call.rows, 1) if self._reply is None else self._reply

    def _live(self, task: Callable[[], Any]) -> None:
        _here.member = self
        self._go.acquire()
        try:
            self.result = task()
        except BaseException as error:
            self.error = error
        self._stopped.release()


def _release_cached_properties() -> None:
    """Until Python 3.12 a `cached_property` holds one lock for all instances, which would block the next member."""
    frame: Any = sys._getframe() if sys.version_info < (3, 12) else None
    while frame is not None:
        if frame.f_code is functools.cached_property.__get__.__code__:
            frame.f_locals["self"].lock = threading.RLock()
        frame = frame.f_back


def common_width() -> int:
    """The width to which the members of this gathering pad their samples, or 0 outside one."""
    return member.width if (member := getattr(_here, "member", None)) else 0


def is_gathering() -> bool:
    return hasattr(_here, "member")


def gathered(call: Call) -> Any:
    """The result of a member's call, once the others have come to theirs."""
    return _here.member.wait_for(call)


def side_by_side(tasks: Sequence[Callable[[], T]], width: int) -> list[T]:
    """What each task returns. Samples of up to `width` rows are padded to that, so that they can share a batch."""
    waves = -(-len(tasks) // _MOST_AT_ONCE)
    ends = [len(tasks) * wave // waves for wave in range(1, waves + 1)]
    return [result for start, end in zip([0, *ends], ends) for result in _wave(tasks[start:end], width)]


def _wave(tasks: Sequence[Callable[[], T]], width: int) -> list[T]:
    members: list[_Member] = []
    waiting: dict[Hashable, list[_Member]] = {}

    def advance(member: _Member, reply: Any = None) -> None:
        member.resume(reply)
        if member.error is not None:
            raise member.error
        if member.call is not None:
            waiting.setdefault(member.layout, []).append(member)

    try:
        for task in tasks:
            members.append(_Member(task, width))
            advance(members[-1])
        while waiting:
            served = waiting.pop(max(waiting, key=lambda layout: len(waiting[layout])))
            for member, reply in zip(served, _replies([each.call for each in served if each.call], len(members))):
                advance(member, reply)
    except Exception:
        for member in members:
            while member.call is not None:
                member.resume(_Abandoned)
        raise
    return [member.result for member in members]


def _replies(calls: list[Call], analyses: int) -> list[Any]:
    """Each call's result, or None for one that is to be made alone, as it is if the batch raises or warns."""
    first, rows = calls[0], join([call.rows for call in calls])
    shared = [jax.tree.leaves(call.shared) for call in calls]
    if not all(np.array_equal(ours, theirs) for own in shared[1:] for ours, theirs in zip(own, shared[0])):
        stacked = jax.tree.unflatten(jax.tree.structure(first.shared), [np.stack(leaves) for leaves in zip(*shared)])
        first, rows = first._replace(shared=()), (*stacked, *rows)
    try:
        with warnings.catch_warnings(action="error", category=UserWarning):
            results = first.run(first.shared, rows, analyses)
    except Exception:  # only the analysis that caused it should meet it
        return [None] * len(calls)
    return [take(results, slice(at, at + 1)) for at in range(len(calls))]
