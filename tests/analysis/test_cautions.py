import numpy as np
import pytest
from scipy import stats

import jss
from jss.analysis.comparison import fit_warnings

NORMALS = jss.Model(strength=jss.Normal(), stress=jss.Normal())
SCORES = stats.norm.ppf((np.arange(40) + 0.5) / 40)
SKEWED = np.exp(SCORES)


def warnings_for(strength, stress, quantity=None, model=NORMALS):
    return fit_warnings(model.fit(strength=strength, stress=stress), quantity)


def stopped_at(time, x):
    return jss.Censored.from_events(np.minimum(x, time), x < time)


def test_a_good_fit_of_overlapping_samples_has_no_warning():
    assert warnings_for(SCORES + 3, SCORES) == ()


def test_a_poor_fit_is_named_with_its_statistic():
    (warning,) = warnings_for(SCORES + 3, SKEWED)
    law = {"loc": SKEWED.mean(), "scale": SKEWED.std()}
    statistic = stats.goodness_of_fit(stats.norm, SKEWED, known_params=law, n_mc_samples=9).statistic
    assert warning.startswith(f"normal fits stress poorly: the Anderson-Darling statistic is {statistic:.3g},")


def test_a_poor_fit_is_seen_through_censoring():
    assert "fits strength poorly" in warnings_for(stopped_at(4.0, SKEWED**2), SCORES)[0]


def test_false_alarms_are_rare():
    samples = np.random.default_rng(0).normal(size=(300, 2, 30))
    alarms = [sum("poorly" in text for text in warnings_for(stopped_at(0.5, x), y)) for x, y in samples]
    assert sum(alarms) <= stats.binom.ppf(0.999, 600, 0.01)


@pytest.mark.parametrize("unit", [1.0, 1e-6])
def test_extrapolation_names_the_point_of_failure(unit):
    (warning,) = warnings_for(unit * (SCORES + 110), unit * (SCORES + 100))
    assert "strength would most likely fall below stress" in warning
    assert float(warning.split("near ")[1].split(",")[0]) == pytest.approx(105 * unit, rel=2e-3)
    assert "smallest strength" in warning and "largest stress" in warning


def test_only_the_role_whose_tail_is_needed_is_named():
    (warning,) = warnings_for(SCORES + 5, SCORES / 100)
    assert "smallest strength" in warning and "largest stress" not in warning


def test_a_known_stress_is_never_extrapolated():
    model = jss.Model(strength=jss.Normal(), stress=jss.Normal(0, 1))
    assert warnings_for(SCORES / 100 + 6, None, model=model) == ()


def test_the_quantity_decides_which_tails_matter():
    assert "stress would most likely fall below strength" in warnings_for(SCORES, SCORES + 10)[0]
    assert "largest stress" in warnings_for(SCORES + 3, SCORES, jss.Conditional(5.0, 4.0))[0]
    assert warnings_for(SCORES + 10, SCORES, jss.MeanRemaining()) == ()
    assert "most of the fitted strength" in warnings_for(stopped_at(9.0, SCORES + 10), SCORES, jss.MeanRemaining())[0]
