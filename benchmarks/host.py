"""The host's share of a sweep on the accelerator's branch. Here the CPU's own kernels stand in for the device."""

import time
from collections.abc import Iterator
from unittest import mock

import jss
from benchmarks import workloads
from benchmarks.timing import once
from jss.engine.devices import as_accelerator
from jss.engine.programs import always_compiling
from jss.sweeps import local


def _share(work: object) -> float:
    """XLA has threads of its own, so the time of Python's threads is the host's."""
    spent, run_pack = [], local.run_pack

    def timed(pack: object) -> object:
        start = time.thread_time()
        chunks = run_pack(pack)
        spent.append(time.thread_time() - start)
        return chunks

    with as_accelerator(), always_compiling():
        work()  # compiles
        with mock.patch.object(local, "run_pack", timed):
            start, total = time.thread_time(), once(work).cpu
            return (time.thread_time() - start + sum(spent)) / total


def shares() -> Iterator[dict]:
    grid = workloads.LOGISTIC_TRUTH | {"rate": [1 + step / 64 for step in range(64)]}
    sweeps = {
        "`delta`, one cell of 1,048,576 replicates": workloads.logistics("delta", 2**20),
        "`auto`, 64 cells of 1,000": workloads.sweep(workloads.LOGISTICS, grid, 45, 1000, "auto", jss.Between()),
        "`delta`, 64 cells of 1,000": workloads.sweep(workloads.LOGISTICS, grid, 45, 1000, "delta", jss.Between()),
        "`bootstrap`, one cell of 256": workloads.logistics("bootstrap", 256),
        "`bayes`, one cell of 1,024": workloads.logistics("bayes", 1024),
    }
    for name, (work, _) in sweeps.items():
        share, workload = _share(work), f"The host's share of the time on the accelerator's branch: {name}"
        yield {"workload": workload, "figure": f"{share:.1%}", "target": "under 1%", "met": share < 0.01}
