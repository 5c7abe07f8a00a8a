"""Studies by `exact`, by an `Objective` and of discrete families beside `delta`, and a paper's script from cold."""

import tempfile
from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np

import jss
from benchmarks.release import ROOT
from benchmarks.timing import race, seconds, versus, whole_process
from validation.exact import Lomax

REPS, MOST = 32768, 3  # times the cost of `delta`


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


class DiscreteWeibull(jss.Discrete):
    parameters = ("shape", "scale")

    def log_survival(self, k, shape, scale):
        return -(((k + 1) / scale) ** shape)


class OwnWeibull(jss.Distribution):
    parameters = ("shape", "scale")

    def log_survival(self, x, shape, scale):
        return -((x / scale) ** shape)


def discrete() -> Iterator[dict]:
    """Each beside a continuous model with as many parameters, which has a closed form only if the discrete one has."""
    weibulls = {"shape": 2, "scale": 9}, {"shape": 1.5, "scale": 4}
    pairs = {
        "geometric": ((jss.Geometric(0.1), jss.Geometric(0.3)), (jss.Exponential(0.1), jss.Exponential(0.3))),
        "Poisson": ((jss.Poisson(8), jss.Poisson(4)), (jss.Rayleigh(6), jss.Exponential(0.25))),
        "one's own discrete Weibull": [[kind(**each) for each in weibulls] for kind in (DiscreteWeibull, OwnWeibull)],
    }

    def study(truths: tuple) -> tuple:
        roles = dict(zip(("strength", "stress"), truths))
        model = jss.Model(**{role: type(each)() for role, each in roles.items()})
        truth = {f"{role}.{name}": x for role, each in roles.items() for name, x in each.params.items()}
        return lambda: jss.simulate(model, truth=truth, sizes=[20], methods="delta", reps=REPS, progress=False), REPS

    for title, (whole, smooth) in pairs.items():
        peer = " against ".join(each.name for each in smooth)
        yield versus(f"A replicate of `delta`: {title}, n = 20", peer, *race(study(whole), study(smooth)), 1 / MOST)


def paper() -> Iterator[dict]:
    with tempfile.TemporaryDirectory() as folder:
        cost, _ = whole_process(["-m", "examples.whole_paper", folder], folder, ROOT)
    figure = f"{seconds(cost.cpu)} of CPU, {seconds(cost.clock)} by the clock"
    yield {"Measure": "`examples/whole_paper.py` from cold, compiling included", "Figure": figure}
