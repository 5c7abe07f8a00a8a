"""A user's objective, and the percentile, two-step and nonparametric methods, against SciPy."""

import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import jss
from jss.engine.mapping import map_rows
from jss.methods import as_method
from jss.methods.nonparametric_bootstrap import _with_replacement
from validation.exact import BurrXII

slow = pytest.mark.slow
X = np.array([1.9, 2.4, 1.2, 3.1, 2.25, 1.7, 2.8, 0.9, 2.2, 3.6])
Y = np.array([0.6, 1.1, 0.4, 1.5, 0.9, 2.0, 0.7, 1.3])
ONE = jss.Model(strength=jss.Exponential(), stress=jss.Constant(1))
WEIBULL = jss.Model(strength=jss.Weibull(), stress=jss.Constant(1))


def ranks(values):
    return np.arange(1, values.size + 1) / (values.size + 1)


def squares(distribution, values):
    return -((distribution.cdf(values) - ranks(values)) ** 2).sum()


def least(distance, start):
    return optimize.minimize(distance, start, method="Nelder-Mead", options={"xatol": 1e-10, "fatol": 1e-15}).x


def parameters(found, model):
    return [found.details[name] for name in model.parameters]


def without_limits(function):
    """As a sweep runs it, which spares a test the bootstrap."""
    return jss.Objective("mine", function).given_resamples(False, in_sweep=True)


def test_the_roles_add_up():
    def distance(p):
        pairs = (np.sort(X), p[1]), (np.sort(Y), p[2])
        return sum(((stats.burr12.cdf(x, p[0], k) - ranks(x)) ** 2).sum() for x, k in pairs)

    model, (c, own, other) = jss.Model(strength=BurrXII(), stress=BurrXII(), shared=["c"]), least(distance, [3, 1, 1])
    found = model.estimate(None, without_limits(squares), strength=X, stress=Y)
    assert [*parameters(found, model), found.estimate] == approx([c, own, other, other / (own + other)], rel=1e-6)


@slow
def test_its_bootstrap_is_that_of_the_built_in_twin():
    fit = ONE.fit(strength=X)
    mine, twin = (fit.estimate(method=each, resamples=100) for each in (jss.Objective("mine", squares), "ls"))
    assert [mine.estimate, mine.lower, mine.upper] == approx([twin.estimate, twin.lower, twin.upper], rel=1e-6)


@slow
def test_survivors_counts_and_a_large_sample():
    def likelihood(distribution, values, failed):
        return jnp.where(failed, distribution.logpdf(values), distribution.logsf(values)).sum()

    censored = jss.Observed(jss.Censored.from_events(X, X != 1.7), count=2)
    found = ONE.estimate(None, without_limits(likelihood), strength=censored)
    assert found.details["strength.rate"] == approx(9 / X.sum())
    with pytest.raises(jss.InputError, match=r"\(squares\) would take the survivors.*failed\)"):
        ONE.estimate(None, without_limits(squares), strength=censored)
    x = stats.expon.ppf(ranks(np.empty(20_000)), scale=3)[::-1]
    assert ONE.estimate(None, without_limits(squares), strength=x).details["strength.rate"] == approx(1 / 3)


@slow
def test_an_objective_with_kinks():
    def kolmogorov(distribution, values):
        return -jnp.abs(distribution.cdf(values) - (np.arange(values.size) + 0.5) / values.size).max()

    expected = least(lambda p: stats.kstest(X, stats.weibull_min(p[0], scale=p[1]).cdf).statistic, [3, 2.5])
    assert parameters(WEIBULL.estimate(None, without_limits(kolmogorov), strength=X), WEIBULL) == approx(
        expected, rel=1e-6
    )


def one_argument(values):
    return values.sum()


def swapped(values, distribution):
    return distribution.logpdf(values).sum()


def with_numpy(distribution, values):
    return np.log(distribution.pdf(values)).sum()


def not_summed(distribution, values):
    return distribution.logpdf(values)


def no_return(distribution, values):
    distribution.logpdf(values).sum()


def gives_nan(distribution, values):
    return jnp.log(-distribution.pdf(values)).sum()


def a_distance(distribution, values):
    return -squares(distribution, values)


def minus_loglik(distribution, values):
    return -distribution.logpdf(values).sum()


def only_the_data(distribution, values):
    return values.sum()


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (one_argument, r"function\(distribution, values\)"),
        (swapped, r"line \d+.*function\(distribution, values\)"),
        (with_numpy, "Use jax.numpy"),
        (not_summed, "Return their sum"),
        (no_return, "returned NoneType"),
        (only_the_data, "does not depend on every"),
        pytest.param(gives_nan, "NaN or infinite at every start", marks=slow),
        pytest.param(a_distance, "return its negative", marks=slow),
        pytest.param(minus_loglik, "return its negative", marks=slow),
    ],
)
def test_a_slip_is_named_with_its_fix(function, words):
    with pytest.raises(jss.JssError, match=words) as caught:
        WEIBULL.estimate(None, jss.Objective("mine", function), strength=X)
    assert function.__name__ in str(caught.value) and "mine" in str(caught.value)


@pytest.mark.parametrize("name", ["ls", "exact"])
def test_a_name_that_clashes(name):
    with pytest.raises(jss.InputError, match=f'Give squares another, such as "my_{name}"'):
        jss.Objective(name, squares)


@slow
def test_a_study_says_why_every_replicate_failed():
    """Some of these climbs end where the function is level to the last bit, which must not pass for a peak."""
    with pytest.warns(jss.JssWarning, match="return its negative.*a_distance"):
        table = jss.simulate(
            ONE, truth={"strength.rate": 1}, sizes=[8], methods=[jss.Objective("mine", a_distance)], reps=4
        )
    assert table.failed[0] == 1


@slow
def test_the_scale_of_the_function_does_not_matter():
    expected = least(lambda rate: ((stats.expon.cdf(np.sort(X) * rate) - ranks(X)) ** 2).sum(), [1])
    for factor in (1e-20, 1e20):
        method = without_limits(lambda distribution, values, factor=factor: factor * squares(distribution, values))
        assert parameters(ONE.estimate(None, method, strength=X), ONE) == approx(expected, rel=1e-6)


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_percentiles(unit):
    shape, scale = least(
        lambda p: ((np.sort(X) - stats.weibull_min.ppf(ranks(X), p[0], scale=p[1])) ** 2).sum(), [3, 2]
    )
    method = as_method("percentile_ls").given_resamples(False, in_sweep=True)
    assert parameters(WEIBULL.estimate(None, method, strength=unit * X), WEIBULL) == approx(
        [shape, unit * scale], rel=1e-6, abs=0
    )


@slow
def test_two_steps():
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(), copula=jss.ClaytonCopula())
    x = X[:8] ** 2
    u, v = (stats.expon.cdf(values, scale=values.mean()) for values in (x, Y))

    def minus_loglik(t):
        return -(np.log1p(t) - (1 + t) * np.log(u * v) - (2 + 1 / t) * np.log(u**-t + v**-t - 1)).sum()

    found = model.estimate(jss.Parameter("strength.rate"), "two_step", strength=x, stress=Y, resamples=2000, level=0.8)
    assert parameters(found, model) == approx([1 / x.mean(), 1 / Y.mean(), *least(minus_loglik, [1])], rel=1e-6)
    shares = stats.gamma.sf(8 * found.estimate / np.array([found.lower, found.upper]), 8)  # whatever the copula is
    assert shares == approx([0.1, 0.9], abs=4 * (0.09 / 2000) ** 0.5)
    with pytest.raises(jss.InputError, match="Add a copula"):
        ONE.estimate(None, "two_step", strength=X)


def test_the_nonparametric_bootstrap_keeps_pairs_together():
    model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(1), copula=jss.FrankCopula(1))
    fitted = model.fit(strength=X[:8], stress=Y).fitted.tightened()
    rows = fitted.data, fitted.maximum.stored, np.zeros((1, 2), np.uint32), np.zeros(1, int)
    drawn = map_rows(_with_replacement, (fitted.structure,), rows, 1)
    assert len(pairs := {*zip(drawn["strength"].x[0], drawn["stress"].x[0])}) > 1 and pairs < {*zip(X, Y)}


@slow
@pytest.mark.parametrize("count", [1, 10**6])
def test_the_nonparametric_bootstrap_does_not_trust_the_family(count):
    fit, mean = ONE.fit(strength=jss.Observed(X, count=count)), jss.Custom(lambda strength: strength.mean(), "real")
    found = fit.estimate(mean, "nonparametric_bootstrap", resamples=2000)
    assert found.se == approx(X.std() / (10 * count) ** 0.5, rel=4 / 4000**0.5)
    with pytest.raises(jss.InputError, match="independent units"):
        ONE.estimate(None, "nonparametric_bootstrap", strength=jss.Records(np.sort(X)))
