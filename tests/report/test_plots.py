"""What is drawn is checked against SciPy. The model is shared with the command's tests, to compile less."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import jss
from jss.report.canvas import POINTS, Subject

STRENGTH, STRESS = np.array([9.0, 4.0, 12.0, 7.0, 18.0]), np.array([1.0, 2.5, 0.5, 4.0])
KNOWN = {"strength": jss.Weibull(shape=2, scale=11), "stress": jss.Weibull(shape=1.5, scale=2)}
SHOWN = Subject({"strength": STRENGTH, "stress": STRESS}, KNOWN)
REFERENCE = stats.weibull_min(2, scale=11)
MODEL = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_interference_draws_the_densities_and_plain_labels(ax):
    assert jss.plot.interference(KNOWN, ax=ax, labels={"strength": r"$\nonesuch$"}) is ax
    x, y = ax.lines[0].get_data()
    assert y == pytest.approx(REFERENCE.pdf(x))
    ax.figure.savefig(io.BytesIO(), format="png")  # raises if the label is read as mathematics


def test_densities_over_decades_keep_their_area(ax):
    jss.plot.interference({"strength": jss.Weibull(0.5, 1000), "stress": jss.Weibull(2, 1)}, ax=ax)
    assert ax.get_xscale() == "log"
    for x, y in (line.get_data() for line in ax.lines):
        assert np.trapezoid(y, np.log10(x)) == pytest.approx(1, abs=0.003)


def test_probability_paper_is_weibulls_for_a_weibull(ax):
    jss.plot.probability(SHOWN, "strength", ax=ax)
    x, height = ax.lines[1].get_data()
    p = (np.arange(5) + 0.5) / 5
    assert x.tolist() == sorted(STRENGTH)
    assert 2 * (height - np.log(11)) == pytest.approx(np.log(-np.log1p(-p)))
    levels = [float(label.get_text().rstrip("%")) / 100 for label in ax.get_yticklabels()]
    assert REFERENCE.cdf(np.exp(ax.get_yticks())) == pytest.approx(levels)


def test_survival_and_pp(ax):
    fitted, observed = jss.plot.survival(SHOWN, "strength", ax=ax).lines
    assert fitted.get_ydata() == pytest.approx(REFERENCE.sf(fitted.get_xdata()))
    assert np.interp([5, 10, 15], *observed.get_data()) == pytest.approx([0.8, 0.4, 0.2])
    ax.clear()
    assert jss.plot.pp(SHOWN, ax=ax).lines[1].get_ydata() == pytest.approx(REFERENCE.cdf(sorted(STRENGTH)))


@pytest.mark.parametrize("plot", [jss.plot.interference, jss.plot.survival, jss.plot.pp])
def test_a_sample_with_no_failure_can_be_drawn(plot, ax):
    plot(Subject({"strength": jss.Censored.from_events(STRENGTH, [0] * 5)}, KNOWN), ax=ax)
    assert ax.lines


def test_a_large_sample_is_thinned_but_keeps_its_extremes(ax):
    values = REFERENCE.rvs(50_000, random_state=0)
    x = jss.plot.probability(Subject({"strength": values}, KNOWN), "strength", ax=ax).lines[1].get_xdata()
    assert len(x) <= POINTS
    assert (x[0], x[-1]) == (values.min(), values.max())


def test_box(ax):
    jss.plot.box({"stress": STRESS, "strength": STRENGTH}, ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["Strength", "Stress"]
    for patch, sample in zip(ax.patches, (STRENGTH, STRESS), strict=True):
        assert patch.get_path().get_extents().intervaly == pytest.approx(np.quantile(sample, [0.25, 0.75]))


def test_profile(ax):
    fit = MODEL.fit(strength=STRENGTH, stress=STRESS)
    rates = np.array([0.05, 0.1, 0.2])
    curve, cutoff = jss.plot.profile(fit, "strength.rate", values=rates, level=0.9, ax=ax).lines
    assert curve.get_ydata() - fit.loglik == pytest.approx(5 * np.log(rates / 0.1) - 50 * rates + 5, abs=1e-6)
    assert fit.loglik - cutoff.get_ydata()[0] == pytest.approx(stats.chi2.ppf(0.9, 1) / 2)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda ax: jss.plot.box({"strength": jss.Censored([1, 2], [1, 3])}, ax=ax), "censored"),
        (lambda ax: jss.plot.interference({"strength": STRENGTH}, ax=ax), "needs distributions"),
        (lambda ax: jss.plot.probability(SHOWN, "upper", ax=ax), "Unknown role"),
        (lambda ax: jss.plot.survival({"strength": np.ones((2, 3))}, ax=ax), "not a batch"),
        (lambda ax: jss.plot.survival({"strength": [1, np.nan]}, ax=ax), "not finite"),
        (lambda ax: jss.plot.survival([1, 2], ax=ax), "takes a fit"),
    ],
)
def test_refusals(draw, message, ax):
    with pytest.raises(jss.InputError, match=message):
        draw(ax)


@pytest.mark.parametrize(("below", "above"), [(3, np.inf), (3, 20), (60, np.inf)])
def test_a_truncated_sample_is_compared_with_what_could_be_seen(ax, below, above):
    values = below + STRENGTH / 10
    shown = Subject({"strength": jss.Observed(values, truncated_below=below, truncated_above=above)}, KNOWN)

    def seen_sf(x):
        return np.clip((REFERENCE.sf(x) - REFERENCE.sf(above)) / (REFERENCE.sf(below) - REFERENCE.sf(above)), 0, 1)

    fitted = jss.plot.survival(shown, "strength", ax=ax).lines[0]
    assert fitted.get_ydata() == pytest.approx(seen_sf(fitted.get_xdata()))
    ax.clear()
    assert jss.plot.pp(shown, ax=ax).lines[1].get_ydata() == pytest.approx(1 - seen_sf(np.sort(values)))
    ax.clear()
    heights = jss.plot.probability(shown, "strength", ax=ax).lines[1].get_ydata()
    assert seen_sf(np.exp(heights)) == pytest.approx([0.9, 0.7, 0.5, 0.3, 0.1])
    with pytest.raises(jss.InputError, match="truncated"):
        jss.plot.box(shown, ax=ax)


def test_counts_weigh_the_points_and_the_box(ax):
    counts = np.array([3, 1, 0, 6, 2])
    jss.plot.box({"strength": jss.Observed(STRENGTH, count=counts)}, ax=ax)
    quartiles = np.quantile(np.repeat(STRENGTH, counts), [0.25, 0.75])
    assert ax.patches[0].get_path().get_extents().intervaly == pytest.approx(quartiles)
    ax.clear()
    shown = Subject({"strength": jss.Observed(STRENGTH, count=counts * 10**12)}, KNOWN)
    assert jss.plot.pp(shown, ax=ax).lines[1].get_xdata() == pytest.approx(np.array([0.5, 4, 8.5, 11]) / 12)
