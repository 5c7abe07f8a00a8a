import jax
import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from jss.numerics.beta import beta_log_odds
from jss.numerics.random import standard_gamma


def reference(a, b, logit):
    x, y = special.expit(logit), special.expit(-logit)
    above = np.where(logit > 0, special.betainc(b, a, y), special.betaincc(a, b, x))
    below = np.where(logit > 0, special.betaincc(b, a, y), special.betainc(a, b, x))
    return np.log(above) - np.log(below)


@pytest.mark.slow
def test_beta_log_odds_and_its_derivative_match_scipy():
    rng = np.random.default_rng(0)
    a, b = 10 ** rng.uniform(-1.7, 7, (2, 2000))
    logit = np.log(a / b) + rng.uniform(-12, 12, 2000) * np.sqrt(1 / a + 1 / b)
    with jax.enable_x64(True), np.errstate(divide="ignore"):
        value, slope = map(np.asarray, jax.jit(jax.vmap(jax.value_and_grad(beta_log_odds)))(a, b, logit))
        expected = reference(a, b, logit)
    usable = np.abs(expected) < 600
    assert usable.mean() > 0.8
    assert value[usable] == approx(expected[usable], abs=5e-9)
    a, b, logit, slope = (x[usable & (a < 100)] for x in (a, b, logit, slope))
    difference = (reference(a * 1.00001, b, logit) - reference(a * 0.99999, b, logit)) / (2e-5 * a)
    assert slope == approx(difference, rel=1e-5)


@pytest.mark.parametrize("shape", [0.05, 0.9, 4.0, 1e6])
def test_gamma_draws_have_the_right_distribution_and_ignore_padding(shape):
    with jax.enable_x64(True):
        draw = jax.jit(standard_gamma, static_argnums=2)
        many, few = (np.asarray(draw(jax.random.key(0), shape, width)) for width in (100_000, 32))
    assert stats.kstest(many, stats.gamma(shape).cdf).pvalue > 0.001
    assert few == approx(many[:32], rel=1e-12)
