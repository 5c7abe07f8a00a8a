import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import jss
from jss.catalogue import BUILT_FROM_THEM, CATALOGUE
from jss.distributions import DISCRETE, FAMILIES
from jss.io.remarks import Remarks
from jss.io.specs import parse_distribution
from jss.io.units.formulas import in_agreeing_units
from jss.io.units.spellings import stated_unit

RNG = np.random.default_rng(11)
R, L = RNG.normal(50, 3, 10).round(2), RNG.normal(12, 2, 14).round(2)
VARIABLES = "--var R=normal --var 'D=normal(mean=20, cov=0.1)' --var L=normal"
FIT = f"fit data.csv {VARIABLES} --limit-state 'R - D - L'"


def save(**columns):
    pd.concat({title: pd.Series(x) for title, x in columns.items()}, axis=1).to_csv("data.csv", index=False)


def bound_for(strengths):
    model = jss.Model(R=jss.Normal(), D=jss.Normal(20, 2), L=jss.Normal())
    return model.estimate(jss.LimitState("R - D - L"), R=strengths, L=L, bound="lower").complement_upper


def test_eval(run_json):
    found = run_json("eval --var 'R=normal(50, 3)' --var 'S=normal(30, 4)' --var c=5 --limit-state 'R - S - c'")
    assert found["complement"] == pytest.approx(stats.norm.sf(3)) and found["details"]["form_index"] == pytest.approx(3)
    found = run_json("eval --var 'a=normal(50, 3)' --stress 41 --quantity 'system(k=1, a=2)'")
    assert found["complement"] == pytest.approx(stats.norm.sf(3) ** 2)


@pytest.mark.slow
def test_a_verdict_with_columns_in_unlike_units(run, run_json):
    save(**{"R (kN)": R, "L (N)": 1000 * L})
    found = run_json(f"{FIT} --D-unit kN --require 0.05")
    assert found["requirement"]["met"] and found["requirement"]["bound"] == pytest.approx(bound_for(R), rel=1e-5)
    assert "L was multiplied by 0.001" in " ".join(found["notes"])
    assert "do not agree: R is in kN and D is in MPa" in run(f"{FIT} --D-unit MPa", 2).output


@pytest.mark.slow
def test_each_variable_has_the_options_of_a_role_and_a_report(run, run_json):
    save(size=np.minimum(R, 52), broke=(R < 52) * 1, L=L)
    line = FIT.replace("R", "size") + " --size-event broke --bound lower"
    found = run_json(f"{line} --report report.html")["estimates"][0]["complement_upper"]
    assert found == pytest.approx(bound_for(jss.Censored.from_events(np.minimum(R, 52), R < 52)), rel=1e-3)
    page = Path("report.html").read_text(encoding="utf-8")
    assert "FORM, at the nearest" in page and "Probability plot of size" in page and "area of overlap" not in page


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"fit data.csv {VARIABLES} --limit-state 'R - D - Q'", "unknown name 'Q'"),
        (f"fit data.csv {VARIABLES} --limit-state 'R - D'", "leaves L unused"),
        (f"fit data.csv {VARIABLES}", "--var needs --limit-state"),
        (f"{FIT} --quantity between", "leave --quantity out"),
        (f"{FIT} --family weibull", "Each --var has its own"),
        (f"{FIT} --var R=weibull", "given twice"),
        (FIT.replace("L", "Q"), "'Q'"),
        (FIT.replace("R=normal", "R=weibul"), "Did you mean 'weibull'"),
        ("fit data.csv --var R=50 --var 'S=normal(3, 1)' --limit-state R-S", "Use jss eval"),
        ("eval --var R=weibull --var S=3 --limit-state R-S", "no value for shape"),
        ("eval --var R --limit-state R", "NAME=SPEC"),
        ("eval --var a=5 --var b=5 --stress 1 --quantity 'system(1, a=2)'", "does not use the variable b"),
        (f"eval {' '.join(f'--var x{place}=1' for place in range(13))} --limit-state x1", "at most 12"),
    ],
    ids=lambda each: each[-24:],
)
def test_slips(run, line, message):
    save(R=R, L=L)
    assert message in " ".join(run(line, 2).output.split())


UNITS = {"R": "MPa", "S": "ksi", "F": "kN", "A": "mm2", "d": "mm", "m": "kg", "T": "°C", "K": "K", "e": "%"}


def checked(formula):
    remarks = Remarks()
    units = {name: stated_unit(unit) for name, unit in UNITS.items() if re.search(rf"\b{name}\b", formula)}
    return in_agreeing_units(formula, units, remarks), [each.code for each in remarks.warnings]


@pytest.mark.parametrize(
    ("formula", "mended"),
    [
        ("R - S", "R - 6.8947572931684 * S"),
        ("R / S - 1", "0.14503773773021 * (R / S) - 1"),
        ("R - F / A", "R - 1000 * (F / A)"),
        ("R * d^2 - F", "R * d^2 - 1000 * F"),
        ("min(R - F / A, 5 - d)", "min(R - 1000 * (F / A), 5 - d)"),
        ("R - sqrt((F / A)^2 + R^2)", "R - 1000 * sqrt((F / A)^2 + 1e-06 * R^2)"),
        *((formula, formula) for formula in ("R - 4000*F/(pi*d^2)", "R - F/x", "2 - e", "R - x - 1.5*R/2")),
    ],
)
def test_units_that_agree_or_can_be_made_to(formula, mended):
    assert checked(formula) == (mended, [])


@pytest.mark.parametrize("formula", ["R - 1.5 * S", "R - 4 * F / (pi * d^2)", "F - 9.81 * m", "log(R) - log(S)"])
def test_units_that_a_number_may_or_may_not_mend(formula):
    assert checked(formula) == (formula, ["units"])


@pytest.mark.parametrize("formula", ["R - F", "R - x - F / d", "T - K", "R - max(S, F)"])
def test_units_that_do_not_agree(formula):
    with pytest.raises(jss.InputError, match="do not agree"):
        checked(formula)


@pytest.mark.parametrize("name", FAMILIES | DISCRETE)
def test_the_catalogue_is_true(name):
    entry, x = CATALOGUE[name], 2.0
    values = dict(zip(entry.parameters.split(", "), (0.7, 1.3, 0.4)))
    family = getattr(jss, entry.python)(*values.values())
    assert type(family) is (FAMILIES | DISCRETE)[name] and family.params == pytest.approx(values)
    names = {"exp": np.exp, "log": np.log, "Φ": special.ndtr, "gammainc": special.gammainc, "x": x, **values}
    exec("\n".join(reversed(re.split(r", (?=\w+ = )", entry.formula.replace("^", "**")))), names)
    assert names.get("F", 1 - names.get("S", 0)) == pytest.approx(float(family.cdf(x)))
    if entry.scipy:
        assert eval(f"stats.{entry.scipy}", names | {"stats": stats}).cdf(x) == pytest.approx(float(family.cdf(x)))


def test_the_list_of_families(run, run_json):
    assert [each["name"] for each in run_json("families")["families"]] == [*CATALOGUE] and CATALOGUE.keys() == {
        *FAMILIES,
        *DISCRETE,
    }
    assert "scipy.stats.genextreme(-shape, loc, scale)" in run("families GEV").output
    assert "Did you mean 'gen_pareto'" in run("families genparetto", 2).output
    assert all(parse_distribution(spec) for spec in BUILT_FROM_THEM)


def test_a_users_family_may_keep_a_name_that_jss_took_later(run_json):
    Path("mine.py").write_text(
        "import jss\nclass Gev(jss.Distribution):\n    parameters = ('rate',)\n"
        "    def log_survival(self, x, rate):\n        return -rate * x\n"
    )
    assert run_json("eval --families mine.py --strength 'gev(rate=1)' --stress 2")["value"] == pytest.approx(np.exp(-2))
