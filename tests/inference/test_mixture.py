"""The mixture sampler: its proposal against SciPy, and bent posteriors against a grid."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro.distributions import LogUniform
from scipy import special, stats

import jss
from jss.inference.mcmc.mixture import Mixture

CENTRES, SHARES = np.array([[0.0, 1.0], [3.0, -2.0]]), np.array([0.3, 0.7])
ROOTS = np.array([[[1.0, 0.0], [0.5, 0.2]], [[0.3, 0.0], [-1.0, 2.0]]])


def test_proposals_have_the_density_that_they_are_weighed_by():
    with jax.enable_x64(True):
        mixture = Mixture(*map(jnp.asarray, (CENTRES, ROOTS, SHARES)))
        uniforms = np.random.default_rng(0).random((mixture.uniforms_needed, 20_000))
        points = np.asarray(jax.jit(mixture.draw)(uniforms))
        heights = np.asarray(jax.jit(mixture.log_density)(points))
    parts = [stats.multivariate_t(centre, root @ root.T, df=4).pdf(points.T) for centre, root in zip(CENTRES, ROOTS)]
    assert np.ptp(heights - np.log(SHARES @ parts)) < 1e-10
    for line in np.array([[1.0, 0.0], [0.0, 1.0], [1.0, -1.0]]):
        along = stats.t(4, CENTRES @ line, np.linalg.norm(line @ ROOTS, axis=1))
        assert stats.kstest(line @ points, lambda x, along=along: along.cdf(x[:, None]) @ SHARES).pvalue > 1e-3


def log_means_on_a_grid(x):
    """Of a, b and alpha, each of which is log-uniform from 0.001 to 100."""
    edges = np.linspace(np.log(1e-3), np.log(100), 121)
    logs = np.meshgrid(*[(edges[1:] + edges[:-1]) / 2] * 3, indexing="ij", sparse=True)
    (a, b, alpha), total = map(np.exp, logs), 0.0
    for value in x:
        hazard = value * (a + b * value / 2)
        total = total + np.log((a + b * value) * (1 + alpha * np.exp(-hazard))) - hazard + alpha * np.expm1(-hazard)
    return [(special.softmax(total) * log).sum() for log in logs]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*mixed poorly")
@pytest.mark.parametrize("kernel", ["mixture", "auto"])
def test_a_batch_of_bent_posteriors_mixes_and_matches_a_grid(kernel):
    x, runs = np.asarray(jss.ExtLinearExponential(a=1, b=0.5, alpha=1.5).sample(0, 30)), 64
    model = jss.Model(strength=jss.ExtLinearExponential(), stress=jss.Exponential(rate=1))
    priors = dict.fromkeys(["a", "b", "alpha"], LogUniform(1e-3, 100.0))
    posterior = model.posterior(strength=np.tile(x, (runs, 1)), priors=priors, kernel=kernel)
    assert np.mean(posterior.estimate().details["poor_mcmc"]) < 0.05
    assert "nuts" not in set(posterior.kernel)
    means = np.log(posterior.draws).groupby(level=0).mean()
    assert (np.abs(means.mean() - log_means_on_a_grid(x)) < 4 * means.sem()).all()
