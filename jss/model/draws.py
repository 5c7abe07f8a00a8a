"""Simulated data, with or without censoring."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.model.sample import Sample
from jss.model.structure import Structure
from jss.numerics.logspace import log1mexp
from jss.numerics.random import key_from, open_uniform


class Plan(NamedTuple):
    """A life test in arrays. Units leave at failures (Type II and progressive censoring) or at `time` (Type I)."""

    at_risk: Any  # the units on test just before each failure
    leaves_at: Any  # for each unit, the failure at which it leaves
    fails: Any  # whether that failure is its own
    time: Any


def draw_sample(distribution: Distribution, key: Array, width: int, count: Array, plan: Plan | None = None) -> Sample:
    """`count` observations, padded to `width`."""
    if plan is None:
        return Sample(distribution.draw_vector(key, width), count)
    # The gaps between failures in cumulative hazard are exponential, with rate equal to the number at risk.
    log_q = jnp.cumsum(jnp.log(open_uniform(key, (width,))) / plan.at_risk)[plan.leaves_at]
    x = distribution.quantile_at_logs(log1mexp(log_q), log_q)
    return Sample(jnp.minimum(x, plan.time), count, plan.fails & (x <= plan.time))


def draw_data(
    structure: Structure,
    stored: Array,
    counts: Mapping[str, Array],
    plans: Mapping[str, Plan],
    words: Array,
    index: Array,
    *,
    widths: tuple[tuple[str, int], ...],
) -> tuple[dict[str, Sample], Array]:
    """The data of replicate `index`, and the words of a key for whatever else that replicate needs at random."""
    distributions = structure.bind(stored)
    with jax.threefry_partitionable(True):
        keys = jax.random.split(key_from(words, index), 1 + len(structure.roles))
    own = dict(zip(structure.roles, keys[1:]))
    data = {role: draw_sample(distributions[role], own[role], w, counts[role], plans.get(role)) for role, w in widths}
    return data, jax.random.key_data(keys[0])
