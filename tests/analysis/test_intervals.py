"""Intervals against exact theory and against SciPy's own optimisers."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import jss
from examples.power_lindley import PowerLindley
from validation.coverage import named as coverage

EXPONENTIALS = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
NORMALS = jss.Model(strength=jss.Normal(), stress=jss.Normal(), shared=["sd"])


def exponential_data(n, m, ratio=9.0):
    rng = np.random.default_rng(0)
    return {"strength": rng.exponential(ratio, n), "stress": rng.exponential(1, m)}


def normal_data(n, gap):
    rng = np.random.default_rng(0)
    return {"strength": rng.normal(gap, 1, n), "stress": rng.normal(0, 1, n)}


@pytest.mark.parametrize(("n", "m"), [(3, 5), (10, 10), (10, 40), (80, 50)])
def test_rstar_agrees_with_the_exact_f_interval(n, m):
    data = exponential_data(n, m)
    result = EXPONENTIALS.fit(**data).estimate(method="rstar")
    odds = np.array([result.lower / result.complement_upper, result.upper / result.complement_lower])
    exact_tails = stats.f.sf(data["strength"].mean() / data["stress"].mean() / odds, 2 * n, 2 * m)
    # The relative error of r* in a tail probability is of order n^(-3/2).
    assert [exact_tails[0], 1 - exact_tails[1]] == approx([0.025, 0.025], rel=0.1 * min(n, m) ** -1.5)


@pytest.mark.parametrize(("n", "gap"), [(5, 2.0), (10, 0.0), (10, 4.4), (30, 4.4), (30, 14.0)])
def test_rstar_agrees_with_the_exact_noncentral_t_interval(n, gap):
    data = normal_data(n, gap)
    result = NORMALS.fit(**data).estimate(method="rstar")
    t = stats.ttest_ind(data["strength"], data["stress"]).statistic
    shifts = stats.norm.isf([result.complement_upper, result.complement_lower]) * np.sqrt(n)
    tails = [stats.nct.sf(t, 2 * n - 2, shifts[0]), stats.nct.cdf(t, 2 * n - 2, shifts[1])]
    assert tails == approx([0.025, 0.025], rel=2 * n**-1.5)


def test_rstar_is_smooth_through_the_maximum():
    data = exponential_data(4, 12)
    fit, levels = EXPONENTIALS.fit(**data), np.linspace(0.35, 0.65, 61)
    bounds = np.array([fit.estimate(method="rstar", bound="upper", level=level).upper for level in levels])
    assert bounds[0] < fit.estimate(method="delta").estimate < bounds[-1]
    exact = data["strength"].mean() / data["stress"].mean() / stats.f.isf(levels, 8, 24)
    assert special.logit(bounds) == approx(np.log(exact), abs=2e-3)
    steps = np.diff(special.logit(bounds))
    assert steps[1:] / steps[:-1] == approx(1, abs=0.05)


def test_profile_t_is_the_t_interval_in_a_normal_linear_model():
    data = normal_data(6, 1.0)
    result = NORMALS.fit(**data).estimate(lambda strength, stress: strength.mean() - stress.mean(), "profile_t")
    exact = stats.ttest_ind(data["strength"], data["stress"]).confidence_interval()
    assert (result.lower, result.upper) == approx((exact.low, exact.high), rel=1e-6)
    assert result.complement is None


def weibull_profile(data, failure):
    """The greatest log-likelihood of two Weibulls with a shared shape and this failure probability."""

    def loss(z):
        shape, scale = np.exp(z)
        scales = {"stress": scale, "strength": scale * (1 / failure - 1) ** (1 / shape)}
        return -sum(stats.weibull_min.logpdf(x, shape, scale=scales[role]).sum() for role, x in data.items())

    return -optimize.minimize(loss, [1.5, 1.0], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12}).fun


@pytest.mark.slow
def test_profile_interval_and_curve_match_a_direct_maximisation(real_data):
    data = real_data["fibres"]
    fit = jss.Model(strength=jss.Weibull(), stress=jss.Weibull(), shared=["shape"]).fit(**data)
    result = fit.estimate(method="profile", level=0.99)
    for failure in (result.complement_lower, result.complement_upper):
        assert 2 * (fit.loglik - weibull_profile(data, failure)) == approx(stats.chi2.ppf(0.99, 1), abs=1e-6)
    curve = fit.profile()
    assert curve.loglik.notna().all()
    assert list(curve.loglik[::10]) == approx(
        [weibull_profile(data, 1 - value) for value in curve.value[::10]], abs=1e-6
    )
    for shape, loglik in fit.profile("shape", [4.0, 6.5]).to_numpy():
        fitted = (
            stats.weibull_min(shape, scale=np.mean(x**shape) ** (1 / shape)).logpdf(x).sum() for x in data.values()
        )
        assert loglik == approx(sum(fitted), abs=1e-6)


@pytest.mark.parametrize("method", ["delta", "delta_link", "profile", "rstar", "bootstrap", "empirical"])
def test_a_one_sided_bound_is_an_end_of_the_interval_with_twice_the_tail(method):
    fit = EXPONENTIALS.fit(**exponential_data(20, 20, 2.0))
    both = fit.estimate(method=method, level=0.9)
    lower, upper = (fit.estimate(method=method, level=0.95, bound=bound) for bound in ("lower", "upper"))
    assert (lower.lower, lower.upper, upper.lower, upper.upper) == approx((both.lower, 1, 0, both.upper))
    assert (lower.complement_lower, lower.complement_upper) == approx((0, 1 - both.lower))
    assert lower.method == method


def test_the_failure_probability_keeps_its_digits_when_reliability_rounds_to_one():
    data = normal_data(30, 14.0)
    result = NORMALS.fit(**data).estimate(bound="lower")
    sd = np.sqrt((data["strength"].var() + data["stress"].var()) / 2)
    assert result.estimate == 1
    assert result.complement == approx(
        stats.norm.sf((data["strength"].mean() - data["stress"].mean()) / sd / 2**0.5), abs=0, rel=1e-8
    )
    assert result.complement < result.complement_upper < 1e-12
    assert f"{result.complement_upper:.2e}" in str(result)


def test_auto_names_what_it_chose_and_a_named_method_is_never_swapped():
    model = jss.Model(strength=jss.ExpRayleigh(), stress=jss.ExpRayleigh())
    fit = model.fit(strength=[2.0, 2.2, 2.5, 2.9, 3.1, 3.4], stress=[0.5, 0.9, 1.4, 1.8, 2.6, 3.0])
    result = fit.estimate()
    assert (fit.status, result.method) == ("boundary", "profile_t")
    assert any("boundary" in note for note in result.notes)
    assert result.lower == approx(fit.estimate(method="profile_t").lower, abs=1e-6)
    with pytest.raises(jss.EstimationError, match="boundary"):
        fit.estimate(method="rstar")


@pytest.mark.slow
def test_a_batch_gives_what_each_row_gives_alone():
    rng = np.random.default_rng(0)
    x, y = rng.exponential(3, (5, 12)), rng.exponential(1, (5, 9))
    batch = EXPONENTIALS.fit(strength=x, stress=y)
    for method in ("delta", "profile", "auto", "empirical"):
        together, alone = (
            batch.estimate(method=method),
            EXPONENTIALS.fit(strength=x[3], stress=y[3]).estimate(method=method),
        )
        assert (together.estimate[3], together.se[3], together.lower[3]) == approx(
            (alone.estimate, alone.se, alone.lower)
        )


@pytest.mark.slow
def test_a_failed_row_of_a_batch_is_reported_and_leaves_the_others_alone():
    x, y = np.random.default_rng(0).normal(size=(2, 3, 8))
    x[1], y[1] = 2.0, 1.0
    fit = NORMALS.fit(strength=x, stress=y)
    result = fit.estimate(method="delta")
    assert list(fit.status) == ["ok", "no_maximum", "ok"]
    assert list(np.isnan(result.estimate)) == [False, True, False]
    assert any("1 of 3" in note for note in result.notes)


def test_bootstrap_of_two_exponentials_follows_the_f_distribution():
    data = exponential_data(10, 15)
    result = EXPONENTIALS.fit(**data).estimate(method="bootstrap", resamples=20_000)
    odds = data["strength"].mean() / data["stress"].mean()
    tails = stats.f.cdf(np.exp(special.logit([result.lower, result.upper])) / odds, 20, 30)
    assert tails == approx([0.025, 0.975], abs=3.5 * np.sqrt(0.025 * 0.975 / 20_000))


@pytest.mark.slow
def test_censored_data_have_every_method_that_is_valid_for_them():
    data = exponential_data(60, 60, 3.0)
    x = data["strength"]
    fit = EXPONENTIALS.fit(strength=jss.Censored.from_events(np.minimum(x, 3), x < 3), stress=data["stress"])
    se = np.sqrt(1 / (x < 3).sum() + 1 / 60)  # of the log odds
    for method in ("auto", "rstar", "delta_link", "profile", "bootstrap"):
        result = fit.estimate(method=method)
        assert np.ptp(special.logit([result.lower, result.upper])) == approx(2 * 1.96 * se, rel=0.1)
    for refused in ({"method": "pivotal"}, {"method": "empirical"}, {"method": "delta", "information": "expected"}):
        with pytest.raises(jss.InputError, match="censored"):
            fit.estimate(**refused)


@pytest.mark.slow
def test_a_users_family_has_the_default_interval_and_it_covers():
    case, reps = coverage.CASES["power_lindley"], 1000
    assert isinstance(case.model.strength, PowerLindley)
    truth = coverage.truth_at(case, 0.9)
    auto, delta = jss.simulate(case.model, truth=[truth], sizes=[10], methods=["auto", "delta"], reps=reps).itertuples()
    assert [auto.too_high, auto.too_low] == approx([0.025, 0.025], abs=3.5 * np.sqrt(0.025 * 0.975 / reps))
    assert auto.failed == 0
    assert delta.too_high > 0.08


def test_an_interval_stops_at_the_most_that_the_model_can_give():
    """With rates r, 2 and 1 the probability is 2r/((r + 1)(r + 3)), which peaks at r = √3."""
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(2), upper=jss.Exponential(1))
    fit = model.fit(strength=stats.expon(scale=1 / 1.4).ppf((np.arange(20) + 0.5) / 20))
    for method in ("auto", "profile"):
        assert fit.estimate(jss.Between(), method).upper == approx(2 - np.sqrt(3), abs=1e-6)
