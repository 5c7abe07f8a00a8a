"""A simulation study: checked when it is made, and run in memory or into a folder."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import functools
import math
import os
import warnings
from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import jss
from jss.engine.devices import leaving_accelerators, on_host
from jss.errors import InputError, JssWarning
from jss.sweeps import keys
from jss.sweeps.corrections import EARLIER_VERSIONS, warn_of_corrections
from jss.sweeps.describe import (
    check,
    code_versions,
    describe,
    true_values,
    warn_of_failed_objectives,
    warn_of_lost_digits,
)
from jss.sweeps.design import expand
from jss.sweeps.local import LocalExecutor
from jss.sweeps.methods import read_methods
from jss.sweeps.progress import Progress
from jss.sweeps.replicates import replicate_data
from jss.sweeps.storage.chunks import Chunk, warn_of_mixed_versions
from jss.sweeps.storage.folder import SUMMARY, Folder
from jss.sweeps.storage.record import Record
from jss.sweeps.summary import replicate_table, summarise, to_csv
from jss.sweeps.tally import Tally
from jss.sweeps.tasks import Executor, cut, remaining

if TYPE_CHECKING:
    import pandas as pd

    from jss.analysis.model import Model


class Study:
    """The design of a simulation study, checked when it is made.

    Use it in place of `simulate` to look behind the summary, at single replicates and their data.

    Parameters
    ----------
    model, truth, sizes, quantity, methods, reps, seed, priors, censoring, cells, generate, observed, at, **options
        As for `simulate`.

    Raises
    ------
    InputError
        If the design is not valid, or a method does not apply to it.

    Examples
    --------
    Any replicate can be drawn again, and gives the same answer alone.

    >>> import jss
    >>> model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
    >>> study = jss.Study(model, truth={"strength.rate": 1, "stress.rate": 3}, sizes=[5], methods=["delta"], reps=200)
    >>> round(float(study.replicates()["estimate"][7]), 4)
    0.7222
    >>> round(model.fit(**study.data(cell=0, replicate=7)).estimate(method="delta").estimate, 4)
    0.7222
    """

    def __init__(
        self,
        model: Model | None = None,
        *,
        truth: Any = None,
        sizes: Any = None,
        quantity: Any = None,
        methods: Any = "auto",
        reps: int = 1000,
        seed: int = 0,
        priors: Any = None,
        censoring: Any = None,
        cells: Any = None,
        generate: Model | None = None,
        observed: Any = None,
        at: Any = None,
        **options: Any,
    ) -> None:
        self._seed = keys.whole("seed", seed, 0, keys.MAX_SEED)
        self._reps = keys.whole("reps", reps, 1, keys.MAX_REPS)
        self._methods = read_methods(methods, options)
        shared = {"truth": truth, "sizes": sizes, "quantity": quantity, "priors": priors, "censoring": censoring}
        shared |= {"observed": observed, "at": at}
        self._settings = expand(
            {"model": model, "generate": generate, **shared}, cells, [method.label for method in self._methods]
        )
        self._check_total()
        check(self._settings, self._methods)
        self._describe()

    def _describe(self) -> None:
        self._versions = code_versions(self._settings, self._methods)
        self._described = describe(self._settings, self._methods, self._seed)

    def _follow_code(self) -> None:
        """If the user's code has changed, discard the cached true values, and check and describe the study again."""
        if code_versions(self._settings, self._methods) != self._versions:
            self._settings = tuple(dataclasses.replace(s, cell=dataclasses.replace(s.cell)) for s in self._settings)
            self.__dict__.pop("_true", None)
            check(self._settings, self._methods)
            self._describe()

    def __repr__(self) -> str:
        methods = [method.label for method in self._methods]
        return f"Study(cells={len(self._settings)}, methods={methods}, reps={self._reps}, seed={self._seed})"

    def resized(self, reps: int | None = None, *, scale: float = 1.0) -> Study:
        """The same study with more or fewer replicates. Those that both have are the same.

        Parameters
        ----------
        reps
            The new number in each cell.
        scale
            A factor on every count of replicates, those of methods and cells too. They are rounded up.

        Returns
        -------
        Study

        Raises
        ------
        InputError
            If either is not positive, or the study would be too large.
        """
        if not 0 < keys.number("scale", scale) < math.inf:
            raise keys.mistake("scale", "a positive number", scale)

        def scaled(count: int) -> int:
            if count == keys.MAX_REPS:  # no limit was given
                return count
            return max(1, math.ceil(round(min(count * scale, keys.MAX_REPS), 6)))

        other = copy.copy(self)
        other._reps = scaled(self._reps if reps is None else keys.whole("reps", reps, 1, keys.MAX_REPS))
        other._methods = tuple(dataclasses.replace(m, reps=scaled(m.reps)) for m in self._methods)
        other._settings = tuple(dataclasses.replace(s, reps=scaled(s.reps)) for s in self._settings)
        other._check_total()
        return other

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        client: Any = None,
        workers: int | None = None,
        chunk_size: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Run the study, or what is left of it in `out`.

        Parameters
        ----------
        out, client, workers, chunk_size, progress
            As for `simulate`.

        Returns
        -------
        pandas.DataFrame
            The summary, as from `simulate`.

        Raises
        ------
        InputError
            If `out` holds another study or is in use, or both `client` and `workers` are given.
        """
        if chunk_size is not None:
            chunk_size = keys.whole("chunk_size", chunk_size, 1, keys.MAX_SAMPLE)
        folder = None if out is None else Folder(out)
        with contextlib.ExitStack() as stack:
            if client is not None:
                stack.enter_context(leaving_accelerators())
            self._follow_code()
            if folder:
                folder.check(self._described)  # before the true values, which take a compilation
            executor = stack.enter_context(_executor(client, workers))
            record = self._record()
            if folder:
                record = stack.enter_context(folder.claim(record))
            tally = self._resume(folder, record) if folder else Tally(record)
            work = self._compute(record, tally, executor, chunk_size, progress)
            for chunk in stack.enter_context(contextlib.closing(work)):
                if folder:
                    folder.save(chunk, record)
                tally.add(chunk)
            table = summarise(record, tally)
            if folder:
                folder.write(SUMMARY, to_csv(table))
        warn_of_lost_digits(self._settings, table)
        warn_of_failed_objectives(self._settings, self._methods, table, self.data)
        return table

    def replicates(self, cell: int | None = None) -> pd.DataFrame:
        """Compute the result of every replicate and method.

        Parameters
        ----------
        cell
            One cell, as in the summary's `cell` column. The default is all.

        Returns
        -------
        pandas.DataFrame
            A row for each `cell`, `method` and `replicate`, with its estimate and limits.

        Raises
        ------
        InputError
            If there is no such cell.
        """
        self._follow_code()
        record = self._record()
        if cell is not None:
            cell = self._index(cell)
            none = [0] * len(self._methods)
            record["cells"] = [c if i == cell else {**c, "reps": none} for i, c in enumerate(record["cells"])]
        chunks = self._compute(record, Tally(record), LocalExecutor(), None, None)
        return replicate_table(record, sorted(chunks, key=lambda chunk: chunk.span))

    def data(self, cell: int, replicate: int) -> dict[str, Any]:
        """Draw the samples of one replicate again.

        Parameters
        ----------
        cell, replicate
            Their positions, from 0.

        Returns
        -------
        dict
            The samples by role, ready for `model.fit(**data)`.

        Raises
        ------
        InputError
            If there is no such cell, or `replicate` is not a whole number from 0.
        """
        cell, replicate = self._index(cell), keys.whole("replicate", replicate, 0, keys.MAX_REPS)
        stream = int(self._described["cells"][cell]["stream"], 16)
        return replicate_data(self._settings[cell].cell, self._seed, stream, replicate)

    def _index(self, cell: int) -> int:
        return keys.whole("cell", cell, 0, len(self._settings) - 1)

    def _counts(self) -> list[list[int]]:
        return [
            [min(self._reps, setting.reps, m.reps) if m.label in setting.methods else 0 for m in self._methods]
            for setting in self._settings
        ]

    def _check_total(self) -> None:
        total = sum(map(sum, self._counts()))
        if total > keys.MAX_TOTAL_REPS:
            raise InputError(
                f"reps: all cells and methods together have {total:,} replicates, and the limit is "
                f"{keys.MAX_TOTAL_REPS:,}. Lower reps, or split the study."
            )

    @functools.cached_property
    def _true(self) -> list[dict[str, float | None]]:
        with on_host():
            return true_values(self._settings)

    def _record(self) -> Record:
        cells = zip(self._described["cells"], self._true, self._counts())
        return {**self._described, "cells": [{**cell, **true, "reps": reps} for cell, true, reps in cells]}

    def _resume(self, folder: Folder, record: Record) -> Tally:
        tally, damaged, makers, earlier = Tally(record), [], set(), set()
        for span in folder.spans(record):
            if chunk := folder.load(span, record):
                tally.add(chunk, in_order=True)
                makers.add(chunk.made_by)
                earlier |= {(span.cell, method) for method in span.methods if chunk.made_by in EARLIER_VERSIONS}
            else:
                damaged.append(span.file_name)
                folder.discard(span)
        if damaged:
            message = f"Computing {len(damaged)} damaged chunk(s) in {folder.path} again, starting with {damaged[0]}."
            warnings.warn(JssWarning(message, "damaged"), stacklevel=3)
        unfinished = any(
            tally.missing(c, m) for c in range(len(record["cells"])) for m in range(len(record["methods"]))
        )
        warn_of_mixed_versions(folder.path, makers | {jss.__version__} if unfinished else makers)
        cells, methods = [each.cell for each in self._settings], [each.method for each in self._methods]
        warn_of_corrections(folder.path, earlier, cells, methods)
        return tally

    def _compute(
        self, record: Record, tally: Tally, executor: Executor, chunk_size: int | None, progress: bool | None
    ) -> Generator[Chunk]:
        tasks = remaining(record, [setting.cell for setting in self._settings], self._methods, tally)
        if not tasks:
            return
        paces = executor.paces(tasks)
        with (
            Progress(record, tasks, [pace.per_second for pace in paces], progress) as bar,
            contextlib.closing(executor.run(cut(tasks, paces, executor.slots(), chunk_size))) as chunks,
        ):
            for chunk in chunks:
                yield chunk
                bar.advance(chunk.span)


def _executor(client: Any, workers: int | None) -> contextlib.AbstractContextManager[Executor]:
    if client is None:
        threads = None if workers is None else keys.whole("workers", workers, 1, 1024)
        return contextlib.nullcontext(LocalExecutor(threads))
    if workers is not None:
        raise InputError("workers sets the threads on this machine, so it cannot go with a cluster. Give only one.")
    from jss.sweeps.cluster import connect

    return connect(client)
