"""What the values mean: go/no-go trials, groups, curves, means and pairs, under titles that say nothing."""

import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import jss
from jss.errors import InputError
from jss.io.tables.checks.anova import anova, beta_cdf
from jss.model.observations import limits_of
from validation import misreadings

FILES = Path(__file__).parents[1] / "data" / "files"
INF = math.inf
TALLIES = "x,n,r|20,12,0|25,12,1|30,12,3|35,12,6|40,12,10"
LONG = {"group": "g", "value": "v", "strength": "a", "stress": "b"}


def case(name, *titles):
    table = pd.read_csv(FILES / f"{name}.csv")
    return table.set_axis(titles or table.columns, axis=1)


def text(table):
    return table.to_csv(index=False)


def only_warning(read, table, code, **options):
    (warning,) = read(table if isinstance(table, str) else text(table), [code], **options).warnings
    assert not warning.tentative
    return warning.message


def limits(sample):
    return [each.tolist() for each in limits_of(sample)]


@pytest.mark.parametrize(
    ("failed", "survived"), [("murtui", "kesti"), ("1", "0"), ("0", "1"), ("X", "O"), ("断", "未")]
)
def test_a_staircase_in_any_words(read, failed, survived):
    table = case("staircase", *"ixcr").replace({"Failure": failed, "Runout": survived})
    message = only_warning(read, table, "go_no_go", strength="x")
    assert f"--go-no-go --event r --failed-code {failed}" in message.replace("'", "")
    trials = read(text(table), strength="x", event="r", failed_code=failed, go_no_go=True)["strength"]
    assert limits(trials) == limits(jss.Censored.from_trials(table.x, table.r == failed))


def test_a_staircase_in_other_forms(read):
    table = case("staircase", *"ixcr")
    assert "steps of 20" in only_warning(read, table[["x"]], "go_no_go", strength="x")
    for rows in (table, table.sort_values("x"), table.value_counts(["x", "r"]).reset_index(name="n")):
        only_warning(read, rows, "go_no_go", strength="x", event="r", count="n" if "n" in rows else None)
    assert len(read(text(table), strength="c", event="r")["strength"]) == 16


@pytest.mark.parametrize("tried", [[1] * 20, [3] * 15, [4, 9, 18, 8, 4]], ids=["one each", "many levels", "bell"])
def test_trials_at_fixed_levels(read, tried):
    shares = np.linspace(-0.2, 1.2, len(tried)).clip(0, 1)
    rows = [
        (20 + 3 * at, int(each < round(n * share)))
        for at, (n, share) in enumerate(zip(tried, shares))
        for each in range(n)
    ]
    only_warning(read, pd.DataFrame(rows, columns=["x", "r"]), "go_no_go", strength="x", event="r")


def test_numbers_tried_and_failed(read):
    assert "--go-no-go --count n --event r" in only_warning(read, TALLIES, "go_no_go", strength="x")
    only_warning(read, TALLIES, "go_no_go", strength="x", count="r")
    tallied = read(TALLIES, strength="x", count="n", event="r", go_no_go=True)["strength"]
    listed = read(FILES / "left_right_status.csv", strength="load", event="censoring", count="count")["strength"]
    assert (limits(tallied), tallied.count.tolist()) == (limits(listed), listed.count.tolist())
    only_warning(read, "x,n,r|30,59,1", "censoring_code", strength="x", count="n", event="r", go_no_go=True)


@pytest.mark.parametrize("option", ["event", "censored"])
@pytest.mark.parametrize(
    "codes", ["Left,Right,Exact", "L,R,F", "left-censored,right censored,none", "links,rechts,Bruch", "<,>,failed"]
)
def test_left_and_right_statuses(read, option, codes):
    sample = read("x,s|1,{}|2,{}|3,{}".format(*codes.split(",")), strength="x", **{option: "s"})["strength"]
    assert limits(sample) == [[-INF, 2, 3], [1, INF, 3]]


def test_left_is_never_an_exact_failure_or_a_survivor(read):
    for code in ("Left", "F"):
        codes = ["censoring_code"] * (code == "Left")
        sample = read("x,s|1,Left|2,Right|3,F", codes, strength="x", event="s", failed_code=code)["strength"]
        assert [each[0] for each in limits(sample)] == [-INF, 1]
    read("x,status|1,Left|2,Right|3,Left", ["censoring_code"], strength="x")
    read("x,side|1,Left|2,Right|3,Left", strength="x")


def test_the_analysis_of_variance_is_scipys():
    random = np.random.default_rng(0)
    y, group, counts = random.normal(size=30), np.arange(30) % 4, random.integers(1, 4, 30)
    y += 0.8 * group
    right = stats.f_oneway(*(np.repeat(y[group == each], counts[group == each]) for each in range(4))).pvalue
    assert anova(y, group, counts * 1.0).p_value == pytest.approx(right, rel=1e-9)
    blocks = np.arange(30) // 2  # two groups in blocks of two are a paired t test
    paired = stats.ttest_rel(y[::2], y[1::2]).pvalue
    assert anova(y + 9 * blocks, group % 2, np.ones(30), blocks).p_value == pytest.approx(paired, rel=1e-9)
    for x, a, b in [(0.3, 1, 0.5), (0.99, 900, 2), (0.999, 4, 60), (1e-8, 3, 1.5)]:
        assert beta_cdf(x, a, b) == pytest.approx(special.betainc(a, b, x), rel=1e-9)


def test_groups(read):
    table = case("mixed_conditions", "c", "b", "x")
    merged = table.assign(c=table.c.where(table.c != table.c.shift(), ""))
    for rows in (table, merged, table.sort_values("x"), table[table.c != "CTD"]):
        assert "--where c=ETW" in only_warning(read, rows, "groups", strength="x")
    assert "--where c=x" in only_warning(
        read, table.assign(c=np.where(table.c == "ETW", "x", "")), "groups", strength="x"
    )
    stopped = table.assign(e=1 * (table.x < 600), x=table.x.clip(upper=600))
    only_warning(read, stopped, "groups", strength="x", event="e")
    assert "--where c=CTD" in only_warning(read, table, "groups", stress="x")
    read(text(table), strength="x", where={"c": ["RTD", "ETW"]})
    read(text(table), strength="x", batch="c")


def test_groups_in_real_data_and_in_the_middle_of_a_large_file(read):
    assert "--where kv=38" in only_warning(read, jss.datasets.load("insulating_fluid"), "groups", strength="minutes")
    labels = np.repeat(["a", "b", "a"], [8000, 3000, 1000])
    x = np.random.default_rng(0).normal(100 - 10 * (labels == "b"), 5).round(1)
    only_warning(read, pd.DataFrame({"c": labels, "x": x}), "groups", strength="x")


def test_settings_in_no_order_are_groups(read):
    random = np.random.default_rng(0)
    celsius = random.permutation(np.repeat([-40, 23, 60, 85, 120], [5, 8, 5, 6, 5]))
    only_warning(
        read, pd.DataFrame({"t": celsius, "x": random.normal(600 - celsius, 15).round()}), "groups", strength="x"
    )


def test_a_column_that_follows_from_the_values_is_no_group(read):
    x = np.random.default_rng(0).normal(100, 5, 60).round(1)
    read(text(pd.DataFrame({"x": x, "q": np.where(x > 96, "hyvä", "huono"), "ksi": (x / 6.9).round()})), strength="x")


def test_a_pass_mark_on_coarse_values_is_no_outcome_of_trials(read):
    x = np.repeat([4, 5, 6, 7, 8], [5, 12, 20, 12, 5])
    read(text(pd.DataFrame({"x": x, "q": np.where(x > 5, "hyvä", "huono")})), strength="x")


def test_curves(read):
    load = pd.read_csv(FILES / "raw_curve.csv", skiprows=[1]).set_axis(list("tex"), axis=1)
    several = pd.concat([load, load.assign(x=1.1 * load.x)])
    preloaded = pd.DataFrame({"x": np.random.default_rng(0).normal(300 + 500 * np.sin(np.arange(80) / 30), 5).round()})
    for rows in (load, load[["x"]], -load, several, preloaded):
        only_warning(read, rows, "curve", strength="x")
    ideal = stats.norm.ppf((np.arange(40) + 0.5) / 40, 100, 5)
    read(text(pd.DataFrame({"i": range(1, 41), "x": ideal, "p": (np.arange(40) + 0.5) / 40})), strength="x")


def test_means_with_their_spread(read):
    table = case("certificates", *"hnxd")
    for rows in (
        table,
        table[list("xdn")],
        table[list("nhxd")],
        table[:3],
        table.rename(columns={"d": "Écart-type"}).drop(columns="n"),
    ):
        assert "--sd " in only_warning(read, rows, "unused_spread", strength="x")
    assert "--sd d --count n" in only_warning(read, table, "unused_spread", strength="x", count="n")
    assert "add a column" in only_warning(read, "mean,CV (%)|520,3.1|522,3.4", "unused_spread", strength="mean")
    assert "--sd COLUMN --count n" in only_warning(read, "n,mean|10,520|10,524", "unused_spread", strength="mean")
    read("x,width,width_sd|520,12.5,0.1|560,12.4,0.2|490,12.6,0.1", strength="x")
    read("x,sd|520,35.1|560,|490,", strength="x")


def test_summaries_are_converted_as_spreads(read):
    content = "a (°C),s,b (°F),t,n|100,2,212,9,10"
    stress = read(
        content, strength="a", stress="b", sd={"strength": "s", "stress": "t"}, count={"strength": "n", "stress": "n"}
    )["stress"]
    assert (stress.n, stress.mean, stress.sd) == (10, pytest.approx(100), pytest.approx(5))
    assert read("x (kN),s (N),n|4,200,5|5,,1", strength="x", sd="s", count="n")["strength"].sd[0] == 0.2


def test_heats_that_differ_are_seen_in_their_summaries(read):
    content = "heat,n,x,s|A,10,500,9|B,10,530,11|C,10,515,10"
    only_warning(read, content, "batches", strength="x", sd="s", count="n")
    assert "3 batches" in repr(read(content, strength="x", sd="s", count="n", batch="heat")["strength"])


@pytest.mark.parametrize("content", ["load_kN,b|-,-|41,2", "```csv|load_kN,b|41,2|```", "Load K N,b (N)|41,2000"])
def test_a_table_that_was_copied_or_retitled(read, content):
    assert [each.tolist() for each in read(content, strength="load_kN", stress="b").values()] == [[41], [2]]


def test_pairs_are_joined_by_name(read):
    samples = read("p,g,v|1,a,10|2,a,>20|3,a,30|3.0,b,3|1,b,1|2,b,2", pair="p", **LONG)
    assert samples["stress"].tolist() == [1, 2, 3]
    assert samples.origins["stress"].rows.tolist() == [6, 7, 5]
    files = {"strength": io.StringIO("p,v\nA,10\nB,20"), "stress": io.StringIO("v,p\n2,b\n1,a")}
    assert read(files, value="v", pair="p")["stress"].tolist() == [1, 2]


def test_rows_that_only_their_order_joins(read):
    assert not read("g,v|a,5|a,7|a,6|b,1|b,3|b,2", **LONG).pairing.objection.tentative
    assert read("g,v|a,5|b,1|a,7|b,3|a,6|b,2", **LONG).pairing.objection.tentative
    assert read("a,b|5,1|7,3|6,2", strength="a", stress="b").pairing.objection is None


def test_no_copula_is_advised_for_samples_that_are_listed_in_the_same_order():
    x, y = case("long_table_not_paired").load_kN.to_numpy().reshape(2, -1)
    jss.empirical(strength=x, stress=y)
    with pytest.warns(jss.JssWarning, match="copula"):
        jss.empirical(strength=x, stress=x - 5 + 0.1 * (y - x))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x|1", {"go_no_go": True}, "needs the outcome"),
        ("x,h|1,2", {"go_no_go": True, "high": "h"}, "no --high"),
        ("x,n,r|1,3,4", {"go_no_go": True, "count": "n", "event": "r"}, "4 of 3"),
        ("x,n,survived|1,5,4", {"go_no_go": True, "count": "n", "event": "survived"}, "--censored"),
        ("x,s|1,interval", {"event": "s"}, "--high"),
        ("x,s|1,2", {"sd": "s"}, "needs --count"),
        ("x,s,n|1,2,3", {"sd": "s", "count": "n", "truncated_below": 0}, "individual values"),
        ("x,s,n|>1,2,3", {"sd": "s", "count": "n"}, "cannot be censored"),
        ("x,s,n|1,,3", {"sd": "s", "count": "n"}, "row 2.*no standard deviation"),
        ("x,s,n|1,1,3|1,-2,3", {"sd": "s", "count": "n"}, "row 3.*not a standard deviation"),
        ("x,s,n|1,inf,3", {"sd": "s", "count": "n"}, "row 2.*not a finite"),
        ("x,s,n|9,2%,3", {"sd": "s", "count": "n"}, "coefficient of variation"),
        *(
            (f"x,{title},n|1,2,3", {"sd": title, "count": "n"}, "Add a column")
            for title in ("s (%)", "SEM", "Variance")
        ),
        ("x,n|520 ± 18,5|522 ± 17,5", {}, "--sd with --count"),
        ("x,p|1,2", {"pair": "p"}, "needs a sample of both"),
        ("p,g,v|1,a,1|1,a,2|1,b,3", {"pair": "p", **LONG}, "row 3.*in row 2 too"),
        ("p,g,v|1,a,1|2,a,2|1,b,3|2,b,", {"pair": "p", **LONG}, "row 3.*no stress"),
        ("p,g,v|1,a,1|,b,3", {"pair": "p", **LONG}, "row 3.*which part"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **{"strength": "x", **options})


@pytest.mark.slow
def test_few_clean_files_lose_their_verdict():
    """At a true rate of 0.1%, more than 6 of 1,680 files has a chance of 0.2%."""
    assert sum(each["any", True] for each in misreadings.clean_rates(40, seed=1).values()) <= 6
