"""How sweeps scale: time and memory against replicates, compilations in a grid, and two cores against one.

Run `python -m benchmarks.scaling`. Each measurement is made in a fresh process, with no compilation cache.
"""

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.timing import once, peak_bytes

SMALL, LARGE = 100_000, 1_000_000
TWO_CORE_REPS, TWO_CORE_TURNS = 200_000, 3
# The first is as cheap as a replicate gets, so it shows most of what the threads cannot share.
SWEEPS = {"weibull": "two `weibull` samples of 20", "logistics": "three `gen_logistic` samples of 45"}
GRID_METHODS = ["delta", "rstar"]
COMPILATION = "/jax/core/compile/backend_compile_duration"


def run() -> list[dict]:
    small, large = _in_fresh_process("sweep", "weibull", SMALL, 9), _in_fresh_process("sweep", "weibull", LARGE, 3)
    slower, larger = large["seconds"] / small["seconds"], large["peak_bytes"] / small["peak_bytes"]
    grid = _in_fresh_process("grid")
    return [
        _row(
            "Sweep time, 1,000,000 against 100,000 replicates, compiled",
            f"{slower:.1f}× ({large['seconds']:.2f} s and {small['seconds']:.2f} s)",
            "at most 11×",
            slower <= 11,
        ),
        _row("Sweep peak memory, the same two", f"{larger:.2f}×", "at most 1.2×", larger <= 1.2),
        _row(
            "Sweep peak memory, 1,000,000 replicates",
            f"{large['peak_bytes'] / 1e9:.2f} GB",
            "under 2 GB",
            large["peak_bytes"] < 2e9,
        ),
        _row(
            "Compilations in 180 cells with four size pairs",
            "; ".join(
                f"{name}: {one} for one cell, {four} for four, {every} for all"
                for name, (one, four, every) in grid.items()
            ),
            "each program at most 4 times",
            all(0 < every == four <= 4 * one for one, four, every in grid.values()),
        ),
        *map(_two_cores, SWEEPS),
    ]


def _two_cores(name: str) -> dict:
    workload, target = f"Sweep speed, two cores against one: {SWEEPS[name]}", "at least 1.6×"
    if not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) < 2:
        return _row(workload, "not measured: needs two cores and Linux", target, False)
    turns = [[_in_fresh_process("cores", name, cores)["seconds"] for cores in (1, 2)] for _ in range(TWO_CORE_TURNS)]
    one, two = map(statistics.median, zip(*turns))
    return _row(workload, f"{one / two:.2f}× ({two:.2f} s and {one:.2f} s)", target, one / two >= 1.6)


def _row(workload: str, figure: str, target: str, met: bool) -> dict:
    return {"workload": workload, "figure": figure, "target": target, "met": bool(met)}


def _in_fresh_process(*arguments: object) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.scaling", *map(str, arguments)]
    environment = {**os.environ, "JAX_ENABLE_COMPILATION_CACHE": "false"}
    output = subprocess.check_output(command, cwd=Path(__file__).parents[1], env=environment)
    return json.loads(output)


def _sweep(name: str, reps: int, repeats: int) -> dict[str, float]:
    """Samples with a shared parameter, and the delta interval."""
    import jss
    from benchmarks import workloads

    weibulls = jss.Model(strength=jss.Weibull(), stress=jss.Weibull(), shared=["shape"])
    model, truth, size, quantity = {
        "weibull": (weibulls, {"shape": 2, "strength.scale": 3, "stress.scale": 1}, 20, None),
        "logistics": (workloads.LOGISTICS, workloads.LOGISTIC_TRUTH, workloads.SIZE, jss.Between()),
    }[name]

    def seconds(reps: int) -> float:
        return once(workloads.sweep(model, [truth], size, reps, quantity=quantity)[0]).clock

    seconds(4096)  # compiles
    times = sorted(seconds(reps) for _ in range(repeats))
    return {"seconds": times[len(times) // 2], "peak_bytes": peak_bytes()}


def _cores(name: str, count: int) -> dict[str, float]:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:count])  # before JAX starts, so its threads inherit it
    return _sweep(name, TWO_CORE_REPS, repeats=3)


def _grid() -> dict[str, Any]:
    """For each method, the programs that XLA compiles for one cell, one of each size pair, and 45 truths by 4 pairs."""
    import jax

    import jss

    events: list[str] = []
    jax.monitoring.register_event_duration_secs_listener(lambda event, _, **__: events.append(event))
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
    grid = {"strength.rate": [0.5, 1, 2, 3, 4], "stress.rate": range(1, 10)}
    sizes = [{"strength": n, "stress": m} for n, m in [(15, 15), (25, 25), (25, 50), (100, 100)]]
    jss.Reliability()(strength=jss.Exponential(1), stress=jss.Exponential(1))  # the true value is no method's program
    counts: dict[str, list[int]] = {method: [] for method in GRID_METHODS}
    for method in GRID_METHODS:
        events.clear()
        for truth, pairs in [(dict.fromkeys(grid, 1), sizes[:1]), (dict.fromkeys(grid, 1), sizes), (grid, sizes)]:
            jss.simulate(model, truth=truth, sizes=pairs, methods=[method], reps=2048, progress=False)
            counts[method].append(events.count(COMPILATION))
    return counts


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure: Any = {"sweep": _sweep, "cores": _cores, "grid": _grid}[sys.argv[1]]
        print(json.dumps(measure(*(int(word) if word.isdigit() else word for word in sys.argv[2:]))))
    else:
        for row in run():
            print(f"{row['workload']}: {row['figure']} (target {row['target']}: {'met' if row['met'] else 'MISSED'})")
