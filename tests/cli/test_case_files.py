"""Ordinary files that are easy to misread, through the command. The references are SciPy and exact formulas."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

FILES = Path(__file__).parents[1] / "data" / "files"
PARTS = "--group kind --value value --strength strength --stress stress --family normal"
DESIGNS = "--group design --value load_kN --strength new --stress old --family normal"


def messages(found):
    return {each["code"]: each["message"] for each in found["warnings"]}


def advice(found, code, start):
    """The options in a warning, from `start` to the end of the sentence."""
    return start + messages(found)[code].split(start)[1].split(". ")[0].rstrip(".")


def normal_failure(x, y, covariance=0.0):
    return stats.norm.cdf((y.mean() - x.mean()) / np.sqrt(x.var(ddof=0) + y.var(ddof=0) - 2 * covariance))


@pytest.mark.parametrize(
    ("name", "factor", "right"),
    [
        ("units_missed", 6.894757293, 0.1209),
        ("units_invented", 1, 0.147),
        ("rpm_hz", 60, 0.288),
        ("torque_units", 0.01, 4.14e-8),
    ],
)
def test_units(run_json, name, factor, right):
    table = pd.read_csv(FILES / f"{name}.csv")
    x, y = table.columns
    found = run_json(f"fit {FILES / name}.csv --strength '{x}' --stress '{y}' --family normal --method delta")
    assert found["estimates"][0]["complement"] == pytest.approx(normal_failure(table[x], factor * table[y]), rel=1e-6)
    assert found["estimates"][0]["complement"] == pytest.approx(right, rel=3e-3)
    assert "units" not in messages(found)


@pytest.mark.slow
def test_a_staircase(run_json):
    line = (
        f"fit {FILES}/staircase.csv --strength Amplitude --strength-family weibull --stress-family 260 --method delta"
    )
    found = run_json(f"{line} {advice(run_json(line), 'go_no_go', '--go-no-go')}")
    assert found["estimates"][0]["complement"] == pytest.approx(0.1312376, rel=1e-5)
    assert "go_no_go" not in messages(found)


@pytest.mark.slow
def test_left_and_right_statuses(run_json):
    line = f"fit {FILES}/left_right_status.csv --strength load_kN --event censoring --count count"
    found = run_json(f"{line} --strength-family weibull --stress-family 20 --method delta")
    assert found["estimates"][0]["complement"] == pytest.approx(1.603987e-2, rel=1e-5)


def test_a_raw_curve(run_json):
    assert "peak of 12.3 in row 42" in messages(run_json(f"basis {FILES}/raw_curve.csv --strength Load"))["curve"]


def test_mixed_conditions(run_json):
    line = f"basis {FILES}/mixed_conditions.csv --strength strength --batch batch"
    where = advice(run_json(line), "groups", "--where")
    assert where == "--where condition=ETW"
    found = run_json(f"{line} {where}")
    assert found["B"] == pytest.approx(477.16, abs=0.005)
    assert "groups" not in messages(found)


@pytest.mark.slow
def test_certificates(run_json):
    line = f"fit {FILES}/certificates.csv --strength mean --strength-family normal --stress-family 470 --require 1e-3"
    misread = run_json(line, status=3)
    assert "unused_spread" in misread["requirement"]["withheld"]
    found = run_json(f"{line} {advice(misread, 'unused_spread', '--sd')}", status=3)
    table = pd.read_csv(FILES / "certificates.csv")
    sd = np.sqrt((9 * (table.sd**2).sum() + 10 * 4 * table["mean"].var()) / 49)
    # At the exact bound, the t statistic seen is the 95% point of its noncentral distribution.
    centre = stats.norm.isf(found["estimates"][0]["complement_upper"]) * np.sqrt(50)
    assert stats.nct.cdf((table["mean"].mean() - 470) / sd * np.sqrt(50), 49, centre) == pytest.approx(0.95, abs=1e-3)


@pytest.mark.slow
def test_pairs_in_a_long_table(run, run_json):
    line = f"fit {FILES}/pairs_long.csv {PARTS} --method delta"
    assert "--pair part" in run(f"{line} --copula gaussian", status=2).output
    assert "--pair part" in messages(run_json(line))["paired"]
    table = pd.read_csv(FILES / "pairs_long.csv").pivot(index="part", columns="kind", values="value")
    right = normal_failure(table.strength, table.stress, table.cov(ddof=0).iloc[0, 1])
    found = run_json(f"{line} --copula gaussian --pair part")
    assert found["estimates"][0]["complement"] == pytest.approx(right, rel=1e-4) == pytest.approx(1.18e-4, rel=5e-3)


def test_a_long_table_of_different_specimens(run, run_json):
    line = f"fit {FILES}/long_table_not_paired.csv {DESIGNS} --method delta"
    found = run_json(line)
    assert found["estimates"][0]["complement"] == pytest.approx(0.254, abs=5e-4)
    assert "'temp_C'" in messages(found)["groups"]
    assert "copula" not in " ".join(messages(found).values())
    assert "No part has both" in run(f"{line} --pair specimen", status=2).output


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "compare pairs_long.csv --group kind --value value --strength strength --stress stress --pair part",
            "jss fit",
        ),
        ("basis pairs_long.csv --group kind --value value --strength strength --pair part", "jss fit"),
        ("compare certificates.csv --strength mean --sd sd --count n", "mean and sd"),
        ("basis staircase.csv --strength Amplitude --event Result --go-no-go", "no censoring"),
        ("fit certificates.csv --strength mean --sd sd --count n --family weibull --stress-family 470", "Use normal"),
    ],
)
def test_an_option_is_refused_where_it_has_no_meaning(run, line, message):
    command, rest = line.split(" ", 1)
    assert message in run(f"{command} {FILES}/{rest}", status=2).output
