"""`log_likelihood` and `mle` inside users' own transformations, against SciPy, exact results and finite differences."""

from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jss

slow = pytest.mark.slow
RNG = np.random.default_rng(0)
X, Y = 3 * RNG.weibull(2.5, 12), RNG.normal(1, 0.5, 12)
FAILED = np.sort(X)[9] > X
MODEL = jss.Model(strength=jss.Weibull(), stress=jss.Normal())
PARAMS = {"strength.shape": 2.0, "strength.scale": 3.0, "stress.mean": 1.2, "stress.sd": 0.6}
WEIBULL, NORMAL = stats.weibull_min(2.0, scale=3.0), stats.norm(1.2, 0.6)
RATE = jss.Model(load=jss.Exponential())


@pytest.fixture(autouse=True)
def _in_float64():
    with jax.enable_x64(True):
        yield


def differences(function, x, step=1e-5):
    return np.array([(function(x + step * e) - function(x - step * e)) / (2 * step) for e in np.eye(x.size)])


def vector(params, model):
    return jnp.stack([params[name] for name in model.parameters])


@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        (X, WEIBULL.logpdf(X).sum()),
        (jss.Censored.from_events(X, FAILED), np.where(FAILED, WEIBULL.logpdf(X), WEIBULL.logsf(X)).sum()),
        (jss.Censored(X, X + 1), np.log(WEIBULL.cdf(X + 1) - WEIBULL.cdf(X)).sum()),
        (jss.Observed(X, count=range(12), truncated_below=0.1), (WEIBULL.logpdf(X) - WEIBULL.logsf(0.1)) @ range(12)),
        (jss.Records([1, 2, 4]), WEIBULL.logpdf([1, 2, 4]).sum() - WEIBULL.logsf([1, 2]).sum()),
    ],
)
def test_the_likelihood_honours_how_the_data_were_observed(sample, expected):
    found = MODEL.log_likelihood(PARAMS, strength=sample, stress=Y)
    assert (found.shape, found) == ((), approx(expected + NORMAL.logpdf(Y).sum(), rel=1e-12))


def test_reverse_mode_in_the_parameters_and_in_traced_censored_data():
    def ours(v):
        sample = jss.Censored(jnp.where(FAILED, v[2:], jnp.append(v[2:-1], -jnp.inf)), jnp.where(upper, v[2:], jnp.inf))
        return jss.Model(strength=jss.Weibull()).log_likelihood(dict(zip(PARAMS, v[:2])), strength=sample)

    def scipys(v):
        own, x = stats.weibull_min(v[0], scale=v[1]), v[2:]
        return np.select([FAILED, upper], [own.logpdf(x), own.logcdf(x)], own.logsf(x)).sum()

    FAILED, at = np.arange(12) < 9, np.append([2.0, 3.0], X)
    upper = FAILED | (np.arange(12) == 11)
    value, gradient = jax.jit(jax.value_and_grad(ours))(at)
    assert (value, gradient) == (approx(scipys(at), rel=1e-12), approx(differences(scipys, at), rel=1e-6))


def test_the_likelihood_of_pairs_with_a_shared_parameter():
    model = jss.Model(strength=jss.Normal(), stress=jss.Normal(), shared="sd", copula=jss.GaussianCopula())
    found = model.log_likelihood(dict(zip(model.parameters, [0.9, 2.5, 1.0, 0.3])), strength=X, stress=Y)
    joint = stats.multivariate_normal([2.5, 1.0], 0.81 * np.array([[1, 0.3], [0.3, 1]]))
    assert found == approx(joint.logpdf(np.stack([X, Y], 1)).sum(), rel=1e-10)


def test_a_fits_own_parameters_and_fixed_ones_can_be_traced():
    assert jax.grad(RATE.log_likelihood)(RATE.fit(load=X).params, load=X) == approx({"load.rate": 0}, abs=1e-9)

    def shifted(by):
        return jss.Model(load=jss.Shifted(jss.Exponential(), by)).log_likelihood({"load.rate": 2.0}, load=X)

    values, slopes = jax.vmap(jax.value_and_grad(shifted))(np.array([-1.0, 9.0]))
    assert (values, slopes) == (approx([stats.expon.logpdf(X, -1, 0.5).sum(), -np.inf]), approx([24, 0]))


def test_what_is_impossible_when_traced_has_no_likelihood():
    found = jax.vmap(lambda rate, x: RATE.log_likelihood({"load.rate": rate}, load=x))(
        np.array([2.0, -2.0, 2.0, 2.0]), np.array([[1.0], [1.0], [-1.0], [np.nan]])
    )
    assert found == approx([np.log(2) - 2, -np.inf, -np.inf, np.nan], nan_ok=True)


def test_on_the_host_the_estimates_are_the_fits_or_nan():
    assert MODEL.mle(strength=X, stress=Y) == MODEL.fit(strength=X, stress=Y).params
    assert np.isnan(vector(MODEL.mle(strength=[2, 2, 2], stress=Y), MODEL)).all()
    assert jax.jit(lambda: RATE.mle(load=jss.Observed([1, 3], count=[3, 1])))()["load.rate"] == approx(4 / 6)


@slow
def test_censored_estimates_and_two_orders_of_derivatives_are_exact():
    def rate(x, events):
        return RATE.mle(load=jss.Censored.from_events(x, events))["load.rate"]

    def first_slope(x, events):
        value, slopes = jax.value_and_grad(rate)(x, events)
        return slopes[0], (value, slopes)

    def everything(x, events):
        curvatures, (value, slopes) = jax.grad(first_slope, has_aux=True)(x, events)
        return value, slopes, curvatures

    found = jax.jit(jax.vmap(everything))(np.stack([X, X, -X, X]), np.stack([FAILED, FAILED * 0, FAILED, FAILED * 2]))
    for order, exact in zip(found, (9 / X.sum(), -9 / X.sum() ** 2, 18 / X.sum() ** 3)):
        assert np.asarray(order[0]) == approx(exact, rel=1e-9)
    assert np.isnan(found[0][1:]).all() and np.isnan(found[1][1]).all()


class PoorStart(jss.Distribution):
    """An exponential that the first climb cannot fit."""

    parameters = ("rate",)

    def log_survival(self, x, rate):
        return -rate * x

    def start(self, points, rate):
        return {"rate": 1e45}


@slow
def test_a_climb_that_fails_is_followed_by_the_slow_search():
    assert jax.jit(lambda x: jss.Model(load=PoorStart()).mle(load=x))(X)["load.rate"] == approx(1 / X.mean())


class Cauchy(jss.Distribution):
    parameters: ClassVar = {"loc": "location"}
    support = (-np.inf, np.inf)

    def log_survival(self, x, loc):
        return jnp.log(jnp.arctan2(1.0, x - loc) / np.pi)


@slow
@pytest.mark.parametrize(
    ("model", "x"),
    [
        (jss.Model(strength=jss.Shifted(jss.Exponential())), X),
        (jss.Model(strength=Cauchy()), np.array([-9.0, -8.9, -9.1, 0.0, 5.0, 11.0, 30.0])),
    ],
    ids=["edge", "several maxima"],
)
def test_traced_estimates_follow_the_fit_as_the_data_move(model, x):
    def fitted(x):
        return np.array(list(model.fit(strength=x).params.values()))

    slopes, found = jax.jit(jax.jacrev(lambda x: (vector(model.mle(strength=x), model),) * 2, has_aux=True))(x)
    assert found == approx(fitted(x), rel=1e-8)
    assert approx(differences(fitted, x, 1e-4), rel=1e-4, abs=1e-6) == slopes.T


@slow
def test_a_parameter_on_its_boundary_does_not_move():
    model, x = jss.Model(load=jss.ExpRayleigh()), np.array([0.01, 0.1, 0.3, 1.0, 6.0])
    slopes, found = jax.jit(jax.jacrev(lambda x: (model.mle(load=x),) * 2, has_aux=True))(x)
    assert found == approx({"load.rate": 1 / x.mean(), "load.scale": np.inf})
    assert slopes["load.rate"] == approx(np.full(5, -5 / x.sum() ** 2))
    assert not slopes["load.scale"].any()


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: RATE.log_likelihood({"rate": 1}, load=X), "Unknown parameter"),
        (lambda: RATE.log_likelihood([1.0], load=X), "must be a dict"),
        (lambda: RATE.log_likelihood({"load.rate": -1}, load=X), "must be positive"),
        (lambda: RATE.log_likelihood({"load.rate": [1, 2]}, load=X), "vmap"),
        (lambda: RATE.log_likelihood({"load.rate": 1}, load=-X), "outside the support"),
        (lambda: RATE.log_likelihood({"load.rate": 1}, load=[X, X]), "vmap"),
        (lambda: RATE.mle(laod=X), "Did you mean 'load'"),
        (lambda: jax.jit(lambda x: RATE.mle(load=x))(np.stack([X, X])), "vmap"),
        (lambda: jax.jit(lambda x: MODEL.mle(strength=x, stress=Y))(X[:1]), "too few"),
        (lambda: jax.jit(lambda x: RATE.mle(load=jss.Observed(x, count=2)))(X), "is traced"),
        (lambda: jax.jit(lambda x: RATE.fit(load=x))(X), "is traced"),
        (lambda: jax.jit(lambda x: RATE.fit(load=jss.Censored(x, x + 1)))(X), "is traced"),
    ],
)
def test_refusals(attempt, words):
    with pytest.raises(jss.InputError, match=words):
        attempt()


def test_float32_is_refused_when_traced_and_never_used_on_the_host():
    with jax.enable_x64(False):
        assert RATE.log_likelihood({"load.rate": 0.1}, load=X) == approx(12 * np.log(0.1) - 0.1 * X.sum(), rel=1e-14)
        for attempt in (lambda x: RATE.mle(load=x), lambda x: RATE.log_likelihood({"load.rate": x[0]}, load=X)):
            with pytest.raises(jss.InputError, match="64-bit"):
                jax.jit(attempt)(X)
