import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy import stats

import jss
from jss.numerics.random import open_uniform, step_uniforms


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


@pytest.mark.parametrize("seed", [0, 1, 2**63 - 1])
def test_uniforms_have_the_bits_of_jax_random(seed):
    key = jax.random.key(seed)
    np.testing.assert_array_equal(open_uniform(key, (7, 33)), jax.random.uniform(key, (7, 33)) + 2.0**-53)


def test_each_step_has_its_own_threefry_counter():
    key = jax.random.key(5)
    high, low = map(int, threefry_2x32(jax.random.key_data(key), jnp.array([70_000, 2], jnp.uint32)))
    assert step_uniforms(key, jnp.array([3, 70_000]), 4)[2, 1] == (((high << 32 | low) >> 12) + 0.5) / 2**52


@pytest.mark.parametrize("make", [jax.random.key, jax.random.PRNGKey, lambda seed: jax.random.key(seed, impl="rbg")])
def test_any_jax_key_seeds_a_sample(make):
    first, second = (np.asarray(jss.Exponential(1).sample(make(seed), 4096)) for seed in (0, 1))
    assert stats.kstest(first, "expon").pvalue > 1e-3
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / 64
