"""Frequency-weighted data: the column `counts` has the number of units in each row. The cost does not grow with the
counts.
"""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.model.sample import Sample
from jss.model.schemes.base import Layered
from jss.model.schemes.censored import censoring_times
from jss.numerics.logspace import log_add
from jss.numerics.random import open_uniform
from jss.numerics.special import log_ndtr

# The target number of rows in a resample, and the limits on the quadrature nodes for each row of the data.
_RESAMPLE_ROWS, _FEWEST_NODES, _MOST_NODES = 4096, 24, 256
MOST_DRAWN = 20_000  # units of a discrete family
_REACH = 6.5  # of the nodes, in normal scores


class Counted(Layered):
    """`Sample.weight` already applies the counts in every sum, so only `draw` has to be overridden."""

    @property
    def supports(self) -> frozenset[str]:
        return self.inner.supports

    @property
    def power_tails(self) -> Any:  # type: ignore[override]
        return self.inner.power_tails

    @property
    def description(self) -> str:
        return self.inner.description

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        if "simulation" in self.supports:
            return self.split(
                distribution, jax.random.fold_in(key, 3), self._onto_nodes(distribution, key, sample), sample
            )
        counts = jax.random.multinomial(key, sample.units, sample.weight / sample.units)
        return sample.with_values(sample.x, counts=counts)

    def _onto_nodes(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        """Resample by a multinomial draw: each row's units either survive, or fail at one of the nodes of a quadrature
        rule.

        The rule is the trapezoid in normal scores, shifted at random. So one unit has exactly its distribution, and
        a sum of smooth terms over many has the same moments as if each were drawn alone.
        """
        nodes = _nodes_for(sample.width) - 1
        for_times, for_shift, for_counts = jax.random.split(key, 3)
        censored = "exact" in sample.columns
        times = censoring_times(sample, for_times) if censored else jnp.full(sample.width, jnp.inf)
        acting = self.acting(distribution, sample)
        log_fail, log_hold = acting.logcdf(times), acting.logsf(times)

        scores = ((jnp.arange(nodes)[:, None] + open_uniform(for_shift, (sample.width,))) * 2 / nodes - 1) * _REACH
        x = acting.quantile_at_logs(log_ndtr(scores) + log_fail, log_add(log_hold, log_ndtr(-scores) + log_fail))
        chances = jnp.vstack([jnp.exp(log_hold), jax.nn.softmax(-(scores**2) / 2, 0) * jnp.exp(log_fail)])
        counts = jax.random.multinomial(for_counts, sample.weight, chances.T)

        # A node with a count of 0 takes the value of its row's likeliest node, so that its log-likelihood is finite.
        place = jnp.where(counts > 0, np.arange(nodes + 1), jnp.argmax(chances, 0)[:, None])
        x = jnp.take_along_axis(jnp.vstack([times, x]).T, place, 1)
        spread = sample.with_rows(lambda column: jnp.repeat(column, nodes + 1, -1), sample.size * (nodes + 1))
        exact = {"exact": (place > 0).ravel()} if censored else {}
        return spread.with_values(x.ravel(), counts=counts.ravel(), **exact)


class CountedDiscrete(Counted):
    """Counts of a discrete family. No quadrature rule stands for its draws, so they are made unit by unit, or if the
    units are too many, not at all.
    """

    is_drawn: bool = True

    @property
    def supports(self) -> frozenset[str]:
        return self.inner.supports - (set() if self.is_drawn else {"resamples", "simulation"})

    @property
    def description(self) -> str:
        return self.inner.description if self.is_drawn else f"counts of over {MOST_DRAWN:,} discrete values"


def _nodes_for(width: int) -> int:
    """How many rows of a resample stand for each row of the data."""
    return int(np.clip(_RESAMPLE_ROWS // width, _FEWEST_NODES, _MOST_NODES))


def resample_width(sample: Sample) -> int:
    """The most rows that a resample has."""
    parts = max(1, sum(key.startswith("mode ") for key in sample.columns))
    return sample.width * (parts * _nodes_for(sample.width) if isinstance(sample.scheme, Counted) else 1)


def unit_by_unit(sample: Sample, most: int | None = None) -> Sample:
    """Expand a counted NumPy sample to one row per unit, with no padding, if it has at most `most` units.

    The default limit is the size up to which drawing every unit costs no more than `Counted._onto_nodes`.
    """
    if not isinstance(sample.scheme, Counted):
        return sample
    most = most or MOST_DRAWN * isinstance(sample.scheme, CountedDiscrete)
    if sample.units[0] > (most or sample.size[0] * _nodes_for(sample.size[0])):
        return sample
    counts = sample.weight[0].astype(int)
    rows = sample.with_rows(lambda column: np.repeat(column, counts, -1), np.full_like(sample.size, counts.sum()))
    columns = {name: column for name, column in rows.columns.items() if name != "counts"}
    return replace(rows, scheme=sample.scheme.inner, columns=columns)
