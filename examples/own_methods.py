"""Methods of your own: a function of the samples, and one that starts from the fitted model."""

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr, ndtri

import jss


def _ratio_of_means(strength, stress):
    """The estimate of P(strength > stress) for two exponentials."""
    return strength.mean() / (strength.mean() + stress.mean())


def _umvue(strength, stress):
    """For two exponentials, the chance that a first strength exceeds a first stress, given the two totals."""
    n, m, s, t = strength.size, stress.size, strength.sum(), stress.sum()
    nodes, weights = np.polynomial.legendre.leggauss((n + m) // 2)  # exact, as the integrand is a polynomial
    y = (nodes + 1) / 2 * jnp.minimum(s, t)
    return (1 - y / s) ** (n - 1) * (m - 1) / t * (1 - y / t) ** (m - 2) @ weights * jnp.minimum(s, t) / 2


ratio = jss.Estimator("ratio", _ratio_of_means)
umvue = jss.Estimator("umvue", _umvue)


class Probit(jss.Method):
    """Estimate ± z·SE on the scale of the normal score."""

    needs = frozenset()  # it uses only the fit, so any data will do
    cost = 1

    def kernel(self, case):
        score = ndtri(case.estimate)
        se = case.se * jnp.sqrt(2 * jnp.pi) * jnp.exp(score**2 / 2)
        low, high = case.options.tails  # None at the open end of a one-sided bound
        return case.estimate, ndtr(score + ndtri(low or 0.0) * se), ndtr(score + ndtri(high or 1.0) * se)
