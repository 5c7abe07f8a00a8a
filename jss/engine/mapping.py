"""Run a function of one problem over many rows, in chunks of a fixed size, or over a few one at a time."""

import contextlib
import functools
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jss.engine.devices import device_memory, on_accelerator, on_host
from jss.engine.gathering import Call, gathered, is_gathering
from jss.engine.programs import Program, program_for
from jss.engine.rows import row_count
from jss.engine.sizes import SMALL_DATA, chunk_size, tight_width
from jss.engine.versions import version_of
from jss.errors import InputError

FEW_ROWS = 32  # go one at a time, as a chunk would be mostly padding
_MANY = 10**6
_GATHERED_CHUNK, _HANDFUL = 64, 3
# On an accelerator: the least chunk, and how many calls of a compiled size are made before a larger is compiled.
_LEAST_CHUNK, _MOST_CALLS = 64, 8
_SHARE_OF_MEMORY = 0.4  # two chunks are under way at once
# What the device can hold, and the sizes that are compiled. A kernel is known by its program for the least chunk.
_most_rows = weakref.WeakKeyDictionary[Program, int]()
_sizes = weakref.WeakKeyDictionary[Program, frozenset[int]]()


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
    return jax.tree.map(lambda whole: whole.reshape(-1, *whole.shape[2:]), results) if batched else results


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
    repeats: int = 1,
    turns: int = 1,
    of_many: bool = False,
    progress: Callable[[int], Any] | None = None,
    **static: Any,
) -> Any:
    """`function(*shared, *row, **static)` for each row. The results may be read-only.

    `repeats` is how many resamples or steps of a chain each row stands for. Set `turns` to the chunks that one call
    should work through on a CPU if each takes only milliseconds. `of_many` says that the rows are one task of a large
    job, so that however few they are, they get that job's compiled program.
    """
    job = _Job(function, _static(static), shared, rows, _MANY if of_many else repeats, progress)
    if is_gathering() and row_count(rows) == job.repeats == 1 and progress is None:
        return gathered(Call(functools.partial(_gathered_rows, job), (function, job.static), shared, rows))
    return _mapped(job, chunk, turns, of_many)


def _gathered_rows(job: "_Job", shared: tuple[Any, ...], rows: tuple[Any, ...], analyses: int) -> Any:
    """The rows of some lone analyses. They go in few chunks, so that the program need not be compiled.

    Among many analyses the program for a chunk is traced in any case, and then it pays for all but a handful of rows.
    """
    numbers = max(leaf[0].size for leaf in jax.tree.leaves(rows))
    few = _HANDFUL if analyses > FEW_ROWS else FEW_ROWS
    return _mapped(job._replace(shared=shared, rows=rows), chunk_size(numbers, _GATHERED_CHUNK), 1, False, few)


def _mapped(job: "_Job", chunk: int, turns: int, of_many: bool, few: int = FEW_ROWS) -> Any:
    count = row_count(job.rows)
    lone = count == 1 and not of_many
    small = lone and max(leaf.size for leaf in jax.tree.leaves(job.rows)) <= SMALL_DATA
    with jax.enable_x64(True), on_host() if small else contextlib.nullcontext():
        if lone or (count * job.repeats <= few and not on_accelerator()):
            chunk = turns = 1
        if on_accelerator() and chunk > 1:
            return _within_memory(job, chunk)
        return _with_retries(job, chunk, turns)[0]


class _Job(NamedTuple):
    function: Callable[..., Any]
    static: _Static
    shared: tuple[Any, ...]
    rows: tuple[Any, ...]
    repeats: int
    progress: Callable[[int], Any] | None

    def call_from(self, start: int, chunk: int, turns: int) -> tuple[Program, list[Any]]:
        """The program for one call, and its arguments."""
        size = min(turns * chunk, row_count(self.rows) - start)

        def part(leaf: np.ndarray) -> np.ndarray:
            filled = _filled(leaf[start : start + size], chunk, turns * chunk)
            shape = (turns,) * (turns > 1) + (chunk,) * (chunk > 1) + leaf.shape[1:]
            return filled.reshape(shape)

        work = jax.tree.map(part, self.rows)
        caller, work = (_call_in_turns, (np.int32(-(-size // chunk)), work)) if turns > 1 else (_call, work)
        return program_for(caller, (self.function, self.static, chunk > 1), (self.shared, work))

    def run(self, chunk: int, turns: int) -> Any:
        count, step, columns = row_count(self.rows), turns * chunk, []  # type: ignore[var-annotated]
        chunks = -(-count // chunk) * self.repeats if step > 1 or self.repeats > FEW_ROWS else 0

        def launch(start: int) -> Any:
            program, leaves = self.call_from(start, chunk, turns)
            return program(leaves, chunks)

        def fetched(result: Any, size: int) -> np.ndarray:
            return np.asarray(result)[:size] if step > 1 else np.asarray(result)[None]

        ahead = launch(0)
        for start in range(0, count, step):
            results, layout = jax.tree.flatten(ahead)
            if start + step < count:  # the device works on the next chunk while this one is copied out
                ahead = launch(start + step)
            size = min(step, count - start)
            parts = [fetched(result, size) for result in results]
            if count <= step and step > 1:  # views, which the next program can in turn read without a copy
                columns = parts
            else:
                columns = columns or [np.empty((count, *part.shape[1:]), part.dtype) for part in parts]
                for column, part in zip(columns, parts):
                    column[start : start + size] = part
            if self.progress:
                self.progress(size)
        return jax.tree.unflatten(layout, columns)


def _with_retries(job: _Job, chunk: int, turns: int) -> tuple[Any, int]:
    """The results, and the chunk that there was memory for."""
    while True:
        try:
            return job.run(chunk, turns), chunk
        except (jax.errors.JaxRuntimeError, ValueError) as error:  # JAX raises either, by where the device ran out
            if "RESOURCE_EXHAUSTED" not in str(error) and "out of memory" not in str(error).lower():
                raise
            if chunk == 1:
                raise InputError(
                    "The device has too little free memory for even one data set. Close what else is using it, lower "
                    "the draws or the sample size, or set JAX_PLATFORMS=cpu."
                ) from None
            chunk, turns = max(chunk // 4, 1), 1


def _within_memory(job: _Job, chunk: int) -> Any:
    """Run in chunks no larger than the rows need, nor than the compiled program says that the device can hold.

    Padding or a few more calls cost far less than compiling, so a size that is already compiled is preferred.
    """
    kernel, count = job.call_from(0, _LEAST_CHUNK, 1)[0], row_count(job.rows)
    most = min(chunk, _most_rows.get(kernel, chunk))
    needed = min(most, max(_LEAST_CHUNK, tight_width(-(-count // -(-count // most)))))
    ready = [size for size in _sizes.get(kernel, ()) if needed <= _MOST_CALLS * size and size <= most]
    size = min((size for size in ready if size >= needed), default=max(ready, default=needed))
    if not ready:
        program, leaves = job.call_from(0, size, 1)
        fitting = _SHARE_OF_MEMORY * device_memory() * size / max(_bytes_needed(program, leaves), 1)
        if fitting < size:
            size = _most_rows[kernel] = 2 ** (int(max(fitting, 1)).bit_length() - 1)
    results, held = _with_retries(job, size, 1)
    if held < size:
        _most_rows[kernel] = held
    _sizes[kernel] = _sizes.get(kernel, frozenset()) | {held}
    return results


def _bytes_needed(program: Program, leaves: list[Any]) -> int:
    try:
        return program.bytes_needed(leaves)
    except (jax.errors.JaxRuntimeError, ValueError):  # running it will meet the same error, and knows what to do
        return 0
