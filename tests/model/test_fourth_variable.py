"""Variables with any names, from outside the package: a resistance against the sum of three loads."""

import dataclasses
import pickle

import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm
from pytest import approx
from scipy import stats

import jss

TRUTH = {"R": 30.0, "dead": 10.0, "live": 8.0, "snow": 5.0}
MODEL = jss.Model(**dict.fromkeys(TRUTH, jss.Normal()), shared=["sd"])
RNG = np.random.default_rng(0)
DATA = {name: RNG.normal(mean, 2, n) for (name, mean), n in zip(TRUTH.items(), (8, 6, 7, 9))}
MEAN = DATA["R"].mean() - sum(DATA[name].mean() for name in ("dead", "live", "snow"))
SQUARES, SIZE = sum(x.var() * x.size for x in DATA.values()), sum(x.size for x in DATA.values())
SPREAD = np.sqrt(sum(1 / x.size for x in DATA.values()))
T_INTERVAL = stats.t.interval(0.95, SIZE - 4, MEAN, SPREAD * np.sqrt(SQUARES / (SIZE - 4)))


def margin(R, dead, live, snow):
    return R.mean() - dead.mean() - live.mean() - snow.mean()


def holds(**variables):
    return norm.cdf(margin(**variables) / jnp.sqrt(sum(each.variance() for each in variables.values())))


def test_the_fit_and_auto_agree_with_the_analysis_of_variance():
    fit, sd = MODEL.fit(**DATA), np.sqrt(SQUARES / SIZE)
    assert fit.params == approx({"sd": sd} | {f"{name}.mean": x.mean() for name, x in DATA.items()})
    found = MODEL.estimate(margin, **DATA, level=0.95)
    assert (found.method, (found.lower, found.upper)) == ("rstar", approx(T_INTERVAL, abs=0.02))
    chance = fit.estimate(jss.Custom(holds, "probability"), "delta")
    assert chance.estimate == approx(stats.norm.cdf(MEAN / (2 * sd)))
    assert fit.estimate(jss.Quantile(0.9, "snow"), "delta").estimate == approx(
        stats.norm.ppf(0.9, DATA["snow"].mean(), sd)
    )
    own = jss.Estimator("own", lambda R, snow, **others: R.mean() - snow.mean() - sum(map(jnp.mean, others.values())))
    assert fit.estimate(margin, own).estimate == approx(MEAN)


@pytest.mark.slow
def test_resamples_and_pivots():
    fit, half = MODEL.fit(**DATA), (T_INTERVAL[1] - T_INTERVAL[0]) / 2
    found = fit.estimate(margin, "bootstrap", resamples=4000)
    assert found.se == approx(SPREAD * np.sqrt(SQUARES / SIZE), rel=4 / np.sqrt(2 * 4000))
    reordered = jss.Model(**dict(reversed(MODEL.families.items())), shared=["sd"])
    assert reordered.estimate(margin, "bootstrap", resamples=4000, **DATA).lower == approx(found.lower, rel=1e-6)
    # A limit's Monte Carlo error is about 2.5% of the half-width.
    found = fit.estimate(margin, "pivotal", resamples=4000)
    assert (found.lower, found.upper) == approx(T_INTERVAL, abs=0.1 * half)


@pytest.mark.slow
def test_a_study_covers_and_opens_again(tmp_path):
    truth = {"sd": 2.0} | {f"{name}.mean": mean for name, mean in TRUTH.items()}
    table = jss.simulate(MODEL, truth=truth, sizes=[5], quantity=margin, reps=2000, out=tmp_path / "sweep")
    assert table["coverage"][0] == approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 2000))
    assert table["mse"][0] == approx(4 * 4 / 5, rel=4 * np.sqrt(2 / 2000))
    stored = jss.StoredSweep(tmp_path / "sweep")
    assert MODEL.estimate(margin, **stored.data(0, 7)).estimate == approx(stored.replicates()["estimate"][7])


@pytest.mark.slow
def test_a_copula_leaves_a_further_variable_apart():
    pair = {"strength": jss.Normal(), "stress": jss.Normal(), "copula": jss.GaussianCopula()}
    data = {"strength": DATA["R"], "stress": DATA["snow"][:8]}
    alone, beside = jss.Model(**pair).fit(**data), jss.Model(**pair, wind=jss.Normal()).fit(**data, wind=DATA["live"])
    assert beside.params == approx({**alone.params, "wind.mean": DATA["live"].mean(), "wind.sd": DATA["live"].std()})
    assert beside.estimate().lower == approx(alone.estimate().lower, rel=1e-6)


def test_models_are_values_and_the_usual_roles_come_first():
    model = jss.Model(wind=jss.Rayleigh(), stress=jss.Normal(), area=jss.Constant(2), strength=jss.Weibull())
    assert (model.roles, model.upper) == (("strength", "stress", "wind", "area"), None)
    assert {model, pickle.loads(pickle.dumps(model)), eval(repr(model), {n: getattr(jss, n) for n in jss.__all__})} == {
        model
    }
    changed = dataclasses.replace(model, wind=jss.Gamma(), area=None)
    assert changed.families == {"strength": jss.Weibull(), "stress": jss.Normal(), "wind": jss.Gamma()}
    assert changed != dataclasses.replace(changed, wind=jss.Normal())
    assert jss.Model(stress_1=jss.Normal(), stress2=jss.Normal(), length=jss.Normal()).strength is None


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: jss.Model(strenght=jss.Normal(), stress=jss.Normal()), "Did you mean 'strength'"),
        (lambda: jss.Model(R=jss.Normal(), share=["sd"]), "Did you mean 'shared'"),
        (lambda: jss.Model(level=jss.Normal()), "keyword"),
        (lambda: jss.Model(**{"live load": jss.Normal()}), "cannot name a variable"),
        (lambda: jss.Model(), "needs a variable"),
        (lambda: MODEL.fit(**DATA, snwo=[1, 2]), "Did you mean 'snow'"),
        (lambda: MODEL.estimate(margin, **DATA, levle=0.9), "Did you mean 'level'"),
        (lambda: jss.verdict({"strength": [1, 2], "stress": [0, 1], "load": [1, 2]}, require=0.1), "Unknown role"),
        (lambda: MODEL.fit(R=DATA["R"]), "no data for dead"),
        (lambda: MODEL.estimate(**DATA), "needs the role 'strength'.*R and dead"),
        (lambda: MODEL.estimate(lambda R, wind: R.mean(), **DATA), "needs the role 'wind'"),
        (lambda: MODEL.estimate(jss.Parameter("wind.mean"), **DATA), "wind"),
    ],
)
def test_slips_in_names_are_refused(attempt, words):
    with pytest.raises(jss.InputError, match=words):
        attempt()
