"""`jax.jit` with XLA tuned for the small arrays that jss works on. No global setting is changed."""

import functools
import gc
import math
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jss.numerics.precision import is_traced

_FAST_TO_RUN = {
    # Library fusions, two-stage reductions and splitting an operation over threads all slow small arrays.
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "tree_reduction_rewriter,cpu-parallel-task-assigner",
    "xla_cpu_prefer_vector_width": 512,  # where the processor has them
    # These two shorten compilation a lot, and the run very little.
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
}
_FAST_TO_COMPILE = {**_FAST_TO_RUN, "xla_backend_optimization_level": 0}
_first_use = threading.Lock()
# Each version of a user's code holds tens of megabytes and hundreds of memory maps, and JAX never lets go of them.
_MOST_NEW_CODE, _SUPERSEDING = 32, 4
_MAPS, _MOST_MAPS = Path("/proc/self/maps"), Path("/proc/sys/vm/max_map_count")
_new_code: list[int] = []
_forgetters: list[Callable[[], Any]] = [jax.clear_caches]


def note_new_code(supersedes: bool) -> None:
    """Count a version of a user's code that is being compiled. One that takes another's place counts for more."""
    _new_code.append(_SUPERSEDING if supersedes else 1)


def note_compiled() -> None:
    """Each program takes hundreds of memory maps. Linux limits them, and XLA crashes when they run out."""
    try:
        crowded = _MAPS.read_bytes().count(b"\n") > 0.7 * int(_MOST_MAPS.read_text())
    except (OSError, ValueError):
        return
    if crowded:
        _new_code.append(_MOST_NEW_CODE + 1)


def on_eviction(forget: Callable[[], Any]) -> None:
    """Have `forget` called whenever compiled programs are dropped. Anything that holds on to some must ask for this."""
    _forgetters.append(forget)


def evict_if_crowded() -> None:
    # JAX cannot drop one program of a function, so all go, and those still in use are compiled again.
    if sum(_new_code) > _MOST_NEW_CODE:
        forget_programs()


def forget_programs() -> None:
    _new_code.clear()
    for forget in _forgetters:
        forget()
    gc.collect()


def on_cpu() -> bool:
    device = jax.default_device.value
    return (jax.default_backend() if device is None else getattr(device, "platform", device)) == "cpu"


@functools.cache
def _accepts(option: str, value: Any) -> bool:
    """Whether this XLA knows an option. They come and go between versions, and none is essential."""
    try:
        jax.jit(lambda: None).lower().compile({option: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True


def options_for(brief: bool) -> dict[str, Any]:
    """The compiler's options on the current device."""
    wanted = (_FAST_TO_COMPILE if brief else _FAST_TO_RUN) if on_cpu() else {}
    return {option: value for option, value in wanted.items() if _accepts(option, value)}


@functools.cache
def _jitted(function: Callable[..., Any], static: tuple[int, ...], cpu: bool, brief: bool) -> Any:
    return jax.jit(function, static_argnums=static, compiler_options=options_for(brief))


def tuned_jit(function: Callable[..., Any], brief: bool, static: tuple[int, ...] = ()) -> Any:
    """The jitted function, the same object each time. It cannot be called inside another `jit`.

    `brief` says that the work is so small that the wait is all compilation.
    """
    with _first_use:
        evict_if_crowded()
        return _jitted(function, static, on_cpu(), brief)


def jit_by_size(function: Callable[..., Any], small: int) -> Callable[..., Any]:
    """Jit a function that users call, eagerly or in their own `jit`. Up to `small` elements count as brief work."""
    nested = jax.jit(function)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        # XLA's options belong to the outermost program, and a caller's `jit` shows in whether a constant is traced.
        if is_traced(args, kwargs, jax.lax.add(0, 0)):
            return nested(*args, **kwargs)
        shape = np.broadcast_shapes(*map(np.shape, jax.tree.leaves((args, kwargs))))
        return tuned_jit(function, math.prod(shape) <= small)(*args, **kwargs)

    return call
