import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jss
from jss.arithmetic import parse_limit_state, text_of
from jss.engine.programs import as_program
from jss.io.specs import parse_quantity
from jss.numerics.lines.sobol import direction_numbers
from validation.cases.limit_states import EXACT, PUBLISHED
from validation.limit_states import judged, reference_of

TIE = {
    "R": jss.Weibull(18, 420),
    "D": jss.Normal(20, 2),
    "L": jss.GumbelMax(mean=12, sd=3),
    "A": jss.LogNormal(mean=0.14, sd=0.006),
}
NORMALS = {"R": jss.Normal(50, 3), "D": jss.Normal(20, 2), "L": jss.Normal(10, 4)}
QUICK = ("RP25", "RP111", "Parallel behind a plane, in unlike units", "One variable")
LONG = ("RP53", "RP55", "RP77", "Sphere", "Sphere in eight", "Small disc", "Thin band", "Parallel of six")


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[] if n in QUICK else pytest.mark.slow) for n in PUBLISHED | EXACT if n not in LONG],
)
def test_problems_with_known_answers(name):
    problem = (PUBLISHED | EXACT)[name]
    _, miss, warns = judged(problem.formula, problem.distributions(), reference_of(name))
    assert miss < 1 and not warns


@pytest.mark.slow
def test_a_safe_band_that_the_scan_can_step_over():
    _, miss, warns = judged(PUBLISHED["RP55"].formula, PUBLISHED["RP55"].distributions(), reference_of("RP55"))
    assert miss < 1 and not warns


def test_the_sobol_points_are_scipys():
    points = stats.qmc.Sobol(13, scramble=False).random_base2(12)
    np.testing.assert_array_equal(direction_numbers(13)[:, :12].T, points[2 ** np.arange(1, 13) - 1])


def test_a_tie_rod_by_formula_and_by_function():
    found = jss.LimitState("R - (D + L) / A").evaluate(**TIE)
    assert float(found.complement) == pytest.approx(2.7963e-4, rel=float(found.error)) and float(found.error) < 0.01
    by_function = jss.LimitState(lambda R, D, L, A: jnp.min(jnp.stack([R - (D + L) / A, R])))
    assert float(by_function.complement(**TIE)) == pytest.approx(2.7963e-4, rel=float(found.error))


@pytest.mark.parametrize("margin", ["R - S", lambda S, R: R - S])
def test_a_difference_is_reliability(margin):
    strength, stress = jss.Weibull(9, 60), jss.Gamma(20, 1.2)
    true = jss.Reliability().complement(strength=strength, stress=stress)
    assert jss.LimitState(margin).complement(R=strength, S=stress) == pytest.approx(float(true), rel=1e-12)


def test_the_lines_agree_with_reliability_for_a_mixture():
    strength = jss.Mixture(a=jss.Normal(30, 1), b=jss.Weibull(30, 60), weights=[0.05, 0.95])
    true = jss.Reliability().complement(strength=strength, stress=jss.LogNormal(3, 0.2))
    assert jss.LimitState("R / S - 1").complement(R=strength, S=jss.LogNormal(3, 0.2)) == pytest.approx(
        float(true), rel=1e-3
    )


def test_details_are_those_of_form_for_a_plane():
    found = jss.LimitState("R - D - L - c").details(**NORMALS, c=jss.Constant(2))
    assert found["importance"] == pytest.approx({"R": 9 / 29, "D": 4 / 29, "L": 16 / 29, "c": 0}, abs=1e-9)
    assert found["design_point"] == pytest.approx({"R": 50 - 162 / 29, "D": 20 + 72 / 29, "L": 10 + 288 / 29, "c": 2})
    assert (found["form_index"], found["design_points"]) == (pytest.approx(18 / math.sqrt(29)), 1)


@pytest.mark.slow
@pytest.mark.parametrize("formula", ["R - D - L - c", "max(R - c - 40, D - 14, 19 - L)"])
def test_first_and_second_derivatives(formula):
    def exact(at):
        if formula.startswith("R"):
            return jax.scipy.special.ndtr((30 + at[2] - at[0]) / jnp.sqrt(20 + at[1] ** 2))
        return jax.scipy.special.ndtr(jnp.stack([(40 + at[2] - at[0]) / at[1], -3, -2.25])).prod()

    def ours(at):
        given = NORMALS | {"R": jss.Normal(at[0], at[1]), "c": jss.Constant(at[2])}
        return jss.LimitState(formula).complement(**given)

    with jax.enable_x64(True):
        at = jnp.array([50.0, 3.0, 2.0])
        tolerance = 1e-3 if formula.startswith("R") else 0.05  # a corner has a third of the lines on each face
        np.testing.assert_allclose(as_program(jax.grad(ours))(at), jax.grad(exact)(at), rtol=tolerance)
        # A constant moves a corner itself, which the second derivative in it does not follow.
        part = np.s_[:, :] if formula.startswith("R") else np.s_[:2, :2]
        np.testing.assert_allclose(as_program(jax.hessian(ours))(at)[part], jax.hessian(exact)(at)[part], rtol=0.05)


def test_arrays_of_parameters_give_what_each_does_alone():
    margin, means = jss.LimitState("R - D * L / 8"), np.array([45.0, 60.0, 90.0])
    together = margin.complement(**NORMALS | {"R": jss.Normal(means, 3)})
    alone = [margin.complement(**NORMALS | {"R": jss.Normal(mean, 3)}) for mean in means]
    np.testing.assert_allclose(together, alone, rtol=1e-7)


def test_a_reversed_sign_is_warned_of_and_keeps_its_digits():
    with pytest.warns(jss.JssWarning, match="fails at the medians.*sign") as raised:
        found = jss.LimitState("D + L - R")(**NORMALS)
    assert found == pytest.approx(stats.norm.sf(20 / math.sqrt(29)), rel=1e-6) and raised[0].message.code == "sign"


def test_a_pole_among_the_failures_is_warned_of():
    with pytest.warns(jss.JssWarning, match="pole"):
        jss.LimitState("R - 60 / L").complement(R=NORMALS["R"], L=NORMALS["L"])


def test_a_formula_that_is_undefined_only_where_nothing_lies():
    found = jss.LimitState("5.2 - sqrt(D)").complement(D=NORMALS["D"])
    assert found == pytest.approx(stats.norm.sf(5.2**2, 20, 2), rel=1e-6)
    with pytest.raises(jss.InputError, match=r"not finite where the variables lie, as at D = -"):
        jss.LimitState("5.2 - sqrt(D)").complement(D=jss.Normal(10, 4))


def test_constants_alone():
    assert jss.LimitState("2 * R - S").complement(R=jss.Constant([1, 2, 3]), S=jss.Constant(4)).tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("margin", "message"),
    [
        ("R - D - l", "unknown name 'l'. Did you mean 'L'"),
        ("R - D", "leaves L unused"),
        ("R > D + L", "positive when the part holds"),
        ("R - 2D - L", "product with \\*"),
        ("R - D(L)", "Unknown function"),
        ("R - min(D + L)", "two or more"),
        ("R - D - L - 1,5", "decimals with a point"),
        ("__import__('os').system('true') + R + D + L", "Unknown function"),
        ("R.real - D - L", "cannot name a variable"),
        ("(" * 50 + "R" + ")" * 50, "nested"),
        (" + ".join(f"x{place}" for place in range(13)), "at most 12 variables"),
        (lambda R, D, L: R > D + L, "true or false"),
        (lambda R, D, L: jnp.stack([R - D, R - L]), "one number"),
        (lambda R, D, L: R - np.hypot(D, L), "jax.numpy"),
        (lambda R, D, L: R - max(D, L), "jnp.where"),
        (3, "a formula such as"),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
def test_slips_are_named(margin, message):
    with pytest.raises(jss.InputError, match=message):
        jss.LimitState(margin).complement(**NORMALS)


def test_a_model_has_at_most_twelve_variables():
    with pytest.raises(jss.InputError, match="at most 12 variables, and there are 13"):
        jss.Model(**{f"x{place}": jss.Normal() for place in range(13)})


@pytest.mark.parametrize(
    "formula", ["-a^2 + b**-c", "a - (b - c) / (a * b)", "(-a)^2 - a^b^c - (a^b)^c", "min(a, ln(b), 2) * -pow(c, 3)"]
)
def test_formulas_mean_what_they_do_in_python(formula):
    values, functions = {"a": 1.3, "b": 2.1, "c": 0.7}, {"ln": math.log, "log": math.log}
    true = eval(formula.replace("^", "**"), functions, values)
    assert eval(text_of(parse_limit_state(formula)).replace("^", "**"), functions, values) == pytest.approx(true)
    assert parse_quantity(jss.LimitState(formula).spec) == jss.LimitState(formula)
    constants = {name: jss.Constant(x) for name, x in values.items()} | {
        "x": jss.Constant(true + np.array([-1e-9, 1e-9]))
    }
    assert jss.LimitState(f"{formula} - x")(**constants).tolist() == [1, 0]
