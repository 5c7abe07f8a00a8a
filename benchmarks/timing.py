"""Timing, and the rows of the benchmark table."""

import contextlib
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np


class Cost(NamedTuple):
    """Seconds for one unit of work, and the CPU seconds that the first call spent besides, on compiling."""

    cpu: float
    clock: float
    compiling: float = 0.0

    def per(self, units: float) -> "Cost":
        return Cost(self.cpu / units, self.clock / units, self.compiling)


def once(work: Callable[[], Any]) -> Cost:
    cpu, clock = time.process_time(), time.perf_counter()
    if isinstance(own := work(), Cost):  # it ran in another process, which timed it
        return own
    return Cost(time.process_time() - cpu, time.perf_counter() - clock)


def whole_process(arguments: list, cache: str | Path, folder: str | Path | None = None) -> tuple[Cost, str]:
    """The cost of Python with these arguments, run in `folder` with its cache under `cache`, and its output."""
    own = {name for name in os.environ if name.startswith(("JAX_", "JSS_")) and name != "JAX_PLATFORMS"}
    environment = {name: os.environ[name] for name in os.environ.keys() - own} | {"XDG_CACHE_HOME": str(cache)}
    cpu, clock = sum(os.times()[2:4]), time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], env=environment, cwd=folder, capture_output=True, text=True)
    if done.returncode not in (0, 3):  # 3 is a verdict
        raise RuntimeError(done.stderr)
    return Cost(sum(os.times()[2:4]) - cpu, time.perf_counter() - clock), done.stdout


def race(*contenders: tuple[Callable[[], Any], float], rounds: int = 3) -> list[Cost]:
    """The median cost for each unit of each (work, units), once compiled. They take turns, so drift hits all."""
    from jss.engine.programs import always_compiling  # here, since older releases import this file too

    with always_compiling():
        firsts = [once(work) for work, _ in contenders]
    medians = np.median([[once(work) for work, _ in contenders] for _ in range(rounds)], axis=0)
    return [
        Cost(cpu, clock, max(first.cpu - cpu, 0.0)).per(units)
        for (cpu, clock, _), first, (_, units) in zip(medians, firsts, contenders)
    ]


def seconds(value: float) -> str:
    unit, scale = next(pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if value >= pair[1] or pair[0] == "µs")
    return f"{float(f'{value / scale:.3g}'):,g} {unit}"


def ratio(value: float) -> str:
    return f"{value:,.0f}×" if value >= 100 else f"{value:.3g}×"


def versus(workload: str, peer: str, ours: Cost, theirs: Cost, target: float | None = None) -> dict:
    """A row that says how many times faster jss is. The target is for each CPU second."""
    return {
        "Workload": workload,
        "Peer": peer,
        "jss, CPU": seconds(ours.cpu),
        "Peer, CPU": seconds(theirs.cpu),
        "Per CPU second": ratio(theirs.cpu / ours.cpu),
        "By the clock": ratio(theirs.clock / ours.clock),
        "Compiling": seconds(ours.compiling) if ours.compiling else "",
    } | ({} if target is None else {"target": f"{target:g}×", "met": theirs.cpu >= target * ours.cpu})


def require_same(what: str, ours: Any, theirs: Any, tolerance: float) -> None:
    """A race counts only if both sides get the same answers."""
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance, err_msg=f"{what}: jss and its peer disagree")


def peak_bytes() -> int:
    """This process's peak memory. On Linux `getrusage` would report the parent's if that was higher."""
    with contextlib.suppress(OSError):
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
