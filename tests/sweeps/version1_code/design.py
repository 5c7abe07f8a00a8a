"""The study in this folder, which the first release ran. An edit to its code makes it another study."""

import jax.numpy as jnp
from numpyro import distributions as dist

import jss

LOAD = 0.5


class Lindley(jss.Distribution):
    parameters = ("rate",)

    def log_survival(self, x, rate):
        return jnp.log1p(rate * x / (1 + rate)) - rate * x


class Started(jss.Exponential):
    def start(self, points, rate):
        return {"rate": 1 / points.average(points.x)}


def survives(strength):
    return strength.sf(LOAD)


def study(prior=dist.TruncatedNormal):
    return jss.Study(
        jss.Model(strength=jss.Series(Lindley(), 2), stress=Started()),
        truth={"strength.rate": 1, "stress.rate": 2},
        sizes=6,
        quantity=jss.Custom(survives, kind="probability"),
        methods="lindley",
        priors={"strength.rate": prior(1.0, 0.5, low=0.0), "stress.rate": dist.HalfNormal(3.0)},
        reps=4,
    )
