"""Fits reach the maximum from the data alone. `validation.fits` does the same on many more data sets."""

import numpy as np
import pytest
from scipy import special

import jss
from jss.distributions import FAMILIES as CLASSES
from references.distributions import DEFINITIONS, DOUBLE, reference_for
from validation.cases.families import MEMBERS
from validation.fits import FAMILIES, best_by_scipy, fit_alone, simulated

N = 20
SCORES = special.ndtri((np.arange(N) + 0.5) / N)
Eled = jss.ExtLinearExponential


def assert_is_the_maximum(name, x, truth, rng):
    fit = fit_alone(type(truth)(), x)
    estimate = list(fit.params.values())
    assert fit.loglik == pytest.approx(DEFINITIONS[name](DOUBLE, *estimate).logpdf(x).sum(), abs=1e-7)
    assert fit.loglik > best_by_scipy(name, x, [list(truth.params.values()), estimate], rng) - 1e-6
    return fit


@pytest.mark.parametrize("name", FAMILIES)
def test_simulated_narrow_and_wide_data_reach_scipys_best(name):
    rng = np.random.default_rng(0)
    for x, truth in zip(*simulated(name, 6, 50, rng)):
        assert_is_the_maximum(name, x, truth, rng)
    assert_is_the_maximum(name, 40 * (1 + 0.01 * rng.normal(size=N)), MEMBERS[name](40, 0.01, rng), rng)
    assert_is_the_maximum(name, 10 ** rng.uniform(-2, 4, N), MEMBERS[name](10, 2, rng), rng)


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "power_lindley"])  # which has no scale
def test_the_units_do_not_matter(name):
    x = np.exp(0.6 * SCORES)
    fits = {unit: fit_alone(CLASSES[name](), unit * x) for unit in (1, 1e-12, 1e12)}
    for unit, fit in fits.items():
        assert fit.loglik + N * np.log(unit) == pytest.approx(fits[1].loglik, abs=1e-8)


def test_a_parameter_too_large_for_floats_is_refused():
    with pytest.raises(jss.EstimationError, match=r"strength\.shape would be beyond the range of floating-point"):
        fit_alone(jss.GenExponential(), 1e4 + SCORES)


def test_gen_logistic_can_run_to_a_mirrored_exponential():
    x, rates = -np.exp(1.5 * SCORES), np.geomspace(0.01, 100, 200)[:, None]
    shapes = N / np.logaddexp(0, -rates * x).sum(1, keepdims=True)  # the best for each rate
    assert (np.diff(DEFINITIONS["gen_logistic"](DOUBLE, shapes, rates).logpdf(x).sum(1)) > 0).all()
    with pytest.raises(jss.EstimationError, match="has no maximum"), pytest.warns(jss.JssWarning, match="negative"):
        fit_alone(jss.GenLogistic(), x)


@pytest.mark.slow
def test_a_fit_that_lands_far_along_a_level_ridge_is_not_called_a_maximum():
    """With no positive value, the likelihood only rises with the rate. Its last digit settles after a few steps."""
    x = -np.random.default_rng(0).exponential(size=(1000, 6))
    x[:, 0] /= 100  # or some would be level from the very start, and be reported as barely identified
    assert (fit_alone(jss.GenLogistic(), x).status == "no_maximum").all()


def test_the_largest_of_very_many():
    x = reference_for(jss.Parallel(jss.Weibull(2, 3), 5000)).at_score(SCORES)
    fit = fit_alone(jss.Parallel(jss.Weibull(), 5000), x)
    assert list(fit.params.values()) == pytest.approx([2, 3], rel=0.1)


def assert_has_an_interval(fit):
    found = fit.estimate(method="delta")
    assert 0 < found.se < 1 and found.lower < found.estimate < found.upper


def test_exp_rayleigh_on_each_boundary():
    narrow, wide = np.exp(0.2 * SCORES), np.exp(1.5 * SCORES)
    fit = jss.Model(strength=jss.ExpRayleigh(), stress=jss.ExpRayleigh()).fit(strength=narrow, stress=wide)
    assert fit.status == "boundary"
    rayleigh, exponential = [0, np.sqrt(np.mean(narrow**2) / 2)], [1 / wide.mean(), np.inf]
    assert list(fit.params.values()) == pytest.approx([*rayleigh, *exponential], rel=1e-9)
    assert "boundary strength.rate = 0" in str(fit) and "boundary stress.scale = inf" in str(fit)
    assert_has_an_interval(fit)


@pytest.mark.parametrize(("spread", "note"), [(0.2, "boundary strength.a = 0"), (1.5, "boundary strength.b = 0")])
def test_ext_linear_exponential_on_a_boundary(spread, note):
    fit = assert_is_the_maximum(
        "ext_linear_exponential", np.exp(spread * SCORES), Eled(1, 1, 1), np.random.default_rng(0)
    )
    assert fit.status == "boundary" and note in str(fit)
    assert_has_an_interval(fit)


@pytest.mark.slow
def test_ext_linear_exponential_with_several_maxima():
    truth, rng = Eled(1, 0.5, 1.5), np.random.default_rng(0)
    samples = reference_for(truth).at_score(rng.normal(size=(12, 25)))
    fits = [assert_is_the_maximum("ext_linear_exponential", x, truth, rng) for x in samples]
    noted = [fit for fit in fits if "several maxima" in str(fit)]
    assert noted  # most samples of this size have more than one
    for fit in noted:
        assert "barely identified" in str(fit)
        assert_has_an_interval(fit)


@pytest.mark.slow
def test_ext_linear_exponential_that_runs_to_its_limit():
    # As both alphas grow, the hazards become proportional lines. Rayleigh data ask for just that.
    x = np.sqrt(-2 * special.log_ndtr(SCORES))
    fit = jss.Model(strength=Eled(), stress=Eled(), shared=["a", "b"]).fit(strength=3 * x**0.8, stress=x**0.8)
    assert fit.status == "boundary" and "grows without end" in str(fit)
    assert_has_an_interval(fit)


def _both(family, *shared):
    return jss.Model(strength=family, stress=family, shared=shared)


def _three(shared):
    return jss.Model(strength=jss.GenLogistic(), stress=jss.GenLogistic(), upper=jss.GenLogistic(), shared=shared)


# For each of the papers' models, the smallest sample size of its tables and true parameters used with it.
DESIGNS = {
    "conditional-ge": (_both(jss.GenExponential(), "rate"), 15, [(2, 2, 1.6), (1.5, 3, 3)]),
    "remaining-strength": (_both(jss.Parallel(jss.Exponential(), 10)), 10, [(0.5, 10), (2, 10)]),
    "exp-rayleigh": (_both(jss.ExpRayleigh()), 15, [(0.5, 0.5, 0.5, 0.5), (2.5, 2.5, 2.5, 0.5)]),
    "eled 1": (_both(Eled(a=1, b=2)), 5, [(0.01, 0.5), (0.02, 0.3)]),
    "eled 2": (_both(Eled(), "a", "b"), 15, [(0.5, 0.5, 1, 1), (0.5, 0.2, 3, 4)]),
    "eled 3": (_both(Eled()), 25, [(1, 0.5, 1.5, 1.5, 0.5, 1), (0.5, 0.7, 1.5, 2, 2, 1.5)]),
    "between-gl, shared rate": (_three("rate"), 5, [(1.25, 2, 1.5, 4)]),
    "between-gl, shared shape": (_three("shape"), 5, [(1, 0.25, 4, 7)]),
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.slow
def test_under_one_fit_in_a_thousand_fails_at_the_papers_designs(design):
    (model, n, truths), rng = DESIGNS[design], np.random.default_rng(0)
    cells = [model.distributions(dict(zip(model.parameters, truth))) for truth in truths]
    size = (1500 // len(cells), n)
    grid = np.linspace(-6, 6, 2001)
    data = {
        role: np.vstack([np.interp(rng.normal(size=size), grid, reference_for(c[role]).at_score(grid)) for c in cells])
        for role in model.roles
    }
    assert np.isin(model.fit(**data).status, ("ok", "boundary")).mean() > 0.999


@pytest.mark.slow
def test_the_standard_error_survives_a_run_to_the_limiting_distribution():
    family = jss.ExtLinearExponential
    x, y = np.asarray(family(0.5, 0.5, 1).sample(0, (2, 256, 25)))
    fit = jss.Model(strength=family(), stress=family(), shared=["a", "b"]).fit(strength=x, stress=y)
    se = fit.estimate(method="delta").se
    at_limit = fit.params["strength.alpha"] > 1e4
    assert at_limit.sum() > 20
    # The limit has proportional hazards, whose log ratio has variance 2/n, and R changes by about a quarter of that.
    assert np.median(se[at_limit]) == pytest.approx(np.sqrt(2 / 25) / 4, rel=0.05)
    assert se.min() > 0.02
