"""Tests in which nothing failed, against the standard formula."""

from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import jss

SURVIVED = jss.Censored.from_events(np.full(10, 1000.0), np.zeros(10))
MODEL = jss.Model(strength=jss.Weibull(shape=3), stress=jss.Normal(500, 50))


def failure_at(scale):
    def integrand(y):
        return stats.norm.pdf(y, 500, 50) * stats.weibull_min.cdf(y, 3, scale=scale)

    return integrate.quad(integrand, 0, 1000, epsabs=0)[0]


@pytest.mark.parametrize("bound", ["lower", "two-sided"])
def test_a_known_shape_gives_a_bound_and_no_estimate(bound):
    found = MODEL.estimate(strength=SURVIVED, bound=bound)
    assert (found.method, found.bound, found.upper) == ("zero_failure", "lower", 1)
    assert np.isnan(found.estimate) and "at most 3.78e-02" in repr(found)
    assert found.complement_upper == approx(3.777269e-2, rel=1e-6)
    assert found.details["parameter_limit"] == approx(1494.5106, rel=1e-7)


def test_unequal_times_in_other_units_and_at_another_level():
    times = np.array([400.0, 900.0, 1500.0]) * 1e-6
    model = jss.Model(strength=jss.Weibull(shape=3), stress=jss.Normal(500e-6, 50e-6))
    found = model.estimate(strength=jss.Censored.from_events(times, [0, 0, 0]), level=0.9)
    assert found.complement_upper == approx(failure_at(1e6 * ((times**3).sum() / -np.log(0.1)) ** (1 / 3)), rel=1e-6)


@pytest.mark.slow
def test_what_cannot_be_given_is_refused():
    with pytest.raises(jss.EstimationError, match="has no upper bound"):
        MODEL.estimate(strength=SURVIVED, bound="upper")
    for step in (partial(MODEL.estimate, method="profile"), MODEL.fit):
        with pytest.raises(jss.EstimationError, match="auto gives a one-sided bound"):
            step(strength=SURVIVED)
    with pytest.raises(jss.EstimationError, match="give the shape a known value"):
        jss.Model(strength=jss.Weibull(), stress=MODEL.stress).estimate(strength=SURVIVED)
    with pytest.raises(jss.EstimationError, match="one unit from each batch"):
        MODEL.estimate(strength=jss.Observed(SURVIVED, batch=[1, 2] * 5))


@pytest.mark.slow
def test_an_estimated_stress_adds_its_own_doubt():
    loads, draws = np.array([3.0, 9.0, 1.0, 14.0, 6.0]), 20_000
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
    survivors = jss.Observed(jss.Censored([100.0], [np.inf]), count=10)
    found = model.estimate(strength=survivors, stress=loads, resamples=draws)
    odds = found.complement_upper / found.lower
    # The two rates are χ²(2)/2000 and χ²(10)/(2·Σ loads), and the odds of failure are their ratio.
    assert stats.f.sf(odds * 1000 / loads.mean(), 2, 10) == approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / draws))


@pytest.mark.slow
def test_among_many_data_sets_only_those_without_failures_lose_their_estimate():
    events = np.zeros((2, 10))
    events[1, :3] = 1
    times = np.where(events, [600.0, 800.0, 900.0, *[0] * 7], 1000.0)
    found = MODEL.fit(strength=jss.Censored.from_events(times, events)).estimate(bound="lower")
    assert found.method.tolist() == ["zero_failure", "rstar"] and np.isnan(found.estimate).tolist() == [True, False]
    assert found.complement_upper[0] == approx(3.777269e-2, rel=1e-6)
