"""Estimated thresholds and the maximum product of spacings, against SciPy."""

from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import jss
from jss.inference.objective import Criterion
from jss.methods.refitting.by_distance import DistanceMethod
from references.thresholds import spacings_estimate

X = np.loadtxt(Path(__file__).parent.parent / "data" / "files" / "threshold.csv", skiprows=1)
MODEL = jss.Model(strength=jss.Shifted(jss.Weibull()), stress=jss.Normal(90, 8))
P = (np.arange(25) + 0.5) / 25
slow = pytest.mark.slow


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-6, 0), (1e6, 3e8)])
def test_the_interior_maximum_in_any_units(unit, origin):
    shape, scale, by = MODEL.fit(strength=unit * X + origin).params.values()
    assert (shape, scale / unit, (by - origin) / unit) == pytest.approx((2.28542, 44.9754, 104.4336), rel=3e-6)


@slow
def test_its_failure_probability():
    fitted = MODEL.fit(strength=X).distributions
    assert float(jss.Reliability().complement(**fitted)) == pytest.approx(1.86976e-4, rel=5e-6)
    assert fitted["strength"].params["by"] == pytest.approx(104.4336)


@pytest.mark.parametrize("x", [100 + stats.weibull_min.ppf(P, 0.7), 100 - stats.expon.ppf(P)], ids=["spike", "limit"])
def test_no_interior_maximum_is_refused(x):
    with pytest.raises(jss.EstimationError) as caught:
        MODEL.fit(strength=x)
    assert caught.value.status == "no_maximum"


@slow
@pytest.mark.parametrize(("family", "law"), [(jss.LogNormal(), stats.lognorm), (jss.Gamma(), stats.gamma)])
def test_other_families_with_survivors_below_the_threshold(family, law):
    x = 40 + 10 * law.ppf(P, 0.5 if law is stats.lognorm else 4)
    events = np.append(x < np.sort(x)[-3], 0)
    x = np.append(np.minimum(x, np.sort(x)[-3]), 5.0)
    fit = jss.Model(strength=jss.Shifted(family)).fit(strength=jss.Censored.from_events(x, events))
    first, second, by = fit.params.values()
    shape, scale = (second, np.exp(first)) if law is stats.lognorm else (first, second)

    def loglik(step):
        frozen = law(*np.array([shape, by, scale]) * (1 + step))
        return frozen.logpdf(x[events == 1]).sum() + frozen.logsf(x[events == 0]).sum()

    assert loglik(0) == pytest.approx(fit.loglik, abs=1e-9)
    assert [loglik(step) - loglik(-step) for step in 1e-6 * np.eye(3)] == pytest.approx([0] * 3, abs=1e-10)


@slow
@pytest.mark.parametrize("shared", ["by", "shape"])
def test_two_thresholds_with_a_shared_parameter(shared):
    family = jss.Shifted(jss.Weibull())
    fit = jss.Model(strength=family, stress=family, shared=[shared]).fit(strength=X, stress=X)
    assert fit.loglik == pytest.approx(2 * stats.weibull_min.logpdf(X, 2.28542, 104.4336, 44.9754).sum(), abs=1e-7)


def by_spacings(family, values):
    estimate = jss.Model(strength=family).fit(strength=values).estimate(jss.Quantile(0.1), "mps")
    assert estimate.lower < estimate.estimate < estimate.upper
    return list(estimate.details.values())


@slow
def test_spacings_agree_with_scipy():
    def optimiser(*arguments, **settings):
        return optimize.minimize(arguments[0], [145, 18], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13})

    found = stats.fit(stats.norm, X, {"loc": (100, 200), "scale": (5, 50)}, method="mse", optimizer=optimiser)
    assert by_spacings(jss.Normal(), X[::-1]) == pytest.approx(list(found.params), rel=1e-6)


@slow
def test_spacings_with_ties_counts_and_survivors():
    family, tied = jss.Shifted(jss.Weibull()), np.append(np.round(X / 5) * 5, 110)
    expected = spacings_estimate(tied, (2, 40, 5))
    assert by_spacings(family, tied) == pytest.approx(expected, rel=1e-6)
    values, counts = np.unique(tied, return_counts=True)
    assert by_spacings(family, jss.Observed(values, count=counts)) == pytest.approx(expected, rel=1e-6)
    censored = jss.Censored.from_events(np.minimum(X, 160), X < 160)
    expected = spacings_estimate(X[X < 160], (2, 40, 5), [160] * 4)
    assert by_spacings(family, censored) == pytest.approx(expected, rel=1e-6)


@slow
def test_another_objective_is_a_few_lines_and_can_be_bootstrapped():
    class LeastSquares(Criterion):
        def rows(self, ordered):
            return ordered.with_values(ordered.x, p=np.arange(1, ordered.width + 1) / (ordered.size + 1))

        def log_terms(self, distribution, sample):
            return -((distribution.cdf(sample.x) - sample.columns["p"]) ** 2)

    class ByLeastSquares(DistanceMethod):
        objective = LeastSquares()

    fit = jss.Model(strength=jss.Normal()).fit(strength=stats.norm.ppf(np.arange(30, 0, -1) / 31, 7, 2))
    found = fit.estimate(jss.Quantile(0.5), method=ByLeastSquares(), resamples=200)
    assert (found.details["strength.mean"], found.details["strength.sd"]) == pytest.approx((7, 2))
    assert found.details["failed"] == 0
    assert found.details["mean"] == pytest.approx(7, abs=4 * found.se / 200**0.5)


def test_counts_in_bins_fit_against_a_fixed_load_but_have_no_spacings():
    model = jss.Model(strength=jss.Weibull(), stress=jss.Constant(150))
    bins = jss.Censored([-np.inf, 100, 200, 300, 400], [100, 200, 300, 400, np.inf])
    fit = model.fit(strength=jss.Observed(bins, count=[2, 5, 9, 14, 70]))
    assert list(fit.params.values()) == pytest.approx([2.255, 633.1], rel=3e-4)
    assert round(float(jss.Reliability().complement(**fit.distributions)), 3) == 0.038
    with pytest.raises(jss.InputError, match="exact or right-censored"):
        fit.estimate(method="mps")
