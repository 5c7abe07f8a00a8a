"""Quantities whose many draws share a batch, peaks over a threshold, and passes against a fixed value."""

import numpy as np
import pytest
from scipy import integrate, stats

import jss
from jss.methods.refitting.one_batch import score_tables
from validation import stories

MODEL = jss.Model(strength=jss.Normal(), stress=jss.Constant(-3))


def lots(rng, share, shape):
    x = share**0.5 * rng.normal(size=(*shape[:-1], 1)) + (1 - share) ** 0.5 * rng.normal(size=shape)
    return x.reshape(*shape[:-2], -1), np.arange(shape[-2]).repeat(shape[-1])


def failure(z, a, b, share):
    """The chance that a of a + b - 1 scores from one batch lie below z."""
    batch = np.linspace(-12, 12, 48_001)
    each = stats.norm.cdf((z - share**0.5 * batch) / (1 - share) ** 0.5)
    return integrate.trapezoid(stats.norm.pdf(batch) * stats.beta.cdf(each, a, b), batch)


@pytest.mark.parametrize(("a", "b"), [(4, 1), (1, 0.2), (1e6, 1), (41, 60)])
def test_the_table_of_scores_is_that_of_the_integral(a, b):
    shares = np.array([0.0, 0.003, 0.3, 0.9, 0.9999])
    for share, knots, scores in zip(shares, *score_tables(a, b, shares)[:2]):
        for at in (30, 45, 64, 75):
            assert scores[at] == pytest.approx(stats.norm.ppf(failure(knots[at], a, b, share)), abs=2e-3)


def test_what_the_data_cannot_show_is_refused_or_pointed_out():
    x, labels = lots(np.random.default_rng(0), 0.5, (6, 4))
    censored = MODEL.fit(strength=jss.Observed(jss.Censored.from_events(np.minimum(x, 1), x < 1), batch=labels))
    with pytest.raises(jss.InputError, match=r"censoring hides that.*batches=mixed"):
        censored.estimate(jss.KOutOfN(1, 2))
    apart = MODEL.fit(strength=jss.Observed(x, batch=np.arange(24)))
    assert "batches" in [each.code for each in apart.warnings(jss.KOutOfN(1, 2))]
    assert "batches" not in [each.code for each in apart.warnings(jss.KOutOfN(1, 2, batches="mixed"))]
    with pytest.raises(jss.InputError, match="Choose from: one, mixed"):
        jss.Reliability(size=2, batches="same")


@pytest.mark.slow
@pytest.mark.parametrize(("share", "k"), [(0.8, 1), (0.4, 4)])
def test_the_bound_for_a_system_from_one_batch_covers(share, k):
    x, labels = lots(np.random.default_rng(k), share, (reps := 400, 8, 4))
    found = MODEL.fit(strength=jss.Observed(x, batch=labels)).estimate(jss.KOutOfN(k, 4), bound="lower", resamples=199)
    covered = np.mean(found.complement_upper >= failure(-3, 5 - k, k, share))
    assert covered == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / reps) ** 0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "quantity"),
    [
        ("Strength in batches", jss.KOutOfN(2, 3)),
        ("Strength in batches", jss.Conditional(strength_above=stories.PROOF, size=3)),
        ("Stress in batches", jss.Reliability(loads=5)),
        ("Peaks", jss.Conditional(stress_above=stories.PEAK, loads=5)),
    ],
    ids=str,
)
def test_an_estimate_is_what_happens_to_simulated_parts(kind, quantity):
    assert stories.outcomes(kind, [quantity]) == {quantity.spec: "right"}


def test_a_proof_tested_part_that_meets_several_peaks():
    strength, stress = stats.weibull_min(8, scale=50), stats.expon(scale=5)

    def fails(x):
        density = 2 * strength.pdf(x) * strength.sf(x) / strength.sf(35) ** 2
        return density * (1 - (1 - stress.sf(x) / stress.sf(30)) ** 3)

    quantity = jss.Conditional(35, 30, loads=3, size=2)
    found = quantity.complement(strength=jss.Weibull(8, 50), stress=jss.Exponential(0.2))
    assert found == pytest.approx(integrate.quad(fails, 35, 100)[0], rel=1e-7)


def test_passes_and_failures_have_the_exact_binomial_limits():
    x = np.array([[28.0, 30, *range(31, 49)], [*range(31, 51)]])
    found = jss.empirical(strength=x, stress=jss.Constant(30), level=0.9)
    for row, failed in enumerate((2, 0)):  # a tie fails
        limits = stats.binomtest(failed, 20).proportion_ci(0.9)
        assert [found.complement_lower[row], found.complement_upper[row]] == pytest.approx(limits)
    most = stats.beta.ppf(0.95, 3, 18)
    for roles, quantity, expected in (
        ({"strength": x[0], "stress": jss.Constant(30)}, jss.Reliability(size=3, loads=9), 1 - (1 - most) ** 3),
        ({"strength": x[0], "stress": jss.Constant(30)}, jss.KOutOfN(2, 4), stats.binom.sf(2, 4, most)),
        ({"strength": jss.Constant(47), "stress": x[0]}, jss.Reliability(loads=9), 1 - (1 - most) ** 9),
        ({"strength": x[0], "stress": jss.Constant(29), "upper": jss.Constant(47.5)}, jss.Between(), most),
    ):
        assert jss.empirical(**roles, quantity=quantity, bound="lower").complement_upper == pytest.approx(expected)


def test_a_unit_of_unknown_outcome_counts_against_each_limit():
    trials = jss.Censored.from_trials([25, 25, 35, 35, 30], [0, 1, 0, 1, 0])
    found = jss.empirical(strength=jss.Observed(trials, count=[3, 1, 40, 2, 4]), stress=jss.Constant(30))
    assert np.isnan(found.estimate)
    assert found.complement_lower == pytest.approx(stats.binomtest(1, 50).proportion_ci().low)
    assert found.complement_upper == pytest.approx(stats.binomtest(6, 50).proportion_ci().high)


@pytest.mark.parametrize(
    ("strength", "stress", "message"),
    [
        (jss.Observed([31, 32, 33], truncated_below=30.5, count=2), jss.Constant(30), "taken at random"),
        (jss.Observed([31, 32, 33, 34], batch=[1, 1, 2, 2]), jss.Constant(30), "in batches"),
        (jss.Summary(10, 40, 2), jss.Constant(30), "taken at random"),
        (jss.Records([31, 32, 33]), jss.Constant(30), "taken at random"),
        ([31, 32, 33], jss.Normal(20, 1), "a sample or one fixed value"),
    ],
)
def test_units_that_are_no_independent_trials_are_not_counted(strength, stress, message):
    with pytest.raises(jss.InputError, match=message):
        jss.empirical(strength=strength, stress=stress)
