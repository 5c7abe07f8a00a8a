"""Units that were screened, or entered late."""

import numpy as np
import pytest
from scipy import optimize, stats

import jss

PROVED = np.array(
    [
        "90.8",
        "92.3",
        "93.7",
        "95.2",
        "96.7",
        "98.2",
        "99.7",
        "101.2",
        "102.7",
        "104.3",
        "105.9",
        "107.7",
        "109.5",
        "111.4",
        "113.5",
        "115.8",
        "118.5",
        "121.7",
        "126",
        "133.7",
    ],
    float,
)
WEIBULL = jss.Model(strength=jss.Weibull(), stress=jss.Normal(80, 8))
EXPONENTIAL = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1.0))


def test_a_proof_tested_sample_gives_scipys_fit():
    fit = WEIBULL.fit(strength=jss.Observed(PROVED, truncated_below=90))
    assert list(fit.params.values()) == pytest.approx([5.453964, 101.78056], rel=1e-6)
    found = fit.estimate(jss.Conditional(strength_above=90), "delta")
    assert found.complement == pytest.approx(1.304673e-2, rel=1e-6)
    assert "poor_fit" not in [warning.code for warning in fit.warnings()]


@pytest.mark.slow
def test_censoring_counts_and_both_truncations_combine():
    lower, upper = np.array([95, 99, 104, -np.inf, 108, 110, 118]), np.array([95, 99, 104, 100, 115, np.inf, 118])
    counts, below, above = np.array([2, 3, 4, 1, 5, 2, 1]), np.array([90, 80, 100, 85, 0, 100, 105]), 130
    data = jss.Observed(jss.Censored(lower, upper), count=counts, truncated_below=below, truncated_above=above)

    def loss(logs):
        law = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        seen = law.cdf(np.minimum(upper, above)) - law.cdf(np.maximum(lower, below))
        return -counts @ np.log(np.where(lower == upper, law.pdf(lower), seen) / (law.cdf(above) - law.cdf(below)))

    best = optimize.minimize(loss, np.log([10, 110]), method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13})
    fit = WEIBULL.fit(strength=data)
    assert list(fit.params.values()) == pytest.approx(np.exp(best.x), rel=1e-6)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-9)


@pytest.mark.parametrize("method", ["auto", pytest.param("bootstrap", marks=pytest.mark.slow)])
def test_late_entry_changes_nothing_for_a_life_with_no_memory(method):
    lives, entries = np.array([0.4, 2.2, 1.3, 5.1, 0.9, 3.0]), np.array([1.0, 0, 4, 2, 7, 0.5])
    late = EXPONENTIAL.fit(strength=jss.Observed(lives + entries, truncated_below=entries)).estimate(method=method)
    plain = EXPONENTIAL.fit(strength=lives).estimate(method=method)
    assert late.method == plain.method
    assert (late.estimate, late.lower, late.upper) == pytest.approx((plain.estimate, plain.lower, plain.upper), 1e-7)


def test_the_test_of_fit_is_against_the_truncated_distribution():
    table = jss.goodness_of_fit(jss.Weibull(5, 100), jss.Observed(PROVED, truncated_below=90))
    exact = stats.kstest(PROVED, stats.truncweibull_min(5, 0.9, np.inf, scale=100).cdf)
    assert (table.statistic[0], table.p_value[0]) == pytest.approx((exact.statistic, exact.pvalue))


def test_methods_for_complete_samples_refuse():
    data = {"strength": jss.Observed(PROVED, truncated_below=90), "stress": PROVED - 10}
    with pytest.raises(jss.InputError, match="strength are truncated"):
        jss.empirical(**data)
    with pytest.raises(jss.InputError, match="expected information"):
        WEIBULL.fit(strength=data["strength"]).estimate(method="delta", information="expected")


@pytest.mark.parametrize("window", [{"truncated_below": 95}, {"truncated_above": 130}, {"truncated_below": [1, 2]}])
def test_a_value_that_could_not_have_been_seen_is_refused(window):
    with pytest.raises(jss.InputError, match="trunc"):
        jss.Observed(PROVED, **window)
