"""`exact`, `umvue` and `pivotal` for powers of one curve, against textbook formulas."""

from typing import ClassVar

import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import jss
from references import exact
from validation.exact import BurrX, BurrXII, Lomax, measured

slow = pytest.mark.slow
X, Y = np.array([0.9, 1.2, 1.7, 2.4, 3.1]), np.array([0.3, 0.4, 0.7, 0.8, 1.3, 1.6])
REMOVALS = np.array([2, 0, 1, 0, 3])
EXPONENTIALS = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
LOMAX, BURR_X = (jss.Model(strength=each, stress=each) for each in (Lomax(scale=2), BurrX(rate=0.5)))
MODELS = {"sf": (LOMAX, lambda x: np.log1p(x / 2)), "cdf": (BURR_X, lambda x: -np.log(-np.expm1(-x * x / 4)))}
TYPE_II = jss.Censored.from_events([*X, X[-1], X[-1]], [1] * 5 + [0] * 2)
# The tail, the strengths, their failures, and how often each of X counts in the total hazard.
SCHEMES = {
    "complete": ("sf", X, 5, 1),
    "complete cdf": ("cdf", X, 5, 1),
    "type II with no plan": ("sf", TYPE_II, 5, [1, 1, 1, 1, 3]),
    "lower records": ("cdf", jss.Records(X[::-1], "lower"), 5, [1, 0, 0, 0, 0]),
    "counts": ("sf", jss.Observed(X, count=REMOVALS + 1), 11, REMOVALS + 1),
    "type II": ("sf", jss.Observed(TYPE_II, scheme=jss.TypeII(5)), 5, [1, 1, 1, 1, 3]),
    "progressive": ("sf", jss.Observed(X, scheme=jss.Progressive(REMOVALS)), 5, REMOVALS + 1),
    "adaptive": ("sf", jss.Observed(X, scheme=jss.AdaptiveProgressive(REMOVALS, 1)), 5, [3, 1, 1, 1, 5]),
    "first failures": ("sf", jss.Observed(X, scheme=jss.ProgressiveFirstFailure(REMOVALS, 4)), 5, 4 * REMOVALS + 4),
    "upper records": ("sf", jss.Records(X), 5, [0, 0, 0, 0, 1]),
    "3-records": ("sf", jss.Records(X, k=3), 5, [0, 0, 0, 0, 3]),
    "record ranked sets": ("cdf", jss.RecordRankedSet(X, "lower"), 15, 1),
    "blocks": ("sf", jss.Blocks([TYPE_II, jss.Records(X[:2])]), 7, [1, 2, 1, 1, 3]),
}


def close(expected):
    return approx(np.array(expected), rel=1e-9, abs=0)


def assert_textbook(fit, strength, stress, tail, k=1, n=1):
    quantity = jss.Reliability() if n == 1 else jss.KOutOfN(k, n)
    found, ratio = fit.estimate(quantity, "exact"), strength[0] / strength[1] * stress[1] / stress[0]
    ends = [exact.k_out_of_n(each, tail, k, n) for each in exact.ratio_limits(strength, stress)]
    ends = ends[::-1] if tail == "sf" else ends
    assert [found.estimate, found.complement] == close(exact.k_out_of_n(ratio, tail, k, n))
    assert [found.lower, found.complement_upper, found.upper, found.complement_lower] == close(np.ravel(ends))
    found = fit.estimate(quantity, "umvue")
    assert [found.estimate, found.complement] == close(exact.umvue(strength, stress, tail, k, n))


@pytest.mark.parametrize("name", [n if i < 4 else pytest.param(n, marks=slow) for i, n in enumerate(SCHEMES)])
def test_each_scheme(name):
    tail, values, failures, times = SCHEMES[name]
    model, hazard = MODELS[tail]
    fit = model.fit(strength=values, stress=Y)
    assert_textbook(fit, (failures, (hazard(X) * times).sum()), (Y.size, hazard(Y).sum()), tail)


@slow
@pytest.mark.parametrize("tail", MODELS)
@pytest.mark.parametrize(("k", "n"), [(1, 3), (2, 4), (4, 4), (20, 40)])
def test_k_out_of_n(tail, k, n):
    (model, hazard), x = MODELS[tail], np.linspace(0.5, 3, 30)
    assert_textbook(model.fit(strength=x, stress=Y), (30, hazard(x).sum()), (Y.size, hazard(Y).sum()), tail, k, n)


@pytest.mark.parametrize(("factor", "k", "n"), [(1e-30, 1, 1), (1e30, 1, 1), (1e20, 1, 3)])
def test_tiny_probabilities_keep_their_digits(factor, k, n):
    fit = EXPONENTIALS.fit(strength=factor * X, stress=Y)
    assert_textbook(fit, (5, factor * X.sum()), (6, Y.sum()), "sf", k, n)


@slow
@pytest.mark.parametrize(("m", "n"), [(1, 1), (1, 6), (2, 1), (200, 150)])
@pytest.mark.parametrize("factor", [0.2, 1.01, 30])
def test_the_fewest_values_and_many(m, n, factor):
    x, y = factor * np.linspace(1, 2, m), np.linspace(1, 2, n)
    assert_textbook(EXPONENTIALS.fit(strength=x, stress=y), (m, x.sum()), (n, y.sum()), "sf")


@slow
def test_one_estimated_role():
    rates = stats.chi2.ppf([0.975, 0.025], 10) / (2 * X.sum())
    fit = jss.Model(strength=jss.Exponential(), stress=jss.Constant(1e-12)).fit(strength=X)
    found = fit.estimate(method="exact")
    assert [found.complement_upper, found.complement_lower] == close(-np.expm1(-1e-12 * rates))
    assert fit.estimate(method="umvue").complement == close(-np.expm1(4 * np.log1p(-1e-12 / X.sum())))
    bound = fit.estimate(jss.Quantile(0.1), "exact", bound="lower", level=0.975)
    assert [bound.lower, bound.upper] == close([-np.log(0.9) / rates[0], np.inf])

    fit = jss.Model(strength=jss.Exponential(0.1), stress=jss.Exponential()).fit(stress=X)
    found = fit.estimate(method="exact")
    assert [found.upper, found.lower] == close(rates / (rates + 0.1))
    assert fit.estimate(method="umvue").estimate == close(float(mp.hyp1f1(1, 5, -0.1 * X.sum())))
    with mp.workdps(40):  # one of two holds unless both fail
        either = 2 * mp.hyp1f1(1, 5, -0.1 * X.sum()) - mp.hyp1f1(1, 5, -0.2 * X.sum())
    assert fit.estimate(jss.KOutOfN(1, 2), "umvue").complement == close(float(1 - either))

    found = jss.Model(strength=jss.Exponential(), stress=jss.Gamma(3, 0.1)).estimate(None, "exact", strength=X)
    assert [found.lower, found.upper] == close((1 + 0.1 * rates) ** -3)
    found = jss.Model(strength=jss.Constant(20), stress=jss.Exponential()).estimate(None, "umvue", stress=X)
    assert found.complement == 0 and "exactly 0 or 1" in " ".join(found.notes) and "1e-308" not in " ".join(found.notes)


@slow
def test_several_loads_on_a_larger_part():
    fit, quantity = EXPONENTIALS.fit(strength=X, stress=Y), jss.Reliability(loads=3, size=2.5)
    ratios = 2.5 * exact.ratio_limits((5, X.sum()), (6, Y.sum()))
    found = fit.estimate(quantity, "exact")
    assert [found.upper, found.lower] == close(6 / ((1 + ratios) * (2 + ratios) * (3 + ratios)))
    # The part fails if at least one of the three loads exceeds it.
    assert fit.estimate(quantity, "umvue").complement == close(
        exact.umvue((6, Y.sum()), (5, X.sum() / 2.5), k=1, n=3)[0]
    )


class Disguised(jss.Distribution):
    """An exponential that no rewriting finds, with a real parameter."""

    parameters: ClassVar = {"log_mean": "real"}

    def log_survival(self, x, log_mean):
        return x - x * (1 + jnp.cosh(log_mean) - jnp.sinh(log_mean))


class Nearly(jss.Distribution):
    parameters = ("rate",)

    def log_survival(self, x, rate):
        return -rate * x - 1e-9 * x**2


class FarOut(jss.Distribution):
    """An exponential, but for what exceeds 200."""

    parameters = ("rate",)

    def log_survival(self, x, rate):
        return -rate * x - jnp.maximum(x - 200, 0) ** 3


class AtLargeMeans(jss.Distribution):
    parameters = ("mean",)

    def log_survival(self, x, mean):
        return -((x / mean) ** jnp.where(mean > 1e4, 1.5, 1.0))


@slow
@pytest.mark.parametrize(
    ("strength", "stress", "hazard"),
    [
        (Disguised(), jss.Weibull(shape=1), lambda x: x),
        (jss.Rayleigh(), jss.Weibull(shape=2), np.square),
        (jss.Series(jss.Weibull(shape=40), 3), jss.Weibull(shape=40), lambda x: x**40),
        (jss.GumbelMin(scale=0.01), jss.GumbelMin(scale=0.01), lambda x: np.exp(100 * (x - 1.6))),
    ],
)
def test_the_structure_is_measured(strength, stress, hazard):
    fit = jss.Model(strength=strength, stress=stress).fit(strength=X, stress=Y)
    assert_textbook(fit, (5, hazard(X).sum()), (6, hazard(Y).sum()), "sf")


def of(strength, stress=None, **more):
    return jss.Model(strength=strength, stress=stress or strength, **more)


@slow
@pytest.mark.parametrize("method", ["exact", "umvue"])
@pytest.mark.parametrize(
    ("model", "strength", "words"),
    [
        (of(jss.Weibull()), X, "shape and scale of strength are both unknown.*weibull\\(shape=2\\)"),
        (of(jss.Exponential(), shared=["rate"]), X, "rate is shared"),
        (of(jss.Gamma(shape=1 + 1e-9)), X, "no such power"),
        (of(Nearly()), X, "no such power"),
        (of(FarOut()), X, "no such power"),
        (of(Lomax(shape=2)), X, "no such power"),
        (of(jss.Weibull(shape=2), jss.Weibull(shape=2 + 1e-9)), X, "different curves"),
        (of(Lomax(scale=1e9), jss.Exponential()), X, "different curves"),
        (of(jss.GenExponential(rate=1), jss.Exponential()), X, "different curves"),
        (of(jss.Geometric(), jss.Exponential()), [1, 4, 2], "is discrete"),
        (BURR_X, TYPE_II, "complete samples or lower records"),
        (BURR_X, jss.Records(X), "complete samples or lower records"),
        (LOMAX, jss.Records(X[::-1], "lower"), "upper records for lomax"),
        (LOMAX, jss.Censored.from_events([*X, 4], [1] * 5 + [0]), "censored where none failed"),
        (LOMAX, jss.Observed(TYPE_II, scheme=jss.HybridI(5, 9)), "fixed in advance"),
        (LOMAX, jss.Observed(X, truncated_above=9), "fixed in advance"),
        (LOMAX, jss.Blocks([jss.Records(X), jss.Records(X[::-1], "lower")]), "fixed in advance"),
        (of(jss.Exponential(), copula=jss.FrankCopula(1)), [*X, 2], "paired"),
    ],
)
def test_what_does_not_qualify_is_refused(method, model, strength, words):
    with pytest.raises(jss.InputError, match=words):
        model.estimate(None, method, strength=strength, stress=Y)


@slow
def test_a_structure_that_fails_only_at_the_data_gives_no_result():
    with pytest.raises(jss.EstimationError, match="no power of one curve"):
        of(AtLargeMeans()).estimate(None, "exact", strength=1e6 * X, stress=Y)


def test_a_study_is_refused_before_it_runs():
    design = {"truth": {"strength.rate": 1, "stress.rate": 3}, "sizes": [5], "methods": "exact"}
    with pytest.raises(jss.InputError, match="fixed in advance"):
        jss.Study(EXPONENTIALS, censoring={"strength": jss.TypeI(2)}, **design)
    with pytest.raises(jss.InputError, match="use pivotal"):
        jss.Study(EXPONENTIALS, quantity=jss.MeanRemaining(), **design)


def test_a_method_of_ones_own_keeps_a_name_that_jss_took_later(tmp_path):
    (tmp_path / "mine.py").write_text("import jss\nmine = jss.Estimator('umvue', lambda strength, stress: 0.125)\n")
    study = """model = { strength = "exponential", stress = "exponential" }
truth = { strength.rate = 1, stress.rate = 3 }
sizes = [5]
methods = ["umvue"]
"""
    for reps in (3, 6):
        (tmp_path / "study.toml").write_text(f'families = "mine.py"\nreps = {reps}\n{study}')
        (row,) = jss.run_study(tmp_path / "study.toml", tmp_path / "out").itertuples()
        assert (row.reps, row.mean) == (reps, 0.125)
    (tmp_path / "study.toml").write_text(f"reps = 9\n{study}")
    with pytest.raises(jss.InputError, match=r"another study|different"):  # the built-in one must not extend it
        jss.run_study(tmp_path / "study.toml", tmp_path / "out")


@slow
@pytest.mark.parametrize("name", ["Progressive", "Lower records"])
def test_coverage_and_bias_with_five_failures(name):
    assert measured(name, 5, reps=2000)["met"]


@slow
def test_pivots_of_powers_are_the_exact_ones():
    fit, draws = LOMAX.fit(strength=jss.Records(X), stress=Y), 20_000
    found = fit.estimate(method="pivotal", resamples=draws)
    ratios = (1 / np.array([found.upper, found.lower]) - 1) / (1 / found.estimate - 1)
    assert stats.f.cdf(ratios, 10, 12) == approx([0.025, 0.975], abs=4 * (0.025 / draws) ** 0.5)


@slow
def test_pivots_for_a_common_shape():
    """Against the recipe, written out for progressive and complete Burr XII samples."""
    rng, draws = np.random.default_rng(0), 4000

    def spent(x, removals, c):
        hazards, units = np.log1p(x**c), removals + 1
        return np.cumsum(units * hazards) + (units.sum() - np.cumsum(units)) * hazards

    def both(c):
        return spent(X, REMOVALS, c), spent(Y, np.zeros(6), c)

    def pivot(c):
        return 2 * sum(np.log(s[-1] / s).sum() for s in both(c))

    shapes = [optimize.brentq(lambda c, w=w: pivot(c) - w, 1e-3, 50) for w in rng.chisquare(18, draws)]
    powers = rng.chisquare([10, 12], (draws, 2)) / [[2 * s[-1] for s in both(c)] for c in shapes]
    model = of(BurrXII(), shared=["c"])
    fit = model.fit(strength=jss.Observed(X, scheme=jss.Progressive(REMOVALS)), stress=Y)
    found = fit.estimate(method="pivotal", resamples=draws, level=0.8)
    below = [np.mean(powers[:, 1] / powers.sum(1) < limit) for limit in (found.lower, found.upper)]
    assert below == approx([0.1, 0.9], abs=4 * (2 * 0.09 / draws) ** 0.5)
    found = fit.estimate(jss.Parameter("c"), "pivotal", resamples=draws, level=0.8)
    shares = stats.chi2.cdf([pivot(found.lower), pivot(found.upper)], 18)
    assert shares == approx([0.1, 0.9], abs=4 * (0.09 / draws) ** 0.5)
