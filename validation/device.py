"""`make device-check`: the same work on this machine's accelerator and on its CPU, compared for answers and speed.

With no accelerator, it compares the accelerator's branch of the engine, run on the CPU, with the usual one.
"""

import contextlib
import sys
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import jss
from jss.engine.devices import as_accelerator

MODEL = jss.Model(strength=jss.Weibull(), stress=jss.LogNormal())
TRUTH = {"strength.shape": [3, 4], "strength.scale": [4, 5], "stress.meanlog": 0.8, "stress.sdlog": 0.3}
# For each method: replicates in each of four cells, and how far two answers may differ, in standard errors. Rounding
# can change a step of a Markov chain, and so moves a posterior by part of its Monte Carlo error.
SWEEPS = {"delta": (16_384, 1e-6), "auto": (2048, 1e-5), "bootstrap": (16, 1e-3), "bayes": (64, 0.2)}


def sweep(method: str, reps: int) -> np.ndarray:
    table = jss.Study(MODEL, truth=TRUTH, sizes=[30], methods=[method], reps=reps).replicates()
    return table[["estimate", "lower", "upper", "se"]].to_numpy()


def one_data_set() -> np.ndarray:
    fibres = jss.datasets.load("carbon_fibres").groupby("gauge")["strength_gpa"]
    found = MODEL.fit(strength=fibres.get_group("10mm"), stress=fibres.get_group("20mm")).estimate()
    return np.array([[found.estimate, found.lower, found.upper, found.se]])


def timed(work: Callable[[], np.ndarray], place: Any) -> tuple[np.ndarray, float]:
    with place:
        work()  # compiles
        start = time.perf_counter()
        return work(), time.perf_counter() - start


def main() -> int:
    device, cpu = jax.devices()[0], jax.devices("cpu")[0]
    real = device.platform != "cpu"
    print(f"{device.device_kind} against the CPU." if real else "No accelerator was found: its branch runs on the CPU.")
    print(f"{'':14}{'gap, in se':>12}{'allowed':>10}{'CPU, s':>10}{'device, s' if real else 'branch, s':>11}")
    jobs = {name: (lambda n=name, r=reps: sweep(n, r), allowed) for name, (reps, allowed) in SWEEPS.items()}
    agreed = True
    for name, (work, allowed) in {"one data set": (one_data_set, 1e-5), **jobs}.items():
        expected, usual = timed(work, jax.default_device(cpu) if real else contextlib.nullcontext())
        found, taken = timed(work, jax.default_device(device) if real else as_accelerator())
        gap = np.nanmax(np.abs(found - expected) / expected[:, -1:])
        same = gap <= allowed and np.array_equal(np.isnan(found), np.isnan(expected))
        print(f"{name:14}{gap:12.1e}{allowed:10.0e}{usual:10.3f}{taken:11.3f}{'' if same else '  DIFFERENT'}")
        agreed &= same
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
