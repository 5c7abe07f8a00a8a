"""The progress bar. It counts expected seconds of work, so that the time left stays right as methods vary in cost."""

import shutil
from collections.abc import Sequence

from tqdm import tqdm

from jss.sweeps.storage.chunks import Span
from jss.sweeps.storage.record import Record
from jss.sweeps.tasks import Task

_LAYOUT = "{percentage:3.0f}%|{bar}| {desc} [{elapsed} gone, {remaining} left]"


class Progress:
    """Draws on standard error: always if `shown` is true, and by default only on a terminal."""

    def __init__(self, record: Record, tasks: Sequence[Task], paces: Sequence[int], shown: bool | None) -> None:
        self._paces = {(task.span.cell, task.span.methods): pace for task, pace in zip(tasks, paces)}
        self._total = sum(sum(cell["reps"]) for cell in record["cells"])
        self._done = self._total - sum(len(task.span) * len(task.span.methods) for task in tasks)
        work = sum(len(task.span) / pace for task, pace in zip(tasks, paces))
        before = work * self._done / (self._total - self._done)
        self._bar = tqdm(
            desc=self._counts(),
            total=before + work,
            initial=before,
            bar_format=_LAYOUT,
            smoothing=0.05,
            ncols=min(shutil.get_terminal_size().columns - 1, 110),
            nrows=2,  # tqdm hides its bar on a terminal that reports no size
            disable=None if shown is None else not shown,
        )

    def advance(self, span: Span) -> None:
        self._done += len(span) * len(span.methods)
        if not self._bar.disable:
            self._bar.set_description_str(self._counts(), refresh=False)
            self._bar.update(min(len(span) / self._paces[span.cell, span.methods], self._bar.total - self._bar.n))

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def _counts(self) -> str:
        return f"{self._done:,} of {self._total:,} results"
