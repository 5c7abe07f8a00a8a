"""The functions that stand in for JAX's own, against mpmath."""

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from scipy import special

from jss.numerics.logspace import softplus
from jss.numerics.normal_quantile import distance_at, normal_draws
from jss.numerics.sparse import weighted_total


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True), mpmath.workdps(40):
        yield


def test_normal_draws_are_the_quantiles_of_their_uniforms():
    tails = np.concatenate([np.geomspace(2.0**-53, 0.4, 2000), np.linspace(0.07, 0.4999, 2000)])
    uniform = np.concatenate([tails, 1 - tails, [0.5]])
    np.testing.assert_allclose(jax.jit(normal_draws)(uniform), special.ndtri(uniform), rtol=1e-14)


@pytest.mark.parametrize("z", [0.01, 1.0, 1.44, 3.0, 6.65, 6.67, 20.0, 37.0])
def test_a_normal_quantile_and_two_derivatives_from_the_log_of_its_tail(z):
    tail = mpmath.ncdf(-z)
    slope = -tail / mpmath.npdf(z)
    found = [f(float(mpmath.log(tail))) for f in (distance_at, jax.grad(distance_at), jax.hessian(distance_at))]
    np.testing.assert_allclose(found[:2], [z, float(slope)], rtol=1e-12)
    np.testing.assert_allclose(found[2], float(slope + z * slope**2), rtol=1e-9)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_softplus_is_right_to_a_few_units_in_the_last_place(dtype):
    x = np.concatenate([np.linspace(-60, 60, 481), np.linspace(-1, 1, 201)]).astype(dtype)
    found = jax.jit(softplus)(x)
    assert found.dtype == dtype
    exact = [float(mpmath.log1p(mpmath.exp(float(value)))) for value in x]
    np.testing.assert_allclose(found, exact, rtol=4 * np.finfo(dtype).eps)
    np.testing.assert_array_equal(softplus(np.array([-np.inf, np.inf, np.nan], dtype)), [0.0, np.inf, np.nan])


@pytest.mark.parametrize("count", [2, 8])
@pytest.mark.parametrize("as_scalars", [True, False])
def test_a_weighted_total_has_the_exact_gradient_and_hessian(count, as_scalars):
    rng = np.random.default_rng(0)
    rates, weights, at = rng.normal(size=(count, 20)), rng.uniform(size=20), rng.normal(size=count) / 3

    def total(z):
        numbers = list(z)
        exponent = (lambda: sum(map(jnp.multiply, numbers, rates))) if as_scalars else lambda: z @ rates
        return weighted_total(lambda: jnp.exp(exponent()), jnp.asarray(weights))[1]

    terms = weights * np.exp(at @ rates)
    value, gradient, hessian = jax.jit(lambda z: (total(z), jax.grad(total)(z), jax.hessian(total)(z)))(at)
    np.testing.assert_allclose(value, terms.sum(), rtol=1e-13)
    np.testing.assert_allclose(gradient, rates @ terms, rtol=1e-11)
    np.testing.assert_allclose(hessian, (rates * terms) @ rates.T, rtol=1e-11)
