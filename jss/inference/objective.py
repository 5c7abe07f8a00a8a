"""Estimation by an objective other than the likelihood.

Its `Criterion` is a scheme whose rows are made from the ordered sample, and whose terms add up to what is to be
maximised. So the optimiser, its starts and its rescue are those of maximum likelihood.
`methods/ls.py` is a short example.
"""

from dataclasses import replace
from typing import Any, ClassVar

import jax.numpy as jnp

from jss.inference.mle import MLEResult
from jss.model.sample import Data, Sample
from jss.model.schemes.base import Scheme


class Criterion(Scheme):
    """Write `rows` and `log_terms`."""

    is_arbitrary: ClassVar[bool] = False  # if so it may have kinks or any scale, and its terms take the column `factor`

    def rows(self, ordered: Sample) -> Sample:
        """The rows that `log_terms` is given, from a sample whose exact values come first, in rising order."""
        raise NotImplementedError

    def for_role(self, role: str) -> "Criterion":
        return self

    def is_met(self, maximum: MLEResult) -> Any:
        """Whether a maximum counts as a solution. It is given one in a kernel, or many on the host."""
        return True

    def posed(self, data: Data) -> dict[str, Sample]:
        own = {role: self.for_role(role) for role in data}
        return {role: replace(own[role].rows(_ordered(sample)), scheme=own[role]) for role, sample in data.items()}


def posed(data: Data, *, objective: Criterion) -> dict[str, Sample]:
    """One data set, as the rows of the objective. It is pure JAX, so it serves resamples and replicates too."""
    return objective.posed(data)


def _ordered(sample: Sample) -> Sample:
    lower, upper = sample.scheme.limits(sample)
    real = sample.weight > 0
    order = jnp.lexsort((sample.x, lower != upper, ~real))
    return sample.with_rows(lambda column: column[..., order], real.sum().astype(sample.size.dtype))
