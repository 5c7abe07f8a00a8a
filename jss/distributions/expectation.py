"""Expectations under one distribution, by the trapezoid rule in its normal scores.

E g(X) = ∫ g(F⁻¹(Φ(z)))·φ(z) dz, on even steps in z.
"""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.formulas import Formulas

_STEP = 0.125


@functools.cache
def log_tails(scores: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The logs of the lower and upper tail probabilities at these normal scores."""
    z = np.array(scores)
    smaller = np.array([math.erfc(abs(score) / math.sqrt(2)) / 2 for score in scores])
    return np.where(z < 0, np.log(smaller), np.log1p(-smaller)), np.where(z < 0, np.log1p(-smaller), np.log(smaller))


def expectation_nodes(distribution: Formulas, reach: float) -> tuple[Array, np.ndarray]:
    """Points (on the first axis) out to `reach` normal scores on each side, and weights that sum to one."""
    scores = np.arange(-reach, reach + _STEP / 2, _STEP)
    axes = max((jnp.ndim(leaf) for leaf in jax.tree.leaves(distribution)), default=0)
    column = (-1,) + (1,) * axes
    log_p, log_q = log_tails(tuple(scores))
    weights = np.exp(-0.5 * scores**2)
    x = distribution.quantile_at_logs(jnp.asarray(log_p.reshape(column)), jnp.asarray(log_q.reshape(column)))
    return x, (weights / weights.sum()).reshape(column)


def mean_and_variance(distribution: Formulas) -> tuple[Array, Array]:
    """The first two moments. One whose outermost terms still count does not exist, and is returned as infinite."""
    x, weights = expectation_nodes(distribution, 37.0)
    middle = x[x.shape[0] // 2]
    first = weights * (x - middle)
    second = first * (x - middle)

    def diverges(terms: Array) -> tuple[Array, Array]:
        size = jnp.abs(terms)
        beyond = (size > 1e-7 * size.sum(0)) | jnp.isinf(size) | (jnp.abs(x) > 1e300)
        return beyond[0], beyond[-1]

    down, up = diverges(first)
    shift = first.sum(0)
    mean = middle + shift + jnp.where(up, jnp.inf, 0.0) - jnp.where(down, jnp.inf, 0.0)
    return mean, jnp.where(jnp.logical_or(*diverges(second)), jnp.inf, second.sum(0) - shift**2)
