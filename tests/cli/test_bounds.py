"""The command with no family named, with batches, and with no failures."""

import shlex
from pathlib import Path

import pytest
from pytest import approx

import jss

FILES = Path(__file__).parents[1] / "data" / "files"
BATCHES = f"{shlex.quote(str(FILES / 'batches.csv'))} --strength strength --stress-family 'normal(70, 5)'"
SURVIVED = f"fit {shlex.quote(str(FILES / 'no_failures.csv'))} --strength t --event e --stress-family 'normal(500, 50)'"


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


def test_no_failures_with_a_known_shape(run, run_json):
    line = f"{SURVIVED} --strength-family 'weibull(shape=3)'"
    result = run_json(f"{line} --bound lower")
    (found,) = result["estimates"]
    assert (found["estimate"], found["complement_upper"]) == (None, approx(3.777269e-2, rel=1e-6))
    assert (result["status"], result["families"]["strength"], codes(result)) == ("no_maximum", "weibull(shape=3)", [])
    assert "The failure probability has no estimate (95% upper bound 3.78e-02)." in run(line).stdout
    assert "give the shape a known value" in run(f"{SURVIVED} --strength-family weibull", status=1).stderr


@pytest.mark.slow
def test_batches_are_warned_of_and_then_allowed_for(run, run_json):
    line = f"fit {BATCHES} --strength-family normal --bound lower"
    pooled, given = run_json(f"{line} --method delta_link"), run_json(f"{line} --batch batch --resamples 1000")
    assert "batches" in codes(pooled) and not {"batches", "unused_option"} & set(codes(given))
    assert given["estimates"][0]["complement_upper"] > 20 * pooled["estimates"][0]["complement_upper"]
    assert "in batches" in run(f"{line} --batch batch --method rstar", status=2).stderr


def test_compare_with_a_known_role_or_one_sample(run, run_json):
    settings = "--family normal --resamples 0"
    assert run_json(f"compare {BATCHES} {settings}")["best"]["stress"] == "normal(mean=70, sd=5)"
    alone = run(f"compare {BATCHES.partition(' --stress')[0]} {settings}").stdout
    assert "Best by AICc: normal for strength." in alone and "plausible" not in alone


@pytest.mark.slow
def test_an_unnamed_family_gives_the_bound_across_families(run, run_json):
    x = [41.8, 45.9, 38.6, 43.2, 40.1, 47.5, 42.5, 36.9, 44.1, 39.7, 46.2, 42.9]
    Path("x.csv").write_text("\n".join(["x", *map(str, x)]))
    line = "fit x.csv --strength x --stress-family 'normal(26, 3)' --bound lower"
    result, expected = run_json(line), jss.across_families(strength=x, stress=jss.Normal(26, 3))
    (found,) = result["estimates"]
    assert (found["complement"], found["complement_upper"]) == (expected.complement, expected.complement_upper)
    assert found["details"]["families"]["strength"] == result["families"]["strength"]
    assert "chosen_family" not in codes(result) and "chosen_family" in codes(run_json(f"{line} --method delta"))
    assert "give the shape a known value" in run(SURVIVED, status=1).stderr
