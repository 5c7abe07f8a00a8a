"""Progressive first-failure censoring (Wu and Kuş): each row is a group of units, and ends at its first failure."""

from collections.abc import Callable, Sequence
from typing import Any

from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.combinators import Series
from jss.model.sample import Sample
from jss.model.schemes.life_tests import Planned, Withdrawing


class _InGroups(Planned):
    plan_settings = ("group",)
    description = "the first failures of groups"

    def acting(self, distribution: Any, sample: Sample) -> Any:
        return Series.tree_unflatten(None, (distribution, sample.columns["group"][0].astype(sample.x.dtype)))

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        return super().log_terms(self.acting(distribution, sample), sample)

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        return super().draw(self.acting(distribution, sample), key, sample)

    def directions(self, member_at: Callable[..., Distribution], z: Sequence[Array], sample: Sample) -> list[Array]:
        return super().directions(lambda *at: self.acting(member_at(*at), sample), z, sample)

    def responses(self, distribution: Distribution, sample: Sample) -> Array:
        return super().responses(self.acting(distribution, sample), sample)


class ProgressiveFirstFailure(Withdrawing):
    """Groups of `group` units are on test. At the i-th failure its group is withdrawn, with `removals[i]` others.

    The sample size is the number of groups.
    """

    group: int
    rows = _InGroups()
