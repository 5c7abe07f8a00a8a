"""`--by`: each group gets what it would get alone."""

import base64
import hashlib
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from jss.engine import mapping

FIT = "fit parts.csv --strength mpa --family normal --stress-family 300"


def write_parts(sizes, name="parts.csv"):
    random, rows = np.random.default_rng(5), []
    for place, size in enumerate(sizes):
        for x in np.round((500 + 10 * place) * random.weibull(14, size), 1):
            stopped = place % 3 == 1 and x > 500 + 10 * place
            load = round(random.normal(300, 20), 1)
            rows.append((f"P{place}", min(x, 500 + 10 * place) if stopped else x, int(not stopped), load))
    table = pd.DataFrame(rows, columns=["part", "mpa", "broke", "load"]).sample(frac=1, random_state=0)
    table.assign(lot=random.choice(list("ABC"), len(table))).to_csv(name, index=False)


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        for name in theirs:
            assert_same(ours[name], theirs[name])
    elif isinstance(theirs, list):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        assert ours == (pytest.approx(theirs, rel=1e-6) if isinstance(theirs, float) else theirs)


def assert_as_alone(run, line, step=1):
    def outcome(line):
        result = run(f"{line} --json", status=None)
        return result.exit_code, json.loads(result.stdout) if result.stdout else result.stderr

    status, together = outcome(f"{line} --by part")
    statuses = []
    for group in together["groups"][::step]:
        own, alone = outcome(f"{line} --where part={group.pop('group')['part']}")
        statuses.append(own)
        if "error" in group:
            assert f"Error: {group['error']}" in alone
        else:
            assert_same(group, alone | {"notes": [note for note in alone["notes"] if "Only rows where" not in note]})
    assert status == max(statuses) or step > 1
    return together["groups"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        "--stress load --strength-event broke --family weibull --require 1e-2",
        "--stress-family 300 --event broke --require 1e-2",
        "--quantity quantile(0.1) --family normal --method delta --method bootstrap --resamples 200",
        "--stress-family 300 --family normal --batch lot",
    ],
)
def test_each_group_is_as_it_would_be_alone(run, options):
    write_parts([9, 14, 30, 1, 11])
    assert_as_alone(run, f"fit parts.csv --strength mpa {options}")


@pytest.mark.slow
def test_groups_of_unequal_size_go_through_as_one_batch(run, run_json, monkeypatch):
    write_parts(range(6, 46))
    line, sizes, mapped = "fit parts.csv --strength mpa --family weibull --stress-family 300", [], mapping._mapped
    with monkeypatch.context() as patch:
        patch.setattr(
            mapping, "_mapped", lambda job, *rest: sizes.append(mapping.row_count(job.rows)) or mapped(job, *rest)
        )
        run_json(f"{line} --by part")
    assert (sizes[0], len(sizes) < 12) == (40, True)
    assert_as_alone(run, f"{line} --require 1e-2", step=4)


@pytest.mark.slow
@pytest.mark.parametrize("options", ["--batch lot", "--family weibull"])
def test_basis_values_are_as_they_would_be_alone(run, options):
    write_parts([9, 2, 30])
    assert sum("error" in each for each in assert_as_alone(run, f"basis parts.csv --strength mpa {options}")) == 1


def test_the_worst_group_sets_the_status_and_a_bad_one_stops_no_other(run, run_json):
    strong, weak = (
        [f"{part},{x + shift}" for x in (500, 512, 491, 505, 497.5, 520)] for part, shift in (("A", 0), ("b", -190))
    )
    Path("parts.csv").write_text("\n".join(["part,mpa", *strong, "C,400", "C,oops", *weak, "B ,315"]))
    line = f"{FIT} --by part --require 1e-2"
    found = run_json(line, status=3)
    assert [(each["group"], each["requirement"]["met"]) for each in found["groups"]] == [
        ({"part": "A"}, True),
        ({"part": "C"}, False),
        ({"part": "b"}, False),
    ]
    assert "row 9" in found["groups"][1]["error"]
    assert found["groups"][2]["n"] == {"strength": 7}
    assert "NOT met for 1, there is no result for 1 and it is met for 1" in run(line, status=3).stdout
    assert "Error: part=C" in run(f"{line} --where part=A --where part=C", status=2).stderr
    assert "met for 1 group" in run(f"{line} --where part=A").stdout


def test_loads_without_the_column_serve_every_group(run_json):
    Path("parts.csv").write_text("part,mpa\n" + "".join(f"{p},{x}\n" for p in "AB" for x in (500, 512, 491, 505)))
    Path("loads.csv").write_text("load\n480\n470\n495\n")
    line = "fit parts.csv --strength mpa --stress-file loads.csv --by part --method empirical"
    groups = run_json(line)["groups"]
    assert [each["n"] for each in groups] == [{"strength": 4, "stress": 3}] * 2
    assert any("serve every group" in note for note in groups[0]["notes"])


@pytest.mark.parametrize(
    ("rows", "by", "message"),
    [
        ("A,1,x\n,2,x\nA,4,x\nB,3,x", "part", "row 3, column 'part': the row has a value but no label"),
        ("A,1,x\nA,2,x", "mpa", "holds the values"),
        (",1,x\n,2,x", "part", "no groups"),
        ("A,1,x\nA,2,x", "prat", "part"),
    ],
)
def test_refusals(run, rows, by, message):
    Path("parts.csv").write_text(f"part,mpa,note\n{rows}\n")
    assert message in run(f"basis parts.csv --strength mpa --by {by}", status=2).stderr


def test_a_mean_and_a_signature_under_the_table_are_no_groups(run_json):
    x = np.array([500.1, 512.4, 491.3, 505.9, 497.2, 480.5, 470.6, 495.8, 466.1, 488.7])
    rows = [f"{'AB'[at // 5]},{value},{at + 1}" for at, value in enumerate(x)]
    Path("parts.csv").write_text("\n".join(["part,mpa,no", *rows, "", f"Mean,{x.mean():.2f},", "Checked by QA,,"]))
    groups = run_json("basis parts.csv --strength mpa --by part")["groups"]
    assert [each["n"]["strength"] for each in groups] == [5, 5]


def test_groups_in_different_units_cannot_meet_one_bare_number(run_json):
    rows = [f"{part},{x} {unit}" for part, unit in (("A", "MPa"), ("B", "ksi")) for x in (500, 512, 491, 505, 497)]
    Path("parts.csv").write_text("\n".join(["part,mpa", *rows]).replace("mpa", "x"))
    found = run_json(f"{FIT.replace('mpa', 'x')} --by part --require 1e-2", status=3)
    assert [each["requirement"]["withheld"] for each in found["groups"]] == [["units"]] * 2


@pytest.mark.slow
@pytest.mark.parametrize("line", [f"{FIT} --require 0.1", "basis parts.csv --strength mpa --pool sd"])
def test_the_report_keeps_labels_as_text_and_records_the_run(run, line):
    labels = ["<img src=x>", r"$\frac$", "_a\x1b[31m"]
    values = (500, 512, 491, 505, 497.5)
    Path("parts.csv").write_text("part,mpa\n" + "".join(f"{p},{x + len(p)}\n" for p in labels for x in values))
    assert "\x1b" not in run(f"{line} --by part --report out.html").output
    page = Path("out.html").read_text()
    assert "<img src=x" not in page
    assert hashlib.sha256(Path("parts.csv").read_bytes()).hexdigest() in page
    assert f"jss {line} --by part" in page
    drawn = "".join(ElementTree.fromstring(base64.b64decode(re.search('base64,([^"]*)', page)[1])).itertext())
    assert all(label in drawn for label in (*labels[:2], r"_a\x1b[31m"))
