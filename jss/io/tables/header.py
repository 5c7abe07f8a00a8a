"""Find a table's header among title rows, and with it the delimiter or the sheet."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from jss.errors import InputError
from jss.io.tables.grids import Grid, Row, Turned
from jss.io.tables.limits import HEADER_SEARCH_ROWS
from jss.io.tables.names import key, listing, matching_columns, shorten
from jss.io.tables.numbers import holds_number
from jss.io.units.spellings import are_units

ONLY_COLUMN = ""  # the name that asks for a file's one column, whatever its title
_NO_TITLE = {"nan", "inf", "infinity", "na", "n/a", "null", "none"}


@dataclass(frozen=True)
class Header:
    grid: Grid
    row: int  # of the header, or of the first values when there is none
    titles: list[str] | None
    columns: dict[str, int]  # the position of each name asked for


def find_header(grids: list[Grid], names: Sequence[str], numeric: Sequence[str], row: int | None) -> Header:
    """The header that holds all of `names`, with numbers under the `numeric` ones. Row 0 means that there is none."""
    heads = [(grid, _filled(grid.head((row or 0) + HEADER_SEARCH_ROWS), row or 1)) for grid in grids]
    across = [] if row is not None else [found for each in heads if (found := _across(*each, names, numeric))]
    try:
        header = _downwards(heads, names, numeric, row)
    except InputError:
        if not across:
            raise
        return _one_sheet(across)
    if across and ONLY_COLUMN not in names:
        below = [cells for number, cells in header.grid.head(HEADER_SEARCH_ROWS) if number > header.row]
        if not any(holds_number(cell) for cells in below for cell in _cells_at(cells, [header.columns[numeric[0]]])):
            return _one_sheet(across)
    return header


def _across(grid: Grid, head: list[Row], names: Sequence[str], numeric: Sequence[str]) -> Header | None:
    """The header of a table whose specimens run along rows, with the names down its first column."""
    rows = [cells for _, cells in head]
    starts = [next(at for at, cell in enumerate(cells) if cell.strip()) for cells in rows]
    if ONLY_COLUMN in names:
        filled = [cell for cells in rows for cell in cells if cell.strip()]
        if len(rows) != 1 or len(filled) < 4 or not all(map(holds_number, filled[1:])):
            return None
        titles = None if holds_number(filled[0]) else filled[:1]
        return Header(Turned(grid, rows), starts[0] + 1, titles, {ONLY_COLUMN: 0})
    if all(len(cells) < 4 for cells in rows):
        return None
    first_cells = ["" if holds_number(cells[start]) else cells[start] for cells, start in zip(rows, starts)]
    found = {name: matching_columns(name, first_cells) for name in names}
    if any(len(each) != 1 for each in found.values()) or len(head) > HEADER_SEARCH_ROWS // 2:
        return None
    top = min(each[0] for each in found.values())
    start = starts[top]
    if any(starts[at] != start for (at,) in found.values()):
        return None
    if max(sum(map(holds_number, rows[found[name][0]][start + 1 :])) for name in numeric) < 3:
        return None
    while top and len("".join(rows[top - 1][start + 2 :]).strip()):
        top -= 1
    # Under titles such as "mean, sd, n" the numbers are not specimens, as they are under "1, 2, 3".
    if top not in (at for (at,) in found.values()):
        above = [cell.strip() for cell in rows[top][start + 1 :] if cell.strip()]
        if sum(bool(re.search("[0-9]|^[A-Z]$", cell)) for cell in above) < min(3, len(above)):
            return None
    titles = [cells[start] if start < len(cells) else "" for cells in rows[top:]]
    return Header(Turned(grid, rows[top:]), start + 1, titles, {name: at - top for name, (at,) in found.items()})


def _downwards(
    heads: list[tuple[Grid, list[Row]]], names: Sequence[str], numeric: Sequence[str], row: int | None
) -> Header:
    if not any(head for _, head in heads):
        raise InputError(f"{heads[0][0].place} is empty" + (f" from row {row} on." if row else "."))
    if ONLY_COLUMN in names:
        return _one_sheet(_only_column(heads, row))
    if row == 0:
        return _one_sheet(_numbered(heads, names, numeric))
    found, taken = [], set[int]()
    for grid, head in heads:
        allowed = {number for number, _ in head if row in (None, number)} - taken
        if match := _search(grid, head, names, numeric, allowed):
            found.append(match)
        if grid.delimiter in ("\t", ";", "|"):
            taken |= _header_rows(head)
    # Words in a title can look like a header between spaces, so that reading needs numbers below it.
    headers = [h for h, numbers in found if numbers] or [h for h, _ in found if h.grid.delimiter != " "]
    if not headers:
        if found and all(name in _likeliest(heads, names, row)[1] for name in names):
            return found[0][0]
        raise _not_found(heads, names, row)
    header = _one_sheet(headers)
    for name in names:
        if len(twins := matching_columns(name, header.titles or [])) > 1:
            raise InputError(
                f"{header.grid.place}, row {header.row}: columns {twins[0] + 1} and {twins[1] + 1} both match"
                f" {shorten(name)}. Give the name in full, or rename one."
            )
    return header


def _filled(rows: list[Row], start: int) -> list[Row]:
    return [row for row in rows if row[0] >= start and "".join(row[1]).strip()]


def _one_sheet(headers: list[Header]) -> Header:
    if len(headers) > 1 and headers[0].grid.delimiter is None:
        places = " and in ".join(header.grid.place for header in headers[:4])
        raise InputError(f"There are matching data in {places}. Choose one with --sheet.")
    return headers[0]


def _search(
    grid: Grid, head: list[Row], names: Sequence[str], numeric: Sequence[str], allowed: set[int]
) -> tuple[Header, bool] | None:
    """The last row with all the names before the numbers start, and whether they start right below it."""
    header, adjacent = None, False
    for number, cells in head:
        if header is not None:
            below = _cells_at(cells, [header.columns[name] for name in numeric])
            if any(map(holds_number, below)):
                return header, adjacent
            adjacent = adjacent and (not below or are_units(below))
        if number in allowed and all(matching_columns(name, cells) for name in names):
            columns = {name: matching_columns(name, cells)[0] for name in names}
            header, adjacent = Header(grid, number, cells, columns), True
    return None if header is None else (header, False)


def _cells_at(cells: list[str], positions: list[int]) -> list[str]:
    return [cells[at] for at in positions if at < len(cells) and cells[at].strip()]


def _header_rows(head: list[Row]) -> set[int]:
    """Rows that this delimiter splits above numbers. `Load, kN;Span` over `1,5;2` must not also be tried at commas."""
    return {
        number
        for (number, cells), (_, below) in pairwise(head)
        if len(cells) > 1 and len(below) > 1 and any(map(holds_number, below))
        if all(cell.strip() and not cell.endswith(",") for cell in cells[:2])
    }


def _numbered(heads: list[tuple[Grid, list[Row]]], names: Sequence[str], numeric: Sequence[str]) -> list[Header]:
    """With no header, the columns are named 1, 2 and so on."""
    for name in names:
        if not (name.isdecimal() and 0 < len(name.lstrip("0")) < 6):
            raise InputError(f"With --header-row 0 the columns are named 1, 2 and so on, not {shorten(name)}.")
    columns = {name: int(name) - 1 for name in names}
    headers = []
    for grid, head in sorted(heads, key=lambda pair: pair[0].delimiter == ","):  # `1,5 2,5` is two numbers
        for number, cells in head[:1]:
            values = _cells_at(cells, [columns[name] for name in numeric])
            if len(cells) > max(columns.values()) and all(map(holds_number, values)):
                headers.append(Header(grid, number, None, columns))
    if not headers:
        raise InputError(
            f"{heads[0][0].place}: the first row does not have numbers in columns {', '.join(numeric)}."
            " If it is a header, leave out --header-row 0."
        )
    return headers


def _only_column(heads: list[tuple[Grid, list[Row]]], row: int | None) -> list[Header]:
    headers: list[Header] = []
    for grid, head in heads:
        first = next((at for at, (_, cells) in enumerate(head) if any(map(holds_number, cells))), None)
        if first is None:
            continue
        position = next(at for at, cell in enumerate(head[first][1]) if holds_number(cell))
        # Take the header to be the top of the block of text above the first number. Any text below it is then reported
        # as a bad value, and not silently skipped.
        top = 0 if row is not None else first
        while top and (top == first or _continues(head[top - 1], head[top])):
            top -= 1
        number, cells = head[top]
        title = cells[position] if position < len(cells) else ""
        titled = bool(row) or (row is None and top < first and _is_title(title))
        several = sum(bool(cell.strip()) for cell in (cells if titled else head[first][1])) > 1
        # If an earlier delimiter read each line as one number, several columns are believed only if the header splits
        # too.
        if several and (grid.delimiter is None or not headers or (titled and len(cells) == len(head[first][1]))):
            raise InputError(
                f"{grid.place} has several columns, starting {listing([cell for cell in cells if cell])}."
                " Name the one to read with --strength, --stress or --value."
            )
        headers.append(Header(grid, number, cells if titled else None, {ONLY_COLUMN: position}))
    if not headers:
        raise InputError(f"{heads[0][0].place} has no numbers in its first {HEADER_SEARCH_ROWS} rows.")
    return headers


def _continues(above: Row, below: Row) -> bool:
    return above[0] + 1 == below[0] and not above[1][0].startswith(("# ", "sep="))


def _is_title(cell: str) -> bool:
    """Whether the text above a column's numbers is a name, rather than a first value that is missing or mistyped."""
    text = cell.strip().casefold().removeprefix("# ")
    return text[:1].isalpha() and text not in _NO_TITLE


def _likeliest(heads: list[tuple[Grid, list[Row]]], names: Sequence[str], row: int | None) -> tuple[Grid, list[str]]:
    """The row that looks most like a header, whatever names it has."""

    def likeness(cells: list[str], below: list[str]) -> tuple[int, ...]:
        matches = sum(bool(matching_columns(name, cells)) for name in names)
        above_numbers = any(holds_number(cell) or are_units([cell]) for cell in below)
        only_words, same_width = not any(map(holds_number, cells)), len(cells) == len(below)
        return above_numbers, only_words and same_width, matches, only_words, same_width, len(cells) > 1

    candidates = [
        (likeness(cells, below), grid, cells)
        for grid, head in heads
        for (number, cells), (_, below) in zip(head, [*head[1:], (0, [])])
        if row in (None, number) or number == head[0][0]
    ]
    _, grid, cells = max(candidates, key=lambda candidate: candidate[0])
    return grid, [cell.strip() for cell in cells if cell.strip()]


def _not_found(heads: list[tuple[Grid, list[Row]]], names: Sequence[str], row: int | None) -> InputError:
    grid, titles = _likeliest(heads, names, row)
    name = next((name for name in names if not matching_columns(name, titles)), names[0])
    message = f"{grid.place} has no column {shorten(name)}."
    if all(map(holds_number, titles)):
        return InputError(f"{message} If it has no header, give --header-row 0 and name the columns 1, 2 and so on.")
    keys = {key(title): title for title in titles[:1000]}
    for close in difflib.get_close_matches(key(name), keys, n=1):
        message += f" Did you mean {shorten(keys[close])}?"
    message += f" Its columns are {listing(titles)}."
    for other, head in heads:
        for _, cells in head:
            if other is grid and (found := matching_columns(name, cells)):
                return InputError(
                    f"{message} {shorten(cells[found[0]])} is in another row: if it labels a group, give --group and"
                    " --value to name the columns of labels and of values."
                )
            if other is not grid and grid.delimiter is None and matching_columns(name, cells):
                return InputError(f"{message} It is in {other.place}: give --strength-sheet and --stress-sheet.")
    return InputError(f"{message} If these are labels in a column, give --group and --value.")
