"""The least Cramér-von Mises distance from the empirical CDF, or from Kaplan and Meier's up to the last failure."""

import jax.numpy as jnp

from jss.inference.positions import Squares, positions
from jss.methods.refitting.by_distance import DistanceMethod
from jss.model.sample import Sample


class CramerVonMises(Squares):
    def rows(self, ordered: Sample) -> Sample:
        at = positions(ordered)
        importance = ordered.units * (at.before - at.after) / jnp.maximum(at.failures, 1.0)
        return ordered.with_values(ordered.x, target=1 - (at.before + at.after) / 2, importance=importance)


class Cvm(DistanceMethod):
    objective = CramerVonMises()


METHOD = Cvm()
