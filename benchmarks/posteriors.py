"""Posteriors of many data sets, beside a loop of compiled NumPyro NUTS runs."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.diagnostics import effective_sample_size
from numpyro.distributions import Gamma
from numpyro.infer import MCMC, NUTS

import jss
from benchmarks.scipy_peers import draw_logistic
from benchmarks.throughput import LOGISTICS, RATE, SHAPES, SIZE
from benchmarks.timing import race, ratio, require_same, versus

DATA_SETS, LOOPED = 256, 8


def _model(data: jax.Array) -> None:
    rate = numpyro.sample("rate", Gamma(1.0, 0.5))
    shapes = numpyro.sample("shapes", Gamma(1.0, 0.5).expand([3]))[:, None]
    numpyro.factor("data", (jnp.log(shapes * rate) - rate * data - (shapes + 1) * jax.nn.softplus(-rate * data)).sum())


@jax.jit
def _nuts(key: jax.Array, data: jax.Array) -> jax.Array:
    sampler = MCMC(NUTS(_model), num_warmup=500, num_samples=2000, progress_bar=False)
    sampler.run(key, data)
    x, y, z = sampler.get_samples()["shapes"].T
    return x * z / ((x + y) * (x + y + z))


def posteriors() -> Iterator[dict]:
    rng = np.random.default_rng(0)
    samples = np.array([draw_logistic(rng, SHAPES, RATE, SIZE) for _ in range(DATA_SETS)])
    data, priors = dict(zip(LOGISTICS.roles, samples.swapaxes(0, 1))), dict.fromkeys(["shape", "rate"], Gamma(1.0, 0.5))

    def batch() -> jss.Estimate:
        return LOGISTICS.posterior(**data, priors=priors).estimate(jss.Between())

    def loop() -> np.ndarray:
        with jax.enable_x64(True):
            return np.array([_nuts(jax.random.key(row), samples[row]) for row in range(LOOPED)])

    ours, theirs = race((batch, 1), (loop, 1))
    result, draws = batch(), loop()
    effective = effective_sample_size(draws.T[None])
    error = np.hypot(result.details["mcse"][:LOOPED], draws.std(1) / np.sqrt(effective))
    require_same("posterior means, in Monte Carlo errors", (result.estimate[:LOOPED] - draws.mean(1)) / error, 0, 4)
    yield versus(
        "Posteriors of many data sets, for 1,000 effective draws of the mean",
        "Loop of compiled NumPyro NUTS",
        ours.per(result.details["ess"].sum() / 1000),
        theirs.per(effective.sum() / 1000),
        30,
    )
    distances = effective_sample_size(np.abs(draws - draws.mean(1, keepdims=True)).T[None])
    spread = theirs.cpu / distances.sum() / (ours.cpu / result.details["spread_ess"].sum())
    yield {"workload": "The same posteriors against NUTS, in effective draws of the spread", "figure": ratio(spread)}
