"""One role's observations, padded to a fixed width so that samples of similar size share compiled code."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.engine.sizes import BLOCK
from jss.engine.versions import version_of
from jss.numerics.precision import is_traced, weighted_sum

POSITIONS = ("limits", "below", "above", "time", "stop")  # the columns that are in the units of the values


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True)
class Sample:
    """Rows of observations, of which the first `size` are real. The padding holds valid values and has no weight.

    `columns` holds the scheme's other per-row arrays, with the rows on the last axis. Outside compiled code, every
    array has an extra leading axis for the data sets.
    """

    x: Any
    size: Any
    scheme: Any  # a `Scheme`, whose methods take samples
    columns: Mapping[str, Any] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return self.x.shape[-1]

    @property
    def weight(self) -> Any:
        """How many units each row stands for."""
        real = (np.arange(self.width, dtype=np.int32) < self.size[..., None]).astype(self.x.dtype)
        return real * self.columns["counts"] if "counts" in self.columns else real

    @property
    def units(self) -> Any:
        """The sample size."""
        return self.weight.sum(-1) if "counts" in self.columns else self.size.astype(self.x.dtype)

    def with_values(self, x: Any, **columns: Any) -> Self:
        """The same design with other values."""
        return replace(self, x=x, columns={**self.columns, **columns})

    def with_rows(self, pick: Callable[[Any], Any], size: Any) -> Self:
        """The sample after `pick` has chosen along the last axis of the values and of every column."""
        return replace(self, x=pick(self.x), size=size, columns=jax.tree.map(pick, dict(self.columns)))

    def bounds(self) -> tuple[Any, Any]:
        """What each row's value is known to lie between. A row with no weight has no limits."""
        xp, real = np if isinstance(self.x, np.ndarray) else jnp, self.weight > 0
        lower, upper = self.scheme.limits(self)
        return xp.where(real, lower, -np.inf), xp.where(real, upper, np.inf)

    def each(self, function: Callable[["Sample"], Any]) -> Any:
        """Evaluate a per-observation `function(self)`, in blocks that fit the cache if the sample is wide."""
        if self.width <= BLOCK:
            return function(self)
        return jax.tree.map(lambda blocks: blocks.ravel()[: self.width], self._by_block(function))

    def total(self, function: Callable[..., Any], *beside: Array) -> Any:
        """Evaluate `function(self, *beside)`, which sums over observations, in blocks if the sample is wide.

        `beside` are further arrays with a row for each observation, and are split into the same blocks.
        """
        if self.width <= BLOCK or not self.scheme.has_row_terms:
            return function(self, *beside)
        return jax.tree.map(lambda sums: sums.sum(0), self._by_block(function, *beside))

    def log_terms(self, distribution: Distribution) -> Array:
        """The log-likelihood of one unit in each row."""
        return self.scheme.log_terms(distribution, self)

    def log_likelihood(self, distribution: Distribution) -> Array:
        return self.total(lambda part: weighted_sum(part.log_terms(distribution), part.weight))

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        code = self.scheme.users_code
        return (self.x, self.size, self.columns), (self.scheme, code and version_of(code, look=not is_traced(self.x)))

    @classmethod
    def tree_unflatten(cls, static: Any, children: Any) -> Self:
        x, size, columns = children
        return cls(x, size, static[0], columns)

    def _by_block(self, function: Callable[..., Any], *beside: Array) -> Any:
        blocks = -(-self.width // BLOCK)
        length = -(-self.width // blocks)

        def split(values: Array, axis: int = 0) -> Array:
            values = jnp.moveaxis(values, axis, 0)
            values = jnp.concatenate([values, jnp.repeat(values[:1], blocks * length - self.width, 0)])
            return jnp.moveaxis(values.reshape(blocks, length, *values.shape[1:]), 1, axis or 1)

        parts = self.with_rows(lambda values: split(values, -1), self.size - length * np.arange(blocks))
        return jax.lax.map(lambda block: function(*block), (parts, *map(split, beside)))


Data = Mapping[str, Sample]


def total_width(data: Data) -> int:
    return sum(sample.width for sample in data.values())


def all_support(data: Data, ability: str) -> bool:
    """Whether the scheme of every sample supports this."""
    return all(ability in sample.scheme.supports for sample in data.values())
