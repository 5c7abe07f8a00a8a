"""Basis values against exact formulas, SciPy's quadrature, the handbook's factors and simulated coverage."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import integrate, special, stats

import jss
from jss.cli.app import app
from jss.planning import screening, tolerance

FILE = Path(__file__).parent.parent / "data" / "files" / "batches.csv"
BATCHES = pd.read_csv(FILE)
X = 500 * np.random.default_rng(1).weibull(12, 8)


def test_normal_and_lognormal_factors_are_the_handbooks():
    for family, scale, undo in (("normal", X, np.asarray), (jss.LogNormal(), np.log(X), np.log)):
        found = jss.basis(X, family)
        factors = (scale.mean() - undo([found.A, found.B])) / scale.std(ddof=1)
        assert stats.nct.cdf(factors * 8**0.5, 7, stats.norm.ppf([0.99, 0.9]) * 8**0.5) == pytest.approx([0.95] * 2)
        assert factors[1] == pytest.approx(2.583, abs=0.002)


def test_batches_that_differ_get_the_anova_method():
    pooled = jss.basis(BATCHES.strength, "normal")
    assert (round(pooled.B, 1), pooled.method, pooled.warnings) == (92.3, "normal", ())
    for family in (None, "normal", "anova"):
        found = jss.basis(BATCHES.strength, family, BATCHES.batch)
        assert (round(found.B, 1), found.method, found.batches) == (65.9, "anova", 3)
    logs = jss.basis(np.log(BATCHES.strength), "anova", BATCHES.batch)
    assert np.log(jss.basis(BATCHES.strength, "lognormal", BATCHES.batch).B) == pytest.approx(logs.B)
    with pytest.raises(jss.InputError, match="batches differ"):
        jss.basis(BATCHES.strength, "weibull", BATCHES.batch)


def test_batches_that_are_alike_are_pooled():
    found = jss.basis(BATCHES.strength, "normal", [0, 1, 2] * 6)
    assert (found.B, found.method) == (jss.basis(BATCHES.strength, "normal").B, "normal")


def test_unequal_batches_cover():
    rng, sizes, reps = np.random.default_rng(0), (3, 5, 8, 4, 6), 1000
    limits = [tolerance.anova_limit([rng.normal(rng.normal(), 1, n) for n in sizes], 0.1) for _ in range(reps)]
    covered = np.mean(np.array(limits) < stats.norm.ppf(0.1, scale=2**0.5))
    assert covered == pytest.approx(0.95, abs=3.5 * (0.95 * 0.05 / reps) ** 0.5)


@pytest.mark.parametrize("x", [X, pytest.param(X[:3], marks=pytest.mark.slow)], ids=len)
def test_the_weibull_limits_have_their_conditional_confidence(x):
    found, n = jss.basis(x, "weibull"), x.size
    location, scale = stats.gumbel_l.fit(np.log(x))
    a = (np.log(x) - location) / scale

    def weight(z):
        return np.exp((n - 2) * np.log(z) + z * a.sum() - n * special.logsumexp(z * a))

    def below(z, limit, p):
        log_hazard = np.log(-np.log1p(-p)) + z * (location - np.log(limit)) / scale + special.logsumexp(z * a)
        return weight(z) * special.gammainc(n, np.exp(min(log_hazard, 50)))

    settings = {"epsabs": 0, "points": [0.1, 0.3, 1, 3], "limit": 200}
    for limit, p in ((found.A, 0.01), (found.B, 0.1)):
        chance = integrate.quad(below, 0, 40, (limit, p), **settings)[0] / integrate.quad(weight, 0, 40, **settings)[0]
        assert chance == pytest.approx(0.95, abs=1e-7)


@pytest.mark.slow
def test_the_weibull_limit_covers():
    rng, reps = np.random.default_rng(0), 400
    covered = np.mean([tolerance.weibull_limit(rng.weibull(1, 8), 0.1) < -np.log(0.9) for _ in range(reps)])
    assert covered == pytest.approx(0.95, abs=3.5 * (0.95 * 0.05 / reps) ** 0.5)


@pytest.mark.parametrize(("n", "rank", "factor"), [(3, 3, 7.859), (10, 6, 2.137), (17, 8, 1.434), (28, 12, 1.010)])
def test_hanson_koopmans_factors_are_the_handbooks(n, rank, factor):
    found = jss.basis(np.arange(n, 0, -1), "nonparametric")
    assert np.log(found.B / rank) / np.log(1 / rank) == pytest.approx(factor, abs=5e-4)
    # For the A-basis the largest of n uniform values is u, and the rest are uniform below it.
    k = np.log(found.A / n) / np.log(1 / n)
    beyond = integrate.quad(
        lambda u: n * u ** (n - 1) * (1 - (1 - (0.01 / u) ** (1 / k)) ** (n - 1)), 0.01, 1, epsabs=1e-13, epsrel=1e-13
    )[0]
    assert 0.01**n + beyond == pytest.approx(0.95, abs=1e-7)


@pytest.mark.parametrize(("n", "rank"), [(29, 1), (45, 1), (46, 2), (299, 22)])
def test_enough_values_give_an_order_statistic(n, rank):
    found = jss.basis(np.arange(1, n + 1), "distribution-free")
    assert (rank, n >= 299) == (found.B, found.A == 1)


def test_an_outlier_is_named_and_kept():
    x = np.append(BATCHES.strength, 60)
    found = jss.basis(x, "normal")
    assert (found.outliers, found.n, found.warnings[0].code) == ((60,), 19, "outliers")
    assert tolerance.normal_limit(x, 0.1) == found.B
    # The critical value of the maximum normed residual for 10 values is 2.290.
    statistics = [screening.outlier_check(np.append(np.arange(-4.0, 5), x), "")[0] for x in np.linspace(6, 16, 60)]
    assert {(check.statistic < 2.290, check.passed) for check in statistics} == {(True, True), (False, False)}


def test_the_family_follows_the_tests_of_fit():
    p = (np.arange(60) + 0.5) / 60
    laws = {"normal": stats.norm(50, 3), "lognormal": stats.lognorm(0.8), "weibull": stats.weibull_min(1.1)}
    assert [jss.basis(law.ppf(p)).method for law in laws.values()] == list(laws)
    assert jss.basis(np.append(10 + p, 20 + p)).method == "nonparametric"
    assert "poor_fit" in [each.code for each in jss.basis(laws["lognormal"].ppf(p), "normal").warnings]


def test_counts_are_specimens():
    counts = np.arange(8)
    assert jss.basis(jss.Observed(X, count=counts), "normal").B == jss.basis(np.repeat(X, counts), "normal").B


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((jss.Censored.from_events(X, X < 500),), "complete sample"),
        ((jss.Observed(X, truncated_below=100),), "complete sample"),
        ((X[:2], "normal"), "from 3"),
        ((X, "gamma"), "quantile"),
        ((X, "anova"), "batch labels"),
        ((X, None, ["a", "b"]), "one label for each"),
        ((X, None, ["a", None] * 4), "batch is missing"),
        ((X - 480, "weibull"), "not positive"),
        (([3, 3, 3, 3],), "equal"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(jss.InputError, match=message):
        jss.basis(*arguments)


def test_the_command():
    words = ["basis", str(FILE), "--strength", "strength", "--family", "normal"]
    record = json.loads(CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False).stdout)
    assert (round(record["B"], 1), record["method"], record["A"] < record["B"]) == (92.3, "normal", True)
    assert f"The B-basis is {record['B']:.3f}" in CliRunner().invoke(app, words).stdout


@pytest.mark.parametrize(("n", "content", "level"), [(10, 0.95, 0.75), (40, 0.9, 0.99), (60, 0.8, 0.9)])
def test_a_distribution_free_limit_covers_at_any_content_and_level(n, content, level):
    """The uniform distribution is the worst that Hanson and Koopmans's limit allows for."""
    x = np.sort(np.random.default_rng(0).uniform(size=(reps := 20_000, n)))
    limit, source = tolerance.distribution_free_limit(x[0], 1 - content, level)
    if "Hanson" in source:
        power = np.log(limit / x[0, -1]) / np.log(x[0, 0] / x[0, -1])
        covered = np.mean(x[:, -1] * (x[:, 0] / x[:, -1]) ** power <= 1 - content)
        assert covered == pytest.approx(level, abs=4 * (level * (1 - level) / reps) ** 0.5)
    else:
        rank = np.searchsorted(x[0], limit)
        assert stats.binom.sf(rank, n, 1 - content) >= level > stats.binom.sf(rank + 1, n, 1 - content)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["weibull", "anova"])
def test_other_limits_cover_at_another_level(family):
    rng, reps = np.random.default_rng(0), 600
    if family == "weibull":
        limits, true = [tolerance.weibull_limit(rng.weibull(1, 12), 0.05, 0.75) for _ in range(reps)], -np.log(0.95)
    else:
        limits = [
            tolerance.anova_limit(list(rng.normal(rng.normal(size=(6, 1)), 1, (6, 5))), 0.05, 0.75) for _ in range(reps)
        ]
        true = stats.norm.ppf(0.05, scale=2**0.5)
    assert np.mean(np.array(limits) < true) == pytest.approx(0.75, abs=3.5 * (0.75 * 0.25 / reps) ** 0.5)


def test_a_summary_has_the_basis_values_of_its_specimens():
    lots = BATCHES.groupby("batch").strength
    summary = jss.Summary(lots.size(), lots.mean(), lots.std())
    assert pytest.approx(jss.basis(BATCHES.strength, "normal").B) == jss.basis(summary).B
    found = jss.basis(summary, batch=list(lots.groups))
    assert (found.method, found.B) == ("anova", pytest.approx(jss.basis(BATCHES.strength, batch=BATCHES.batch).B))
    tests = (test(*(x.astype(float) for _, x in lots)).pvalue for test in (stats.f_oneway, stats.bartlett))
    assert list(found.checks.p_value) == pytest.approx(list(tests))
    with pytest.raises(jss.InputError, match="not for a weibull"):
        jss.basis(summary, "weibull")


@pytest.mark.parametrize("more", [{"size": [1, 1, 2, 2]}, {"covariates": {"celsius": [20, 20, 80, 80]}}])
def test_conditions_and_sizes_are_not_pooled(more):
    with pytest.raises(jss.InputError, match="different conditions or sizes"):
        jss.basis(jss.Observed([9.0, 8, 6, 5], **more))
