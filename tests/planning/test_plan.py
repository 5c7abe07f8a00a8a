"""Plans against the noncentral t, which is exact for a normal strength and a fixed load."""

import json
import shlex

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy import stats

import jss
from jss.cli.app import app
from jss.planning.assurance import Trial, least_size

LOAD = jss.Constant(50)


def exact_assurance(n, margin, failure=1e-3):
    factor = stats.nct.ppf(0.95, n - 1, stats.norm.isf(failure) * n**0.5)
    return stats.nct.sf(factor, n - 1, margin * n**0.5)


def command(line, status=0):
    result = CliRunner().invoke(app, ["plan", *shlex.split(line)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.mark.slow
@pytest.mark.parametrize("margin", [7.0, 5.0, 4.6, 3.9])
def test_a_normal_plan_is_within_two_of_the_exact_one(margin):
    plan = jss.plan(strength=jss.Normal(50 + 10 * margin, 10), stress=LOAD, require=1e-3)
    exact = next(n for n in range(3, 500) if exact_assurance(n, margin) >= 0.8)
    assert abs(plan.n["strength"] - exact) <= 2
    assert plan.assurance >= 0.8
    # The plan is for r*, whose bound lies a fixed number of sds below the mean, a little short of the exact number.
    n = plan.n["strength"]
    factor = (
        -plan.model.fit(strength=stats.zscore(np.arange(n), ddof=1)).estimate(jss.Quantile(1e-3), bound="lower").lower
    )
    assert plan.assurance == pytest.approx(
        stats.nct.sf(factor * n**0.5, n - 1, margin * n**0.5), abs=4 * plan.assurance_se
    )
    # The weakest acceptable population has the same relative scatter, and passes each proof test one time in twenty.
    scale = 50 / stats.norm.ppf(1e-3, 50 + 10 * margin, 10)
    parts, loads, passing = plan.zero_failure.to_numpy().T
    assert stats.norm.sf(loads / scale, 50 + 10 * margin, 10) ** parts == pytest.approx([0.05] * parts.size)
    assert passing == pytest.approx(stats.norm.sf(loads, 50 + 10 * margin, 10) ** parts)
    assert jss.plot.assurance(plan, ax=Figure().add_subplot()).lines[0].get_xdata().tolist() == plan.curve.n.tolist()


@pytest.mark.slow
def test_the_command(tmp_path):
    line = "--strength 'normal(100, 10)' --stress 50 --require 1e-3 --reps 1000"
    record = json.loads(command(f"{line} --proof-load 50 --json --plot {tmp_path / 'plan.svg'}").stdout)
    assert record["assurance"] == pytest.approx(
        exact_assurance(record["n"]["strength"], 5), abs=4 * record["assurance_se"]
    )
    assert record["zero_failure"][0]["parts"] == np.ceil(np.log(0.05) / np.log(0.999))  # the success-run formula
    assert "Specimens" in (tmp_path / "plan.svg").read_text()
    assert "No number of specimens up to 8 is enough" in command(f"{line} --max-n 8", 3).stdout


def test_no_number_is_enough_for_a_design_that_fails():
    line = "--strength 'normal(70, 10)' --stress 50 --require 1e-3"
    assert json.loads(command(f"{line} --json", 3).stdout)["n"] is None
    assert f"more than {50 / stats.norm.ppf(1e-3, 70, 10):.4g} times" in " ".join(command(line, 3).stdout.split())
    assert "give 0.001" in command(line.replace("1e-3", "0.999"), 2).stderr


@pytest.mark.slow
def test_a_censored_plan_is_borne_out_by_fits_of_new_tests():
    strength, stop, reps = stats.weibull_min(10, scale=100), 98.0, 2000
    plan = jss.plan(
        strength=jss.Weibull(10, 100), stress=jss.Constant(30), require=1e-3, censoring=jss.TypeI(stop), reps=reps
    )
    x = strength.rvs((reps, plan.n["strength"]), random_state=0)
    bounds = plan.model.fit(strength=jss.Censored.from_events(np.minimum(x, stop), x < stop)).estimate(bound="lower")
    assert np.mean(bounds.complement_upper <= 1e-3) == pytest.approx(plan.assurance, abs=4 * 2**0.5 * plan.assurance_se)


@pytest.mark.parametrize("margin", [30, 6, 4, 3.5, 3.3, 3.1])
def test_the_search_finds_the_first_size_that_is_enough(margin):
    class Exact:
        reps, pilot_reps = 10**9, 10**8
        options = type("Options", (), {"level": 0.95})

        def run(self, n, reps):
            return Trial(n, exact_assurance(n, margin), 0.0, 0.0, reps)

    sizes = np.arange(3, 2001)
    enough = sizes[exact_assurance(sizes, margin) >= 0.8]
    assert least_size(Exact(), 0.8, 3, 2000) == (enough[0] if enough.size else None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"strength": jss.Normal()}, "that you expect"),
        ({"strength": jss.Constant(80)}, "nothing to measure"),
        ({"measure_stress": True}, "nothing to measure"),
        ({"require": 0.999}, "reliability of 0.999"),
        ({"assurance": 80}, "such as 0.8"),
        ({"level": 0.05}, "better than the estimate"),
        ({"known": ["shape"]}, "Unknown parameter"),
        ({"known": ["mean", "sd"]}, "nothing to test"),
        ({"quantity": jss.Quantile(0.1)}, "has none"),
        ({"censoring": jss.Progressive([1, 2])}, "any number"),
        ({"censoring": jss.TypeII(30), "max_n": 20}, "at least 30"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(jss.InputError, match=message):
        jss.plan(**{"strength": jss.Normal(100, 10), "stress": LOAD, "require": 1e-3, **change})
