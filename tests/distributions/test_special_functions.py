"""Families built on JAX's incomplete gamma and beta functions, whose own derivatives in the shapes run out."""

import itertools

import jax
import mpmath
import numpy as np
import pytest
from numpyro.distributions import Gamma
from scipy import integrate, special, stats

import jss
from jss.numerics.beta import log_incomplete_beta
from validation.cases.published import PUBLISHED, by_cdf

STRENGTH = np.array([1.9, 2.4, 1.2, 3.1, 2.2, 1.7, 2.8, 0.9])
STRESS = np.array([0.6, 1.1, 0.4, 1.5, 0.9, 2.0, 0.7, 1.3])


def test_the_incomplete_beta_function():
    a, b = np.array(list(itertools.product([0.01, 0.3, 1, 2.5, 40, 300], repeat=2))).T[..., None]
    x = special.betaincinv(a, b, [1e-30, 1e-8, 0.1, 0.45, 0.6, 0.9, 1 - 1e-8]).clip(1e-300, 1 - 1e-16)
    with jax.enable_x64(True):
        np.testing.assert_allclose(log_incomplete_beta(a, b, x), np.log(special.betainc(a, b, x)), atol=1e-10)


def test_its_third_derivative_at_whole_shapes():
    with jax.enable_x64(True):
        found = jax.jit(jax.jacfwd(jax.jacfwd(jax.jacfwd(log_incomplete_beta, 1), 1), 0))(2.0, 3.0, 0.3)
    with mpmath.workdps(30):
        true = mpmath.diff(lambda a, b: mpmath.log(mpmath.betainc(a, b, 0, 0.3, True)), (2, 3), (1, 2))
    assert float(found) == pytest.approx(float(true), rel=1e-9)


@pytest.mark.slow
def test_nakagami():
    nakagami = PUBLISHED["Nakagami"]
    strength, stress = (stats.gamma(*stats.gamma.fit(x**2, floc=0)) for x in (STRENGTH, STRESS))
    true = integrate.quad(lambda x: strength.sf(x) * stress.pdf(x), 0, np.inf)[0]
    fit = jss.Model(strength=nakagami(), stress=nakagami()).fit(strength=STRENGTH, stress=STRESS)
    assert fit.estimate(method="delta").estimate == pytest.approx(true, rel=1e-6)


@pytest.mark.slow
def test_a_censored_beta():
    x, failed = np.minimum(STRENGTH, 2.5) / 4, STRENGTH < 2.5
    model = jss.Model(strength=PUBLISHED["Beta"](), stress=jss.Exponential(4))
    fit = model.fit(strength=jss.Censored.from_events(x, failed))
    true = stats.beta.fit(stats.CensoredData.right_censored(x, ~failed), floc=0, fscale=1)[:2]
    assert list(fit.params.values()) == pytest.approx(true, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rstar", "lindley", "bayes", "bootstrap"])
def test_every_method_gives_what_the_built_in_gamma_does(method):
    mine = by_cdf("Mine", "shape scale", lambda x, shape, scale: jax.scipy.special.gammainc(shape, x / scale))
    found, built_in = (
        jss.Model(strength=kind(scale=0.4), stress=jss.Exponential(1))
        .fit(strength=STRENGTH)
        .estimate(method=method, priors={"shape": Gamma(4, 1)})
        for kind in (mine, jss.Gamma)
    )
    tolerance = 0.01 if method in ("bayes", "bootstrap") else 1e-6  # of Monte Carlo
    assert (found.estimate, found.lower) == pytest.approx((built_in.estimate, built_in.lower), abs=tolerance)
