"""Many analyses in one process, beside SciPy, Numba and the reliability packages."""

import contextlib
import io
from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np

import jss
from benchmarks import scipy_peers
from benchmarks.timing import race, ratio, require_same, seconds, versus

LOGISTICS = jss.Model(strength=jss.GenLogistic(), stress=jss.GenLogistic(), upper=jss.GenLogistic(), shared=["rate"])
SHAPES, RATE, SIZE = np.array([2, 1.5, 4]), 1.25, 45
LOGISTIC_TRUTH = {"rate": RATE} | {f"{role}.shape": shape for role, shape in zip(LOGISTICS.roles, SHAPES)}
PAIRS = [
    ((jss.Weibull, {"shape": 4, "scale": 5}), (jss.LogNormal, {"meanlog": 0.8, "sdlog": 0.3})),
    ((jss.Weibull, {"shape": 6, "scale": 5}), (jss.Normal, {"mean": 3, "sd": 0.6})),
    ((jss.Gamma, {"shape": 9, "scale": 0.5}), (jss.Weibull, {"shape": 2, "scale": 2})),
]


def sweep(model: jss.Model, truth: dict, n: int, reps: int, method: str = "delta", quantity: object = None) -> tuple:
    return lambda: jss.simulate(
        model, truth=[truth], sizes=[n], quantity=quantity, methods=[method], reps=reps, progress=False
    ), reps


def delta_table(model: jss.Model, samples: np.ndarray, quantity: object = None) -> np.ndarray:
    """Estimates and limits for samples with shape (data sets, roles, n)."""
    result = model.fit(**dict(zip(model.roles, samples.swapaxes(0, 1)))).estimate(quantity, "delta")
    return np.column_stack([result.estimate, result.lower, result.upper])


@jax.jit
def _floor(key: jax.Array) -> jax.Array:
    """The random numbers, exps and logs of 512 replicates: 3 to draw, 2 for the start and 2 for each of 4 steps."""
    u = jax.random.uniform(key, (512, 3 * SIZE))
    x = -jnp.log(jnp.expm1(jnp.log(u) / -2))
    for _ in range(5):
        x = jnp.log(1 + jax.lax.optimization_barrier(jnp.exp(-jax.lax.optimization_barrier(x))))
    return x


def logistics() -> Iterator[dict]:
    from benchmarks import numba_peer  # here, so that Numba is not in the memory of processes that borrow a model

    rng = np.random.default_rng(0)

    def floor() -> None:
        with jax.enable_x64(True):
            for _ in range(20):
                _floor(jax.random.key(0)).block_until_ready()

    ours, scipy, numba, least, rstar = race(
        sweep(LOGISTICS, LOGISTIC_TRUTH, SIZE, 65_536, quantity=jss.Between()),
        (
            lambda: [
                scipy_peers.three_logistics(scipy_peers.draw_logistic(rng, SHAPES, RATE, SIZE)) for _ in range(100)
            ],
            100,
        ),
        (lambda: numba_peer.simulate(rng, SHAPES, RATE, SIZE, 30_000), 30_000),
        (floor, 20 * 512),
        sweep(LOGISTICS, LOGISTIC_TRUTH, SIZE, 4096, "rstar", jss.Between()),
        rounds=5,
    )
    samples = np.array([scipy_peers.draw_logistic(rng, SHAPES, RATE, SIZE) for _ in range(20)])
    answers = delta_table(LOGISTICS, samples, jss.Between())
    require_same("SciPy", answers, [scipy_peers.three_logistics(data) for data in samples], 1e-5)
    require_same("Numba", answers, [numba_peer.analyse(data, np.empty((3, 2))) for data in samples], 1e-6)
    yield versus("Sample, fit, delta interval: three `gen_logistic` samples of 45", "SciPy loop", ours, scipy, 300)
    yield versus("The same", "Numba, hand-derived", ours, numba, 1)
    yield rstar_row("three `gen_logistic` samples", rstar, ours)
    figure = f"{seconds(least.cpu)}, which is {least.cpu / ours.cpu:.0%} of a replicate"
    yield {
        "workload": "The floor for three `gen_logistic` samples: random numbers, exp and log alone",
        "figure": figure,
    }


def rstar_row(what: str, rstar: object, delta: object) -> dict:
    figure = f"{ratio(rstar.cpu / delta.cpu)} ({seconds(rstar.cpu)} a replicate)"
    workload = f"Cost of `rstar` against `delta` in a sweep: {what}"
    return {"workload": workload, "figure": figure, "target": "at most 25×", "met": rstar.cpu <= 25 * delta.cpu}


def pairs() -> Iterator[dict]:
    for number, pair in enumerate(PAIRS):
        yield from _pair(pair, with_rstar=number == 0)


def _pair(pair: tuple, with_rstar: bool) -> Iterator[dict]:
    rng, model = np.random.default_rng(0), jss.Model(strength=pair[0][0](), stress=pair[1][0]())
    truth = {f"{role}.{name}": value for role, (_, values) in zip(model.roles, pair) for name, value in values.items()}
    peers = [scipy_peers.FAMILIES[family.name] for family, _ in pair]

    def draw() -> list[np.ndarray]:
        return [peer.draw(rng, 30, **values) for peer, (_, values) in zip(peers, pair)]

    extra = [sweep(model, truth, 30, 1024, "rstar")] if with_rstar else []
    loop = (lambda: [scipy_peers.any_pair(*peers, *draw()) for _ in range(60)], 60)
    ours, scipy, *rstar = race(sweep(model, truth, 30, 16_384), loop, *extra)
    samples, name = np.array([draw() for _ in range(10)]), " against ".join(f"`{family.name}`" for family, _ in pair)
    require_same(name, delta_table(model, samples), [scipy_peers.any_pair(*peers, *data) for data in samples], 1e-4)
    yield versus(f"Sample, fit, delta interval: {name}, n = 30", "SciPy loop with `quad`", ours, scipy, 200)
    yield from (rstar_row(name, cost, ours) for cost in rstar)


def bootstrap() -> Iterator[dict]:
    x, y = (rows.minutes.to_numpy() for _, rows in jss.datasets.load("bank_waiting").groupby("bank"))
    fit = jss.Model(strength=jss.ExpRayleigh(), stress=jss.ExpRayleigh()).fit(strength=x, stress=y)
    rng, theirs = np.random.default_rng(0), []
    ours, scipy = race(
        (lambda: [fit.estimate(method="bootstrap", resamples=2000, seed=seed) for seed in range(10)], 10),
        (lambda: theirs.extend(scipy_peers.linear_hazard_bootstrap(rng, x, y, 500)), 500 / 2000),
    )
    result = fit.estimate(method="bootstrap", resamples=2000)
    # Each limit, from 2,000 resamples, has a Monte Carlo error of 0.06 sd.
    require_same("bootstrap", [result.lower, result.upper], np.quantile(theirs, [0.025, 0.975]), 0.3 * result.se)
    yield versus("Bootstrap of 2,000 resamples on the bank data", "SciPy loop", ours, scipy, 200)


def weibull_fits() -> Iterator[dict]:
    import lifelines
    import surpyval
    from reliability.Fitters import Fit_Weibull_2P

    def by_reliability(x: np.ndarray) -> float:
        with contextlib.redirect_stdout(io.StringIO()):
            return Fit_Weibull_2P(failures=x, show_probability_plot=False, print_results=False).beta

    packages = {
        "surpyval": lambda x: surpyval.Weibull.fit(x).params[1],
        "reliability": by_reliability,
        "lifelines": lambda x: lifelines.WeibullFitter().fit(x).rho_,
    }
    data, model = (
        10 * np.random.default_rng(0).weibull(2.5, (1000, 50)),
        jss.Model(strength=jss.Weibull(), stress=jss.Normal(0, 1)),
    )

    def fit_all() -> tuple:
        fit = model.fit(strength=data)
        return fit.params, fit.se

    loops = [(lambda shape=shape: [shape(x) for x in data[:10]], 10 / 1000) for shape in packages.values()]
    ours, *costs = race((lambda: [fit_all() for _ in range(20)], 20), *loops)
    for name, shape in packages.items():
        require_same(name, fit_all()[0]["strength.shape"][:5], [shape(x) for x in data[:5]], 2e-3)
    fastest, name = min(zip(costs, packages))
    yield versus(
        "1,000 Weibull fits of 50 values, with standard errors", f"`{name}`, the fastest of three", ours, fastest, 200
    )
