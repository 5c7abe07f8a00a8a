"""The profile likelihood interval, with a small-sample critical value from Student's t in place of χ².

    r² = n·log(1 + t²/(n - p))

Here r is the signed root of the likelihood ratio statistic, and t has n - p degrees of freedom. This is exact for a
normal linear model with n observations and p means.

In other models n counts the units known to have failed. p is the number of estimated roles, or half the number of
parameters if that is more, and there are at least 2 degrees of freedom. At a boundary, or with several maxima, r² is at
least -2·log(2α) for a tail of α, which gives a count of zero its mid-p bound.
"""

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

# The degrees of freedom at which t is tabulated: every integer up to 512, and then a grid fine enough for linear
# interpolation in 1/freedom.
_FREEDOM = np.concatenate([np.geomspace(1e16, 2**20, 8), np.geomspace(2**20, 513, 2048)[1:], np.arange(512.0, 1, -1)])


class ProfileT(RootMethod):
    def levels(self, structure: Structure, data: Data, maximum: Any, options: Options) -> Sequence[Any]:
        """The critical values of the signed likelihood root, for the lower and the upper limit.

        n is the number of failures. p is the number of roles with free parameters, or half the number of parameters if
        that is more. Each slope of a regression adds one to it.

        A maximum on a boundary behaves like a Poisson count of zero, for which the usual critical value is much too
        small. It is then raised to the one that gives such a count its mid-p bound. Simulation shows that likelihoods
        with several maxima need the same.
        """
        xp = library_of(data)
        estimated = [sample for role, sample in data.items() if structure.coordinates_of(role)]
        failures = sum((sample.weight * xp.isfinite(sample.bounds()[1])).sum(-1) for sample in estimated)
        slopes = sum(len(indices) - 1 for indices in structure.formulas.values())
        roles = sum(bool(family.free_parameters) for family in structure.members)
        means = slopes + max(roles, -(-(len(structure.slots) - slopes) // 2))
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
