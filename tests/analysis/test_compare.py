import numpy as np
import pytest
from scipy import integrate, stats

import jss

_RANDOM = np.random.default_rng(0)
X, Y = 900 * _RANDOM.weibull(6, 25), _RANDOM.lognormal(5.5, 0.2, 20)
LAWS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, 0, scale),
    "lognormal": lambda meanlog, sdlog: stats.lognorm(sdlog, 0, np.exp(meanlog)),
    "normal": lambda mean, sd: stats.norm(mean, sd),
    "exponential": lambda rate: stats.expon(0, 1 / rate),
}
SCIPY_FITS = {
    "weibull": lambda x: stats.weibull_min(*stats.weibull_min.fit(x, floc=0)),
    "lognormal": lambda x: stats.lognorm(*stats.lognorm.fit(x, floc=0)),
    "normal": lambda x: stats.norm(*stats.norm.fit(x)),
    "exponential": lambda x: stats.expon(0, x.mean()),
}
FAMILIES = list(LAWS)


@pytest.fixture(scope="module")
def comparison():
    return jss.compare(strength=X, stress=Y, families=FAMILIES)


@pytest.mark.slow
def test_the_ranking_agrees_with_scipy(comparison):
    for role, x in {"strength": X, "stress": Y}.items():
        free = {name: 1 if name == "exponential" else 2 for name in FAMILIES}
        aicc = {
            name: -2 * SCIPY_FITS[name](x).logpdf(x).sum() + 2 * k * len(x) / (len(x) - k - 1)
            for name, k in free.items()
        }
        rows = comparison.ranking[comparison.ranking.role == role]
        assert list(rows.family) == sorted(aicc, key=aicc.get)
        assert list(rows.aicc) == pytest.approx(sorted(aicc.values()), abs=1e-5)
        assert list(rows.delta_aicc) == pytest.approx(list(rows.aicc - rows.aicc.min()))
        assert comparison.best[role].spec == rows.family.iloc[0]
        assert rows.p_value.iloc[-1] == 1 / 200  # the exponential


def test_p_values_are_those_of_a_refitting_bootstrap(comparison):
    row = comparison.ranking.set_index(["role", "family"]).loc["strength", "normal"]
    assert row.p_value == pytest.approx(stats.goodness_of_fit(stats.norm, X, rng=0).pvalue, abs=0.14)


def test_sensitivity_covers_every_plausible_pair_and_agrees_with_quadrature(comparison):
    plausible = comparison.ranking[comparison.ranking.delta_aicc <= 6]
    laws = {(row.role, row.family): LAWS[row.family](**row.parameters) for row in plausible.itertuples()}
    assert len(comparison.sensitivity) == plausible.groupby("role").size().prod() > 3
    for row in comparison.sensitivity.itertuples():
        strength, stress = laws["strength", row.strength], laws["stress", row.stress]
        failure, _ = integrate.quad(
            lambda t, a=strength, b=stress: a.cdf(t) * b.pdf(t), -500, 3000, points=[0, 200, 400, 800], epsabs=0
        )
        assert row.complement == pytest.approx(failure, rel=1e-6)
        assert row.estimate == pytest.approx(1 - failure, rel=1e-8)


def test_a_wide_spread_of_answers_is_pointed_out(comparison):
    apart = jss.compare(strength=3 * X, stress=Y, families=FAMILIES, resamples=0)
    for result in (comparison, apart):
        low, high = result.sensitivity.complement.agg(["min", "max"])
        assert f"runs from {low:.3g} to {high:.3g}" in str(result)
        assert ("do not settle the tail" in str(result)) == (high > 3 * low) == (result is apart)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_change_nothing(comparison, unit):
    scaled = jss.compare(strength=unit * X, stress=unit * Y, families=FAMILIES)
    assert list(scaled.ranking.family) == list(comparison.ranking.family)
    for column in ("delta_aicc", "p_value"):
        assert list(scaled.ranking[column]) == pytest.approx(list(comparison.ranking[column]), abs=1e-6)
    assert list(scaled.sensitivity.complement) == pytest.approx(list(comparison.sensitivity.complement), rel=1e-5)


class Broken(jss.Distribution):
    parameters = ("rate",)

    def log_survival(self, x, rate):
        return -rate * np.abs(x)


def test_a_family_that_fails_is_listed_and_the_rest_go_on():
    result = jss.compare(strength=X, stress=Y - 240, families=[*FAMILIES, Broken()], resamples=0)
    rows = result.ranking.set_index(["role", "family"])
    assert result.best["stress"] == jss.Normal()
    assert rows.status["stress", "weibull"] == "outside_support" and "row" in rows.note["stress", "weibull"]
    assert rows.status["strength", "broken"] == "refused" and "traced" in rows.note["strength", "broken"]
    assert any("no fit of weibull, lognormal, exponential, broken to stress" in note for note in result.notes)


def test_censored_samples_and_other_quantities():
    censored = jss.Censored.from_events(np.minimum(X, 900), X < 900)
    result = jss.compare(strength=censored, stress=Y, families=[jss.Normal()], quantity=jss.MeanRemaining())
    mean, sd = stats.norm.fit(stats.CensoredData.right_censored(censored.lower, X >= 900))
    gap, spread = mean - Y.mean(), np.hypot(sd, Y.std())
    expected = stats.truncnorm(-gap / spread, np.inf, gap, spread).mean()
    assert list(result.sensitivity.estimate) == pytest.approx([expected], rel=1e-5)
    assert "complement" not in result.sensitivity and "Kaplan-Meier" in result.ranking.note[0]

    survivors = jss.Censored.from_events(X, np.zeros(25))
    with pytest.raises(jss.EstimationError, match="no unit of strength failed"):
        jss.compare(strength=survivors, families=["normal"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"strength": X[:3]}, "too few values"),
        ({"strength": [5.0] * 6}, "are equal"),
        ({"strength": [1.0, np.nan]}, "missing"),
        ({"strength": -X, "families": ["weibull"]}, "outside the support"),
        ({"families": ["wiebull"]}, "Did you mean 'weibull'"),
        ({"families": []}, "empty"),
        ({"families": [jss.Normal(0, 1)]}, "nothing to estimate"),
        ({"quantity": jss.Between()}, "needs the role 'upper'"),
        ({"resamples": -1}, "resamples must be"),
    ],
)
@pytest.mark.filterwarnings("ignore:Strength is negative")
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(jss.InputError, match=message):
        jss.compare(**{"strength": X, "stress": Y, "families": FAMILIES, **arguments})
