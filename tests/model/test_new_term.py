"""A new kind of likelihood term, from outside the package: loads that each remember the one before."""

import dataclasses
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.scipy.stats import norm
from pytest import approx
from scipy import optimize, stats

import jss


class Serial(jss.Term):
    """The normal scores of successive stresses are an AR(1) process."""

    joins = ("stress",)
    parameters: ClassVar = {"rho": (-1, 1)}

    def _scores(self, distributions, samples):
        z, rho = norm.ppf(distributions["stress"].cdf(samples["stress"].x)), self.params["rho"]
        spread = jnp.full(z.size, jnp.sqrt(1 - rho**2)).at[0].set(1.0)
        return z, (z - rho * jnp.append(0.0, z[:-1])) / spread, spread

    def log_terms(self, distributions, samples):
        z, shock, spread = self._scores(distributions, samples)
        return (z**2 - shock**2) / 2 - jnp.log(spread)

    def to_uniforms(self, distributions, samples):
        return {"stress": norm.cdf(self._scores(distributions, samples)[1])}

    def from_uniforms(self, distributions, uniforms):
        shocks, rho = norm.ppf(uniforms["stress"]), self.params["rho"]
        later = lax.scan(lambda z, shock: (rho * z + jnp.sqrt(1 - rho**2) * shock,) * 2, shocks[0], shocks[1:])[1]
        return {"stress": distributions["stress"].quantile(norm.cdf(jnp.append(shocks[0], later)))}


def correlation(rho, n):
    return rho ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))


RNG = np.random.default_rng(0)
X, Y = RNG.normal(15, 1.5, 12), RNG.multivariate_normal(np.full(25, 10.0), 4 * correlation(0.6, 25))
MODEL = jss.Model(strength=jss.Normal(), stress=jss.Normal(), memory=Serial())
KNOWN_RHO = dataclasses.replace(MODEL, memory=Serial(0.6))
MEAN = jss.Parameter("stress.mean")


def generalised_least_squares():
    """The mean of Y and its standard error, whose ratio is Student's t if rho is known."""
    weights = np.linalg.inv(correlation(0.6, Y.size))
    mean = weights.sum(0) @ Y / weights.sum()
    return mean, np.sqrt((Y - mean) @ weights @ (Y - mean) / (Y.size - 1) / weights.sum())


def test_the_fit_maximises_the_multivariate_normal_density():
    def loss(p):
        return -stats.multivariate_normal.logpdf(Y, np.full(Y.size, p[0]), p[1] ** 2 * correlation(p[2], Y.size))

    best = optimize.minimize(loss, [10, 2, 0.5], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
    fit = MODEL.fit(strength=X, stress=Y)
    assert list(fit.params.values()) == approx([X.mean(), X.std(), *best.x], rel=1e-6)
    assert fit.loglik == approx(stats.norm.logpdf(X, X.mean(), X.std()).sum() - best.fun, rel=1e-10)


def test_auto_is_rstar_and_close_to_the_exact_t_interval():
    found, (mean, se) = KNOWN_RHO.fit(strength=X, stress=Y).estimate(MEAN), generalised_least_squares()
    assert found.method == "rstar"
    # The plain profile interval is 3% too short.
    assert [mean - found.lower, found.upper - mean] == approx([stats.t.ppf(0.975, Y.size - 1) * se] * 2, rel=3e-3)


@pytest.mark.slow
def test_the_bootstrap_draws_with_the_dependence():
    found = KNOWN_RHO.fit(strength=X, stress=Y).estimate(MEAN, "bootstrap", resamples=4000)
    # Independent resamples would give half of this. The tolerance is four Monte Carlo errors.
    assert found.se == approx(generalised_least_squares()[1] * np.sqrt(1 - 1 / Y.size), rel=4 / np.sqrt(2 * 4000))


@pytest.mark.slow
def test_a_study_covers_with_the_term_and_not_without():
    truth = {"stress.mean": 10, "stress.sd": 2}
    right, wrong = jss.Model(stress=jss.Normal(), memory=Serial(0.6)), jss.Model(stress=jss.Normal())
    cells = [{"model": right}, {"model": wrong}]
    table = jss.simulate(
        generate=right, cells=cells, truth=truth, sizes=[25], quantity=MEAN, methods=["delta"], reps=1000
    )
    exact = 2 * stats.t.cdf(stats.norm.ppf(0.975) * np.sqrt(24 / 25), 24) - 1  # the Wald statistic is a multiple of t
    assert table["coverage"][0] == approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 1000))
    assert table["mse"][1] == approx(4 * correlation(0.6, 25).mean(), rel=4 * np.sqrt(2 / 1000))
    assert table["coverage"][1] < 0.75


class OnlyLikelihood(jss.Term):
    joins = ("strength", "stress")

    def log_terms(self, distributions, samples):
        return 0.0 * samples["stress"].x


class Total(OnlyLikelihood):
    def log_terms(self, distributions, samples):
        return samples["stress"].x.sum()


def joined(term):
    return dataclasses.replace(MODEL, memory=term).fit(strength=X, stress=Y[:12])


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: joined(OnlyLikelihood()).estimate(), "must take `memory`"),
        (lambda: joined(OnlyLikelihood()).estimate(MEAN, "bootstrap"), "a way to draw.*joined by memory"),
        (lambda: joined(OnlyLikelihood()).estimate(MEAN, "rstar"), "joined by memory"),
        (lambda: joined(Total()), "a number for each row"),
        (lambda: jss.Model(strength=Serial(), stress=jss.Normal()), "must be a distribution"),
        (lambda: joined(Serial), "parentheses"),
        (lambda: MODEL.fit(strength=X, stress=Y).estimate(method="fiducial"), "each role apart"),
        (lambda: MODEL.fit(strength=X, stress=Y).estimate(method="mps"), "joined by memory"),
        (lambda: MODEL.fit(strength=X, stress=jss.Censored.from_events(Y, Y < 11)), "one exact value"),
        (lambda: jss.Model(strength=jss.Normal(), memory=Serial()), "needs stress"),
        (lambda: dataclasses.replace(MODEL, copula=jss.FrankCopula()), "joined twice"),
        (lambda: dataclasses.replace(MODEL, memory=None, copula=Serial()), "copula must be"),
    ],
)
def test_what_a_term_does_not_support_is_refused(attempt, words):
    with pytest.raises(jss.InputError, match=words):
        attempt()
