"""Fixed values, service, percentiles and required factors, each against SciPy."""

import jax
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import jss
from jss.io.specs import parse_distribution, parse_quantity
from jss.numerics.derivatives import second_order
from jss.quantities.integrals import STANDARD

WEIBULL, NORMAL, GUMBEL = jss.Weibull(6, 50), jss.Normal(30, 4), jss.GumbelMax(24, 2.2)
W, N, G = stats.weibull_min(6, scale=50), stats.norm(30, 4), stats.gumbel_r(24, 2.2)
C = jss.Constant
slow = pytest.mark.slow


def area(f, low, high):
    return integrate.quad(f, low, high, epsabs=0, epsrel=1e-11, limit=500, points=np.linspace(low, high, 60)[1:-1])[0]


def case(quantity, expected, *roles, marks=()):
    roles = dict(zip(("strength", "stress", "upper"), roles))
    return pytest.param(quantity, roles, expected, marks=marks, id=f"{quantity.spec}: {roles}")


@pytest.mark.parametrize(
    ("quantity", "roles", "expected"),
    [
        case(jss.Reliability(), W.sf(30), WEIBULL, C(30)),
        case(jss.Reliability(), N.cdf(41), C(41), NORMAL),
        case(jss.Reliability(), 0, C(3), C(3)),
        case(jss.Reliability(loads=1000, size=0.25), W.sf(30) ** 0.25, WEIBULL, C(30)),
        case(jss.Reliability(), W.sf(33), WEIBULL, jss.Shifted(jss.Parallel(C(30), 4), 3), marks=slow),
        case(jss.Conditional(25), W.sf(30) / W.sf(25), WEIBULL, C(30)),
        case(jss.Conditional(35, 20), 1, WEIBULL, C(30), marks=slow),
        case(jss.KOutOfN(2, 3), stats.binom.sf(1, 3, W.sf(45)), WEIBULL, C(45), marks=slow),
        case(jss.KOutOfN(2, 3), N.cdf(41), C(41), NORMAL, marks=slow),
        case(jss.Between(), W.cdf(55) - W.cdf(30), WEIBULL, C(30), C(55)),
        case(jss.Between(), 0, WEIBULL, C(55), C(30)),
        case(jss.Between(), N.cdf(36) * W.sf(36), C(36), NORMAL, WEIBULL, marks=slow),
        case(jss.Between(), area(lambda x: N.pdf(x) * W.sf(x), 25, 90), NORMAL, C(25), WEIBULL, marks=slow),
        case(jss.Between(), area(lambda x: W.pdf(x) * N.cdf(x), 0, 55), WEIBULL, NORMAL, C(55), marks=slow),
        case(jss.Between(), area(lambda x: N.pdf(x) * W.cdf(x), 0, 33), NORMAL, WEIBULL, C(33), marks=slow),
        case(jss.MeanRemaining(), area(W.sf, 30, 120) / W.sf(30), WEIBULL, C(30), marks=slow),
        case(jss.MeanRemaining(), W.mean() + 5, WEIBULL, C(-5), marks=slow),
        case(jss.MeanRemaining(), 1030, NORMAL, C(-1000), marks=slow),
        case(jss.MeanRemaining(), np.inf, jss.LogLogistic(0.8, 2), C(1), marks=slow),
        case(jss.MeanRemaining(), area(N.cdf, -20, 33) / N.cdf(33), C(33), NORMAL, marks=slow),
        case(jss.MeanRemaining(), area(W.cdf, 0, 45) / W.cdf(45), C(45), WEIBULL, marks=slow),
        case(jss.MeanRemaining(), 970, C(1000), NORMAL, marks=slow),
        case(jss.MeanRemaining(), 2, C(5), C(3), marks=slow),
        case(jss.RemainingCdf(9), 1 - W.sf(39) / W.sf(30), WEIBULL, C(30), marks=slow),
        case(jss.RemainingCdf(9), 1 - N.cdf(27) / N.cdf(36), C(36), NORMAL, marks=slow),
        case(jss.RemainingPdf(9), W.pdf(39) / W.sf(30), WEIBULL, C(30), marks=slow),
        case(jss.RemainingPdf(9), N.pdf(27) / N.cdf(36), C(36), NORMAL, marks=slow),
        case(jss.RequiredFactor(1e-4), 30 / W.ppf(1e-4), WEIBULL, C(30)),
        case(jss.RequiredFactor(1e-4, loads=50), N.ppf((1 - 1e-4) ** 0.02) / 41, C(41), NORMAL, marks=slow),
        case(jss.RequiredFactor(1e-4), np.inf, jss.Normal(3, 1), C(1), marks=slow),
        case(jss.RequiredFactor(1e-4), np.inf, jss.Normal(3, 1), GUMBEL, marks=slow),
        case(jss.Quantile(1e-9), W.ppf(1e-9), WEIBULL),
        case(jss.Quantile(0.99, "stress"), N.ppf(0.99), WEIBULL, NORMAL, marks=slow),
        case(jss.Parameter("stress.sd"), 4, WEIBULL, NORMAL),
    ],
)
def test_values(quantity, roles, expected):
    result = quantity.evaluate(**roles)
    assert float(result.value) == pytest.approx(expected, rel=1e-8, abs=0)
    if quantity.is_probability:
        assert float(result.complement) == pytest.approx(1 - expected, rel=1e-8, abs=0)


def failure_in_service(strength, stress, loads, size, factor=1.0):
    def term(x):
        log_largest = np.log(loads) + (loads - 1) * stress.logcdf(x) + stress.logpdf(x)
        return np.exp(log_largest) * -np.expm1(size * strength.logsf(x / factor))

    return area(term, stress.ppf(1e-30), stress.isf(1e-40))


@pytest.mark.parametrize(
    ("strength", "stress", "laws"),
    [
        (jss.Weibull(15, 120), GUMBEL, (stats.weibull_min(15, scale=120), G)),
        pytest.param(jss.Normal(70, 5), NORMAL, (stats.norm(70, 5), N), marks=slow),
        pytest.param(NORMAL, WEIBULL, (N, W), marks=slow),
        pytest.param(
            jss.Gamma(40, 2),
            jss.LogNormal(3, 0.15),
            (stats.gamma(40, scale=2), stats.lognorm(0.15, scale=np.exp(3))),
            marks=slow,
        ),
    ],
)
def test_service_from_a_millionth_of_a_specimen_to_a_billion_loads(strength, stress, laws):
    loads, size = np.array([[1, 1e3, 1e9, 1e9, 1, 7], [1e-6, 1, 1, 0.01, 1e6, 2.5]])
    found = jss.Reliability(loads=loads, size=size).complement(strength=strength, stress=stress)
    expected = [failure_in_service(*laws, *each) for each in zip(loads, size)]
    assert np.asarray(found) == pytest.approx(expected, rel=1e-7, abs=0)


@slow
def test_the_required_factor_and_its_first_two_derivatives():
    def by_scipy(shape):
        strength = stats.weibull_min(shape, scale=50)
        return optimize.brentq(lambda k: np.log(failure_in_service(strength, G, 1e3, 2, k) / 1e-6), 1, 90, xtol=1e-13)

    def factor(shape):
        return jss.RequiredFactor(1e-6, loads=1e3, size=2)(strength=jss.Weibull(shape, 50), stress=GUMBEL)

    def log_factor(z):
        roles = {"strength": jss.Weibull(z[0], 50), "stress": GUMBEL}
        return jss.RequiredFactor(1e-6, loads=1e3, size=2).linked(roles, STANDARD).value

    low, middle, high = np.log([by_scipy(shape) for shape in (7.99, 8, 8.01)])
    assert float(factor(8.0)) == pytest.approx(np.exp(middle), rel=1e-8)
    with jax.enable_x64(True):
        _, slope, curvature = jax.jit(lambda z: second_order(log_factor, z))(np.array([8.0]))
    assert slope.item() == pytest.approx((high - low) / 0.02, rel=1e-5)  # the differences' own error
    assert curvature.item() == pytest.approx((high - 2 * middle + low) / 1e-4, rel=1e-4)


def test_plain_reliability_is_as_it_was():
    plain = jss.Reliability()
    assert (plain.spec, plain.arguments, jax.tree.leaves(plain)) == ("reliability", {}, [])
    assert plain.replace(loads=5) == jss.Reliability(loads=5) != plain


@pytest.mark.parametrize(
    "quantity",
    [
        jss.Reliability(loads=1e9, size=0.5),
        jss.Quantile(0.1),
        jss.Quantile(0.9, "stress"),
        jss.RequiredFactor(1e-4, loads=10),
        jss.Parameter("strength.rate"),
        jss.Parameter("shape"),
    ],
    ids=repr,
)
def test_specs_read_back(quantity):
    assert parse_quantity(quantity.spec) == quantity


def test_a_bare_number_is_a_constant():
    assert {parse_distribution(spec) for spec in ("30", " 3e1", 30, "constant(30)", C(30).spec)} == {C(30)}
    assert parse_distribution("shifted(weibull)").params == {"shape": None, "scale": None, "by": None}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: C(), "needs its value"),
        (lambda: C(np.inf), "finite"),
        (lambda: jss.Model(strength=jss.Weibull(), stress=30), r"jss.Constant\(30\)"),
        (lambda: jss.RemainingPdf(1)(strength=C(5), stress=C(3)), "no density"),
        (lambda: jss.Reliability(loads=0), "whole number"),
        (lambda: jss.Reliability(size=0), "positive"),
        (lambda: jss.Quantile(10), "10th percentile"),
        (lambda: jss.Quantile(0.1, "strenght"), "Unknown role"),
        (lambda: jss.RequiredFactor(0.999), "reliability of 0.999"),
        (lambda: jss.Parameter("shape")(strength=WEIBULL, stress=jss.Weibull(2, 3)), "strength.shape"),
        (lambda: jss.Parameter("strength.shap")(strength=WEIBULL), "Did you mean"),
        (lambda: parse_quantity("parameter(3)"), "takes a name"),
        (lambda: parse_quantity("quantile(stress)"), "needs a number"),
        (lambda: jss.Shifted(jss.Normal()), "lower end"),
        (lambda: jss.Shifted(jss.Shifted(jss.Weibull())), "already"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(jss.InputError, match=message):
        make()
