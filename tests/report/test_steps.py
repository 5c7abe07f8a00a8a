import numpy as np
import pytest
from scipy import stats

from jss import Censored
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
