"""A study's cells as a CSV file: one row a cell, under dotted keys such as `truth.strength.rate`."""

import re
import warnings
from collections.abc import Iterator
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from jss.errors import InputError, JssWarning
from jss.io.tables.grids import Grid, text_grids
from jss.io.tables.names import shorten
from jss.io.tables.numbers import has_two_readings, last_place, proves_mark, to_number, with_plain_signs
from jss.io.tables.sources import decode
from jss.io.tables.summaries.labels import SUMMARY, TOTAL, first_words
from jss.sweeps import keys

MAX_STUDY_BYTES = 10_000_000
_MOST_TITLE_ROWS = _MOST_SUMMARY_ROWS = 20

_Line = tuple[str, list[str]]  # where a row is, and its texts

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
    filled = list(
        islice(((key, row) for key, row in rows if "".join(row).strip("-")), keys.MAX_CELLS + _MOST_SUMMARY_ROWS + 1)
    )
    commas = any(proves_mark(text) == "," for _, row in filled for text in row if "," in text)
    for key, row in _without_summaries(header, filled):
        if any(header[len(row) :]) or any(text for name, text in zip(header, row) if not name):
            raise InputError(f"{key}: the values do not line up with the named columns. Give each column one.")
        cells.append(
            keys.Located(key, {name: _value(key, name, text, commas) for name, text in zip(header, row) if text})
        )
        keys.check_count(path.name, len(cells))
    if not cells:
        raise InputError(f"cells: {path.name} has no cells. It needs a header and at least one row.")
    return cells


def _without_summaries(header: list[str], rows: list[_Line]) -> Iterator[_Line]:
    """Skip, with a warning, rows that are totals or means of the others. A doubtful row is kept, with a warning."""
    above: list[list[str]] = []
    since = 0  # the position just after the last summary row, where a subtotal would start
    for at, (key, row) in enumerate(rows):
        label = next(text for text in row if text)
        word, is_last = first_words(label), at == len(rows) - 1
        named = (bool(SUMMARY.fullmatch(word)) and len(rows) - at <= _MOST_SUMMARY_ROWS) or bool(TOTAL.fullmatch(word))
        matched = 0
        if len(above) > 1 and (named or is_last):
            matched = max(_columns_summed(header, row, part, means=named) for part in (above, above[since:]))
        # A word in a column of numbers marks a summary row, whatever its language.
        odd = (
            matched
            and _number(label) is None
            and all(_number(each[row.index(label)]) is not None for each in above if row.index(label) < len(each))
        )
        if matched and (named or odd or (matched > 1 and len(above) > 2 and _number(label) is None)):
            _warn(f"{key}: the numbers sum up the other cells, so the row was left out as a summary.")
            since = len(above)
            continue
        if above and TOTAL.fullmatch(word) and is_last and all(label not in each for each in above):
            raise InputError(
                f"{key}: {shorten(label)} looks like a summary, not a cell. Delete the row, or label it otherwise."
            )
        if matched and (len(above) > 2 or matched > 1) and (matched > 1 or _number(label) is None or not row[0]):
            _warn(f"{key}: the numbers are the sums of those above, but were read as a cell. Delete a row of totals.")
        above.append(row)
        yield key, row


def _columns_summed(header: list[str], row: list[str], above: list[list[str]], means: bool) -> int:
    """How many different columns the row gives the sum or mean of. It is 0 if any of its numbers is something else."""
    columns = set()
    for name, text, *texts in zip_longest(header, row, *above, fillvalue=""):
        if name.startswith("labels.") or (number := _number(text)) is None:
            continue
        numbers = [each for text in texts if (each := _number(text)) is not None]
        statistics = [sum(numbers), sum(numbers) / max(1, len(numbers))][: 1 + means]
        rounding = last_place(text, proves_mark(text) or ".") / 2 * (means or not number.is_integer())
        if all(abs(number - each) > rounding + 1e-9 * abs(each) for each in statistics):
            return 0
        columns |= {tuple(numbers)} if len(numbers) > 1 else set()
    return len(columns)


def _number(text: str) -> float | None:
    return to_number(text, proves_mark(text) or ".")


def _warn(message: str) -> None:
    warnings.warn(JssWarning(message, "summary_row"), stacklevel=2)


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


def _value(key: str, column: str, text: str, decimal_commas: bool) -> Any:
    if column.startswith("labels."):
        number = _scalar(with_plain_signs(text))
        return text if "inf" in text.lower() or isinstance(number, str) else number
    items = [item.strip() for item in with_plain_signs(text).split(";")]
    values = items if column == "methods" else [_setting(key, column, item, decimal_commas) for item in items]
    return values if len(values) > 1 else values[0]


def _setting(key: str, column: str, text: str, decimal_commas: bool) -> int | float | str:
    is_count = column.startswith(("sizes", "reps"))
    if has_two_readings(text) and ("," in text or is_count or decimal_commas):
        mark = "comma" if "," in text else "point"
        raise InputError(f"{key}: {text} in {column} can be read in two ways. Write it without a {mark}.")
    if re.search("[, ']", text) and (number := _number(text)) is not None:
        return int(number) if is_count and number.is_integer() else number
    # pandas writes a count as 12.0 if its column has blanks.
    return _scalar(text.removesuffix(".0") if is_count or column.startswith("censoring") else text)


def _scalar(text: str) -> int | float | str:
    return int(text) if _WHOLE.fullmatch(text) else float(text) if _NUMBER.fullmatch(text) else text
