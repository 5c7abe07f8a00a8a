"""Many data sets with their maximum likelihood fits: what every method starts from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from jss.engine.devices import on_accelerator
from jss.engine.mapping import map_rows
from jss.engine.rows import retried, row_count, take
from jss.engine.sizes import RESCUE_CHUNK, TURNS, chunk_size, tight_width
from jss.errors import InputError
from jss.inference import delta, mle
from jss.inference.mle import MLEResult, Status
from jss.methods.core.degenerate import has_no_maximum
from jss.methods.core.problem import broken_conditions
from jss.model.compound_starts import count_of_starts
from jss.model.padding import pattern_for_drawing, repadded
from jss.model.sample import Data, all_support, total_width
from jss.model.structure import Structure

# A vectorised adaptive integral runs until the hardest in its chunk converges, so small chunks are faster on a CPU.
_INTEGRAL_CHUNK, _INTEGRAL_TURNS = 16, 256


def numbers_in_fit(structure: Structure, width: int) -> int:
    """How many numbers the fit of a data set of this total width works on at once."""
    several_starts = any(slot.multiplier is not None for slot in structure.slots)
    return width * max(24 if several_starts else 1, *map(count_of_starts, structure.members))


def fit_chunk(structure: Structure, width: int) -> int:
    """How many data sets of this total width to fit at once."""
    searches = any(family.free_parameters and not family.has_own_start for family in structure.members)
    # A search for starting values tries dozens of candidates for each data set.
    return chunk_size(numbers_in_fit(structure, width), 128 if searches else 1024)


def chunk_for(data: Data, most: int = 256) -> int:
    """How many data sets to work on at once."""
    return chunk_size(total_width(data), most)


def _tight(data: Data) -> Data:
    """Trim the generous padding of a single data set. A batch already has little, so it is left as it is."""
    return data if row_count(data) > 1 else {role: repadded(sample, tight_width) for role, sample in data.items()}


@dataclass(frozen=True)
class Fitted:
    """Padded data and their maxima, with one row for each data set."""

    structure: Structure
    data: Data
    maximum: MLEResult

    @classmethod
    def of(cls, structure: Structure, data: Data, restart: bool = True) -> Self:
        """Fit every row, and try harder on those that fail. Resamples are fitted with no `restart`."""
        chunk = fit_chunk(structure, total_width(data))
        first = map_rows(mle.fit, (structure,), (data,), chunk, turns=TURNS)
        hopeless = has_no_maximum(structure, data, first, min(chunk, RESCUE_CHUNK))

        def thoroughly(rows: np.ndarray) -> MLEResult:
            return map_rows(mle.fit_again, (structure,), take((data, first), rows), min(chunk, RESCUE_CHUNK))

        second = retried(first, (first.status > Status.BOUNDARY) & ~hopeless, thoroughly)
        restarts = mle.restarts_for(structure) * restart

        def from_other_starts(rows: np.ndarray) -> MLEResult:
            # Optimiser runs vary too much in length to vectorise well on a CPU.
            at_once = chunk if on_accelerator() else 1
            return map_rows(
                mle.fit_restarted, (structure,), take((_tight(data), second), rows), at_once, repeats=restarts
            )

        maximum = retried(second, ~hopeless & bool(restarts), from_other_starts)
        return cls(structure, data, maximum).failing(hopeless)

    def failing(self, rows: Any) -> Self:
        """The same with no maximum in the rows that are marked."""
        status = np.where(rows, np.int8(Status.NO_MAXIMUM), self.maximum.status)
        return replace(self, maximum=self.maximum._replace(status=status))

    def take(self, rows: Any) -> Self:
        return replace(self, data=take(self.data, rows), maximum=take(self.maximum, rows))

    @property
    def broken(self) -> dict[str, str]:
        """The regularity conditions that the model and data do not meet."""
        return broken_conditions(self.structure, {role: sample.scheme for role, sample in self.data.items()})

    @property
    def usable(self) -> np.ndarray:
        """The rows that have an estimate."""
        return self.maximum.status <= Status.BOUNDARY

    @property
    def units(self) -> dict[str, np.ndarray]:
        return {role: sample.units for role, sample in self.data.items()}

    def run(self, function: Callable[..., Any], shared: tuple[Any, ...], *rows: Any, **static: Any) -> Any:
        """`function(structure, *shared, *row)` for each row, for work that does not touch the data."""
        chunk = chunk_size(1, 512) if on_accelerator() else _INTEGRAL_CHUNK
        return map_rows(function, (self.structure, *shared), rows, chunk, turns=_INTEGRAL_TURNS, **static)

    def under(self, information: str) -> MLEResult:
        """The fits, with the observed or the expected information matrix."""
        if information == "observed":
            return self.maximum
        if not all_support(self.data, "complete"):
            raise no_expected_information()
        return self.maximum._replace(information=self.run(delta.expected_information, (), self.maximum, self.units))

    def tightened(self) -> Self:
        """The same with little padding, for work that goes over the data many times."""
        return replace(self, data=_tight(self.data))

    def for_drawing(self) -> Self:
        """A copy whose samples are the templates for drawing resamples."""
        samples = self.tightened().data.items()
        return replace(self, data={role: pattern_for_drawing(sample, tight_width) for role, sample in samples})


def no_expected_information() -> InputError:
    return InputError(
        "The expected information depends on how the test was censored or screened, and is not available for pairs, "
        "covariates, sizes or modes. "
        "Use the observed information, which is the default."
    )
