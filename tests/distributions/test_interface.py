"""Making distributions, refusing bad ones, and living beside the user's own JAX code."""

import math
import pickle

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from scipy import special, stats

import jss
from references.distributions import EXACT, reference_for
from validation.cases.families import Frechet


@pytest.mark.parametrize(
    ("ours", "scipys"),
    [
        (jss.Exponential(2), stats.expon(scale=0.5)),
        (jss.Rayleigh(2), stats.rayleigh(scale=2)),
        (jss.GenExponential(3, 2), stats.exponweib(3, 1, scale=0.5)),
        (jss.GenLogistic(3, 2), stats.genlogistic(3, scale=0.5)),
        (jss.Weibull(3, 2), stats.weibull_min(3, scale=2)),
        (jss.Gamma(3, 2), stats.gamma(3, scale=2)),
        (jss.LogLogistic(3, 2), stats.fisk(3, scale=2)),
        (jss.Normal(3, 2), stats.norm(3, 2)),
        (jss.LogNormal(1, 2), stats.lognorm(2, scale=math.e)),
        (jss.GumbelMax(3, 2), stats.gumbel_r(3, 2)),
        (jss.GumbelMin(3, 2), stats.gumbel_l(3, 2)),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_the_references_use_scipys_conventions(ours, scipys):
    x = scipys.ppf([0.001, 0.3, 0.9, 0.999])
    for name in ("logpdf", "logcdf", "logsf"):
        np.testing.assert_allclose(getattr(reference_for(ours), name)(x), getattr(scipys, name)(x), rtol=1e-10)


def test_the_gamma_lower_tail_at_huge_shapes():
    shapes = np.array([3e4, 1.3e6, 1.3e7])
    x = shapes - 4.6 * np.sqrt(shapes)
    with mpmath.workdps(30):
        true = [float(reference_for(jss.Gamma(a, 1), EXACT).logcdf(mpmath.mpf(at))) for a, at in zip(shapes, x)]
    np.testing.assert_allclose(jss.Gamma(shapes, 1).logcdf(x), true, rtol=1e-10)
    np.testing.assert_allclose(reference_for(jss.Gamma(shapes, 1)).logcdf(x), true, rtol=1e-10)


def test_a_lognormal_by_its_own_moments():
    params = jss.LogNormal(mean=400, sd=50).params
    mean, variance = stats.lognorm(params["sdlog"], scale=math.exp(params["meanlog"])).stats()
    assert (mean, variance) == pytest.approx((400, 2500), rel=1e-12)


def test_the_hazard_where_survival_is_astronomically_small():
    x = np.array([3, 1e3, 1e9])
    np.testing.assert_allclose(jss.Weibull(4, 1).hazard(x), 4 * x**3, rtol=1e-12)
    np.testing.assert_allclose(
        jss.Normal(0, 1).hazard(x), math.sqrt(2 / math.pi) / special.erfcx(x / 2**0.5), rtol=1e-12
    )


def test_zero_is_in_the_support_of_the_weakest_of_several_exponentials():
    assert float(jss.Series(jss.Exponential(2), 3).pdf(0)) == pytest.approx(6)


def test_results_are_float64_and_no_global_setting_changes():
    before = dict(jax.config.values)
    assert not before["jax_enable_x64"]
    results = jss.Exponential(2).cdf(jnp.float32(1)), jss.Exponential(2).sample(0, 3)
    assert [result.dtype for result in results] == [np.float64] * 2
    assert dict(jax.config.values) == before
    assert jnp.ones(1).dtype == np.float32


@pytest.mark.parametrize("transform", [jax.jit, jax.grad, lambda f: lambda x: jax.vmap(f)(jnp.full(2, x))])
@pytest.mark.parametrize("call", [lambda x: jss.Exponential(x).cdf(1.0), lambda x: jss.Exponential(1).quantile(x)])
def test_inputs_rounded_to_float32_are_refused(transform, call):
    with pytest.raises(jss.InputError, match="enable_x64"):
        transform(call)(0.5)


def test_constants_and_integers_inside_the_users_jit():
    def densities(shape, x):
        return Frechet(shape, 3).pdf(x), jss.Exponential(2).pdf(1.0)

    with jax.enable_x64(True):
        found = jax.jit(densities)(2, 4)
    np.testing.assert_allclose(found, [stats.invweibull.pdf(4, 2, scale=3), 2 * math.exp(-2)], rtol=1e-13)


def test_a_seed_gives_the_same_draws_and_another_seed_others():
    first, again, other = (np.asarray(jss.Exponential(2).sample(seed, 3)) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).all()


def test_a_subclass_with_a_new_formula_drops_its_parents_shortcuts():
    class Squared(jss.Exponential):
        def log_survival(self, x, rate):
            return -rate * x**2

    assert float(Squared(2).quantile(0.5)) == pytest.approx(math.sqrt(math.log(2) / 2), rel=1e-13)


def test_distributions_are_values():
    made = jss.Shifted(jss.Parallel(jss.Weibull(shape=2), 3), 1.5)
    assert made.spec == "shifted(parallel(weibull(shape=2), n=3), by=1.5)"
    assert made.params == {"shape": 2, "scale": None}
    assert len({made, pickle.loads(pickle.dumps(made)), jss.Weibull(shape=2)}) == 2
    with pytest.raises(AttributeError, match="cannot be changed"):
        made.shape = 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jss.Weibull(0, 1), "shape must be positive"),
        (lambda: jss.Weibull([1, math.nan], 1), "not nan"),
        (lambda: jss.Weibull("2"), "must be a number"),
        (lambda: jss.Weibull(shap=2), "Did you mean 'shape'"),
        (lambda: jss.Weibull(1, shape=2), "each of these once"),
        (lambda: jss.Weibull([1, 2], [1, 2, 3]), "do not broadcast"),
        (lambda: jss.Weibull([1, 2], 1).cdf([1, 2, 3]), "do not broadcast"),
        (lambda: jss.Weibull(shape=2).cdf(1), "no value for scale"),
        (lambda: jss.Weibull(2, 1).quantile(95), "from 0 to 1"),
        (lambda: jss.Weibull(2, 1).cdf("high"), "must be a number"),
        (lambda: jss.Weibull(2, 1).sample(0, 2.5), "whole numbers"),
        (lambda: jss.Weibull(2, 1).sample(-1), "seed must be"),
        (lambda: jss.ExpRayleigh(0, math.inf), "cannot have both"),
        (lambda: jss.ExtLinearExponential(0, 0), "cannot have both"),
        (lambda: jss.LogNormal(mean=3, sdlog=1), "cannot be mixed"),
        (lambda: jss.Parallel(jss.Weibull(), 2.5), "whole number"),
        (lambda: jss.Series(3, jss.Weibull()), "whole number|must be a number"),
        (lambda: type("Bare", (jss.Distribution,), {"parameters": ("a",)})(), "not a complete family"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(jss.InputError, match=message):
        call()


def test_gen_logistic_keeps_a_shape_near_zero_in_its_density():
    # As the shape falls with shape·rate fixed, it tends to a mirrored exponential.
    assert float(jss.GenLogistic(shape=1e-15, rate=2e15).logpdf(-3.0)) == pytest.approx(np.log(2) - 6, rel=1e-12)
