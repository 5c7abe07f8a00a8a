"""Which rows of a table belong to each role, by their labels and by `--where`."""

from collections import Counter
from collections.abc import Mapping, Sequence

from jss.errors import InputError
from jss.io.remarks import Remarks
from jss.io.tables.names import key, key_without_unit, label_key, listing, shorten, tidy
from jss.io.tables.numbers import to_number
from jss.io.tables.requests import Request
from jss.io.tables.table import Table


def select_rows(table: Table, requests: Mapping[str, Request], remarks: Remarks) -> dict[str, Sequence[int]]:
    """The indices of each role's rows. A note reports any rows that are not used."""
    met = {role: _meeting_conditions(table, request, remarks) for role, request in requests.items()}
    first = next(iter(requests.values()))
    if first.group is None:
        return met
    cells, values = table.columns[first.group].cells, table.columns[first.value].cells
    candidates = (
        sorted(set().union(*met.values())) if any(each.where for each in requests.values()) else met[first.role]
    )
    counts = Counter(cells[index] for index in candidates)
    if counts.pop("", 0):
        for index in candidates:
            if not cells[index] and values[index]:
                raise table.error(
                    index,
                    first.group,
                    "the row has a value but no label. Fill the label in on every specimen, and delete any other row.",
                )
    labels = {role: str(request.label) for role, request in requests.items()}
    # If the requested labels differ only in case, they are matched case-sensitively.
    form = label_key if len(set(map(label_key, labels.values()))) == len(set(map(tidy, labels.values()))) else tidy
    selected: dict[str, Sequence[int]] = {}
    used: set[str] = set()
    for role, label in labels.items():
        spellings = {cell for cell in counts if form(cell) == form(label)}
        spellings = spellings or {cell for cell in counts if key_without_unit(cell) == key(label)}
        if not spellings:
            found = f"Its labels are {listing(list(counts))}." if counts else "There are no rows under the header."
            raise InputError(
                f"{table.place} has no label {shorten(label)} in column {table.columns[first.group].title}. {found}"
            )
        if len(distinct := sorted(set(map(tidy, spellings)))) > 1:
            remarks.note(f"The labels {listing(distinct)} were read as one group.")
        selected[role] = [index for index in met[role] if cells[index] in spellings]
        used |= spellings
    if others := [cell for cell in counts if cell not in used]:
        rows = sum(counts[cell] for cell in others)
        remarks.note(f"Rows with other labels were not used: {rows:,}, labelled {listing(others)}.")
    return selected


def _meeting_conditions(table: Table, request: Request, remarks: Remarks) -> Sequence[int]:
    indices: Sequence[int] = range(len(table.rows))
    values = table.columns[request.value].cells
    for name, wanted in request.where:
        column = table.columns[name]
        forms = {cell: label_form(cell) for cell in dict.fromkeys(column.cells)}
        for text in wanted:
            if label_form(text) not in forms.values():
                raise InputError(
                    f"{table.place} has no row with {shorten(text)} in column {column.title}, as --where asks."
                    f" Its values are {listing([cell for cell in forms if cell])}."
                )
        allowed = set(map(label_form, wanted))
        # Merged cells leave a label on the first row of its lot only.
        if "" not in allowed and (blank := [index for index in indices if values[index] and not column.cells[index]]):
            remarks.warn(
                "layout",
                f"{table.place}, {table.name_rows(blank)}: --where left out values of {request.role} that have a blank"
                f" in column {column.title}. If they belong, fill that column in on every row.",
            )
        indices = [index for index in indices if forms[column.cells[index]] in allowed]
    if request.where:
        asked = " and ".join(f"{name} is {' or '.join(map(shorten, wanted))}" for name, wanted in request.where)
        if not indices:
            raise InputError(f"{table.place} has no row where {asked}. Check --where.")
        remarks.note(f"Only rows where {asked} were used: {len(indices):,} of {len(table.rows):,}.")
    return indices


def label_form(cell: str) -> str:
    """30.0 is 30 and 2,5 is 2.5, but lot 1.10 is not lot 1.1."""
    text = label_key(cell)
    return text.replace(",", ".") if to_number(text, ",") is not None else text
