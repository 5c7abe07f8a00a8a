"""A slip in a user's formula is refused and named, and a valid family is accepted however plainly it is written."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.numpy import exp, log
from scipy import optimize, special, stats

import jss
from jss.distributions.lost_digits import lost_digits
from validation.cases.published import LOCATED, PUBLISHED, by_cdf, by_sf, family

STRENGTH, STRESS = [1.9, 2.4, 1.2, 3.1, 2.2, 1.7, 2.8, 0.9], [0.6, 1.1, 0.4, 1.5, 0.9, 2.0, 0.7, 1.3]


def exponential_with(**formulas):
    return family("Slip", "r", **{"log_survival": lambda x, r: -r * x} | formulas)


def unnormalised():
    return by_sf("Slip", "r", lambda x, r: (1 + r + r * x) * exp(-r * x))


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_families_pass(name):
    kind = PUBLISHED[name]
    model = jss.Model(strength=kind(), stress=jss.Exponential(1))
    assert len(model.parameters) == len(kind.parameter_domains)


@pytest.mark.parametrize(
    ("known", "scipys"),
    [
        (PUBLISHED["ExpWeibull"](0.03, 9, 2), stats.exponweib(0.03, 9, scale=2)),
        (PUBLISHED["Lomax"](0.002, 3), stats.lomax(0.002, scale=3)),
        (PUBLISHED["Logistic"](1e9, 0.5), stats.logistic(1e9, 0.5)),
        (PUBLISHED["InverseWeibull"](400, 1e-30), stats.invweibull(400, scale=1e-30)),
        (PUBLISHED["GenPareto"](-0.4, 2), stats.genpareto(-0.4, scale=2)),
    ],
    ids=lambda each: type(each).__name__,
)
def test_extreme_members_pass(known, scipys):
    assert float(known.cdf(scipys.ppf(0.6))) == pytest.approx(0.6, rel=1e-6)


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (unnormalised(), "normalising constant"),
        (by_cdf("Slip", "r", lambda x, r: 0.8 * (1 - exp(-r * x))), "CDF is 0.8 at the upper end"),
        (by_sf("Slip", "a b", lambda x, a, b: exp(-a / b * exp(b * x))), "at the lower end"),
        (exponential_with(support=(0, 1)), r"upper end of its support \(0, 1\)"),
        (exponential_with(support=(-math.inf, math.inf)), "only part of the support"),
        (exponential_with(support=(1, 0)), "lower end first"),
        (family("Slip", "r", log_cdf=lambda x, r: 1 - exp(-r * x)), "return its log"),
        (exponential_with(log_survival=lambda x, r: r * x), "minus sign"),
        (exponential_with(log_survival=lambda x, r: log(1 - exp(-r * x))), "name it log_cdf"),
        (exponential_with(log_survival=lambda x, r: log(-r * x)), "NaN all over"),
        (exponential_with(log_survival=lambda x, r: -r * (x + jnp.sin(3 * x))), "density negative"),
        (exponential_with(log_survival=lambda x, r: -r * jnp.floor(x)), "discrete"),
        (exponential_with(log_survival=lambda x, r: -r * jnp.floor(1000 * x) / 1000), "discrete"),
        (exponential_with(log_survival=lambda x, r: -r * x - 0.3 * (x > 0.01)), "jumps at x = 0.01,"),
        (exponential_with(log_density=lambda x, r: -r * x), "constant factor"),
        (exponential_with(log_density=lambda x, r: r * exp(-r * x)), "lack its log"),
        (exponential_with(log_cdf=lambda x, r: log(1 - exp(-x / r))), "log_cdf and log_survival disagree"),
        (exponential_with(inverse=lambda log_p, log_q, r: -log_p / r), "swapped"),
        (exponential_with(moments=lambda r: (r, r**2)), "gives a mean"),
        (exponential_with(moments=lambda r: (1 / r, 1 / r)), "gives a variance"),
        (family("Slip", "a m", log_survival=lambda x, a, m: a * log(m / x)), "make `support` a property"),
        (by_sf("Slip", "a m", lambda x, a, m: jnp.exp(-a * jnp.maximum(x - m, 0) ** 2)), "depends on a parameter"),
        (
            exponential_with(log_survival=lambda x, r: -x if r > 1 else -r * x),
            r"log_survival failed at line.*jnp.where",
        ),
        (exponential_with(log_survival=lambda x, r: -np.exp(r) * x), "NumPy and SciPy cannot"),
        (exponential_with(log_survival=lambda x, r: -math.exp(r) * x), "math module"),
        (exponential_with(log_survival=lambda x, rate: -rate * x), r"Write it as log_survival\(self, x, r\)"),
        (exponential_with(log_survival=lambda x, r: None), "returned None"),
        (exponential_with(log_survival=lambda x, r: -r * x.sum()), "for each element"),
        (exponential_with(log_density=lambda x, r: {}["r"]), r"log_density failed.*KeyError"),
        (exponential_with(moments=lambda r: 1 / r), "the mean and the variance"),
        (exponential_with(log_survival=lambda x, r: jax.pure_callback(np.negative, x, r * x)), "differentiates it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_slip_is_named(kind, message):
    with pytest.raises(jss.InputError, match=message):
        jss.Model(strength=kind(), stress=jss.Exponential(1))


@pytest.mark.parametrize(
    "use",
    [
        lambda kind: kind(1).sf(1.0),
        lambda kind: kind(1).sample(0, 3),
        lambda kind: jss.Series(jss.Shifted(kind(1), 2), 3).mean(),
        lambda kind: jss.Reliability()(strength=kind(1), stress=jss.Exponential(1)),
        lambda kind: jax.jit(jax.grad(lambda r: kind(r).sf(1.0)))(1.0),
        lambda kind: jss.Custom(lambda stress: kind(1).sf(stress.mean()))(stress=jss.Exponential(1)),
    ],
)
def test_no_way_in_skips_the_check(use):
    with jax.enable_x64(True), pytest.raises(jss.InputError, match="normalising constant"):
        use(unnormalised())


def test_a_valid_family_first_met_under_a_trace():
    with jax.enable_x64(True):
        kind = exponential_with(moments=lambda r: (1 / r, r**-2), inverse=lambda log_p, log_q, r: -log_q / r)
        slope = jax.jit(jax.grad(lambda r: kind(r).sf(2.0)))(0.5)
    assert float(slope) == pytest.approx(-2 / math.e, rel=1e-13)


def test_given_values_are_checked_and_honoured():
    defective = PUBLISHED["Defective"]
    assert float(defective(1, 0.5).sf(1)) == pytest.approx(stats.gompertz.sf(1, 2, scale=2), rel=1e-12)
    for use in (
        lambda: defective(1, [0.5, -0.5]).sf(1),
        lambda: jss.Model(strength=defective(b=-2), stress=defective()),
    ):
        with pytest.raises(jss.InputError, match=r"b = -.* upper end"):
            use()
    with pytest.raises(jss.InputError, match="lower end of its support"):
        by_cdf("Logistic", LOCATED, lambda x, m, s: 1 / (1 + exp((m - x) / s)))(1, 1).sf(1)


def test_estimates_at_which_the_family_is_no_distribution_are_refused():
    model = jss.Model(strength=PUBLISHED["Defective"](), stress=jss.Exponential(1))
    with pytest.raises(jss.InputError, match=r"b = -.* upper end"):
        model.fit(strength=stats.lomax.ppf(np.arange(1, 20) / 20, 1.0))


def test_a_support_that_follows_a_given_parameter():
    class Pareto(jss.Distribution):
        parameters = ("a", "m")
        support = property(lambda self: (self.params["m"], math.inf))

        def log_survival(self, x, a, m):
            return a * log(m / x)

    fit = jss.Model(strength=Pareto(m=0.5), stress=jss.Exponential(1)).fit(strength=STRENGTH)
    assert fit.params["strength.a"] == pytest.approx(1 / np.log(np.array(STRENGTH) / 0.5).mean(), rel=1e-7)


def test_errors_in_a_start_and_in_a_quantity_are_named():
    model = jss.Model(strength=exponential_with(start=lambda points, r: {"rate": 1.0})(), stress=jss.Exponential(1))
    with pytest.raises(jss.InputError, match=r"Slip.start failed.*a number for each parameter"):
        model.fit(strength=STRENGTH)
    with pytest.raises(jss.InputError, match=r"quantity custom failed.*jnp.maximum"):
        jss.Custom(lambda strength: max(strength.mean(), 1))(strength=jss.Exponential(1))
    with pytest.raises(jss.InputError, match=r"AttributeError.*sf, quantile and mean"):
        jss.Custom(lambda strength: strength.ppf(0.5))(strength=jss.Exponential(1))


# Doubled, so that it is not a cancellation that jss knows how to mend.
CANCELLING = family(
    "ExpWeibull", "a k s", log_cdf=lambda x, a, k, s: log(((2 - 2 * jnp.exp(-((x / s) ** k))) / 2) ** a)
)


def test_lost_digits_are_told_from_kept_ones():
    careful = family("Careful", "a k s", log_cdf=lambda x, a, k, s: a * log(-jnp.expm1(-((x / s) ** k))))
    x = stats.exponweib.ppf([0.004, 0.3, 0.9], 0.2, 2)
    assert "expm1" in lost_digits(jss.Shifted(CANCELLING(0.2, 2, 1), 1e-3), x + 1e-3)
    assert lost_digits(careful(0.2, 2, 1), x) is None
    assert lost_digits(careful(0.2, 2, 1)) is None
    assert lost_digits(PUBLISHED["ExpWeibull"](0.2, 2, 1), x) is None  # its 1 - exp(-t) is mended
    assert lost_digits(CANCELLING(2, 2, 1), x[1:]) is None


@pytest.mark.slow
def test_failed_fits_and_sweeps_blame_the_lost_digits():
    model = jss.Model(strength=CANCELLING(s=1), stress=CANCELLING(s=1), shared="k")
    study = jss.Study(model, truth={"k": 2, "strength.a": 0.6, "stress.a": 0.2}, sizes=30, methods="delta", reps=60)
    with pytest.warns(jss.JssWarning, match="expm1"):
        study.run()
    failed = study.replicates().query("failed")["replicate"]
    assert len(failed) > 5
    refusals = []
    for replicate in failed:
        x, y = (data := study.data(0, replicate))["strength"], data["stress"]
        try:
            fit = model.fit(**data)
        except jss.EstimationError as error:
            refusals.append(str(error))
            continue

        # A lone fit rounds differently, and may converge. It must then be within 0.05 standard errors of SciPy's.
        def loss(z, x=x, y=y):
            k, a, b = np.exp(z)
            return -stats.exponweib.logpdf(x, a, k).sum() - stats.exponweib.logpdf(y, b, k).sum()

        found = np.log([fit.params[name] for name in ("k", "strength.a", "stress.a")])
        assert loss(found) - optimize.minimize(loss, found, method="Nelder-Mead").fun < 0.05**2 / 2
    assert len(refusals) > 5
    assert all("ExpWeibull.log_cdf loses its digits" in text and "expm1" in text for text in refusals)


@pytest.mark.slow
def test_special_functions_in_nested_code_have_their_derivatives():
    def cdf(x, a):
        gamma = jax.jit(jax.scipy.stats.gamma.cdf)
        return jax.lax.cond(a > 0, lambda: gamma(x, a), lambda: 1 - jax.scipy.special.gammaincc(a, x))

    kind, step = by_cdf("Nested", "a", cdf), 1e-3
    with jax.enable_x64(True):
        found = jax.hessian(lambda a: kind(a).cdf(2.0))(1.5)
    expected = np.diff(special.gammainc(1.5 + step * np.arange(-1, 2), 2.0), 2)[0] / step**2
    assert float(found) == pytest.approx(expected, rel=1e-5)
