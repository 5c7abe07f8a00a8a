import numpy as np
import pytest
from scipy import stats

from jss import Censored, Observed
from jss.report.steps import steps


def test_kaplan_meier_matches_scipy_with_ties():
    random = np.random.default_rng(0)
    times, failed = random.integers(1, 15, 80).astype(float), random.random(80) < 0.6
    estimate = steps(Censored.from_events(times, failed))
    reference = stats.ecdf(stats.CensoredData.right_censored(times, ~failed))
    assert estimate.estimator == "Kaplan-Meier"
    assert estimate.cdf == pytest.approx(reference.cdf.evaluate(estimate.high))


def test_turnbull_on_left_censoring_is_kaplan_meier_reversed():
    random = np.random.default_rng(1)
    values, exact = random.normal(size=40), random.random(40) < 0.7
    estimate = steps(Censored(np.where(exact, values, -np.inf), values))
    mirrored = stats.ecdf(stats.CensoredData.right_censored(-values, ~exact))
    assert estimate.cdf == pytest.approx(mirrored.sf.evaluate(-estimate.high - 1e-9), abs=1e-5)


def test_turnbull_on_intervals():
    # The likelihood is p * p * (1 - p) * 1 for mass p on (0, 1] and the rest on (1, 2].
    estimate = steps(Censored([0, 0, 1, 0], [1, 1, 2, 3]))
    assert (estimate.low.tolist(), estimate.high.tolist()) == ([0, 1], [1, 2])
    assert estimate.mass == pytest.approx([2 / 3, 1 / 3], abs=1e-6)


def test_positions_of_a_complete_sample_are_hazens():
    x, p = steps([3.0, 1.0, 2.0, 4.0]).positions()
    assert x.tolist() == [1, 2, 3, 4]
    assert p == pytest.approx([0.125, 0.375, 0.625, 0.875])


@pytest.mark.parametrize("high", [[1, np.inf, 3, 4, 9], [1, 3, 5, np.inf, 9]])
def test_counts_are_repeated_rows(high):
    low, counts = np.array([1, 2, 3, 4, 9]), [2, 3, 1, 4, 0]
    repeated = steps(Censored(np.repeat(low, counts), np.repeat(high, counts)))
    for factor in (1, 10**9):
        weighted = steps(Observed(Censored(low, high), count=np.multiply(counts, factor)))
        assert weighted.cdf[np.searchsorted(weighted.high, repeated.high)] == pytest.approx(repeated.cdf, abs=1e-3)


def test_late_entry():
    # At risk are 3 units at 2, then 3 at 4 (the entry at 4 comes just after), and 3 at 6.
    sample = Observed(Censored.from_events([2, 3, 4, 6, 7, 8], [1, 0, 1, 1, 0, 0]), truncated_below=[1, 1, 1, 3, 3, 4])
    assert 1 - steps(sample).cdf == pytest.approx([2 / 3, 4 / 9, 8 / 27])
    assert steps(Observed([1, 2, 3, 4], truncated_below=1)).cdf == pytest.approx([0.25, 0.5, 0.75, 1])


def test_truncation_from_above_is_late_entry_reversed():
    random = np.random.default_rng(2)
    values, limits = random.normal(size=(2, 80)) + np.array([[0], [1]])
    values, limits = values[values < limits], limits[values < limits]
    estimate = steps(Observed(values, truncated_above=limits))
    ordered = np.sort(values)
    shares = [1 - 1 / np.sum((values <= x) & (limits >= x)) for x in ordered]
    assert estimate.cdf == pytest.approx([np.prod(shares[at + 1 :]) for at in range(len(values))], abs=1e-4)
