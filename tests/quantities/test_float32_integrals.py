"""Integrals that use float32 give float64's answers, in any units and for formulas that float32 cannot evaluate."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special

import jss
from jss.sweeps import first_attempts

pytestmark = pytest.mark.slow


class Plain(jss.Distribution):
    """Rayleigh. In float32, 1 - exp(-t) is zero for every t that decides a small failure probability."""

    parameters = ("scale",)

    def log_cdf(self, x, scale):
        return jnp.log(1 - jnp.exp(-((x / scale) ** 2)))

    def log_survival(self, x, scale):
        return -((x / scale) ** 2)


@pytest.mark.parametrize("unit", [1.0, 1e-45, 1e45])
@pytest.mark.parametrize("margin", [1.0, 30.0, 1e3, 1e4])
def test_the_quantity_at_a_batch_of_draws_is_exact(unit, margin):
    x = unit * np.random.default_rng(0).weibull(2, (2, 3, 4))
    model = jss.Model(strength=Plain(), stress=jss.Weibull(shape=2))
    posterior = model.posterior(strength=margin * x[0], stress=x[1])
    exact = 2 * np.log(posterior.draws["strength.scale"] / posterior.draws["stress.scale"])
    np.testing.assert_allclose(special.logit(posterior.values()).ravel(), exact, rtol=0, atol=2e-4)


@pytest.mark.parametrize("unit", [1.0, 1e-45, 1e45])
@pytest.mark.parametrize("margin", [2.0, 1e3])
def test_first_attempts_give_the_intervals_of_the_adaptive_rule(unit, margin, monkeypatch):
    model = jss.Model(strength=Plain(), stress=jss.Weibull(shape=2))
    truth, tables = [{"strength.scale": margin * unit, "stress.scale": unit}], []
    for small in (0, 10**6):
        monkeypatch.setattr(first_attempts, "_SMALL_STUDY", small)
        tables.append(jss.simulate(model, truth=truth, sizes=[10], methods=["delta", "auto"], reps=200))
    np.testing.assert_allclose(*(table[["length", "coverage", "failed"]] for table in tables), rtol=1e-6)
