"""Progressive first-failure censoring (Wu and Kuş): each row is a group of units, and ends at its first failure.

The minimum of k units has survival function S(x)^k, so this is progressive censoring of that distribution.
"""

from collections.abc import Callable, Sequence
from typing import Any

from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.combinators import Series
from jss.model.sample import Sample
from jss.model.schemes.life_tests import UntilFailure, Withdrawing


class _InGroups(UntilFailure):
    plan_settings = ("group",)
    description = "the first failures of groups"

    def acting(self, distribution: Any, sample: Sample) -> Any:
        return Series.tree_unflatten(None, (distribution, sample.columns["group"].astype(sample.x.dtype)))

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        return super().log_terms(self.acting(distribution, sample), sample)

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        return super().draw(self.acting(distribution, sample), key, sample)

    def directions(self, member_at: Callable[..., Distribution], z: Sequence[Array], sample: Sample) -> list[Array]:
        return super().directions(lambda *at: self.acting(member_at(*at), sample), z, sample)

    def responses(self, distribution: Distribution, sample: Sample) -> Array:
        return super().responses(self.acting(distribution, sample), sample)


class ProgressiveFirstFailure(Withdrawing):
    """Progressive first-failure censoring: units are tested in groups, and each group ends at its first failure.

    The sample size is the number of groups, and the fitted distribution is that of one unit.

    Parameters
    ----------
    removals
        For each failure in turn, how many other groups are withdrawn at random with the one that failed.
    group
        The number of units in each group.

    Raises
    ------
    InputError
        If a setting is not valid. Data that the plan could not have given are refused when they are fitted.

    Examples
    --------
    The time on test is 4·(3·10 + 30 + 2·60) hours, for three failures.

    >>> import jss
    >>> data = jss.Observed([10, 30, 60], scheme=jss.ProgressiveFirstFailure(removals=[2, 0, 1], group=4))
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=data)
    >>> round(1 / fit.params["strength.rate"], 3)
    240.0
    """

    group: int
    rows = _InGroups()
