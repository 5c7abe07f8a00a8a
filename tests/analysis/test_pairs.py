"""Copulas, against their textbook CDFs differentiated by mpmath, and against SciPy's optimiser and integrals."""

import json
from pathlib import Path

import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx
from scipy import integrate, optimize, stats

import jss
from jss.cli.app import app

slow = pytest.mark.slow
PAIRS = Path(__file__).parents[1] / "data" / "files" / "pairs.csv"
TABLE = pd.read_csv(PAIRS)
DATA = {"strength": TABLE.strength.to_numpy(float), "stress": TABLE.stress.to_numpy(float)}
NORMALS = {"strength": jss.Normal(), "stress": jss.Normal()}
GAUSSIAN = jss.Model(**NORMALS, copula=jss.GaussianCopula())
CDFS = {
    jss.ClaytonCopula: lambda u, v, t, m: (u**-t + v**-t - 1) ** (-1 / t),
    jss.GumbelCopula: lambda u, v, t, m: m.exp(-(((-m.log(u)) ** t + (-m.log(v)) ** t) ** (1 / t))),
    jss.FrankCopula: lambda u, v, t, m: -m.log1p(m.expm1(-t * u) * m.expm1(-t * v) / m.expm1(-t)) / t,
}


class OwnClayton(jss.Copula):
    parameters = ("theta",)

    def cdf(self, u, v, theta):
        return (u**-theta + v**-theta - 1) ** (-1 / theta)


def slope(function, at):
    """By a complex step, which loses no digits."""
    return np.imag(function(at + 1e-30j * at)) / (1e-30 * at)


def run(line, status=0):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if status == 0 else result.stderr


@pytest.mark.parametrize(("rho", "mean"), [(-0.6, 6), (0.9, 2), (0.5, 25), (-0.95, -40)])
def test_two_normals_under_a_gaussian_copula_keep_their_digits(rho, mean):
    roles = {"strength": jss.Normal(mean, 2), "stress": jss.Normal(0, 1), "copula": jss.GaussianCopula(rho)}
    difference, found = stats.norm(mean, np.sqrt(5 - 4 * rho)), jss.Reliability().evaluate(**roles)
    assert (found.value, found.complement) == approx((difference.sf(0), difference.cdf(0)), rel=1e-8, abs=0)


@slow
def test_the_remaining_strength_and_a_condition_for_pairs():
    roles = {"strength": jss.Normal(3, 2), "stress": jss.Normal(0, 1), "copula": jss.GaussianCopula(-0.5)}
    gap = stats.truncnorm(-3 / 7**0.5, np.inf, 3, 7**0.5)
    assert jss.MeanRemaining()(**roles) == approx(gap.mean(), rel=1e-8)
    assert jss.RemainingCdf(2)(**roles) == approx(gap.cdf(2), rel=1e-8)
    assert jss.RemainingPdf(2)(**roles) == approx(gap.pdf(2), rel=1e-8)
    factor = float(jss.RequiredFactor(0.1)(**roles))
    assert stats.norm.cdf(-3 * factor / np.sqrt(4 * factor**2 + 1 + 2 * factor)) == approx(0.1, rel=1e-7)

    def beyond(limit):
        return integrate.quad(lambda y: stats.norm.pdf(y) * stats.norm.sf(limit(y), 3 - y, 3**0.5), -0.5, 9, points=[1])

    expected = beyond(lambda y: max(y, 1))[0] / beyond(lambda y: 1)[0]
    assert jss.Conditional(1, -0.5)(**roles) == approx(expected, rel=1e-8)


@slow
@pytest.mark.parametrize(
    ("copula", "kind"),
    [
        (jss.ClaytonCopula(2), jss.ClaytonCopula),
        (OwnClayton(2), jss.ClaytonCopula),
        (jss.GumbelCopula(1.8), jss.GumbelCopula),
        (jss.FrankCopula(-4), jss.FrankCopula),
    ],
    ids=repr,
)
@pytest.mark.parametrize("scale", [2, 40])
def test_failure_probabilities(copula, kind, scale):
    def integrand(y):
        u, v = -mp.expm1(-((y / scale) ** 3)), -mp.expm1(-(y**2))
        given = mp.diff(lambda at: CDFS[kind](u, at, mp.mpf(copula.params["theta"]), mp), v, h=min(v, 1 - v) / 1e25)
        return given * 2 * y * mp.exp(-(y**2))

    with mp.workdps(90):
        expected = float(integrate.quad(lambda y: float(integrand(mp.mpf(y))), 0, 7, epsabs=0, epsrel=1e-10)[0])
    found = jss.Reliability().complement(strength=jss.Weibull(3, scale), stress=jss.Weibull(2, 1), copula=copula)
    assert found == approx(expected, rel=1e-7, abs=0)


@slow
def test_the_command_on_pairs():
    line = f"fit {PAIRS} --strength strength --stress stress --family normal --json --bound lower"
    assert "paired" in [each["code"] for each in run(line)["warnings"]]
    found = run(f"{line} --copula gaussian")
    assert found["estimates"][0]["complement"] == approx(1.903015e-2, rel=1e-6)
    assert found["estimates"][0]["complement_upper"] == approx(0.131, rel=0.06)  # the exact one, by the noncentral t
    assert found["parameters"]["copula.theta"]["estimate"] == approx(np.corrcoef(*DATA.values())[0, 1])
    assert "paired" not in [each["code"] for each in found["warnings"]]
    known = run("eval --strength normal(3,2) --stress normal(0,1) --copula gaussian(theta=0.5) --json")
    assert known["complement"] == approx(stats.norm.cdf(-(3**0.5)))


def test_blanks_that_would_shift_the_pairs_are_refused(tmp_path):
    (file := tmp_path / "gaps.csv").write_text("x,y\n5,1\n,2\n6,3\n7,\n9,2\n")
    assert "row 3" in run(f"fit {file} --strength x --stress y --family normal --copula gaussian", 2)


@slow
@pytest.mark.parametrize("copula", [jss.ClaytonCopula(), OwnClayton(), jss.GumbelCopula(), jss.FrankCopula()], ids=repr)
def test_fits_with_either_or_both_values_censored(copula):
    cdf, rng = CDFS.get(type(copula), CDFS[jss.ClaytonCopula]), np.random.default_rng(0)
    x, y = stats.expon.ppf(stats.norm.cdf(rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 25).T)) * [[2], [1]]
    (x, saw_x), (y, saw_y) = ((np.minimum(v, stop), v < stop) for v, stop in ((x, 2.5), (y, 1.3)))
    assert len(set(zip(saw_x, saw_y))) == 4

    def loglik(p):
        def joint(a, b):
            return cdf(a, b, p[2], np)

        u, v = -np.expm1(-p[0] * x), -np.expm1(-p[1] * y)
        by_u, by_v = slope(lambda a: joint(a, v), u), slope(lambda b: joint(u, b), v)
        both = (slope(lambda a: joint(a, v * (1 + 1e-5)), u) - slope(lambda a: joint(a, v * (1 - 1e-5)), u)) / (
            2e-5 * v
        )
        joined = np.select([saw_x & saw_y, saw_x, saw_y], [both, 1 - by_u, 1 - by_v], 1 - u - v + joint(u, v))
        return (np.log(joined) + saw_x * np.log(p[0] * (1 - u)) + saw_y * np.log(p[1] * (1 - v))).sum()

    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(), copula=copula)
    fit = model.fit(strength=jss.Censored.from_events(x, saw_x), stress=jss.Censored.from_events(y, saw_y))
    found = np.array(list(fit.params.values()))
    assert fit.loglik == approx(loglik(found), abs=1e-6)
    assert optimize.minimize(lambda p: -loglik(p), found * 1.1, method="Nelder-Mead").fun > -fit.loglik - 1e-6


@slow
@pytest.mark.parametrize(
    ("copula", "theta", "tau"),
    [(jss.GaussianCopula, -0.5, -1 / 3), (jss.ClaytonCopula, 2, 0.5), (jss.GumbelCopula, 4, 0.75)],
)
def test_draws_have_their_kendalls_tau_and_their_margins(copula, theta, tau):
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(2), copula=copula())
    truth = {"strength.rate": 1, "copula.theta": theta}
    data = jss.Study(model, truth=truth, sizes=[4000], methods="delta").data(0, 0)
    assert stats.kendalltau(*data.values()).statistic == approx(tau, abs=4 * (4 / 9 / 4000) ** 0.5)
    assert stats.kstest(data["strength"], "expon").pvalue > 1e-3


@slow
def test_every_kind_of_method_gives_the_spread_of_the_differences():
    rng = np.random.default_rng(1)
    x, y = rng.multivariate_normal([2, 0], [[1, -0.7], [-0.7, 1]], 200).T
    fit, score = GAUSSIAN.fit(strength=x, stress=y), np.mean(x - y) / np.std(x - y)
    se = stats.norm.pdf(score) * np.sqrt((1 + score**2 / 2) / 200)
    assert fit.estimate(method="delta").se == approx(se, rel=1e-6)
    for method in ("profile", "bootstrap", "bayes"):
        found = fit.estimate(method=method)
        assert (found.upper - found.lower) / (2 * 1.96 * se) == approx(1, abs=0.1)
    assert fit.estimate(method="empirical").estimate == approx(np.mean(x > y))
    assert jss.Reliability()(**fit.distributions) == approx(stats.norm.cdf(score))


def test_the_paired_empirical_estimate_is_a_share_of_rows():
    found = jss.empirical(strength=[5, 1, 7, 4, 9], stress=[4, 2, 6, 3, 8], paired=True)
    expected = stats.binomtest(4, 5).proportion_ci(method="wilson")
    assert (found.estimate, found.lower, found.upper) == approx((0.8, *expected))


def test_correlated_rows_bring_a_warning_but_sorted_ones_do_not():
    with pytest.warns(jss.JssWarning, match="understates the risk"):
        jss.empirical(**DATA)
    jss.empirical(**{role: np.sort(x) for role, x in DATA.items()})


class Slip(jss.Copula):
    parameters = ("theta",)

    def cdf(self, u, v, theta):
        return (u**-theta + v**-theta) ** (-1 / theta)


class Comonotone(jss.Copula):
    def cdf(self, u, v):
        return jnp.minimum(u, v)


KNOWN = {"strength": jss.Normal(3, 1), "stress": jss.Normal(0, 1), "copula": jss.FrankCopula(2)}


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: jss.KOutOfN(2, 3)(**KNOWN), "no meaning for pairs"),
        (lambda: jss.Reliability(loads=10)(**KNOWN), "no meaning for pairs"),
        (lambda: jss.Reliability()(**{**KNOWN, "copula": jss.FrankCopula()}), "no value for theta"),
        (lambda: GAUSSIAN.fit(strength=[1, 2, 4], stress=[1, 2, 3, 5]), "whole pairs"),
        (lambda: GAUSSIAN.fit(strength=jss.Observed([1, 2, 4], count=2), stress=[1, 2, 3]), "a row for each pair"),
        (lambda: jss.Model(strength=jss.Normal(), stress=jss.Constant(1), copula=jss.FrankCopula()), "scatter"),
        (lambda: jss.Model(**NORMALS, copula=jss.FrankCopula), "parentheses"),
        (lambda: jss.Model(**NORMALS, copula=Slip()), r"C\(u, 1\) must be u"),
        (lambda: jss.Model(**NORMALS, copula=Comonotone()), "on a line"),
        (lambda: jss.GumbelCopula(0.5), "at least 1"),
        (lambda: jss.GaussianCopula(1), "between -1 and 1"),
    ],
)
def test_refusals(attempt, words):
    with pytest.raises(jss.InputError, match=words):
        attempt()


@slow
def test_the_test_of_a_shared_sd_keeps_the_copula():
    fit = jss.Model(**NORMALS, shared=["sd"], copula=jss.GaussianCopula()).fit(**DATA)
    x, y = DATA.values()
    # Morgan and Pitman: the variances are equal exactly when the sum and the difference are uncorrelated.
    statistic = -x.size * np.log1p(-(stats.pearsonr(x + y, x - y)[0] ** 2))
    found = fit.test_shared(method="chi-square")
    assert (found.statistic, found.df) == (approx(statistic, rel=1e-6), 1)


@slow
def test_pairs_with_no_failures_get_no_bound():
    model = jss.Model(strength=jss.Weibull(shape=8), stress=jss.Normal(), copula=jss.FrankCopula())
    survivors = jss.Censored.from_events(DATA["strength"], np.zeros(len(TABLE), bool))
    with pytest.raises(jss.EstimationError, match="Leave out the copula"):
        model.estimate(strength=survivors, stress=DATA["stress"], bound="lower")
