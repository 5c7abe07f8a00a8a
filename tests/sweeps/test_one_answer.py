"""A data set gets one answer: alone, in a batch, in a study of any size, resumed, on Dask and on an accelerator."""

import warnings
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import jss
from jss.engine.devices import as_accelerator
from jss.engine.mapping import map_rows
from jss.inference import mle
from jss.methods import built_in
from jss.model import draws
from jss.sweeps import replicates
from validation.cases.designs import OWN_DESIGNS

NUMBERS = ["estimate", "se", "lower", "upper"]
LIKELIHOOD_METHODS = ["auto", "delta", "delta_link", "profile", "profile_t", "rstar"]
slow = pytest.mark.slow


class MarshallOlkin(jss.Distribution):
    parameters = ("alpha", "shape", "scale")

    def log_survival(self, x, alpha, shape, scale):
        hazard = (x / scale) ** shape
        return jnp.log(alpha) - hazard - jnp.log(alpha * jnp.exp(-hazard) - jnp.expm1(-hazard))


class Cauchy(jss.Distribution):
    parameters: ClassVar = {"loc": "location"}
    support = (-np.inf, np.inf)

    def log_survival(self, x, loc):
        return jnp.log(jnp.arctan2(1.0, x - loc) / np.pi)


class Burr(jss.Distribution):
    parameters = ("c", "k")

    def log_survival(self, x, c, k):
        return -k * jnp.log1p(x**c)


# The strength's family and true parameters, the stress, the sample size, and when the test stops.
HARD = {
    "threshold": (jss.Shifted(jss.Weibull(shape=3)), {"scale": 2, "by": 10}, jss.Constant(10.2), 20, None),
    "boundary": (jss.ExpRayleigh(), {"rate": 0.3, "scale": 1}, jss.Constant(0.2), 12, None),
    "limit": (jss.ExtLinearExponential(), {"a": 0.5, "b": 0.5, "alpha": 1}, jss.Constant(0.2), 15, None),
    "several maxima": (Cauchy(), {"loc": 3}, jss.Constant(0), 4, None),
    "heavy censoring": (jss.Weibull(), {"shape": 3, "scale": 2}, jss.Normal(1, 0.2), 8, 1.3),
    "no failures": (jss.Weibull(shape=3), {"scale": 2}, jss.Constant(0.5), 6, 1.1),
    "own family": (Burr(), {"c": 3, "k": 0.5}, jss.LogNormal(-1, 0.3), 6, None),
}


def study_of(name, methods, reps, **more):
    family, truth, stress, size, stop = HARD[name]
    model = jss.Model(strength=family, stress=stress)
    truth = [{f"strength.{parameter}": value for parameter, value in truth.items()}]
    more |= {"censoring": {"strength": {"time": stop}}} if stop else {}
    return model, jss.Study(model, truth=truth, sizes=[size], methods=methods, reps=reps, **more)


def as_batch(samples):
    if not any(isinstance(each, jss.Censored) for each in samples):
        return np.array(samples)
    limits = [(each.lower, each.upper) if isinstance(each, jss.Censored) else (each, each) for each in samples]
    return jss.Censored(*np.swapaxes(limits, 0, 1))


def numbers_of(analysis, **arguments):
    with warnings.catch_warnings(action="ignore", category=jss.JssWarning):
        try:
            found = analysis(**arguments)
        except jss.EstimationError:
            return np.full(len(NUMBERS), np.nan)
    return np.transpose([getattr(found, name) for name in NUMBERS])


def assert_same(found, wanted, where="", tolerance=2e-6):
    """NaN, which is the lack of a result, must stand in the same places."""
    np.testing.assert_allclose(found, wanted, rtol=tolerance, atol=1e-9, err_msg=where)


def assert_same_replicates(found, wanted):
    assert_same(found[NUMBERS], wanted[NUMBERS])
    pd.testing.assert_frame_equal(*(table[["failed", "boundary", "used"]] for table in (found, wanted)))


def assert_one_answer(name, methods, monkeypatch):
    model, study = study_of(name, methods, 24)
    table = study.replicates()
    monkeypatch.setattr("jss.sweeps.tasks.is_small", lambda *_: False)
    if name != "heavy censoring":  # for the others the first attempt is evaluated, which saves minutes of compiling
        monkeypatch.setattr(
            replicates, "map_rows", lambda *arguments, of_many=False, **more: map_rows(*arguments, **more)
        )
    assert_same_replicates(study.replicates(), table)
    samples = [study.data(0, index)["strength"] for index in range(24)]
    for method, rows in table.groupby("method", observed=True):
        batch = numbers_of(model.estimate, method=method, strength=as_batch(samples))
        assert_same(batch, rows[NUMBERS], method)
        for x, wanted in list(zip(samples, batch))[:: 3 if method == "auto" else 12]:
            assert_same(numbers_of(model.estimate, method=method, strength=x), wanted, method)
    return table


@pytest.mark.parametrize("name", [name if name == "no failures" else pytest.param(name, marks=slow) for name in HARD])
def test_alone_in_a_batch_and_in_a_study_of_any_size(name, monkeypatch):
    table = assert_one_answer(name, LIKELIHOOD_METHODS, monkeypatch)
    is_hard = table["failed"].any() or table["used"][table["method"] == "auto"].nunique() > 1
    assert is_hard or name == "own family"


@slow
@pytest.mark.parametrize("method", built_in(), ids=lambda method: method.name)
def test_every_method_with_one_seed_and_one_effort(method):
    model = jss.Model(strength=jss.Weibull(shape=2), stress=jss.Constant(0.5))
    model, _ = OWN_DESIGNS.get(method.name, (model, None))
    x = np.random.default_rng(0).weibull(2, (2, 3, 10))
    data = dict(zip(model.roles, x if method.name in OWN_DESIGNS else x[:1]))
    for effort in ("quick", "full") if method.name == "bayes" else ("quick",):
        settings = {"method": method, "resamples": 100, "effort": effort}
        alone = numbers_of(model.estimate, **{role: own[0] for role, own in data.items()}, **settings)
        batch = numbers_of(model.estimate, **data, **settings)
        assert np.isfinite(alone[0])
        assert_same(alone, batch[0], tolerance=1e-5)


@slow
@pytest.mark.parametrize("name", ["threshold", "several maxima", "no failures"])
def test_resumed_on_dask_and_on_an_accelerator(name, tmp_path):
    from distributed import Client

    _, study = study_of(name, ["auto", "delta_link"], 24)
    with as_accelerator():
        found = study.replicates()
    assert_same_replicates(found, wanted := study.replicates())
    study.resized(7).run(tmp_path)
    with Client(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as client:
        study.run(tmp_path, client=client, chunk_size=9)
    assert_same_replicates(jss.StoredSweep(tmp_path).replicates(), wanted)


@slow
@pytest.mark.parametrize(
    ("name", "owner", "rule", "broken"),
    [
        ("several maxima", mle, "has_quick_fit", lambda _: True),
        ("threshold", draws, "_padded", lambda sample: sample),
        ("no failures", replicates, "allowing_no_failures", lambda batch, method: (method, batch.options)),
    ],
)
def test_a_rule_that_one_path_lacks_is_noticed(name, owner, rule, broken, monkeypatch):
    monkeypatch.setattr("jss.engine.programs._programs", {})
    monkeypatch.setattr(owner, rule, broken)
    with pytest.raises(AssertionError):
        assert_one_answer(name, ["profile" if name == "threshold" else "auto"], monkeypatch)


@slow
def test_one_more_replicate_changes_no_other():
    fewer, more = (study_of("threshold", ["delta_link"], reps)[1].replicates() for reps in (2000, 2001))
    assert_same_replicates(more[:2000], fewer)
    assert not (more["lower"] == more["upper"]).any()  # a threshold above the load is no certainty


@slow
def test_a_batch_reaches_the_highest_maximum():
    x = np.asarray(MarshallOlkin(0.3, 2, 1).sample(0, (60, 30)))
    model = jss.Model(strength=MarshallOlkin())
    batch, alone = model.fit(strength=x), [model.fit(strength=row) for row in x]
    np.testing.assert_allclose(batch.loglik, [fit.loglik for fit in alone], atol=1e-7)

    class FromOneStart(MarshallOlkin):
        restarts = 0

    def minus_loglik(logs, row):
        alpha, shape, scale = np.exp(logs)
        base = stats.weibull_min(shape, scale=scale)
        return -np.sum(np.log(alpha) + base.logpdf(row) - 2 * np.log(base.cdf(row) + alpha * base.sf(row)))

    stopped_lower = np.flatnonzero(jss.Model(strength=FromOneStart()).fit(strength=x).loglik < batch.loglik - 1e-4)
    assert stopped_lower.size
    for row in stopped_lower:
        start = np.log([values[row] for values in batch.params.values()]) + 0.05
        assert -optimize.minimize(minus_loglik, start, x[row]).fun == pytest.approx(batch.loglik[row], abs=1e-5)


def test_the_limit_of_rstar_is_smooth_in_the_level():
    """At 0.975 the root meets its target by chance, while the correction is still a step behind."""
    x = np.array([0.67296546, 1.15307984, 1.21488458, 1.3, 1.3, 1.3, 1.3, 1.3])
    fit = jss.Model(strength=jss.Weibull(), stress=jss.Normal(1, 0.2)).fit(
        strength=jss.Censored.from_events(x, x < 1.3)
    )
    levels = 0.975 + 1e-3 * np.arange(-3, 4)
    limits = [fit.estimate(method="rstar", bound="upper", level=level).upper for level in levels]
    np.testing.assert_allclose(limits, np.polynomial.Polynomial.fit(levels, limits, 4)(levels), atol=1e-6)
