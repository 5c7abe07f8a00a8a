"""The estimate across families, against the same families fitted one at a time."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jss
from jss.selection.stand_in import approximation_error, stand_in, with_floor

STRENGTH = np.array([41.8, 45.9, 38.6, 43.2, 40.1, 47.5, 42.5, 36.9, 44.1, 39.7, 46.2, 42.9])
LOAD = jss.Normal(26, 3)
FAMILIES = {"weibull": jss.Weibull(), "lognormal": jss.LogNormal(), "gumbel_max": jss.GumbelMax()}


def one_at_a_time(strength, stress, families, **options):
    fits = {name: jss.Model(strength=each, stress=stress).fit(strength=strength) for name, each in families.items()}
    least = min(fit.aicc for fit in fits.values())
    plausible = sorted((name for name in fits if fits[name].aicc <= least + 6), key=lambda name: fits[name].aicc)
    return {name: fits[name].estimate(**options) for name in plausible}


@pytest.mark.parametrize(
    ("family", "centre", "reference"),
    [
        (jss.Weibull(), np.log(40), stats.weibull_min(5, scale=40)),
        (jss.LogNormal(), np.log(40), stats.lognorm(0.2, scale=40)),
        (jss.LogLogistic(), np.log(40), stats.fisk(5, scale=40)),
        (jss.Normal(), 2.0, stats.norm(40, 4)),
        (jss.GumbelMin(), 2.0, stats.gumbel_l(40, 4)),
        (jss.GumbelMax(), 2.0, stats.gumbel_r(40, 4)),
    ],
)
def test_a_stand_in_is_its_family(family, centre, reference):
    member = stand_in(family, 20.0).with_stored({"centre": centre, "spread": 0.2})
    x, p = np.array([-1.0, 25.0, 38.0, 44.0, 60.0]), np.array([1e-9, 0.01, 0.3, 0.7, 0.999])
    for name in ("logpdf", "logcdf", "logsf"):
        assert np.asarray(getattr(member, name)(x)) == approx(getattr(reference, name)(x), rel=1e-8, abs=1e-12)
    assert np.asarray(member.quantile(p)) == approx(reference.ppf(p), rel=1e-8)


@pytest.mark.parametrize("shape", [0.7, 2.0, 10.0, 400.0])
def test_the_gammas_stand_in_is_within_its_stated_roughness(shape):
    member = stand_in(jss.Gamma(), 1.0).with_stored({"centre": 0.0, "spread": shape**-0.5})
    scores, exact = np.array([-6.0, -3.0, 0.1, 2.0, 5.0]), stats.gamma(shape, scale=1 / shape)
    x, allowed = exact.ppf(stats.norm.cdf(scores)), approximation_error(np.array([[0.0, shape**-0.5]]))[0] / 10
    assert stats.norm.ppf(np.exp(member.logcdf(x))) == approx(scores, abs=allowed)
    assert stats.norm.ppf(exact.cdf(member.quantile(stats.norm.cdf(scores)))) == approx(scores, abs=allowed)
    assert with_floor(member).support[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize("bound", ["lower", "two-sided"])
def test_the_limits_are_the_furthest_of_the_plausible_families(bound):
    each = one_at_a_time(STRENGTH, LOAD, FAMILIES, bound=bound)
    found = jss.across_families(strength=STRENGTH, stress=LOAD, families=list(FAMILIES), bound=bound)
    best, worst = next(iter(each)), max(each, key=lambda name: each[name].complement_upper)
    assert best != worst
    assert (found.details["families"], found.details["lower_families"]) == ({"strength": best}, {"strength": worst})
    assert found.complement == approx(each[best].complement, rel=1e-6)
    assert found.complement_upper == approx(each[worst].complement_upper, rel=1e-4)
    assert found.complement_lower == approx(min(one.complement_lower for one in each.values()), rel=1e-3, abs=0)
    assert found.details["if_named"]["complement_upper"] == approx(each[best].complement_upper, rel=1e-4)
    assert worst in found.notes[1] and "would be" in " ".join(found.notes)


@pytest.mark.slow
def test_wide_censored_lives_with_families_that_have_no_exact_stand_in():
    lives = np.random.default_rng(3).gamma(1.3, 500, 25)
    lives, mission = jss.Censored.from_events(np.minimum(lives, 1000), lives < 1000), jss.Normal(10, 5)
    families = {"weibull": jss.Weibull(), "gamma": jss.Gamma(), "exponential": jss.Exponential()}
    each = one_at_a_time(lives, mission, families, bound="lower")
    found = jss.across_families(strength=lives, stress=mission, families=list(families))
    assert found.complement == approx(next(iter(each.values())).complement, rel=1e-6)
    assert found.complement_upper == approx(max(one.complement_upper for one in each.values()), rel=1e-4)


@pytest.mark.slow
def test_many_data_sets_give_what_each_does_alone():
    x = np.vstack([STRENGTH, STRENGTH * 1.1, np.append(STRENGTH[1:], -1.0), np.full(12, 40.0)])
    found = jss.across_families(strength=x, stress=LOAD, families=list(FAMILIES))
    for row in range(3):
        alone = jss.across_families(strength=x[row], stress=LOAD, families=list(FAMILIES))
        assert found.complement_upper[row] == approx(alone.complement_upper, rel=1e-4)
        assert found.details["lower_families"]["strength"][row] == alone.details["lower_families"]["strength"]
    assert np.isnan(found.lower[3]) and "1 of 4" in found.notes[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"strength": STRENGTH[:3], "stress": LOAD}, "too few values"),
        ({"strength": [4.0] * 6, "stress": LOAD}, "are equal"),
        ({"strength": STRENGTH, "stress": jss.Normal()}, "not fully known"),
        ({"strength": LOAD, "stress": LOAD}, "No role has data"),
        ({"strength": STRENGTH}, "needs the role 'stress'"),
        ({"strength": STRENGTH, "stress": LOAD, "families": {"stress": ["normal"]}}, "role with data"),
        ({"strength": -STRENGTH, "stress": -STRENGTH[1:] - 9, "families": ["weibull", "gamma"]}, "outside the support"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(jss.InputError, match=message):
        jss.across_families(**arguments)


def test_compare_takes_a_known_role_or_one_sample():
    known = jss.compare(strength=STRENGTH, stress=LOAD, families=["normal"], resamples=0)
    exact = stats.norm.cdf((26 - STRENGTH.mean()) / np.hypot(3, STRENGTH.std()))
    assert known.sensitivity.complement[0] == approx(exact, rel=1e-7)
    assert jss.Model(**known.best).stress == LOAD
    alone = jss.compare(strength=STRENGTH, families=["normal"], resamples=0)
    assert alone.sensitivity.empty and alone.ranking.loglik[0] == known.ranking.loglik[0] and "normal" in repr(alone)


@pytest.mark.slow
def test_a_family_with_an_edge_is_not_mixed_with_others():
    x = 30 + 8 * stats.expon.ppf((np.arange(10) + 0.5) / 10) ** 0.7
    with pytest.raises(jss.InputError, match="Name it alone"):
        jss.across_families(strength=x, stress=LOAD, families=[jss.LogNormal(), jss.Shifted(jss.Exponential())])
