"""Run a function of one data set over many, in compiled chunks of a fixed size.

Everything with a row for each data set is a pytree of NumPy arrays. A chunk's size depends only on the kind of work and
the device, never on how many rows there are, so each program is compiled once.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jss.model.sample import BLOCK
from jss.numerics.compiling import on_cpu, tuned_jit

# How many numbers a chunk should work on: enough to fill a CPU's cache, or a GPU.
_CPU_NUMBERS, _ACCELERATOR_NUMBERS = 2**16, 2**22
_SMALL_DATA = 2**13
# How many quick chunks one call works through on a CPU, where every call has to wake a thread.
TURNS = 8
_used_widths: set[int] = set()


def _call(function: Callable[..., Any], static: Any, batched: bool, shared: Any, rows: Any) -> Any:
    bound = functools.partial(function, *shared, **dict(static))
    return (jax.vmap(bound) if batched else bound)(*rows)


_traced_once = jax.jit(_call, static_argnums=(0, 1, 2))


def _call_in_turns(function: Callable[..., Any], static: Any, batched: bool, shared: Any, work: Any) -> Any:
    """`_call` on the first `turns` chunks, which lie along the first axis. The results of the others are zeros."""
    turns, chunks = work

    def results_of(turn: Any) -> Any:
        return _traced_once(function, static, batched, shared, jax.tree.map(lambda leaf: leaf[turn], chunks))

    def add(turn: Any, results: Any) -> Any:
        write = functools.partial(jax.lax.dynamic_update_index_in_dim, index=turn, axis=0)
        return jax.tree.map(write, results, results_of(turn))

    most = row_count(chunks)
    blank = jax.tree.map(lambda part: jnp.zeros((most, *part.shape), part.dtype), jax.eval_shape(results_of, 0))
    results = jax.lax.fori_loop(0, turns, add, blank)
    return jax.tree.map(lambda whole: whole.reshape(-1, *whole.shape[2:]), results)


def runner(brief: bool = False, in_turns: bool = False) -> Any:
    """The one jitted function that runs every kernel."""
    return tuned_jit(_call_in_turns if in_turns else _call, brief, static=(0, 1, 2))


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
    roomy = int(1.15 * count)
    roomy += -roomy % BLOCK if roomy > BLOCK else 0  # whole blocks need no copy
    width = min(fitting, default=max(256, 2 ** roomy.bit_length()) if count < _SMALL_DATA else roomy)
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


def _filled(rows: np.ndarray, chunk: int, count: int) -> np.ndarray:
    """`count` rows: these, copies of them to the end of a chunk, and then zeros."""
    if len(rows) == count:
        return rows
    filled, used = np.zeros((count, *rows.shape[1:]), rows.dtype), -(-len(rows) // chunk) * chunk
    filled[: len(rows)] = rows
    filled[len(rows) : used] = rows[np.arange(used - len(rows)) % len(rows)]
    return filled


def map_rows(
    function: Callable[..., Any],
    shared: tuple[Any, ...],
    rows: tuple[Any, ...],
    chunk: int,
    *,
    brief: bool = True,
    turns: int = 1,
    progress: Callable[[int], Any] | None = None,
    **static: Any,
) -> Any:
    """`function(*shared, *row, **static)` for each row. The results may be read-only.

    Set `brief` to False if even one row takes long to run, and `turns` to the chunks that one call should work
    through on a CPU if each takes only milliseconds.
    """
    count, settings = row_count(rows), tuple(static.items())
    leaves, tree = jax.tree.flatten(rows)
    in_turns = turns > 1 and chunk > 1 and on_cpu()
    run = runner(chunk == 1 and brief and max(leaf[0].size for leaf in leaves) <= _SMALL_DATA, in_turns)
    step = turns * chunk if in_turns else chunk

    def launch(start: int) -> Any:
        size = min(step, count - start)
        if chunk == 1:
            parts = [leaf[start] for leaf in leaves]
        else:
            parts = [_filled(leaf[start : start + size], chunk, step) for leaf in leaves]
        if in_turns:
            chunks = [part.reshape(turns, chunk, *part.shape[1:]) for part in parts]
            work = np.int32(-(-size // chunk)), jax.tree.unflatten(tree, chunks)
        else:
            work = jax.tree.unflatten(tree, parts)
        return run(function, settings, chunk > 1, shared, work)

    columns: list[np.ndarray] = []
    with jax.enable_x64(True):
        ahead = launch(0)
        if in_turns and count <= step:  # views, which the next program can in turn read without a copy
            return jax.tree.map(lambda result: np.asarray(result)[:count], ahead)
        for start in range(0, count, step):
            results, layout = jax.tree.flatten(ahead)
            if start + step < count:  # the device works on the next chunk while this one is copied out
                ahead = launch(start + step)
            size = min(step, count - start)
            parts = [np.asarray(result)[:size] if chunk > 1 else np.asarray(result)[None] for result in results]
            columns = columns or [np.empty((count, *part.shape[1:]), part.dtype) for part in parts]
            for column, part in zip(columns, parts):
                column[start : start + size] = part
            if progress:
                progress(size)
    return jax.tree.unflatten(layout, columns)
