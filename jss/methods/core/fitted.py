"""Many data sets with their maximum likelihood fits: what every method starts from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import jax
import numpy as np

from jss.engine.batching import TURNS, chunk_size, map_rows, put, take, tight_width
from jss.errors import InputError, JssError
from jss.inference import delta, mle
from jss.inference.mle import Maximum, Status
from jss.methods.core.degenerate import has_no_maximum
from jss.model.sample import Data, Sample, is_censored
from jss.model.structure import Structure
from jss.numerics.compiling import on_cpu

# Few rows need a second attempt, and each is slow, so they run in small chunks.
RESCUE_CHUNK = 8
# An integral takes as many rounds as the hardest in its chunk, so a CPU does best with many small chunks.
_INTEGRAL_CHUNK, _INTEGRAL_TURNS = 16, 256


def total_width(data: Data) -> int:
    return sum(sample.x.shape[-1] for sample in data.values())


def fit_chunk(structure: Structure, width: int) -> int:
    """How many data sets of this total width to fit at once."""
    several_starts = any(slot.multiplier is not None for slot in structure.slots)
    return chunk_size(width * (24 if several_starts else 1), 1024)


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
        try:
            maximum = map_rows(mle.fit, (structure,), (data,), chunk, turns=TURNS)
        except JssError:
            raise
        except (jax.errors.JAXTypeError, TypeError, NameError, ValueError) as error:
            raise untraceable(error) from error
        hopeless = has_no_maximum(structure, data, maximum, min(chunk, RESCUE_CHUNK))
        again = np.flatnonzero((maximum.status > Status.BOUNDARY) & ~hopeless)
        if again.size:
            second = map_rows(mle.fit, (structure,), (take(data, again),), min(chunk, RESCUE_CHUNK), thorough=True)
            better = ~(second.loglik < maximum.loglik[again] - 1e-6)
            maximum = put(maximum, again[better], take(second, better))
        status = np.where(hopeless, np.int8(Status.NO_MAXIMUM), maximum.status)
        return cls(structure, data, maximum._replace(status=status), single)

    @property
    def usable(self) -> np.ndarray:
        """The rows that have an estimate."""
        return self.maximum.status <= Status.BOUNDARY

    @property
    def counts(self) -> dict[str, np.ndarray]:
        return {role: sample.count for role, sample in self.data.items()}

    def chunk(self, most: int = 256) -> int:
        return 1 if self.single else chunk_size(total_width(self.data), most)

    def run(self, function: Callable[..., Any], shared: tuple[Any, ...], *rows: Any, **static: Any) -> Any:
        """`function(structure, *shared, *row)` for each row, for work that does not touch the data."""
        chunk = 1 if self.single else _INTEGRAL_CHUNK if on_cpu() else chunk_size(1, 512)
        return map_rows(function, (self.structure, *shared), rows, chunk, turns=_INTEGRAL_TURNS, **static)

    def under(self, information: str) -> Maximum:
        """The maxima, carrying the observed or the expected information."""
        if information == "observed":
            return self.maximum
        if is_censored(self.data):
            raise no_expected_information()
        return self.maximum._replace(information=self.run(delta.expected_information, (), self.maximum, self.counts))

    def tightened(self) -> Self:
        """The same with little padding, for work that goes over the data many times."""
        if not self.single:  # a batch has little already, in widths that keep the number of programs down
            return self

        def cut(sample: Sample) -> Sample:
            width = tight_width(int(sample.count[0]))
            return Sample(*(part if part is None or part.ndim == 1 else part[..., :width] for part in sample))

        return replace(self, data={role: cut(sample) for role, sample in self.data.items()})


def no_expected_information() -> InputError:
    return InputError(
        "The expected information depends on how the test was censored, which the data do not say. Use the observed "
        "information, which is the default."
    )


def untraceable(error: Exception) -> JssError:
    """The error for a user's function that JAX could not trace."""
    return InputError(
        f"A function of the model could not be traced ({type(error).__name__}: {str(error).splitlines()[0]}). A "
        "family's functions take x and then each parameter by name. Write them with jax.numpy, not NumPy or math, and "
        "use jnp.where in place of `if`."
    )
