"""Least squares with each failure weighted by one over its variance, (n + 1)²(n + 2)/(i(n - i + 1)) if complete."""

import jax.numpy as jnp

from jss.inference.positions import Squares, positions
from jss.methods.refitting.by_distance import DistanceMethod
from jss.model.sample import Sample


class WeightedSquares(Squares):
    def rows(self, ordered: Sample) -> Sample:
        at = positions(ordered)
        return ordered.with_values(ordered.x, target=at.mean, importance=jnp.where(at.failures > 0, 1 / at.variance, 0))


class Wls(DistanceMethod):
    objective = WeightedSquares()
    needs_each_unit = True


METHOD = Wls()
