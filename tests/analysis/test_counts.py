"""A row that stands for many units gives what those units would, in every method."""

import numpy as np
import pandas as pd
import pytest

import jss

LOADS, BROKE, COUNTS = np.array([50.0, 120, 200, 260, 300]), np.array([1, 1, 1, 1, 0]), np.array([1, 2, 1, 1, 95])
TESTED = jss.Observed(jss.Censored.from_events(LOADS, BROKE), count=COUNTS)
WEIBULL = jss.Model(strength=jss.Weibull(), stress=jss.Normal(100, 10))
NORMALS = jss.Model(strength=jss.Normal(), stress=jss.Normal())
X, X_COUNTS, Y, Y_COUNTS = [9.0, 10.5, 11.0, 12.5, 14.0], [2, 5, 0, 4, 1], [7.0, 8.5, 9.0, 11.5], [3, 1, 4, 2]


def numbers(estimate):
    return [estimate.estimate, estimate.se, estimate.lower, estimate.upper]


@pytest.fixture(scope="module")
def twins():
    counted = NORMALS.fit(strength=jss.Observed(X, count=X_COUNTS), stress=jss.Observed(Y, count=Y_COUNTS))
    return counted, NORMALS.fit(strength=np.repeat(X, X_COUNTS), stress=np.repeat(Y, Y_COUNTS))


@pytest.mark.slow
def test_counted_survivors_give_scipys_fit():
    fit = WEIBULL.fit(strength=TESTED)
    assert list(fit.params.values()) == pytest.approx([1.2157714, 3444.9288], rel=1e-6)
    assert fit.n == {"strength": 100}
    assert fit.estimate().complement == pytest.approx(1.345027e-2, rel=1e-6)
    assert [warning.code for warning in fit.warnings()] == []


def test_counts_in_bins_give_scipys_fit():
    bins = jss.Censored([-np.inf, 100, 200, 300, 400], [100, 200, 300, 400, np.inf])
    fit = WEIBULL.fit(strength=jss.Observed(bins, count=[2, 5, 9, 14, 70]))
    assert list(fit.params.values()) == pytest.approx([2.255, 633.1], rel=3e-4)
    assert (fit.goodness_of_fit().p_value > 0.01).all()


@pytest.mark.parametrize(
    "method",
    [
        "auto",
        "profile_t",
        "delta",
        "empirical",
        jss.Estimator("means", lambda strength, stress: (strength.mean() / 20, stress.size / 100, 1.0)),
        pytest.param("bootstrap", marks=pytest.mark.slow),
        pytest.param("lindley", marks=pytest.mark.slow),
    ],
    ids=lambda method: getattr(method, "name", method),
)
def test_counts_are_the_same_as_repeated_rows(twins, method):
    counted, repeated = (fit.estimate(method=method) for fit in twins)
    np.testing.assert_allclose(numbers(counted), numbers(repeated), rtol=1e-6)


def test_counts_enter_the_criteria_and_the_tests_of_fit(twins):
    counted, repeated = twins
    assert (counted.aicc, counted.bic) == pytest.approx((repeated.aicc, repeated.bic))
    np.testing.assert_allclose(counted.covariance("expected"), repeated.covariance("expected"), atol=1e-9)
    pd.testing.assert_frame_equal(counted.goodness_of_fit("known"), repeated.goodness_of_fit("known"), rtol=1e-7)


@pytest.mark.slow
def test_the_posterior_of_counted_exponentials_is_the_conjugate_one():
    from numpyro.distributions import Gamma

    model = jss.Model(strength=jss.Exponential(), stress=jss.Normal(100, 10))
    posterior = model.posterior(strength=TESTED, priors={"rate": Gamma(2.0, 1000.0)})
    exact = (2 + BROKE @ COUNTS) / (1000 + LOADS @ COUNTS)
    assert abs(posterior.params["strength.rate"] - exact) < 4 * posterior.mcse["strength.rate"]


@pytest.mark.slow
@pytest.mark.parametrize("survivors", [10**6, 10**12])
def test_the_bootstrap_of_a_huge_count_has_the_exact_moments(survivors):
    """With so few failures, their number is Poisson and the estimated rate is that number over the time on test."""
    times = np.linspace(0.02, 0.98, 30)
    data = jss.Observed(jss.Censored.from_events([*times, 1.0], [1] * 30 + [0]), count=[1] * 30 + [survivors])
    fit = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1.0)).fit(strength=data)
    found, resamples = fit.estimate(lambda strength: 1 / strength.mean(), "bootstrap"), 2000
    assert abs(found.details["mean"] * survivors - 30) < 4 * (30 / resamples) ** 0.5
    assert found.se * survivors == pytest.approx(30**0.5, rel=4 / (2 * resamples) ** 0.5)


@pytest.mark.slow
def test_the_bootstrap_of_millions_of_exact_values_has_the_normal_theory_spread():
    data = jss.Observed([9.0, 10, 11], count=[10**6, 2 * 10**6, 10**6])
    fit = jss.Model(strength=jss.Normal(), stress=jss.Normal(0, 1)).fit(strength=data)
    found, se = fit.estimate(lambda strength: strength.variance(), "bootstrap", resamples=500), 0.5 * (2 / 4e6) ** 0.5
    assert found.se == pytest.approx(se, rel=4 / 1000**0.5)
    assert abs(found.details["bias"]) < 4 * se / 500**0.5


def test_one_row_of_counts_serves_a_batch():
    x = np.array([X, np.add(X, 1)])
    fit = jss.Model(strength=jss.Normal(), stress=jss.Normal(0, 1)).fit(strength=jss.Observed(x, count=X_COUNTS))
    np.testing.assert_allclose(fit.params["strength.mean"], np.average(x, 1, X_COUNTS))


@pytest.mark.parametrize("count", [[1, 2.5], [1, -1], [0, 0], [1, np.nan], [1, 2, 3], [1, "a"]])
def test_counts_that_are_not_whole_numbers_of_units_are_refused(count):
    with pytest.raises(jss.InputError, match="count"):
        jss.Observed([1.0, 2.0], count=count)


def test_a_one_column_table_is_one_sample():
    fit = NORMALS.fit(strength=pd.DataFrame({"load": X}), stress=pd.DataFrame(Y))
    assert fit.params["strength.mean"] == pytest.approx(np.mean(X))


def test_a_table_of_named_columns_is_not_silently_a_batch():
    with pytest.raises(jss.JssWarning, match="each of its 5 rows"):
        NORMALS.fit(strength=pd.DataFrame({"a": X, "b": X}), stress=np.ones((5, 2)))
