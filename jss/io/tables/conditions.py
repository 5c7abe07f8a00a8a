"""What a table says of each specimen beside its value: the conditions of its test, its size and how it failed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jss.errors import InputError
from jss.io.remarks import Remarks
from jss.io.tables.events import RIGHT, SURVIVED, code_of
from jss.io.tables.names import as_written, label_key, listing, shorten
from jss.io.tables.numbers import holds_number
from jss.io.tables.observations import Observations, measured
from jss.io.tables.requests import Request
from jss.io.tables.table import Table
from jss.io.units.spellings import Unit

# A letter or two could also name a mode, as S does shear.
_NO_FAILURE = {code for code in SURVIVED | RIGHT if len(code) > 2 and not code.startswith(("right", "rechts"))}
_NO_FAILURE |= {"none", "rightcensored"}


def with_conditions(table: Table, request: Request, found: Observations, remarks: Remarks) -> Observations:
    """The observations with their covariates, sizes and modes, as far as the request names any."""
    if not request.conditions and request.mode is None:
        return found
    covariates, units = {}, dict[str, Unit | None]()
    for name in request.covariates:
        if _holds_numbers(table, request, name, found.indices):
            covariates[name], units[name] = _numbers(table, request, name, found.indices, remarks)
        else:
            covariates[name] = _labels(table, name, found.indices)
    found = replace(found, covariates=covariates or None, condition_units=units)
    for name in filter(None, [request.size]):
        sizes, units[name] = _numbers(table, request, name, found.indices, remarks)
        for at in np.flatnonzero(sizes <= 0)[:1]:
            raise table.error(found.indices[at], name, f"{sizes[at]:g} is not a positive size. Correct it.")
        unit = unit.text if (unit := units[name]) else f"of column {table.columns[name].title}"
        remarks.note(f"The family of {request.role} is for a size of 1 {unit}, and a part's size is in that unit too.")
        found = replace(found, size=sizes)
    return found if request.mode is None else _with_modes(table, request, request.mode, found, remarks)


def _filled(table: Table, name: str, indices: Sequence[int]) -> list[str]:
    cells = table.columns[name].cells
    for index in (index for index in indices if not cells[index]):
        raise table.error(index, name, "the cell is blank. Fill it in on every specimen, as merged cells do not.")
    return [cells[index] for index in indices]


def _holds_numbers(table: Table, request: Request, name: str, indices: Sequence[int]) -> bool:
    """A slip among numbers must not turn a slope into a category, so mostly numbers must be all numbers."""
    cells = _filled(table, name, indices)
    if name in request.categories:
        return False
    words = {cell for cell in set(cells) if not holds_number(cell)}
    if words and sum(cell in words for cell in cells) < len(cells) / 2:
        first = next(at for at, cell in enumerate(cells) if cell in words)
        problem = f"{shorten(cells[first])} stands among numbers. Correct it, or write C({name}) if they are labels."
        raise table.error(indices[first], name, problem)
    return not words


def _numbers(
    table: Table, request: Request, name: str, indices: list[int], remarks: Remarks
) -> tuple[np.ndarray, Unit | None]:
    column = table.columns[name]
    for index, cell in zip(indices, _filled(table, name, indices)):
        if not holds_number(cell) or (cell in column.annotations and column.annotations[cell].side):
            raise table.error(index, name, f"{shorten(cell)} is not a plain number. Write the one that applies.")
    plain = replace(request, value=name, group=None, unit=None)
    numbers, unit, mixed = measured(table, plain, name, indices, None, remarks)
    if mixed and column.unit is None and unit is not None:
        remarks.note(f"Column {column.title} has several units, so its numbers are all in the first, {unit.text}.")
    return numbers, unit if unit and unit.known else None


def _labels(table: Table, name: str, indices: Sequence[int]) -> np.ndarray:
    """Labels that differ only in case, spacing or a full stop take the first spelling."""
    cells, first = table.columns[name].cells, dict[str, str]()
    spelt = {
        cell: first.setdefault(label_key(cell.strip().rstrip(".")), as_written(cell))
        for cell in dict.fromkeys(cells[i] for i in indices)
    }
    return np.array([spelt[cells[index]] for index in indices])


def _with_modes(table: Table, request: Request, name: str, found: Observations, remarks: Remarks) -> Observations:
    """A label such as "censored" is no mode. With no column of events, it is what marks a survivor."""
    labels, title = _labels(table, name, found.indices), table.columns[name].title
    words = [label for label in np.unique(labels).tolist() if code_of(label) in _NO_FAILURE]
    unfailed, failed = np.isin(labels, words), np.isfinite(found.high)
    if request.codes is None and request.high is None and (unfailed & failed).any():
        for at in np.flatnonzero(unfailed & np.isinf(found.low))[:1]:
            raise table.error(
                found.indices[at], name, "this says a survivor, but the value says a failure. Correct one."
            )
        remarks.note(f"In column {title}, {listing(words)} was read as a specimen that did not fail.")
        found, failed = replace(found, high=np.where(unfailed, np.inf, found.high)), failed & ~unfailed
    for at in np.flatnonzero(unfailed & failed & (np.char.lower(labels) != "none"))[:1]:
        problem = f"{shorten(labels[at])} says that the specimen did not fail, but its row was read as a failure."
        raise table.error(found.indices[at], name, f"{problem} Correct one, or check --event and --censored.")
    labels = np.where(unfailed, "", labels)
    if (labels[~failed] != "").any() and failed.any() and not (labels[failed] != "").any():
        raise InputError(
            f"In column {title} only the survivors have a mode, so the codes seem to be reversed. Choose between"
            " --event and --censored."
        )
    if blanks := int(((labels == "") & failed).sum()):
        unless = " If they did not fail, say so with --event." * (request.codes is None)
        remarks.note(f"Rows with no mode in column {title} were read as failures of unknown mode: {blanks:,}.{unless}")
    return replace(found, mode=labels)
