"""Estimates on the bundled data. The references were computed independently, with mpmath at 30 digits or SciPy."""

import numpy as np
import pytest
from pytest import approx

import jss

EXP_RAYLEIGH = jss.Model(strength=jss.ExpRayleigh(), stress=jss.ExpRayleigh())
SHARED_SHAPE = jss.Model(strength=jss.Weibull(), stress=jss.Weibull(), shared=["shape"])


def standard_errors(fit, quantity=None):
    return [fit.estimate(quantity, "delta", information=kind).se for kind in ("observed", "expected")]


def test_fibres(real_data):
    fit = SHARED_SHAPE.fit(**real_data["fibres"])
    assert fit.params == approx({"shape": 5.261922, "strength.scale": 3.328423, "stress.scale": 2.641229}, rel=1e-6)
    assert fit.estimate(method="delta").estimate == approx(0.7715073, abs=1e-7)
    separate = jss.Model(strength=jss.Weibull(), stress=jss.Weibull()).fit(**real_data["fibres"])
    assert separate.estimate(method="delta").estimate == approx(0.7575529, abs=1e-7)
    assert jss.empirical(**real_data["fibres"]).estimate == approx(0.7701863, abs=1e-7)


@pytest.mark.slow
def test_bearings_against_air_conditioning(real_data):
    model = jss.Model(strength=jss.GenExponential(), stress=jss.GenExponential(), shared=["rate"])
    fit = model.fit(**real_data["bearings"])
    assert list(fit.params.values()) == approx([0.503570206283545, 2.80809015696343, 1.00673300537334], rel=1e-8)
    assert fit.loglik == approx(-99.798110097214, abs=1e-9)
    assert (fit.aic, fit.bic) == approx((6 + 2 * 99.798110097214, 3 * np.log(53) + 2 * 99.798110097214))
    assert np.linalg.inv(fit.covariance())[0] == approx([342.957512012512, -21.1439170532503, -37.0922942051617])
    assert np.linalg.inv(fit.covariance("expected"))[0] == approx(
        [334.359879542693, -19.6361561105037, -38.340870608862]
    )
    references = {
        (3, 3): (0.537100856118305, 0.0125267017862189, 0.0125740888634019),
        (2, 2): (0.566221043378903, 0.0223534001169929, 0.0220720230073936),
        (5, 5): (0.512606731039295, 0.00472632108863216, 0.00483887144964109),
        (0.4, 0.4): (0.684277253636846, 0.0544273157869206, 0.0526216275389771),
        (1, 3): (0.292107019532273, 0.0405306622454842, 0.0415050767729629),
        (3, 1): (0.830609191075422, 0.0257880186928902, 0.0246846875761911),
        (0, 0): (0.7360996925591, 0.0580466002323959, 0.0566024149363438),
    }
    for thresholds, expected in references.items():
        quantity = jss.Conditional(*thresholds)
        assert [fit.estimate(quantity, "delta").estimate, *standard_errors(fit, quantity)] == approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "params", "value", "errors", "bootstrap"),
    [
        (
            "example",
            [2.0074329144182, 0.417057079016789, 3.11306449328243, 0.504511837696463],
            0.567072127010512,
            [0.0809683977573909, 0.0806969445129724],
            [0.408, 0.724],
        ),
        (
            "banks",
            [0.0483333274893929, 11.9558021774361, 0.110765050032478, 10.662986050299],
            0.658157377718412,
            [0.0449462306786021, 0.0433344651731769],
            [0.570, 0.741],
        ),
    ],
)
@pytest.mark.slow
def test_exponential_rayleigh(real_data, name, params, value, errors, bootstrap):
    fit = EXP_RAYLEIGH.fit(**real_data[name])
    assert list(fit.params.values()) == approx(params, rel=1e-8)
    assert standard_errors(fit) == approx(errors, rel=1e-6)
    result = fit.estimate(method="bootstrap", resamples=20_000)
    assert result.estimate == approx(value, rel=1e-9)
    # The 2.5% point of 20,000 draws has a Monte Carlo error of 0.019 sd. So has the reference, which is also rounded.
    assert [result.lower, result.upper] == approx(bootstrap, abs=3.5 * 0.019 * np.sqrt(2) * errors[1] + 0.0005)
    assert result.details["failed"] == 0
    assert result.details["bias"] == approx(result.details["mean"] - result.estimate)


def test_insulating_fluid(real_data):
    family = jss.GenLogistic()
    fit = jss.Model(strength=family, stress=family, upper=family, shared=["rate"]).fit(**real_data["fluid"])
    assert list(fit.params.values()) == approx([1.21381466330242, 51.9595664196974, 2.32316508144565, 372.845638085184])
    assert standard_errors(fit, jss.Between()) == approx([0.0724001660074702, 0.0709193362189913], rel=1e-6)
    result = fit.estimate(jss.Between(), "delta", information="expected")
    assert [result.lower, result.estimate, result.upper] == approx(
        [0.696554561535793, 0.835553906332503, 0.974553251129213]
    )


@pytest.mark.parametrize("model", [SHARED_SHAPE, EXP_RAYLEIGH], ids=["weibull", "exp_rayleigh"])
@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_units_change_nothing(real_data, model, factor):
    data = real_data["banks"]
    plain, scaled = model.fit(**data), model.fit(**{role: factor * x for role, x in data.items()})
    for method in ("delta", "auto"):
        one, other = plain.estimate(method=method), scaled.estimate(method=method)
        assert (other.estimate, other.lower, other.upper) == approx((one.estimate, one.lower, one.upper), rel=1e-9)
