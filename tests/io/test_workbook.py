import datetime
import io
import zipfile

import openpyxl
import pytest

from jss.errors import InputError
from jss.io.tables.samples import read_samples


def workbook(edit=None, **sheets):
    """A workbook, with `edit = (old, new)` applied to its sheets' XML to mimic what other programs write."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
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
