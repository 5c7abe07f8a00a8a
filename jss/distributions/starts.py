"""What families use to compute starting values from data."""

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

if TYPE_CHECKING:
    from jss.distributions.base import Distribution

_MOST_CANDIDATES = 81


class Points(NamedTuple):
    """Values that stand for a sample, with weight 0 on the padding."""

    x: Array
    weight: Array

    def average(self, values: Array) -> Array:
        """The mean of one number for each point."""
        return values @ self.weight / self.weight.sum()

    def mean_and_sd(self, values: Array | None = None) -> tuple[Array, Array]:
        """The mean and standard deviation of the points, or of `values` computed from them. The second is never 0."""
        values = self.x if values is None else values
        mean = self.average(values)
        sd = jnp.sqrt(self.average((values - mean) ** 2))
        return mean, jnp.where(sd > 1e-14 * jnp.abs(mean), sd, jnp.where(mean == 0, 1.0, jnp.abs(mean)))


def known_or(known: Any, guess: Array) -> Array:
    """A parameter's given value, or the guess if it has none."""
    return guess if known is None else known


def search_start(family: "Distribution", points: Points) -> dict[str, Array]:
    """The likeliest point of a coarse grid that the data's size suggests, for a family with no `start`."""
    centre, spread = points.mean_and_sd()
    size = spread if family.support[0] == -float("inf") else jnp.abs(centre)
    options = {name: family._domains[name].candidates(centre, size) for name in family._free}
    rows = list(itertools.product(*options.values()))
    rows = rows[:: -(-len(rows) // _MOST_CANDIDATES)]
    grid = {name: jnp.array([row[i] for row in rows], float) for i, name in enumerate(options)}

    def fit(candidate: Mapping[str, Array]) -> Array:
        return points.average(family._bind(candidate)._logpdf(points.x))

    scores = jax.vmap(fit)(grid)
    best = jnp.argmax(jnp.where(jnp.isfinite(scores), scores, -jnp.inf))
    return {name: column[best] for name, column in grid.items()}
