import math

import pytest

from jss.errors import InputError
from jss.model.observations import limits_of

INF = math.inf


def table(title, failed, survived):
    return f"x,{title}|412,{failed}|455,{survived}|388,{failed}|470,{survived}"


def highs(samples):
    return limits_of(samples["strength"])[1].tolist()


@pytest.mark.parametrize(
    ("option", "title", "failed", "survived"),
    [
        *(("event", "state", *codes.split("/")) for codes in ["F/S", "f/c", "Y/N", "Failure/Suspension", "T/F"]),
        *(("event", "Result", "broken", word) for word in ["run-out", "Run Out", "R/O", "did not fail"]),
        *(("event", title, "no", "yes") for title in ["Suspended", "Survived?", "isCensored", "Run-out", "not_failed"]),
        *(("event", title, "yes", "no") for title in ["Broke", "uncensored", "Not censored"]),
        ("event", "Censored", "FALSE", "TRUE"),
        ("event", "Censored", "F", "T"),
        ("event", "Censored", "F", "C"),
        ("event", "Zensiert", "nein", "ja"),
        ("event", "cens (1=failed)", "1", "0"),
        *(("censored", "flag", *codes.split("/")) for codes in ["0/1", "no/yes", "N/Y", "F/S", "F/T", "/x", "0.0/1.0"]),
    ],
)
def test_usual_codes(read, option, title, failed, survived):
    assert highs(read(table(title, failed, survived), strength="x", **{option: title})) == [412, INF, 388, INF]


def test_digits_under_a_title_that_says_otherwise_keep_their_meaning_with_a_warning(read):
    samples = read(table("censored", 1, 0), ["censoring_code"], strength="x", event="censored")
    assert highs(samples) == [412, INF, 388, INF]
    assert "--strength-censored" in samples.warnings[0].message
    assert highs(read(table("censored", 1, 0), strength="x", event="censored", failed_code=1)) == highs(samples)
    assert highs(read(table("failed", 0, 1), ["censoring_code"], strength="x", censored="failed")) == highs(samples)


def test_a_failed_code(read):
    assert highs(read(table("s", "2.0", 1), strength="x", event="s", failed_code=2)) == [412, INF, 388, INF]
    modes = "x,s|1,weld|2,bolt|3,none"
    assert highs(read(modes, ["censoring_code"], strength="x", event="s", failed_code="Weld")) == [1, INF, INF]
    assert highs(read(modes, strength="x", event="s", failed_code=["weld", "bolt"])) == [1, 2, INF]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (table("s", 2, 1), {"event": "s"}, "row 2.*--failed-code"),
        (table("s", 2, 1), {"event": "s", "failed_code": 3}, "no row has.*'1', '2'"),
        (table("s", 2, 1), {"failed_code": 2}, "needs --event"),
        (table("s", 2, ""), {"event": "s", "failed_code": 2}, "row 3.*a blank"),
        (table("s", 1, 0), {"event": "s", "censored": "s"}, "both --event and --censored"),
        (table("s", 1, 0), {"event": "x"}, "two purposes"),
        (table("Suspended", "no", "yes"), {"event": "Suspended", "failed_code": "yes"}, "not a failure"),
        (table("Suspended", 0, "yes"), {"event": "Suspended"}, "could mean either"),
        (table("Failed/Suspended", "no", "yes"), {"event": "Failed/Suspended"}, "could mean either"),
        (table("Roto", "S", "N"), {"event": "Roto"}, "could mean either"),
        (table("Broke", "yes", "no"), {"censored": "Broke"}, "as --event"),
        ("x,c|1,0|2,|3,1", {"censored": "c"}, "row 3.*a blank"),
        ("x,e|>45,1|40,1", {"event": "e"}, "row 2.*says a failure"),
        ("x,h|<45,50|40,41", {"high": "h"}, "row 2.*contradicts"),
        ("x|>45+|40", {}, "row 2.*not a number"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, strength="x", **options)


def test_signs_in_cells(read):
    low, high = limits_of(read("x;n|>45,5;a|41,8;b|< 30;c|45+;d|≥ 46 ;e|<=31;f", strength="x")["strength"])
    assert low.tolist() == [45.5, 41.8, -INF, 45, 46, -INF]
    assert high.tolist() == [INF, 41.8, 30, INF, INF, 31]
    assert highs(read("x,e|>45,0|>44,|40,1|41,0|<30,1", strength="x", event="e")) == [INF, INF, 40, INF, 30]
    low, high = limits_of(read("x,h|<30,|30,40|>40,|,>50", strength="x", high="h")["strength"])
    assert (low.tolist(), high.tolist()) == ([-INF, 30, 40, 50], [30, 40, INF, INF])


@pytest.mark.parametrize(
    "content",
    [
        *(table(*each) for each in [("Suspended", "no", "yes"), ("q", "F", "S"), ("status", 2, 1), ("Broke", 1, 0)]),
        table("remark", "", "Run-out at 2e6"),
        "x,k|41,1|45,0|38,1|45,0|40,1|43,1",
    ],
)
def test_an_unused_column_of_codes(read, content):
    assert len(read(content, ["censoring_code"], strength="x")["strength"]) == content.count("|")


@pytest.mark.parametrize("each", [("Broke", 1, 1), ("Censored", "no", "no"), ("shift", 0, 1), ("QC", "fail", "pass")])
def test_other_unused_columns_are_left_alone(read, each):
    assert highs(read(table(*each), strength="x")) == [412, 455, 388, 470]


@pytest.mark.parametrize("cell", ["41.8 knots", "45*", "run-out", "ND", "overload", "40-45", "~42", "inf", "455 s"])
def test_advice_never_drops_a_specimen(read, cell):
    with pytest.raises(InputError, match="row 3") as refusal:
        read(f"x (kN),y|41,1|{cell},2|43,3", strength="x")
    assert "--missing" not in str(refusal.value)


def test_skipping_a_value_gets_a_warning(read):
    assert highs(read("x|41|>45|43", ["missing_value"], strength="x", missing=">45")) == [41, 43]


def test_a_blank_event_is_reported_in_its_own_roles_row(read):
    rows = "kind,x,broke|part,412,yes|load,300,|part,455,|load,310,|part,388,no"
    with pytest.raises(InputError, match=r"row 4\b.*a blank is not an event"):
        read(rows, group="kind", value="x", strength="part", stress="load", event={"strength": "broke"})
