"""Where each ordered failure is expected on the probability scale, for objectives that compare it with the CDF.

Units may have left the test unfailed, and a row may stand for many. For a complete sample of n, the i-th failure has
the mean i/(n + 1) and the step from (i - 1)/n to i/n.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jss.distributions.starts import Points
from jss.inference.objective import Criterion
from jss.model.sample import Sample
from jss.model.schemes.censored import RightCensored
from jss.model.schemes.complete import Complete


class Positions(NamedTuple):
    failures: Array  # in each row, and 0 for a survivor or padding
    mean: Array  # of the cumulative probability, over the row's failures
    variance: Array  # of that of its last failure
    before: Array  # the Kaplan-Meier estimate of survival, just before the row and just after
    after: Array


def positions(ordered: Sample) -> Positions:
    """The sample has its exact values first, in rising order, and then its survivors."""
    x, weight = ordered.x, ordered.weight
    failures = weight * ordered.columns.get("exact", True)
    at_risk = jnp.cumsum(failures[::-1])[::-1]
    if "exact" in ordered.columns:
        survivors = weight - failures
        times = jnp.where(survivors > 0, x, jnp.where(failures > 0, -jnp.inf, jnp.inf))
        at_risk += jnp.append(jnp.cumsum(survivors[::-1])[::-1], 0.0)[jnp.searchsorted(times, x)]
    at_risk = jnp.maximum(at_risk, 1.0)

    def products(spare: float) -> tuple[Array, Array]:
        after = jnp.cumprod(1 - failures / (at_risk + spare))
        return jnp.append(1.0, after[:-1]), after

    # The spacings in cumulative hazard are independent exponentials, so moments of survival are running products.
    (earlier, first), (_, second) = products(1.0), products(2.0)
    mean = 1 - earlier * (1 - (failures + 1) / (2 * (at_risk + 1)))
    return Positions(failures, mean, first * (second - first), *products(0.0))


class Distance(Criterion):
    """An objective whose rows are the sample's own, with further columns."""

    def limits(self, sample: Sample) -> tuple[Any, Any]:
        return self._observed(sample).limits(sample)

    def start_points(self, sample: Sample, low: Any, high: Any) -> Points:
        return self._observed(sample).start_points(sample, low, high)

    def _observed(self, sample: Sample) -> Any:
        return RightCensored() if "exact" in sample.columns else Complete()


class Squares(Distance):
    """The sum of `importance` times the squared distance of the CDF from `target`, which are two columns."""

    def log_terms(self, distribution: Any, sample: Sample) -> Array:
        return (
            -sample.columns["importance"]
            * (jnp.exp(distribution.logcdf_inside(sample.x)) - sample.columns["target"]) ** 2
        )
