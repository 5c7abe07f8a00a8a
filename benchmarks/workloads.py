"""The work that is timed, in public names alone, so that the first release can run it too."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

import jss

Work = tuple[Callable[[], Any], float]  # and the units of work in one call

LOGISTICS = jss.Model(strength=jss.GenLogistic(), stress=jss.GenLogistic(), upper=jss.GenLogistic(), shared=["rate"])
SHAPES, RATE, SIZE = np.array([2, 1.5, 4]), 1.25, 45
LOGISTIC_TRUTH = {"rate": RATE} | {f"{role}.shape": shape for role, shape in zip(LOGISTICS.roles, SHAPES)}
PAIRS = [
    ((jss.Weibull, {"shape": 4, "scale": 5}), (jss.LogNormal, {"meanlog": 0.8, "sdlog": 0.3})),
    ((jss.Weibull, {"shape": 6, "scale": 5}), (jss.Normal, {"mean": 3, "sd": 0.6})),
    ((jss.Gamma, {"shape": 9, "scale": 0.5}), (jss.Weibull, {"shape": 2, "scale": 2})),
]


def sweep(model: jss.Model, truth: Any, n: int, reps: int, method: str = "delta", quantity: object = None) -> Work:
    settings = {"truth": truth, "sizes": [n], "quantity": quantity, "methods": [method], "reps": reps}
    return lambda: jss.simulate(model, **settings, progress=False), reps


def logistics(method: str, reps: int) -> Work:
    return sweep(LOGISTICS, [LOGISTIC_TRUTH], SIZE, reps, method, jss.Between())


def pair_model(number: int) -> jss.Model:
    return jss.Model(strength=PAIRS[number][0][0](), stress=PAIRS[number][1][0]())


def pair(number: int, method: str, reps: int) -> Work:
    roles = zip(("strength", "stress"), PAIRS[number])
    truth = {f"{role}.{name}": value for role, (_, values) in roles for name, value in values.items()}
    return sweep(pair_model(number), [truth], 30, reps, method)


def bank_fit() -> jss.Fit:
    x, y = (rows.minutes.to_numpy() for _, rows in jss.datasets.load("bank_waiting").groupby("bank"))
    return jss.Model(strength=jss.ExpRayleigh(), stress=jss.ExpRayleigh()).fit(strength=x, stress=y)


def bootstrap() -> Work:
    fit = bank_fit()
    return lambda: [fit.estimate(method="bootstrap", resamples=2000, seed=seed) for seed in range(20)], 20


def burr_table() -> Work:
    class Burr(jss.Distribution):
        parameters = ("c", "k")

        def log_survival(self, x, c, k):
            return -k * jnp.log1p(x**c)

    truth = {"strength.c": 3, "strength.k": 1, "stress.c": 2, "stress.k": 3}
    return sweep(jss.Model(strength=Burr(), stress=Burr()), [truth], 30, 1000, "auto")[0], 1
