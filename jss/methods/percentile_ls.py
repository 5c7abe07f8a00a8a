"""The percentile estimator: least squares between the ordered failures and the family's quantiles.

For a complete sample it minimises Σ (x_(i) - Q(i/(n + 1)))². With right censoring the probabilities are those of `ls`.
"""

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points
from jss.inference.positions import Distance, positions
from jss.methods.refitting.by_distance import DistanceMethod
from jss.model.sample import Data, Sample


class Percentiles(Distance):
    def posed(self, data: Data) -> dict[str, Sample]:
        """One unit for all the roles leaves the minimum where it is, and frees the optimiser of the data's units."""
        unit = jnp.stack([Points(each.x, each.weight).mean_and_sd()[1] for each in data.values()]).min()
        rows = super().posed(data).items()
        return {role: own.with_values(own.x, unit=jnp.full_like(own.x, unit)) for role, own in rows}

    def rows(self, ordered: Sample) -> Sample:
        at = positions(ordered)
        return ordered.with_values(
            ordered.x, target=jnp.where(at.failures > 0, at.mean, 0.5), is_failure=at.failures > 0
        )

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        target = sample.columns["target"]
        gaps = (sample.x - distribution.quantile_at_logs(jnp.log(target), jnp.log1p(-target))) / sample.columns["unit"]
        return jnp.where(sample.columns["is_failure"], -(gaps**2), 0.0)


class PercentileLs(DistanceMethod):
    objective = Percentiles()
    needs_each_unit = True


METHOD = PercentileLs()
