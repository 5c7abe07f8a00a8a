"""What one person with one file waits for: whole processes, and one very large fit."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jss
from benchmarks.timing import peak_bytes, race, ratio, require_same, seconds, versus, whole_process

OPTIONS = "--group gauge --value strength_gpa --strength 10mm --stress 20mm --family weibull --json"


def command() -> Iterator[dict]:
    fibres, script = jss.datasets.path("carbon_fibres"), Path(__file__).with_name("scipy_script.py")
    with tempfile.TemporaryDirectory() as folder:
        other = Path(folder, "other.csv")
        jss.datasets.load("carbon_fibres").sample(120, random_state=0).to_csv(other, index=False)
        first, output = whole_process(["-m", "jss", "fit", fibres, *OPTIONS.split()], folder)
        peer, expected = whole_process([script, fibres], folder)
        later = sorted(whole_process(["-m", "jss", "fit", other, *OPTIONS.split()], folder)[0] for _ in range(3))[1]
    require_same("fibres", json.loads(output)["estimates"][0]["estimate"], float(expected.split()[0]), 1e-4)
    name = "SciPy script, 1,000 resamples"
    yield versus("`jss fit` on the fibres, whole process, first run ever", name, first, peer)
    yield versus("The same later, on another file", name, later, peer, 6.5)


def large_samples() -> Iterator[dict]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (json.loads(whole_process(["-m", __name__, str(n)], folder)[1]) for n in (100_000, 1_000_000))
    for name, show in (("time", seconds), ("peak memory", lambda size: f"{size / 1e9:.2f} GB")):
        yield {
            "workload": f"One fit and its default interval, 1,000,000 against 100,000 values a role: {name}",
            "figure": f"{ratio(large[name] / small[name])} ({show(large[name])} and {show(small[name])})",
            "target": "at most 10×",
            "met": large[name] <= 10 * small[name],
        }


def _one_large_fit(n: int) -> dict:
    rng, model = np.random.default_rng(0), jss.Model(strength=jss.Weibull(), stress=jss.Weibull(), shared=["shape"])
    data = {"strength": 2 * rng.weibull(3, n), "stress": rng.weibull(3, n)}
    (cost,) = race((lambda: model.fit(**data).estimate(), 1))
    return {"time": cost.cpu, "peak memory": peak_bytes()}


if __name__ == "__main__":
    print(json.dumps(_one_large_fit(int(sys.argv[1]))))
