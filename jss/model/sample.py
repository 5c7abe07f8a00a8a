"""One role's observations, padded to a fixed width so that samples of similar size share compiled code."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points
from jss.numerics.logspace import log_between

# A larger sample is worked through in blocks of about this size, so that intermediate arrays stay in the cache.
BLOCK = 8192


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

    def _by_block(self, function: Callable[..., Any], *beside: Array) -> Any:
        width = self.x.size
        blocks = -(-width // BLOCK)
        size = -(-width // blocks)

        def split(values: Array, axis: int = 0) -> Array:
            values = jnp.moveaxis(values, axis, 0)
            values = jnp.concatenate([values, jnp.repeat(values[:1], blocks * size - width, 0)])
            return jnp.moveaxis(values.reshape(blocks, size, *values.shape[1:]), 1, axis or 1)

        parts = jax.tree.map(lambda values: split(values, -1), self._replace(count=None))
        parts = parts._replace(count=self.count - size * np.arange(blocks))
        return jax.lax.map(lambda block: function(*block), (parts, *map(split, beside)))

    def each(self, function: Callable[["Sample"], Array]) -> Array:
        """`function(self)`, for a function that gives one row for each observation."""
        if self.x.size <= BLOCK:
            return function(self)
        rows = self._by_block(function)
        return rows.reshape(-1, *rows.shape[2:])[: self.x.size]

    def total(self, function: Callable[..., Any], *beside: Array) -> Any:
        """`function(self, *beside)`, for a function that gives sums over the observations and the rows beside them."""
        if self.x.size <= BLOCK:
            return function(self, *beside)
        return jax.tree.map(lambda sums: sums.sum(0), self._by_block(function, *beside))

    def log_likelihood(self, distribution: Distribution) -> Array:
        return self.total(lambda part: part.log_terms(distribution) @ part.weight)

    def log_terms(self, distribution: Distribution) -> Array:
        """Each observation's term of the log-likelihood."""
        density = distribution.logpdf_inside(self.x)
        if self.exact is None:
            return density
        if self.limits is None:
            return jnp.where(self.exact, density, distribution.logsf_inside(self.x))
        cdf, sf = distribution.logcdf(self.limits), distribution.logsf(self.limits)
        return jnp.where(self.exact, density, log_between((cdf[0], cdf[1]), (sf[0], sf[1])))


Data = Mapping[str, Sample]


def is_censored(data: Data) -> bool:
    return any(sample.exact is not None for sample in data.values())


def log_likelihood(distributions: Mapping[str, Distribution], data: Data) -> Array:
    """The log-likelihood of independent samples."""
    return sum((sample.log_likelihood(distributions[role]) for role, sample in data.items()), jnp.zeros(()))
