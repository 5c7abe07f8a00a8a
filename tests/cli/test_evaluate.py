from pathlib import Path

import pytest
from scipy import stats


def test_the_complement_keeps_its_digits(run, run_json):
    line = "eval --strength 'normal(100, 3)' --stress 'normal(mean=50, sd=4)'"
    expected = {"quantity": "reliability", "value": 1, "complement": pytest.approx(stats.norm.sf(10), rel=1e-9, abs=0)}
    assert run_json(line) == expected
    assert run(line).stdout == "P(strength > stress) = 1 - 7.62e-24\nfailure probability = 7.619853e-24\n"


def test_a_quantity_with_no_complement(run_json):
    result = run_json("eval --strength 'exponential(0.25)' --stress 'exponential(1)' --quantity mean_remaining")
    assert result == {"quantity": "mean_remaining", "value": pytest.approx(4), "complement": None}


def test_a_family_of_ones_own(run_json):
    Path("mine.py").write_text("import jss\nclass Gauss(jss.Normal): pass\n")
    result = run_json("eval --families mine.py --strength 'gauss(10, 3)' --stress 'gauss(5, 4)'")
    assert result["value"] == pytest.approx(stats.norm.cdf(1))


@pytest.mark.parametrize(
    ("more", "message"),
    [("", "no value for shape"), ("--upper 'normal(0, 1)'", "--quantity between"), ("--quantity between", "upper")],
)
def test_bad_input(run, more, message):
    result = run(f"eval --strength 'weibull(scale=1)' --stress 'normal(0, 1)' {more}", status=2)
    assert message in result.stderr
    assert not result.stdout
