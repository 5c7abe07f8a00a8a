import datetime
import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

from jss.errors import InputError, JssWarning
from jss.io.tables.samples import read_samples


def workbook(edit=None, **sheets):
    """A workbook, with `edit = (old, new)` applied to its sheets' XML to mimic what other programs write."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for number, row in enumerate(rows, 1):
            sheet.append([each[0] if isinstance(each, tuple) else each for each in row])
            for column, each in enumerate(row, 1):
                if isinstance(each, tuple):  # a number and its format
                    sheet.cell(number, column).number_format = each[1]
    book.save(saved := io.BytesIO())
    edited = io.BytesIO()
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if edit and "worksheets/" in name:
                assert edit[0] in content
                content = content.replace(*edit)
            target.writestr(name, content)
    return io.BytesIO(edited.getvalue())


def read(source, **options):
    return [values.tolist() for values in read_samples(source, strength="a", stress="b", **options).values()]


def test_stored_numbers_are_exact_and_text_follows_its_own_convention():
    rows = [["Lot 7"], [], [None, "A", "b"], [None, 1.234, "2,5"], [], [None, 1e-20, None], [None, 987, 3]]
    assert read(workbook(Notes=[["by hand"]], Data=rows)) == [[1.234, 1e-20, 987], [2.5, 3]]


def test_choosing_sheets():
    sheets = {"One": [["a", "b"], [1, 2]], "Two": [["a", "b"], [3, 4]]}
    assert read(workbook(**sheets), sheet="two") == read(workbook(**sheets), sheet="2") == [[3], [4]]
    assert read(workbook(**sheets), sheet={"strength": 2, "stress": "One"}) == [[3], [2]]
    with pytest.raises(InputError, match=r"'One'.*'Two'.*--sheet"):
        read(workbook(**sheets))
    with pytest.raises(InputError, match=r"no sheet 'Three'.*'One', 'Two'"):
        read(workbook(**sheets), sheet="Three")


def test_formulas_give_their_saved_results_and_are_never_taken_for_blanks():
    rows = [["a", "b"], [1, 2], ["=A2*3", 4]]
    formula = b'<c r="A3"><f>A2*3</f><v'
    with pytest.raises(InputError, match=r"sheet 'S', row 3, column 'a'.*no saved result"):
        read(workbook(S=rows))
    assert read(workbook((formula, formula + b">3</v><x"), S=rows)) == [[1, 3], [2, 4]]
    assert read(workbook((formula, formula.replace(b'"A3"', b'"A3" t="str"')), S=rows)) == [[1], [2, 4]]


def with_results(source, *results, calculated=False):
    """The workbook with these results saved for its formulas, and if `calculated` with the marks that Excel leaves."""
    saved, left = io.BytesIO(), iter(results)
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            content = re.sub(rb"</f><v ?(/>|></v>)", lambda _: b"</f><v>%g</v>" % next(left), old.read(name))
            new.writestr(name, content.replace(b'fullCalcOnLoad="1"', b"") if calculated else content)
        if calculated:
            new.writestr("xl/calcChain.xml", "<calcChain/>")
    return io.BytesIO(saved.getvalue())


def test_zeros_that_stand_in_for_results():
    rows = [["a", "b"], [1, "=A2-1"], [3, "=A3-1"]]
    with pytest.raises(InputError, match=r"row 2, column 'b'.*recalculate it and save"):
        read(with_results(workbook(S=rows), 0, 0))
    assert read(with_results(workbook(S=rows), 0, 2)) == [[1, 3], [0, 2]]
    assert read(with_results(workbook(S=rows), 0, 0, calculated=True)) == [[1, 3], [0, 0]]
    for option in ("event", "count", "batch"):
        with pytest.raises(InputError, match="recalculate"):
            read_samples(with_results(workbook(S=rows), 0, 0), strength="a", **{option: "b"})
    formula = '<table:table-cell table:formula="of:=[.A2]" office:value-type="float" office:value="0"/>'
    with pytest.raises(InputError, match="recalculate"):
        read(open_document(row(number(1), formula)))


def test_percentages_are_read_as_they_show():
    shown, other = (0.009, "0.00%"), (0.007, "0.0 %")
    assert read(workbook(S=[["a", "b"], [shown, other]])) == [[0.9], [0.7]]
    assert read(workbook(S=[["a (%)", "b (%)"], [shown, 0.5], [1.2, (0.6, '0.0"%"')]])) == [[0.9, 1.2], [0.5, 0.6]]
    assert read(workbook(S=[["a", "b"], [shown, 0.005], [0.012, 0.006]]), unit="fraction")[0] == [0.009, 0.012]
    percentage = (
        '<table:table-cell office:value-type="percentage" office:value="0.009" table:number-columns-repeated="2"/>'
    )
    assert read(open_document(row(percentage, times=2))) == [[0.9, 0.9]] * 2
    assert read(io.StringIO("a;b\n0,9%;0,7 %")) == [[0.9], [0.7]]


@pytest.mark.parametrize(
    "rows",
    [
        [["a", "b"], [(0.009, "0.00%"), 0.5], [1.2, 0.6]],
        [["a", "b"], [(0.009, "0.00%"), 0.5], [(0.012, "0.00%"), 0.6]],
        [["a (%)", "b (%)"], [(0.009, "0.00%"), 0.5], [0.012, 0.6]],
    ],
)
def test_percentages_beside_plain_numbers_get_a_warning(rows):
    with pytest.warns(JssWarning, match="-unit"):
        assert read(workbook(S=rows))[0][0] == 0.9


def test_a_unit_that_only_the_format_shows():
    assert read(workbook(S=[["a", "b"], [(41.8, '0.0" kN"'), (24100, '#,##0 "N"')]])) == [[41.8], [24.1]]


def test_a_declared_range_that_is_too_small_loses_no_rows():
    assert read(workbook((b'ref="A1:B3"', b'ref="A1:B2"'), S=[["a", "b"], [1, 2], [3, 4]])) == [[1, 3], [2, 4]]


@pytest.mark.parametrize("cell", [datetime.date(2024, 5, 1), True, "#DIV/0!"])
def test_other_kinds_of_cell_are_reported(cell):
    with pytest.raises(InputError, match="row 3, column 'b'"):
        read(workbook(S=[["a", "b"], [1, 2], [3, cell]]))


def test_a_damaged_workbook():
    rows = [["a", "b"], [1, 2]]
    entity = (b"<worksheet", b'<!DOCTYPE w [<!ENTITY e "1">]><worksheet')
    cut = io.BytesIO(workbook(S=rows).read(900))
    for source in (cut, workbook((b"</sheetData>", b""), S=rows), workbook(entity, S=rows)):
        with pytest.raises(InputError, match="not a readable"):
            read(source)


def test_an_old_excel_workbook():
    path = Path(__file__).parent.parent / "data/files/three_sheets.xls"
    assert read(path) == [[1.234, 1e-20, 987], [2.5, 3]]
    assert read_samples(path, strength="a").origins["strength"].rows.tolist() == [4, 5, 6]
    assert read(path, sheet="old") == [[1, 3], [2, 4]]
    with pytest.raises(InputError, match="not a readable"):
        read(io.BytesIO(path.read_bytes()[:1500]))


def test_formats_errors_and_formulas_in_an_old_excel_workbook():
    path = Path(__file__).parent.parent / "data/files/formats.xls"  # written by xlwt, which calculates nothing
    assert read(path, sheet="formats") == [[0.9, 25, 1.2345], [0.5, 50, 2]]
    with pytest.raises(InputError, match=r"row 3, column 'b'.*recalculate"):
        read(path, sheet="formulas")
    with pytest.raises(InputError, match="row 3, column 'b': '#DIV/0!'"):
        read(path, sheet="errors")


def open_document(*rows):
    """An .ods file with the header `a, b` and these rows of XML."""
    spaces = {name: f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0" for name in ("office", "table", "text")}
    spaces["calcext"] = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
    declared = " ".join(f'xmlns:{name}="{space}"' for name, space in spaces.items())
    header = row(
        *(f'<table:table-cell office:value-type="string"><text:p>{x}</text:p></table:table-cell>' for x in "ab")
    )
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {declared}><office:body><office:spreadsheet><table:table table:name="S">'
            f"{header}{''.join(rows)}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return io.BytesIO(saved.getvalue())


def row(*cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}</table:table-row>'


def number(value, times=1):
    return (
        f'<table:table-cell office:value-type="float" office:value="{value}" table:number-columns-repeated="{times}"/>'
    )


def test_an_open_document():
    padding = row('<table:table-cell table:number-columns-repeated="16384"/>', times=1_048_000)
    source = open_document(row(number(1.234, 2), times=2), row(number(987), number(3)), padding)
    assert read(source) == [[1.234, 1.234, 987], [1.234, 1.234, 3]]


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (row(number(1, 16_000), times=1_000), "limit of"),
        (row(number(1), '<table:table-cell table:formula="of:=[.A2]"/>'), "row 3, column 'b'.*no saved result"),
        (
            row(number(1), '<table:table-cell calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'),
            "row 3, column 'b': '#DIV/0!'",
        ),
    ],
)
def test_an_open_document_that_is_too_large_or_has_faults(last, message):
    with pytest.raises(InputError, match=message):
        read(open_document(row(number(1), number(2)), last))
