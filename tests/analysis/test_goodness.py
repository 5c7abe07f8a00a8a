import numpy as np
import pytest
from scipy import integrate, stats

import jss
from jss.selection.residuals import ANDERSON, CRAMER, KOLMOGOROV, PEARSON, Residuals, known_p_values, statistics_of

X, Y = np.random.default_rng(1).normal([[10], [7]], [[2], [3]], (2, 30))
COMMON_SD = jss.Model(strength=jss.Normal(), stress=jss.Normal(), shared=["sd"])


def residuals(u, exact=None):
    return Residuals(np.log(np.atleast_2d(u)), np.log1p(-np.atleast_2d(u)), exact)


def by_test(table, column):
    return dict(zip(table.test, table[column]))


def test_a_known_distribution_agrees_with_scipy():
    table, law = jss.goodness_of_fit(jss.Normal(9.5, 2), X), stats.norm(9.5, 2)
    counts = np.histogram(X, law.ppf(np.linspace(0, 1, 9)))[0]
    expected = {
        KOLMOGOROV: stats.kstest(X, law.cdf),
        CRAMER: stats.cramervonmises(X, law.cdf),
        PEARSON: stats.chisquare(counts),
    }
    for test, result in expected.items():
        assert by_test(table, "statistic")[test] == pytest.approx(result.statistic, rel=1e-10)
        assert by_test(table, "p_value")[test] == pytest.approx(result.pvalue, rel=1e-8)
    simulated = stats.goodness_of_fit(stats.norm, X, known_params={"loc": 9.5, "scale": 2}, rng=0)
    assert by_test(table, "statistic")[ANDERSON] == pytest.approx(simulated.statistic, rel=1e-10)
    assert by_test(table, "p_value")[ANDERSON] == pytest.approx(simulated.pvalue, abs=0.02)
    assert set(table.method) == {"known"} and set(table.note) == {""}


@pytest.mark.parametrize("size", [5, 50])
def test_known_anderson_darling_p_values_match_a_simulation(size):
    u = np.random.default_rng(2).uniform(size=(40_000, size))
    order = np.argsort(statistics_of(residuals(u))[ANDERSON])
    for tail in (0.9, 0.5, 0.1, 0.05, 0.01):
        p_value = known_p_values(residuals(u[order[int((1 - tail) * len(u))]]))[ANDERSON]
        assert p_value == pytest.approx(tail, abs=4 * np.sqrt(tail * (1 - tail) / len(u)) + 0.05 / size * tail**0.5)


def test_the_anderson_darling_statistic_survives_a_value_whose_cdf_rounds_to_one():
    table = jss.goodness_of_fit(jss.Normal(10, 2), np.append(X, 100.0))
    z, i = np.sort(np.append(X, 100.0) - 10) / 2, np.arange(1, 32)
    expected = -31 - np.mean((2 * i - 1) * (stats.norm.logcdf(z) + stats.norm.logsf(z[::-1])))
    assert by_test(table, "statistic")[ANDERSON] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("last_fails", [True, False])
def test_censored_statistics_are_distances_from_the_kaplan_meier_estimate(last_fails):
    u = np.array([0.05, 0.2, 0.2, 0.31, 0.5, 0.5, 0.62, 0.8])
    exact = np.array([1, 0, 1, 0, 1, 1, 0, last_fails], bool)
    estimate = stats.ecdf(stats.CensoredData.right_censored(u, ~exact)).cdf.evaluate
    end = 1.0 if last_fails else 0.8

    def integral(weight):
        return 8 * integrate.quad(lambda t: (estimate(t) - t) ** 2 * weight(t), 0, end, points=u[:-1], limit=200)[0]

    found = statistics_of(residuals(u[::-1], exact[None, ::-1]))
    grid = np.concatenate([u, u - 1e-12])
    assert found[KOLMOGOROV] == pytest.approx(np.abs(estimate(grid) - grid).max())
    assert found[CRAMER] == pytest.approx(integral(lambda t: 1))
    assert found[ANDERSON] == pytest.approx(integral(lambda t: 1 / (t * (1 - t))))
    assert PEARSON not in found


def refitted_normal(samples, sd):
    return statistics_of(residuals(stats.norm.cdf((samples - samples.mean(1, keepdims=True)) / sd)))


def test_bootstrap_p_values_allow_for_the_fit():
    table = jss.goodness_of_fit(jss.Normal(), X, resamples=4000)
    draws = np.random.default_rng(3).normal(size=(20_000, 30))
    null = refitted_normal(draws, draws.std(1, keepdims=True))
    for row in table.itertuples():
        assert row.p_value == pytest.approx(np.mean(null[row.test] >= row.statistic - 1e-9), abs=0.035)
    assert set(table.method) == {"bootstrap"} and set(table.failed) == {0}
    assert table.attrs["distribution"].params == pytest.approx({"mean": X.mean(), "sd": X.std()})

    flattered = jss.goodness_of_fit(jss.Normal(), X, method="known")
    assert (flattered.p_value > table.p_value).all() and flattered.note.str.contains("treated as known").all()
    assert jss.goodness_of_fit(jss.Normal(), 1e6 * X, resamples=4000).p_value.equals(table.p_value)
    assert not jss.goodness_of_fit(jss.Normal(), X, resamples=4000, seed=1).p_value.equals(table.p_value)


def test_a_model_is_refitted_with_its_shared_parameter():
    table = COMMON_SD.fit(strength=X, stress=Y).goodness_of_fit(resamples=4000)
    draws = np.random.default_rng(4).normal(size=(2, 20_000, 30))
    null = refitted_normal(draws[0], np.sqrt(draws.var(2).mean(0))[:, None])
    assert list(table.role) == ["strength"] * 4 + ["stress"] * 4
    for row in table.itertuples():
        assert row.p_value == pytest.approx(np.mean(null[row.test] >= row.statistic - 1e-9), abs=0.035)


def stopped_at(time, x):
    return jss.Censored.from_events(np.minimum(x, time), x < time)


def test_right_censored_p_values_and_failed_refits():
    times = np.array([0.1, 0.7, 0.9, *[2.0] * 9])
    table = jss.goodness_of_fit(jss.Exponential(), stopped_at(1.0, times), resamples=4000)
    rate = 3 / 10.7
    draws = np.random.default_rng(5).exponential(1 / rate, (20_000, 12))
    draws = draws[(draws < 1).any(1)]
    seen = np.minimum(draws, 1.0)
    hazard = seen * ((draws < 1).sum(1) / seen.sum(1))[:, None]
    null = statistics_of(residuals(-np.expm1(-hazard), draws < 1))
    for row in table.itertuples():
        assert row.p_value == pytest.approx(np.mean(null[row.test] >= row.statistic), abs=0.035)
        assert row.failed / 4000 == pytest.approx(np.exp(-12 * rate), abs=0.012)  # those in which nothing failed
        assert "Kaplan-Meier" in row.note


def test_a_known_distribution_with_right_censoring_is_simulated():
    table = jss.goodness_of_fit(jss.Normal(10.5, 2), stopped_at(11.0, X), resamples=2000)
    draws = np.random.default_rng(6).normal(10.5, 2, (20_000, 30))
    null = statistics_of(residuals(stats.norm.cdf(np.minimum(draws, 11), 10.5, 2), draws < 11))
    for row in table.itertuples():
        assert row.p_value == pytest.approx(np.mean(null[row.test] >= row.statistic), abs=0.05)


def binned(x):
    return jss.Censored(np.where(x < 8, -np.inf, 2 * np.floor(x / 2)), np.maximum(2 * np.floor(x / 2) + 2, 8))


def test_interval_censored_p_values_are_uniform_and_have_power():
    samples = np.random.default_rng(7).normal(10, 2, (200, 30))
    tables = [jss.goodness_of_fit(jss.Normal(10, 2), binned(x), seed=seed) for seed, x in enumerate(samples)]
    assert stats.kstest([table.p_value[1] for table in tables], "uniform").pvalue > 0.001
    assert set(tables[0].method) == {"randomised"} and "at random" in tables[0].note[0]
    assert jss.goodness_of_fit(jss.Normal(10, 2), binned(samples[0] + 3)).p_value[1] < 0.001


def test_rounded_values_are_pointed_out():
    assert "tied" in jss.goodness_of_fit(jss.Normal(10, 2), 2 * np.round(X / 2)).note[0]


def test_the_test_of_a_shared_sd_is_the_f_test():
    fit = COMMON_SD.fit(strength=X, stress=Y)
    statistic = 60 * np.log((X.var() + Y.var()) / 2) - 30 * np.log(X.var() * Y.var())
    large_sample, result = fit.test_shared(method="chi-square"), fit.test_shared("sd", resamples=4000)
    assert (result.statistic, result.df, result.failed) == (pytest.approx(statistic), 1, 0)
    assert large_sample.p_value == pytest.approx(stats.chi2.sf(statistic, 1))
    exact = 2 * stats.f.sf(max(X.var() / Y.var(), Y.var() / X.var()), 29, 29)
    assert result.p_value == pytest.approx(exact, abs=4 * np.sqrt(exact / 4000) + 1 / 4000)
    assert "Shared sd" in str(result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jss.goodness_of_fit(jss.Normal, X), "must be an instance"),
        (lambda: jss.goodness_of_fit(jss.Normal(), [X, X]), "not on a batch"),
        (lambda: jss.goodness_of_fit(jss.Normal(), X, method="exact"), "Choose from: bootstrap, known"),
        (lambda: jss.goodness_of_fit(jss.Normal(), X, resamples=3), "resamples must be"),
        (lambda: jss.goodness_of_fit(jss.Normal(), [2, 2, 2]), "are equal"),
        (lambda: jss.goodness_of_fit(jss.Normal(0, 1), [2]), "at least 2"),
        (lambda: jss.goodness_of_fit(jss.Weibull(2, 1), [1, -1]), "outside the support"),
        (lambda: COMMON_SD.fit(strength=X, stress=Y).test_shared("mean"), "Unknown shared parameter"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(jss.InputError, match=message):
        call()
