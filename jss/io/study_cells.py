"""A study's cells as a CSV file: one row a cell, under dotted keys such as `truth.strength.rate`."""

import re
from pathlib import Path
from typing import Any

from jss.errors import InputError
from jss.io.tables.grids import Grid, text_grids
from jss.io.tables.numbers import has_two_readings, to_number
from jss.io.tables.sources import decode
from jss.sweeps import keys

MAX_STUDY_BYTES = 10_000_000
_MOST_TITLE_ROWS = 20

_WHOLE = re.compile(r"[+-]?(0|[1-9][0-9]{0,17})")
_NUMBER = re.compile(r"[+-]?(((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|inf)", re.IGNORECASE)


def read_text(path: Path) -> str:
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_STUDY_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {str(path)!r}: {error.strerror}. Check the file's name and folder.") from None
    if len(content) > MAX_STUDY_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_STUDY_BYTES // 10**6} MB. Split the study.")
    return decode(str(path), content, None, ()).replace("\r\n", "\n").replace("\r", "\n")


def read_cells(path: Path) -> list[keys.Located]:
    """The rows of the file as cells. A blank leaves that key to the study, and semicolons separate a list."""
    grid, start = _find_header(path.name, read_text(path))
    rows = ((f"{path.name}[line {number}]", [text.strip() for text in row]) for number, row in grid.rows(start))
    header = _header(*next(rows))
    cells: list[keys.Located] = []
    for key, row in rows:
        if not any(row):
            continue
        if any(header[len(row) :]) or any(text for name, text in zip(header, row) if not name):
            raise InputError(f"{key}: the values do not line up with the named columns. Give each column one.")
        cells.append(keys.Located(key, {name: _value(key, name, text) for name, text in zip(header, row) if text}))
        keys.check_count(path.name, len(cells))
    if not cells:
        raise InputError(f"cells: {path.name} has no cells. It needs a header and at least one row.")
    return cells


def _find_header(name: str, text: str) -> tuple[Grid, int]:
    """The delimiter and row that give the most keys. Only titles may stand above that row."""
    grids = [grid for mark in ("comma", "semicolon", "tab") for grid in text_grids(name, text, mark)]
    rows = [(grid, number, row) for grid in grids for number, row in grid.head(_MOST_TITLE_ROWS) if any(row)]
    best = max(
        rows,
        key=lambda found: sum(_key(cell).partition(".")[0] in keys.CELL_KEYS for cell in found[2]),
        default=(grids[0], 1),
    )
    return best[:2]


def _key(name: str) -> str:
    first, dot, rest = name.strip().partition(".")
    return first.lower() + dot + (rest.lower() if first.isupper() else rest)


def _header(key: str, row: list[str]) -> list[str]:
    names = [_key(name) for name in row]
    given = [name for name in names if name]
    if len(set(given)) < len(given):
        raise InputError(f"{key}: every column needs a name of its own.")
    keys.table(key, dict.fromkeys(name.partition(".")[0] for name in given), keys.CELL_KEYS)
    return names


def _value(key: str, column: str, text: str) -> Any:
    if column.startswith("labels."):
        return text if "inf" in text.lower() else _scalar(text)
    items = [item.strip() for item in text.split(";")]
    values = items if column == "methods" else [_setting(key, column, item) for item in items]
    return values if len(values) > 1 else values[0]


def _setting(key: str, column: str, text: str) -> int | float | str:
    if "," in text and has_two_readings(text):
        raise InputError(f"{key}: {text} in {column} can be read in two ways. Write it without a comma.")
    if "," in text and (number := to_number(text, ",")) is not None:
        return number
    # pandas writes a count as 12.0 if its column has blanks.
    return _scalar(text.removesuffix(".0") if column.startswith(("sizes", "reps", "censoring")) else text)


def _scalar(text: str) -> int | float | str:
    return int(text) if _WHOLE.fullmatch(text) else float(text) if _NUMBER.fullmatch(text) else text
