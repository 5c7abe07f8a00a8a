"""The sufficient statistics of a power a: the number of failures m, and the total cumulative hazard T.

The log-likelihood is m·log a - a·T under any scheme with that tail among its `power_tails`, and a·T is Gamma(m). Each
row's part in m and T is read off the scheme's own terms, so a new scheme needs no formula.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.combinators import Parallel, Series
from jss.distributions.exponential import Exponential
from jss.distributions.gumbel import GumbelMax
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme
from jss.model.schemes.blocks import block_schemes, blocks_of
from jss.model.schemes.censored import RightCensored
from jss.model.schemes.counted import Counted
from jss.numerics.derivatives import value_and_slope

AGREEMENT = 1e-7  # of two ways to one number, beyond which the family has lost its digits or is no power there


def has_no_plan(scheme: Scheme) -> bool:
    """Whether the rows are right-censored units, of which only the values tell how the test ended."""
    return type(scheme.inner if isinstance(scheme, Counted) else scheme) is RightCensored


def tails_for(scheme: Scheme) -> set[str]:
    """The tails whose power has its pivot under the scheme, given that the data `leave_at_failures`."""
    return set.intersection(*({"sf"} if has_no_plan(own) else {*own.power_tails} for own in block_schemes(scheme)))


def leave_at_failures(sample: Sample) -> Array:
    """Whether each survivor with no plan left the test at a failure, as in Type II and progressive censoring."""
    found = jnp.asarray(True)
    if not any(map(has_no_plan, block_schemes(sample.scheme))):
        return found
    for block in (block for block in blocks_of(sample) if has_no_plan(block.scheme)):
        real = block.weight > 0
        failures = jnp.sort(jnp.where(real & block.columns["exact"], block.x, jnp.inf))
        found &= (~real | (failures[jnp.searchsorted(failures, block.x)] == block.x)).all()
    return found


def row_weights(sample: Sample, tail: str) -> tuple[Array, Array]:
    """Each row's failures, and how many times its cumulative hazard counts in T.

    They come from the derivatives in a at a = 1, for values that all have a cumulative hazard of 1.
    """
    standard = sample.with_values(jnp.full(sample.width, 1.0 if tail == "sf" else 0.0))

    def terms(power: Array) -> Array:
        if tail == "sf":
            return standard.log_terms(Exponential.tree_unflatten(None, [power]))
        return standard.log_terms(GumbelMax.tree_unflatten(None, [jnp.log(power), jnp.ones(())]))

    slope, bend = value_and_slope(lambda power: value_and_slope(terms, power)[1], jnp.ones(()))
    return jnp.round(-bend) * sample.weight, jnp.round(-bend - slope, 9) * sample.weight


def hazards(distribution: Distribution, tail: str, x: Array) -> Array:
    return -(distribution.logsf_inside(x) if tail == "sf" else distribution.logcdf_inside(x))


def failures_and_total(distribution: Distribution, tail: str, sample: Sample) -> tuple[Array, Array]:
    """m and T, with this distribution as the one of power 1."""
    failures, exposures = row_weights(sample, tail)
    return failures.sum(), jnp.where(exposures == 0, 0.0, exposures * hazards(distribution, tail, sample.x)).sum()


def raised(distribution: Distribution, tail: str, power: Any) -> Distribution:
    return (Series if tail == "sf" else Parallel).tree_unflatten(None, (distribution, power))


def two_points(sample: Sample, tail: str) -> Array:
    """Two values within the data's range, at which the cumulative hazard is not zero."""
    furthest = sample.x.max() if tail == "sf" else sample.x.min()  # the padding repeats a real value
    return furthest + np.array([0.0, 0.5]) * (sample.x[0] + sample.x.min() + sample.x.max() - 3 * furthest) / 2
