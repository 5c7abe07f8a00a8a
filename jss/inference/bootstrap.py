"""One bootstrap resample of one data set."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.model.draws import draw_sample
from jss.model.sample import Data, Sample
from jss.model.structure import Structure
from jss.numerics.random import key_from, open_uniform


def _censoring_times(sample: Sample, key: Array) -> Array:
    """A censoring time for each unit: its own if it was censored, and else a later one drawn from the reversed
    Kaplan-Meier estimate. For a test stopped at a fixed time, this reproduces the design exactly."""
    width = sample.x.size
    real = np.arange(width) < sample.count
    order = jnp.lexsort((~sample.exact, jnp.where(real, sample.x, jnp.inf)))
    times, censored = sample.x[order], (real & ~sample.exact)[order]
    at_risk = jnp.maximum(sample.count - np.arange(width), 1)
    uncensored = jnp.cumprod(1.0 - censored / at_risk)
    drawn = jnp.searchsorted(-uncensored, -uncensored * open_uniform(key, (width,)))
    return jnp.where(censored, times, jnp.append(times, jnp.inf)[drawn])


def _resample_rows(sample: Sample, key: Array) -> Sample:
    rows = (open_uniform(key, sample.x.shape) * sample.count).astype(int)
    return Sample(sample.x[rows], sample.count, sample.exact[rows], sample.limits[:, rows])


def resample(structure: Structure, data: Data, stored: Array, words: Array, index: Array) -> dict[str, Sample]:
    """Resample `index`: new values from the fitted model, right-censored as the data were.

    Left- and interval-censored data do not tell when each unit would have been inspected, so their rows are drawn
    with replacement instead.
    """
    fitted, resampled = structure.bind(stored), {}
    for number, role in enumerate(structure.roles):
        if role not in data:
            continue
        sample, key = data[role], key_from(words, index * len(structure.roles) + number)
        if sample.limits is not None:
            resampled[role] = _resample_rows(sample, key)
            continue
        fresh = draw_sample(fitted[role], key, sample.x.size, sample.count)
        if sample.exact is not None:
            times = _censoring_times(sample, jax.random.fold_in(key, 1))
            fresh = Sample(jnp.minimum(fresh.x, times), sample.count, fresh.x <= times)
        resampled[role] = fresh
    return resampled
