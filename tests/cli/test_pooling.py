"""Pooled basis values, against the results of ASAP and CMH17-STATS for the handbook's two examples.

Those results are quoted from tests/testthat/test-basis-pooled.R in cmstatr (https://github.com/cmstatr/cmstatr).
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jss
from jss.planning.modified_cv import modified, spread_out_batches

FIRST, SECOND = (Path(__file__).parents[1] / "data" / f"cmh17_8_3_11_1_{n}.csv" for n in "12")
BY = "--by condition --strength strength"


def only(*conditions):
    return " ".join(f"--where condition={each}" for each in conditions)


def codes(group):
    return {each["code"] for each in group["warnings"]}


@pytest.mark.parametrize(
    ("options", "b", "a"),
    [
        ("--pool cv", [90.89, 85.37, 56.79, 50.55], [81.62, 76.67, 50.98, 45.40]),
        (f"--pool sd --modified-cv {only('CTD', 'RTD', 'ETW')}", [92.25, 85.91, 52.97], [83.81, 77.48, 44.47]),
        (f"--pool cv --modified-cv {only('CTD', 'RTD', 'ETW')}", [90.31, 84.83, 56.43], [80.57, 75.69, 50.33]),
        ("--pool sd", [93.64, 87.30, 54.33, 47.12], [86.19, 79.86, 46.84, 39.69]),
    ],
)
def test_the_second_example(run_json, options, b, a):
    groups = run_json(f"basis {SECOND} {BY} --batch batch {options}")["groups"]
    # Those programs approximate the noncentral t quantile. cmstatr, which does not, allows 1%.
    assert [each["B"] for each in groups] == pytest.approx(b, rel=2e-3)
    assert [each["A"] for each in groups] == pytest.approx(a, rel=2e-3)


def test_the_digits_that_cmstatr_prints(run_json):
    groups = run_json(f"basis {SECOND} {BY} --pool sd")["groups"]
    assert [str(each["B"])[: len(text)] for each, text in zip(groups, ["93.6", "87.29", "54.3", "47.07"])] == [
        *("93.6", "87.29", "54.3", "47.07")
    ]
    assert codes(groups[0]) >= {"poor_fit", "pooling"}


@pytest.mark.parametrize("pool", ["sd", "cv"])
def test_the_first_example_and_its_diagnostics(run_json, pool):
    line = f"basis {FIRST} {BY} --batch batch --pool {pool}"
    found = {each["group"]["condition"]: codes(each) for each in run_json(line)["groups"]}
    common = {"poor_fit", "pooling"}
    assert found == dict.fromkeys(found, common) | {"ETW": {"outliers", *common}, "ETW2": {"batches", *common}}
    groups = run_json(f"{line} {only('CTD', 'RTD', 'ETD')}")["groups"]
    assert not any(map(codes, groups))
    if pool == "sd":
        assert [each["B"] for each in groups] == pytest.approx([108.70, 88.52, 80.68], rel=2e-3)


def test_a_failed_check_is_the_last_word(run):
    line = f"basis {FIRST} {BY} --pool sd"
    assert "A check of the pool failed" in run(line).stdout.splitlines()[-1]
    assert "failed" not in run(f"{line} {only('CTD', 'RTD', 'ETD')}").stdout


def test_levenes_test_is_of_the_modified_values_as_in_cmstatr(run_json):
    parts = [x for _, x in pd.read_csv(SECOND, comment="#").groupby("condition").strength]
    moved = [x.mean() + stats.zscore(x, ddof=1) * x.mean() * modified(x.std() / x.mean()) for x in parts]
    levene = run_json(f"basis {SECOND} {BY} --modified-cv --pool sd")["pool"]["checks"][0]
    assert (levene["statistic"], levene["p_value"]) == pytest.approx(tuple(stats.levene(*moved)))


def test_means_and_sds_pool_as_their_values_do(run_json):
    table = pd.read_csv(SECOND, comment="#").groupby("condition", sort=False).strength.agg(["count", "mean", "std"])
    table.to_csv("means.csv")
    ours = run_json("basis means.csv --by condition --strength mean --sd std --count count --pool cv --modified-cv")
    theirs = run_json(f"basis {SECOND} {BY} --pool cv --modified-cv")
    assert [each["A"] for each in ours["groups"]] == pytest.approx([each["A"] for each in theirs["groups"]], rel=1e-12)


def test_the_modified_cv_of_one_sample():
    assert [modified(cv) for cv in (0.01, 0.04, 0.06, 0.08, 0.1)] == pytest.approx([0.06, 0.06, 0.07, 0.08, 0.1])
    x = np.array([99.0, 101, 100, 98, 102, 100.5])
    k = stats.nct.ppf(0.95, 5, stats.norm.isf(0.1) * 6**0.5) / 6**0.5
    assert pytest.approx(x.mean() * (1 - 0.06 * k)) == jss.basis(x, modified_cv=True).B
    batches = spread_out_batches([x[:3], x[3:]])
    assert stats.variation(np.concatenate(batches), ddof=1) == pytest.approx(0.06)
    assert [each.mean() for each in batches] == pytest.approx([x[:3].mean(), x[3:].mean()])


def test_a_condition_with_no_result_is_left_out_of_the_pool(run_json):
    Path("more.csv").write_text(SECOND.read_text() + "HOT,1,40\n")
    *groups, hot = run_json(f"basis more.csv {BY} --pool sd", status=2)["groups"]
    assert [each["B"] for each in groups] == [e["B"] for e in run_json(f"basis {SECOND} {BY} --pool sd")["groups"]]
    assert (hot["B"], "there are 1" in hot["error"]) == (None, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--strength strength --pool sd", "with --by"),
        (f"{BY} --pool sd --family weibull", "normal values only"),
        (f"{BY} --pool sd {only('CTD')}", "two conditions"),
        (f"{BY} --modified-cv --family weibull", "for the normal method"),
    ],
)
def test_refusals(run, options, message):
    assert message in run(f"basis {SECOND} {options}", status=2).stderr
