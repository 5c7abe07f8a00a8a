"""Posteriors of many data sets, beside a loop of compiled NumPyro NUTS runs."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import Gamma
from numpyro.infer import MCMC, NUTS

import jss
from benchmarks.scipy_peers import draw_logistic
from benchmarks.timing import race, require_same, versus
from benchmarks.workloads import LOGISTICS, RATE, SHAPES, SIZE
from jss.engine.programs import as_program

RUNS, LOOPED, LOOPED_FOR_ERROR = 512, 16, 512
TAILS = np.array([0.025, 0.975])


def _model(data: jax.Array) -> None:
    rate = numpyro.sample("rate", Gamma(1.0, 0.5))
    shapes = numpyro.sample("shapes", Gamma(1.0, 0.5).expand([3]))[:, None]
    numpyro.factor("data", (jnp.log(shapes * rate) - rate * data - (shapes + 1) * jax.nn.softplus(-rate * data)).sum())


def _nuts(key: jax.Array, data: jax.Array) -> jax.Array:
    sampler = MCMC(NUTS(_model), num_warmup=500, num_samples=2000, progress_bar=False)
    sampler.run(key, data)
    x, y, z = sampler.get_samples()["shapes"].T
    return x * z / ((x + y) * (x + y + z))


def _effective_draws(runs: np.ndarray) -> float:
    """How many independent draws would place the ends of a 95% interval as precisely as one of these runs does."""
    shares = np.searchsorted(np.sort(runs, None), np.quantile(runs, TAILS, axis=1)) / runs.size
    return float(TAILS.prod() / shares.var(1, ddof=1).mean())


def posteriors() -> Iterator[dict]:
    """Both samplers run many times on one data set, so that the scatter of their limits is seen and not estimated."""
    samples = draw_logistic(np.random.default_rng(0), SHAPES, RATE, SIZE)
    data = {role: np.tile(values, (RUNS, 1)) for role, values in zip(LOGISTICS.roles, samples)}
    priors = dict.fromkeys(["shape", "rate"], Gamma(1.0, 0.5))

    nuts = as_program(_nuts)  # so that it gets the same options of XLA

    def loop(count: int) -> np.ndarray:
        with jax.enable_x64(True):
            return np.array([nuts(jax.random.key(run), samples) for run in range(count)])

    ours, theirs = race(
        (lambda: LOGISTICS.posterior(**data, priors=priors).estimate(jss.Between()), RUNS),
        (lambda: loop(LOOPED), LOOPED),
        rounds=5,
    )
    runs = LOGISTICS.posterior(**data, priors=priors).values(jss.Between()), loop(LOOPED_FOR_ERROR)
    effective = [*map(_effective_draws, runs)]
    error = np.sqrt(TAILS.prod() * sum(1 / (size * len(own)) for size, own in zip(effective, runs)))
    require_same(
        "the posterior's tails", (runs[0][..., None] < np.quantile(runs[1], TAILS)).mean((0, 1)), TAILS, 4 * error
    )
    yield versus(
        "Posteriors of many data sets, for 1,000 effective draws of the interval's ends",
        "Loop of NumPyro NUTS, with jss's compiler options",
        ours.per(effective[0] / 1000),
        theirs.per(effective[1] / 1000),
        20,
    )
