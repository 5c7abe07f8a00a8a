"""A user's formula is rewritten for speed. It must still be the formula that they wrote."""

import math

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from jax.scipy.stats import norm
from scipy import stats

import jss
from jss.distributions import rewriting
from jss.engine.programs import as_program
from jss.numerics.algebra.evaluation import evaluate
from jss.numerics.algebra.expressions import argument
from jss.numerics.algebra.reading import read
from jss.numerics.derivatives import second_order
from jss.numerics.replacing import primitives_in

LINE, PLACED = (-math.inf, math.inf), {"a": "location", "b": "positive"}


def family(hook, formula, support=(0, math.inf), parameters=("a", "b"), **more):
    body = {hook: lambda self, x, a, b: formula(jnp, x, a, b), "support": support, "parameters": parameters}
    return type("Printed", (jss.Distribution,), body | more)


# The hook, the formula in jax.numpy or mpmath, the support, and whether x can be solved for.
PRINTED = {
    "weibull": ("log_survival", lambda m, x, a, b: -((x / b) ** a), (0, math.inf), True),
    "weibull's cdf": ("log_cdf", lambda m, x, a, b: m.log(1 - m.exp(-b * x**a)), (0, math.inf), True),
    "loglogistic": ("log_survival", lambda m, x, a, b: m.log(1 / (1 + (x / b) ** a)), (0, math.inf), True),
    "gen_exponential": ("log_cdf", lambda m, x, a, b: m.log((1 - m.exp(-b * x)) ** a), (0, math.inf), True),
    "burr x": ("log_survival", lambda m, x, a, b: m.log(1 - (1 - m.exp(-((b * x) ** 2))) ** a), (0, math.inf), True),
    "lomax": ("log_survival", lambda m, x, a, b: m.log((1 + x / b) ** -a), (0, math.inf), True),
    "gompertz": ("log_survival", lambda m, x, a, b: -a / b * (m.exp(b * x) - 1), (0, math.inf), True),
    "frechet": ("log_cdf", lambda m, x, a, b: -((b / x) ** a), (0, math.inf), True),
    "kumaraswamy": ("log_survival", lambda m, x, a, b: b * m.log(1 - x**a), (0, 1), True),
    "gen_logistic": ("log_cdf", lambda m, x, a, b: -a * m.log(1 + m.exp(-b * x)), LINE, True),
    "power lindley": (
        "log_survival",
        lambda m, x, a, b: m.log(1 + b * x**a / (b + 1)) - b * x**a,
        (0, math.inf),
        False,
    ),
}


@pytest.mark.parametrize("name", PRINTED)
def test_the_density_and_quantiles_are_those_of_the_formula_far_into_both_tails(name):
    hook, formula, support, is_solvable = PRINTED[name]
    member, tails = family(hook, formula, support)(1.7, 2.6), np.array([1e-25, 1e-9, 0.3])
    # Next to a finite upper end, x itself cannot hold so small a tail.
    upper = tails[1 if support[1] < math.inf else 0 :]
    x = np.concatenate([member.quantile(tails), member.upper_quantile(upper)])
    with mp.workdps(90):

        def given(at):
            return mp.exp(formula(mp, at, mp.mpf(1.7), mp.mpf(2.6)))

        cdf = [given(mp.mpf(at)) if hook == "log_cdf" else 1 - given(mp.mpf(at)) for at in x]
        reached = [float(min(each, 1 - each)) for each in cdf]
        density = [float(mp.log(abs(mp.diff(given, mp.mpf(at), h=mp.mpf(abs(at)) / 10**30)))) for at in x]
    np.testing.assert_allclose(reached, [*tails, *upper], rtol=1e-10)
    np.testing.assert_allclose(member.logpdf(x), density, rtol=1e-10)
    with jax.enable_x64(True):
        assert (jax.eval_shape(rewriting.quantile, member, x, x) is not None) == is_solvable
        assert "pow" not in set(primitives_in(jax.make_jaxpr(member.logpdf_inside)(x)))


@pytest.mark.parametrize("formula", [lambda a, b: a**b, lambda a, b: jnp.log(a**b)])
def test_a_power_of_any_base_is_what_numpy_gives(formula):
    bases = np.array([-np.inf, -2.5, -1.0, 0.0, 0.3, 1.0, 7.0, np.inf, np.nan])
    a, b = (grid.ravel() for grid in np.meshgrid(bases, [-3.0, -2.0, -0.5, 0.0, 0.5, 1.0, 2.0, 3.0]))
    with jax.enable_x64(True), np.errstate(all="ignore"):
        (found,) = as_program(
            lambda *args: evaluate(read(jax.make_jaxpr(formula)(*args), [argument(0), argument(1)]), args)
        )(a, b)
        expected = np.asarray(formula(a, b))
    keep = ~((a == -np.inf) & ((b % 1 != 0) | (b < 0)))  # where C's pow departs from the rule for a negative base
    np.testing.assert_allclose(np.asarray(found)[keep], expected[keep], rtol=1e-14)


def test_a_base_that_reaches_zero_keeps_its_derivatives():
    def formula(m, x, a, b):
        return -((a * x) ** 1.5) - x / b

    kind = family("log_survival", formula, parameters={"a": "nonnegative", "b": "positive"})
    with jax.enable_x64(True):
        value, slope = jax.jvp(lambda a: kind.tree_unflatten(None, [a, 2.0]).logsf_inside(3.0), (0.0,), (1.0,))
    assert (float(value), float(slope)) == (-1.5, 0.0)


def test_a_negative_base_is_not_taken_for_a_positive_one():
    def formula(m, x, a, b):  # a normal's odds are nearly this, and the cube is written as a float
        return -m.log(1 + m.exp((x - a) / b + 0.04 * ((x - a) / b) ** jnp.asarray(3.0 + 0 * b)))

    z = np.array([-3.0, 0.0, 2.0])
    found = family("log_survival", formula, LINE, PLACED)(1.0, 2.0).sf(1 + 2 * z)
    np.testing.assert_allclose(found, 1 / (1 + np.exp(z + 0.04 * z**3)), rtol=1e-13)


@pytest.mark.parametrize(
    ("formula", "is_unimodal"),
    [
        (lambda m, x, a, b: -m.log(1 + m.exp((x - a) / b)), True),
        (lambda m, x, a, b: -m.exp((x - a) / b), True),
        (lambda m, x, a, b: m.log(0.5 - m.arctan((x - a) / b) / m.pi), False),  # its tails are too heavy
        (lambda m, x, a, b: m.log(0.999 * norm.sf((x - a) / b) + 0.001 * norm.sf((x - a) / b / 5)), False),
        (lambda m, x, a, b: -b * m.log(1 + m.exp(x - a)), False),  # b is a shape
        (lambda m, x, a, b: -m.exp((x - m.sin(a)) / b), False),  # several values of a give each member
    ],
)
def test_only_a_log_concave_location_scale_family_is_spared_its_restarts(formula, is_unimodal):
    assert (family("log_survival", formula, LINE, PLACED)().restarts_needed == 0) == is_unimodal


@pytest.mark.parametrize(("declared", "restarts"), [({"restarts": 7}, 7), ({"unimodal": False}, 192)])
def test_what_a_family_declares_comes_before_what_is_measured(declared, restarts):
    kind = family("log_survival", lambda m, x, a, b: -m.exp((x - a) / b), LINE, PLACED, **declared)
    assert kind().restarts_needed == restarts


@pytest.mark.parametrize(
    ("name", "own", "exact"),
    [("weibull", "b", 1 / (1 + 2.5**1.7)), ("gen_exponential", "a", 2 / 7), ("gompertz", "a", 5 / 7)],
)
def test_powers_of_one_tail_need_no_integral(name, own, exact):
    kind = family(*PRINTED[name][:3])

    def reliability(common, mine, theirs):
        common = {"a" if own == "b" else "b": common}
        parts = {
            role: kind().with_stored({own: value, **common}) for role, value in (("strength", mine), ("stress", theirs))
        }
        return jax.nn.sigmoid(jss.Reliability().linked(parts, None).value)  # with no rule, an integral would fail

    with jax.enable_x64(True):
        assert float(as_program(reliability)(1.7, 2.0, 5.0)) == pytest.approx(exact, rel=1e-14)


@pytest.mark.slow
def test_draws_by_the_table_are_exact_quantiles():
    member = family(*PRINTED["power lindley"][:3])(0.4, 300.0)
    with jax.enable_x64(True):
        key = jax.random.key(0)
        found = np.asarray(as_program(lambda own: own.draw_vector(key, 2000))(member))
        uniform = np.asarray(as_program(lambda own: own.cdf(own.draw_vector(key, 2000)))(jss.Exponential(1.0)))
    t = 300 * found**0.4
    np.testing.assert_allclose(-np.expm1(np.log1p(t / 301) - t), uniform, rtol=1e-11)


KINDS = {name: family(*PRINTED[name][:3]) for name in ("weibull", "weibull's cdf")}


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("name", ["weibull", "weibull's cdf"])
def test_a_fit_finds_its_start_in_any_units(name, unit):
    x = stats.weibull_min.rvs(12, size=25, random_state=1)
    fit = jss.Model(strength=KINDS[name]()).fit(strength=unit * x)
    assert fit.params["strength.a"] == pytest.approx(stats.weibull_min.fit(x, floc=0)[0], rel=1e-4)


@pytest.mark.slow
def test_moments_by_root_finding_have_second_derivatives():
    kind = family("log_survival", lambda m, x, a, b: -b * (x**a + x**a) / 2)  # a Weibull, with x in it twice

    def mean(z):
        return kind.tree_unflatten(None, list(z)).moments_inside()[0]

    with jax.enable_x64(True):
        found = as_program(lambda z: second_order(mean, z)[2])(np.array([1.5, 1.2]))
    exact = [mp.diff(lambda a, b: mp.gamma(1 + 1 / a) * b ** (-1 / a), (1.5, 1.2), n) for n in ((2, 0), (1, 1), (0, 2))]
    np.testing.assert_allclose(np.asarray(found).ravel()[[0, 1, 3]], np.array(exact, float), rtol=1e-6)
