"""Leave out, or warn of, rows that are not specimens: summaries, numeric sub-headers and other strays.

Rows below, above and between the specimens are compared with the mean, standard deviation, sum, extremes and other
statistics of the rest, allowing for rounding. The label can be in any language, or absent. A match is weighed by the
chance that a specimen would come as close, and by what sets the row apart: a gap, an odd label, or extra decimals.

Strong evidence, such as a mean and a standard deviation
    The rows are left out, with a warning.
Weak evidence, or a row that matches nothing but is unlike the rest
    It is read, with a warning. A match that is within chance gets only a note.
A label such as `Total` beside a number that is not the total
    The file is refused.

A single row that is numbered like the others is never left out. If `--rows` gives a last row, every row up to it is
read.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from jss.errors import InputError
from jss.io.remarks import Remarks
from jss.io.tables.names import shorten
from jss.io.tables.numbers import holds_number
from jss.io.tables.requests import Request
from jss.io.tables.summaries.arithmetic import Block, Series, find_blocks
from jss.io.tables.summaries.labels import RowLabels
from jss.io.tables.table import Table


def without_summaries(
    table: Table,
    requests: Mapping[str, Request],
    selected: Mapping[str, Sequence[int]],
    labels: RowLabels,
    keep: bool,
    remarks: Remarks,
) -> dict[str, Sequence[int]]:
    """Each role's rows without those that surely hold statistics. With `keep`, those too only get a warning."""
    kept = dict(selected)
    sets: dict[object, list[str]] = {}
    for role, request in requests.items():
        sets.setdefault((request.label, request.where, request.by), []).append(role)
    for roles in sets.values():  # roles that share their rows are evidence for each other
        indices = selected[roles[0]]
        names = {role: requests[role].value for role in roles}
        filled = {role: table.filled(name, indices) for role, name in names.items()}
        with np.errstate(all="ignore"):
            blocks = find_blocks(table, names, filled, labels)
            for role in roles:
                # A labelled row is a summary in every column.
                sure = {
                    i
                    for block, own in blocks
                    if block.verdict == "sure"
                    for i in block.indices
                    if own == role or i in labels.odd
                }
                rest = Series(table, names[role], filled[role][~np.isin(filled[role], list(sure))], labels)
                _refuse_named(rest, keep, remarks)
                doubted = {index for block, _ in blocks if block.verdict == "likely" for index in block.indices}
                _warn_of_strays(rest, doubted, keep, remarks)
                if sure and not keep:
                    kept[role] = [index for index in indices if index not in sure]
        _report(table, blocks, keep, remarks)
    return kept


def _report(table: Table, blocks: list[tuple[Block, str]], keep: bool, remarks: Remarks) -> None:
    told: set[int] = set()
    for verdict in ("sure", "likely", "possible"):
        found = [(block, role) for block, role in blocks if block.verdict == verdict and set(block.indices) - told]
        indices = sorted({index for block, _ in found for index in block.indices} - told)
        if not indices or (keep and verdict != "sure"):
            continue
        told.update(indices)
        *most, last = dict.fromkeys(name for block, _ in found for name in block.statistics)
        start = (
            f"{table.place}, {table.name_rows(indices)}: the numbers match the {', '.join(most)}{' and ' * bool(most)}"
            f"{last} of the other {' and '.join(dict.fromkeys(role for _, role in found))} values"
        )
        if verdict == "possible":
            remarks.note(f"{start}. That can happen by chance, so they were read as a specimen.")
        elif verdict == "sure" and not keep:
            remarks.warn(
                "summary_row",
                f"{start}, so they were left out as a summary. To read them as specimens,"
                f" give --rows :{table.rows[-1]}.",
                tentative=True,  # the summary rows were left out, so the answer is sound
            )
        else:
            remarks.warn(
                "summary_row",
                f"{start}, but were read as specimens. If they are a summary, {_way_out(table, indices)}.",
                # One more value at the centre changes little.
                tentative=not table.counts and all(block.statistics == ["mean"] for block, _ in found),
            )


def _way_out(table: Table, indices: Sequence[int]) -> str:
    """--rows is offered only where it would lose no other row."""
    count = len(indices)
    if not table.turned and count < len(table.rows):
        if list(indices) == list(range(len(table.rows) - count, len(table.rows))):
            return f"give --rows :{table.rows[indices[0]] - 1}"
        if list(indices) == list(range(count)):
            return f"give --rows {table.rows[indices[-1]] + 1}:"
    return "delete them from the file"


def _refuse_named(series: Series, keep: bool, remarks: Remarks) -> None:
    """Refuse, or warn of, a row labelled as a summary, such as `Mean, 512.3`, even if its number
    matches no statistic.
    """
    table, labels = series.table, series.labels
    for index in sorted(index for index in labels.named if index in series.indices):
        start = f"{table.place}, {table.name_rows([index])}: {shorten(labels.named[index])} looks like a summary"
        if index in labels.surely_named and not keep:
            first = index
            while first - 1 in labels.named:
                first -= 1
            tail = range(first, len(table.rows))
            way_out = _way_out(table, tail if all(each in labels.odd for each in tail) else [index])
            raise InputError(
                f"{start}, not a specimen. To leave such rows out, {way_out}."
                f" To read them, give --rows :{table.rows[-1]}."
            )
        if index in labels.surely_named or len(labels.named[index]) > 1:
            remarks.warn("summary_row", f"{start}, but was read as a specimen. If it is none, delete it from the file.")


def _warn_of_strays(series: Series, doubted: set[int], keep: bool, remarks: Remarks) -> None:
    """Lot numbers under the titles, and limits or results under the data, are numbers but not specimens."""
    table, indices, values, labels = series.table, series.indices, series.values, series.labels
    if len(indices) < 3:
        return
    usual = ~np.isin(indices, list(labels.odd))
    usual[0] = False
    if (others := Series(table, series.column.name, indices[usual], labels).reference(0, len(indices))) is None:
        return
    far = 7 + 40 / (len(others.values) - 1) ** 2  # a small sample says little about its spread
    if indices[0] == 0 and table.titles is not None and np.isfinite(values[0]) and 0 not in doubted:
        cells = [table.cell(0, at) for at in range(len(table.headings))]
        whole = all(cell.isdecimal() for cell in cells if holds_number(cell)) and values[0] % 1 == 0
        merged = any(cell and not title for cell, title in zip(cells[1:], table.headings[1:]))
        hints = merged + (np.mean(others.values % 1 != 0) > 0.6)
        numbering = len(cells) > 2 and cells == [str(at + 1) for at in range(len(cells))]
        middle = np.median(others.values)
        score = others.distance(values[0]) if abs(values[0] - middle) > 0.5 * abs(middle) else 0.0
        stands_out = whole and score > far / (1 + 0.4 * hints + merged)
        if stands_out or (numbering and score > 3) or (0 in labels.odd and (score > 3 or (whole and hints))):
            remarks.warn(
                "summary_row",
                f"{table.place}, {table.name_rows([0])} is unlike the rest, and may hold lot numbers or settings. It"
                f" was read as a specimen. If it is none, {_way_out(table, [0])}.",
            )
    last_usual = np.flatnonzero(usual)[-1]
    strays = [
        int(indices[at])
        for at in np.flatnonzero(~usual).tolist()
        if indices[at]
        and series.is_odd(at)
        and indices[at] not in doubted
        and indices[at] not in labels.named
        and np.isfinite(values[at])
        if others.distance(values[at]) > far or (at > last_usual and series.gaps[last_usual + 1] and not keep)
    ]
    if strays:
        remarks.warn(
            "summary_row",
            f"{table.place}, {table.name_rows(strays)}: these numbers stand apart and are not labelled like the rest,"
            f" but were read as specimens. If they are not, {_way_out(table, strays)}.",
        )
