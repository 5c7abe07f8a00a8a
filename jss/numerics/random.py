"""Random numbers that do not depend on the user's JAX settings or on how work is divided."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.errors import InputError
from jss.numerics.normal_quantile import normal_draws

_ROTATIONS = ((17, 29, 16, 24), (13, 15, 26, 6))


def seed_key_data(seed: Any) -> np.ndarray:
    """The key data for an integer seed: two 32-bit integers."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= int(seed) < 2**64:
        raise InputError(f"seed must be a whole number from 0 to 2**64 - 1, not {seed!r}.")
    return np.array(divmod(int(seed), 2**32), np.uint32)


def key_from(key_data: Any, *path: Any) -> Array:
    """The key with this data, after folding in each number of `path`."""
    key = jax.random.wrap_key_data(key_data, impl="threefry2x32")
    for number in path:
        key = jax.random.fold_in(key, number)
    return key


def as_key(seed: Any) -> Array:
    """A Threefry key, from any JAX key or from an integer seed."""
    if isinstance(seed, jax.Array) and jax.dtypes.issubdtype(seed.dtype, jax.dtypes.prng_key):
        key_data = jax.random.key_data(seed)
        return key_from(key_data if key_data.shape == (2,) else jax.random.bits(seed, (2,), jnp.uint32))
    return key_from(seed if isinstance(seed, jax.Array) and seed.shape == (2,) else seed_key_data(seed))


def threefry(key_data: Any, high: Any, low: Any) -> tuple[Any, Any]:
    """The two random words that a key's two words give at a counter's, for JAX arrays or NumPy's.

    This is Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011), which JAX's keys use.
    """
    keys = (key_data[0], key_data[1], key_data[0] ^ key_data[1] ^ np.uint32(0x1BD11BDA))
    high, low = high + keys[0], low + keys[1]
    for group in range(1, 6):
        for turn in _ROTATIONS[group % 2]:
            high = high + low
            low = high ^ (low << turn | low >> (32 - turn))
        high, low = high + keys[group % 3], low + (keys[(group + 1) % 3] + np.uint32(group))
    return high, low


@jax.jit
def _threefry_uniform(key_data: Array, stream: Array, place: Array) -> Array:
    """Uniform draws at the counter (stream, place). Stream 0 has the bits of `jax.random.uniform`.

    On a CPU, JAX runs the twenty rounds as a loop over whole arrays. Written out they fuse, and take half the time.
    """
    high, low = threefry(key_data, stream, place)
    high, low = lax.optimization_barrier((high, low))  # a loop with no 64-bit numbers has vectors twice as long
    mantissa = high.astype(jnp.uint64) << 20 | (low >> 12).astype(jnp.uint64)
    uniform = lax.bitcast_convert_type(mantissa | np.uint64(0x3FF << 52), jnp.float64) - 1.0
    # The barrier keeps XLA from drawing the numbers again for each use of them.
    return lax.optimization_barrier(uniform + 2.0**-53)


def open_uniform(key: Array, shape: tuple[int, ...]) -> Array:
    """Uniform draws that are never 0 or 1. A longer vector begins with the same numbers, so padding changes nothing."""
    places = lax.iota(jnp.uint32, math.prod(shape)).reshape(shape)
    return _threefry_uniform(jax.random.key_data(key), np.uint32(0), places)


def step_uniforms(key: Array, steps: Array, count: int) -> Array:
    """`count` such draws for each step, on a new first axis. A step's draws depend only on the key and its number."""
    places = lax.broadcasted_iota(jnp.uint32, (count, *steps.shape), 0)
    return _threefry_uniform(jax.random.key_data(key), steps.astype(jnp.uint32), places)


def standard_gamma(key: Array, shape: Array, width: int) -> Array:
    """Gamma draws by Marsaglia and Tsang's rejection method. Retrying whole vectors makes it much faster than JAX's."""
    d = shape + 2 / 3  # for shape + 1, which always suits the method; a power of a uniform brings it back down

    def retry(state: tuple[Array, Array]) -> tuple[Array, Array]:
        attempt, draws = state
        key_data = jax.random.key_data(jax.random.fold_in(key, attempt))
        first, second = (_threefry_uniform(key_data, np.uint32(0), 2 * lax.iota(jnp.uint32, width) + k) for k in (0, 1))
        z = normal_draws(first)
        log_v = 3 * jnp.log1p(z / jnp.sqrt(9 * d))
        rejected = (z * z >= 9 * d) & (z < 0) | (jnp.log(second) >= z * z / 2 + d * (log_v - jnp.expm1(log_v)))
        return attempt + 1, jnp.where((draws < 0) & ~rejected, d * jnp.exp(log_v), draws)

    _, draws = lax.while_loop(lambda state: (state[1] < 0).any(), retry, (jnp.uint32(1), jnp.full(width, -1.0)))
    return draws * jnp.exp(jnp.log(open_uniform(jax.random.fold_in(key, 0), (width,))) / shape)


def row_key_data(seed: Any, count: int) -> np.ndarray:
    """The key data for each of `count` data sets. A row's key does not depend on how many there are."""
    return np.random.SeedSequence(seed_key_data(seed).tolist()).generate_state(2 * count).reshape(count, 2)
