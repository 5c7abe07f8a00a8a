import statistics as st

import pytest

from jss.errors import InputError

A, B = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9], [24.1, 27.9, 22.4, 25.3, 29.8, 23.6]
WIDE = {"strength": "a", "stress": "b"}
BODY = "|".join(f"{at},{a},{b}" for at, (a, b) in enumerate(zip(A, B), 1))
BARE = "a,b|" + "|".join(f"{a},{b}" for a, b in zip(A, B))


def row(label, statistic, places=2):
    return "|" + ("" if label is None else f"{label},") + f"{statistic(A):.{places}f},{statistic(B):.{places}f}"


@pytest.mark.parametrize(
    "content",
    [
        *(
            f"id,a,b|{BODY}{footer}"
            for footer in [
                row("Keskiarvo", st.mean, 1),
                row("", st.mean),
                row("Yhteensä", sum, 1),
                row("平均", st.mean, 0),
                row("Ortalama (n=6)", st.mean),
                row("", st.mean, 1) + row("", st.pstdev, 1),
                "|" + row("Antal", len, 0) + row("Mediaani", st.median) + row("Pienin", min) + row("Suurin", max),
                row("Mean", st.mean) + row("SD", st.stdev) + "|CoV,6.0%,11.0%",
                row(7, st.mean) + row(8, st.stdev),
            ]
        ),
        BARE + row(None, st.mean, 1) + row(None, st.stdev, 1),
        BARE + row(None, sum, 1),
        BARE + row(None, st.mean, 10),
        BARE + "|" + row(None, st.mean),
        f"id,a,b{row('Ort.', st.mean)}{row('Sapma', st.stdev)}|{BODY}",
        "id,a,b|" + BODY.replace("|4,", "|Átlag,41.2,24.8|4,") + "|Átlag,39.83,26.23",
    ],
)
def test_sure_summaries_are_left_out(read, content):
    samples = read(content, ["summary_row"], **WIDE)
    assert [samples["strength"].tolist(), samples["stress"].tolist()] == [A, B]
    assert "left out" in samples.warnings[0].message


def test_the_warning_names_the_rows_and_a_way_to_read_them(read):
    content = f"id,a,b|{BODY}|{row('Media', st.mean)}{row('Desv.', st.stdev)}"
    message = read(content, ["summary_row"], **WIDE).warnings[0].message
    assert "rows 9 and 10" in message
    assert "--rows :10" in message
    assert read(content, ["summary_row"], rows=(None, 10), **WIDE)["strength"].tolist() == [*A, 40.52, 2.44]
    assert read(content, rows=(None, 8), **WIDE)["strength"].tolist() == A


def test_summaries_in_other_layouts(read):
    column = "a|" + "|".join(map(str, A))
    assert read(f"{column}||40.52|2.44", ["summary_row"], strength="a")["strength"].tolist() == A
    coded = "a,e|" + "|".join(f"{a},1" for a in A) + "|40.52,|2.44,"
    assert read(coded, ["summary_row"], strength="a", event="e")["strength"].tolist() == A
    long = "g,v|" + "|".join([*(f"x,{a}" for a in [*A, 40.52, 2.44]), *(f"y,{b}" for b in [*B, 25.52, 2.81])])
    samples = read(long, ["summary_row"] * 2, group="g", value="v", strength="x", stress="y")
    assert [samples["strength"].tolist(), samples["stress"].tolist()] == [A, B]


@pytest.mark.parametrize(
    ("content", "codes"),
    [
        (f"id,a,b|{BODY}|7,40.5,25.5", []),
        (f"id,a,b|{BODY}|7,40.5,26.0", []),
        (f"id,a,b|{BODY}||7,40.52,25.52", ["summary_row"]),
        (f"id,a,b|{BODY}|spare,40.5,28.0", ["summary_row"]),
        (f"{BARE}|40.5,25.5", ["summary_row"]),
        (f"{BARE}|40.5,28.0", []),
    ],
)
def test_a_specimen_that_equals_the_mean_is_kept(read, content, codes):
    assert len(read(content, codes, **WIDE)["strength"]) == 7


def test_a_specimen_that_equals_the_mean_is_kept_above_a_summary(read):
    samples = read(f"id,a,b|{BODY}|7,40.5,25.5|Snitt,40.5,25.5|Avvik,2.2,2.6", ["summary_row"], **WIDE)
    assert samples["strength"].tolist() == [*A, 40.5]


def test_a_named_summary_that_does_not_add_up_is_refused_with_safe_advice(read):
    with pytest.raises(InputError, match=r"row 8: 'Mean'.*give --rows :7\."):
        read(f"id,a,b|{BODY}|Mean,39.0,27.0", **WIDE)
    with pytest.raises(InputError, match=r"row 5: 'Mean'.*delete them"):
        read("id,a,b|" + BODY.replace("|4,", "|Mean,39.0,27.0|4,"), **WIDE)


@pytest.mark.parametrize(
    ("content", "place"),
    [
        (f"id,a,b|Lot,1,2|{BODY}", "row 2"),
        (f"id,a,b|,40,25|{BODY}", "row 2"),
        (BARE.replace("|", "|2024,2025|", 1), "row 2"),
        (f"id,a,b|{BODY}||Raja-arvo,35,33", "row 9:"),
    ],
)
def test_other_numbers_that_are_not_specimens(read, content, place):
    assert place in read(content, ["summary_row"], **WIDE).warnings[0].message
