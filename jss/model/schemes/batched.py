"""Specimens that come in batches. The column `batch` numbers them from 0.

The family describes a part from a new batch. The normal score of specimen j in batch i is

    Φ⁻¹(F(x_ij)) = b_i + e_ij,    b_i ~ N(0, ρ),    e_ij ~ N(0, 1 - ρ)

where ρ, the intraclass correlation, is called the "share" here. For the normal and lognormal families this is the usual
one-way random effects model.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.errors import InputError
from jss.model.sample import Sample
from jss.model.schemes.base import Layered
from jss.model.schemes.censored import RightCensored
from jss.model.schemes.complete import Complete
from jss.model.schemes.counted import Counted, unit_by_unit
from jss.numerics.logspace import log1mexp
from jss.numerics.normal_quantile import normal_draws
from jss.numerics.random import open_uniform
from jss.numerics.special import log_ndtr, normal_score

_MOST_UNITS = 100_000
# The range and steps of the bisection for log(between-batch variance / within-batch variance).
_LOG_RATIOS, _HALVINGS = (-14.0, 22.0), 22


class Batched(Layered):
    """The likelihood treats the specimens as independent. The estimate is consistent, but its standard error is too
    small.
    """

    has_batches = True
    supports = frozenset()

    @property
    def description(self) -> str:
        return "in batches" if isinstance(self.inner, Complete) else f"{self.inner.description} and in batches"

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        """Simulate data with the same ratio of between-batch to within-batch sums of squares as the sample.

        The variance ratio that achieves this is solved for in each draw, which makes it a generalized pivotal quantity.
        So these are not bootstrap resamples from one fitted model.
        """
        drawn, _ = self.scores(distribution, key, sample)
        return sample.with_values(distribution.quantile_at_logs(log_ndtr(drawn), log_ndtr(-drawn)))

    def scores(self, distribution: Distribution, key: Array, sample: Sample) -> tuple[Array, Array]:
        """The normal scores of a draw, and the share of their variance that lies between batches."""
        batches = _Batches.of(sample)
        uniform = open_uniform(key, (sample.width, 3))
        seen = scores = normal_score(distribution.logcdf(sample.x), distribution.logsf(sample.x))
        if "exact" in sample.columns:
            log_q = distribution.logsf(sample.x) + jnp.log(uniform[:, 2])
            scores = jnp.where(sample.columns["exact"], seen, normal_score(log1mexp(log_q), log_q))
        drawn, share = _scores_like(scores, batches, normal_draws(uniform[:, 0]), normal_draws(uniform[:, 1]))
        if "exact" in sample.columns:
            drawn = _censored_like(seen, scores, drawn, sample.weight > 0)
        return jnp.where(sample.weight > 0, drawn, drawn[0]), share


class DrawnShare(Layered):
    """Its `draw` fills the sample with the intraclass correlation that `inner.draw` solves for with the same key."""

    inner: Batched

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        return sample.with_values(jnp.full(sample.width, self.inner.scores(distribution, key, sample)[1]))


def variance_components(distribution: Distribution, sample: Sample) -> tuple[Array, Array]:
    """One-way ANOVA of the normal scores of complete data.

    Returns the intraclass correlation, and the ratio of the total variance (between plus within) to the variance of the
    pooled scores.
    """
    batches, scores = _Batches.of(sample), normal_score(distribution.logcdf(sample.x), distribution.logsf(sample.x))
    (means, own), sizes, total = batches.split(scores), batches.sizes, sample.units
    count, spread = (sizes > 0).sum(), sizes @ (means - sizes @ means / total) ** 2
    between, within = spread / (count - 1), own @ own / (total - count)
    variance = within + (between - within) * (count - 1) / (total - sizes @ sizes / total)
    return jnp.maximum(1 - within / variance, 0.0), variance * total / (spread + own @ own)


class _Batches(NamedTuple):
    """Arrays over batches are as wide as the sample, and have a size of 0 past the last."""

    place: Array
    weight: Array
    sizes: Array

    @classmethod
    def of(cls, sample: Sample) -> "_Batches":
        place = sample.columns["batch"]
        return cls(place, sample.weight, jax.ops.segment_sum(sample.weight, place, sample.width))

    def split(self, values: Array) -> tuple[Array, Array]:
        """Each batch's mean, and each row's distance from its own."""
        means = jax.ops.segment_sum(values * self.weight, self.place, values.size) / jnp.maximum(self.sizes, 1)
        return means, (values - means[self.place]) * self.weight

    def between(self, means: Array) -> Array:
        """The unweighted sum of squares, which stays nearly χ² when the sizes differ."""
        real = self.sizes > 0
        return (real * (means - (means * real).sum() / real.sum()) ** 2).sum()


def _scores_like(scores: Array, batches: _Batches, for_batches: Array, for_rows: Array) -> tuple[Array, Array]:
    """Simulate normal scores with the same between-to-within ratio of sums of squares as `scores`.

    `for_batches` and `for_rows` are standard normal draws. Returns the scores, and the intraclass correlation that
    bisection found to give that ratio.
    """
    (means, within), own = batches.split(scores), batches.split(for_rows)[1]
    wanted = batches.between(means) * (own @ own) / (within @ within)

    def means_at(log_ratio: Array) -> Array:
        return for_batches * jnp.sqrt(jnp.exp(log_ratio) + 1 / jnp.maximum(batches.sizes, 1))

    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        beyond = batches.between(means_at(middle)) > wanted
        return jnp.where(beyond, ends[0], middle), jnp.where(beyond, middle, ends[1])

    log_ratio, _ = lax.fori_loop(0, _HALVINGS, halve, tuple(map(jnp.asarray, _LOG_RATIOS)))
    return (means_at(log_ratio)[batches.place] + own) * lax.rsqrt(1 + jnp.exp(log_ratio)), jax.nn.sigmoid(log_ratio)


def _censored_like(seen: Array, completed: Array, drawn: Array, real: Array) -> Array:
    """Censor the drawn scores at the same ranks as the sample's, so that every draw has the same number of failures."""
    order = jnp.argsort(jnp.where(real, completed, jnp.inf))
    last_below = jnp.searchsorted(jnp.where(real, completed, jnp.inf)[order], seen, side="right") - 1
    rank = jnp.where(seen == completed, jnp.argsort(order), jnp.maximum(last_below, 0))
    at_rank = jnp.sort(jnp.where(real, drawn, jnp.inf))[rank]
    return at_rank - jnp.maximum(completed[order[0]] - seen, 0.0)  # for a unit that left before any could fail


def in_batches(sample: Sample, labels: np.ndarray) -> Sample:
    """A sample on the host, with no padding, given each row's batch."""
    names, place = np.unique(labels, return_inverse=True)
    if names.size == sample.units[0]:  # every unit is from a batch of its own
        return sample
    if names.size == 1:
        raise InputError(
            f"Every specimen is from the batch {names[0].item()!r}, so the data say nothing of how batches differ. "
            "Test more batches, or leave the batch out for an answer about this one alone."
        )
    inner = sample.scheme.inner if isinstance(sample.scheme, Counted) else sample.scheme
    if not isinstance(inner, Complete | RightCensored):
        raise InputError(
            f"Data in batches may be complete or right-censored, and these are {inner.description}. Analyse each "
            "batch alone, or keep one specimen from each."
        )
    if isinstance(sample.scheme, Counted) and sample.units[0] > _MOST_UNITS:
        raise InputError(f"Counted data in batches may have at most {_MOST_UNITS:,} units. Analyse each batch alone.")
    sample = unit_by_unit(sample.with_values(sample.x, batch=np.broadcast_to(place, sample.x.shape)), _MOST_UNITS)
    return replace(sample, scheme=Batched(inner))
