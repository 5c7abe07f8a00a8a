"""The normal model's UMVUE and noncentral t intervals, against mpmath."""

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import jss
from references import exact
from validation.exact import measured

slow = pytest.mark.slow
X, Y = np.array([41.8, 38.6, 43.2, 40.1, 42.5, 36.9]), np.array([36.2, 35.5, 38.9, 33.1, 37.4, 31.6])
NORMALS = {"strength": jss.Normal(), "stress": jss.Normal()}
UNEQUAL, SHARED = jss.Model(**NORMALS), jss.Model(**NORMALS, shared=["sd"])
PAIRS = jss.Model(**NORMALS, copula=jss.GaussianCopula())


def close(expected):
    return approx(np.array(expected), rel=1e-9, abs=0)


def assert_limits(found, score, size, freedom):
    ends = exact.noncentral_t_limits(score, size, freedom)
    assert [found.complement, found.complement_upper, found.complement_lower] == close(stats.norm.sf([score, *ends]))


def lieberman_and_resnikoff(values):
    """The UMVUE of the share below zero."""
    n = values.size
    point = 0.5 - values.mean() / values.std(ddof=1) * n**0.5 / (2 * (n - 1))
    return float(mp.betainc(n / 2 - 1, n / 2 - 1, 0, point, regularized=True))


@pytest.mark.parametrize("shift", [0, pytest.param(50, marks=slow), pytest.param(-7, marks=slow)])
def test_reiser_and_guttman(shift):
    x, y = X + shift, Y[:4]
    a, b = x.var(ddof=1), y.var(ddof=1)
    found = UNEQUAL.estimate(None, "reiser_guttman", strength=x, stress=y)
    score = (x.mean() - y.mean()) / (a + b) ** 0.5
    assert_limits(found, score, (a + b) / (a / 6 + b / 4), (a + b) ** 2 / (a * a / 5 + b * b / 3))


@pytest.mark.parametrize("shift", [0, 2.9, -9])
def test_downtons_umvue(shift):
    found = UNEQUAL.estimate(None, "umvue", strength=X + shift, stress=Y[:4])
    assert found.complement == close(exact.downton(X + shift, Y[:4]))


@slow
def test_a_shared_sd_in_logs():
    model = jss.Model(strength=jss.LogNormal(), stress=jss.LogNormal(), shared=["sdlog"])
    fit = model.fit(strength=np.exp(X / 10), stress=np.exp(Y[:4] / 10))
    gap, squares = X.mean() - Y[:4].mean(), 6 * X.var() + 4 * Y[:4].var()
    assert_limits(fit.estimate(method="noncentral_t"), gap / (2 * squares / 8) ** 0.5, 2 / (1 / 6 + 1 / 4), 8)
    cosine = gap / (squares * (2 - 1 / 6 - 1 / 4)) ** 0.5
    assert fit.estimate(method="umvue").complement == close(stats.t.sf(cosine * (7 / (1 - cosine**2)) ** 0.5, 7))


@slow
def test_pairs_and_a_fixed_load_are_one_sample():
    differences = X - 4 - Y
    fixed = jss.Model(strength=jss.Normal(), stress=jss.Constant(0))
    summary = jss.Summary(6, differences.mean(), differences.std(ddof=1))
    for fit in (PAIRS.fit(strength=X - 4, stress=Y), fixed.fit(strength=summary)):
        assert_limits(fit.estimate(method="noncentral_t"), differences.mean() / differences.std(ddof=1), 6, 5)
        assert fit.estimate(method="umvue").complement == close(lieberman_and_resnikoff(differences))


@slow
@pytest.mark.parametrize("sd", [0.3, 5])
def test_a_known_stress(sd):
    fit = jss.Model(strength=jss.Normal(), stress=jss.Normal(30, sd)).fit(strength=X[:3] - 9)
    x = X[:3] - 9  # a first value is the mean plus this radius times the sine of a uniform angle
    radius = x.std(ddof=1) * 2 / 3**0.5
    share = integrate.quad(lambda a: stats.norm.sf(x.mean() + radius * np.sin(a), 30, sd), 0, 2 * np.pi, epsabs=1e-14)
    assert fit.estimate(method="umvue").complement == close(share[0] / (2 * np.pi))


@slow
def test_known_sds():
    fit = jss.Model(strength=jss.Normal(sd=0.3), stress=jss.Normal(sd=0.4)).fit(strength=X, stress=Y)
    gap, found = X.mean() - Y.mean(), fit.estimate(method="noncentral_t", bound="lower")
    assert [found.complement_upper, found.upper] == close([stats.norm.sf(gap / 0.5 - stats.norm.ppf(0.95) / 6**0.5), 1])
    assert fit.estimate(method="umvue").complement == close(stats.norm.sf(gap / (0.25 * 5 / 6) ** 0.5))


@slow
@pytest.mark.parametrize("n", [10**4, 10**8, 10**12])
def test_large_samples_meet_the_likelihood(n):
    fit = UNEQUAL.fit(strength=jss.Summary(n, 50, 3), stress=jss.Summary(n, 10, 4))
    wanted, found = fit.estimate(method="delta_link"), fit.estimate(method="reiser_guttman")
    assert found.complement_upper == approx(wanted.complement_upper, rel=200 / n + 1e-7, abs=0)
    assert fit.estimate(method="umvue").complement == approx(stats.norm.sf(8), rel=2000 / n + 1e-7, abs=0)


@slow
@pytest.mark.parametrize(
    ("model", "method", "strength", "words"),
    [
        (UNEQUAL, "noncentral_t", X, "reiser_guttman"),
        (SHARED, "exact", X, "noncentral_t"),
        (UNEQUAL, "umvue", X[:2], "at least 3"),
        (UNEQUAL, "umvue", jss.Censored.from_events(X, X < 43), "observed exactly"),
        (jss.Model(strength=jss.Normal(), stress=jss.LogNormal()), "reiser_guttman", X, "both normal"),
        (jss.Model(**NORMALS, shared=["mean"]), "reiser_guttman", X, "not shared"),
        (jss.Model(**NORMALS, copula=jss.FrankCopula()), "noncentral_t", X, "Gaussian copula"),
        (jss.Model(**NORMALS, copula=jss.GaussianCopula(0.5)), "umvue", X, "all five"),
    ],
)
def test_refusals(model, method, strength, words):
    with pytest.raises(jss.InputError, match=words):
        model.estimate(None, method, strength=strength, stress=Y)


@slow
def test_coverage_and_bias_with_five_values():
    assert measured("Normal, shared sd", 5, reps=4000)["met"]
