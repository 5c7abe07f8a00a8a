"""Gauss-Jordan elimination for small matrices, in elementwise operations. Under `vmap` it beats a LAPACK call for each.

A symmetric matrix is scaled to a unit diagonal and inverted by the sweep operator (Goodnight, The American Statistician
33, 1979). Sweeping on k sets a_ij ← a_ij - a_ik·a_kj/a_kk, and the product of the pivots a_kk is the determinant.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_SMALLEST_PIVOT = 1e-13


class Inverse(NamedTuple):
    """The inverse of a symmetric matrix, made positive definite if it was not."""

    matrix: Array
    log_determinant: Array
    least_pivot: Array  # on a unit diagonal: 1 for a diagonal matrix, near 0 if singular, negative if indefinite


def times(matrix: Array, vector: Array) -> Array:
    """matrix @ vector, written so that XLA fuses it with its neighbours."""
    return (matrix * vector).sum(-1)


def invert_symmetric(matrix: Array, held: Array | None = None) -> Inverse:
    """Invert by Gauss-Jordan sweeps, using the size of any pivot that is negative.

    The rows and columns marked `held` are left out, and are zero in the result.
    """
    size = matrix.shape[0]
    index, identity = np.arange(size), np.eye(size)
    kept = jnp.ones(size, bool) if held is None else ~held
    diagonal = jnp.abs((matrix * identity).sum(-1))
    diagonal = jnp.where(kept & (diagonal > 0), diagonal, 1.0)
    scale = jnp.where(kept, lax.rsqrt(diagonal), 0.0)
    scaled = jnp.where(kept & kept[:, None], matrix * scale * scale[:, None], identity)

    def sweep(k: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        swept, determinant, least = state
        here = index == k
        row = lax.dynamic_index_in_dim(swept, k, keepdims=False)
        raw = lax.dynamic_index_in_dim(row, k, keepdims=False)
        pivot = jnp.maximum(jnp.abs(raw), _SMALLEST_PIVOT)
        row = jnp.where(here, -1.0, row)
        swept = jnp.where(here | here[:, None], 0.0, swept) - row * row[:, None] / pivot
        return swept, determinant * pivot, jnp.minimum(least, raw)

    swept, determinant, least = lax.fori_loop(0, size, sweep, (scaled, jnp.ones(()), jnp.ones(())))
    return Inverse(-swept * scale * scale[:, None], jnp.log(determinant) + jnp.log(diagonal).sum(), least)


def solve(matrix: Array, vector: Array) -> tuple[Array, Array]:
    """The solution of matrix @ x = vector, and log |det matrix|, by Gauss-Jordan with partial pivoting."""
    size = matrix.shape[0]
    index = np.arange(size)

    def eliminate(k: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        rows, solves, log_determinant = state
        column = lax.dynamic_index_in_dim(rows, k, axis=1, keepdims=False)
        chosen = index == jnp.argmax(jnp.where(solves < 0, jnp.abs(column), -1.0))
        pivot = jnp.where(chosen, column, 0.0).sum()
        row = jnp.where(chosen[:, None], rows, 0.0).sum(0) / pivot
        rows = jnp.where(chosen[:, None], row, rows - column[:, None] * row)
        return rows, jnp.where(chosen, k, solves), log_determinant + jnp.log(jnp.abs(pivot))

    first = (jnp.concatenate([matrix, vector[:, None]], 1), jnp.full(size, -1), jnp.zeros(()))
    rows, solves, log_determinant = lax.fori_loop(0, size, eliminate, first)
    return jnp.where(solves == index[:, None], rows[:, -1], 0.0).sum(-1), log_determinant
