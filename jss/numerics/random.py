"""Random numbers that do not depend on the user's JAX settings or on how work is divided."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import ndtri

from jss.errors import InputError


def seed_words(seed: Any) -> np.ndarray:
    """The two 32-bit words of the key for an integer seed."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= int(seed) < 2**64:
        raise InputError(f"seed must be a whole number from 0 to 2**64 - 1, not {seed!r}.")
    return np.array(divmod(int(seed), 2**32), np.uint32)


def key_from(words: Any, *path: Any) -> Array:
    """The key that a seed's words give after folding in each number of `path`."""
    key = jax.random.wrap_key_data(words, impl="threefry2x32")
    for number in path:
        key = jax.random.fold_in(key, number)
    return key


def as_key(seed: Any) -> Array:
    """A JAX key, from one or from an integer seed."""
    if isinstance(seed, jax.Array) and (seed.shape == (2,) or jax.dtypes.issubdtype(seed.dtype, jax.dtypes.prng_key)):
        return seed
    return key_from(seed_words(seed))


def open_uniform(key: Array, shape: tuple[int, ...]) -> Array:
    """Uniform draws that are never 0 or 1. A longer vector begins with the same numbers, so padding changes nothing."""
    with jax.threefry_partitionable(True):
        return jax.random.uniform(key, shape, float) + 2.0**-53


def standard_gamma(key: Array, shape: Array, width: int) -> Array:
    """Gamma draws by Marsaglia and Tsang's rejection method. Retrying whole vectors makes it much faster than JAX's."""
    d = shape + 2 / 3  # for shape + 1, which always suits the method; a power of a uniform brings it back down

    def retry(state: tuple[Array, Array]) -> tuple[Array, Array]:
        attempt, draws = state
        uniform = open_uniform(jax.random.fold_in(key, attempt), (width, 2))
        z = ndtri(uniform[:, 0])
        log_v = 3 * jnp.log1p(z / jnp.sqrt(9 * d))
        rejected = (z * z >= 9 * d) & (z < 0) | (jnp.log(uniform[:, 1]) >= z * z / 2 + d * (log_v - jnp.expm1(log_v)))
        return attempt + 1, jnp.where((draws < 0) & ~rejected, d * jnp.exp(log_v), draws)

    _, draws = lax.while_loop(lambda state: (state[1] < 0).any(), retry, (jnp.uint32(1), jnp.full(width, -1.0)))
    return draws * jnp.exp(jnp.log(open_uniform(jax.random.fold_in(key, 0), (width,))) / shape)


def row_words(seed: Any, count: int) -> np.ndarray:
    """The words of a key for each of `count` data sets. A row's key does not depend on how many there are."""
    return np.random.SeedSequence(seed_words(seed).tolist()).generate_state(2 * count).reshape(count, 2)
