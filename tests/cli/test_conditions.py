"""`--depends`, `--at`, `--size` and `--mode`, against closed forms, SciPy and the same analysis from Python."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jss

LIFE = 'fit life.csv --strength hours --family lognormal --depends "meanlog ~ arrhenius(celsius) + log(volts)"'
PULLS = "fit pulls.csv --strength newtons --mode mode --stress-family 200"


@pytest.fixture
def life(run):
    celsius, volts = np.repeat([150, 175, 200], 8), np.tile([200, 300], 12)
    design = np.stack([np.ones(24), 11604.518 / (celsius + 273.15), np.log(volts)], 1)
    hours = np.exp(design @ [-1, 0.5, -1] + np.random.default_rng(2).normal(0, 0.3, 24)).round(1)
    table = pd.DataFrame({"Celsius": celsius, "Volts (V)": volts, "oven": celsius // 25, "Hours": hours})
    table.to_csv("life.csv", index=False)
    return table, design


@pytest.fixture
def pulls(run):
    random = np.random.default_rng(3)
    bond, wire = 900 * random.weibull(3, 40), 700 * random.weibull(9, 40)
    least = np.minimum(bond, wire)
    modes = np.where(least > 750, "Censored", np.where(bond < wire, "Bond lift", "wire"))
    (table := pd.DataFrame({"newtons": np.minimum(least, 750).round(1), "mode": modes})).to_csv(
        "pulls.csv", index=False
    )
    return table


def test_a_regression_is_least_squares_and_its_columns_raise_no_warning(run_json, life):
    table, design = life
    found = run_json(f"{LIFE} --at Celsius=130 --at volts=0.15kV --stress-family 1000 --method delta")
    beta, (residual,), *_ = np.linalg.lstsq(design, np.log(table.Hours))
    assert [each["estimate"] for each in found["parameters"].values()][:3] == pytest.approx(beta, rel=1e-6)
    there = beta @ [1, 11604.518 / 403.15, np.log(150)]
    assert found["estimates"][0]["complement"] == pytest.approx(
        stats.norm.cdf(np.log(1000), there, (residual / 24) ** 0.5)
    )
    assert found["estimates"][0]["at"] == {"celsius": 130, "volts": 150}
    assert {each["code"] for each in found["warnings"]} == {
        "extrapolation"
    }  # nor does the oven, which is the same thing
    assert len(found["conditions"]["strength"]) == 6


def test_the_groups_warning_points_to_both_flags(run_json, life):
    found = run_json("basis life.csv --strength hours")
    (message,) = (each["message"] for each in found["warnings"] if "'Celsius'" in each["message"])
    assert "--by Celsius" in message
    assert "--depends 'PARAMETER ~ Celsius'" in message


def test_a_column_that_the_formula_leaves_out_is_still_found(run, life):
    life[0].assign(Hours=life[0].Hours * np.tile([1, 1, 4, 4], 6), resin=np.tile(list("aabb"), 6)).to_csv("life.csv")
    with pytest.warns(jss.JssWarning, match="'resin' matters"):
        jss.read_samples("life.csv", strength="hours", covariates=["celsius", "volts"])


@pytest.mark.slow
def test_a_curve_has_the_verdict_of_each_point_alone_and_a_report(run, run_json, life):
    line = f"{LIFE} --stress-family 2000 --require 1e-3"
    curve = run_json(f"{line} --at celsius=100,140,120,volts=150 --report out.html", status=3)
    alone = [run_json(f"{line} --at celsius={c} --at volts=150", status=None) for c in (100, 140, 120)]
    assert curve["estimates"] == [each["estimates"][0] for each in alone]
    assert [point["requirement"] for point in curve["curve"]] == [each["requirement"] for each in alone]
    assert (curve["requirement"], alone[0]["requirement"]["met"]) == (alone[1]["requirement"], True)
    page = " ".join(Path("out.html").read_text().split())
    assert page.index("NOT met") < page.index("celsius=140 (tested from 150 to 200)") < page.index("<img")
    for text in ("The answer at each", "Strength against celsius", "by condition", "common sdlog", "--depends"):
        assert text in page
    assert hashlib.sha256(Path("life.csv").read_bytes()).hexdigest() in page

    samples = jss.read_samples("life.csv", strength="hours", covariates=["celsius", "volts"])
    strength = jss.Regression(jss.LogNormal(), meanlog="arrhenius(celsius) + log(volts)")
    model = jss.Model(strength=strength, stress=jss.Constant(2000))
    verdict = jss.verdict(samples, model, require=1e-3, at={"celsius": 140, "volts": 150})
    assert verdict.bound == curve["requirement"]["bound"]
    points = (fit := model.fit(**samples)).estimate(bound="lower", at={"celsius": [100, 140, 120], "volts": 150})
    jss.write_report("python.html", fit, points, samples=samples, require=1e-3)
    assert "Of 3 conditions, the requirement is NOT met" in " ".join(Path("python.html").read_text().split())


@pytest.mark.slow
def test_each_known_mode_is_a_censored_fit(run, run_json, pulls):
    named = run_json(f"{PULLS} --family 'competing_risks(bond_lift=weibull, wire=weibull)'")
    assert run_json(f"{PULLS} --family weibull --report out.html")["estimates"] == named["estimates"]
    for name, label in (("bond_lift", "Bond lift"), ("wire", "wire")):
        data = stats.CensoredData.right_censored(pulls.newtons, pulls["mode"] != label)
        shape, _, scale = stats.weibull_min.fit(data, floc=0)
        ours = [named["parameters"][f"strength.{name}.{each}"]["estimate"] for each in ("shape", "scale")]
        assert ours == pytest.approx([shape, scale], rel=1e-4)  # SciPy's simplex stops at about that
        assert named["modes"][name]["failures"] == (pulls["mode"] == label).sum()
    assert sum(each["share"] for each in named["modes"].values()) == pytest.approx(1)
    assert "by mode" in Path("out.html").read_text()


def test_sizes_are_weakest_links(run_json):
    Path("wires.csv").write_text("length,x\n1 m,9\n1 m,4\n200 cm,3\n2 m,5\n4 m,1\n4 m,2.5\n")
    line = "fit wires.csv --strength x --size length --family exponential --stress-family 0.1 --method delta"
    found = run_json(f"{line} --quantity reliability(size=3)")
    assert found["estimates"][0]["estimate"] == pytest.approx(np.exp(-0.3 * 6 / (13 + 2 * 8 + 4 * 3.5)))


@pytest.mark.parametrize(
    ("options", "cell", "message"),
    [
        ("--at celsius=130", None, "depends on volts"),
        ("--at celsius=130 --at volt=150", None, "Did you mean 'volts'"),
        ("--at celsius=130 --at volts=1,500", None, "one number or two"),
        ("--at celsius=130 --at volts=150kN", None, "is in V"),
        ("--at celsius", None, "COLUMN=VALUE"),
        ("--at celsius=130 --at volts=150", "15O", "row 4, column 'Celsius': '15O' stands among numbers"),
        ("--at celsius=130 --at volts=150", "", "row 4, column 'Celsius': the cell is blank"),
        ("--at celsius=130 --at volts=150", ">150", "not a plain number"),
        ("--stress-depends 'scale ~ x'", None, "needs a sample of stress"),
        ("--depends 'sdlog ~ __import__(os)'", None, "Unknown function"),
    ],
)
def test_refusals(run, life, options, cell, message):
    if cell is not None:
        (table := life[0].astype(object)).loc[2, "Celsius"] = cell
        table.to_csv("life.csv", index=False)
    assert message in run(f"{LIFE} --stress-family 1000 {options}", status=2).stderr


def test_modes_that_contradict_the_events_are_refused(run, pulls):
    survived = (pulls["mode"] == "Censored") * 1
    pulls.assign(flag=survived).to_csv("pulls.csv", index=False)
    assert "says that the specimen did not fail" in run(f"{PULLS} --family weibull --event flag", status=2).stderr
    pulls.assign(flag=survived).replace("Censored", "").to_csv("pulls.csv", index=False)
    assert "reversed" in run(f"{PULLS} --family weibull --event flag", status=2).stderr
    assert "needs the family" in run(PULLS, status=2).stderr


@pytest.mark.parametrize(("title", "cure"), [("Temp (K)", "temp - 273.15"), ("Temp [°F]", "(temp - 32) / 1.8")])
def test_arrhenius_refuses_a_column_that_is_not_in_celsius(run, life, title, cure):
    life[0].rename(columns={"Celsius": title}).to_csv("life.csv", index=False)
    line = f"{LIFE.replace('celsius', 'temp')} --stress-family 1000 --at temp=400,volts=150"
    assert f"arrhenius({cure})" in run(line, status=2).stderr


def test_conditions_as_a_european_spreadsheet_saves_them(run):
    rows = ["150;Epoxy;1402", "175,5;epoxy.;988", "150;phenolic ;700", "175,5;PHENOLIC;431"]
    Path("life.csv").write_text("\n".join(["temp;resin;life", "°C;;h", *rows]), encoding="utf-8")
    samples = jss.read_samples("life.csv", strength="life", covariates=["temp", "resin"])
    found = {name: column.tolist() for name, column in samples["strength"].covariates.items()}
    assert found == {"temp": [150, 175.5, 150, 175.5], "resin": ["Epoxy", "Epoxy", "phenolic", "phenolic"]}
    assert samples.origins["strength"].covariates["temp"].unit.text == "°C"
