"""What reading a file gives: each role's sample, and where it came from."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jss.errors import DataError, InputError, JssWarning
from jss.io.tables.names import key, key_without_unit, shorten
from jss.io.tables.pairs import Pairing
from jss.io.units.spellings import Unit
from jss.model.observations import Censored, Observed
from jss.selection.pairing import unpaired

Sample = np.ndarray | Censored | Observed


class Covariate(NamedTuple):
    """How the file has a column of conditions."""

    heading: str
    unit: Unit | None
    labels: tuple[str, ...]  # none, if it holds numbers
    decimal: str

    def spellings(self, name: str) -> set[str]:
        """The keys by which a user may call it, if a formula calls it `name`."""
        return {key(name), key(self.heading), key_without_unit(self.heading)}


@dataclass(frozen=True)
class Origin:
    """Where one role's sample came from, and how much of it there was. `values` and `censored` count units."""

    place: str
    column: str  # as messages show it
    label: str | None
    name: str  # the label, or else the column's name
    unit: str | None  # of the sample, after any conversion
    values: int
    censored: int
    blanks: int
    rows: np.ndarray = field(repr=False, compare=False)
    converted_from: str | None = None
    truncation: str = ""  # in words
    turned: bool = False  # the specimens run along a row, so `rows` are the file's columns
    batches: int = 0
    form: str = ""  # what the rows are, if not specimens with their values
    covariates: Mapping[str, Covariate] = field(default_factory=dict, compare=False)
    size: Covariate | None = None

    def __str__(self) -> str:
        rows = np.unique(self.rows).size
        counted = "" if self.values == rows else f" in {rows:,} row{'s' * (rows != 1)}"
        censored = f" ({self.censored:,} censored)" if self.censored else ""
        parts = [
            f"{self.values:,} value{'s' * (self.values != 1)} read{counted}{censored}",
            self.form,
            f"{self.batches:,} batch{'es' * (self.batches > 1)}" if self.batches else "",
            f"{self.blanks:,} blank{'s' * (self.blanks != 1)} skipped",
            f"from {self.place}",
            f"{'row' if self.turned else 'column'} {self.column}",
            "" if self.label is None else f"label {shorten(self.label)}",
            "" if self.converted_from is None else f"converted from {self.converted_from} to {self.unit}",
            self.truncation,
        ]
        return ", ".join(filter(None, parts))


@dataclass(frozen=True, eq=False, repr=False)
class Samples(Mapping[str, Sample]):
    """Each role's sample, as `read_samples` returns it. It is a mapping, ready for `model.fit(**samples)`.

    Attributes
    ----------
    data
        The samples by role, as a dict.
    origins
        For each role, the file and column that it came from, its unit, and the counts of values and blanks.
    notes
        What was decided in reading, such as a conversion of units.
    warnings
        Each `JssWarning` about the file.
    paths
        The files that were read.

    Examples
    --------
    >>> import jss
    >>> path = jss.datasets.path("carbon_fibres")
    >>> samples = jss.read_samples(path, group="gauge", value="strength_gpa", strength="10mm", stress="20mm")
    >>> {role: len(values) for role, values in samples.items()}
    {'strength': 63, 'stress': 69}
    """

    data: dict[str, Sample]
    origins: dict[str, Origin]
    notes: tuple[str, ...]
    paths: tuple[str, ...]
    warnings: tuple[JssWarning, ...] = ()
    pairing: Pairing | None = None  # where there are both strengths and stresses
    checksums: Mapping[str, str] = field(default_factory=dict)  # the SHA-256 of each file's bytes, by its name

    def __getitem__(self, role: str) -> Sample:
        return self.data[role]

    def __iter__(self) -> Iterator[str]:
        return iter(self.data)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        origins = [f"{role}: {origin}" for role, origin in self.origins.items()]
        return "\n".join([*origins, *self.notes, *(f"Warning: {each.message}" for each in self.warnings)])

    @contextlib.contextmanager
    def analysed(self, with_copula: bool) -> Iterator[None]:
        """Context for an analysis: raise or warn if the file's rows cannot be pairs for a copula, then
        `locating_errors`.
        """
        if with_copula and self.pairing:
            self.pairing.object_to_copula()
        with self.locating_errors():
            yield

    @contextlib.contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Inside this block, a value that a model refuses is reported by its row and column in the file.

        Nor does a model advise a copula there, if the file shows that its strengths and stresses are not pairs.

        Raises
        ------
        InputError
            The model's refusal, with the place in the file.
        """
        try:
            with unpaired() if self.pairing and not self.pairing.plausible else contextlib.nullcontext():
                yield
        except DataError as error:
            origin = self.origins[error.role]
            # A summary holds each of its rows as several values.
            row = origin.rows[error.index * origin.rows.size // len(self.data[error.role])]
            along, across = ("column", "row") if origin.turned else ("row", "column")
            where = f"{origin.place}, {along} {row}, {across} {origin.column} ({error.role})"
            raise InputError(f"{where}: {error.problem}") from error
