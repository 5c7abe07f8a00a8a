"""Formulas: their design matrices against formulaic's, and what they refuse."""

import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix

from jss.errors import InputError
from jss.formula import INTERCEPT, parse_depends, parse_formula

RNG = np.random.default_rng(0)
TABLE = {
    "x": RNG.uniform(1, 2, 60),
    "v": RNG.uniform(1, 2, 60),
    "lot": np.tile(["a", "b", "c"], 20),
    "line": np.repeat(["new", "old"], 30),
    "oven": np.tile([1.0, 2.0, 10.0, 4.0], 15),
}


def matrix(text, table=TABLE):
    formula = parse_formula(text).with_levels(table)
    columns = {INTERCEPT: np.ones(60), **formula.evaluate(table)}
    return np.stack([columns[name] for name in formula.names], 1)


@pytest.mark.parametrize(
    "text",
    [
        "x + log(v)",
        "x * v - x",
        "lot * x",
        "lot * line",
        "0 + lot + line",
        "lot - 1",
        "lot + lot:x",
        "x:lot",
        "(x + v):line + C(oven)",
        "I(x**2) + I(1/v) + sqrt(x + 2*v) + exp(-x**2) + log10(x)",
    ],
)
def test_the_columns_are_those_of_formulaic(text):
    theirs = model_matrix(text, pd.DataFrame(TABLE), context={"sqrt": np.sqrt}).to_numpy()
    np.testing.assert_allclose(*(sorted(each.T.tolist()) for each in (matrix(text), theirs)), rtol=1e-13)


def test_names_and_columns():
    formula = parse_formula("arrhenius(`oven (°C)`) * lot + offset(2 * log(v))")
    assert formula.columns == ("oven (°C)", "lot", "v")
    assert parse_formula("lot * x").with_levels(TABLE).names[:5] == ("intercept", "lot[b]", "lot[c]", "x", "lot[b]:x")
    assert parse_formula("arrhenius(c)").evaluate({"c": np.array([150.0])})["arrhenius(c)"] == 11604.518 / 423.15
    assert parse_depends(" bond.scale~x ") == ("bond.scale", "x")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("open(x)", "Unknown function"),
        ("I(x.mean())", "Unknown function"),
        ("log('x')", "expected a column or a number"),
        ("{x}", "expected a column"),
        ("x; v", r"expected '\+'"),
        ("x^2", r"inside I\("),
        ("1/x", r"inside I\("),
        ("x - v", "To subtract"),
        ("0.7 * x", "offset"),
        ("scale ~ x", "only what follows"),
        ("test temp", "back ticks"),
        ("arrhenius(temp_k)", "temp_k - 273.15"),
        ("arrhenius(`T (°F)`)", "- 32"),
        ("", "expected a column"),
        ("(" * 20 + "x" + ")" * 20, "nested"),
        ("*".join("abcdefghij"), "over 100"),
        ("x+" * 600, "too long"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_a_formula_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_formula(text)
