"""Independent values, each observed exactly."""

from jax import Array

from jss.distributions.base import Distribution
from jss.model.observations import Observations
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme


class Complete(Scheme):
    declares = frozenset({"complete", "directions", "residuals"})
    power_tails = ("sf", "cdf")
    description = "complete"
    suits_discrete = True

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        return distribution.logpdf_inside(sample.x)

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        return sample.with_values(distribution.draw_vector(key, sample.width))

    def observations(self, sample: Sample) -> Observations:
        return sample.x
