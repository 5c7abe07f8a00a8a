"""One role's rows as they were read, with the cells beside them that were not asked for."""

import shlex
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jss.io.tables.names import shorten
from jss.io.tables.numbers import to_numbers
from jss.io.tables.observations import Observations
from jss.io.tables.requests import Request
from jss.io.tables.table import Table

# A large file is judged from its first rows and from others spread through it, so that the checks take no longer.
_MOST_CELLS, _FEWEST_ROWS, _MOST_ROWS = 20_000, 200, 2_000


@dataclass(frozen=True)
class Beside:
    """A column's cells in the rows that are judged."""

    position: int
    heading: str
    cells: list[str]
    decimal: str

    @property
    def title(self) -> str:
        return shorten(self.heading) if self.heading else str(self.position + 1)

    @property
    def argument(self) -> str:
        """How to name it in a command."""
        return shlex.quote(self.heading) if self.heading else "COLUMN"

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """NaN for a blank, and None unless every other cell is a number."""
        filled = [cell for cell in self.cells if cell]
        for mark in (self.decimal, ".,".replace(self.decimal, "")):  # whole values do not show the file's mark
            if filled and None not in to_numbers(filled[:3], mark) and None not in (read := to_numbers(filled, mark)):
                numbers = np.full(len(self.cells), np.nan)
                numbers[[bool(cell) for cell in self.cells]] = read
                return numbers
        return None

    @cached_property
    def whole(self) -> np.ndarray | None:
        """The numbers, if all are whole and none is negative."""
        x = self.numbers
        return x if x is not None and np.all((x >= 0) & (x == np.floor(x))) else None

    @property
    def numbers_rows(self) -> bool:
        """Whether it goes 1, 2, 3, as specimens are numbered."""
        return self.whole is not None and self.whole.size > 1 and bool(np.mean(np.diff(self.whole) == 1) >= 0.6)


@dataclass(frozen=True)
class Specimens:
    table: Table
    request: Request
    found: Observations
    flag: str  # "--", or "--strength-" where an option needs the role

    @cached_property
    def head(self) -> int:
        """The number of leading rows that are checked consecutively, so that checks of their order are valid."""
        most = int(np.clip(_MOST_CELLS // max(1, len(self.table.headings)), _FEWEST_ROWS, _MOST_ROWS))
        known = [self.table.rows[index] in self.table.whole for index in self.found.indices[: most // 2]]
        return [*known, False].index(False)

    @cached_property
    def judged(self) -> np.ndarray:
        """The positions, among the role's rows, of those that are checked: the head, and others spread evenly."""
        rest = np.array(self.found.indices[self.head :], int)
        known = self.head + np.flatnonzero(np.isin(rest, self.table.whole_indices))
        most = max(self.head, _FEWEST_ROWS)
        spread = known[np.linspace(0, known.size - 1, most).astype(int)] if known.size > most else known
        return np.concatenate([np.arange(self.head), spread])

    @cached_property
    def values(self) -> np.ndarray:
        """The number in each judged row, whether or not it is censored."""
        low, high = self.found.low[self.judged], self.found.high[self.judged]
        return np.where(np.isfinite(low), low, high)

    @cached_property
    def counts(self) -> np.ndarray:
        return np.ones(self.judged.size) if self.found.count is None else self.found.count[self.judged]

    @cached_property
    def is_exact(self) -> bool:
        return bool(np.array_equal(self.found.low, self.found.high))

    @cached_property
    def unasked(self) -> list[Beside]:
        asked = {column.position for column in self.table.columns.values()}
        return [self.column(at) for at in range(len(self.table.headings)) if at not in asked]

    @cached_property
    def strata(self) -> np.ndarray | None:
        """Which combination of conditions, size and mode each judged row has, if the model allows for any."""
        columns = [*(self.found.covariates or {}).values(), self.found.size, self.found.mode]
        codes = [np.unique(each[self.judged], return_inverse=True)[1] for each in columns if each is not None]
        return np.unique(np.stack(codes, 1), axis=0, return_inverse=True)[1].ravel() if codes else None

    @cached_property
    def _cells(self) -> list[list[str]]:
        return self.table.cells([self.found.indices[at] for at in self.judged.tolist()])

    def column(self, position: int) -> Beside:
        if position >= len(self.table.headings):  # further along than any cells are kept
            return Beside(position, "", [""] * self.judged.size, self.table.decimal)
        return Beside(position, self.table.headings[position], self._cells[position], self.table.decimal)

    def asked(self, name: str) -> Beside:
        return self.column(self.table.columns[name].position)

    def place(self, column: Beside) -> str:
        return f"{self.table.place}, {'row' if self.table.turned else 'column'} {column.title}"


def last_digit(x: np.ndarray) -> float:
    """The power of ten, at most 1, to which numbers were rounded. It is 0 for those that were not."""
    for step in 10.0 ** -np.arange(7):
        if np.all(np.abs(x / step - np.round(x / step)) < 1e-6):
            return float(step)
    return 0.0


def is_sorted(x: np.ndarray) -> bool:
    steps = np.diff(x)
    return bool((steps >= 0).all() or (steps <= 0).all())
