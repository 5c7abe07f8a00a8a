"""Reverse-mode gradients in parameters, thresholds and shifts. `validation.derivatives` covers every family."""

import jax
import numpy as np
import pytest

import jss
from jss.engine.programs import as_program
from validation.derivatives import gradient_errors


@pytest.mark.slow
def test_thresholds_above_below_and_level_with_each_other():
    roles = {"strength": jss.Weibull(2, 3), "stress": jss.LogLogistic(3, 1.5)}
    assert gradient_errors([(jss.Conditional(*above), roles) for above in ((4, 1), (1, 4), (-1, 2))]).max() < 1e-7


def test_a_shift_that_moves_a_pole():
    stress = jss.GumbelMax(1, 0.5)
    cases = [(jss.RemainingPdf(0.8), {"strength": jss.Shifted(jss.Weibull(0.5, 2), 1.5), "stress": stress})]
    assert gradient_errors(cases).max() < 1e-7


@pytest.mark.slow
def test_equal_thresholds_and_a_threshold_where_the_support_begins():
    def exceeds(numbers):
        strength_above, stress_above, strength, stress = numbers
        roles = {"strength": jss.Exponential(strength), "stress": jss.Exponential(stress)}
        return jss.Conditional(strength_above, stress_above)(**roles)

    with jax.enable_x64(True):
        found = as_program(jax.vmap(jax.grad(exceeds)))(np.array([[2.0, 2.0, 1.0, 3.0], [0.0, 0.0, 1.0, 3.0]]))
    np.testing.assert_allclose(found[0], [3 / 4, -3 / 4, -3 / 16, 1 / 16], rtol=1e-9)
    np.testing.assert_allclose(np.asarray(found)[1, 2:], [-3 / 16, 1 / 16], rtol=1e-9)


def test_a_gradient_on_the_boundary_of_the_parameters():
    def exceeds(rate):
        return jss.Reliability()(strength=jss.ExpRayleigh(rate, np.inf), stress=jss.ExpRayleigh(3, np.inf))

    with jax.enable_x64(True):
        assert float(jax.jit(jax.grad(exceeds))(1.0)) == pytest.approx(-3 / 16, rel=1e-12)


@pytest.mark.parametrize("transform", [jax.jit, jax.grad])
def test_inputs_rounded_to_float32_are_refused(transform):
    with pytest.raises(jss.InputError, match="enable_x64"):
        transform(lambda rate: jss.Reliability()(strength=jss.Exponential(rate), stress=jss.Exponential(1)))(2.0)
