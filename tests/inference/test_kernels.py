"""The two kernels under NumPyro's own driver, on a skew target whose moments are known."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC
from scipy import special

from jss.inference.mcmc.kernels import IndependenceSampler, MetropolisWithinGibbs

SHAPES = np.array([1.5, 3.0])


def potential(z):  # of the logs of two gamma variables
    return (jnp.exp(z) - SHAPES * z).sum()


@pytest.mark.parametrize("kernel", [IndependenceSampler(potential), MetropolisWithinGibbs(potential, np.full(2, 30.0))])
@pytest.mark.slow
def test_numpyro_drives_the_kernel_to_the_right_moments(kernel):
    with jax.enable_x64(True):
        sampler = MCMC(kernel, num_warmup=1000, num_samples=40_000, progress_bar=False)
        sampler.run(jax.random.key(0), init_params=jnp.zeros(2))
        draws = np.asarray(sampler.get_samples())
    mean = special.digamma(SHAPES)
    for values, expected in ((draws, mean), ((draws - mean) ** 2, special.polygamma(1, SHAPES))):
        effective = effective_sample_size(values[None])
        assert (effective > 2000).all()
        assert (np.abs(values.mean(0) - expected) < 4 * values.std(0) / np.sqrt(effective)).all()
