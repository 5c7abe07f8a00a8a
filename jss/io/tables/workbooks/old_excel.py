"""What calamine leaves out of an .xls workbook: formats, errors and formulas with no result.

The file is a compound file ([MS-CFB]), whose stream `Workbook` is a run of BIFF8 records ([MS-XLS]).
"""

import struct
from collections.abc import Iterator

from jss.io.tables.numbers import Formatted, Uncalculated
from jss.io.tables.workbooks.formats import Overrides, shown

_FORMULA, _END, _SHEET, _MANY_SHORT_NUMBERS, _STYLE = 0x06, 0x0A, 0x85, 0xBD, 0xE0
_NUMBER, _BOOLEAN_OR_ERROR, _SHORT_NUMBER, _FORMAT = 0x203, 0x205, 0x27E, 0x41E
_BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_SMALL_STREAM, _SMALL_SECTOR, _ENTRY = 4096, 64, 128


def survey_old_excel(content: bytes) -> dict[str, Overrides]:
    """For each sheet, the cells that are not what calamine shows."""
    stream = _workbook_stream(content)
    formats, styles, sheets = dict(_BUILT_IN_FORMATS), [], {}
    for kind, body in _records(stream, 0):
        if kind == _FORMAT:
            number, length = struct.unpack_from("<HH", body)
            formats[number] = _string(body[4:], length)
        elif kind == _STYLE:
            styles.append(struct.unpack_from("<H", body, 2)[0])
        elif kind == _SHEET:
            sheets[_string(body[7:], body[6])] = struct.unpack_from("<I", body)[0]
    by_style = {style: formats.get(number, "") for style, number in enumerate(styles)}
    return {title: _survey_sheet(stream, start, by_style) for title, start in sheets.items()}


def _survey_sheet(stream: bytes, start: int, formats: dict[int, str]) -> Overrides:
    found: Overrides = {}
    empty: Overrides = {}
    calculated = False
    for kind, body in _records(stream, start):
        if kind not in (_FORMULA, _NUMBER, _SHORT_NUMBER, _MANY_SHORT_NUMBERS, _BOOLEAN_OR_ERROR):
            continue
        row, column, style = struct.unpack_from("<HHH", body)
        numbers, is_other = [], kind == _FORMULA and body[12:14] == b"\xff\xff"  # then byte 6 says what the result is
        if kind in (_SHORT_NUMBER, _MANY_SHORT_NUMBERS):
            cells = struct.iter_unpack("<Hi", body[4 : 4 + (len(body) - 4) // 6 * 6])
            numbers = [(style, _short_number(packed)) for style, packed in cells]
        elif (kind == _BOOLEAN_OR_ERROR and body[7]) or (is_other and body[6] == 2):
            found[row, column] = _ERRORS.get(body[8 if is_other else 6], "#N/A")
        elif kind != _BOOLEAN_OR_ERROR and not is_other:
            numbers = [(style, struct.unpack_from("<d", body, 6)[0])]
        for at, (style, number) in enumerate(numbers, column):
            if type(text := shown(number, formats.get(style, ""))) is Formatted:
                found[row, at] = text
        if kind == _FORMULA and ((is_other and body[6] == 3) or not any(body[6:14])):
            empty[row, column] = Uncalculated("=...")
        elif kind == _FORMULA:
            calculated = True
    return found if calculated else found | empty


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _END:
            return
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _string(body: bytes, length: int) -> str:
    """Its first byte says whether a character takes two bytes."""
    return (
        body[1 : 1 + 2 * length].decode("utf-16-le", "replace")
        if body[0] & 1
        else body[1 : 1 + length].decode("latin-1")
    )


def _short_number(packed: int) -> float:
    """An RK number: 30 bits of an integer or of a float, and a flag for hundredths."""
    number = packed >> 2 if packed & 2 else struct.unpack("<d", struct.pack("<ii", 0, packed & ~3))[0]
    return number / 100 if packed & 1 else number


def _workbook_stream(content: bytes) -> bytes:
    """Empty for the formats before Excel 97, whose stream has another name."""
    size = 1 << struct.unpack_from("<H", content, 30)[0]
    directory, _, _, small_table, _, more_tables = struct.unpack_from("<6i", content, 48)
    sectors = content[size:]

    def numbers(data: bytes) -> list[int]:
        return [number for (number,) in struct.iter_unpack("<i", data)]

    def chain(data: bytes, width: int, table: list[int], at: int) -> bytes:
        parts: dict[int, bytes] = {}
        while 0 <= at < len(table) and at not in parts:
            parts[at], at = data[at * width : (at + 1) * width], table[at]
        return b"".join(parts.values())

    places, seen = numbers(content[76:512]), set()
    while more_tables >= 0 and more_tables not in seen:
        seen.add(more_tables)
        *listed, more_tables = numbers(sectors[more_tables * size : (more_tables + 1) * size])
        places += listed
    table = [each for at in dict.fromkeys(places) if at >= 0 for each in numbers(sectors[at * size : (at + 1) * size])]
    entries = chain(sectors, size, table, directory)
    for at in range(0, len(entries), _ENTRY):
        if entries[at : at + 18].decode("utf-16-le", "replace").casefold() == "workbook\0":
            first, length = struct.unpack_from("<iI", entries, at + 116)
            if length >= _SMALL_STREAM:
                return chain(sectors, size, table, first)[:length]
            pool = chain(sectors, size, table, struct.unpack_from("<i", entries, 116)[0])
            return chain(pool, _SMALL_SECTOR, numbers(chain(sectors, size, table, small_table)), first)[:length]
    return b""
