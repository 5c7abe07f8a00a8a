"""Runs tasks on this machine: one thread for each accelerator, or for each core of a CPU and one to spare.

JAX releases the interpreter lock while a program runs, so threads use all the cores and share one compilation.
"""

import itertools
import os
import threading
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

import jax

from jss.engine.devices import on_accelerator
from jss.sweeps.storage.chunks import Chunk
from jss.sweeps.tasks import Pace, Pack, Task, run_pack


class LocalExecutor:
    def __init__(self, workers: int | None = None) -> None:
        self._devices = _devices()
        self._workers = workers or max(len(self._devices), 1 if on_accelerator() else _cpu_threads())
        self._turns = itertools.cycle(self._devices)
        self._thread = threading.local()

    def slots(self) -> int:
        return self._workers

    def paces(self, tasks: Sequence[Task]) -> list[Pace]:
        with jax.default_device(self._devices[0]):
            return [task.pace() for task in tasks]

    def run_here(self, pack: Pack) -> list[Chunk]:
        """Run a pack on the calling thread. Each thread is assigned a device on its first call, and keeps it."""
        if not hasattr(self._thread, "device"):
            self._thread.device = next(self._turns)
        with jax.default_device(self._thread.device):
            return run_pack(pack)

    def run(self, packs: Iterable[Pack]) -> Generator[Chunk]:
        # Even one worker gets a thread, so that Ctrl-C reaches the main thread at once and never inside JAX.
        pool = ThreadPoolExecutor(self._workers, thread_name_prefix="jss-sweep")
        queue = iter(packs)
        running: set[Future[list[Chunk]]] = set()
        try:
            while True:
                ahead = itertools.islice(queue, 2 * self._workers - len(running))
                running |= {pool.submit(self.run_here, pack) for pack in ahead}
                if not running:
                    return
                done, running = wait(running, return_when=FIRST_COMPLETED)
                for future in sorted(done, key=lambda future: future.exception() is not None):
                    yield from future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _devices() -> list[Any]:
    chosen = jax.default_device.value
    if chosen is None or isinstance(chosen, str):
        return jax.local_devices(backend=chosen)
    return [chosen]


def _cpu_threads() -> int:
    # Under a batch system the process may use fewer cores than the machine has.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores + (cores > 1)  # the spare fills the gaps while a thread waits to be woken
