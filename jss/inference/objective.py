"""Estimation by an objective other than the likelihood.

An objective is a scheme whose rows are made from the ordered sample, and whose terms add up to what is to be
maximised. So the optimiser, its starts and its rescue are those of maximum likelihood.
`methods/ls.py` is a short example.
"""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp

from jss.model.sample import Data, Sample
from jss.model.schemes.base import Scheme


class Objective(Scheme):
    """Write `rows` and `log_terms`."""

    def rows(self, ordered: Sample) -> Sample:
        """The rows that `log_terms` is given, from a sample whose exact values come first, in rising order."""
        raise NotImplementedError

    def for_role(self, role: str) -> "Objective":
        return self

    def is_met(self, height: Any) -> Any:
        """Whether a maximum of this height counts as a solution."""
        return True


def posed(data: Data, *, objective: Objective) -> dict[str, Sample]:
    """One data set, as the rows of the objective. It is pure JAX, so it serves resamples and replicates too."""
    own = {role: objective.for_role(role) for role in data}
    return {role: replace(own[role].rows(_ordered(sample)), scheme=own[role]) for role, sample in data.items()}


def _ordered(sample: Sample) -> Sample:
    lower, upper = sample.scheme.limits(sample)
    real = sample.weight > 0
    order = jnp.lexsort((sample.x, lower != upper, ~real))
    return sample.with_rows(lambda column: column[..., order], real.sum().astype(sample.size.dtype))
