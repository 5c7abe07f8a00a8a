"""The percentile interval of the maximum likelihood estimate, from resampling the units with replacement.

Each sample is resampled apart, and pairs stay together. The family is fitted again to each resample, but draws none of
them, so the spread is that of the estimate even if the family is wrong. In small samples the interval is too short.
"""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.methods.bootstrap import Bootstrap
from jss.methods.core.batch import Batch
from jss.methods.core.problem import INDEPENDENT, NO_THRESHOLD, SMOOTH
from jss.methods.core.results import IntervalResult
from jss.methods.refitting.resampling import resampled
from jss.model.sample import Data, Sample
from jss.model.structure import Structure
from jss.numerics.random import key_from, open_uniform
from jss.roles import stream_number


class NonparametricBootstrap(Bootstrap):
    needs = frozenset({"residuals"})
    assumes = (INDEPENDENT, SMOOTH, NO_THRESHOLD)
    otherwise = "Use bootstrap, which draws from the model."

    def measures(self, batch: Batch) -> np.ndarray:
        return resampled(batch.fitted, batch.quantity, batch.key_data, batch.options.resamples, draw=_with_replacement)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        yield from self.failure_notes(rows)
        if any("exact" in sample.columns for sample in batch.data.values()):
            yield "Censored units were resampled as they stand, as if each had been censored independently."


def _with_replacement(structure: Structure, data: Data, _: Array, key_data: Array, index: Array) -> dict[str, Sample]:
    def drawn(role: str, sample: Sample) -> Sample:
        lead = (
            structure.terms[term].joins[0] if (term := structure.joined.get(role)) else role
        )  # of rows that stay whole
        key = key_from(key_data, index * len(structure.roles) + stream_number(lead, structure.roles))
        if "counts" in sample.columns:
            counts = jax.random.multinomial(key, sample.units, sample.weight / sample.units)
            return sample.with_values(sample.x, counts=counts)
        rows = (open_uniform(key, (sample.width,)) * sample.size).astype(int)
        rows = jnp.where(np.arange(sample.width) < sample.size, rows, rows[0])
        return sample.with_rows(lambda column: column[..., rows], sample.size)

    return {role: drawn(role, sample) for role, sample in data.items()}


METHOD = NonparametricBootstrap()
