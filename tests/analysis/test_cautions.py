import numpy as np
import pytest
from scipy import stats

import jss

NORMALS = jss.Model(strength=jss.Normal(), stress=jss.Normal())
SCORES = stats.norm.ppf((np.arange(40) + 0.5) / 40)
SKEWED = np.exp(SCORES)


def warnings_for(strength, stress, quantity=None, model=NORMALS):
    return tuple(map(str, model.fit(strength=strength, stress=stress).warnings(quantity)))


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


@pytest.mark.filterwarnings("ignore:Strength and stress are correlated")  # one set in a hundred is, by chance
@pytest.mark.slow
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


@pytest.mark.slow
def test_the_quantity_decides_which_tails_matter():
    assert "stress would most likely fall below strength" in warnings_for(SCORES, SCORES + 10)[0]
    assert "largest stress" in warnings_for(SCORES + 3, SCORES, jss.Conditional(5.0, 4.0))[0]
    assert warnings_for(SCORES + 10, SCORES, jss.MeanRemaining()) == ()
    assert "most of the fitted strength" in warnings_for(stopped_at(9.0, SCORES + 10), SCORES, jss.MeanRemaining())[0]


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.slow
def test_a_few_early_failures_among_many_survivors_are_a_poor_fit(counted):
    times, counts = np.append(np.arange(100, 200, 5), 50_000), np.append(np.ones(20, int), 980)
    times = times if counted else np.repeat(times, counts)
    data = jss.Observed(stopped_at(50_000, times), count=counts if counted else None)
    fit = jss.Model(strength=jss.Weibull(), stress=jss.Normal(250, 1)).fit(strength=data)
    assert "poor_fit" in [warning.code for warning in fit.warnings()]


def test_an_exact_zero_does_not_make_the_statistic_infinite():
    lives = np.append(0.0, stats.expon.ppf((np.arange(1, 30) + 0.5) / 30))
    fit = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1.0)).fit(strength=lives)
    assert fit.warnings() == ()
    table = fit.goodness_of_fit("known").set_index("test")
    assert table.statistic["Anderson-Darling"] < 0.1 and table.p_value["Anderson-Darling"] > 0.9


@pytest.mark.parametrize(("strength", "stress"), [(41, -38), (-41, 38), (-41, -38)])
def test_compression_recorded_as_negative_is_pointed_out(strength, stress):
    for analyse in (NORMALS.fit, jss.empirical):
        with pytest.warns(jss.JssWarning, match="compression") as caught:
            analyse(strength=SCORES + strength, stress=SCORES + stress)
        assert caught[0].message.code == "sign"


def test_a_known_stress_is_checked_for_its_sign_too():
    with pytest.warns(jss.JssWarning, match="compression"):
        jss.Model(strength=jss.Normal(), stress=jss.Normal(-38, 2)).fit(strength=SCORES + 41)


@pytest.mark.parametrize("bound", ["two-sided", "lower", "upper"])
def test_swapped_roles_are_suggested_only_when_a_half_is_ruled_out(bound):
    close, far = (NORMALS.fit(strength=SCORES, stress=SCORES + gap).estimate(bound=bound) for gap in (0.1, 2))
    assert close.estimate < 0.5 and close.notes == ()
    assert "swapped" in far.notes[0]
