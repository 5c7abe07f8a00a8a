"""What a model accepts, and how it refuses the rest."""

import pickle

import jax
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import jss
from jss.engine import programs

WEIBULLS = jss.Model(strength=jss.Weibull(), stress=jss.Weibull(), shared=["shape"])
X, Y = [3.1, 4.2, 5.0, 3.8, 4.4], [1.0, 2.2, 1.7, 3.3]


@pytest.mark.parametrize(
    ("strength", "words"),
    [
        ([3.1, 0.0, 5.0], "row 2 .* outside the support of weibull"),
        ([3.1, 4.0, -1.0], "row 3 .* outside the support"),
        ([np.nan, 4.0, 5.0], "row 1 .*NaN"),
        (pd.Series([3.0, None, 5.0], dtype="Float64"), "row 2"),
        (np.ma.array([3.0, 4.0, 5.0], mask=[0, 1, 0]), "row 2"),
        ([3.0, np.inf, 5.0], "row 2 .* censored"),
        ([3.0, "four", 5.0], "row 2 .*'four' is not a number"),
        ([3.0], "too few"),
        ([], "no values"),
        ([3.0, 3.0, 3.0], "equal"),
        ([[1.0, 2.0], [3.0]], "differ in length"),
        ([X, X], "batches with equally many rows"),
        (3.0, "list of values"),
        (None, "no data for strength"),
    ],
)
def test_bad_data_are_refused_with_the_row_and_the_way_out(strength, words):
    with pytest.raises(jss.InputError, match=words):
        WEIBULLS.fit(strength=strength, stress=Y)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"strength": jss.Weibull, "stress": jss.Weibull()}, "parentheses"),
        ({"strength": "weibull", "stress": jss.Weibull()}, "must be a distribution"),
        ({"strength": jss.Weibull(), "stress": jss.Weibull(), "shared": ["shap"]}, "Did you mean 'shape'"),
        ({"strength": jss.Weibull(), "stress": jss.Normal(), "shared": ["shape"]}, "nothing to share"),
        ({"strength": jss.Weibull(shape=2), "stress": jss.Weibull(), "shared": ["shape"]}, "fixed in strength"),
    ],
)
def test_bad_models_are_refused(arguments, words):
    with pytest.raises(jss.InputError, match=words):
        jss.Model(**arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "rstr"}, "Did you mean 'rstar'"),
        ({"level": 95}, "0.95"),
        ({"bound": "left"}, "two-sided"),
        ({"seed": -1}, "seed"),
        ({"quantity": jss.Between()}, "upper"),
        ({"quantity": jss.Reliability}, "parentheses"),
        ({"quantity": lambda x: x}, "roles by name"),
    ],
)
def test_bad_options_are_refused(arguments, words):
    with pytest.raises(jss.InputError, match=words):
        WEIBULLS.fit(strength=X, stress=Y).estimate(**arguments)


@pytest.mark.parametrize("body", [lambda x, rate: -np.log1p(rate * x), lambda x, rate: -rate * x if x > 0 else 0.0])
def test_a_family_that_jax_cannot_trace_is_explained(body):
    family = type("Broken", (jss.Distribution,), {"parameters": ("rate",), "log_survival": staticmethod(body)})
    with pytest.raises(jss.InputError, match=r"jax\.numpy"):
        jss.Model(strength=family(), stress=jss.Exponential(1)).fit(strength=X)


def test_a_known_role_needs_no_data_and_fixed_parameters_stay_fixed():
    fit = jss.Model(strength=jss.Normal(sd=0.7), stress=jss.Normal(2, 0.5)).fit(strength=X)
    assert fit.params == approx({"strength.mean": np.mean(X)})
    assert fit.se == approx({"strength.mean": 0.7 / np.sqrt(5)})
    means = stats.norm.interval(0.95, np.mean(X), 0.7 / np.sqrt(5))
    result = fit.estimate()
    assert [result.lower, result.upper] == approx(stats.norm.cdf(means, 2, np.hypot(0.7, 0.5)))


def test_swapped_roles_are_reported_as_they_are_with_a_note():
    right = WEIBULLS.fit(strength=X, stress=Y).estimate(method="delta")
    swapped = WEIBULLS.fit(strength=Y, stress=X).estimate(method="delta")
    assert swapped.estimate == approx(right.complement)
    assert [any("swapped" in note for note in result.notes) for result in (right, swapped)] == [False, True]


def test_results_cannot_be_changed_and_survive_pickling():
    x = np.array(X)
    fit = WEIBULLS.fit(strength=x, stress=Y)
    result = fit.estimate(method="delta")
    x[0] = 99.0
    assert fit.data["strength"][0] == X[0]
    with pytest.raises(TypeError):
        fit.params["shape"] = 1.0
    with pytest.raises(AttributeError):
        result.lower = 0.0
    assert pickle.loads(pickle.dumps(fit)).estimate(method="delta").lower == result.lower
    assert pickle.loads(pickle.dumps(result)).lower == result.lower


def test_an_equal_model_on_a_slightly_different_sample_size_traces_nothing(monkeypatch):
    traced, rng = [], np.random.default_rng(0)
    monkeypatch.setattr(programs, "observers", [lambda *_: traced.append(1)])
    monkeypatch.setattr(programs, "_programs", {})

    def analyse(n):
        model = jss.Model(strength=jss.Rayleigh(), stress=jss.Rayleigh())
        model.fit(strength=rng.rayleigh(2, n), stress=rng.rayleigh(1, n + 3)).estimate()
        return len(traced)

    first = analyse(205)
    assert [analyse(n) for n in (190, 216, 240)] == [first] * 3
    assert first > 0
    assert not jax.config.jax_enable_x64


def test_a_known_role_takes_no_part_in_sharing():
    model = jss.Model(strength=jss.Weibull(), stress=jss.Weibull(), upper=jss.Weibull(3, 2), shared=["shape"])
    assert list(model.parameters) == ["shape", "strength.scale", "stress.scale"]
    assert model.distributions(dict.fromkeys(model.parameters, 1.0))["upper"] == jss.Weibull(3, 2)
