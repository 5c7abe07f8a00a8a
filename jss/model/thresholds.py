"""Where to start an estimated threshold, whose likelihood is unbounded at the smallest value.

The estimate is the highest local maximum away from that value. An optimiser started from a guess can miss it, so the
profile likelihood is first computed on a grid of thresholds.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points
from jss.model.likelihood import Likelihood
from jss.model.sample import Data, Sample
from jss.model.structure import Structure
from jss.numerics.newton import Outcome, maximise

# Distances below the smallest value, in units of the typical distance above it.
_GAPS = np.exp(np.concatenate([np.arange(-16.0, -7.0), np.arange(-7.0, 0.0, 1 / 3), np.arange(0.0, 8.0, 0.5)]))
_ITERATIONS, _ROUNDING = 30, 1e-11

Starter = Callable[[Structure, Data], tuple[Likelihood, Array]]


class Scan(NamedTuple):
    start: Mapping[str, Array]
    limit: Array  # the upper limit that the data put on the threshold
    # 0 if there is a local maximum; else the limit, ±inf, of the coordinate z in which the likelihood rises
    runs_to: Array


def scan(family: Distribution, name: str, sample: Sample, starting_points: Starter) -> Scan:
    """Look along the profile likelihood of the threshold `name`."""
    least = sample.bounds()[1].min()
    limit = least - family.with_stored({name: 0.0}).support[0]
    above = sample.weight * (sample.x > least)
    typical = jnp.exp(Points(sample.x, above).average(jnp.log(jnp.where(above > 0, sample.x - least, 1.0))))
    thresholds = limit - jnp.where(above.sum() > 0, typical, jnp.abs(least) + 1.0) * _GAPS

    def best_at(threshold: Array) -> tuple[Array, dict[str, Array]]:
        member = family.with_stored({name: threshold})
        if not member.free_parameters:
            return sample.log_likelihood(member), {name: threshold}
        structure = Structure.build({"strength": member}, ())
        likelihood, starts = starting_points(structure, {"strength": sample})
        ascent = maximise(likelihood.quadratic, starts[0], structure.box(), _ITERATIONS)
        stored = dict(zip(member.free_parameters, likelihood.stored(ascent.z)))
        return jnp.where(ascent.outcome == Outcome.CONVERGED, ascent.value, jnp.nan), {**stored, name: threshold}

    heights, members = jax.vmap(best_at)(thresholds)
    inner, margin = heights[1:-1], _ROUNDING * (1 + jnp.abs(heights[1:-1]))
    peaks = (inner >= jnp.maximum(heights[:-2], heights[2:])) & (2 * inner > heights[:-2] + heights[2:] + margin)
    middle = int(np.searchsorted(_GAPS, 0.3))
    chosen = jnp.where(peaks.any(), 1 + jnp.argmax(jnp.where(peaks, inner, -jnp.inf)), middle)
    # With no peak the profile has at most one minimum, so its far end shows whether it keeps rising as the threshold
    # falls.
    far = jnp.argmax(jnp.where(jnp.isfinite(heights), np.arange(_GAPS.size), 0))
    recedes = (heights[far] > heights[far - 1]) & (heights[far] > heights[middle])
    runs_to = jnp.where(peaks.any(), 0.0, jnp.where(recedes, jnp.inf, -jnp.inf))
    return Scan({parameter: column[chosen] for parameter, column in members.items()}, limit, runs_to)
