"""`jss fit` on two exponentials, where the answers have closed forms."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import jss

TABLE = "a,b,broke\n9,1,1\n4,2.5,1\n12,0.5,0\n7,4,1\n18,,0\n"  # sums 50 and 8
WIDE = "fit data.csv --strength a --stress b"
FIT = f"{WIDE} --family exponential"
NONE_FAILED = TABLE.replace(",1\n", ",0\n")


@pytest.fixture(autouse=True)
def table(run):
    Path("data.csv").write_text(TABLE)


def test_json(run_json):
    result = run_json(f"{FIT} --method delta --method empirical --level 0.9")
    assert (result["quantity"], result["status"]) == ("reliability", "ok")
    assert result["n"] == {"strength": 5, "stress": 4}
    assert result["loglik"] == pytest.approx(5 * np.log(0.1) + 4 * np.log(0.5) - 9)
    assert result["parameters"]["stress.rate"] == pytest.approx({"estimate": 0.5, "se": 0.25})
    assert result["data"]["stress"] == {"source": "data.csv", "values": 4, "censored": 0, "blanks": 1}
    delta, empirical = result["estimates"]
    se = 5 / 36 * np.sqrt(1 / 5 + 1 / 4)
    lower, upper = stats.norm.interval(0.9, 5 / 6, se)
    expected = {"estimate": 5 / 6, "complement": 1 / 6, "se": se, "lower": lower, "upper": upper, "level": 0.9}
    assert {name: delta[name] for name in expected} == pytest.approx(expected)
    assert (delta["method"], empirical["method"]) == ("delta", "empirical")
    assert empirical["estimate"] == pytest.approx(19.5 / 20)


def test_text_gives_counts_and_the_failure_probability_with_its_bound(run):
    text = run(f"{FIT} --method delta_link --bound lower").stdout
    bound = 1 / (1 + 5 * np.exp(-stats.norm.ppf(0.95) * np.sqrt(0.45)))
    assert "4 values read, 1 blank skipped" in text
    assert f"(95% lower bound {1 - bound:.4f}, by delta_link)" in text
    assert f"The failure probability is 1.67e-01 (95% upper bound {bound:.2e})." in text


def test_the_default_method_is_named_and_is_near_the_exact_interval(run_json):
    (estimate,) = run_json(FIT)["estimates"]
    odds = 5 * np.array(stats.f.interval(0.95, 8, 10))
    assert estimate["method"] == "rstar"
    assert [estimate["lower"], estimate["upper"]] == pytest.approx(odds / (1 + odds), abs=0.002)


def test_standard_input_and_one_file_for_each_role(run_json):
    Path("load.txt").write_text("1\n2.5\n0.5\n4\n")
    expected = run_json(f"{WIDE} --method empirical")
    assert (expected["parameters"], expected["loglik"], expected["status"]) == ({}, None, "ok")
    piped = run_json("fit - --strength a --stress-file load.txt --method empirical", stdin=TABLE.encode("utf-16"))
    assert piped["estimates"] == expected["estimates"]


def test_a_known_stress_needs_no_data(run_json):
    result = run_json(
        "fit data.csv --strength a --family exponential --stress-family 'exponential(0.9)' --method delta"
    )
    assert result["n"] == {"strength": 5}
    assert result["estimates"][0]["estimate"] == pytest.approx(0.9)


def test_one_methods_refusal_leaves_the_others(run, run_json):
    line = f"{FIT} --strength-event broke --method empirical"
    assert "censored" in run(line, status=2).stderr
    result = run_json(f"{line} --method delta")
    assert result["parameters"]["strength.rate"]["estimate"] == pytest.approx(3 / 50)
    assert [each["method"] for each in result["estimates"] + result["refused"]] == ["delta", "empirical"]
    assert "Warning: No result from empirical" in run(f"{line} --method delta").stderr


@pytest.mark.slow
def test_with_no_maximum_only_priors_give_an_answer(run, run_json):
    Path("data.csv").write_text(NONE_FAILED)
    line = f"{FIT} --strength-event broke --method delta"
    failed = run(f"{line} --json", status=1)
    assert "no unit of strength failed" in failed.stderr
    assert not failed.stdout

    result = run_json(f"{line} --method bayes --prior 'rate=gamma(2, 1)' --interval equal-tailed --report out.html")
    assert (result["status"], result["parameters"], result["refused"][0]["method"]) == ("no_maximum", {}, "delta")
    rate = result["posterior"]["parameters"]["strength.rate"]
    assert rate["mean"] == pytest.approx(2 / 51, abs=4 * rate["mcse"])
    # The posteriors are gamma(2, 51) and gamma(6, 9), so the odds are a scaled F variable.
    odds = result["estimates"][0]["lower"] / result["estimates"][0]["complement_upper"]
    assert stats.f.cdf(odds / (6 / 9 * 51 / 2), 12, 4) == pytest.approx(0.025, abs=4 * np.sqrt(0.025 / 2500))
    assert "The posterior, with its mean" in Path("out.html").read_text()


def test_a_warning_is_a_plain_line_and_a_note(run, monkeypatch):
    def estimate(self, *args, usual=jss.Fit.estimate, **options):
        for _ in range(2):
            warnings.warn("Mind \x1b[31mthis.", jss.JssWarning, stacklevel=1)
        return usual(self, *args, **options)

    monkeypatch.setattr(jss.Fit, "estimate", estimate)
    result = run(f"{FIT} --method delta --kernel nuts --json")
    assert result.stderr.splitlines()[1:3] == [  # the first is about the file's unused column
        "Warning: --kernel has no effect without --method bayes.",
        r"Warning: Mind \x1b[31mthis.",
    ]
    assert result.stderr.count("Mind") == str(json.loads(result.stdout)["notes"]).count("Mind") == 1


def test_a_report_with_no_family(run):
    run(f"{WIDE} --method empirical --report out.html --title 'Lot 7'")
    page = Path("out.html").read_text()
    assert "<h1>Lot 7</h1>" in page
    assert f"jss {WIDE} --method empirical --report out.html" in page


def test_a_value_outside_the_support_is_traced_to_its_row(run):
    Path("data.csv").write_text("Lot 7\n\n" + TABLE.replace("7,4", "7,-4"))
    assert "data.csv, row 7, column 'b'" in run(f"{FIT} --method empirical --method delta", status=2).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit --strength a --stress b", "Missing FILE"),
        ("fit data.csv --strength a --family exponential", "'--stress'"),
        ("fit data.csv --strength-file data.csv --stress-file other.csv", "Cannot read"),
        ("fit data.csv --strength-file a.csv --stress-file b.csv", "would not be read"),
        ("fit data.csv --strength a --family exponential --stress-family 'normal(sd=1)'", "no data for stress"),
        (f"{WIDE} --shared rate", "--family"),
        (f"{WIDE} --family exponental", "Did you mean 'exponential'"),
        (f"{FIT} --shared shape", "shape"),
        (f"{FIT} --event broke", "--strength-event"),
        (f"{FIT} --upper-event broke", "upper"),
        (f"{FIT} --quantity between", "--upper"),
        (f"{FIT} --level 95", "between 0 and 1"),
        (f"{FIT} --seed -1 --method delta --method empirical", "seed"),
        (f"{FIT} --rows 3", "5:120"),
        (f"{FIT} --method bayes --prior 'gamma(shape=1, rate=1)'", "PARAMETER=SPEC"),
        (f"{FIT} --method delta --method bayes --prior 'scale=gamma(1, 1)'", "strength.rate"),
        (f"{FIT} --report data.csv", "it is the input"),
        (f"{FIT} --report other.csv", ".html"),
    ],
)
def test_bad_input(run, line, message):
    result = run(line, status=2)
    assert message in result.stderr
    assert not result.stdout
    assert Path("data.csv").read_text() == TABLE


@pytest.mark.slow
def test_a_report_lists_a_life_test_in_the_order_of_its_file(run, tmp_path):
    (tmp_path / "life.csv").write_text("hours\n31.5\n12.25\n47.75\n20.125\n")
    scheme = '--strength-scheme "progressive(removals=[2, 0, 0, 3])" --stress-family "normal(3, 0.1)"'
    run(f"fit life.csv --strength hours --family exponential {scheme} --method delta --report page.html")
    cells = re.sub(r"(<[^>]*>|\s)+", " ", (tmp_path / "page.html").read_text(encoding="utf-8"))
    assert "2 31.5 3 12.25 4 47.75 5 20.125" in cells
