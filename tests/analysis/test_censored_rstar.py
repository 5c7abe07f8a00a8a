"""r* for censored data, against exact limits for an exponential life."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import jss

MODEL = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1.0))
FAILURES = np.array([11.0, 25.0, 32.0, 58.0, 74.0])


def rate_limits(data, method="auto"):
    found = MODEL.fit(strength=data).estimate(method=method)
    assert found.method == method.replace("auto", "rstar")
    return np.array([found.complement_lower / found.upper, found.complement_upper / found.lower])


@pytest.mark.parametrize("left_at", [[74.0] * 5, [11.0, 11.0, 32.0, 74.0, 74.0]])
def test_type_two_censoring_gives_the_exact_chi_square_limits(left_at):
    times = np.append(FAILURES, left_at)
    data, exact = jss.Censored.from_events(times, np.arange(10) < 5), stats.gamma.ppf([0.025, 0.975], 5) / times.sum()
    assert rate_limits(data) == approx(exact, rel=2e-3)
    assert rate_limits(data, "profile") != approx(exact, rel=3e-2)


def textbook_limits(log_likelihood, canonical, estimate, information):
    """Where r* of a one-parameter exponential family is ±1.96."""

    def miss(at, score):
        r = np.sign(estimate - at) * np.sqrt(2 * (log_likelihood(estimate) - log_likelihood(at)))
        return r + np.log((canonical(estimate) - canonical(at)) * information**0.5 / r) / r - score

    score = stats.norm.ppf(0.975)
    return [
        optimize.brentq(miss, estimate * a, estimate * b, (z,)) for a, b, z in ((0.1, 0.9, score), (1.1, 3, -score))
    ]


@pytest.mark.slow
def test_a_few_failures_among_many_are_a_poisson_count():
    values = jss.Censored.from_events(np.append(FAILURES, 100.0), np.arange(6) < 5)
    found = rate_limits(jss.Observed(values, count=[1] * 5 + [10**5]))
    assert found * 1e7 == approx(textbook_limits(lambda mean: 5 * np.log(mean) - mean, np.log, 5, 5), rel=1e-3)


@pytest.mark.slow
def test_narrow_intervals_are_exact_values_and_one_inspection_is_a_binomial():
    assert rate_limits(jss.Censored(FAILURES - 0.01, FAILURES + 0.01)) == approx(rate_limits(FAILURES), rel=1e-4)
    inspected = jss.Censored(np.where(np.arange(20) < 6, -np.inf, 50.0), np.where(np.arange(20) < 6, 50.0, np.inf))
    expected = textbook_limits(lambda p: stats.binom.logpmf(6, 20, p), special.logit, 0.3, 20 * 0.3 * 0.7)
    assert -np.expm1(-50 * rate_limits(inspected)) == approx(expected, rel=1e-4)


@pytest.mark.slow
def test_late_entry_and_a_sample_of_several_blocks():
    times, failed = np.append(FAILURES, [90.0] * 5), np.arange(10) < 5
    plain = rate_limits(jss.Censored.from_events(times, failed))
    # An exponential life has no memory, so units first seen at 7 tell as much as new ones.
    entered = jss.Observed(jss.Censored.from_events(times + 7, failed), truncated_below=7)
    assert rate_limits(entered) == approx(plain, rel=1e-6)
    counts = np.where(failed, 1, 2000)
    spelled_out = rate_limits(jss.Censored.from_events(times.repeat(counts), failed.repeat(counts)))
    assert spelled_out == approx(
        rate_limits(jss.Observed(jss.Censored.from_events(times, failed), count=counts)), rel=1e-5
    )
