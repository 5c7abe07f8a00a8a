"""Each kernel's compiled program, made once for each layout of its arguments and each device."""

import threading
from collections.abc import Callable
from typing import Any

import jax

from jss.engine import store
from jss.engine.devices import current_device
from jss.numerics.compiling import evict_if_crowded, note_compiled, on_eviction, options_for

# Each is called with every function that is about to be compiled, and its arguments.
observers: list[Callable[[Any, list[Any]], Any]] = []


class Program:
    """A function of flat arguments, compiled when it is first needed. Threads that need it together wait for one."""

    def __init__(self, key: tuple[Any, ...]) -> None:
        self._key, self._lock = key, threading.Lock()
        self._compiled: Any = None
        self._is_untried = False  # it came from the store, and has not run yet

    def __call__(self, leaves: list[Any]) -> Any:
        compiled = self.compiled(leaves)
        if not self._is_untried:
            return compiled(*leaves)
        self._is_untried = False
        try:
            return jax.block_until_ready(compiled(*leaves))
        except Exception:
            self._compiled = self._compile(leaves)
            if place := store.place_for(self._key):
                store.save(place, self._compiled)
            return self._compiled(*leaves)

    def bytes_needed(self, leaves: list[Any]) -> int:
        """By the compiler's own account, or 0 if it gives none."""
        figures = self.compiled(leaves).memory_analysis()
        return sum(getattr(figures, f"{part}_size_in_bytes", 0) for part in ("temp", "argument", "output"))

    def compiled(self, leaves: list[Any]) -> Any:
        with self._lock:
            if self._compiled is None:
                place = store.place_for(self._key)
                self._compiled = place and store.load(place)
                self._is_untried = self._compiled is not None
            if self._compiled is None:
                self._compiled = self._compile(leaves)
                note_compiled()
                if place:
                    store.save(place, self._compiled)
        return self._compiled

    def _compile(self, leaves: list[Any]) -> Any:
        function, static, brief, tree, _ = self._key

        def kernel(*leaves: Any) -> Any:
            return function(*static, *jax.tree.unflatten(tree, leaves))

        for observe in observers:
            observe(kernel, leaves)
        # jss mixes precisions and ranks on purpose, whatever checks users set for their own code.
        with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
            return jax.jit(kernel, compiler_options=options_for(brief)).lower(*leaves).compile()


_programs: dict[Any, Program] = {}
on_eviction(_programs.clear)


def program_for(
    function: Callable[..., Any], static: tuple[Any, ...], arguments: tuple[Any, ...], brief: bool
) -> tuple[Program, list[Any]]:
    """The program for `function(*static, *arguments)`, and the leaves to call it with.

    `brief` says that the work is so small that the wait is all compilation.
    """
    evict_if_crowded()
    leaves, tree = jax.tree.flatten(arguments)
    layout, device = (tree, tuple(map(_kind, leaves))), current_device()
    key = (function, static, brief, *layout)
    return _programs.setdefault((*key, device), Program(key)), leaves


def _kind(leaf: Any) -> Any:
    return (leaf.shape, leaf.dtype.str, getattr(leaf, "weak_type", False)) if hasattr(leaf, "dtype") else type(leaf)
