"""The likelihood ratio against a threshold from Student's t."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jss.inference.mle import Status
from jss.methods.core.options import Options
from jss.methods.core.roots import RootMethod
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.precision import library_of

# Every whole number while that matters, and then so close in 1/freedom that a straight line between them is exact.
_FREEDOM = np.concatenate([np.geomspace(1e16, 2**20, 8), np.geomspace(2**20, 513, 2048)[1:], np.arange(512.0, 1, -1)])


class ProfileT(RootMethod):
    def levels(self, structure: Structure, data: Data, maximum: Any, options: Options) -> Sequence[Any]:
        """The roots at which a normal linear model's likelihood gives exactly the t interval.

        That model is given as many observations as these data have failures. It has one mean for each role, or for
        every two parameters if that is more.

        A maximum on a boundary is like a count of zero, for which the usual root is much too small. The root is then
        at least the one that gives such a count its mid-p bound. Several maxima were measured to need as much.
        """
        xp = library_of(data)
        estimated = [sample for role, sample in data.items() if structure.coordinates_of(role)]
        failures = sum((sample.weight * xp.isfinite(sample.bounds()[1])).sum(-1) for sample in estimated)
        means = max(sum(bool(family.free_parameters) for family in structure.members), -(-len(structure.slots) // 2))
        freedom = xp.maximum(failures - means, 2.0)
        irregular = (maximum.status == Status.BOUNDARY) | maximum.several_maxima

        def root(tail: float) -> Any:
            t = xp.interp(1 / freedom, 1 / _FREEDOM, _t_quantiles(tail))
            least = xp.where(irregular, -2 * math.log(2 * min(tail, 1 - tail)), 0.0)
            return xp.sign(t) * xp.sqrt(xp.maximum((freedom + means) * xp.log1p(t * t / freedom), least))

        return [None if tail is None else root(tail) for tail in options.tails]


@functools.lru_cache(maxsize=64)
def _t_quantiles(tail: float) -> np.ndarray:
    """A table, since JAX has no such function and a kernel cannot call SciPy."""
    from scipy.special import stdtrit

    return stdtrit(_FREEDOM, tail)


METHOD = ProfileT()
