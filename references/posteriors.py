"""Posteriors that need no MCMC, in NumPy and SciPy, as references for the samplers and for Lindley's formula."""

import numpy as np
from scipy import special


class ExpRayleighPosterior:
    """One exponential-Rayleigh sample, with rate ~ Gamma(a, b) and 1/scale² ~ Gamma(sigma, mu/2).

    Expanding the product of the hazards gives a finite mixture of independent gamma pairs.
    """

    def __init__(self, x: np.ndarray, a: float, b: float, sigma: float, mu: float) -> None:
        log_symmetric = np.array([0.0])  # the logs of the elementary symmetric polynomials
        for value in x:
            log_symmetric = np.logaddexp(
                np.append(log_symmetric, -np.inf), np.append(-np.inf, log_symmetric + np.log(value))
            )
        order = np.arange(len(x) + 1)
        self.shapes = np.array([len(x) + a - order, sigma + order])
        self.rates = np.array([[b + x.sum()], [(mu + x @ x) / 2]])
        self.weights = special.softmax(
            log_symmetric + (special.gammaln(self.shapes) - self.shapes * np.log(self.rates)).sum(0)
        )

    def means(self) -> tuple[float, float]:
        """The posterior means of the rate and the scale."""
        scale = np.sqrt(self.rates[1]) * np.exp(special.gammaln(self.shapes[1] - 0.5) - special.gammaln(self.shapes[1]))
        return self.weights @ (self.shapes[0] / self.rates[0]), self.weights @ scale

    def draws(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Exact draws of the rate and of 1/scale²."""
        return rng.gamma(self.shapes[:, rng.choice(self.weights.size, count, p=self.weights)]) / self.rates


def exp_rayleigh_reliability(strength: np.ndarray, stress: np.ndarray) -> np.ndarray:
    """P(strength > stress) in closed form, from each one's rate and 1/scale²."""
    rate, slope = strength[0] + stress[0], strength[1] + stress[1]
    area = np.sqrt(np.pi / (2 * slope)) * special.erfcx(rate / np.sqrt(2 * slope))
    return stress[0] * area + stress[1] * (1 - rate * area) / slope


def parallel_mean_remaining(rate: np.ndarray, other_rate: np.ndarray, n: int) -> np.ndarray:
    """E(V - W | V > W) for maxima of n exponentials, by alternating sums. They are accurate for n up to about 10."""
    terms = [(k, (-1) ** (k + 1) * special.comb(n, k)) for k in range(1, n + 1)]
    pairs = [(c * d * j * other_rate / (i * rate + j * other_rate), i * rate) for i, c in terms for j, d in terms]
    return sum(chance / hazard for chance, hazard in pairs) / sum(chance for chance, _ in pairs)


def parallel_rate_posterior(x: np.ndarray, n: int, shape: float, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """A grid of rates and their posterior weights, for maxima of n exponentials and a gamma prior."""
    grid = special.digamma(n + 1) + np.euler_gamma
    grid = grid / x.mean() * np.exp(np.linspace(-1.5, 1.5, 61))
    loglik = len(x) * np.log(grid) - grid * x.sum() + (n - 1) * np.log1p(-np.exp(-np.outer(grid, x))).sum(1)
    return grid, special.softmax(loglik + shape * np.log(grid) - rate * grid)
