"""Samples known by their statistics, and go/no-go data."""

import numpy as np
import pytest
from scipy import optimize, stats

import jss

RNG = np.random.default_rng(3)
LOTS = [RNG.normal(100 + 3 * RNG.normal(), 4, n) for n in (5, 8, 1, 6, 2)]
X, LABELS = np.concatenate(LOTS), np.repeat(list("abcde"), [lot.size for lot in LOTS])
ROWS = np.array([(lot.size, lot.mean(), lot.std(ddof=1) if lot.size > 1 else np.nan) for lot in LOTS]).T
ONE = jss.Summary(X.size, X.mean(), X.std(ddof=1))
MODEL = jss.Model(strength=jss.Normal(), stress=jss.Constant(85))


@pytest.mark.parametrize("summary", [ONE, jss.Summary(*ROWS)], ids=["one row", "several"])
def test_a_summary_gives_what_its_values_would(summary):
    fit = MODEL.fit(strength=summary)
    assert list(fit.params.values()) == pytest.approx([X.mean(), X.std()], rel=1e-9)
    assert fit.loglik == pytest.approx(stats.norm.logpdf(X, X.mean(), X.std()).sum(), rel=1e-10)
    assert fit.n == {"strength": X.size}
    t = (X.mean() - 85) / X.std(ddof=1) * X.size**0.5
    exact = stats.norm.sf(optimize.brentq(lambda z: stats.nct.cdf(t, X.size - 1, z * X.size**0.5) - 0.95, 0, 4))
    found = fit.estimate(bound="lower")
    assert (found.method, found.complement_upper) == ("rstar", pytest.approx(exact, rel=0.02))  # r* is third-order


@pytest.mark.slow
def test_rows_in_batches_give_what_their_values_would():
    summary, values = jss.Summary(*ROWS, batch=list("abcde")), jss.Observed(X, batch=LABELS)
    found, wanted = (MODEL.estimate(strength=each, bound="lower") for each in (summary, values))
    assert (found.method, found.complement_upper) == ("pivotal", pytest.approx(wanted.complement_upper, rel=1e-4))


def test_many_summaries_at_once():
    means, sds = np.array([[100.0], [110.0]]), np.array([[4.0], [6.0]])
    params = MODEL.fit(strength=jss.Summary(10**9, means, sds)).params
    assert np.array(list(params.values())) == pytest.approx(np.hstack([means, sds]).T)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: jss.Model(strength=jss.Weibull()).fit(strength=ONE),
        lambda: jss.Model(strength=jss.Series(jss.Normal(), 3)).fit(strength=ONE),
        lambda: jss.compare(strength=ONE),
        lambda: jss.across_families(strength=ONE, stress=jss.Constant(85)),
        lambda: jss.empirical(strength=ONE, stress=X),
        lambda: MODEL.fit(strength=ONE).goodness_of_fit(),
        *(lambda method=method: MODEL.estimate(None, method, strength=ONE) for method in ("mps", "ls", "moments")),
    ],
)
def test_whatever_needs_the_values_refuses(attempt):
    with pytest.raises(jss.InputError, match=r"known only by (its|their) n, mean and sd"):
        attempt()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ((2.5, 1, 1), "whole number"),
        ((0, 1, 1), "whole number"),
        ((5, np.nan, 1), "missing"),
        ((5, 1, -1), "not a standard deviation"),
        ((5, 1, np.nan), "not a standard deviation"),
        ((1, 520, 18), "one specimen"),
        (([5, 5], [1, 2, 3], 1), "one for each row"),
        (("ten", 1, 1), "not a number"),
    ],
)
def test_bad_statistics_are_refused(given, words):
    with pytest.raises(jss.InputError, match=words):
        jss.Summary(*given)


def test_trials_are_censored_on_both_sides():
    trials = jss.Censored.from_trials([300, 280], [True, False])
    assert (trials.lower.tolist(), trials.upper.tolist()) == ([-np.inf, 280], [300, np.inf])
    for levels, failed, words in [
        ([1, 2], [1, 2], "neither"),
        ([1, np.nan], [1, 0], "missing"),
        ([1], [1, 0], "shape"),
    ]:
        with pytest.raises(jss.InputError, match=words):
            jss.Censored.from_trials(levels, failed)
