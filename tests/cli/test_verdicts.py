"""Files whose verdict is easy to get wrong, through the command. The references are SciPy and exact formulas."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

FILES = Path(__file__).parents[1] / "data" / "files"
OVERLOADS = f"fit {FILES / 'overloads.csv'} --stress load --count count --strength-family 40"
PASSES = f"fit {FILES / 'pass_fail.csv'} --strength load_kN --event broke --count count"
LOTS = f"{FILES / 'lots.csv'} --strength strength --batch lot --family normal --stress-family 88"


def messages(found):
    return {each["code"]: each["message"] for each in found["warnings"]}


def quoted(message):
    return re.search('"(.*)"', message)[1]


def test_overloads_withhold_the_verdict_until_they_are_accepted(run, run_json):
    line = f"{OVERLOADS} --stress-family normal --require 1e-3"
    found = run_json(line, status=3)
    verdict = found["requirement"]
    assert (verdict["met"], verdict["withheld"], verdict["bound"] < 1e-19) == (False, ["contradicted"], True)
    assert "2 of the 2,001 values of stress are 41 or more" in messages(found)["contradicted"]
    assert f"above {stats.beta.ppf(0.05, 2, 2000):.2g}" in messages(found)["contradicted"]
    text = run(f"{line} --accept units", 3).stdout
    assert "is withheld" in text and "--accept contradicted" in text
    assert "still meet it" not in text and "accepted" not in text
    verdict = run_json(f"{line} --accept poor_fit,Contradicted")["requirement"]
    assert (verdict["met"], verdict["withheld"], verdict["accepted"]) == (True, [], ["contradicted", "poor_fit"])
    assert run(f"{line} --accept contradicted").stdout.endswith("The user accepted the warning [contradicted].\n")


@pytest.mark.slow
@pytest.mark.parametrize("family", ["", "--stress-family gumbel_max", "--stress-family normal --method bayes"])
def test_overloads_withhold_under_other_families_and_methods(run_json, family):
    assert run_json(f"{OVERLOADS} {family} --require 1e-3", status=3)["requirement"]["withheld"] == ["contradicted"]


def test_a_bound_that_is_too_high_is_not_met_whatever_is_accepted(run_json):
    line = f"{OVERLOADS} --stress-family normal --require 1e-25"
    for accept in ("", "--accept contradicted"):
        verdict = run_json(f"{line} {accept}", status=3)["requirement"]
        assert (verdict["met"], verdict["withheld"]) == (False, [])


def test_accept_misused(run, run_json):
    assert "Did you mean 'contradicted'?" in run(f"{OVERLOADS} --require 1e-3 --accept contradiction", 2).stderr
    assert "--accept" in messages(run_json(f"{OVERLOADS} --stress-family normal --accept units"))["unused_option"]


def test_only_doubts_about_the_judged_method_withhold(run_json):
    line = f"{OVERLOADS} --stress-family normal --require 5e-3"
    counted = run_json(f"{line} --method empirical --method auto")
    assert counted["requirement"]["bound"] == pytest.approx(stats.beta.ppf(0.95, 3, 1999))
    assert [each.get("tentative") for each in counted["warnings"] if each["code"] == "contradicted"] == [True]
    run_json(f"{line} --method auto --method empirical", status=3)


def test_a_warning_of_the_reader_withholds(run_json):
    line = f"fit {FILES / 'staircase.csv'} --strength Amplitude --event Result --family normal --stress-family 150"
    assert "go_no_go" in run_json(f"{line} --require 1e-2", status=3)["requirement"]["withheld"]


@pytest.mark.slow
def test_the_report_says_what_was_withheld_and_accepted(run):
    line = f"{OVERLOADS} --stress-family normal --require 1e-3 --report page.html"
    run(line, 3)
    assert 'verdict withheld"><p>The verdict is withheld' in Path("page.html").read_text()
    run(f"{line} --accept contradicted")
    page = html.unescape(Path("page.html").read_text())
    assert "The user accepted the warning [contradicted]." in page
    assert page.count("<strong>Accepted by the user.</strong>") == 1


@pytest.mark.slow
def test_a_picked_family_taken_as_given_withholds(run_json):
    line = f"fit {FILES / 'family_matters.csv'} --strength strength --stress-family 5 --method delta_link"
    assert run_json(f"{line} --require 1e-1", status=3)["requirement"]["withheld"] == ["chosen_family"]


def test_the_family_matters(run_json):
    line = f"fit {FILES / 'family_matters.csv'} --strength strength --stress-family 16"
    found = run_json(f"{line} --family lognormal --require 1e-3")
    assert found["requirement"]["met"] and "weibull fits strength as well" in messages(found)["family_matters"]
    run_json(f"{line} --family weibull --require 1e-3", status=3)
    assert "family_matters" not in messages(run_json(f"{line} --family lognormal --require 0.1"))


def test_the_parts_of_a_system_come_from_one_lot(run_json):
    table = pd.read_csv(FILES / "lots.csv")
    x, lots = table.strength, table.groupby("lot").strength
    within = lots.var().mean()
    between = lots.mean().var() - within / 4

    def all_fail(lot):
        return stats.norm.pdf(lot) * stats.norm.cdf(88, x.mean() + lot * between**0.5, within**0.5) ** 4

    line = f"fit {LOTS} --require 1e-3 --resamples 200"
    found = run_json(f"{line} --quantity 'k_out_of_n(1, 4)'", status=3)
    assert found["estimates"][0]["complement"] == pytest.approx(integrate.quad(all_fail, -9, 9)[0], rel=1e-4)
    assert found["estimates"][0]["complement"] == pytest.approx(6.4e-3, rel=0.01)
    assert quoted(found["notes"][-1]) == "k_out_of_n(k=1, n=4, batches=mixed)"


@pytest.mark.slow
def test_mixed_lots_and_other_commands(run_json):
    x = pd.read_csv(FILES / "lots.csv").strength
    mixed = run_json(f"fit {LOTS} --resamples 200 --quantity 'k_out_of_n(1, 4, batches=mixed)'")["estimates"][0]
    assert mixed["complement"] == pytest.approx(stats.norm.cdf(88, x.mean(), x.std(ddof=0)) ** 4)
    compared = run_json(f"compare {LOTS} --quantity 'k_out_of_n(1, 4)'")["sensitivity"][0]
    assert compared["complement"] == pytest.approx(6.4e-3, rel=0.01)


def test_peaks_are_not_all_loads(run_json):
    line = f"fit {FILES / 'peaks.csv'} --stress peak --truncated-below 30 --stress-family exponential"
    line += " --strength-family 80"
    found = run_json(f"{line} --quantity 'reliability(loads=3)' --require 1e-3", status=3)
    assert found["requirement"]["withheld"] == ["truncated"]
    peaks = run_json(f"{line} --quantity '{quoted(messages(found)['truncated'])}'")
    excess = pd.read_csv(FILES / "peaks.csv").peak.mean() - 30
    assert peaks["estimates"][0]["complement"] == pytest.approx(1 - stats.expon.cdf(50, scale=excess) ** 3)
    assert peaks["estimates"][0]["complement"] == pytest.approx(3.522e-4, rel=2e-4)
    assert "truncated" not in messages(peaks)
    # So far from the loads, either meaning meets the requirement.
    assert "truncated" in messages(run_json(f"{line}0 --quantity 'reliability(loads=3)' --require 1e-3"))


@pytest.mark.parametrize("how", ["", "--go-no-go", "--family weibull --method empirical --bound lower"])
def test_passes_alone_give_the_binomial_bound(run_json, how):
    found = run_json(f"{PASSES} --stress-family 30 {how}")["estimates"][0]
    assert (found["method"], found["bound"]) == ("empirical", "lower")
    assert found["complement_upper"] == pytest.approx(1 - 0.05 ** (1 / 59))


def test_passes_and_their_requirement(run):
    assert "is met" in run(f"{PASSES} --stress-family 30 --require 0.05").stdout
    assert "NOT met" in run(f"{PASSES} --stress-family 30 --require 0.049", 3).stdout
    assert "known to pass or to fail at stress = 31" in run(f"{PASSES} --stress-family 31", 2).stderr
    assert "the method empirical" in run(f"{PASSES} --stress-family 30 --family weibull", 1).stderr


@pytest.mark.parametrize("how", ["", "--go-no-go"])
def test_failures_at_the_one_load_count(run_json, how):
    Path("x.csv").write_text("load,broke,count\n30,0,91\n30,1,2\n")
    found = run_json(f"fit x.csv --strength load --event broke --count count --stress-family 30 {how}")["estimates"][0]
    assert [found["complement_lower"], found["complement_upper"]] == pytest.approx(
        stats.binomtest(2, 93).proportion_ci()
    )


def test_trials_with_failures_at_one_level_are_counted(run_json):
    Path("x.csv").write_text("load,broke,count\n30,0,40\n30,1,1\n35,0,30\n")
    found = run_json(
        "fit x.csv --strength load --event broke --count count --go-no-go --stress-family 30 --require 0.1"
    )
    assert found["requirement"]["bound"] == pytest.approx(stats.beta.ppf(0.95, 2, 70))


def test_a_characteristic_value(run, run_json):
    x = pd.read_csv(FILES / "characteristic.csv").strength_MPa
    line = f"basis {FILES / 'characteristic.csv'} --strength strength_MPa --family normal"
    found = run_json(f"{line} --content 0.95 --level 0.75")
    factor = stats.nct.ppf(0.75, 9, stats.norm.ppf(0.95) * np.sqrt(10)) / np.sqrt(10)
    assert found["limit"] == pytest.approx(x.mean() - factor * x.std())
    assert found["limit"] == pytest.approx(25.886349, abs=1e-6)
    assert found["B"] == run_json(line)["B"] == run_json(f"{line} --content 0.9")["limit"]
    assert "is 25.886 (normal): with 75% confidence, 95% of" in run(f"{line} --content 0.95 --level 0.75").stdout
    for slip in ("--content 0.05", "--content 95", "--level 95", "--level 0.05"):
        assert "Did you mean 0.95?" in run(f"{line} {slip}", 2).stderr


@pytest.mark.parametrize(("lots", "shown"), [(np.arange(30) % 3, "> 0.25"), (np.arange(30) // 10, "< 0.001")])
def test_the_batch_test_gives_no_p_value_that_it_does_not_know(run, run_json, lots, shown):
    pd.DataFrame({"x": stats.norm.ppf(np.arange(1, 31) / 31, 100, 5), "lot": lots}).to_csv("x.csv", index=False)
    line = "basis x.csv --strength x --batch lot --family normal"
    assert re.search(f"batches alike .* {shown} ", run(line).stdout)
    (check,) = (each for each in run_json(line)["checks"] if each["check"] == "batches alike")
    assert f"{check['p_relation']} {check['p_value']}" == shown
