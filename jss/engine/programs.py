"""Each kernel's program, traced once for each layout of its arguments, and the rule for when it is compiled.

Compiling takes seconds, and evaluating a program with NumPy takes milliseconds. So a program is evaluated until
that has cost about what compiling would, and is compiled from then on. However often it is called, the total is then at
most about twice the least possible. One that is given many rows is compiled at once.

Work is counted and not timed, and what the store holds plays no part, so the same
commands take the same path to the same digits.
"""

import contextlib
import functools
import gc
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend import source_info_util

from jss.engine import compiler, store
from jss.engine.devices import current_device, on_accelerator
from jss.engine.evaluator.plan import Allowance, Plan
from jss.engine.evaluator.planning import plan_of
from jss.numerics.precision import is_traced

# What compiling costs, in the evaluator's units of work: so much, and so much more for each operation.
_WORK, _WORK_PER_OPERATION = 500_000, 1000
_FEW_CHUNKS = 4
_MOST_PROGRAMS = 256
# A compiled program takes hundreds of memory maps. Linux limits them, and XLA crashes when they run out.
_MAPS, _MOST_MAPS, _SHARE_OF_MAPS = Path("/proc/self/maps"), Path("/proc/sys/vm/max_map_count"), 0.5

# Each is called with every function that is about to be traced, and its arguments.
observers: list[Callable[[Any, list[Any]], Any]] = []
_compiling: list[None] = []


class Planned(NamedTuple):
    """A plan that takes and gives what its compiled program does."""

    plan: Plan
    dtypes: list[np.dtype]  # of the arguments
    layout: Any  # of the results

    def __call__(self, allowance: Allowance, leaves: list[Any]) -> Any:
        with np.errstate(all="ignore"):
            results = self.plan(allowance, *[np.asarray(leaf, dtype)[()] for leaf, dtype in zip(leaves, self.dtypes)])
        return jax.tree.unflatten(self.layout, results)


class Program:
    """A function of flat arguments. Threads that need it traced or compiled together wait for one."""

    def __init__(self, key: tuple[Any, ...], content: str | None = None) -> None:
        self.key, self._content, self._lock = key, content, threading.RLock()
        self._traced: Any = None
        self._planned: Planned | None = None
        self._allowance: Allowance | None = Allowance(_WORK)  # None once the program is to be compiled
        self._compiled: Any = None
        self._is_untried = False  # it came from the store, and has not run yet

    def __call__(self, leaves: list[Any], chunks: int = 0) -> Any:
        """The result of one call. `chunks` is how many chunks of rows the caller has in all."""
        if (allowance := self._allowance) and chunks <= _FEW_CHUNKS and not (_compiling or on_accelerator()):
            try:
                return self.planned(leaves)(allowance, leaves)
            except Exception:  # the allowance is spent, or else XLA will give the answer or the reason
                self._allowance = self._planned = None
        compiled = self._executable(leaves)
        if not self._is_untried:
            return compiled(*leaves)
        self._is_untried = False
        try:
            return jax.block_until_ready(compiled(*leaves))
        except Exception:
            self._compile(leaves, afresh=True)
            return self._compiled(*leaves)

    @property
    def kernel(self) -> Callable[..., Any]:
        """The function to trace."""
        function, static, tree, _ = self.key

        def kernel(*leaves: Any) -> Any:
            return function(*static, *jax.tree.unflatten(tree, leaves))

        return kernel

    def is_named(self, content: str | None) -> bool:
        """Whether it serves a key with this `store.name_of`, as when a notebook's cell defines its class again."""
        return content is not None and content == self._content

    def planned(self, leaves: list[Any]) -> Planned:
        """The program as NumPy calls."""
        with self._lock:
            if (planned := self._planned or store.load(place := store.place_for(("plan", self.key)))) is None:
                traced = self._trace(leaves)
                jaxpr = traced.lojax.jaxpr  # in which JAX's composite operations are written out
                dtypes = [aval.dtype for aval in jaxpr.in_avals]
                store.save(place, planned := Planned(plan_of(jaxpr), dtypes, jax.tree.structure(traced.out_info)))
            if self._planned is None and self._allowance:
                self._allowance.left += _WORK_PER_OPERATION * planned.plan.operations
            self._planned = planned
        return planned

    def bytes_needed(self, leaves: list[Any]) -> int:
        """By the compiler's own account, or 0 if it gives none."""
        figures = self._executable(leaves).memory_analysis()
        return sum(getattr(figures, f"{part}_size_in_bytes", 0) for part in ("temp", "argument", "output"))

    def _trace(self, leaves: list[Any]) -> Any:
        if self._traced is None:
            kernel = self.kernel
            for observe in observers:
                observe(kernel, leaves)
            # jss mixes precisions and ranks on purpose, whatever checks users set for their own code.
            with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"), _one_source_line():
                self._traced = jax.jit(kernel).trace(*leaves)
        return self._traced

    def _executable(self, leaves: list[Any]) -> Any:
        with self._lock:
            if self._compiled is None:
                self._compile(leaves)
        return self._compiled

    def _compile(self, leaves: list[Any], afresh: bool = False) -> None:
        lowered = functools.cache(lambda: self._trace(leaves).lower())
        place = store.place_for(self.key)
        if place is None and store.is_open():  # it has a user's code with no signature, so it must be traced
            place = store.place_for(lowered().as_text())
        loaded = None if afresh else store.load_executable(place)
        self._is_untried = loaded is not None
        self._compiled = loaded or compiler.compiled(lowered())
        if loaded is None:
            store.save_executable(place, self._compiled)
        self._traced = self._planned = self._allowance = None
        while _is_short_of_maps() and len(_programs) > 1:
            _forget_older_half()


_programs: dict[Any, Program] = {}  # in the order of their last use
_listing = threading.RLock()


def program_for(
    function: Callable[..., Any], static: tuple[Any, ...], arguments: tuple[Any, ...]
) -> tuple[Program, list[Any]]:
    """The program for `function(*static, *arguments)` on the current device, and the leaves to call it with."""
    leaves, tree = jax.tree.flatten(arguments)
    key = (function, static, tree, tuple(map(_kind, leaves)))
    name = (key, current_device())
    content = None if name in _programs else store.name_of(key)  # which may trace, so it is not under the lock
    with _listing:
        known = _programs.pop(name, None) or next((own for own in _programs.values() if own.is_named(content)), None)
        program = _programs[name] = known or Program(key, content)
        program.key = key  # whose classes are known to compute this now, as older ones may not
        if len(_programs) > _MOST_PROGRAMS:
            _forget_older_half()
    return program, leaves


def as_program(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `jax.jit`, for a function that is called on the host, eagerly or inside a user's own transformation."""
    nested = jax.jit(function)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        if is_traced(args, kwargs, jax.device_put(0)):  # a caller's `jit` shows in whether a constant is traced
            return nested(*args, **kwargs)
        program, leaves = program_for(_apply, (function,), (args, kwargs))
        return jax.device_put(program(leaves))

    return call


@contextlib.contextmanager
def always_compiling() -> Iterator[None]:
    """In every thread, evaluate nothing. It is for checks that compare the two ways, or time compiled code."""
    _compiling.append(None)
    try:
        yield
    finally:
        _compiling.pop()


def _one_source_line() -> Any:
    """JAX records the whole stack for each operation unless it is given one, and that is a sixth of tracing."""
    return source_info_util.user_context(source_info_util.current().traceback)


def _apply(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    return function(*args, **kwargs)


def _kind(leaf: Any) -> Any:
    if not hasattr(leaf, "dtype"):
        return type(leaf)
    return getattr(leaf, "shape", None), leaf.dtype, getattr(leaf, "weak_type", False)


def _is_short_of_maps() -> bool:
    try:
        return _MAPS.read_bytes().count(b"\n") > _SHARE_OF_MAPS * int(_MOST_MAPS.read_text())
    except (OSError, ValueError):
        return False


def _forget_older_half() -> None:
    with _listing:
        for name in list(_programs)[: len(_programs) // 2]:
            del _programs[name]
    jax.clear_caches()  # JAX keeps its own traces of their parts, and of every version of a user's code
    gc.collect()
