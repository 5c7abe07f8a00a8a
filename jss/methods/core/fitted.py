"""Many data sets with their maximum likelihood fits: what every method starts from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from jss.engine.devices import on_accelerator
from jss.engine.mapping import map_rows
from jss.engine.rescue import rescued
from jss.engine.rows import put, take
from jss.engine.sizes import RESCUE_CHUNK, TURNS, chunk_size, tight_width
from jss.errors import InputError
from jss.inference import delta, mle
from jss.inference.mle import Maximum, Status
from jss.methods.core.degenerate import has_no_maximum
from jss.model.padding import pattern_for_drawing, repadded
from jss.model.sample import Data, all_support, total_width
from jss.model.structure import Structure

# An integral takes as many rounds as the hardest in its chunk, so a CPU does best with many small chunks.
_INTEGRAL_CHUNK, _INTEGRAL_TURNS = 16, 256
_STARTS = 192


def numbers_in_fit(structure: Structure, width: int) -> int:
    """How many numbers the fit of a data set of this total width works on at once."""
    several_starts = any(slot.multiplier is not None for slot in structure.slots)
    return width * (24 if several_starts else 1)


def fit_chunk(structure: Structure, width: int) -> int:
    """How many data sets of this total width to fit at once."""
    searches = any(family.free_parameters and not family.has_own_start for family in structure.members)
    return chunk_size(numbers_in_fit(structure, width), 128 if searches else 1024)  # a search tries dozens of members


def _may_have_several_peaks(structure: Structure) -> bool:
    """A guess at users' families: those with many parameters, or with a location, whose tails may be heavy."""
    return not (structure.thresholds or structure.edges) and any(
        family.has_users_formulas
        and (len(free := family.free_parameters) > 2 or any(family.parameter_domains[n].low < 0 for n in free))
        for family in structure.members
    )


def _highest_about(structure: Structure, data: Data, first: Maximum) -> Maximum:
    """A lone data set's best fit from many starts, scattered near and far about its first start and its first fit."""
    rng, box, shape = np.random.default_rng(0), structure.box(), (_STARTS, first.z.shape[1])
    centres = np.nan_to_num(first.z).clip(-5, 5) * (np.arange(_STARTS)[:, None] % 2)
    starts = np.clip(centres + rng.normal(size=shape) * rng.choice([0.1, 0.3, 1.0, 2.0], shape), box.low, box.high)
    shared = (structure, *take((data, first), 0))
    climbs = map_rows(mle.fit_about, shared, (starts,), chunk_size(total_width(data), 16))
    heights = np.where(climbs.status <= Status.BOUNDARY, climbs.loglik, -np.inf)
    reached = first.loglik[0] if first.status[0] <= Status.BOUNDARY else -np.inf
    best = take(climbs, [heights.argmax()]) if heights.max() > reached + 1e-6 else first
    peaks = np.append(heights, reached)
    return best._replace(several_maxima=best.several_maxima | (np.isfinite(peaks) & (peaks < peaks.max() - 1e-5)).any())


@dataclass(frozen=True)
class Fitted:
    """Padded data and their maxima, with one row for each data set. `single` marks a lone data set."""

    structure: Structure
    data: Data
    maximum: Maximum
    single: bool

    @classmethod
    def of(cls, structure: Structure, data: Data, single: bool = False) -> Self:
        """Fit every row, and try harder on those that fail."""
        chunk = 1 if single else fit_chunk(structure, total_width(data))
        maximum = map_rows(mle.fit, (structure,), (data,), chunk, turns=TURNS)
        hopeless = has_no_maximum(structure, data, maximum, min(chunk, RESCUE_CHUNK))

        def thoroughly(again: np.ndarray) -> Maximum:
            second = map_rows(mle.fit, (structure,), (take(data, again),), min(chunk, RESCUE_CHUNK), thorough=True)
            worse = second.loglik < maximum.loglik[again] - 1e-6
            return put(second, worse, take(maximum, again[worse]))

        maximum = rescued(maximum, (maximum.status > Status.BOUNDARY) & ~hopeless, thoroughly)
        if single and not hopeless[0] and _may_have_several_peaks(structure):
            maximum = _highest_about(structure, data, maximum)
        status = np.where(hopeless, np.int8(Status.NO_MAXIMUM), maximum.status)
        return cls(structure, data, maximum._replace(status=status), single)

    @property
    def usable(self) -> np.ndarray:
        """The rows that have an estimate."""
        return self.maximum.status <= Status.BOUNDARY

    @property
    def units(self) -> dict[str, np.ndarray]:
        return {role: sample.units for role, sample in self.data.items()}

    def chunk(self, most: int = 256) -> int:
        return 1 if self.single else chunk_size(total_width(self.data), most)

    def run(self, function: Callable[..., Any], shared: tuple[Any, ...], *rows: Any, **static: Any) -> Any:
        """`function(structure, *shared, *row)` for each row, for work that does not touch the data."""
        chunk = 1 if self.single else chunk_size(1, 512) if on_accelerator() else _INTEGRAL_CHUNK
        return map_rows(function, (self.structure, *shared), rows, chunk, turns=_INTEGRAL_TURNS, **static)

    def under(self, information: str) -> Maximum:
        """The maxima, carrying the observed or the expected information."""
        if information == "observed":
            return self.maximum
        if not all_support(self.data, "complete"):
            raise no_expected_information()
        return self.maximum._replace(information=self.run(delta.expected_information, (), self.maximum, self.units))

    def tightened(self) -> Self:
        """The same with little padding, for work that goes over the data many times."""
        if not self.single:  # a batch has little already, in widths that keep the number of programs down
            return self
        return replace(self, data={role: repadded(sample, tight_width) for role, sample in self.data.items()})

    def for_drawing(self) -> Self:
        """The same as a pattern for resamples."""
        samples = self.tightened().data.items()
        return replace(self, data={role: pattern_for_drawing(sample, tight_width) for role, sample in samples})


def no_expected_information() -> InputError:
    return InputError(
        "The expected information depends on how the test was censored or screened, and is not available for pairs. "
        "Use the observed information, which is the default."
    )
