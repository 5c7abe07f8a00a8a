"""Split the rows by `--by` into groups. Each is then read as it would be alone, with `--where`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from jss.errors import InputError
from jss.io.remarks import Remarks
from jss.io.tables.checks.groups import RESULTS
from jss.io.tables.names import as_written, listing, shorten, words_of
from jss.io.tables.reading import Part, Tables
from jss.io.tables.requests import Request
from jss.io.tables.results import Samples
from jss.io.tables.selection import label_form
from jss.io.tables.summaries.labels import SUMMARY, RowLabels, first_words
from jss.io.tables.summaries.rows import without_summaries
from jss.io.tables.table import Table

Key = tuple[str, ...]  # a group's labels, in the form in which they are compared


@dataclass(frozen=True)
class Group:
    """A group's label in each column, and its samples or the reason that they cannot be read."""

    labels: Mapping[str, str]
    samples: Samples | InputError

    @property
    def unit(self) -> str | None:
        """That of the first role, to which the others are converted."""
        return next(iter(self.samples.origins.values())).unit if isinstance(self.samples, Samples) else None


def read_groups(tables: Tables) -> list[Group]:
    """The groups, in the order in which they first appear."""
    remarks, rows = tables.remarks.copy(), dict[str, dict[Key, list[int]]]()
    spellings: dict[Key, dict[tuple[str, ...], None]] = {}
    for part in tables.parts:
        for role, request in part.requests.items():
            _check_columns(part.table, request, remarks)
            if labelled := _labelled_rows(tables, part, request, remarks):
                rows[role] = {}
                forms = {cells: tuple(map(label_form, cells)) for cells in dict.fromkeys(labelled.values())}
                for cells, form in forms.items():
                    spellings.setdefault(form, {})[tuple(map(as_written, cells))] = None
                for index, cells in labelled.items():
                    rows[role].setdefault(forms[cells], []).append(index)
    columns = _columns(tables, list(rows))
    for role in (role for role in tables.requests if role not in rows):
        remarks.note(f"The values of {role} have no {' and '.join(map(shorten, columns))}, so all serve every group.")
    for spelt in (each for each in spellings.values() if len(each) > 1):
        remarks.note(f"The labels {listing([', '.join(cells) for cells in spelt])} were read as one group.")
    _note_near_labels([", ".join(next(iter(spelt))) for spelt in spellings.values()], remarks)
    tables = replace(tables, remarks=remarks)

    def samples_of(key: Key) -> Samples | InputError:
        for role in (role for role in rows if key not in rows[role]):
            return InputError(f"The group has no rows of {role}. Add them, or check how its label is spelt.")
        try:
            return tables.samples({**tables.selected, **{role: own[key] for role, own in rows.items()}})
        except InputError as error:
            return error

    return [Group(dict(zip(columns, next(iter(spelt)))), samples_of(key)) for key, spelt in spellings.items()]


def _note_near_labels(labels: list[str], remarks: Remarks) -> None:
    """`A-1` and `A1` may be two parts, or one that was typed in two ways."""
    near: dict[str, list[str]] = {}
    for label in labels:
        near.setdefault(re.sub(r"(?<=[^\W\d])[ _-]+|[ _-]+(?=[^\W\d])|\.$", "", label_form(label)), []).append(label)
    for each in [each for each in near.values() if len(each) > 1][:5]:
        remarks.note(f"The labels {listing(each)} were read as different groups. If they are one, spell them alike.")


def _check_columns(table: Table, request: Request, remarks: Remarks) -> None:
    purposes: dict[str, Sequence[str | None]] = {"values": request.numeric, "outcomes": [request.codes, request.mode]}
    purposes["roles"] = [request.group]
    for name in request.by:
        if RESULTS.search(words_of(table.columns[name].heading)):
            remarks.warn(
                "groups",
                f"Column {table.columns[name].title} seems to say how each specimen failed. A group chosen by its"
                " result is a biased sample, and a part can fail in any of the ways. Name the column with --mode, and"
                " not --by.",
            )
        for purpose, others in purposes.items():
            if table.columns[name].position in {table.columns[other].position for other in others if other}:
                raise InputError(
                    f"Column {table.columns[name].title} holds the {purpose}, so --by cannot split on it. Name a column"
                    " that was settled before the test, such as the part number."
                )


def _columns(tables: Tables, roles: list[str]) -> tuple[str, ...]:
    """The names by which the groups go. `roles` are those that have labels."""
    first = next(request for request in tables.requests.values() if request.by)
    if first.role not in roles:
        raise InputError(f"No row of {first.role} has a label in {listing(first.by)}, so there are no groups for --by.")
    if len({len(tables.requests[role].by) for role in roles}) > 1:
        raise InputError("Each role that is split into groups needs as many --by columns, in the same order.")
    return first.by


def _labelled_rows(tables: Tables, part: Part, request: Request, remarks: Remarks) -> dict[int, tuple[str, ...]]:
    """The labels of each row that belongs to a group. It is empty if the role has no labels at all."""
    table, indices = part.table, tables.selected[request.role]
    columns = [table.columns[name].cells for name in request.by]
    labels = {index: tuple(cells[index] for cells in columns) for index in indices}
    if not any(map(any, labels.values())):
        return {}
    used = [table.columns[name].cells for name in (*request.limits, request.count) if name]
    valued = {index for index in indices if any(cells[index] for cells in used)}
    doubtful = {cells for cells in set(labels.values()) if not all(cells) or SUMMARY.fullmatch(first_words(cells[0]))}
    left_out = {*_remarks_below(table, indices, max(valued, default=0))}
    if suspects := {index for index in valued if labels[index] in doubtful}:
        left_out |= _summaries(tables, table, request, suspects, remarks)
    for index in sorted(suspects - left_out):
        for name in (name for name, cell in zip(request.by, labels[index]) if not cell):
            raise table.error(
                index,
                name,
                "the row has a value but no label for --by. Fill the label in on every specimen, as merged cells do"
                " not, and delete any other row.",
            )
    return {index: cells for index, cells in labels.items() if all(cells) and index not in left_out}


def _remarks_below(table: Table, indices: Sequence[int], last: int) -> Iterator[int]:
    """Rows under the data with text in one cell alone, such as a signature, which is no group's label."""
    for index in (index for index in indices if index > last):
        if sum(bool(cell.strip()) for cell in table.whole.get(table.rows[index], ())) == 1 < len(table.headings) - 1:
            yield index


def _summaries(tables: Tables, table: Table, request: Request, suspects: set[int], remarks: Remarks) -> set[int]:
    """Those of the suspect rows that hold statistics of the rows above them."""
    whole, rows = replace(request, by=()), {request.role: tables.selected[request.role]}
    labels = RowLabels(table, [whole])
    kept = without_summaries(table, {request.role: whole}, rows, labels, tables.keeps_summaries, Remarks())
    if found := suspects.difference(kept[request.role]):
        remarks.warn(
            "summary_row",
            f"{table.place}, {table.name_rows(sorted(found))}: the numbers match statistics of the other"
            f" {request.role} values, so they were left out as a summary.",
            tentative=True,
        )
    return found
