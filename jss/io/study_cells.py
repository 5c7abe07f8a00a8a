"""A study's cells as a CSV file: one row a cell, under dotted keys such as `truth.strength.rate`."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from jss.errors import InputError
from jss.sweeps import keys

MAX_STUDY_BYTES = 10_000_000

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
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def read_cells(path: Path) -> list[keys.Located]:
    """The rows of the file as cells. A blank leaves that key to the study, and semicolons separate a list."""
    reader = csv.reader(io.StringIO(read_text(path), newline=""), skipinitialspace=True, strict=True)
    header: list[str] = []
    cells: list[keys.Located] = []
    try:
        for row in reader:
            key, row = f"{path.name}[line {reader.line_num}]", [text.strip() for text in row]
            if not any(row):
                continue
            if not header:
                header = _header(key, row)
                continue
            if len(row) != len(header):
                raise InputError(
                    f"{key}: {len(row)} values under {len(header)} columns. Put quotes round a spec that has commas."
                )
            cells.append(keys.Located(key, {name: _value(name, text) for name, text in zip(header, row) if text}))
            keys.check_count(path.name, len(cells))
    except csv.Error as error:
        raise InputError(f"{path.name}[line {reader.line_num}]: this is not valid CSV: {error}.") from None
    if not cells:
        raise InputError(f"cells: {path.name} has no cells. It needs a header and at least one row.")
    return cells


def _header(key: str, names: list[str]) -> list[str]:
    if len(set(names)) < len(names) or not all(names):
        raise InputError(f"{key}: every column needs a name of its own.")
    keys.table(key, dict.fromkeys(name.partition(".")[0] for name in names), keys.CELL_KEYS)
    return names


def _value(column: str, text: str) -> Any:
    if column.startswith("labels."):
        return text if "inf" in text.lower() else _scalar(text)
    items = [item.strip() for item in text.split(";")]
    values = items if column == "methods" else [_scalar(item) for item in items]
    return values if len(values) > 1 else values[0]


def _scalar(text: str) -> int | float | str:
    return int(text) if _WHOLE.fullmatch(text) else float(text) if _NUMBER.fullmatch(text) else text
