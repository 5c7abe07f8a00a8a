"""The work that a sweep still needs, cut into tasks that any thread or worker can do."""

import dataclasses
import math
from collections import Counter, defaultdict
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import jax
import numpy as np

from jss.engine.devices import on_accelerator
from jss.methods.core.base import Method
from jss.methods.core.options import Options
from jss.sweeps.cell import Cell
from jss.sweeps.first_attempts import is_small
from jss.sweeps.methods import Listed
from jss.sweeps.replicates import (
    MOST_PACKED,
    Replicates,
    padded_widths,
    replicates_per_second,
    replicates_per_task,
    run_replicates,
)
from jss.sweeps.storage.chunks import Chunk, Span
from jss.sweeps.storage.record import Record
from jss.sweeps.tally import Tally

# Caps a chunk at 12 MB a method however fast the device is, and its file name at what file systems allow.
_LARGEST_CHUNK = 2**18
_MOST_METHODS = 32
# Lower limits on a task: its replicates, and its length in seconds. Compiled programs pad to whole batches, so a
# smaller task would waste work.
_FEWEST, _LEAST_SHARE = 256, 1 / 16
# About what it takes to compile a method again for another padded sample size.
_COMPILING_SECONDS = 16.0


@dataclasses.dataclass(frozen=True)
class Task:
    span: Span
    cell: Cell
    methods: tuple[Method, ...]
    options: Options
    seed: int
    stream: int
    room: int = 0  # samples are padded to hold at least this many values, which changes results by rounding at most
    is_small: bool = False  # whether the study is so small that compiling takes most of its time

    def run(self) -> Chunk:
        return _run_together([self])[0]

    def pace(self) -> "Pace":
        return Pace(replicates_per_task(self.cell, self.methods, self.options, self.room), on_accelerator())


Pack = Sequence[Task]  # tasks that share a program


def run_pack(pack: Pack) -> list[Chunk]:
    return _run_together(pack) if len(pack) > 1 else [pack[0].run()]


def _run_together(pack: Pack) -> list[Chunk]:
    first, distinct = pack[0], tuple(dict.fromkeys(pack[0].methods))
    parts = [Replicates(t.cell, t.seed, t.stream, t.span.start, t.span.stop, t.room) for t in pack]
    names, chunks = tuple(dict.fromkeys(name for method in distinct for name in method.gives)), []
    for task, results in zip(
        pack, run_replicates(parts, distinct, first.options, not first.is_small or on_accelerator())
    ):
        for method, columns in results.items():
            if method.gives != names[: len(method.gives)]:
                columns["used"] = np.array([names.index(name) for name in method.gives], np.int8)[columns["used"]]
        chunks.append(Chunk(task.span, tuple(results[method] for method in task.methods), names))
    return chunks


class Pace(NamedTuple):
    """How fast a task's device is expected to be."""

    per_second: int  # replicates
    packs: bool  # whether the device is an accelerator, which needs several cells in one call to be kept busy


class Executor(Protocol):
    def slots(self) -> int:
        """How many tasks run at once."""

    def paces(self, tasks: Sequence[Task]) -> list[Pace]:
        """`Task.pace` of each, on the devices that will do the work."""

    def run(self, packs: Iterable[Pack]) -> Generator[Chunk]:
        """Chunks as they finish. Only a few packs are taken ahead, and closing the generator cancels them."""


def remaining(record: Record, cells: Sequence[Cell], methods: Sequence[Listed], tally: Tally) -> list[Task]:
    """One task for each unbroken range. Methods with the same options and the same gaps share their fits."""
    tasks = []
    totals = defaultdict[object, Counter[object]](Counter)
    for cell, stored in zip(cells, record["cells"]):
        totals[_form(cell)][padded_widths(cell)] += max(stored["reps"])
    for index, cell in enumerate(cells):
        stream, by_width = int(record["cells"][index]["stream"], 16), totals[_form(cell)]
        groups = defaultdict(list)
        for position, method in enumerate(methods):
            groups[method.options, tally.missing(index, position), position // _MOST_METHODS].append(position)
        for (options, gaps, _), positions in groups.items():
            chosen = tuple(methods[position].method for position in positions)
            small = bool(gaps) and is_small(cell, chosen, by_width.total() // len(by_width))
            spans = (Span(index, start, stop, tuple(positions)) for start, stop in gaps)
            tasks += [Task(span, cell, chosen, options, record["seed"], stream, is_small=small) for span in spans]
    return _sharing_programs(tasks)


def _form(cell: Cell) -> object:
    return jax.tree.structure((cell.model.structure, cell.source.structure, cell.quantity))


def _kind(task: Task) -> tuple[object, ...]:
    """What decides a task's programs, apart from its sample sizes."""
    cell = task.cell
    return (
        _form(cell),
        *((role, scheme.blank(cell.sizes[role], cell.sizes[role]).scheme) for role, scheme in cell.censoring.items()),
        tuple((name, jax.tree.structure(prior)) for name, prior in cell.priors.items()),
        tuple(method.for_problem(cell.problem(task.options)) for method in task.methods),
        task.options,
    )


def _seconds_lost(tasks: Sequence[Task], room: int) -> float:
    """What padding to `room` would add to these tasks, which share a program."""
    first = tasks[0]
    # NUTS magnifies rounding, so its draws would depend on which tasks remain.
    if first.options.kernel == "nuts" and any(method.draws_posterior for method in first.methods):
        return math.inf
    own, padded = (sum(dict(padded_widths(first.cell, least)).values()) for least in (0, room))
    replicates = sum(len(task.span) for task in tasks)
    return replicates / replicates_per_second(first.cell, first.methods, first.options) * (padded / own - 1)


def _sharing_programs(tasks: Sequence[Task]) -> list[Task]:
    """Pad samples to fit the next larger program, where that costs less than compiling one of their own."""
    programs, by_program = [(_kind(task), padded_widths(task.cell)) for task in tasks], defaultdict(list)
    for program, task in zip(programs, tasks):
        by_program[program].append(task)
    largest = {program: max(max(t.cell.sizes.values()) for t in own) for program, own in by_program.items()}
    rooms, last = {}, defaultdict[object, int](int)
    for program in sorted(largest, key=largest.__getitem__, reverse=True):
        kind, own = program[0], by_program[program]
        offers = (room for room in (last[kind], largest[program]) if room)
        rooms[program] = next((room for room in offers if _seconds_lost(own, room) < _COMPILING_SECONDS), 0)
        last[kind] = rooms[program] or last[kind]
    return [dataclasses.replace(task, room=rooms[program]) for task, program in zip(tasks, programs)]


def cut(tasks: Sequence[Task], paces: Sequence[Pace], slots: int, chunk_size: int | None) -> Iterator[Pack]:
    """Packs of about a second, or shorter when there would otherwise be too few to keep every slot busy."""
    seconds = sum(len(task.span) / pace.per_second for task, pace in zip(tasks, paces))
    share = min(1.0, max(seconds / (8 * slots), _LEAST_SHARE))
    by_program: dict[object, list[tuple[Task, Pace]]] = defaultdict(list)
    for task, pace in zip(tasks, paces):
        by_program[_kind(task), padded_widths(task.cell, task.room)].append((task, pace))
    queues = [_packs(alike, share, chunk_size) for alike in by_program.values()]
    # One pack of each kind goes first. Threads then compile different programs at once where they would have waited
    # for the same one, and a method that cannot be traced fails now and not hours in.
    yield from map(next, queues)
    for queue in queues:
        yield from queue


def _packs(alike: Sequence[tuple[Task, Pace]], share: float, chunk_size: int | None) -> Iterator[Pack]:
    pack, held = [], 0  # type: ignore[var-annotated]
    for task, pace in alike:
        size = _size(pace.per_second, share)
        for piece in _pieces(task, chunk_size or size):
            if pack and (not pace.packs or len(pack) == MOST_PACKED or held + len(piece.span) > size):
                yield pack
                pack, held = [], 0
            pack, held = [*pack, piece], held + len(piece.span)
    yield pack


def _pieces(task: Task, size: int) -> Iterator[Task]:
    for start in range(task.span.start, task.span.stop, size):
        span = dataclasses.replace(task.span, start=start, stop=min(start + size, task.span.stop))
        yield dataclasses.replace(task, span=span)


def _size(pace: int, share: float) -> int:
    """A power of two, as the kernels' batches are."""
    size = min(max(int(pace * share), _FEWEST), pace, _LARGEST_CHUNK)
    return 2 ** (size.bit_length() - 1)
