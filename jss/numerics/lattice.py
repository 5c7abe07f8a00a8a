"""Randomised quasi-Monte Carlo: uniform points that cover the cube more evenly than independent ones do.

Each run of 1,021 points is a rank-1 lattice under a random shift of its own, so every point is exactly uniform. They
come in a shuffled order, which leaves neighbours all but independent, as a Markov chain needs.
"""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.numerics.random import step_uniforms

_POINTS = 1021  # a prime


@functools.cache
def _lattice(dimensions: int) -> np.ndarray:
    """The points, one to a column. Each generator in turn is the one that adds least to the worst-case error."""
    order = np.random.default_rng(0).permutation(_POINTS)
    candidates = np.outer(np.arange(1, _POINTS // 2 + 1), order) % _POINTS / _POINTS
    factors, product, rows = 1 + 2 * (candidates**2 - candidates + 1 / 6), np.ones(_POINTS), []
    for _ in range(dimensions):
        best = (factors @ product).round(8).argmin()  # rounded, so that ties fall the same way everywhere
        rows.append(candidates[best])
        product *= factors[best]
    return np.array(rows)


def lattice_uniforms(key: Array, numbers: Array, dimensions: int) -> Array:
    """The points with these numbers, which must rise and span at most one lattice. The coordinates are on axis 0."""
    run, place = jnp.divmod(numbers, _POINTS)
    shifts = step_uniforms(key, run[0] + np.arange(2), dimensions)
    shifted = jnp.asarray(_lattice(dimensions))[:, place] + jnp.where(run == run[0], shifts[:, :1], shifts[:, 1:])
    return jnp.clip(jnp.where(shifted < 1, shifted, shifted - 1), 2.0**-53, 1 - 2.0**-53)
