"""Families by their density alone, with a support that moves, with several maxima, and from other libraries."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from jax.scipy.special import gammaln
from pytest import approx
from scipy import optimize, stats

import jss

slow = pytest.mark.slow
X = np.array([3.4, 5.9, 3.1, 4.4, 8.8, 3.7, 3.25, 4.9, 6.6, 3.9])


class Maxwell(jss.Distribution):
    parameters = ("scale",)

    def log_density(self, x, scale):
        return jnp.log(2 / np.pi) / 2 + 2 * jnp.log(x) - 3 * jnp.log(scale) - (x / scale) ** 2 / 2


class Student(jss.Distribution):
    parameters = {"df": "positive", "loc": "location"}  # noqa: RUF012
    support = (-np.inf, np.inf)

    def log_density(self, x, df, loc):
        constant = gammaln((df + 1) / 2) - gammaln(df / 2) - jnp.log(df * np.pi) / 2
        return constant - (df + 1) / 2 * jnp.log1p((x - loc) ** 2 / df)


class Unscaled(jss.Distribution):
    parameters = ("scale",)

    def log_density(self, x, scale):
        return -x / scale


class Pareto(jss.Distribution):
    parameters = ("shape", "least")

    @property
    def support(self):
        return self.params["least"], np.inf

    def log_survival(self, x, shape, least):
        return shape * jnp.log(least / x)


class Guaranteed(jss.Distribution):
    parameters = ("rate", "least")

    def log_survival(self, x, rate, least):
        return jnp.where(x <= least, 0.0, -rate * (x - least))


class Uniform(jss.Distribution):
    parameters = ("top",)

    def log_cdf(self, x, top):
        return jnp.log(jnp.minimum(x / top, 1))


class Mixture(jss.Distribution):
    parameters = {"share": "fraction", **dict.fromkeys(("a", "b", "c", "d"), "positive")}  # noqa: RUF012

    def log_survival(self, x, share, a, b, c, d):
        return jnp.logaddexp(jnp.log(share) - (x / b) ** a, jnp.log1p(-share) - (x / d) ** c)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lambda: Maxwell(2e-3), stats.maxwell(0, 2e-3)),
        pytest.param(lambda: Student(2.5, 40), stats.t(2.5, 40), marks=slow),
    ],
    ids=["maxwell", "student"],
)
def test_a_density_gives_both_tails(ours, theirs):
    p = np.array([1e-30, 1e-8, 0.02, 0.3, 0.45, 0.5])
    assert ours().cdf(theirs.ppf(p)) == approx(theirs.cdf(theirs.ppf(p)), rel=1e-8, abs=0)
    assert ours().sf(theirs.isf(p)) == approx(theirs.sf(theirs.isf(p)), rel=1e-8, abs=0)


@slow
def test_a_density_is_fitted_with_censoring():
    scale = optimize.minimize_scalar(
        lambda s: -stats.maxwell.logpdf(X[X < 6], 0, s).sum() - 2 * stats.maxwell.logsf(6, 0, s),
        bounds=(1, 9),
        options={"xatol": 1e-10},
    ).x
    fit = jss.Model(strength=Maxwell(), stress=jss.Exponential(1)).fit(
        strength=jss.Censored.from_events(np.minimum(X, 6), X < 6)
    )
    assert fit.params["strength.scale"] == approx(scale, rel=1e-6)
    assert fit.estimate().complement == approx(stats.maxwell(0, scale).expect(lambda x: np.exp(-x)), rel=1e-6)


@slow
def test_a_density_that_lacks_its_constant_is_refused():
    with pytest.raises(jss.InputError, match="integrates to"):
        jss.Model(strength=Unscaled())


@slow
@pytest.mark.parametrize(
    ("family", "scale"),
    [(Pareto, np.log), (Guaranteed, np.asarray), (lambda: jss.Shifted(jss.Exponential()), np.asarray)],
    ids=["pareto", "where", "shifted"],
)
def test_an_edge_is_estimated_by_the_smallest_value_and_has_exact_limits(family, scale):
    fit, x = jss.Model(strength=family(), stress=jss.Constant(3.05)).fit(strength=X), scale(X)
    rate, least = fit.params.values()
    assert (rate, least) == approx((1 / (x - x.min()).mean(), X.min()), rel=1e-10)
    found, rng = fit.estimate(bound="lower", resamples=8000), np.random.default_rng(0)
    rates = rng.gamma(x.size - 1, size=400_000) / (x - x.min()).sum()
    failures = -np.expm1(-np.maximum(rates * (scale(3.05) - x.min()) + rng.exponential(size=rates.size) / x.size, 0))
    assert found.estimate == 1
    assert np.mean(failures < found.complement_upper) == approx(0.95, abs=4 * (0.0475 / 8000) ** 0.5)


@slow
def test_an_upper_edge():
    found = jss.Model(strength=Uniform()).fit(strength=X).estimate(jss.Parameter("top"), resamples=8000, level=0.8)
    assert found.estimate == approx(X.max(), rel=1e-12)
    assert (X.max() / np.array([found.upper, found.lower])) ** X.size == approx([0.1, 0.9], abs=4 * 0.3 / 8000**0.5)


@slow
def test_the_posterior_of_an_edge_and_the_methods_that_refuse():
    model = jss.Model(strength=Pareto(shape=2), stress=jss.Constant(3))
    posterior = model.posterior(strength=X, priors={"least": dist.Uniform(0, 10)})
    assert posterior.params["strength.least"] == approx(3.1 * 21 / 22, abs=4 * posterior.mcse["strength.least"])
    found = posterior.estimate()
    assert found.estimate == approx(
        stats.powerlaw(21, 0, 3.1).expect(lambda m: min(m / 3, 1) ** 2), abs=4 * found.details["mcse"]
    )
    for method in ("delta", "profile", "rstar", "bootstrap", "lindley"):
        with pytest.raises(jss.InputError, match="end of the support"):
            model.fit(strength=X).estimate(method=method)


@slow
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_mixture_reaches_the_peak_near_its_truth(seed):
    rng, truth = np.random.default_rng(seed), np.array([0.25, 12, 1, 4, 2.2])
    x = np.where(rng.random(120) < 0.25, rng.weibull(12, 120), 2.2 * rng.weibull(4, 120))

    def cost(p):
        return -np.log(
            p[0] * stats.weibull_min.pdf(x, p[1], 0, p[2]) + (1 - p[0]) * stats.weibull_min.pdf(x, p[3], 0, p[4])
        ).sum()

    best = optimize.minimize(cost, truth, bounds=[(0.01, 0.99)] + [(0.1, 99)] * 4)
    assert jss.Model(strength=Mixture()).fit(strength=x).loglik > -best.fun - 1e-6


@pytest.mark.parametrize(
    "frozen",
    [
        stats.norm(3, 2),
        stats.lognorm(0.5, scale=2),
        stats.weibull_min(2, loc=1, scale=3),
        stats.chi2(df=3),
        stats.expon(scale=4),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_a_frozen_scipy_distribution_is_a_known_role(frozen):
    assert jss.Reliability()(strength=frozen, stress=jss.Constant(2.5)) == approx(frozen.sf(2.5), rel=1e-12)
    assert jss.Model(strength=jss.Weibull(), stress=frozen).parameters == ("strength.shape", "strength.scale")


@pytest.mark.parametrize(
    ("source", "same"),
    [
        (dist.Gamma(3.0, 2.0), stats.gamma(3, scale=0.5)),
        pytest.param(dist.StudentT(4.0, 1.0, 2.0), stats.t(4, 1, 2), marks=slow),
        pytest.param(dist.Beta(2.0, 3.0), stats.beta(2, 3), marks=slow),
    ],
    ids=["gamma", "student", "beta"],
)
def test_a_numpyro_distribution_is_a_known_role(source, same):
    found = jss.Reliability().complement(strength=jss.Normal(4, 1), stress=source)
    assert found == approx(same.expect(lambda y: stats.norm.cdf(y, 4), epsabs=0), rel=1e-7)


@pytest.mark.parametrize(
    ("given", "words"),
    [(stats.norm, "frozen"), (stats.beta(2, 3), "one of"), (dist.Poisson(2.0), "continuous")],
    ids="abc",
)
def test_others_are_refused(given, words):
    with pytest.raises(jss.InputError, match=words):
        jss.Model(strength=jss.Weibull(), stress=given)
