import jax
import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import jss
from jss.engine.programs import as_program
from references.distributions import EXACT, reference_for

SHAPES = np.array([-1.5, -0.6, -0.2, -0.004, -1e-12, 0, 1e-7, 0.03, 0.3, 0.7, 2])
FAMILIES = {
    "gev": (lambda shape: jss.GEV(10, 2, shape), lambda shape: stats.genextreme(-shape, 10, 2)),
    "gen_pareto": (lambda shape: jss.GenPareto(2, shape), lambda shape: stats.genpareto(shape, scale=2)),
}
each_family = pytest.mark.parametrize("name", FAMILIES)
PEAKS = stats.genextreme(0.25, 30, 4).rvs(40, random_state=1)


@each_family
def test_against_scipy_on_both_sides_of_the_end(name):
    ours, theirs = (make(SHAPES) for make in FAMILIES[name])
    x, p = np.array([-40, 0.5, 3, 8.7, 11, 14, 25, 60])[:, None], np.array([0, 1e-9, 0.3, 0.9, 1])[:, None]
    for method in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(ours, method)(x), getattr(theirs, method)(x), rtol=1e-9, atol=1e-300)
    np.testing.assert_allclose(ours.quantile(p), theirs.ppf(p), rtol=1e-9)


def test_the_moments_of_gev():
    with mpmath.workdps(60):
        gammas = [
            (s := mpmath.mpf(shape or 1e-20), mpmath.gamma(1 - s), mpmath.gamma(1 - 2 * s)) for shape in SHAPES[:-2]
        ]
        means, variances = np.array([(10 + 2 * (a - 1) / s, 4 * (b - a * a) / s**2) for s, a, b in gammas], float).T
    np.testing.assert_allclose(jss.GEV(10, 2, SHAPES).mean()[:-2], means, rtol=1e-11)
    np.testing.assert_allclose(jss.GEV(10, 2, SHAPES).variance(), [*variances, np.inf, np.inf], rtol=1e-9)


@pytest.mark.slow
@each_family
@pytest.mark.parametrize("shape", [0.0, 0.03])
def test_derivatives_are_smooth_through_shape_zero(name, shape):
    make = FAMILIES[name][0]
    with jax.enable_x64(True):
        found = jax.jit(jax.jacfwd(jax.jacfwd(lambda shape: make(shape).logpdf(13.0))))(shape)
    with mpmath.workdps(60):
        true = mpmath.diff(lambda s: reference_for(make(0.1), EXACT, shape=s).logpdf(mpmath.mpf(13)), shape, 2, h=1e-12)
    assert found == pytest.approx(float(true), rel=1e-9)


def test_fits_agree_with_scipy():
    fit = jss.Model(load=jss.GEV()).fit(load=PEAKS)
    c, loc, scale = stats.genextreme.fit(PEAKS, 0.1, loc=30, scale=4, optimizer=_tightly)
    assert list(fit.params.values()) == pytest.approx([loc, scale, -c], rel=1e-5)
    peaks = stats.genpareto(0.2, 40, 5).rvs(60, random_state=2)
    fit = jss.Model(load=jss.Shifted(jss.GenPareto(), by=40)).fit(load=peaks)
    c, _, scale = stats.genpareto.fit(peaks, 0.1, floc=40, optimizer=_tightly)
    assert list(fit.params.values()) == pytest.approx([scale, c], rel=1e-5)


def _tightly(function, start, args=(), disp=0):
    return optimize.fmin(function, start, args, xtol=1e-10, ftol=1e-13, maxfun=10_000, disp=disp)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [-1.0, -0.3, 0.3])
def test_reliability_and_its_slope_with_a_moving_end(shape):
    def true(scale):
        law = stats.genpareto(shape, scale=scale)
        return integrate.quad(lambda p: stats.norm.cdf(law.ppf(p), 6, 1), 0, 1, epsabs=0, epsrel=1e-12, limit=200)[0]

    def ours(scale):
        return jss.Reliability().complement(strength=jss.Normal(6, 1), stress=jss.GenPareto(scale, shape))

    with jax.enable_x64(True):
        value, slope = as_program(lambda scale: jax.jvp(ours, (scale,), (1.0,)))(2.0)
    assert value == pytest.approx(true(2), rel=1e-8)
    assert slope == pytest.approx((true(2.0001) - true(1.9999)) / 2e-4, rel=1e-5)


def test_a_strength_beyond_the_fitted_end_is_not_certain_to_hold():
    params = jss.Model(load=jss.GEV()).fit(load=PEAKS).params
    strength = params["load.loc"] - params["load.scale"] / params["load.shape"] + 1
    found = jss.Model(strength=jss.Constant(strength), stress=jss.GEV()).estimate(
        None, "profile", stress=PEAKS, bound="lower"
    )

    def loglik(free):  # with the chance of exceeding the strength held at the bound
        shape, scale = free
        return stats.genextreme.logpdf(
            PEAKS, -shape, strength - stats.genextreme.isf(found.complement_upper, -shape, 0, scale), scale
        ).sum()

    best = -optimize.minimize(lambda free: -loglik(free), [-0.1, 4], method="Nelder-Mead", tol=1e-9).fun
    at_fit = stats.genextreme.logpdf(PEAKS, -params["load.shape"], params["load.loc"], params["load.scale"]).sum()
    assert found.complement == 0 and 2 * (at_fit - best) == pytest.approx(stats.norm.ppf(0.95) ** 2, abs=1e-3)


def test_irregular_shapes():
    model, places = jss.Model(strength=jss.Normal(45, 3), stress=jss.GEV()), (np.arange(40) + 0.5) / 40
    fit = model.fit(stress=stats.genextreme(0.7, 30, 4).ppf(places))
    assert "irregular" in [each.code for each in fit.warnings()] and "below -0.5" in fit.notes[0]
    with pytest.raises(jss.EstimationError, match=r"shape of -1 or less.*mps"):
        model.fit(stress=stats.genextreme(1.6, 30, 4).ppf(places))


def test_scipys_are_taken_as_they_are():
    for law in (stats.genextreme(0.2, 10, 2), stats.genpareto(0.2, 10, 2), stats.uniform(10, 2)):
        assert jss.Reliability()(strength=jss.Constant(11), stress=law) == pytest.approx(law.cdf(11))
