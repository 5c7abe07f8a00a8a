"""Families and models inside NumPyro, and NumPyro's kernels inside `posterior`."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pytest
from numpyro import distributions as dist
from numpyro import infer
from numpyro.infer.util import log_density
from pytest import approx
from scipy import stats

import jss

slow = pytest.mark.slow
LIVES = jss.Censored.from_events([1.0, 2.0, 3.0, 10.0, 4.0], [1, 1, 1, 0, 1])
RATE, PRIORS = jss.Model(load=jss.Exponential()), {"rate": dist.Gamma(2.0, 4.0)}
POSTERIOR = stats.gamma(2 + 4, scale=1 / (4 + 20))


class Lomax(jss.Distribution):
    parameters = ("shape",)

    def log_survival(self, x, shape):
        return -shape * jnp.log1p(x)


@pytest.fixture(autouse=True)
def _in_float64():
    with jax.enable_x64(True):
        yield


@pytest.mark.parametrize(
    ("family", "reference"),
    [
        (jss.Weibull(2, 3), stats.weibull_min(2, scale=3)),
        (jss.GumbelMin(1, 2), stats.gumbel_l(1, 2)),
        (jss.Shifted(jss.Exponential(0.5), -1), stats.expon(-1, 2)),
        (Lomax(3), stats.lomax(3)),
    ],
    ids=lambda each: getattr(each, "spec", ""),
)
def test_a_family_is_a_numpyro_distribution(family, reference):
    ours, x = family.to_numpyro(), np.array([-2.0, -0.5, 0.5, 4.0])
    assert ours.log_prob(x) == approx(reference.logpdf(x))
    assert ours.cdf(x) == approx(reference.cdf(x))
    assert ours.icdf(np.array([0.01, 0.7])) == approx(reference.ppf([0.01, 0.7]))
    assert ours.support(x).tolist() == (reference.pdf(x) > 0).tolist()
    assert stats.kstest(ours.sample(jax.random.key(0), (2000,)), reference.cdf).pvalue > 1e-3
    assert jss.Model(strength=ours).strength == family


@slow
def test_traced_parameters_have_batch_shapes_and_reverse_derivatives():
    def log_prob(shape, x):
        return jss.Gamma(shape, 2.0).to_numpyro().log_prob(x).sum()

    shapes, x = np.array([0.5, 3.0]), np.array([[1.0], [4.0], [-1.0]])
    assert jss.Gamma(shapes, 2.0).to_numpyro().expand((3, 2)).sample(jax.random.key(0), (5,)).shape == (5, 3, 2)
    theirs = jax.grad(lambda shape, x: jax.scipy.stats.gamma.logpdf(x, shape, scale=2.0).sum(), (0, 1))(shapes, x[:2])
    by_shape, by_x = jax.jit(jax.grad(log_prob, (0, 1)))(shapes, x)
    assert (by_shape, by_x) == (approx(theirs[0]), approx(np.append(theirs[1], 0)[:, None]))
    draw, slope = jax.value_and_grad(lambda scale: jss.Weibull(2, scale).to_numpyro().rsample(jax.random.key(0)))(3.0)
    assert slope == approx(draw / 3)


def test_a_model_has_a_site_for_each_parameter():
    model = jss.Model(strength=jss.Weibull(), stress=jss.Weibull(), shared="shape")
    made = model.to_numpyro({"shape": dist.Normal(2.0), "scale": dist.Exponential()}, strength=[2, 3], stress=[1, 2])
    at = {"shape": 1.5, "strength.scale": 2.0, "stress.scale": 1.0}
    expected = stats.weibull_min.logpdf([2, 3, 1, 2], 1.5, scale=[2, 2, 1, 1]).sum() + stats.norm.logpdf(-0.5) - 3
    assert log_density(made, (), {}, at)[0] == approx(expected, rel=1e-12)
    assert log_density(made, (), {}, {**at, "shape": -1.0})[0] == -np.inf


def is_the_posterior(draws):
    """Within four Monte Carlo errors, for the mean and for the share below the 10% point."""
    for values, exact in ((draws, POSTERIOR.mean()), (1.0 * (draws < POSTERIOR.ppf(0.1)), 0.1)):
        size = numpyro.diagnostics.effective_sample_size(values)
        assert size > 300 and values.mean() == approx(exact, abs=4 * values.std() / np.sqrt(size))


@slow
def test_nuts_runs_a_model_and_a_latent_site():
    def larger():
        RATE.to_numpyro(PRIORS, load=LIVES)()
        numpyro.sample(
            "seen", jss.Exponential(numpyro.sample("latent", jss.Gamma(5, 1 / 20).to_numpyro())).to_numpyro(), obs=4.0
        )

    mcmc = infer.MCMC(infer.NUTS(larger), num_warmup=300, num_samples=3000, progress_bar=False)
    mcmc.run(jax.random.key(0))
    for draws in mcmc.get_samples(group_by_chain=True).values():
        is_the_posterior(np.asarray(draws))


@slow
@pytest.mark.parametrize("kernel", [infer.BarkerMH, infer.AIES])
def test_the_posterior_takes_numpyros_kernels(kernel):
    with jax.enable_x64(False):
        found = RATE.posterior(load=LIVES, priors=PRIORS, kernel=kernel, draws=2000)
    assert found.kernel == kernel.__name__
    is_the_posterior(np.reshape(found.draws["load.rate"], (4, -1)))


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: jss.Weibull(shape=2).to_numpyro(), "no value for scale"),
        (lambda: RATE.to_numpyro({}, load=LIVES), "no prior for load.rate"),
        (lambda: RATE.to_numpyro({"rate": dist.Uniform(-2, -1)}, load=LIVES), "allows no such value"),
        (lambda: RATE.to_numpyro(PRIORS, load=jss.Observed([1, 2, 3, 4], batch=[1, 1, 2, 2])), "batches"),
        (lambda: RATE.posterior(load=LIVES, kernel=infer.NUTS(lambda: None)), "kernel class"),
        (lambda: RATE.posterior(load=LIVES, kernel=infer.HMCGibbs), "takes potential_fn"),
    ],
)
def test_refusals(attempt, words):
    with pytest.raises(jss.InputError, match=words):
        attempt()


@slow
def test_the_likelihood_and_its_maximum_do_not_import_numpyro():
    code = "import sys, jss; m = jss.Model(a=jss.Rayleigh()); m.log_likelihood(m.mle(a=[1]), a=[2])"
    subprocess.run([sys.executable, "-c", code + "; sys.exit('numpyro' in sys.modules)"], check=True)
