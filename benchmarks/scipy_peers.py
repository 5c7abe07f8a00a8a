"""SciPy loops as a capable user would write them: plain NumPy likelihoods, moment starts, no frozen distributions."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import integrate, optimize, special

Z_95 = special.ndtri(0.975)


def delta_interval(loss: Callable, start: np.ndarray, quantity: Callable) -> tuple[float, float, float]:
    """Fit by BFGS, then the delta interval from finite differences."""
    z = optimize.minimize(loss, start, method="BFGS").x
    h, steps = 1e-4, 1e-4 * np.eye(z.size)
    hessian = np.empty((z.size, z.size))
    for i, j in zip(*np.triu_indices(z.size)):
        a, b = steps[i], steps[j]
        hessian[i, j] = hessian[j, i] = (loss(z + a + b) - loss(z + a - b) - loss(z - a + b) + loss(z - a - b)) / (
            4 * h * h
        )
    gradient = np.array([quantity(z + step) - quantity(z - step) for step in steps]) / (2 * h)
    value, se = quantity(z), math.sqrt(gradient @ np.linalg.solve(hessian, gradient))
    return value, value - Z_95 * se, value + Z_95 * se


def draw_logistic(rng: np.random.Generator, shapes: np.ndarray, rate: float, n: int) -> np.ndarray:
    return -np.log(rng.random((3, n)) ** (-1 / shapes[:, None]) - 1) / rate


def three_logistics(data: np.ndarray) -> tuple[float, float, float]:
    """P(stress < strength < upper) for generalised logistic rows with a shared rate."""
    n, total = data.shape[1], data.sum()

    def loss(z: np.ndarray) -> float:
        rate = math.exp(z[3])
        sums = np.logaddexp(0, -rate * data).sum(1)
        return rate * total + (np.exp(z[:3]) + 1) @ sums - n * z[:3].sum() - 3 * n * z[3]

    def between(z: np.ndarray) -> float:
        x, y, upper = np.exp(z[:3])
        return x * upper / ((x + y) * (x + y + upper))

    rate = 1.5 / data.std(1).mean()
    return delta_interval(loss, np.log([*(n / np.logaddexp(0, -rate * data).sum(1)), rate]), between)


class Family(NamedTuple):
    """A two-parameter family in unconstrained coordinates (a, b). `pdf` and `sf` take one float, for `quad`."""

    draw: Callable
    start: Callable
    loglik: Callable
    pdf: Callable
    sf: Callable
    low: float = 0.0


def _weibull_hazard(t: float, a: float, b: float) -> float:
    return math.exp(min(math.exp(a) * (math.log(t) - b), 700)) if t > 0 else 0.0


FAMILIES = {
    "weibull": Family(
        lambda rng, n, shape, scale: scale * rng.weibull(shape, n),
        lambda x: (math.log(1.28 / np.log(x).std()), math.log(x.mean())),
        lambda x, a, b: (a + (z := math.exp(a) * (np.log(x) - b)) - np.exp(z)).sum(),
        lambda t, a, b: math.exp(a) / t * (h := _weibull_hazard(t, a, b)) * math.exp(-h),
        lambda t, a, b: math.exp(-_weibull_hazard(t, a, b)),
    ),
    "lognormal": Family(
        lambda rng, n, meanlog, sdlog: rng.lognormal(meanlog, sdlog, n),
        lambda x: (np.log(x).mean(), math.log(np.log(x).std())),
        lambda x, a, b: (-b - 0.5 * ((np.log(x) - a) / math.exp(b)) ** 2).sum(),
        lambda t, a, b: math.exp(-b - 0.5 * ((math.log(t) - a) / math.exp(b)) ** 2) / (t * math.sqrt(2 * math.pi)),
        lambda t, a, b: math.erfc((math.log(t) - a) / math.exp(b) / math.sqrt(2)) / 2 if t > 0 else 1.0,
    ),
    "normal": Family(
        lambda rng, n, mean, sd: rng.normal(mean, sd, n),
        lambda x: (x.mean(), math.log(x.std())),
        lambda x, a, b: (-b - 0.5 * ((x - a) / math.exp(b)) ** 2).sum(),
        lambda t, a, b: math.exp(-b - 0.5 * ((t - a) / math.exp(b)) ** 2) / math.sqrt(2 * math.pi),
        lambda t, a, b: math.erfc((t - a) / math.exp(b) / math.sqrt(2)) / 2,
        -math.inf,
    ),
    "gamma": Family(
        lambda rng, n, shape, scale: rng.gamma(shape, scale, n),
        lambda x: (math.log(x.mean() ** 2 / x.var()), math.log(x.var() / x.mean())),
        lambda x, a, b: (math.exp(a) * (np.log(x) - b) - x / math.exp(b)).sum() - x.size * math.lgamma(math.exp(a)),
        lambda t, a, b: math.exp(math.exp(a) * (math.log(t) - b) - t / math.exp(b) - math.lgamma(math.exp(a))) / t,
        lambda t, a, b: special.gammaincc(math.exp(a), max(t, 0.0) / math.exp(b)),
    ),
}


def any_pair(strength: Family, stress: Family, x: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
    """P(strength > stress) by `quad`, with its delta interval."""

    def reliability(z: np.ndarray) -> float:
        a, b, c, d = z.tolist()
        return integrate.quad(lambda t: stress.pdf(t, c, d) * strength.sf(t, a, b), stress.low, np.inf)[0]

    def loss(z: np.ndarray) -> float:
        return -strength.loglik(x, z[0], z[1]) - stress.loglik(y, z[2], z[3])

    return delta_interval(loss, np.array([*strength.start(x), *stress.start(y)]), reliability)


def fit_linear_hazard(x: np.ndarray) -> np.ndarray:
    """The rate and 1/scale² of an exponential-Rayleigh sample, either of which may be on its boundary."""
    unit = np.array([1 / x.mean(), 1 / (x @ x / x.size)])
    totals = np.array([x.sum(), x @ x / 2])

    def loss(z: np.ndarray) -> float:
        rate, slope = z * unit
        return (z * unit) @ totals - np.log(rate + slope * x).sum()

    return optimize.minimize(loss, [0.5, 1.0], method="L-BFGS-B", bounds=[(1e-10, None)] * 2).x * unit


def linear_hazard_bootstrap(rng: np.random.Generator, x: np.ndarray, y: np.ndarray, resamples: int) -> np.ndarray:
    """The resamples' estimates of P(strength > stress), from its closed form."""
    fits, values = [(fit_linear_hazard(sample), sample.size) for sample in (x, y)], []
    for _ in range(resamples):
        refits = []
        for (rate, slope), n in fits:
            hazard = rng.exponential(size=n)
            refits.append(fit_linear_hazard(2 * hazard / (rate + np.sqrt(rate**2 + 2 * slope * hazard))))
        rate, slope = refits[0] + refits[1]
        area = math.sqrt(math.pi / (2 * slope)) * special.erfcx(rate / math.sqrt(2 * slope))
        values.append(refits[1][0] * area + refits[1][1] * (1 - rate * area) / slope)
    return np.array(values)
