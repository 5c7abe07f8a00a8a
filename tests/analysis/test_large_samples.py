"""Samples large enough to be summed in blocks, whose last block is mostly padding."""

import numpy as np
import pytest
from numpyro.distributions import Gamma
from scipy import optimize, stats

import jss
from jss.model.sample import BLOCK

SIZE = 2 * BLOCK + 101
EXPONENTIALS = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())


@pytest.mark.parametrize("batch", [(), (2,)])
@pytest.mark.slow
def test_rstar_is_the_exact_interval(batch):
    rng = np.random.default_rng(0)
    x, y = rng.exponential(3, (*batch, SIZE)), rng.exponential(1, (*batch, 500))
    result = EXPONENTIALS.fit(strength=x, stress=y).estimate(method="rstar")
    for limit, tail in [(result.lower, 0.975), (result.upper, 0.025)]:
        odds = x.mean(-1) / y.mean(-1) / stats.f.ppf(tail, 2 * SIZE, 1000)
        # The uncorrected likelihood root is 1e-4 away.
        np.testing.assert_allclose(limit, odds / (1 + odds), atol=5e-7, rtol=0)


@pytest.mark.parametrize("kind", ["right", "interval"])
def test_censored_fit(kind):
    x = np.random.default_rng(1).exponential(3, SIZE)
    low, high = (np.minimum(x, 4), np.where(x > 4, np.inf, x)) if kind == "right" else (np.floor(x), np.floor(x) + 1)

    def loglik(rate):
        law, exact = stats.expon(scale=1 / rate), low == high
        return law.logpdf(x[exact]).sum() + np.log(law.sf(low[~exact]) - law.sf(high[~exact])).sum()

    best = optimize.minimize_scalar(lambda rate: -loglik(rate), bounds=(0.1, 1), options={"xatol": 1e-10})
    fit = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1)).fit(strength=jss.Censored(low, high))
    assert fit.params["strength.rate"] == pytest.approx(best.x, rel=1e-6)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)


@pytest.mark.slow
def test_posterior_is_the_conjugate_one():
    x = np.random.default_rng(2).exponential(3, SIZE)
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1))
    result = model.posterior(strength=x, priors={"rate": Gamma(2.0, 1.0)}, draws=250).estimate()
    exact = stats.gamma(2 + SIZE, scale=1 / (1 + x.sum()))
    mean = exact.expect(lambda rate: 1 / (1 + rate), lb=exact.ppf(1e-12), ub=exact.isf(1e-12))
    assert result.estimate == pytest.approx(mean, abs=4 * result.details["mcse"])
