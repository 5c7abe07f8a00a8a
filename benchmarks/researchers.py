"""Studies by `exact` and by an `Objective` beside `delta`, and a whole paper's script from cold."""

import tempfile
from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np

import jss
from benchmarks.release import ROOT
from benchmarks.timing import race, seconds, versus, whole_process
from validation.exact import Lomax

REPS, MOST = 65536, 3  # times the cost of `delta`


def _squares(distribution, values):
    return -((distribution.cdf(values) - np.arange(1, values.size + 1) / (values.size + 1)) ** 2).sum()


def _spacings(distribution, values):
    return jnp.log(jnp.diff(distribution.cdf(values), prepend=0.0, append=1.0)).sum()


def _beside_delta(title: str, family: jss.Distribution, truth: dict, method: object, **more: object) -> dict:
    model = jss.Model(strength=family, stress=family, shared=[name for name in truth if "." not in name])

    def study(method: object) -> tuple:
        settings = {"truth": truth, "sizes": [20], "methods": [method], "reps": REPS, "progress": False}
        return lambda: jss.simulate(model, **settings, **more), REPS

    return versus(f"A replicate of {title}, n = 20", "`delta`", *race(study(method), study("delta")), 1 / MOST)


def exact() -> Iterator[dict]:
    yield _beside_delta("`exact`: exponential", jss.Exponential(), {"strength.rate": 1, "stress.rate": 3}, "exact")
    progressive = dict.fromkeys(("strength", "stress"), jss.Progressive([1] * 10))
    truth = {"strength.shape": 1, "stress.shape": 3}
    yield _beside_delta("`exact`: one's own Lomax, progressive", Lomax(scale=2), truth, "exact", censoring=progressive)


def objective() -> Iterator[dict]:
    squares, spacings = jss.Objective("squares", _squares), jss.Objective("spacings", _spacings)
    truth = {"strength.rate": 1, "stress.rate": 3}
    yield _beside_delta("an `Objective`, least squares: exponential", jss.Exponential(), truth, squares)
    truth = {"shape": 2, "strength.scale": 2, "stress.scale": 1}
    yield _beside_delta("an `Objective`, spacings: Weibull with a shared shape", jss.Weibull(), truth, spacings)


def paper() -> Iterator[dict]:
    with tempfile.TemporaryDirectory() as folder:
        cost, _ = whole_process(["-m", "examples.whole_paper", folder], folder, ROOT)
    figure = f"{seconds(cost.cpu)} of CPU, {seconds(cost.clock)} by the clock"
    yield {"Measure": "`examples/whole_paper.py` from cold, compiling included", "Figure": figure}
