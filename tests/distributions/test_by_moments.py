import jax
import numpy as np
import pytest
from scipy import stats

import jss
from jss.engine.programs import as_program
from validation.cases.families import Frechet, Kumaraswamy

LAWS = {
    jss.Normal: stats.norm,
    jss.GumbelMax: stats.gumbel_r,
    jss.GumbelMin: stats.gumbel_l,
    jss.Gamma: lambda shape, scale: stats.gamma(shape, scale=scale),
    jss.Weibull: lambda shape, scale: stats.weibull_min(shape, scale=scale),
    jss.LogLogistic: lambda shape, scale: stats.fisk(shape, scale=scale),
    jss.GenPareto: lambda scale, shape: stats.genpareto(shape, scale=scale),
    Frechet: lambda shape, scale: stats.invweibull(shape, scale=scale),
}


@pytest.mark.parametrize("family", LAWS)
def test_scipy_finds_the_moments_that_were_given(family):
    mean, cov = np.array([12, 4e8, 3e-5]), np.array([0.25, 0.03, 0.7])
    law = LAWS[family](*family(mean=mean, cov=cov).params.values())
    np.testing.assert_allclose([law.mean(), law.std()], [mean, mean * cov], rtol=1e-8)


def test_some_parameters_may_be_given():
    loc, scale, _ = jss.GEV(mean=12, sd=3, shape=0.1).params.values()
    assert stats.genextreme(-0.1, loc, scale).stats() == pytest.approx((12, 9), rel=1e-9)
    assert jss.Exponential(mean=4).params["rate"] == pytest.approx(0.25)
    assert jss.Normal(-20, cov=0.1) == jss.Normal(-20, 2)


def test_a_cov_alone_sets_the_shape():
    shape, scale = jss.Weibull(cov=0.1).params.values()
    assert scale is None and stats.weibull_min(shape).std() / stats.weibull_min(shape).mean() == pytest.approx(0.1)
    assert jss.LogNormal(cov=0.1).params == {"meanlog": None, "sdlog": pytest.approx(np.log(1.01) ** 0.5)}


@pytest.mark.slow
def test_derivatives_in_the_moments():
    with jax.enable_x64(True):
        slopes = as_program(jax.grad(lambda mean, sd: jss.Weibull(mean=mean, sd=sd).variance(), (0, 1)))(400.0, 30.0)
    assert tuple(map(float, slopes)) == pytest.approx((0, 60), abs=1e-7)


@pytest.mark.parametrize(
    ("family", "given", "message"),
    [
        (jss.Normal, {"mean": 20, "cov": 10}, "fraction"),
        (jss.Normal, {"mean": 20, "sd": 1, "cov": 0.1}, "not both"),
        (jss.Normal, {"cov": 0.1}, "both mean and sd"),
        (jss.Normal, {"mean": 0, "cov": 0.1}, "other than 0"),
        (jss.Weibull, {"mean": 20}, "both mean and sd"),
        (jss.Weibull, {"mean": -20, "sd": 2}, "positive"),
        (jss.Weibull, {"mean": 20, "sd": 2, "shape": 3}, "mean or sd alone"),
        (jss.GEV, {"mean": 20, "sd": 2}, "all but two"),
        (Kumaraswamy, {"mean": 0.5, "sd": 0.6}, "No one member"),
    ],
)
def test_refusals(family, given, message):
    with pytest.raises(jss.InputError, match=message):
        family(**given)
