"""Run a function of one problem over many rows, in compiled chunks of a fixed size."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jss.engine.rows import row_count
from jss.engine.sizes import SMALL_DATA
from jss.numerics.compiling import on_cpu, tuned_jit
from jss.numerics.versions import version_of


class _Static(NamedTuple):
    settings: tuple[tuple[str, Any], ...]
    versions: tuple[str, ...]  # of the users' code in them, so that a change to it is traced anew


def _static(settings: dict[str, Any]) -> _Static:
    parts = (part for value in settings.values() for part in (value if type(value) is tuple else [value]))
    codes = (getattr(part, "users_code", None) for part in parts)
    return _Static(tuple(settings.items()), tuple(version_of(code) for code in codes if code is not None))


def _call(function: Callable[..., Any], static: Any, batched: bool, shared: Any, rows: Any) -> Any:
    bound = functools.partial(function, *shared, **dict(static.settings))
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
    count, settings = row_count(rows), _static(static)
    leaves, tree = jax.tree.flatten(rows)
    in_turns = turns > 1 and chunk > 1 and on_cpu()
    run = runner(chunk == 1 and brief and max(leaf[0].size for leaf in leaves) <= SMALL_DATA, in_turns)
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
