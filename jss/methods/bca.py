"""The bias-corrected and accelerated (BCa) interval of Efron (1987), for the parametric bootstrap.

The limit with normal quantile z is the percentile of the resamples at

    Φ(z₀ + (z₀ + z)/(1 - a·(z₀ + z)))

where z₀ is Φ⁻¹ of the proportion of resamples below the estimate. The acceleration a is a sixth of the skewness of the
score in the least favourable direction. It is estimated from the same resamples, with no jackknife, so it suits any
scheme.
"""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jss.methods.bootstrap import Bootstrap
from jss.methods.core.batch import Batch
from jss.methods.core.results import IntervalResult, normal_scores, note_for
from jss.methods.refitting.resampling import Resample, quantity_alone, resampled
from jss.methods.refitting.summaries import percentile_of
from jss.model.likelihood import Likelihood
from jss.model.structure import Structure
from jss.quantities.base import Linked, Quantity
from jss.quantities.integrals import Rule


def _with_score(structure: Structure, quantity: Quantity, drawn: Resample, *, rule: Rule) -> Linked:
    value, error = quantity_alone(structure, quantity, drawn, rule=rule)
    _, score = jax.jvp(Likelihood(structure, drawn.data, drawn.parent.frame).at, (drawn.parent.z,), (drawn.beside,))
    return Linked(jnp.append(value, score), error)


class Bca(Bootstrap):
    def measures(self, batch: Batch) -> np.ndarray:
        count, direction = batch.options.resamples, batch.linearised.direction
        return resampled(batch.fitted, batch.quantity, batch.key_data, count, _with_score, direction)

    def rows_from(self, batch: Batch, measures: np.ndarray) -> IntervalResult:
        rows, shares = (
            super().rows_from(batch, measures),
            np.array([s for s in _shares(batch, measures) if s is not None]),
        )
        thin = (np.minimum(shares, 1 - shares) * batch.options.resamples < 2).any(0)
        return rows._replace(details={**rows.details, "at_extreme": thin})

    def limits(self, batch: Batch, measures: np.ndarray, percentiles: list[Any]) -> list[Any]:
        ordered, present = np.sort(measures[..., 0]), (~np.isnan(measures[..., 0])).sum(1)
        with np.errstate(invalid="ignore"):
            return [None if s is None else percentile_of(ordered, present, s) for s in _shares(batch, measures)]

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        yield from super().notes(rows, batch)
        text = "a limit lies at the last resample or beyond, so the interval may be too short. Raise resamples."
        yield from note_for(~rows.failed & rows.details["at_extreme"], text)


def _shares(batch: Batch, measures: np.ndarray) -> list[Any]:
    """The share of the resamples that lies below each limit."""
    from scipy.special import ndtr, ndtri

    values, score, point = measures[..., 0], measures[..., 1], batch.linearised.value[:, None]
    present = np.maximum((~np.isnan(values)).sum(1), 1)
    below = ((values < point).sum(1) + (values == point).sum(1) / 2) / present
    bias = ndtri(np.clip(below, 0.5 / present, 1 - 0.5 / present))
    score = np.nan_to_num(score - (np.nansum(score, 1) / present)[:, None])
    acceleration = (score**3).sum(1) / np.maximum((score**2).sum(1), 1e-100) ** 1.5 * np.sqrt(present) / 6

    def share(z: float) -> np.ndarray:
        return ndtr(bias + (bias + z) / np.maximum(1 - acceleration * (bias + z), 1e-9))

    return [None if z is None else share(z) for z in normal_scores(batch.options)]


METHOD = Bca()
