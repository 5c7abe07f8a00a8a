"""The work that a sweep still needs, cut into tasks that any thread or worker can do."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Protocol

import jax
import numpy as np

from jss.methods.core.base import Method
from jss.methods.core.options import Options
from jss.sweeps.cell import Cell
from jss.sweeps.chunks import Chunk, Span
from jss.sweeps.methods import Listed
from jss.sweeps.record import Record
from jss.sweeps.replicates import padded_widths, replicates_per_second, replicates_per_task, run_replicates
from jss.sweeps.tally import Tally

# Caps a chunk at 12 MB a method however fast the device is, and its file name at what file systems allow.
_LARGEST_CHUNK = 2**18
_MOST_METHODS = 32
# The kernels pad to whole batches, which fewer replicates, or a smaller share of a second, would not fill.
_FEWEST, _LEAST_SHARE = 256, 1 / 16
# About what it takes to compile a method again for another padded sample size.
_COMPILING_SECONDS = 8.0


@dataclasses.dataclass(frozen=True)
class Task:
    span: Span
    cell: Cell
    methods: tuple[Method, ...]
    options: Options
    seed: int
    stream: int
    room: int = 0  # samples are padded to hold at least this many values, which changes results by rounding at most

    def run(self) -> Chunk:
        span, distinct = self.span, tuple(dict.fromkeys(self.methods))
        results = run_replicates(
            self.cell, distinct, self.options, self.seed, self.stream, span.start, span.stop, self.room
        )
        names = tuple(dict.fromkeys(name for method in distinct for name in method.gives))
        for method, columns in results.items():
            columns["used"] = np.array([names.index(name) for name in method.gives], np.int8)[columns["used"]]
        return Chunk(span, tuple(results[method] for method in self.methods), names)

    def pace(self) -> int:
        """The replicates in about a second of this work on the current device."""
        return replicates_per_task(self.cell, self.methods, self.options, self.room)


class Executor(Protocol):
    def slots(self) -> int:
        """How many tasks run at once."""

    def paces(self, tasks: Sequence[Task]) -> list[int]:
        """`Task.pace` of each, on the devices that will do the work."""

    def run(self, tasks: Iterable[Task]) -> Generator[Chunk]:
        """Chunks as they finish. Only a few tasks are taken ahead, and closing the generator cancels them."""


def remaining(record: Record, cells: Sequence[Cell], methods: Sequence[Listed], tally: Tally) -> list[Task]:
    """One task for each unbroken range. Methods with the same options and the same gaps share their fits."""
    tasks = []
    for index, cell in enumerate(cells):
        stream = int(record["cells"][index]["stream"], 16)
        groups = defaultdict(list)
        for position, method in enumerate(methods):
            groups[method.options, tally.missing(index, position), position // _MOST_METHODS].append(position)
        for (options, gaps, _), positions in groups.items():
            chosen = tuple(methods[position].method for position in positions)
            spans = (Span(index, start, stop, tuple(positions)) for start, stop in gaps)
            tasks += [Task(span, cell, chosen, options, record["seed"], stream) for span in spans]
    return _sharing_programs(tasks)


def _kind(task: Task) -> tuple[object, ...]:
    """What decides a task's programs, apart from its sample sizes."""
    cell = task.cell
    return (
        jax.tree.structure((cell.model.structure, cell.quantity)),
        *((role, type(scheme)) for role, scheme in cell.censoring.items()),
        task.methods,
        task.options,
    )


def _sharing_programs(tasks: Sequence[Task]) -> list[Task]:
    """Pad small samples to the size of the largest, where that costs less than compiling programs of their own."""
    rooms: dict[object, int] = defaultdict(int)
    for task in tasks:
        rooms[_kind(task)] = max(rooms[_kind(task)], *task.cell.sizes.values())

    def program(task: Task) -> object:
        return _kind(task), padded_widths(task.cell)

    lost: dict[object, float] = defaultdict(float)
    for task in tasks:
        own, padded = (sum(dict(padded_widths(task.cell, room)).values()) for room in (0, rooms[_kind(task)]))
        seconds = len(task.span) / replicates_per_second(task.cell, task.methods, task.options)
        # NUTS magnifies rounding, so its draws would depend on which tasks remain.
        chaotic = task.options.kernel in ("auto", "nuts") and any(method.draws_posterior for method in task.methods)
        lost[program(task)] += math.inf if chaotic else seconds * (padded / own - 1)
    return [
        dataclasses.replace(task, room=rooms[_kind(task)]) if lost[program(task)] < _COMPILING_SECONDS else task
        for task in tasks
    ]


def cut(tasks: Sequence[Task], paces: Sequence[int], slots: int, chunk_size: int | None) -> Iterator[Task]:
    """Pieces of about a second, or shorter when there would otherwise be too few to keep every slot busy."""
    seconds = sum(len(task.span) / pace for task, pace in zip(tasks, paces))
    share = min(1.0, max(seconds / (8 * slots), _LEAST_SHARE))
    pieces = [_pieces(task, chunk_size or _size(pace, share)) for task, pace in zip(tasks, paces)]
    # One piece of each kind goes first. Threads then compile different programs at once where they would have waited
    # for the same one, and a method that cannot be traced fails now and not hours in.
    kinds = set()
    for task, own in zip(tasks, pieces):
        kind = (_kind(task), padded_widths(task.cell, task.room))
        if kind not in kinds:
            kinds.add(kind)
            yield next(own)
    for own in pieces:
        yield from own


def _pieces(task: Task, size: int) -> Iterator[Task]:
    for start in range(task.span.start, task.span.stop, size):
        span = dataclasses.replace(task.span, start=start, stop=min(start + size, task.span.stop))
        yield dataclasses.replace(task, span=span)


def _size(pace: int, share: float) -> int:
    """A power of two, as the kernels' batches are."""
    size = min(max(int(pace * share), _FEWEST), pace, _LARGEST_CHUNK)
    return 2 ** (size.bit_length() - 1)
