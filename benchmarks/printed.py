"""Families given by one function, as a paper prints them, and the work on them. An older release can run this too.

`python benchmarks/printed.py NAME TURNS` times one piece of work. A study defines its class anew in each turn.
"""

import json
import sys
import time
import warnings

import jax.numpy as jnp
import numpy as np

import jss

TRUTHS = {"weibull": ((2, 3), (1.5, 1.5)), "loglogistic": ((4, 3), (3, 1.5)), "gen_exponential": ((3, 1), (1.5, 2))}
TWINS = {"weibull": jss.Weibull, "loglogistic": jss.LogLogistic, "gen_exponential": jss.GenExponential}
METHODS, SIZES, RESAMPLES = ["delta", "auto", "bootstrap", "bayes"], [10, 20, 50], 200


def family(name: str) -> type:
    class OwnWeibull(jss.Distribution):
        parameters = ("shape", "scale")

        def log_survival(self, x, shape, scale):
            return -((x / scale) ** shape)

    class OwnLogLogistic(jss.Distribution):
        parameters = ("shape", "scale")

        def log_survival(self, x, shape, scale):
            return jnp.log(1 / (1 + (x / scale) ** shape))

    class OwnGenExponential(jss.Distribution):
        parameters = ("shape", "rate")

        def log_cdf(self, x, shape, rate):
            return jnp.log((1 - jnp.exp(-rate * x)) ** shape)

    return {"weibull": OwnWeibull, "loglogistic": OwnLogLogistic, "gen_exponential": OwnGenExponential}[name]


def design(name: str, kind: type) -> tuple[jss.Model, list[dict]]:
    roles = zip(("strength", "stress"), TRUTHS[name])
    truth = {f"{role}.{parameter}": value for role, row in roles for parameter, value in zip(kind.parameters, row)}
    return jss.Model(strength=kind(), stress=kind()), [truth]


def _timed(work) -> list:
    cpu, clock = time.process_time(), time.perf_counter()
    answers = np.asarray(work()).ravel().tolist()
    return [time.process_time() - cpu, time.perf_counter() - clock, answers]


def _study(name: str, methods: list[str] = METHODS) -> np.ndarray:
    model, truth = design(name, family(name))
    settings = {"methods": methods, "sizes": SIZES, "reps": 1000, "resamples": RESAMPLES, "progress": False}
    return jss.simulate(model, truth=truth, **settings)[["length", "coverage"]].to_numpy()


def _clayton() -> np.ndarray:
    rng, shape = np.random.default_rng(0), (1000, 20)
    frailty = rng.gamma(1 / 2, size=shape)  # Marshall and Olkin's construction, for theta = 2
    u, v = (-np.log1p(-((1 + rng.exponential(size=shape) / frailty) ** -0.5)) for _ in range(2))
    model = jss.Model(strength=jss.Weibull(), stress=jss.Weibull(), copula=jss.ClaytonCopula())
    return model.fit(strength=5 * u ** (1 / 4), stress=3 * v ** (1 / 3)).estimate().lower


def _across() -> np.ndarray:
    rng, shape = np.random.default_rng(0), (200, 20)
    return jss.across_families(strength=5 * rng.weibull(6, shape), stress=rng.lognormal(0.8, 0.25, shape)).lower


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    name, turns = sys.argv[1], int(sys.argv[2])
    work = {"clayton": _clayton, "across": _across, "table": lambda: _study("weibull", METHODS[:2])}
    work = work.get(name, lambda: _study(name))
    print(json.dumps([_timed(work) for _ in range(turns)]))
