"""Which stress belongs to which strength: by `--pair`, by sharing a row, or by nothing but their order."""

import re
import shlex
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from jss.errors import InputError, JssWarning
from jss.io.remarks import Remarks
from jss.io.tables.names import label_key, shorten
from jss.io.tables.observations import Observations
from jss.io.tables.requests import Request
from jss.io.tables.table import Table
from jss.selection.pairing import Correlation, row_correlation

_PAIR = ("strength", "stress")
# A decimal measurement, which is unique to its row but is not an identifier.
_READING = re.compile(r"-?[0-9]*[.,][0-9]*[1-9][0-9]*")


@dataclass(frozen=True)
class Pairing:
    """What the file says of taking the n-th strength and the n-th stress as one part's."""

    plausible: bool  # if not, a correlation between them is no reason for a copula
    objection: InputError | JssWarning | None = None  # to a copula

    def object_to_copula(self) -> None:
        if isinstance(self.objection, InputError):
            raise self.objection
        if self.objection is not None:
            warnings.warn(self.objection, stacklevel=2)


def joined(
    read: dict[str, Observations], requests: Mapping[str, Request], tables: Mapping[str, Table], remarks: Remarks
) -> tuple[dict[str, Observations], Pairing | None]:
    """The observations, with each stress at the place of its strength if `--pair` says which that is."""
    if not set(_PAIR) <= read.keys():
        return read, None
    x, one, table = read["strength"], requests["strength"], tables["strength"]
    y, other, second = read["stress"], requests["stress"], tables["stress"]
    if one.pair is not None:
        order = _order_of_stresses(read, tables, one.pair)
        remarks.note(f"Each strength was joined to the stress with the same {table.columns[one.pair].title}.")
        return read | {"stress": y.taken(order)}, Pairing(True)
    if table is second and (one.label, one.where, one.by) == (other.label, other.where, other.by):
        return read, _side_by_side(table, x, y)
    return read, _in_order(x, y, table, second, remarks)


def _order_of_stresses(read: Mapping[str, Observations], tables: Mapping[str, Table], name: str) -> np.ndarray:
    places: dict[str, dict[str, int]] = {}
    for role in _PAIR:
        table, places[role] = tables[role], {}
        for at, index in enumerate(read[role].indices):
            cell = table.columns[name].cells[index]
            if not cell:
                raise table.error(index, name, "the row does not say which part it is of. Fill it in on every row.")
            if (first := places[role].setdefault(label_key(cell), at)) != at:
                raise table.error(
                    index,
                    name,
                    f"{shorten(cell)} has a {role} in {table.name_rows([read[role].indices[first]])} too. For --pair,"
                    " name a column in which each part has one strength and one stress.",
                )
    for role, other in (_PAIR, _PAIR[::-1]):
        alone = [at for part, at in places[role].items() if part not in places[other]]
        for index in (read[role].indices[at] for at in alone):
            way_out = "Add it, or remove this row."
            if len(alone) == len(places[role]):
                way_out = "No part has both. If these are different specimens, leave out --pair and --copula."
            cell = tables[role].columns[name].cells[index]
            raise tables[role].error(index, name, f"{shorten(cell)} has a {role} but no {other}. {way_out}")
    return np.array([places["stress"][part] for part in places["strength"]])


def _side_by_side(table: Table, x: Observations, y: Observations) -> Pairing:
    """Blanks are skipped column by column, which would put values beside the wrong partners."""
    if x.indices == y.indices:
        return Pairing(True)
    row = table.name_rows([min({*x.indices} ^ {*y.indices}, default=0)])
    problem = f"With --copula each row is a pair, but in {table.place}, {row} has only one of its values."
    return Pairing(False, InputError(f"{problem} Fill it in, or remove the row."))


def _in_order(x: Observations, y: Observations, table: Table, second: Table, remarks: Remarks) -> Pairing:
    """The roles have rows of their own, in a long table or in two files."""
    by_order = "With --copula the n-th strength was paired with the n-th stress, in the order of the rows"
    names = _names(x, y, table, second)
    shared = {title: own for title, own in names.items() if len({*own[0]} & {*own[1]}) > max(map(len, own)) / 2}
    if shared:
        title = max(shared, key=lambda title: shared[title][0] != shared[title][1])
        (first, last), option = shared[title], f"--pair {shlex.quote(title)}"
        places = {part: at for at, part in enumerate(last)}
        ours = np.array([at for at, part in enumerate(first) if part in places])
        if found := _correlation(x.taken(ours), y.taken(np.array([places[first[at]] for at in ours]))):
            remarks.warn(
                "paired",
                f"Strength and stress are correlated where they have the same {shorten(title)} ({found}). If that names"
                f" one part, taking them as independent {found.effect}. Give {option}, and a copula such as gaussian.",
                tentative=not found.unsafe,
            )
        if first != last:
            problem = f"With --copula each strength needs its own stress, but column {shorten(title)} has them in"
            return Pairing(False, InputError(f"{problem} different orders. Join them with {option}."))
        agrees = f"{by_order}, as column {shorten(title)} has them too. Give {option} to say that it names the part."
        return Pairing(False, JssWarning(agrees, "paired", tentative=True))
    in_turn = (
        table is second and len(x.indices) == len(y.indices) and np.all(np.abs(np.subtract(x.indices, y.indices)) == 1)
    )
    plausible = bool(in_turn or (table is not second and not names))
    unlike = f", though column {shorten(next(iter(names)))} names them differently" if names and not in_turn else ""
    advice = "If each pair is one part, name the part in a column and give it as --pair."
    if not plausible and not names and (found := _correlation(x, y)) and found.rho < 0:
        seen = f"The n-th strength and the n-th stress are correlated ({found}), and were taken as independent."
        remarks.warn("paired", f"{seen} {advice}", tentative=not found.unsafe)
    message = f"{by_order}{unlike}. {advice} If they are different specimens, leave the copula out."
    return Pairing(plausible, JssWarning(message, "paired", tentative=plausible))


def _names(x: Observations, y: Observations, table: Table, second: Table) -> dict[str, tuple[list[str], list[str]]]:
    """The unused columns that could identify parts, being unique within each role, with each role's identifiers."""
    sides = ((table, x.indices), (second, y.indices))
    if min(len(x.indices), len(y.indices)) < 3 or any(len(own.kept_whole(rows)) < len(rows) for own, rows in sides):
        return {}
    asked, times, names = {column.position for column in table.columns.values()}, Counter(table.headings), {}
    ours, theirs = table.cells(x.indices), second.cells(y.indices)
    for at, title in enumerate(table.headings):
        if not title or at in asked or times[title] > 1 or title not in second.headings:
            continue
        cells = ours[at], theirs[second.headings.index(title)]
        if all(len(set(each) - {""}) == len(each) for each in cells) and not any(map(_READING.fullmatch, cells[0])):
            names[title] = ([*map(label_key, cells[0])], [*map(label_key, cells[1])])
    return names


def _correlation(x: Observations, y: Observations) -> Correlation | None:
    if x.low.shape != y.low.shape or x.count is not None or y.count is not None:
        return None
    exact = (x.low == x.high) & (y.low == y.high)
    return row_correlation(x.low[exact], y.low[exact])
