"""Tables as people save them give the numbers that a clean one does, or a message that names the cause."""

import contextlib
import csv
import io
import math
from itertools import zip_longest

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jss.errors import DataError, InputError
from jss.io.tables.samples import read_samples

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
WIDE = {"strength": "a", "stress": "b"}
LONG = {"group": "g", "value": "v", "strength": "x", "stress": "y"}
EXPECTED = {"strength": [1234.5, 1502.75, 990.0], "stress": [812.25, 903.0]}


def file(content):
    return io.BytesIO(content if isinstance(content, bytes) else content.encode())


def read(content, **options):
    return read_samples(file(content), **(options if "strength" in options else WIDE | options))


def lists(samples):
    return {role: values.tolist() for role, values in samples.items()}


SAVED = {
    "clean": "a,b\n1234.5,812.25\n1502.75,903\n990,\n",
    "short last row": "a,b\n1234.5,812.25\n1502.75,903\n990",
    "German Excel": "sep=;\r\nA;B;\r\n1.234,5;812,25;\r\n1.502,75;903;\r\n990;;\r\n;;\r\n",
    "French": "a;b\r1\u202f234,5;812,25\r1\u00a0502,75;903\r990;\r",
    "Swiss": "a;b\n1'234.5;812.25\n1’502.75;903\n990;\n",
    "quoted thousands": 'a, b\n"1,234.5" , "812.25"\n"1,502.75",903\n990,\n',
    "titles": 'a and b by lot\n"5 inch, tested\nDate,2024\n\n,,\n, A ,,b \n,1234.5,,812.25\n\n,1502.75,,903\n,990\n',
    "units in names": "a (MPa)\tb [MPa]\n1.2345E+03\t812.25\n1502.75\t903\n990\t\n",
    "units row": "a,b\nN/mm²,[N/mm²]\n1234.5,812.25\n1502.75,903\n990,\n",
    "wrapped header": '"a\n(MPa)",b,note\n1234.5,812.25,"two\nlines"\n1502.75,903,\n990,,\n',
    "single spaces": "b a\n812.25 1234.5\n903 1502.75\n 990\n",
    "aligned": "Specimen no.       b         a\n  1           812,25    1234,5\n  2              903   1502,75\n"
    "  3                        990\n",
    "NumPy": "# a b\n1234.5 812.25\n1502.75 903\n990\n",
    "full-width digits": "a,b\n１２３４．５,812.25\n1502.75,903\n990,\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_people_save_it(form):
    samples = read(SAVED[form])
    assert lists(samples) == EXPECTED
    assert [(origin.values, origin.blanks) for origin in samples.origins.values()] == [(3, 0), (2, 1)]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Größe") for encoding in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman"]),
        *[("cp1251", "Прочность"), ("cp1250", "Wytrzymałość"), ("cp932", "強度"), ("gb18030", "强度")],
    ],
)
def test_encodings(encoding, name):
    content = SAVED["clean"].replace("a", name).encode(encoding)
    assert lists(read(content, strength=name, stress="b")) == EXPECTED


def test_a_code_page_with_no_name_to_go_by():
    assert lists(read(("Prüfung à 20 °C\r\n" + SAVED["French"]).replace("\u202f", "\xa0").encode("cp1252"))) == EXPECTED


@st.composite
def saved_tables(draw):
    columns = [draw(st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=5)) for _ in range(2)]
    decimal, thousands = draw(st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")]))
    marks = str.maketrans({".": decimal, ",": thousands})
    rows = [[draw(st.sampled_from(["a", "A", "a "])), "b"]]
    rows += zip_longest(*([f"{cents / 100:,.2f}".translate(marks) for cents in each] for each in columns), fillvalue="")
    rows = [[*row, "remark; ok, é"] for row in rows] if draw(st.booleans()) else rows
    rows = [row[::-1] for row in rows] if draw(st.booleans()) else rows
    rows.insert(draw(st.integers(0, len(rows))), [])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows([["Lot 7, day 2"]] * draw(st.integers(0, 2)) + rows)
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))), columns


@seeded
@given(saved_tables())
@pytest.mark.filterwarnings("ignore::jss.errors.JssWarning")  # a few numbers can look like a summary
def test_any_mix_of_conventions_gives_the_numbers_back(table):
    content, columns = table
    assert list(lists(read(content)).values()) == [[cents / 100 for cents in each] for each in columns]


@seeded
@given(st.binary(max_size=40) | st.text('ab12.,; \t\n\r"#-', max_size=40).map(str.encode), st.integers(0, 3))
@pytest.mark.filterwarnings("ignore::jss.errors.JssWarning")
def test_any_bytes_give_finite_numbers_or_an_input_error(content, way):
    with contextlib.suppress(InputError):
        samples = [
            lambda: read(content),
            lambda: read(b"a,b\n" + content),
            lambda: read(content, strength="1", stress="2", header_row=0),
            lambda: read_samples({"strength": file(content), "stress": file("1\n2")}),
        ][way]()
        assert all(len(values) and np.isfinite(values).all() for values in samples.values())


@pytest.mark.parametrize(
    ("content", "options", "strength"),
    [
        ("a;b\n1,234;2\n", {"decimal": "comma"}, [1.234]),
        ("a;b\n1,234;2\n", {"decimal": "point"}, [1234]),
        ("a;b\n1,234;0,125\n", {}, [1.234]),
        ("a;b\n1,234;1,234,567\n", {}, [1234]),
        ("a;b\n1.901;2.132\n3;2\n", {}, [1.901, 3]),
        ("a;b\n1.234;987\n", {"decimal": ","}, [1234]),
        ("a,b\n1.234,987\n", {}, [1.234]),
        ("a,b\n1,2\nNA,3\n", {"missing": "na"}, [1]),
        ("a,b\nraw,raw\n1,2\n3,4\nend,of,the,file\n", {"rows": (3, 4)}, [1, 3]),
        ("id,a,b\n1,1,2\nMean,1,2\n", {"rows": (None, 2)}, [1]),
        ("1,5 2,5\n3,5 4,5\n", {"header_row": 0, "strength": "2", "stress": "1"}, [2.5, 4.5]),
        ("a,b\n1,2\n\na,b\n3,4\n", {"header_row": 4}, [3]),
        ("a:b\n1:2\n", {"delimiter": ":"}, [1]),
        ("A,a,b\n1,2,3\n", {}, [2]),
    ],
)
def test_options_and_other_cells_settle_a_reading(content, options, strength):
    assert read(content, **options)["strength"].tolist() == strength


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a;b\n1,234;2\n", {}, "row 2, column 'a': '1,234' is ambiguous.*--decimal"),
        ("a\tb\n1.234\t987\n", {}, "'1.234' is ambiguous"),
        ("a;b\n1.5;2\n2;2,5\n", {}, "row 3, column 'b': '2,5' is not a number with a decimal point"),
        ("Title\n\na,b\n1,2\n\n3,n/a\n", {}, "row 6, column 'b': 'n/a' is not a number.*--missing"),
        ("a,b\nx,x\n1,2\na,b\n3,4\n", {}, "row 2, column 'a'"),
        *((f"a,b\n1,2\n{cell},2\n", {}, "row 3, column 'a'") for cell in ["nan", "inf", "1e999", "1_0", "10²", "5%"]),
        ("a,b\n500*,2\n", {}, "censored"),
        ("a,b\n1,5,2,5\n", {}, "row 2: 4 cells, but the table has 2"),
        ('a,b,note\n1,2,"open\n3,4,\n', {}, "row 2: a quotation mark"),
        ('a,b,note\n1,2,"\n3,4,"\n5,6,\n', {}, "row 2: a quotation mark"),
        ("a b c\n1 2 3\n123 4\n", {}, "row 3: 2 cells between spaces"),
        ("a, wet;b, wet;b\n1,5;2,5;3\n", {}, "no column 'a'"),
        ("id,a,b\n1,1,2\n2,3,4\nMax,30,40\nMean,20,35\n", {}, "row 5: 'Mean' looks like a summary.*--rows :3"),
        ("a,b,b\n1,2,3\n", {}, "columns 2 and 3 both match"),
        ("Lot 7\nload;strength\n1;2\n", {"strength": "strenght", "stress": "load"}, "Did you mean 'strength'"),
        ("g,v\na,1.5\na,2.5\nb,2.5\n", {}, "columns are 'g', 'v'.*--group and --value"),
        ("1,2\n3,4\n", {}, "--header-row 0"),
        ("a,b\n", {}, "no values for strength"),
        (" \n", {}, "is empty"),
        (b"\xd0\xcf\x11\xe0", {}, "not a readable workbook"),
        (b"a,b\n1,2\xff", {"encoding": "utf-8"}, "not text in utf-8"),
        ("a,b\n1,2\n", {"encoding": "nonesuch"}, "Unknown encoding"),
        ("a,b\n1,2\n", {"sheet": "S"}, "has no sheets"),
        ("a,b\n1,2\n", {"strength": "a", "stress": "A"}, "the same data"),
        ("a,b\n1,2\n", {"strength": None}, "--strength and --stress"),
        ("a,b,e\n1,2,1\n", {"event": "e"}, "--strength-event"),
        ("a,b,e\n1,2,2\n", {"event": {"strength": "e"}}, "row 2, column 'e': '2' is not an event"),
        ("a,b,e\n1,2,\n", {"event": {"strength": "e"}}, "a blank is not an event"),
        ("a,b,e\n1,2,1\n,2,0\n", {"event": {"strength": "e"}}, "row 3.*an event but no value"),
        ("a,b,h\n3,2,1\n", {"high": {"strength": "h"}}, "row 2, column 'h'.*below the low limit"),
        ("g,v\nx,1\n,2\ny,3\n", LONG, "row 3, column 'g'.*no label"),
        ("g,v\nx,1\nz,3\n", LONG, "no label 'y'.*'x', 'z'"),
    ],
)
def test_refusals_name_the_place_and_the_way_out(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_long_table_accounts_for_every_row():
    samples = read("g,v\nx,1\n X ,2\nx,\ny,3\nz,oops\nz,5\n", **LONG)
    assert lists(samples) == {"strength": [1, 2], "stress": [3]}
    assert "2 values read, 1 blank skipped" in str(samples.origins["strength"])
    assert samples.notes == (
        "The labels 'X', 'x' were read as one group.",
        "Rows with other labels were not used: 2, labelled 'z'.",
    )


def test_labels_that_are_numbers_or_differ_only_in_case():
    content = "g,v\n30.0,1\nx,2\nX,3\n"
    samples = read(content, group="g", value="v", strength="x", stress="X")
    assert lists(samples) == {"strength": [2], "stress": [3]}
    assert read(content, group="g", value="v", strength=30, stress="x")["strength"].tolist() == [1]


@pytest.mark.parametrize(
    "content",
    ["1.5\n\n2.5\n\n", "load\n1,5\n \n2,5", "Lot 7\n\nBreaking load\n1.5\n\n2.5", "# rig 2\nload,\n1.5,\n,\n2.5,\n"],
)
def test_one_file_for_each_role_needs_no_names(content):
    samples = read_samples({"strength": file(content), "stress": file("b;c\n3;4")}, stress="c")
    assert lists(samples) == {"strength": [1.5, 2.5], "stress": [4]}
    assert samples.origins["strength"].blanks == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,event\n12,1\n15,0\n", "several columns"),
        ("12,1\n15,0\n", "one number or two columns"),
        ("NaN\n1\n2\n", "row 1"),
        ("1.x\n1\n2\n", "row 1"),
        ("load\nlost\n2\n", "row 2"),
    ],
)
def test_an_unnamed_column_is_never_guessed(content, message):
    with pytest.raises(InputError, match=message):
        read_samples({"strength": file(content), "stress": file("3\n4")})


def test_events_and_limits():
    events = read("g,v,e\nx,1,1.0\nx,2,FALSE\ny,3,yes\n", **LONG, event="e")
    assert (events["strength"].lower.tolist(), events["strength"].upper.tolist()) == ([1, 2], [1, math.inf])
    assert events["stress"].tolist() == [3]
    limits = read("a,h,b\n1,1,7\n2,,8\n,3,9\n4,5,\n6,inf,\n,,1\n", high={"strength": "h"})
    assert limits["strength"].lower.tolist() == [1, 2, -math.inf, 4, 6]
    assert limits["strength"].upper.tolist() == [1, math.inf, 3, 5, math.inf]
    assert "5 values read (4 censored), 1 blank skipped" in repr(limits)


def test_a_value_that_a_model_refuses_is_traced_to_its_row():
    samples = read("Title\ng,v\nx,1\ny,2\n\ny,\ny,0\n", **LONG)
    with pytest.raises(InputError, match=r"row 7, column 'v' \(stress\): not positive"), samples.locating_errors():
        raise DataError("stress", 1, "not positive")
