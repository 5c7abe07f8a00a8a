"""Many analyses in one process, beside the first release, SciPy, Numba and the reliability packages."""

import contextlib
import io
from collections.abc import Iterator

import numpy as np

import jss
from benchmarks import scipy_peers, workloads
from benchmarks.release import in_own_process
from benchmarks.timing import race, require_same, versus
from benchmarks.workloads import LOGISTICS, PAIRS, RATE, SHAPES, SIZE

RELEASE = "jss 0.1"


def beside_release(name: str, *arguments: object, peers: tuple = ()) -> list:
    """The costs of a workload now, in the first release, and of any peers."""
    work, units = getattr(workloads, name)(*arguments)
    with in_own_process(name, *arguments) as released:
        return race((work, units), (released, units), *peers, rounds=5)


def delta_table(model: jss.Model, samples: np.ndarray, quantity: object = None) -> np.ndarray:
    """Estimates and limits for samples with shape (data sets, roles, n)."""
    result = model.fit(**dict(zip(model.roles, samples.swapaxes(0, 1)))).estimate(quantity, "delta")
    return np.column_stack([result.estimate, result.lower, result.upper])


def logistics() -> Iterator[dict]:
    from benchmarks import numba_peer  # here, so that Numba is not in the memory of processes that borrow a model

    rng, name = np.random.default_rng(0), "three `gen_logistic` samples of 45"

    def draw() -> np.ndarray:
        return scipy_peers.draw_logistic(rng, SHAPES, RATE, SIZE)

    ours, scipy, numba = race(
        workloads.logistics("delta", 131_072),
        (lambda: [scipy_peers.three_logistics(draw()) for _ in range(100)], 100),
        (lambda: numba_peer.simulate(rng, SHAPES, RATE, SIZE, 30_000), 30_000),
        rounds=5,
    )
    samples = np.array([draw() for _ in range(20)])
    answers = delta_table(LOGISTICS, samples, jss.Between())
    require_same("SciPy", answers, [scipy_peers.three_logistics(data) for data in samples], 1e-5)
    require_same("Numba", answers, [numba_peer.analyse(data, np.empty((3, 2))) for data in samples], 1e-6)
    yield versus(f"A `delta` replicate: {name}", "SciPy loop", ours, scipy, 1000)
    yield versus("The same", "Numba, hand-derived", ours, numba, 3)
    yield versus(f"An `auto` replicate: {name}", RELEASE, *beside_release("logistics", "auto", 8192), 4)


def pairs() -> Iterator[dict]:
    for number in range(len(PAIRS)):
        yield from _pair(number)


def _pair(number: int) -> Iterator[dict]:
    rng, pair = np.random.default_rng(0), PAIRS[number]
    peers, name = [scipy_peers.FAMILIES[f.name] for f, _ in pair], " against ".join(f"`{f.name}`" for f, _ in pair)

    def draw() -> list[np.ndarray]:
        return [peer.draw(rng, 30, **values) for peer, (_, values) in zip(peers, pair)]

    loop = (lambda: [scipy_peers.any_pair(*peers, *draw()) for _ in range(30)], 30)
    ours, released, scipy = beside_release("pair", number, "delta", 32_768, peers=(loop,))
    samples = np.array([draw() for _ in range(10)])
    answers = delta_table(workloads.pair_model(number), samples)
    require_same(name, answers, [scipy_peers.any_pair(*peers, *data) for data in samples], 1e-4)
    yield versus(f"A `delta` replicate: {name}, n = 30", "SciPy loop with `quad`", ours, scipy)
    yield versus("The same", RELEASE, ours, released, 2.5)
    if number == 0:
        yield versus(f"An `auto` replicate: {name}, n = 30", RELEASE, *beside_release("pair", 0, "auto", 4096), 4)


def bootstrap() -> Iterator[dict]:
    fit, rng, theirs = workloads.bank_fit(), np.random.default_rng(0), []
    loop = (lambda: theirs.extend(scipy_peers.linear_hazard_bootstrap(rng, *fit.data.values(), 300)), 300 / 2000)
    ours, released, scipy = beside_release("bootstrap", peers=(loop,))
    result = fit.estimate(method="bootstrap", resamples=2000)
    # Each limit, from about 2,000 resamples, has a Monte Carlo error of 0.06 sd.
    require_same("bootstrap", [result.lower, result.upper], np.quantile(theirs, [0.025, 0.975]), 0.3 * result.se)
    yield versus("Bootstrap of 2,000 resamples on the bank data", "SciPy loop", ours, scipy)
    yield versus("The same", RELEASE, ours, released, 3)


def first_table() -> Iterator[dict]:
    with in_own_process("burr_table", released=False) as ours, in_own_process("burr_table") as released:
        name = "A user's Burr XII to its first table (`auto`, 1,000 replicates), compiling included"
        yield versus(name, RELEASE, ours(), released(), 2)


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
        "1,000 Weibull fits of 50 values, with standard errors", f"`{name}`, the fastest of three", ours, fastest
    )
