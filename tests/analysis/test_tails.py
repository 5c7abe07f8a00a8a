"""Data that contradict a bound, and the screen for rival families."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import jss
from jss.selection.tails.counts import least_share
from jss.selection.tails.events import Part, probability
from jss.selection.tails.location_scale import Rows, screened

BULK = stats.norm.ppf((np.arange(200) + 0.5) / 200, 20, 2)
HIGH, LOW = np.append(BULK, [35.0, 36.0]), np.append(BULK, [4.0, 5.0])
FIXED = jss.Model(strength=jss.Constant(34), stress=jss.Normal())
LOADED = jss.Model(strength=jss.Normal(), stress=jss.Constant(6))


def contradiction(fit, quantity=None):
    """None, "tentative", or the message of one that withholds."""
    found = [each for each in fit.warnings(quantity) if each.code == "contradicted"]
    return next(("tentative" if each.tentative else each.message for each in found), None)


@pytest.mark.parametrize("level", [0.05, 1e-3, 1e-4])
def test_the_least_share_is_clopper_and_pearsons(level):
    for trials in (3, 50, 1e6, 1e14):
        count = np.unique(np.minimum([1, 2, 5, 40, 1e5], trials))
        error = least_share(count, trials, stats.norm.isf(level)) / stats.beta.ppf(level, count, trials - count + 1) - 1
        assert (np.abs(error) < np.where(count < 5, 0.1, 0.03)).all()


@pytest.mark.parametrize(
    "quantity",
    [
        None,
        jss.Reliability(loads=1000),
        jss.KOutOfN(2, 3),
        jss.Conditional(stress_above=22),
        jss.Quantile(1 - 1e-6, "stress"),
        jss.RequiredFactor(1e-6),
        pytest.param(jss.RemainingCdf(1), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_overloads_contradict_any_quantity(quantity):
    assert "of the 202 values of stress" in contradiction(FIXED.fit(stress=HIGH), quantity)
    assert contradiction(FIXED.fit(stress=BULK), quantity) is None
    assert contradiction(FIXED.fit(stress=LOW), quantity) is None  # which are on the harmless side


def test_the_least_failure_probability_is_that_of_the_count():
    least = stats.beta.ppf(0.05, 2, 201)
    for quantity, expected in ((None, least), (jss.Reliability(size=30), 1 - (1 - least) ** 30)):
        stated = contradiction(LOADED.fit(strength=LOW), quantity).split("above ")[1].split(",")[0]
        assert float(stated) == pytest.approx(expected, rel=0.05)


def test_values_short_of_the_limit_withhold_only_if_they_are_near_it():
    near, far = (jss.Model(strength=jss.Constant(at), stress=jss.Normal()).fit(stress=HIGH) for at in (40, 90))
    assert "where the fit expects" in contradiction(near)
    assert contradiction(far) == "tentative"


def test_a_count_that_may_be_chance_withholds_only_if_it_refutes_the_requirement():
    loads = np.append(stats.norm.ppf((np.arange(2000) + 0.5) / 2000, 20, 2), 28.7)
    model = jss.Model(strength=jss.Constant(28.6), stress=jss.Normal())
    least = stats.beta.ppf(0.05, 1, 2001)
    assert contradiction(model.fit(stress=loads)) == "tentative"
    assert jss.verdict({"stress": loads}, model, require=1.2 * least).met
    assert jss.verdict({"stress": loads}, model, require=0.85 * least).withheld == ("contradicted",)


def test_outliers_do_not_contradict_an_answer_that_is_not_rare():
    assert contradiction(jss.Model(strength=jss.Constant(24), stress=jss.Normal()).fit(stress=HIGH)) is None


def test_rounding_up_to_the_limit_is_no_contradiction():
    values = np.arange(10, 31)
    counts = (1e7 * np.diff(stats.norm.cdf(np.arange(9.5, 31), 20, 2))).round()
    fit = jss.Model(strength=jss.Constant(27), stress=jss.Normal()).fit(stress=jss.Observed(values, count=counts))
    assert counts[values >= 27].sum() / 1e7 > 1.5 * fit.estimate(bound="lower").complement_upper
    assert contradiction(fit) is None


@pytest.mark.slow
def test_censored_truncated_batched_and_paired_data_are_counted():
    stopped = jss.Censored.from_events(np.minimum(LOW, 25), LOW < 25)
    assert "2 of the 202" in contradiction(LOADED.fit(strength=stopped))
    early = jss.Censored.from_events(LOW, LOW > 6)  # these two did not fail
    assert contradiction(LOADED.fit(strength=early)) is None
    many = np.append(stats.norm.ppf((np.arange(4000) + 0.5) / 4000, 20, 2), 35)
    peaks = jss.Observed(many[many > 18], truncated_below=18)
    assert "1 of the" in contradiction(FIXED.fit(stress=peaks), jss.Conditional(stress_above=18, loads=3))
    lots = jss.Observed(LOW, batch=np.arange(202) % 40)
    assert "at least 2 of the 202" in contradiction(LOADED.fit(strength=lots))

    # Neither value of the last pair is rare, but no other part comes near to failing.
    noise = 0.3 * np.random.default_rng(0).normal(size=200)
    model = jss.Model(strength=jss.Normal(), stress=jss.Normal(), copula=jss.GaussianCopula())
    assert contradiction(model.fit(strength=BULK + 3 + noise, stress=BULK)) is None
    fit = model.fit(strength=np.append(BULK + 3 + noise, 21), stress=np.append(BULK, 22))
    assert "1 of the 201 pairs" in contradiction(fit)


@pytest.mark.slow
def test_both_roles_and_the_upper_limit_are_counted():
    fit = jss.Model(strength=jss.Normal(), stress=jss.Normal()).fit(strength=BULK / 2 + 25, stress=HIGH)
    assert "contradict the bound" in contradiction(fit)
    window = jss.Model(strength=jss.Normal(), stress=jss.Constant(1), upper=jss.Constant(34)).fit(strength=HIGH)
    assert "35 or more" in contradiction(window, jss.Between())
    assert contradiction(window) is None


@pytest.mark.slow
def test_a_bound_with_no_fit_is_checked_too():
    survivors = jss.Censored.from_events([36] * 20, [0] * 20)
    model = jss.Model(strength=jss.Normal(sd=0.5), stress=jss.Normal())
    pulled = jss.verdict({"strength": survivors, "stress": np.append(BULK, [39, 40])}, model, require=1e-2)
    assert pulled.estimate.method == "zero_failure" and "contradicted" in pulled.withheld
    assert jss.verdict({"strength": survivors, "stress": BULK}, model, require=1e-2).met


def test_a_poor_fit_withholds_only_if_neither_chance_nor_rounding_explains_it():
    def tentative(x):
        return [each.tentative for each in LOADED.fit(strength=x).warnings() if each.code == "poor_fit"]

    assert tentative(np.append(BULK[::2] - 4, BULK[::2] + 4)) == [False]
    assert tentative(np.append(BULK[::2] - 2.8, BULK[::2] + 2.8)) == [True]
    assert tentative(2 * (BULK / 2).round()) == [True]
    assert tentative(np.append(BULK[::2] - 6, BULK[::2] + 6).round()) == [False]


def rows_of(lower, upper, below=-np.inf):
    return Rows(lower, upper, *(np.full(lower.size, each) for each in (below, np.inf, 1.0)))


LAWS = {
    "weibull": lambda m, s: stats.weibull_min(1 / s, scale=np.exp(m)),
    "lognormal": lambda m, s: stats.lognorm(s, scale=np.exp(m)),
    "loglogistic": lambda m, s: stats.fisk(1 / s, scale=np.exp(m)),
    "normal": stats.norm,
    "gumbel_min": stats.gumbel_l,
    "gumbel_max": stats.gumbel_r,
}


@pytest.mark.parametrize("family", LAWS)
def test_the_screen_finds_scipys_maximum(family):
    x = np.sort(50 * np.random.default_rng(0).weibull(6, 40))[3:]
    lower, upper = x.copy(), x.copy()
    lower[:4], upper[-6:] = x[0] - 1, np.inf
    found = screened(family, rows := rows_of(lower, upper, below=x[0] - 2)).fit

    def deviance(at):
        law, exact = LAWS[family](*at), lower == upper
        censored = np.log(law.cdf(upper[~exact]) - law.cdf(lower[~exact])).sum()
        return x.size * law.logsf(x[0] - 2) - law.logpdf(x[exact]).sum() - censored

    at = np.append(found.location, found.scale)
    assert found.log_likelihood(rows)[0] == pytest.approx(-deviance(at), abs=1e-4)
    best = optimize.minimize(deviance, 1.02 * at, method="Nelder-Mead", options={"maxfev": 60})
    assert best.fun > deviance(at) - 1e-4


def test_thinned_rows_lose_next_to_no_likelihood():
    x = np.random.default_rng(0).lognormal(3, 0.3, 100_000)
    found = screened("lognormal", (rows := rows_of(x, x)).thinned()).fit
    best = stats.lognorm.logpdf(x, np.log(x).std(), scale=np.exp(np.log(x).mean())).sum()
    assert found.log_likelihood(rows)[0] == pytest.approx(best, abs=0.05)


@pytest.mark.parametrize("n", [5, 20, 200])
def test_the_screens_bound_is_the_exact_one_for_a_normal(n):
    x = np.random.default_rng(n).normal(20, 2, n)
    drawn, weight = screened("normal", rows_of(x, x)).draws(0)
    bound = np.quantile(drawn.tail(np.array([12.0]), -1)[:, 0], 0.95, weights=weight, method="inverted_cdf")
    level = stats.nct.cdf((x.mean() - 12) / x.std(ddof=1) * n**0.5, n - 1, stats.norm.isf(bound) * n**0.5)
    assert level == pytest.approx(0.95, abs=0.005)


def test_the_screens_integral():
    x, y = 50 * np.random.default_rng(0).weibull(12, 30), np.random.default_rng(1).gumbel(15, 1.5, 30)
    fits = {"strength": screened("weibull", rows_of(x, x)).fit, "stress": screened("gumbel_max", rows_of(y, y)).fit}
    strength, stress = (LAWS[fit.family](fit.location[0], fit.scale[0]) for fit in fits.values())

    def two_of_three_fail(at):
        return 100 * stress.cdf(at) ** 99 * stress.pdf(at) * stats.binom.sf(1, 3, strength.cdf(at))

    found = probability((Part("strength", -1, 2, 2), Part("stress", 1, 1, 100)), fits)
    assert found[0] == pytest.approx(integrate.quad(two_of_three_fail, 10, 90, epsabs=0, epsrel=1e-4)[0], rel=0.03)


@pytest.mark.slow
def test_rivals_are_named_just_when_their_own_analysis_fails():
    rng = np.random.default_rng(0)
    data = {"strength": rng.lognormal(4, 0.1, 25), "stress": rng.normal(20, 2, 25)}

    def warned(require, strength):
        found = jss.verdict(data, jss.Model(strength=strength, stress=jss.Normal()), require=require)
        assert found.met
        return " ".join(each.message for each in found.warnings if each.code == "family_matters")

    rival = jss.Model(strength=jss.LogLogistic(), stress=jss.Normal()).fit(**data).estimate(bound="lower")
    assert "loglogistic" in warned(rival.complement_upper / 2, jss.LogNormal()).split("fits stress")[0]
    assert not warned(0.2, jss.LogNormal())
    assert "fits strength" not in warned(rival.complement_upper / 2, jss.LogNormal(sdlog=0.1))
