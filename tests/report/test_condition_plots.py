import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import jss

pytestmark = pytest.mark.slow
CELSIUS, LOT = np.repeat([150.0, 175, 200], 10), np.tile(["$a$", "_b"], 15)
DESIGN = np.stack([np.ones(30), 11604.518 / (CELSIUS + 273.15), LOT == "_b"], 1)
LOGS = DESIGN @ [-6, 0.5, 1] + np.random.default_rng(1).normal(0, 0.3, 30)
AT = {"celsius": 120, "lot": "$a$"}


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def fit():
    model = jss.Model(strength=jss.Regression(jss.LogNormal(), meanlog="arrhenius(celsius) + lot"))
    return model.fit(strength=jss.Observed(np.exp(LOGS), covariates={"celsius": CELSIUS, "lot": LOT}))


def test_the_life_stress_plot_is_straight_and_has_the_exact_band(fit, ax):
    jss.plot.life_stress(fit, "celsius", at=AT, p=0.5, ax=ax)
    beta, (residual,), *_ = np.linalg.lstsq(DESIGN, LOGS)
    lines = {line.get_label(): line.get_data() for line in ax.lines}
    x, median = lines["50% below"]
    assert np.log(median) == pytest.approx(beta[0] - beta[1] * x)
    assert np.sort(np.log(lines["Failed"][1])) == pytest.approx(np.sort(LOGS - beta[2] * DESIGN[:, 2]))
    assert [label.get_text() for label in ax.get_xticklabels()] == ["120", "150", "175", "200"]
    row, band = np.array([1, -x[0], 0]), ax.collections[0].get_paths()[0].vertices
    se = np.sqrt(residual / 27 * row @ np.linalg.inv(DESIGN.T @ DESIGN) @ row)
    ends = np.log(np.unique(band[band[:, 0] == x[0], 1]))
    assert ends == pytest.approx(stats.t.interval(0.95, 27, row @ beta, se), abs=0.02 * se)


def test_conditions_are_parallel_lines_and_their_labels_stay_text(fit, ax):
    jss.plot.by_condition(fit, at=AT, level=None, ax=ax)
    slopes = [np.polyfit(np.log(x), y, 1)[0] for x, y in (line.get_data() for line in ax.lines) if len(x) > 10]
    assert slopes == pytest.approx([1] * 7)
    assert r"celsius=150, lot=\$a\$" in ax.get_legend_handles_labels()[1]


def test_each_mode_has_the_kaplan_meier_points_of_its_own_failures(ax):
    x, modes = np.array([3.1, 4.2, 5.0, 5.5, 6.1, 6.4]), ["a", "a", "b", "a", "b", "b"]
    family = jss.CompetingRisks(a=jss.Exponential(), b=jss.Exponential())
    fit = jss.Model(strength=family).fit(strength=jss.Observed(x, mode=modes))
    jss.plot.by_mode(fit, ax=ax)
    values, heights = next(line for line in ax.lines if line.get_label() == "b").get_data()
    assert values == pytest.approx([5.0, 6.1, 6.4])
    assert stats.expon.cdf(np.exp(heights), scale=x.sum() / 3) == pytest.approx([1 / 8, 7 / 16, 13 / 16])
