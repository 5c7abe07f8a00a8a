"""Estimation by an objective other than the likelihood.

An objective is a scheme whose rows are made from the ordered sample, and whose terms add up to what is to be
maximised. So the optimiser, its starts and its rescue are those of maximum likelihood. A new one is a subclass::

    class LeastSquares(Objective):
        def rows(self, ordered):
            return ordered.with_values(ordered.x, p=np.arange(1, ordered.width + 1) / (ordered.size + 1))

        def log_terms(self, distribution, sample):
            return -((distribution.cdf(sample.x) - sample.columns["p"]) ** 2)
"""

from dataclasses import replace

import jax.numpy as jnp

from jss.model.sample import Data, Sample
from jss.model.schemes.base import Scheme


class Objective(Scheme):
    """Write `rows` and `log_terms`."""

    def rows(self, ordered: Sample) -> Sample:
        """The rows that `log_terms` is given, from a sample whose exact values come first, in rising order."""
        raise NotImplementedError


def posed(data: Data, *, objective: Objective) -> dict[str, Sample]:
    """One data set, as the rows of the objective. It is pure JAX, so it serves resamples and replicates too."""
    return {role: replace(objective.rows(_ordered(sample)), scheme=objective) for role, sample in data.items()}


def _ordered(sample: Sample) -> Sample:
    lower, upper = sample.scheme.limits(sample)
    real = sample.weight > 0
    order = jnp.lexsort((sample.x, lower != upper, ~real))
    return sample.with_rows(lambda column: column[..., order], real.sum().astype(sample.size.dtype))
