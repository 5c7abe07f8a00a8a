"""Every quantity against stored high-precision values, brute-force quadrature and exact results."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest

import jss
from jss.io.specs import parse_distribution, parse_quantity
from jss.quantities import QUANTITIES
from jss.quantities.integrals import EXACT
from references.quantities import reference_value
from validation.cases.families import BUILT_IN, stacked
from validation.integrals import KINDS, compare, random_case

HARD_CASES = json.loads((Path(__file__).parents[1] / "data" / "integrals.json").read_text())
PAIRS = {
    "reliability": ("lognormal", "weibull"),
    "conditional": ("loglogistic", "gumbel_min"),
    "between": ("ext_linear_exponential", "rayleigh", "gumbel_max"),
    "mean_remaining": ("power_lindley", "exponential"),
    "remaining_cdf": ("gumbel_min", "gen_logistic"),
    "remaining_pdf": ("gen_exponential", "exp_rayleigh"),
    "k_out_of_n": ("frechet", "normal"),
}


@pytest.mark.parametrize("case", HARD_CASES, ids=lambda case: case["why"])
@pytest.mark.slow
def test_cases_that_defeat_a_plain_grid(case):
    quantity = parse_quantity(case["quantity"])
    roles = {role: parse_distribution(case[role]) for role in ("strength", "stress", "upper") if role in case}
    # The stored values vouch for the brute-force reference too.
    for found, tolerance in ((quantity.evaluate(**roles), 1e-8), (reference_value(quantity, **roles), 1e-10)):
        assert float(found[0]) == pytest.approx(case["value"], rel=tolerance, abs=0)
        if quantity.is_probability:
            assert float(found[1]) == pytest.approx(case.get("complement", 1 - case["value"]), rel=tolerance, abs=0)


def test_every_quantity_is_in_the_random_trials():
    assert (
        set(PAIRS)
        == set(KINDS)
        == set(QUANTITIES) - {"quantile", "required_factor", "parameter", "mode_share", "limit_state", "system"}
    )  # see test_for_design and test_parts


@pytest.mark.parametrize("kind", PAIRS)
@pytest.mark.slow
def test_random_parameters_in_one_batch(kind):
    rng = np.random.default_rng(0)
    found = compare([random_case(kind, PAIRS[kind], rng) for _ in range(40 if kind == "reliability" else 10)])
    assert found.error.size >= 4
    assert found.error.max() < 1e-8
    assert not found.warned.any()
    assert kind != "reliability" or found.smaller.min() < 1e-20


@pytest.mark.parametrize("name", ["exponential", "rayleigh", "normal", "lognormal", "exp_rayleigh"])
def test_closed_forms_within_a_family(name):
    rng = np.random.default_rng(1)
    found = compare([random_case("reliability", (name, name), rng) for _ in range(8)])
    assert (found.estimated == 0).all()  # no integral was needed
    assert found.error.max() < 1e-10


@pytest.mark.parametrize(
    ("name", "shared"),
    [
        ("weibull", "shape"),
        ("gen_exponential", "rate"),
        ("gen_logistic", "rate"),
        ("gumbel_max", "scale"),
        ("gumbel_min", "scale"),
    ],
)
def test_closed_forms_that_need_a_shared_parameter(name, shared):
    rng = np.random.default_rng(2)
    sizes = {"strength": 3.0, "stress": 1.0, "upper": 7.0}
    members = {role: BUILT_IN[name](size, 1 / size, rng) for role, size in sizes.items()}

    def sharing(members):
        return {role: d.with_stored({shared: members["strength"].stored_values[shared]}) for role, d in members.items()}

    quantities = (jss.Reliability(), jss.Between())
    with jax.enable_x64(True):
        found = jax.jit(lambda members: [q.linked(sharing(members), EXACT) for q in quantities])(members)
    for quantity, (log_odds, error) in zip(quantities, found):
        value, complement = reference_value(
            quantity, **{role: sharing(members)[role] for role in quantity.needed_roles}
        )
        assert float(error) == 0
        assert float(log_odds) == pytest.approx(np.log(value / complement), abs=1e-11)


def test_a_closed_form_agrees_with_the_general_rule():
    rng = np.random.default_rng(3)
    _, roles = stacked([random_case("reliability", ("exp_rayleigh",) * 2, rng) for _ in range(40)])
    closed = jss.Reliability().evaluate(**roles)
    general = jss.Reliability().evaluate(strength=jss.Series(roles["strength"], 1), stress=roles["stress"])
    assert np.asarray(general.error).all()
    np.testing.assert_allclose(closed[:2], general[:2], rtol=1e-10)


def test_parameters_broadcast():
    strength, stress = np.array([[1.0], [2.0], [1e-30]]), np.array([3.0, 4.0])
    found = jss.Reliability().evaluate(strength=jss.Exponential(strength), stress=jss.Exponential(stress))
    np.testing.assert_allclose(found.value, stress / (strength + stress), rtol=1e-13)
    np.testing.assert_allclose(found.complement, strength / (strength + stress), rtol=1e-13)


def test_a_function_of_the_distributions_is_a_quantity():
    margin = jss.Custom(lambda strength, stress: strength.quantile(0.1) - stress.mean())
    found = margin(strength=jss.Exponential([1.0, 2.0]), stress=jss.Normal(-3, 1))
    np.testing.assert_allclose(found, 3 - np.log(0.9) / np.array([1, 2]), rtol=1e-13)
