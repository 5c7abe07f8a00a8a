"""Run a function of one data set over many, in compiled chunks of a fixed size.

Everything with a row for each data set is a pytree of NumPy arrays. A chunk's size depends only on the kind of work and
the device, never on how many rows there are, so each program is compiled once.
"""

import functools
import math
import threading
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

# How many numbers a chunk should work on: enough to fill a CPU's cache, or a GPU.
_CPU_NUMBERS, _ACCELERATOR_NUMBERS = 2**16, 2**22
_SMALL_DATA = 2**13
# On a CPU, library fusions, two-stage reductions and splitting an operation over threads all slow small arrays.
_QUICK_TO_RUN = {
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "tree_reduction_rewriter,cpu-parallel-task-assigner",
    "xla_backend_optimization_level": 1,  # runs as fast as the default, and compiles sooner
}
# For one small data set the wait is all compilation.
_QUICK_TO_COMPILE = {**_QUICK_TO_RUN, "xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
_used_widths: set[int] = set()
_first_use = threading.Lock()


def _call(function: Callable[..., Any], static: Any, batched: bool, shared: Any, rows: Any) -> Any:
    bound = functools.partial(function, *shared, **dict(static))
    return (jax.vmap(bound) if batched else bound)(*rows)


@functools.cache
def _accepts(option: str, value: Any) -> bool:
    """Whether this XLA knows a tuning option. They come and go between versions, and none is essential."""
    try:
        jax.jit(lambda: None).lower().compile({option: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True


@functools.cache
def _jitted(cpu: bool, quick: bool) -> Any:
    wanted = (_QUICK_TO_COMPILE if quick else _QUICK_TO_RUN) if cpu else {}
    options = {option: value for option, value in wanted.items() if _accepts(option, value)}
    return jax.jit(_call, static_argnums=(0, 1, 2), compiler_options=options)


def runner(quick: bool = False) -> Any:
    """The one jitted function that runs every kernel, tuned to run fast or, with `quick`, to compile fast."""
    with _first_use:
        return _jitted(on_cpu(), quick)


def on_cpu() -> bool:
    device = jax.config.jax_default_device
    return (jax.default_backend() if device is None else getattr(device, "platform", device)) == "cpu"


def chunk_size(numbers: int, most: int = 256) -> int:
    """How many rows to run at once if each works on this many numbers. `most` is the limit for a CPU."""
    budget, most = (_CPU_NUMBERS, most) if on_cpu() else (_ACCELERATOR_NUMBERS, 128 * most)
    return max(1, min(most, 2 ** round(math.log2(budget / max(numbers, 1)))))


def tight_width(count: int) -> int:
    """The padded width for samples in a batch, where padding costs time: at most a quarter more, past the smallest."""
    step = max(8, 2 ** (count.bit_length() - 3))
    return -(-count // step) * step


def ladder_width(count: int) -> int:
    """The padded width for simulated samples, which come in many sizes: 32, 48, 64, 96, 128 and so on."""
    step = max(16, 2 ** (count.bit_length() - 2))
    return max(32, -(-count // step) * step)


def roomy_width(count: int) -> int:
    """The padded width for a lone data set, where compiling costs time. One that is already compiled is preferred."""
    fitting = [width for width in tuple(_used_widths) if count <= width <= max(2 * count, 512)]
    width = min(fitting, default=max(256, 2 ** int(1.2 * count).bit_length()))
    _used_widths.add(width)
    return width


def row_count(rows: Any) -> int:
    return len(jax.tree.leaves(rows)[0])


def take(rows: Any, which: Any) -> Any:
    """Some of the rows."""
    return jax.tree.map(lambda leaf: leaf[which], rows)


def put(rows: Any, which: Any, new: Any) -> Any:
    """A copy with some of the rows replaced."""

    def replaced(leaf: np.ndarray, values: np.ndarray) -> np.ndarray:
        leaf = leaf.copy()
        leaf[which] = values
        return leaf

    return jax.tree.map(replaced, rows, new)


def join(parts: list[Any]) -> Any:
    """The rows of several pytrees, in order."""
    return parts[0] if len(parts) == 1 else jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)


def map_rows(
    function: Callable[..., Any],
    shared: tuple[Any, ...],
    rows: tuple[Any, ...],
    chunk: int,
    *,
    brief: bool = True,
    progress: Callable[[int], Any] | None = None,
    **static: Any,
) -> Any:
    """`function(*shared, *row, **static)` for each row. Set `brief` to False if even one row takes long to run."""
    count, settings, parts = row_count(rows), tuple(static.items()), []
    leaves, tree = jax.tree.flatten(rows)
    small = brief and max(leaf[0].size for leaf in leaves) <= _SMALL_DATA
    with jax.enable_x64(True):
        for start in range(0, count, chunk):
            size = min(chunk, count - start)
            if chunk == 1:
                row = jax.tree.unflatten(tree, [leaf[start] for leaf in leaves])
                result = runner(small)(function, settings, False, shared, row)
                parts.append(jax.tree.map(lambda leaf: np.asarray(leaf)[None], result))
            else:
                which = slice(start, start + chunk) if size == chunk else start + np.arange(chunk) % size
                result = runner()(
                    function, settings, True, shared, jax.tree.unflatten(tree, [leaf[which] for leaf in leaves])
                )
                parts.append(jax.tree.map(lambda leaf, size=size: np.asarray(leaf)[:size], result))
            if progress:
                progress(size)
    return join(parts)
