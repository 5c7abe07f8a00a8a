"""Any proper NumPyro prior gives the right posterior, or is refused."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro import distributions as dist
from numpyro.distributions import transforms
from scipy import integrate, stats

import jss
from jss.inference.prior_density import log_prior
from jss.inference.priors import checked_prior, describe_prior, prior_digest, prior_limits

DATA = np.array([3.1, 0.4, 7.7, 2, 5.2])
MODEL = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1))


def mixture(*components):
    return dist.MixtureGeneral(dist.Categorical(np.full(2, 0.5)), list(components), support=dist.constraints.real)


def batched(components):
    return dist.MixtureSameFamily(dist.Categorical(np.full(2, 0.5)), components)


def affine(base, shift, factor):
    return dist.TransformedDistribution(base, transforms.AffineTransform(shift, factor))


def halves(one, other):
    return lambda x: (one.pdf(x) + other.pdf(x)) / 2


class Own(dist.Distribution):
    support, power = dist.constraints.positive, 2.0

    def log_prob(self, value):
        return self.power * jnp.log(value) - 5 * value


class Flat(Own):
    def log_prob(self, value):
        return -jnp.log(value)


STEPS = halves(stats.uniform(0.1, 0.1), stats.uniform(0.2, 0.4))
CASES = {
    "steps": (lambda: mixture(dist.Uniform(0.1, 0.2), dist.Uniform(0.2, 0.6)), STEPS, (0.1, 0.6)),
    "swapped": (lambda: mixture(dist.Uniform(0.2, 0.6), dist.Uniform(0.1, 0.2)), STEPS, (0.1, 0.6)),
    "gammas": (
        lambda: batched(dist.Gamma(np.array([2.0, 6.0]), 10.0)),
        halves(stats.gamma(2, scale=0.1), stats.gamma(6, scale=0.1)),
        (0, math.inf),
    ),
    "lognormals": (
        lambda: batched(dist.LogNormal(np.array([-2.0, -1.0]), 0.5)),
        halves(stats.lognorm(0.5, scale=math.exp(-2)), stats.lognorm(0.5, scale=math.exp(-1))),
        (0, math.inf),
    ),
    "unlike": (
        lambda: mixture(dist.Uniform(0.1, 0.5), dist.Gamma(2.0, 4.0)),
        halves(stats.uniform(0.1, 0.4), stats.gamma(2, scale=0.25)),
        (0, math.inf),
    ),
    "beta": (lambda: affine(dist.Beta(2.0, 3.0), 0.3, 0.5), stats.beta(2, 3, 0.3, 0.5).pdf, (0.3, 0.8)),
    "u-shaped": (lambda: affine(dist.Beta(0.5, 0.5), 0.125, 0.5), stats.beta(0.5, 0.5, 0.125, 0.5).pdf, (0.125, 0.625)),
    "gamma": (lambda: affine(dist.Gamma(2.0, 1.0), 0.4, 0.1), stats.gamma(2, 0.4, 0.1).pdf, (0.4, math.inf)),
    "mirrored": (
        lambda: affine(dist.Exponential(1.0), 0.25, -0.1),
        lambda x: stats.expon.pdf(0.25 - x, scale=0.1),
        (-math.inf, 0.25),
    ),
    "exp": (
        lambda: dist.TransformedDistribution(dist.Uniform(-1.0, 0.0), transforms.ExpTransform()),
        stats.loguniform(1 / math.e, 1).pdf,
        (1 / math.e, 1),
    ),
    "reciprocal": (
        lambda: dist.TransformedDistribution(dist.Uniform(1.0, 3.0), transforms.PowerTransform(-1.0)),
        lambda x: 0.5 / x**2,
        (1 / 3, 1),
    ),
    "folded": (
        lambda: dist.FoldedDistribution(dist.Uniform(-0.2, 0.5)),
        lambda x: (1 + (x < 0.2)) / 0.7,
        (0, 0.5),
    ),
    "truncated": (
        lambda: dist.TruncatedNormal(1.0, 0.5, low=0.3, high=math.inf),
        stats.truncnorm(-1.4, math.inf, 1, 0.5).pdf,
        (0.3, math.inf),
    ),
    "pareto": (lambda: dist.Pareto(0.3, 2.0), stats.pareto(2, scale=0.3).pdf, (0.3, math.inf)),
    "own": (Own, lambda x: x**2 * np.exp(-5 * x), (0, math.inf)),
}


@pytest.mark.parametrize("name", CASES)
def test_support_and_density(name):
    make, density, limits = CASES[name]
    prior = checked_prior("rate", make())
    assert prior_limits(prior) == pytest.approx(limits, rel=1e-6)
    x = np.linspace(max(limits[0], 0), min(limits[1], 2), 14)[1:-1]
    with jax.enable_x64(True):
        np.testing.assert_allclose(np.exp(jax.jit(log_prior)(prior, x)), density(x), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_posterior_mean(name):
    make, density, (low, high) = CASES[name]

    def moment(k):
        ends = max(low, 0), min(high, 4)
        return integrate.quad(lambda r: r ** (5 + k) * math.exp(-r * DATA.sum()) * density(r), *ends, limit=200)[0]

    mean = moment(1) / moment(0)
    sd = math.sqrt(moment(2) / moment(0) - mean**2)
    draws = MODEL.posterior(strength=DATA, priors={"rate": make()}).draws["strength.rate"]
    assert draws.mean() == pytest.approx(mean, abs=0.07 * sd)  # four Monte Carlo errors


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mixture(dist.Uniform(0.1, 0.2), dist.Uniform(0.3, 0.6)), "gap, from 0.2 to 0.3"),
        (lambda: batched(dist.Normal(np.array([0.2, 0.4]), 0.005)), "separate peaks"),
        (lambda: batched(dist.Normal(0.3, np.array([0.001, 1.0]))), "narrow peak"),
        (lambda: mixture(dist.Delta(0.3), dist.Normal(0.0, 1.0)), "continuous"),
        (lambda: dist.TransformedDistribution(dist.Normal(0.0, 1.0), transforms.PowerTransform(2.0)), "prior for rate"),
        (lambda: dist.TransformedDistribution(dist.Normal(0.0, 1.0), transforms.AbsTransform()), "prior for rate"),
        (lambda: affine(dist.ImproperUniform(dist.constraints.positive, (), ()), 0.0, 2.0), "improper"),
        (Flat, "improper"),
    ],
)
def test_what_cannot_be_sampled_under_is_refused(make, message):
    with pytest.raises(jss.InputError, match=message):
        MODEL.posterior(strength=DATA, priors={"rate": make()})


def test_no_two_priors_share_an_identity(monkeypatch):
    base = dist.Normal(1.0, 0.1)
    maps = [transforms.ExpTransform(), transforms.SoftplusTransform(), transforms.SigmoidTransform()]
    maps += [each.inv for each in maps] + [transforms.ComposeTransform(maps[:2]), transforms.ComposeTransform(maps[1:])]
    priors = [dist.TransformedDistribution(base, each) for each in maps]
    priors += [kind(1.0, 0.1, low=0.0) for kind in (dist.TruncatedNormal, dist.TruncatedCauchy)]
    priors += [dist.FoldedDistribution(each) for each in (base, dist.Cauchy(1.0, 0.1))]
    priors += [mixture(base, each) for each in (base, dist.Laplace(1.0, 0.1))]
    assert len(set(map(describe_prior, priors))) == len(priors)
    before = prior_digest(Own())
    monkeypatch.setattr(Own, "power", 3.0)
    assert prior_digest(Own()) != before


def test_a_bare_name_in_a_sweep_serves_every_role_without_its_own():
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
    design = {"truth": {"strength.rate": 1, "stress.rate": 2}, "sizes": 5, "methods": "delta", "reps": 2}
    table = jss.simulate(
        model,
        **design,
        priors={"stress.rate": dist.Gamma(3, 1), "rate": dist.Gamma(2, 1)},
        cells=[{}, {"priors": {"rate": dist.Gamma(4, 1)}}],
    )
    assert table["prior.strength.rate"].tolist() == ["gamma(2, 1)", "gamma(4, 1)"]
    assert table["prior.stress.rate"].tolist() == ["gamma(3, 1)", "gamma(4, 1)"]
