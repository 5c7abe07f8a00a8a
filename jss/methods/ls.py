"""Least squares between the CDF at each ordered failure and its expected value, i/(n + 1) in a complete sample.

With right censoring that value is the mean of the CDF, given the units at risk at each failure.
"""

from jss.inference.positions import Squares, positions
from jss.methods.refitting.by_distance import DistanceMethod
from jss.model.sample import Sample


class LeastSquares(Squares):
    def rows(self, ordered: Sample) -> Sample:
        at = positions(ordered)
        return ordered.with_values(ordered.x, target=at.mean, importance=1.0 * (at.failures > 0))


class Ls(DistanceMethod):
    objective = LeastSquares()


METHOD = Ls()
