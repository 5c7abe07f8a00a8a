"""At the edge of what floats can do, a quantity is right or its user is told."""

import math
import warnings

import numpy as np
import pytest
from scipy import special

import jss
from references.quantities import reference_value
from validation.cases.families import Kumaraswamy


def right_or_warned(quantity, true, right, **roles):
    """The first `right` results must be accurate and unwarned. The rest may be wrong if they say so, and one does."""
    with pytest.warns(jss.JssWarning, match="only to a relative error of about") as raised:
        found = quantity.evaluate(**roles)
    assert raised[0].message.code == "integration"
    errors, warned = np.abs(np.asarray(found.value) / true - 1), ~(np.asarray(found.error) <= 1e-8)
    assert not warned[:right].any(), np.asarray(found.error)
    assert (errors[~warned] < 1e-8).all(), (errors, np.asarray(found.error))


def test_shapes_near_zero_and_spreads_near_rounding():
    # Raising both variables to one power changes nothing.
    powers = np.array([1, 0.1, 1e3, 1e5, 0.03, 0.01, 1e-3, *np.logspace(6, 17, 33)])
    true, _ = reference_value(jss.Reliability(), strength=jss.LogNormal(0, 2), stress=jss.Weibull(1, 1))
    right_or_warned(jss.Reliability(), true, 4, strength=jss.LogNormal(0, 2 / powers), stress=jss.Weibull(powers, 1))


def test_a_spread_that_is_tiny_beside_the_location():
    # The difference of two like Gumbel variables is logistic, which has E(D | D > 0) = 2·log 2.
    location = np.array([0, -1e3, 1e6, *np.logspace(7, 15.5, 37)])
    both = jss.GumbelMax(location, 1)
    right_or_warned(jss.MeanRemaining(), 2 * math.log(2), 3, strength=both, stress=both)


def test_thresholds_that_are_all_but_impossible():
    above = np.array([0, 30, 1e3, 1e5, *np.logspace(6, 17, 23)])
    roles = {"strength": jss.Exponential(1), "stress": jss.Exponential(2)}
    right_or_warned(jss.Conditional(above, above), 2 / 3, 4, **roles)


def test_survival_that_is_all_but_impossible():
    stress = jss.Shifted(jss.Exponential(2), np.array([0, 1e3, 1e5, *np.logspace(6, 17, 23)]))
    right_or_warned(jss.MeanRemaining(), 1, 3, strength=jss.Exponential(1), stress=stress)


def test_remaining_strength_close_to_zero():
    at = np.array([5, 1e-2, 1e-5, *np.logspace(-6, -18, 25)])
    roles = {"strength": jss.Exponential(1), "stress": jss.Exponential(2)}
    right_or_warned(jss.RemainingCdf(at), -np.expm1(-at), 3, **roles)
    ends = jss.RemainingCdf(np.resize([0.0, -1.0], at.size)).evaluate(**roles)
    assert (np.asarray(ends.value) == 0).all() and (np.asarray(ends.complement) == 1).all()


def test_mean_remaining_is_infinite_just_when_strength_has_no_mean():
    shapes = np.array([0.2, 0.9, 1.0, 1.0005, 1.01, 1.05, 1.5])
    with pytest.warns(jss.JssWarning):
        found = jss.MeanRemaining().evaluate(strength=jss.LogLogistic(shapes, 1), stress=jss.Exponential(1e15))
    value, error = np.asarray(found.value), np.asarray(found.error)
    np.testing.assert_array_equal(np.isinf(value), shapes <= 1)
    np.testing.assert_array_equal(error > 1e-8, (shapes > 1) & (shapes < 1.05))
    np.testing.assert_allclose(value[-2:], 1 / np.sinc(1 / shapes[-2:]), rtol=1e-8)


def test_bounded_supports():
    # With a = 1 the survival functions are powers of 1 - x. For b < 1 the density has a pole at the upper end.
    b = np.array([1, 2.5, 40, 1.2, 0.8, 0.5, 0.1])
    right_or_warned(jss.Reliability(), b / (b + 0.3), 4, strength=Kumaraswamy(1, 0.3), stress=Kumaraswamy(1, b))


def test_a_kink_where_a_support_ends():
    rates = np.array([1e-3, 0.7, 30.0])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = jss.Reliability().complement(strength=Kumaraswamy(1, 1), stress=jss.Exponential(rates))
    np.testing.assert_allclose(found, special.exprel(-rates), rtol=1e-9)


def test_an_impossible_condition_is_an_error():
    above = np.full(27, 1e300)
    with pytest.raises(jss.EstimationError, match="cannot happen"):
        jss.Conditional(above, above)(strength=jss.Exponential(1e300), stress=jss.Exponential(2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: jss.Reliability()(strength=d), "needs the role 'stress'"),
        (lambda d: jss.Reliability()(strength=d, stress=d, upper=d), "not 'upper'"),
        (lambda d: jss.Reliability()(strength=d, stress=3.0), "must be a distribution"),
        (lambda d: jss.Reliability()(strength=d, stress=jss.Weibull(shape=2)), "no value for scale"),
        (lambda d: jss.Reliability()(strength=d, stress=jss.Exponential([1, 2, 3])), "do not broadcast"),
        (lambda d: jss.MeanRemaining().complement(strength=d, stress=d), "not a probability"),
        (lambda d: jss.KOutOfN(3, 2), "k <= n"),
        (lambda d: jss.KOutOfN(1.5, 2), "whole number"),
        (lambda d: jss.RemainingPdf(math.nan), "must be finite"),
        (lambda d: jss.Conditional("high"), "must be a number"),
        (lambda d: jss.Custom(lambda load: load)(strength=d), "needs the role 'load'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(jss.InputError, match=message):
        call(jss.Exponential([1, 2]))
