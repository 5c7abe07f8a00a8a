"""Minimum Anderson-Darling distance estimation. For a complete sample it minimises

    A² = -n - Σ (2i - 1)/n·[log F(x_(i)) + log S(x_(n+1-i))]

For censored data the Kaplan-Meier estimate, up to the last failure, replaces the empirical CDF.
"""

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.inference.positions import Distance, positions
from jss.methods.refitting.by_distance import DistanceMethod
from jss.model.sample import Sample


class AndersonDarling(Distance):
    def rows(self, ordered: Sample) -> Sample:
        at = positions(ordered)
        importance = 2 * ordered.units * (at.before - at.after) / jnp.maximum(at.failures, 1.0)
        return ordered.with_values(ordered.x, beyond=(at.before + at.after) / 2, importance=importance)

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        x, beyond, importance = sample.x, sample.columns["beyond"], sample.columns["importance"]
        terms = (1 - beyond) * distribution.logcdf(x) + beyond * distribution.logsf(x)
        # A value at the lower endpoint of the support has log F = -inf for all parameters, so it is left out.
        return jnp.where((importance > 0) & (x > distribution.support[0]), importance * terms, 0.0)


class Ad(DistanceMethod):
    objective = AndersonDarling()


METHOD = Ad()
