"""Which rows are read, how many units each stands for, and which units could be seen."""

import io
import math

import numpy as np
import pytest

from jss.errors import InputError
from jss.model.observations import Observed, limits_of

LOTS = "lot,temp,x,y|A,20,41,21|B,20,42,22|a ,80.0,43,23|C,80,45,27"
WIDE = {"strength": "x", "stress": "y"}


def test_counts(read):
    samples = read("x,e,n,y|50,1,2,7|0,,0,8|300,0,1e9,|,,,9", event={"strength": "e"}, count={"strength": "n"}, **WIDE)
    strength = samples["strength"]
    assert (strength.count.tolist(), limits_of(strength)[1].tolist()) == ([2, 1e9], [50, math.inf])
    assert "1,000,000,002 values read in 2 rows (1,000,000,000 censored), 1 blank" in str(samples.origins["strength"])
    assert "row 3: a count of 0" in samples.notes[0]
    assert type(samples["stress"]) is np.ndarray


def test_counts_with_thousands_and_a_total(read):
    assert read("x;n|1,5;1.000|2,5;20", strength="x", count="n")["strength"].count.tolist() == [1000, 20]
    total = read("id,x,n|a,10,3|b,20,4|Yhteensä,,7", ["summary_row"], strength="x", count="n")
    assert total["strength"].count.tolist() == [3, 4]


@pytest.mark.parametrize("title", ["quantity", "Count", "n", "No. of units", "Freq", "Anzahl", "Kappaletta"])
def test_an_unused_column_of_counts(read, title):
    samples = read(f"x,{title}|50,1|120,2|200,1|260,1|300,95", ["unused_counts"], strength="x")
    assert samples.origins["strength"].values == 5


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("n", "1234"),
        ("Number", "3142"),
        ("qty", "1111"),
        ("Frequency", "5555"),
        ("cycle count", "9275"),
        ("rig", "1211"),
    ],
)
def test_columns_that_are_not_counts(read, title, cells):
    content = f"x,{title}|" + "|".join(f"{x},{cell}" for x, cell in zip([41, 38, 43, 44], cells))
    assert len(read(content, strength="x")["strength"]) == 4


def test_truncation(read):
    sample = read("x,entry|95,90|120,|130,100", strength="x", truncated_below="entry", truncated_above="150,5")[
        "strength"
    ]
    assert isinstance(sample, Observed)
    assert (sample.truncated_below.tolist(), sample.truncated_above.tolist()) == ([90, -math.inf, 100], [150.5] * 3)
    assert "truncated below 0" in repr(read("x|95|120", strength="x", truncated_below=0))


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("lot=A", [41, 43]),
        (["lot=A", "Lot = B"], [41, 42, 43]),
        (["lot=A", "temp=80"], [43]),
        ({"lot": ["B", "C"], "temp": 80}, [45]),
        ({"strength": {"lot": "C"}}, [45]),
    ],
)
def test_where(read, where, expected):
    samples = read(LOTS, where=where, **WIDE)
    assert samples["strength"].tolist() == expected
    assert f"{len(expected)} of 4" in samples.notes[0]


def test_where_in_a_long_table_and_under_merged_labels(read):
    samples = read("lot,g,v|A,x,1|A,y,2|B,x,3|B,,oops", where="lot=A", group="g", value="v", **WIDE)
    assert [each.tolist() for each in samples.values()] == [[1], [2]]
    assert "rows 3 and 5" in read("lot,x|A,1|,2|B,3|,4", ["layout"], where="lot=A", strength="x").warnings[0].message


@pytest.mark.parametrize(
    "content",
    [
        "x,41.8,38.6,43.2,40.1|y,24.1,27.9,22.4",
        "Lot 7||;Specimen;S1;S2;S3;S4|;X (kN);41,8;38,6;43,2;40,1|;y (N);24100;27900;22400;",
        "y 24.1 27.9 22.4|x 41.8 38.6 43.2 40.1",
    ],
)
def test_specimens_along_rows(read, content):
    samples = read(content, **WIDE)
    assert [each.tolist() for each in samples.values()] == [[41.8, 38.6, 43.2, 40.1], [24.1, 27.9, 22.4]]
    assert read(content, strength="x")["strength"].tolist() == [41.8, 38.6, 43.2, 40.1]


def test_a_file_of_one_row(read):
    assert read({"strength": io.StringIO("41.8,38.6,43.2,40.1\n")})["strength"].tolist() == [41.8, 38.6, 43.2, 40.1]


def test_values_that_go_on_beside_their_column(read):
    assert "column 2" in read("x,,y|41.8,43.2,24|38.6,40.1,27", ["layout"], **WIDE).warnings[0].message


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        *(
            (f"x,n|1,2|2,{cell}", {"count": "n"}, "row 3, column 'n'.*not a count")
            for cell in ["", -1, 0.5, ">3", "few"]
        ),
        ("x,n|1,2|,3|4,1", {"count": "n"}, "row 3.*a count but no value"),
        ("x,n|1,0", {"count": "n"}, "no values"),
        ("x;n|1;1.000|2;2.000", {"count": "n"}, "ambiguous"),
        ("x,y,n|1,2,3", {"count": "n", "stress": "y"}, "--strength-count"),
        ("x,y|95,80", {"truncated_below": 90, "stress": "y"}, "row 2, column 'y'.*--strength-truncated-below"),
        ("x|95", {"truncated_above": 90}, "row 2.*could not have been seen"),
        ("x|95", {"truncated_below": "1,000"}, "ambiguous"),
        ("x|95", {"truncated_below": math.nan}, "a number or the name"),
        ("x|95", {"truncated_below": "90 MPa"}, "states no unit"),
        (LOTS, {"where": "lot=D"}, "no row with 'D'.*'A', 'B'"),
        (LOTS, {"where": ["lot=B", "temp=80"]}, "no row where"),
        (LOTS, {"where": "temp>=20"}, "COLUMN=VALUE"),
        ("name,mean,sd,n|x,40,2,12|y,25,3,14", {"stress": "y"}, "no column"),
        ("x,41.8,oops,43.2,40.1", {}, "column 3, row 'x'"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, strength="x", **options)
