"""Minimum Cramér-von Mises distance estimation. For a complete sample it minimises

    W² = 1/(12n) + Σ (F(x_(i)) - (2i - 1)/(2n))²

For censored data the Kaplan-Meier estimate, up to the last failure, replaces the empirical CDF.
"""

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
