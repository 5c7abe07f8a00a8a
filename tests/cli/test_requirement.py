"""`jss fit` with a requirement, a fixed load, one sample or a threshold."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import jss
from references.thresholds import failure_bound, spacings_estimate

FILES = Path(__file__).parent.parent / "data" / "files"
X = np.loadtxt(FILES / "threshold.csv", skiprows=1)
FIT = f"fit {FILES / 'threshold.csv'} --strength strength"
THRESHOLD = jss.Model(strength=jss.Shifted(jss.Weibull()), stress=jss.Constant(90))
slow = pytest.mark.slow


@slow
def test_a_requirement_sets_the_exit_status(run, run_json):
    line = f"{FIT} --strength-family normal --stress-family 70"
    record = run_json(f"{line} --require 1e-2")
    assert record["estimates"][0]["complement"] == pytest.approx(stats.norm.cdf(70, X.mean(), X.std()))
    assert (record["requirement"]["met"], record["estimates"][0]["bound"]) == (True, "lower")
    other_side = run_json(f"{line} --require 1e-4 --bound upper", status=3)["requirement"]
    assert (other_side["met"], other_side["bound"]) == (False, record["requirement"]["bound"])
    assert "NOT met" in run(f"{line} --require 1e-4", 3).stdout
    assert "give 0.001" in run(f"{line} --require 99.9", 2).stderr
    assert "has none" in run(f"{line} --require 1e-3 --quantity mean_remaining", 2).stderr


def test_one_sample(run_json):
    found = run_json(f"{FIT} --family normal --quantity 'quantile(0.1)' --bound lower")["estimates"][0]
    assert found["estimate"] == pytest.approx(stats.norm.ppf(0.1, X.mean(), X.std()))
    assert found["lower"] == pytest.approx(jss.basis(X, "normal").B, abs=0.02 * X.std())  # r* is not exact


def test_a_fitted_system_points_to_loads(run_json):
    record = run_json(f"{FIT} --strength-family 'series(normal, 5)' --stress-family 70 --method delta")
    assert any("reliability(size=5)" in each["message"] for each in record["warnings"] if each["code"] == "system")


@slow
def test_a_parameter_in_a_fit_and_in_a_sweep():
    model = jss.Model(strength=jss.Exponential())
    found = model.fit(strength=X).estimate(jss.Parameter("rate"), "delta_link")
    assert found.upper == pytest.approx(np.exp(stats.norm.ppf(0.975) / 20**0.5) / X.mean())
    row = jss.simulate(
        model, truth={"strength.rate": 2}, sizes=10, quantity=jss.Parameter("strength.rate"), methods="delta"
    ).iloc[0]
    assert row["bias"] == pytest.approx(2 / 9, abs=4 * (row["mse"] / 1000) ** 0.5)


@slow
@pytest.mark.parametrize("load", [90, 108])
def test_doubt_in_the_threshold_reaches_the_bound(load):
    fit = jss.Model(strength=THRESHOLD.strength, stress=jss.Constant(load)).fit(strength=X)
    found = fit.estimate(method="profile", bound="lower")
    assert (found.complement == 0) == (load < fit.params["strength.by"])
    assert found.complement_upper == pytest.approx(failure_bound(X, load, fit.loglik), abs=1e-6)
    assert fit.estimate(bound="lower").complement_upper >= fit.estimate(None, "mps", bound="lower").complement_upper


@slow
@pytest.mark.parametrize("method", ["delta", "delta_link", "rstar", "bootstrap"])
def test_a_method_that_would_claim_certainty_refuses(method):
    with pytest.raises(jss.EstimationError, match="makes the answer certain"):
        THRESHOLD.estimate(method=method, strength=X, resamples=20)


@slow
def test_spacings_are_offered_and_work_where_the_likelihood_fails(run, run_json):
    x = 100 + 50 * stats.weibull_min.ppf((np.arange(20) + 0.5) / 20, 0.7)
    np.savetxt("x.csv", x, header="strength", comments="")
    line = "fit x.csv --strength strength --strength-family 'shifted(weibull)' --stress-family 100.1"
    assert "--method mps" in run(line, 1).stderr
    record = run_json(f"{line} --method mps")
    assert list(record["estimates"][0]["details"].values()) == pytest.approx(spacings_estimate(x, (1, 40, 1)), rel=1e-6)
