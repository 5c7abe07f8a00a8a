import numpy as np
import pytest
from scipy import optimize, stats

import jss

RNG = np.random.default_rng(7)
DATA = {"R": RNG.normal(50, 3, 8), "D": RNG.normal(20, 2, 30), "L": RNG.normal(12, 3, 20)}
MODEL, MARGIN = jss.Model(R=jss.Normal(), D=jss.Normal(), L=jss.Normal()), jss.LimitState("R - D - L")


def by_formula(R, D, L):
    """The same probability with no integral."""
    return jss.Normal(0, (R.variance() + D.variance() + L.variance()) ** 0.5).cdf(R.mean() - D.mean() - L.mean())


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(**DATA)


@pytest.mark.parametrize(
    "method", ["auto", *(pytest.param(name, marks=pytest.mark.slow) for name in ("profile", "bayes", "lindley", "mps"))]
)
def test_each_method_gives_what_it_does_for_the_closed_form(fit, method):
    options = {"bound": "lower", "effort": "quick"}
    found, true = (fit.estimate(each, method, **options) for each in (MARGIN, jss.Custom(by_formula, "probability")))
    assert found.method == true.method
    np.testing.assert_allclose(
        [found.complement, found.complement_upper], [true.complement, true.complement_upper], 2e-3
    )
    assert sum(found.details["importance"].values()) == pytest.approx(1)


def test_the_details_say_what_drives_failure_and_what_to_test(fit):
    found, variances = fit.estimate(MARGIN, bound="lower"), {name: x.var() for name, x in DATA.items()}
    total, gap = sum(variances.values()), DATA["R"].mean() - DATA["D"].mean() - DATA["L"].mean()
    assert dict(found.details["importance"]) == pytest.approx({name: x / total for name, x in variances.items()})
    assert found.details["form_index"] == pytest.approx(gap / total**0.5)
    # Each sample adds the variance of its mean and of its variance to that of the safety index.
    terms = {name: (x + gap**2 * x**2 / (2 * total**2)) / len(DATA[name]) for name, x in variances.items()}
    shares = {name: term / sum(terms.values()) for name, term in terms.items()}
    assert dict(found.details["sampling_shares"]) == pytest.approx(shares, abs=1e-3)
    assert f"Test more of {max(shares, key=shares.get)} first" in found.notes[-1] and "FORM index" in repr(found)


@pytest.mark.slow
def test_the_profile_of_a_corner_is_scipys():
    data = {"R": DATA["R"] - 24, "D": DATA["D"]}
    model = jss.Model(R=jss.Normal(), D=jss.Normal())
    found = model.estimate(jss.LimitState("max(R - 20, 24 - D)"), "profile", bound="lower", **data)

    def loglik(at):
        return stats.norm.logpdf(data["R"], at[0], at[1]).sum() + stats.norm.logpdf(data["D"], at[2], at[3]).sum()

    start = [f(x) for x in data.values() for f in (np.mean, np.std)]
    allowed = {"type": "ineq", "fun": lambda at: loglik(at) - loglik(start) + stats.norm.ppf(0.95) ** 2 / 2}
    worst = optimize.minimize(
        lambda at: -stats.norm.logcdf(20, at[0], at[1]) - stats.norm.logsf(24, at[2], at[3]), start, constraints=allowed
    )
    assert found.complement_upper == pytest.approx(np.exp(-worst.fun), rel=3e-3)


@pytest.mark.slow
def test_a_few_data_sets_each_get_their_own_answer(fit):
    rows = {name: np.stack([x, x[::-1] * 1.02]) for name, x in DATA.items()}
    found = MODEL.fit(**rows).estimate(MARGIN, bound="lower")
    assert found.complement_upper[0] == pytest.approx(fit.estimate(MARGIN, bound="lower").complement_upper, rel=1e-6)
    assert found.details["importance"]["R"].shape == (2,)


def test_a_sound_verdict_is_met_and_an_outlying_load_withholds_it():
    assert jss.verdict(DATA, MODEL, quantity=MARGIN, require=0.05).met
    loads = jss.Observed([*RNG.normal(12, 1, 2000), 41, 42, 43])
    found = jss.verdict(DATA | {"R": RNG.normal(50, 3, 40), "L": loads}, MODEL, quantity=MARGIN, require=2e-4)
    assert found.bound < 2e-4 and "contradicted" in found.withheld


@pytest.mark.slow
def test_a_verdict_is_withheld_if_the_integral_is_poor():
    model = jss.Model(R=jss.Normal(), L=jss.Normal(12, 3))
    found = jss.verdict({"R": DATA["R"]}, model, quantity=jss.LimitState("R - 120 / L"), require=0.1)
    assert found.bound < 0.1 and found.withheld == ("integration",)


def test_faults_of_the_formula_are_named_for_a_fit_too(fit):
    with pytest.raises(jss.InputError, match="leaves L unused"):
        fit.estimate(jss.LimitState("R - D"))
    with pytest.raises(jss.InputError, match="not finite where the variables lie"):
        fit.estimate(jss.LimitState("log(R - D - L)"), "delta")


@pytest.mark.slow
def test_censoring_conditions_and_a_test_with_no_failures():
    heat = np.tile([20.0, 60.0], 4)
    strength = jss.Observed(jss.Censored.from_events(DATA["R"], DATA["R"] < 52), covariates={"heat": heat})
    family, loads = jss.Regression(jss.Weibull(), scale="heat"), {"D": jss.Normal(20, 2), "L": jss.Normal(12, 3)}
    stress, options = jss.Normal(32, 13**0.5), {"bound": "lower", "at": {"heat": 40}}
    found = jss.Model(R=family, **loads).estimate(MARGIN, R=strength, **options)
    true = jss.Model(strength=family, stress=stress).estimate(strength=strength, **options)
    assert (found.method, found.complement_upper) == (true.method, pytest.approx(true.complement_upper, rel=3e-3))

    survivors = jss.Censored.from_events([55.0] * 6, [0] * 6)
    found = jss.Model(R=jss.Weibull(shape=12), **loads).estimate(MARGIN, R=survivors)
    true = jss.Model(strength=jss.Weibull(shape=12), stress=stress).estimate(strength=survivors)
    assert found.complement_upper == pytest.approx(true.complement_upper, rel=1e-3)


@pytest.mark.slow
def test_a_study_resumes_only_with_the_same_function(tmp_path):
    truth = {"R.mean": 40, "R.sd": 3, "D.mean": 20, "D.sd": 2, "L.mean": 12, "L.sd": 3}
    study = {"model": MODEL, "truth": truth, "sizes": [10], "methods": ["delta_link"], "reps": 20}
    table = jss.simulate(quantity=[jss.LimitState(lambda R, D, L: R - D - L)], out=tmp_path / "a", **study)
    closed = jss.simulate(quantity=jss.Custom(by_formula, "probability"), **study)
    columns = ["true", "bias", "mse", "coverage"]
    np.testing.assert_allclose(table[columns], closed[columns], rtol=1e-4)
    with pytest.raises(jss.InputError, match="changed"):
        jss.simulate(quantity=[jss.LimitState(lambda R, D, L: R - D - 2 * L)], out=tmp_path / "a", **study)


@pytest.mark.slow
def test_a_system_of_one_part_is_reliability():
    found = jss.Model(bolt=jss.Weibull(), stress=jss.Normal()).fit(bolt=DATA["R"], stress=DATA["D"] + 15)
    true = jss.Model(strength=jss.Weibull(), stress=jss.Normal()).fit(strength=DATA["R"], stress=DATA["D"] + 15)
    system = jss.System(2, {"bolt": 3})
    assert found.estimate(system).lower == pytest.approx(true.estimate(jss.KOutOfN(2, 3)).lower, rel=1e-6)
    assert [each.code for each in found.warnings(system)] == [each.code for each in true.warnings(jss.KOutOfN(2, 3))]
