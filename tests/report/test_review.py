"""What a design review needs of the report and its plots."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

import jss
from jss.planning.requirement import judge, safety_index
from jss.report.canvas import Subject
from jss.report.requirement import requirement_record, requirement_sentences

X = np.array([91.0, 104, 99, 112, 95, 108, 101, 97, 106, 88, 102, 110])


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def fit():
    return jss.Model(strength=jss.Normal(), stress=jss.Constant(60)).fit(strength=X)


def judged(fit, failure, quantity=None, **options):
    return judge(failure, quantity or jss.Reliability(), lambda q, bound: fit.estimate(q, bound=bound, **options))


@pytest.mark.slow
def test_the_bound_is_judged_and_the_factor_just_meets_it(fit):
    bound = fit.estimate(bound="lower").complement_upper
    assert (judged(fit, 1.001 * bound).met, judged(fit, 0.999 * bound).met) == (True, False)
    requirement = judged(fit, 1e-5)
    record = requirement_record(requirement)
    assert (record["failure"], record["met"], record["bound"]) == (1e-5, False, bound)
    assert record["factor"]["estimate"] == pytest.approx(60 / stats.norm.ppf(1e-5, X.mean(), X.std()))
    assert record["safety_index"]["estimate"] == pytest.approx((X.mean() - 60) / X.std())
    stronger = fit.model.fit(strength=record["factor"]["upper"] * X).estimate(bound="lower")
    assert stronger.complement_upper == pytest.approx(1e-5, rel=1e-4)  # the profile's own tolerance, in the tail
    assert "NOT met" in requirement_sentences(requirement)[-1]
    assert "more data may be enough" in requirement_sentences(requirement)[-1]


def test_a_bound_with_no_estimate_is_judged(fit):
    def estimate(quantity, bound):
        return replace(fit.estimate(quantity, bound=bound), estimate=np.nan, complement=np.nan)

    sentences = requirement_sentences(judge(0.01, jss.Reliability(), estimate))
    assert "is met" in sentences[-1]
    assert "nan" not in " ".join(sentences)


def test_the_safety_index_keeps_its_digits():
    assert [safety_index(1, 1e-30), safety_index(1e-30, 1)] == pytest.approx(stats.norm.isf(1e-30) * np.array([1, -1]))


@pytest.mark.parametrize(
    ("failure", "options", "message"), [(0.999, {}, "reliability of"), (1e-3, {"level": 0.05}, "better than")]
)
def test_a_misstated_requirement_is_refused(fit, failure, options, message):
    with pytest.raises(jss.InputError, match=message):
        judged(fit, failure, **options)


def test_failures_are_legible_at_one_in_a_million(ax):
    strength, stress = stats.norm(100, 8), stats.norm(52.5, 6)
    jss.plot.failures({"strength": jss.Normal(100, 8), "stress": jss.Normal(52.5, 6)}, ax=ax)
    (x, weak), (y, heavy) = (line.get_data() for line in ax.lines)
    failure = stats.norm.cdf(-4.75)
    assert weak == pytest.approx(strength.pdf(x) * stress.sf(x) / failure, rel=0.01)  # the ends are left out
    assert heavy == pytest.approx(stress.pdf(y) * strength.cdf(y) / failure, rel=0.01)
    assert integrate.trapezoid(heavy, y) == pytest.approx(1)
    assert np.ptp(x) > 0.5 * np.ptp(ax.get_xlim())


def test_tied_points_stand_apart_and_the_legend_is_clear_of_them(ax):
    shown = Subject({"strength": np.array([90.0, 100, 100, 100, 110])}, {"strength": jss.Normal(100, 8)})
    jss.plot.probability(shown, "strength", ax=ax, unit="MPa")
    assert stats.norm.cdf(ax.lines[1].get_ydata(), 100, 8) == pytest.approx([0.1, 0.3, 0.5, 0.7, 0.9])
    assert ax.get_xlabel() == "Strength (MPa)"
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().y0 > max(
        ax.transData.transform(line.get_xydata())[:, 1].max() for line in ax.lines
    )


@pytest.mark.slow
def test_the_band_is_the_exact_one_for_a_normal(fit, ax):
    jss.plot.probability(fit, "strength", ax=ax)
    x, heights = ax.collections[0].get_paths()[0].vertices.T
    middle = np.sort(np.unique(x[np.isclose(heights, X.mean())]))
    assert middle == pytest.approx(stats.t.interval(0.95, 11, X.mean(), stats.sem(X)), abs=0.02 * stats.sem(X))


@pytest.mark.slow
def test_the_headline_and_the_evidence(fit, tmp_path):
    jss.write_report(tmp_path / "out.html", fit, require=1e-2)
    page = " ".join((tmp_path / "out.html").read_text().split())
    headline = page[: page.index("<h2>Plots")]
    for text in ("requirement is met", "normal, n = 12", "constant(value=60)", "fixed load", "confidence"):
        assert text in headline
    for text in ("Anderson-Darling", "normal (used)", "lognormal", "95% confidence interval", "<details>", "<td>112<"):
        assert text in page
