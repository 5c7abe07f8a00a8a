"""One role's observations, padded to a fixed width so that samples of similar size share compiled code."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points
from jss.numerics.logspace import log_between


class Sample(NamedTuple):
    """Observations, of which the first `count` are real. The padding holds valid values and has no weight.

    With no censoring, `exact` and `limits` are None. With right censoring alone, `limits` is None and `x` holds the
    censoring times. Otherwise `limits` holds lower and upper limits on its first axis, and a censored `x` is some
    point within them, used only for starting values.
    """

    x: Any
    count: Any
    exact: Any = None
    limits: Any = None

    @property
    def weight(self) -> Array:
        return (np.arange(self.x.shape[-1]) < self.count).astype(float)

    @property
    def points(self) -> Points:
        return Points(self.x, self.weight)

    def log_terms(self, distribution: Distribution) -> Array:
        """Each observation's term of the log-likelihood."""
        density = distribution._logpdf(self.x)
        if self.exact is None:
            return density
        if self.limits is None:
            return jnp.where(self.exact, density, distribution._logsf(self.x))
        cdf, sf = distribution.logcdf(self.limits), distribution.logsf(self.limits)
        return jnp.where(self.exact, density, log_between((cdf[0], cdf[1]), (sf[0], sf[1])))


Data = Mapping[str, Sample]


def is_censored(data: Data) -> bool:
    return any(sample.exact is not None for sample in data.values())


def log_likelihood(distributions: Mapping[str, Distribution], data: Data) -> Array:
    """The log-likelihood of independent samples."""
    return sum((sample.log_terms(distributions[role]) @ sample.weight for role, sample in data.items()), jnp.zeros(()))
