"""Competing risks and mixtures. The values in data/survival.json are R's, from references/survival.R."""

import json
import pickle
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import jss
from jss.engine.mapping import map_rows
from jss.io.specs import parse_distribution
from jss.model.draws import resample
from jss.model.padding import padded
from jss.numerics.random import row_key_data

DATA = Path(__file__).parents[1] / "data"
R = json.loads((DATA / "survival.json").read_text())
W = jss.Weibull
MODES, MIXTURE = jss.CompetingRisks(bond=W(), wire=W()), jss.Mixture(weak=W(), strong=W())
BOND, WIRE = stats.weibull_min(2, scale=120), stats.weibull_min(8, scale=100)
slow = pytest.mark.slow


def fitted(family, data):
    return jss.Model(strength=family, stress=jss.Constant(20)).fit(strength=data)


def pulls(size, seed):
    rng = np.random.default_rng(seed)
    a, b = BOND.rvs(size, random_state=rng), WIRE.rvs(size, random_state=rng)
    return np.minimum(a, b), np.where(a < b, "bond", "wire").astype(object)


def best_by_scipy(loglik, start):
    """The maximum over positive parameters."""
    found = optimize.minimize(lambda z: -loglik(*np.exp(z)), np.log(start), method="BFGS", jac="3-point", tol=1e-10)
    return np.exp(found.x), -found.fun


def test_both_are_distributions_far_into_the_tails():
    x, parts = np.array([1e-9, 1.0, 80.0, 150.0, 900.0]), {"bond": W(2, 120), "wire": W(8, 100)}
    risks, mixed = jss.CompetingRisks(**parts), jss.Mixture(**parts, weights=[0.3, 0.7])
    np.testing.assert_allclose(risks.cdf(x), -np.expm1(BOND.logsf(x) + WIRE.logsf(x)), rtol=1e-12)
    np.testing.assert_allclose(risks.pdf(x), BOND.pdf(x) * WIRE.sf(x) + WIRE.pdf(x) * BOND.sf(x), rtol=1e-12)
    np.testing.assert_allclose(mixed.sf(x), 0.3 * BOND.sf(x) + 0.7 * WIRE.sf(x), rtol=1e-12)
    np.testing.assert_allclose(mixed.logsf(x[:3]), np.log1p(-0.3 * BOND.cdf(x[:3]) - 0.7 * WIRE.cdf(x[:3])), rtol=1e-12)
    np.testing.assert_allclose(mixed.quantile(mixed.cdf(x[:4])), x[:4], rtol=1e-9)
    for family in (risks, mixed, MODES, MIXTURE):
        assert parse_distribution(family.spec).spec == family.spec and pickle.loads(pickle.dumps(family)) == family


def test_shock_absorbers_agree_with_survreg():
    table = jss.datasets.load("shock_absorbers")
    data = jss.Observed(jss.Censored.from_events(table["km"], table["failed"]), mode=table["mode"])
    fit = fitted(jss.CompetingRisks(mode1=W(), mode2=W()), data)
    theirs = [x for name in ("mode1", "mode2") for x in (1 / R[name]["sigma"], np.exp(R[name]["coefficients"]))]
    np.testing.assert_allclose(list(fit.params.values()), theirs, rtol=1e-8)
    assert fit.loglik == pytest.approx(R["mode1"]["loglik"] + R["mode2"]["loglik"], rel=1e-10)


@slow
def test_old_faithful_agrees_with_mixtools():
    """The waiting times are Härdle's (1991), from `faithful` in R."""
    fit = fitted(jss.Mixture(a=jss.Normal(), b=jss.Normal()), np.loadtxt(DATA / "old_faithful.csv", skiprows=1))
    mean, sd, weight, loglik = R["old faithful"].values()
    np.testing.assert_allclose([*fit.params.values()], [mean[0], sd[0], mean[1], sd[1], weight[0]], rtol=1e-6)
    assert fit.loglik == pytest.approx(loglik, rel=1e-10)


@slow
@pytest.mark.parametrize("known", [0, 40])
def test_modes_that_are_not_all_known_agree_with_scipy(known):
    x, labels = pulls(100, 0)
    labels[known:] = None
    failed, x = x < 105, np.minimum(x, 105)

    def loglik(*values):
        a, b = (stats.weibull_min(shape, scale=scale) for shape, scale in (values[:2], values[2:]))
        density = a.pdf(x) * b.sf(x) * (labels != "wire") + b.pdf(x) * a.sf(x) * (labels != "bond")
        return np.log(np.where(failed, density, a.sf(x) * b.sf(x))).sum()

    values, height = best_by_scipy(loglik, [2, 120, 8, 100])
    fit = fitted(MODES, jss.Observed(jss.Censored.from_events(x, failed), mode=labels))
    np.testing.assert_allclose([*fit.params.values(), fit.loglik], [*values, height], rtol=1e-6)


@slow
def test_a_mode_within_an_interval_and_one_of_a_set_agree_with_quadrature():
    a, b, c = BOND, WIRE, stats.expon(scale=500)
    family = jss.CompetingRisks(a=W(2, 120), b=W(8, 100), c=jss.Exponential())
    data = jss.Observed(jss.Censored([0, 60, 90, 70], [40, 100, 90, np.inf]), mode=["a", "b|c", "A | c", "b"])
    by_a = lambda x: a.pdf(x) * b.sf(x) * c.sf(x)  # noqa: E731
    by_c = lambda x: c.pdf(x) * a.sf(x) * b.sf(x)  # noqa: E731
    terms = [
        integrate.quad(by_a, 0, 40)[0],
        integrate.quad(lambda x: by_c(x) + b.pdf(x) * a.sf(x) * c.sf(x), 60, 100)[0],
        by_a(90) + by_c(90),
        a.sf(70) * b.sf(70) * c.sf(70),
    ]
    found = jss.Model(strength=family).log_likelihood({"strength.c.rate": 1 / 500}, strength=data)
    assert float(found) == pytest.approx(np.log(terms).sum(), abs=1e-7)


@slow
def test_shares_of_the_failure_probability_agree_with_quadrature():
    load, parts = stats.norm(70, 10), {"bond": W(2, 120), "wire": W(8, 100)}

    def share(by_bond, by_wire, holding, size):
        weighted = [lambda x, f=f: f(x) * holding(x) ** (size - 1) * load.sf(x) for f in (by_bond, by_wire)]
        bond, wire = (integrate.quad(f, 0, 160, epsabs=0, epsrel=1e-11)[0] for f in weighted)
        return bond / (bond + wire)

    risks = share(lambda x: BOND.pdf(x) * WIRE.sf(x), lambda x: WIRE.pdf(x) * BOND.sf(x), lambda x: 1, 1)
    mixed = share(
        lambda x: 0.3 * BOND.pdf(x), lambda x: 0.7 * WIRE.pdf(x), lambda x: 0.3 * BOND.sf(x) + 0.7 * WIRE.sf(x), 4
    )
    stress, lot = jss.Normal(70, 10), jss.Mixture(**parts, weights=[0.3, 0.7])
    assert float(jss.ModeShare("bond")(strength=jss.CompetingRisks(**parts), stress=stress)) == pytest.approx(risks)
    assert float(jss.ModeShare("bond", size=4)(strength=lot, stress=stress)) == pytest.approx(mixed)
    x, labels = pulls(40, 1)
    fit = fitted(MODES, jss.Observed(x, mode=labels))
    a, b = (stats.weibull_min(k, scale=s) for k, s in np.reshape([*fit.params.values()], (2, 2)))
    by_wire = integrate.quad(lambda x: b.pdf(x) * a.sf(x), 0, 20, epsabs=0)[0] / (1 - a.sf(20) * b.sf(20))
    assert fit.mode_shares() == pytest.approx({"bond": 1 - by_wire, "wire": by_wire}, rel=1e-6)


@slow
def test_a_mixture_is_the_best_maximum_in_order_and_does_not_collapse():
    rng = np.random.default_rng(2)
    x = np.where(rng.random((12, 60)) < 0.3, rng.normal(70, 14, (12, 60)), rng.normal(100, 8, (12, 60)))
    x[6:, :4] = x[6:, :1]  # a part could close in on these ties, with a likelihood that has no limit
    x[9:, -1] = 20  # or on this stray value
    fit = fitted(jss.Mixture(weak=jss.Normal(), strong=jss.Normal()), x)
    weak, weak_sd, strong, strong_sd, weight = fit.params.values()
    assert (weak < strong).all() and (np.minimum(weight, 1 - weight) * 60 > 2.5).all()
    assert (np.minimum(weak_sd, strong_sd) > 0.05).all()
    for row, height in zip(x, fit.loglik):  # EM, from 200 starts at once
        mean, sd, share = rng.choice(row, (2, 200, 1)), rng.uniform(3, 25, (2, 200, 1)), np.full((2, 200, 1), 0.5)
        with np.errstate(all="ignore"):
            for _ in range(250):
                joint = share * np.exp(-(((row - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
                owns = joint / joint.sum(0)
                share = owns.mean(2, keepdims=True)
                mean = (owns * row).mean(2, keepdims=True) / share
                sd = np.sqrt((owns * (row - mean) ** 2).mean(2, keepdims=True) / share)
            is_sound = ((share * 60 > 6) & (sd > 0.2 * sd.max(0))).all(0)[:, 0]
            assert height > np.log(joint.sum(0)).sum(1)[is_sound].max(initial=-np.inf) - 1e-6


@slow
def test_three_parts_have_their_own_weights_and_labels_are_kept():
    rng = np.random.default_rng(3)
    groups = [rng.normal(mean, 1, size) for mean, size in ((50, 20), (10, 50), (30, 30))]
    family, x = jss.Mixture(a=jss.Normal(), b=jss.Normal(), c=jss.Normal()), np.concatenate(groups)
    for data, order in ((x, (1, 2, 0)), (jss.Observed(x, mode=np.repeat(["a", "b", "c"], [20, 50, 30])), (0, 1, 2))):
        theirs = [f(groups[i]) for i in order for f in (np.mean, np.std)] + [groups[i].size / 100 for i in order[:2]]
        np.testing.assert_allclose([*fitted(family, data).params.values()], theirs, rtol=1e-8)


@slow
def test_modes_that_depend_on_conditions_are_censored_regressions():
    rng, heat = np.random.default_rng(4), np.repeat([0.0, 1.0, 2.0], 20)
    a, b = np.exp(3 - heat) * rng.weibull(2, 60), np.exp(2.2 - 0.3 * heat) * rng.weibull(5, 60)
    x, part = np.minimum(a, b), jss.Regression(W(), scale="heat")
    data = jss.Observed(x, mode=np.where(a < b, "a", "b"), covariates={"heat": heat})
    both = fitted(jss.CompetingRisks(a=part, b=part), data)
    apart = [
        fitted(part, jss.Observed(jss.Censored.from_events(x, own), covariates={"heat": heat}))
        for own in (a < b, b < a)
    ]
    np.testing.assert_allclose([*both.params.values()], [x for fit in apart for x in fit.params.values()], rtol=1e-8)
    assert both.mode_shares(at={"heat": [0, 2]})["a"].shape == (2,)


@slow
@pytest.mark.parametrize("count", [1, 5000])
def test_resampled_labels_are_binomial_and_as_often_unknown(count):
    """With many units to a row they are drawn as counts."""
    family = jss.CompetingRisks(a=jss.Exponential(), b=jss.Exponential())
    data = jss.Observed(np.arange(1.0, 9), mode=["a", "b", "b", None] * 2, count=count)
    sample = jax.tree.map(lambda leaf: leaf[0], padded(data, int, family.support, family))
    source = jss.Model(strength=family).structure, {"strength": sample}, np.array([1.0, 2.0]), row_key_data(0, 1)[0]
    drawn = map_rows(resample, source, (np.arange(200),), 16)["strength"]
    by_a, by_b, known = drawn.columns["mode a"], drawn.columns["mode b"], 6 * count
    assert ((drawn.weight * (by_a & by_b)).sum(1) == 2 * count).all()
    scores = ((drawn.weight * (by_a & ~by_b)).sum(1) - known / 3) / np.sqrt(known * 2 / 9)
    assert abs(scores.mean()) < 3.5 / np.sqrt(200) and abs(scores.std() - 1) < 3.5 / np.sqrt(400)


@slow
def test_rstar_for_parts_far_apart_is_that_of_the_part_alone_and_few_failures_are_warned_of():
    """With no doubt about any unit's part, the weak part's mean has Student's interval."""
    rng = np.random.default_rng(6)
    weak, strong = rng.normal(50, 3, 8), rng.normal(100, 3, 52)
    fit = fitted(jss.Mixture(weak=jss.Normal(), strong=jss.Normal()), np.append(weak, strong))
    bound = fit.estimate(jss.Parameter("strength.weak.mean"), "rstar", bound="lower").lower
    assert stats.t.cdf((weak.mean() - bound) / stats.sem(weak), 7) == pytest.approx(0.95, abs=0.005)
    (warning,) = (each for each in fit.warnings() if each.code == "few_failures")
    assert "weak rests on about 8 failures" in warning.message and not warning.tentative


@slow
def test_data_that_lack_a_part_are_refused_with_the_cause():
    x, _ = pulls(40, 1)
    with pytest.raises(jss.EstimationError, match="wire has no failures"):
        fitted(MODES, jss.Observed(x, mode="bond"))
    with pytest.raises(jss.EstimationError, match="do not show 2 parts"):
        fitted(jss.Mixture(a=jss.Normal(), b=jss.Normal()), [10, 10, 10, 10, 20, 20, 20, 20])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jss.Mixture(W(), W()), "named parts"),
        (lambda: jss.CompetingRisks(a=W()), "from 2"),
        (lambda: jss.CompetingRisks(a=W(), b=W), "must be a distribution"),
        (lambda: jss.CompetingRisks(a=W(), b=jss.Constant(1)), "scatter"),
        (lambda: jss.CompetingRisks(a=W(), b=jss.Shifted(W())), "Give b.by a value"),
        (lambda: jss.Mixture(a=W(), b=W(), weights=[0.5, 0.6]), "add up to 1"),
        (lambda: fitted(MODES, jss.Observed(range(1, 7), mode=["bond"] * 5 + ["wier"])), "row 6.*Did you mean 'wire'"),
        (lambda: fitted(W(), jss.Observed(range(1, 7), mode="bond")), "weibull has none"),
        (lambda: jss.Observed([1, 2], size=[1, 0]), "not a positive size"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(jss.InputError, match=message):
        make()
