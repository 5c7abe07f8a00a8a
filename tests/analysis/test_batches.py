"""Specimens in batches, and generalized pivots, against formulas in SciPy."""

import io
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jss
from jss.methods import NAMES

FILE = Path(__file__).parents[1] / "data" / "files" / "batches.csv"
LOAD, DRAWS = jss.Normal(70, 5), 20_000
MODEL = jss.Model(strength=jss.Normal(), stress=LOAD)
SAMPLE = jss.read_samples(FILE, strength="strength", batch="batch")["strength"]


def tail_beyond(limit, x, labels):
    """The share of Krishnamoorthy and Mathew's pivots, on the two mean squares, that lie below a limit on R."""
    groups, random = [x[labels == each] for each in np.unique(labels)], np.random.default_rng(0)
    means, k, share = np.array([g.mean() for g in groups]), len(groups), np.mean([1 / g.size for g in groups])
    between = means.var() * k / random.chisquare(k - 1, 10**6)
    within = sum(g.var() * g.size for g in groups) / random.chisquare(x.size - k, 10**6)
    mean = means.mean() + random.normal(size=10**6) * np.sqrt(between / k)
    return np.mean((mean - 70) / np.sqrt(between + (1 - share) * within + 25) < stats.norm.ppf(limit))


def within_monte_carlo_error(tail):
    return approx(tail, abs=4 * np.sqrt(tail * (1 - tail) / DRAWS))


@pytest.mark.slow
def test_normal_batches_get_the_generalized_pivot_on_the_two_mean_squares():
    fit = MODEL.fit(strength=SAMPLE)
    found = fit.estimate(bound="lower", resamples=DRAWS)
    assert found.method == "pivotal" and "new batch" in found.notes[0] and "pool" in fit.notes[0]
    assert tail_beyond(found.lower, SAMPLE.values, SAMPLE.batch) == within_monte_carlo_error(0.05)
    assert found.complement == approx(
        stats.norm.cdf((70 - SAMPLE.values.mean()) / np.hypot(5, SAMPLE.values.std())), rel=1e-7
    )


@pytest.mark.slow
def test_unequal_batches_in_any_order():
    keep = np.random.default_rng(0).permutation(np.delete(np.arange(18), [0, 7, 8]))
    x, labels = SAMPLE.values[keep], SAMPLE.batch[keep]
    found = MODEL.fit(strength=jss.Observed(x, batch=labels)).estimate(bound="lower", resamples=DRAWS)
    # That formula is itself approximate when the sizes differ.
    assert tail_beyond(found.lower, x, labels) == approx(0.05, abs=0.01)


@pytest.mark.slow
def test_the_pivot_of_a_plain_normal_sample_is_the_exact_tolerance_limit():
    x, tenth = SAMPLE.values, jss.Custom(lambda strength: strength.quantile(0.1), "real")
    found = jss.Model(strength=jss.Normal()).fit(strength=x).estimate(tenth, "pivotal", bound="lower", resamples=DRAWS)
    factor = (x.mean() - found.lower) / x.std(ddof=1)
    assert stats.nct.sf(factor * 18**0.5, 17, stats.norm.ppf(0.9) * 18**0.5) == within_monte_carlo_error(0.05)
    assert x.mean() - stats.nct.ppf(0.95, 17, stats.norm.ppf(0.9) * 18**0.5) / 18**0.5 * x.std(ddof=1) == approx(
        found.lower, abs=0.15
    )


@pytest.mark.slow
def test_censored_and_counted_batches_and_unknown_families_are_wider_than_pooled():
    values = jss.Censored.from_events(np.minimum(SAMPLE.values, 108.5), SAMPLE.values < 108.5)
    model = jss.Model(strength=jss.Weibull(), stress=LOAD)
    found = model.fit(strength=jss.Observed(values, batch=SAMPLE.batch)).estimate(bound="lower")
    assert found.method == "fiducial"
    assert found.complement_upper > 5 * model.fit(strength=values).estimate(bound="lower").complement_upper

    twice = jss.Observed(SAMPLE.values, batch=SAMPLE.batch, count=2)
    spelled_out = jss.Observed(SAMPLE.values.repeat(2), batch=SAMPLE.batch.repeat(2))
    assert MODEL.fit(strength=twice).estimate().lower == MODEL.fit(strength=spelled_out).estimate().lower

    across = jss.across_families(strength=SAMPLE, stress=LOAD, families=["normal", "gumbel_min"])
    named = jss.Model(strength=jss.GumbelMin(), stress=LOAD).fit(strength=SAMPLE).estimate(bound="lower")
    assert (across.method, across.complement_upper) == ("pivotal", approx(named.complement_upper, rel=1e-3))


@pytest.mark.parametrize("method", [name for name in NAMES if name not in ("auto", "pivotal", "fiducial")])
def test_no_method_pools_batches(method):
    with pytest.raises(jss.InputError, match="in batches"):
        MODEL.fit(strength=SAMPLE).estimate(method=method)


def test_nor_does_anything_else():
    fit, own = MODEL.fit(strength=SAMPLE), jss.Estimator("mean", lambda strength: strength.mean())
    steps = [fit.profile, fit.goodness_of_fit, fit.test_shared, lambda: MODEL.posterior(strength=SAMPLE)]
    for step in [*steps, lambda: fit.estimate(method=own), lambda: jss.empirical(strength=SAMPLE, stress=[1, 2])]:
        with pytest.raises(jss.InputError, match="in batches"):
            step()


@pytest.mark.parametrize(
    ("extras", "message"),
    [
        ({"batch": ["A"] * 18}, "Every specimen is from the batch 'A'"),
        ({"batch": ["A", "B"]}, "a label for each of the 18"),
        ({"batch": [1.0, 2.0] * 8 + [1.0, np.nan]}, "row 18.*missing"),
        ({"batch": SAMPLE.batch, "truncated_below": 90}, "complete or right-censored"),
    ],
)
def test_batches_that_cannot_be_used_are_refused(extras, message):
    with pytest.raises(jss.InputError, match=message):
        MODEL.fit(strength=jss.Observed(SAMPLE.values, **extras))


def test_batches_of_one_are_independent_specimens():
    fit = MODEL.fit(strength=jss.Observed(SAMPLE.values, batch=range(18)))
    assert fit.estimate(method="delta").lower == MODEL.fit(strength=SAMPLE.values).estimate(method="delta").lower


def test_pivotal_refuses_a_family_with_no_pivot():
    with pytest.raises(jss.InputError, match=r"strength\.shape of gamma has no pivot"):
        jss.Model(strength=jss.Gamma(), stress=LOAD).fit(strength=SAMPLE.values).estimate(method="pivotal")


def test_the_reader_keeps_labels_and_warns_of_an_unused_column():
    assert SAMPLE.batch.tolist() == list("A" * 6 + "B" * 6 + "C" * 6)
    with pytest.warns(jss.JssWarning, match="--strength-batch") as caught:
        jss.read_samples(FILE, strength="strength")
    assert [each.message.code for each in caught] == ["batches"]
    spellings = jss.read_samples(io.StringIO("heat,x\nA,41.3\n a,45.9\n7,38.2\n7.0,40.4"), strength="x", batch="heat")
    assert spellings["strength"].batch.tolist() == ["A", "A", "7", "7"] and "2 batches" in repr(spellings)
    with pytest.raises(jss.InputError, match=r"row 3.*no batch"):
        jss.read_samples(io.StringIO("heat,x\nA,1\n,2\nB,3"), strength="x", batch="heat")
    assert not jss.read_samples(io.StringIO("lot,x\nA,1\nA,5\nA,3\nB,2\nB,6\nB,3"), strength="x").warnings
