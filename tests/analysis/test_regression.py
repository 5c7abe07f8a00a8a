"""Regressions and specimen sizes. The values in data/survival.json are R's, from references/survival.R."""

import json
import math
import pickle
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import jss
from examples.power_lindley import PowerLindley
from jss.engine.mapping import map_rows
from jss.io.specs import parse_distribution, parse_quantity
from jss.model.draws import resample
from jss.numerics.random import row_key_data
from validation.coverage import conditions

R = json.loads((Path(__file__).parents[1] / "data" / "survival.json").read_text())
MOTORS, CAPACITORS, FLUID = map(jss.datasets.load, ("motorettes", "capacitors", "insulating_fluid"))
ARRHENIUS, SERVICE = "arrhenius(celsius)", {"celsius": 130, "volts": 150}
X = np.repeat([1.0, 2.0, 3.0], 4)
slow = pytest.mark.slow


def lives(table, **more):
    return jss.Observed(jss.Censored.from_events(table["hours"], table["failed"]), covariates=table, **more)


def weibull_fit(formula, data, **more):
    family = jss.Regression(jss.Weibull(), scale=formula, **more)
    return jss.Model(strength=family, stress=jss.Constant(1000)).fit(strength=data)


def assert_as_in_r(fit, reference, at=None):
    names = [name for name in fit.params if name.count(".") > 1]
    (spread,) = (1 / x if name.endswith("shape") else x for name, x in fit.params.items() if name not in names)
    np.testing.assert_allclose([fit.params[name] for name in names], reference["coefficients"], rtol=1e-8)
    np.testing.assert_allclose([fit.se[name] for name in names], reference["se"], rtol=1e-6)
    np.testing.assert_allclose([spread, fit.loglik], [reference["sigma"], reference["loglik"]], rtol=1e-8)
    if at:
        assert fit.estimate(jss.Quantile(0.1), "delta", at=at).estimate == pytest.approx(reference["b10"], rel=1e-8)


@pytest.fixture(scope="module")
def motors():
    return weibull_fit(ARRHENIUS, lives(MOTORS))


def test_motor_insulation_agrees_with_survreg(motors):
    assert_as_in_r(motors, R["motorettes weibull"], {"celsius": 130})
    assert "No unit of strength failed at celsius = 150" in motors.notes[0]


@slow
@pytest.mark.parametrize(
    ("name", "family", "parameter"),
    [
        ("lognormal", jss.LogNormal(), "meanlog"),
        ("loglogistic", jss.LogLogistic(), "scale"),
        ("gaussian", jss.Normal(), "mean"),
    ],
)
def test_other_families_agree_with_survreg(name, family, parameter):
    fit = jss.Model(strength=jss.Regression(family, **{parameter: ARRHENIUS})).fit(strength=lives(MOTORS))
    assert_as_in_r(fit, R[f"motorettes {name}"], {"celsius": 130})


@slow
@pytest.mark.parametrize(
    ("name", "formula", "at"),
    [
        ("capacitors", "arrhenius(celsius) + log(volts)", SERVICE),
        ("capacitors crossed", "C(celsius) * log(volts)", {"celsius": "180", "volts": 150}),
        ("capacitors offset", "log(volts) + offset(0.7 * arrhenius(celsius))", None),
    ],
)
def test_counted_capacitors_agree_with_survreg(name, formula, at):
    counted = CAPACITORS.value_counts().reset_index()
    assert_as_in_r(weibull_fit(formula, lives(counted, count=counted["count"])), R[name], at)


@slow
def test_inspection_intervals_agree_with_survreg():
    start, failed = MOTORS["hours"] // 168 * 168, MOTORS["failed"] == 1
    weeks = jss.Censored(np.where(failed, start, MOTORS["hours"]), np.where(failed, start + 168, np.inf))
    assert_as_in_r(weibull_fit(ARRHENIUS, jss.Observed(weeks, covariates=MOTORS)), R["motorettes by week"])


@slow
def test_the_tests_of_assumptions_agree_with_survreg():
    data = jss.Observed(FLUID["minutes"], covariates=FLUID)
    table = weibull_fit("log(kv)", data).test_assumptions("chi-square")
    gains = [2 * (R[f"fluid own {name}"]["loglik"] - R["fluid"]["loglik"]) for name in ("shapes", "scales")]
    np.testing.assert_allclose(table["statistic"], gains, rtol=1e-7)
    np.testing.assert_allclose(table["p_value"], stats.chi2.sf(gains, [6, 5]), rtol=1e-6)
    both = weibull_fit("log(kv)", data, shape="C(kv)")
    assert both.loglik == pytest.approx(R["fluid own shapes"]["loglik"], rel=1e-9)
    assert float(both.distributions_at({"kv": 30})["strength"].params["shape"]) == pytest.approx(
        1 / R["fluid own shapes"]["sigma"][2], rel=1e-6
    )


@slow
def test_a_users_family_agrees_with_scipy():
    x, failed, heat = MOTORS["hours"] / 1000, MOTORS["failed"] == 1, (MOTORS["celsius"] - 190) / 30

    def loglik(z):
        power, rate = np.exp(z[0]), np.exp(z[1] + z[2] * heat)
        density = power * rate**2 / (1 + rate) * (1 + x**power) * x ** (power - 1)
        return (np.log(np.where(failed, density, 1 + rate * x**power / (1 + rate))) - rate * x**power).sum()

    near = optimize.minimize(lambda z: -loglik(z), np.ones(3), method="Nelder-Mead").x
    best = optimize.minimize(lambda z: -loglik(z), near, method="BFGS", jac="3-point", tol=1e-10).x
    data = jss.Observed(jss.Censored.from_events(x, failed), covariates={"heat": heat})
    fit = jss.Model(strength=jss.Regression(PowerLindley(), rate="heat")).fit(strength=data)
    np.testing.assert_allclose(list(fit.params.values()), [np.exp(best[0]), *best[1:]], rtol=1e-6)


def test_a_curve_is_the_answers_at_its_points_and_says_how_far_out_they_are(motors):
    curve, one = motors.estimate(at={"celsius": [130, 180]}), motors.estimate(at={"celsius": 180})
    assert (curve.lower[1], curve.complement_upper[1], one.at) == (one.lower, one.complement_upper, {"celsius": 180})
    assert curve.summary().index.tolist() == [130, 180] and "130" in repr(curve)
    assert one.notes == () and "150 to 220: it is 20 below" in curve.notes[0]
    assert motors.distributions_at({"celsius": [130, 180]})["strength"].sf(1000)[1] == pytest.approx(one.estimate)
    assert "any unit of strength failed, 170 to 220" in motors.estimate(at={"celsius": 160}).notes[0]


def test_specimens_are_carried_to_one_condition_by_their_residuals(motors):
    heat = 11604.518 / (MOTORS["celsius"] + 273.15) - 11604.518 / 403.15
    carried = MOTORS["hours"] * np.exp(-R["motorettes weibull"]["coefficients"][1] * heat)
    np.testing.assert_allclose(motors.data_at({"celsius": 130})["strength"].lower, carried, rtol=1e-7)
    shape, scale = motors.distributions_at({"celsius": 130})["strength"].params.values()
    scores = stats.norm.ppf(stats.weibull_min.cdf(carried, shape, scale=scale))
    np.testing.assert_allclose(motors.residuals()["lower"], scores, rtol=1e-6)
    assert np.isinf(motors.residuals()["upper"]).tolist() == (MOTORS["failed"] == 0).tolist()
    assert motors.conditions()["failures"].tolist() == MOTORS.groupby("celsius")["failed"].sum().tolist()


def test_resamples_stop_when_their_own_condition_did(motors):
    fitted = motors.fitted
    data, stored = jax.tree.map(lambda leaf: leaf[0], (fitted.data, fitted.maximum.stored))
    drawn = map_rows(resample, (fitted.structure, data, stored, row_key_data(0, 1)[0]), (np.arange(10),), 16)[
        "strength"
    ]
    stops = np.broadcast_to(MOTORS.groupby("celsius")["hours"].transform("max"), (10, 40))
    assert (drawn.x[:, :40] <= stops).all() and ((drawn.x[:, :40] == stops) != drawn.columns["exact"][:, :40]).all()


@pytest.mark.parametrize(
    ("asking", "message"),
    [
        ({}, "depends on celsius, which was not given"),
        ({"at": {"celcius": 130}}, "Did you mean 'celsius'"),
        ({"at": {"celsius": "hot"}}, "finite number"),
        ({"at": {"celsius": -300}}, "has no value at celsius = -300"),
        ({"at": {"celsius": []}}, "from 1 to"),
        ({"at": 130}, "must map columns"),
        *(({"at": {"celsius": 130}, "method": m}, "several conditions") for m in ("mps", "ls", "moments", "empirical")),
    ],
)
def test_a_question_with_no_meaning_is_refused(motors, asking, message):
    with pytest.raises(jss.InputError, match=message):
        motors.estimate(**asking)


@pytest.mark.parametrize(
    ("formula", "columns", "message"),
    [
        ("x + y", {"x": X, "y": 2 * X + 1}, "y is collinear with x"),
        ("x", {"x": 5}, "same in every row"),
        ("x + I(x^2) + log(x)", {"x": X}, "only 3 conditions"),
        ("C(x) * y", {"x": X, "y": np.where(X > 2, "b", "a")}, "collinear"),
        ("x", {"y": X}, "Unknown column"),
        ("x", None, "do not say what they were"),
        ("x", {"x": [*X[:-1], None]}, "row 12.*missing"),
        ("x", {"x": [*X[:-1], "3O"]}, "row 12.*among numbers"),
        ("x", {"x": X.astype(str)}, "numbers as text"),
        ("log(x)", {"x": X - 1}, "row 1 .*no value at x = 0"),
        ("log(x)", {"x": list("abc") * 4}, "holds text"),
        ("x", {"x": X[1:]}, "a cell for each of the 12"),
    ],
)
def test_conditions_that_cannot_be_fitted_are_named(formula, columns, message):
    with pytest.raises(jss.InputError, match=message):
        weibull_fit(formula, jss.Observed(np.arange(1.0, 13), covariates=columns))


def test_what_would_lose_the_conditions_is_refused():
    with pytest.raises(jss.InputError, match="would pool"):
        jss.Model(strength=jss.Weibull()).fit(strength=lives(MOTORS))
    with pytest.raises(jss.InputError, match="cannot also be in batches"):
        weibull_fit(ARRHENIUS, lives(MOTORS, batch=np.arange(40) % 4))
    with pytest.raises(jss.InputError, match="different orders"):
        jss.Observed(MOTORS["hours"].sort_values(), covariates=MOTORS)
    with pytest.raises(jss.InputError, match="outermost"):
        jss.Series(jss.Regression(jss.Weibull(), scale="x"), 3)
    with pytest.raises(jss.InputError, match="end of the support"):
        jss.Regression(jss.Shifted(jss.Weibull()), by="x")
    with pytest.raises(jss.InputError, match="has a value"):
        jss.Regression(jss.Weibull(scale=2), scale="x")


@slow
def test_a_level_with_no_failures_and_an_unseen_one_are_named():
    with pytest.raises(jss.EstimationError, match="no failures of strength at celsius = 150"):
        weibull_fit("C(celsius)", lives(MOTORS))
    with pytest.raises(jss.InputError, match="unseen in the data: '175'"):
        weibull_fit("C(celsius)", lives(CAPACITORS)).estimate(at={"celsius": 175})


def test_specs_and_pickles_come_back_the_same(motors):
    family = jss.Regression(jss.Weibull(shape=2), scale="log(`kV, rms`) * lot")
    assert parse_distribution(family.spec) == family == pickle.loads(pickle.dumps(family))
    for spec in ("parameter(scale.arrhenius(celsius))", 'parameter("strength.scale.arrhenius(celsius)")'):
        energy = motors.estimate(parse_quantity(spec), "delta").estimate
        assert energy == pytest.approx(R["motorettes weibull"]["coefficients"][1])
    again = parse_distribution(motors.distributions["strength"].spec).at({"celsius": 130})
    assert float(again.quantile(0.1)) == pytest.approx(R["motorettes weibull"]["b10"], rel=1e-8)


@slow
def test_neither_the_origin_nor_the_units_of_a_column_matter():
    y = np.exp(X) * np.random.default_rng(0).weibull(4, 12)
    found = [
        weibull_fit("x + I(x^2)", jss.Observed(y, covariates={"x": (X + origin) * unit})).estimate(
            jss.Quantile(0.1), at={"x": (0.5 + origin) * unit}
        )
        for origin, unit in ((0, 1), (2000, 1e-9), (-50, 1e9))
    ]
    np.testing.assert_allclose([each.lower for each in found], found[0].lower, rtol=1e-4)


@slow
def test_bounds_on_a_normal_quantile_are_near_the_exact_one_of_the_noncentral_t():
    y = np.random.default_rng(1).normal(50 + 5 * X, 2)
    data, design, row = jss.Observed(y, covariates={"x": X}), np.stack([X**0, X], 1), np.array([1.0, -1.0])
    line, (squares,), *_ = np.linalg.lstsq(design, y)
    lever, sd = math.sqrt(row @ np.linalg.inv(design.T @ design) @ row), math.sqrt(squares / 10)

    def level_of(bound):
        return stats.nct.cdf((row @ line - bound) / (sd * lever), 10, stats.norm.isf(0.1) / lever)

    fit = jss.Model(strength=jss.Regression(jss.Normal(), mean="x")).fit(strength=data)
    asking = {"quantity": jss.Quantile(0.1), "bound": "lower", "at": {"x": -1}}
    assert level_of(fit.estimate(**asking).lower) == pytest.approx(0.95, abs=0.006)
    for method in ("pivotal", "bootstrap_t"):  # both are exact but for Monte Carlo error
        assert level_of(fit.estimate(method=method, **asking).lower) == pytest.approx(0.95, abs=3.5 * 0.0049)


@slow
def test_a_posterior_agrees_with_the_conjugate_one():
    from numpyro.distributions import Normal

    y, design = np.random.default_rng(2).normal(5 * X, 2), np.stack([X**0, X], 1)
    covariance, row = np.linalg.inv(design.T @ design / 4 + np.eye(2) / 9), np.array([1.0, 5.0])
    with jax.enable_x64(True):
        priors = {"mean.intercept": Normal(0.0, 3.0), "strength.mean.x": Normal(0.0, 3.0)}
    model = jss.Model(strength=jss.Regression(jss.Normal(sd=2), mean="x"))
    posterior = model.posterior(strength=jss.Observed(y, covariates={"x": X}), priors=priors)
    found = posterior.estimate(jss.Quantile(0.5), at={"x": [0, 5]})
    assert found.estimate[1] == pytest.approx(row @ covariance @ design.T @ y / 4, abs=4 * found.details["mcse"][1])
    assert found.se[1] == pytest.approx(math.sqrt(row @ covariance @ row), rel=0.05)


@slow
def test_a_bound_from_twelve_specimens_covers():
    ((answered, coverage),) = conditions.cell("weibull", "all stopped at one time", 2000, 0)
    assert answered > 0.995 and abs(coverage - 0.95) < 0.01 + 2 * 0.0049


@slow
def test_the_warnings_find_each_broken_assumption():
    rng, x = np.random.default_rng(3), np.repeat([1.0, 2.0, 3.0], 25)

    def codes(values):
        fit = weibull_fit("x", jss.Observed(1500 * values, covariates={"x": x}))
        return {each.code for each in fit.warnings(at={"x": 1}) if not each.tentative} - {"extrapolation"}

    assert codes(np.exp(x) * rng.weibull(4, 75)) == set()
    assert "common_shape" in codes(np.exp(x) * rng.weibull(x**2 + 1))
    assert "poor_formula" in codes(np.exp(x + (x == 2)) * rng.weibull(4, 75))


@pytest.fixture(scope="module")
def fibres():
    table = jss.datasets.load("carbon_fibres")
    return table["strength_gpa"].to_numpy(), table["gauge"].str.removesuffix("mm").astype(float).to_numpy()


def test_sizes_agree_with_the_weibull_likelihood_equations(fibres):
    x, length = fibres
    shape = optimize.brentq(lambda k: np.average(np.log(x), weights=length * x**k) - 1 / k - np.log(x).mean(), 1, 20)
    scale = np.mean(length * x**shape) ** (1 / shape)
    fit = jss.Model(strength=jss.Weibull(), stress=jss.Constant(1)).fit(strength=jss.Observed(x, size=length))
    np.testing.assert_allclose(list(fit.params.values()), [shape, scale], rtol=1e-9)
    part = fit.estimate(jss.Reliability(size=100), "delta_link")
    assert part.estimate == pytest.approx(math.exp(-100 / scale**shape)) and "5 times the largest" in part.notes[0]
    assert "of size 1" in fit.estimate(method="delta_link").notes[0]


@slow
def test_the_weakest_link_law_is_tested_against_a_scale_for_each_size(fibres):
    x, length = fibres
    data, model = jss.Observed(x, size=length), jss.Model(strength=jss.Weibull(), stress=jss.Constant(0.3))
    apart = jss.Model(a=jss.Weibull(), b=jss.Weibull(), shared="shape").fit(a=x[length == 10], b=x[length == 20])
    table = (fit := model.fit(strength=data)).test_assumptions("chi-square").set_index("assumption")
    assert table.loc["weakest link", "statistic"] == pytest.approx(2 * (apart.loglik - fit.loglik))
    assert "size" in jss.verdict({"strength": data}, model, require=1e-3).withheld
    reversed_effect = {"strength": jss.Observed(x, size=30 - length)}
    assert (
        "weakest_link" in jss.verdict(reversed_effect, model, quantity=jss.Reliability(size=10), require=0.1).withheld
    )


@slow
def test_a_study_file_draws_the_design_and_gives_each_replicate_its_own_answer(tmp_path):
    (tmp_path / "study.toml").write_text("""
        model = { strength = 'regression(weibull, scale="x + lot")', stress = 1 }
        observed.strength = { covariates = { x = [1, 2, 1, 2], lot = ["a", "a", "b", "b"] }, size = [1, 1, 1, 8] }
        truth = [{ strength.shape = 3, strength.scale = { intercept = 1, x = 0.5, "lot[b]" = -0.4 } }]
        at = { x = [0, 1], lot = "b" }
        censoring.strength = { failures = 380 }
        sizes = [400]
        methods = ["delta_link"]
        reps = 8
    """)
    table = jss.run_study(tmp_path / "study.toml", tmp_path / "out")
    np.testing.assert_allclose(table["true"], np.exp(-np.exp(-3 * (0.6 + 0.5 * table["at.x"]))))
    study = jss.read_study(tmp_path / "study.toml")
    data = jss.StoredSweep(tmp_path / "out").data(1, 5)["strength"]
    fit = jss.Model(strength=jss.Regression(jss.Weibull(), scale="x + lot"), stress=jss.Constant(1)).fit(strength=data)
    alone = fit.estimate(method="delta_link", at={"x": 1, "lot": "b"})
    assert alone.lower == pytest.approx(study.replicates(1)["lower"][5], rel=1e-7)
    assert data.values.counts["exact"] == 380
    assert (abs(pd.Series(fit.params) - [3, 1, 0.5, -0.4]) < 4 * pd.Series(fit.se)).all()
