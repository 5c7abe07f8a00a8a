"""Runs tasks on a Dask cluster. Workers return arrays and touch no file: only the client writes results."""

import contextlib
import dataclasses
import functools
import itertools
import logging
import os
import pickle
import sys
import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any

import jax

import jss
from jss.errors import InputError, JssError
from jss.sweeps.local import LocalExecutor
from jss.sweeps.storage.chunks import Chunk
from jss.sweeps.tasks import Pace, Pack, Task

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


class ClusterError(JssError, RuntimeError):
    """A Dask cluster stopped before the sweep was done."""


@contextlib.contextmanager
def connect(client: Any) -> Iterator["ClusterExecutor"]:
    """An executor for a Dask `Client`, which is left open, or for a scheduler's address."""
    try:
        import distributed
    except ImportError:
        raise InputError('A cluster needs Dask. Install jss with its "dask" extra.') from None
    if isinstance(client, distributed.Client):
        yield ClusterExecutor(client)
        return
    if not isinstance(client, str) or not client:
        raise InputError(f"client: expected a Dask Client or a scheduler's address, but got {client!r}.")
    try:
        own = distributed.Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {client!r} ({error}). Check that it is running, and give its address "
            "as tcp://HOST:PORT."
        ) from None
    with own:
        yield ClusterExecutor(own)


class ClusterExecutor:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._pickles: dict[int, tuple[Any, bytes]] = {}

    def slots(self) -> int:
        with _reporting():
            return max(1, sum(self._client.nthreads().values()))

    def paces(self, tasks: Sequence[Task]) -> list[Pace]:
        with _reporting():
            if not self._client.nthreads():
                logging.getLogger("jss").warning("Waiting for the first Dask worker.")
            return self._client.submit(
                _paces, [self._serialised(task) for task in tasks], jss.__version__, pure=False
            ).result()

    def run(self, packs: Iterable[Pack]) -> Generator[Chunk]:
        from distributed import as_completed

        queue, running = iter(packs), set[Any]()
        finished = as_completed(loop=self._client.loop)
        slots, counted = self.slots(), time.monotonic()
        try:
            with _reporting():
                while True:
                    if time.monotonic() - counted > _RECOUNT_SECONDS:  # workers come and go
                        slots, counted = self.slots(), time.monotonic()
                    for pack in itertools.islice(queue, max(0, 3 * slots - len(running))):
                        future = self._client.submit(_run, [*map(self._serialised, pack)], jss.__version__, pure=False)
                        running.add(future)
                        finished.add(future)
                    if not running:
                        return
                    future = next(finished)
                    chunks = future.result()
                    running.remove(future)
                    yield from chunks
        finally:
            for future in running:
                future.release()

    def _serialised(self, task: Task) -> bytes:
        """Pickle a task. Its models and quantity are pickled separately, so that a worker rebuilds and compiles each
        only once.
        """
        cell = task.cell
        fields = {field.name: getattr(cell, field.name) for field in dataclasses.fields(cell)}
        code = {name: self._pickle(fields.pop(name)) for name in ("model", "generate", "quantity")}
        return _dumps((dataclasses.replace(task, cell=None), type(cell), fields, code))  # type: ignore[arg-type]

    def _pickle(self, value: Any) -> bytes:
        if id(value) not in self._pickles:
            # The random suffix defeats the worker's cache between runs, since unpickling a later version of a class
            # changes the cached one.
            self._pickles[id(value)] = (value, _dumps(value) + os.urandom(8))
        return self._pickles[id(value)][1]


def _dumps(value: Any) -> bytes:
    """A pickle that carries the code from families files, which workers have no way to import."""
    import cloudpickle

    for name, module in list(sys.modules.items()):
        if name.startswith("jss_families_"):
            cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"The model or quantity cannot be sent to Dask workers: {error}.") from None


@contextlib.contextmanager
def _reporting() -> Iterator[None]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    advice = "Chunks already in the output folder are kept: run again to resume."
    try:
        yield
    except KilledWorker:
        raise ClusterError(f"One chunk killed several Dask workers, most often for lack of memory. {advice}") from None
    except (CancelledError, ClosedClientError, CommClosedError, ConnectionError) as error:
        raise ClusterError(f"The Dask scheduler was lost or cancelled the work ({error}). {advice}") from None


# What follows runs on the workers.

_executor = functools.cache(LocalExecutor)
_rebuild = functools.lru_cache(maxsize=256)(pickle.loads)


def _deserialised(serialised: bytes, version: str) -> Task:
    if version != jss.__version__:
        raise InputError(f"A Dask worker has jss {jss.__version__} and the client has {version}. Install the same.")
    try:
        with jax.enable_x64(True):  # arrays inside priors would otherwise come back as float32
            task, cell_type, fields, code = pickle.loads(serialised)
            cell = cell_type(**fields, **{name: _rebuild(content) for name, content in code.items()})
    except ImportError as error:
        raise InputError(
            f"A Dask worker cannot import the study's code ({error}). Install that module on the workers, or send it "
            "with Client.upload_file."
        ) from None
    return dataclasses.replace(task, cell=cell)


def _paces(serialised: list[bytes], version: str) -> list[Pace]:
    return _executor().paces([_deserialised(task, version) for task in serialised])


def _run(serialised: list[bytes], version: str) -> list[Chunk]:
    return _executor().run_here([_deserialised(task, version) for task in serialised])
