"""Scrambled Sobol points in blocks, so that a kernel can go on to the next block without holding them all.

The direction numbers are those of Joe and Kuo (2008), as SciPy has them. Each replicate has its own linear scrambling
and digital shift (Matoušek, 1998), so the replicates' averages are independent and unbiased.
"""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array

REPLICATES = 8
_BITS, _DIGITS = 30, 16  # of each coordinate, and of a point's index
# From the second dimension on: a primitive polynomial as binary digits, and the first direction numbers.
_POLYNOMIALS = (
    (3, (1,)),
    (7, (1, 3)),
    (11, (1, 3, 1)),
    (13, (1, 1, 1)),
    (19, (1, 1, 3, 3)),
    (25, (1, 3, 5, 13)),
    (37, (1, 1, 5, 5, 17)),
    (41, (1, 1, 5, 5, 5)),
    (47, (1, 1, 7, 11, 19)),
    (55, (1, 1, 5, 1, 1)),
    (59, (1, 1, 1, 3, 11)),
    (61, (1, 3, 5, 5, 31)),
)


def direction_numbers(dimensions: int) -> np.ndarray:
    """For each dimension, what each binary digit of a point's index adds to its coordinate, as a fraction of 1."""
    rows = [[1] * _DIGITS]
    for polynomial, first in _POLYNOMIALS[: dimensions - 1]:
        row, degree = list(first), len(first)
        while len(row) < _DIGITS:
            terms = [row[-k] << k for k in range(1, degree + 1) if polynomial >> (degree - k) & 1]
            row.append(int(np.bitwise_xor.reduce([row[-degree], *terms])))
        rows.append(row)
    return np.array(rows) / 2.0 ** np.arange(1, _DIGITS + 1)


def _sums(numbers: np.ndarray) -> np.ndarray:
    """The exclusive or of each subset of the last axis, in the order of the subsets' binary numbers."""
    found = np.zeros((*numbers.shape[:-1], 1), np.int32)
    for number in np.moveaxis(numbers, -1, 0):
        found = np.concatenate([found, found ^ number[..., None]], -1)
    return found


@functools.cache
def _tables(dimensions: int, size: int, blocks: int) -> tuple[np.ndarray, np.ndarray]:
    """The first block of `size` points, and the offset that turns it into each of the others."""
    rng, places = np.random.default_rng(0), 2 ** np.arange(_BITS)[::-1]
    digits = (direction_numbers(dimensions) * 2**_BITS).astype(np.int64)[..., None] // places % 2
    scrambles = np.triu(rng.integers(0, 2, (REPLICATES, dimensions, _BITS, _BITS)), 1) + np.eye(_BITS, dtype=int)
    numbers = (digits @ scrambles % 2 @ places).astype(np.int32).swapaxes(0, 1)
    within, between = (size - 1).bit_length(), (blocks - 1).bit_length()
    shifts = rng.integers(0, 2**_BITS, (dimensions, REPLICATES, 1), np.int32)
    return _sums(numbers[..., :within]) ^ shifts, _sums(numbers[..., within : within + between])


def block_of_points(dimensions: int, size: int, index: Array, blocks: int) -> Array:
    """One of so many `blocks`, with the shape (dimensions, replicates, size). `size` is a power of 2."""
    first, offsets = _tables(dimensions, size, blocks)
    return ((first ^ jnp.asarray(offsets)[..., index, None]) + 0.5) * 2.0**-_BITS


def first_points(dimensions: int, count: int) -> np.ndarray:
    """The start of one replicate, with the shape (dimensions, count)."""
    return (_tables(dimensions, count, 1)[0][:, 0, :count] + 0.5) * 2.0**-_BITS
