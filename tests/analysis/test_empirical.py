import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jss


def exceeds(a, b):
    return (a[:, None] > b) + 0.5 * (a[:, None] == b)


def test_estimate_and_delong_error_match_a_count_of_all_pairs():
    rng = np.random.default_rng(0)
    x, y = rng.integers(3, 12, 40).astype(float), rng.integers(0, 9, 25).astype(float)
    result, pairs = jss.empirical(strength=x, stress=y), exceeds(x, y)
    assert result.estimate == approx(stats.mannwhitneyu(x, y).statistic / pairs.size)
    assert result.se**2 == approx(pairs.mean(1).var(ddof=1) / 40 + pairs.mean(0).var(ddof=1) / 25)


def test_between_matches_a_count_of_all_triples():
    rng = np.random.default_rng(0)
    x, y, z = (np.round(rng.normal(mean, 1, n), 1) for mean, n in ((0, 20), (-1, 15), (1, 30)))
    triples = exceeds(x, y)[:, :, None] * exceeds(z, x).T[:, None, :]
    result = jss.empirical(strength=x, stress=y, upper=z, quantity=jss.Between())
    shares = [triples.mean(axes) for axes in ((1, 2), (0, 2), (0, 1))]
    assert (result.estimate, result.se**2) == approx((triples.mean(), sum(s.var(ddof=1) / s.size for s in shares)))


def test_samples_that_do_not_overlap_get_wilsons_bound_for_the_smaller_one():
    high, low = np.arange(30.0) + 100, np.arange(12.0)
    wilson = stats.binomtest(12, 12).proportion_ci(method="wilson").low
    result, swapped = jss.empirical(strength=high, stress=low), jss.empirical(strength=low, stress=high)
    assert (result.estimate, result.lower, result.upper) == approx((1, wilson, 1))
    assert (swapped.estimate, swapped.lower, swapped.upper) == approx((0, 0, 1 - wilson))
    assert any("overlap" in note for note in result.notes)
    assert any("swapped" in note for note in swapped.notes)


@pytest.mark.parametrize(("reliability", "stress_sd"), [(0.5, 1), (0.9, 1), (0.99, 1), (0.8, 0.01), (0.95, 4)])
def test_the_interval_covers_at_least_as_often_as_it_says(reliability, stress_sd):
    rng, reps = np.random.default_rng(0), 4000
    gap = stats.norm.ppf(reliability) * np.hypot(1, stress_sd)
    result = jss.empirical(strength=rng.normal(gap, 1, (reps, 15)), stress=rng.normal(0, stress_sd, (reps, 15)))
    assert np.mean((result.lower <= reliability) & (reliability <= result.upper)) > 0.95 - 3.5 * np.sqrt(0.0475 / reps)


def test_other_quantities_are_refused():
    with pytest.raises(jss.InputError, match="fit a family"):
        jss.empirical(strength=[1, 2], stress=[0, 3], quantity=jss.MeanRemaining())


def test_upper_is_never_ignored():
    with pytest.raises(jss.InputError, match="Between"):
        jss.empirical(strength=[2, 3], stress=[1, 2], upper=[4, 5])
