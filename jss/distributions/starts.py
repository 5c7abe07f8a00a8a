"""What families use to compute starting values from data."""

import itertools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.inversion import is_unbounded
from jss.numerics.precision import weighted_sum

_MOST_MEMBERS, _MOST_POINTS = 150, 512
# Trial values for shape parameters, most useful first: a family with many parameters tries only the first few.
_SHAPES = (1.0, 4.0, 0.3, 25.0, 100.0, 2.0, 10.0, 55.0, 0.1, 400.0)


class Points(NamedTuple):
    """Values that stand for a sample, with weight 0 on the padding."""

    x: Array
    weight: Array

    def average(self, values: Array) -> Array:
        """The mean of one number for each point."""
        return (weighted_sum(values, self.weight) / self.weight.sum()).astype(self.weight.dtype)

    def mean_and_sd(self, values: Array | None = None) -> tuple[Array, Array]:
        """The mean and standard deviation of the points, or of `values` computed from them. The second is never 0."""
        values = self.x if values is None else values
        mean = self.average(values)
        sd = jnp.sqrt(self.average((values - mean) ** 2))
        return mean, jnp.where(sd > 1e-14 * jnp.abs(mean), sd, jnp.where(mean == 0, 1.0, jnp.abs(mean)))


def known_or(known: Any, guess: Array) -> Array:
    """A parameter's given value, or the guess if it has none."""
    return guess if known is None else known


def _typical(points: Points, low: Any) -> Array:
    """A value near the median, found without sorting."""
    return points.average(points.x) if is_unbounded(low) else low + jnp.exp(points.average(jnp.log(points.x - low)))


def search_start(family: Any, points: Points) -> dict[str, Array]:
    """A start for a family that offers none: the likeliest of many members whose median is near the sample's.

    Each parameter in turn is solved for, by a bracketing search, to match the median, while the others run over a
    coarse grid. This finds a parameter of any size, such as a rate of 1e-200 that goes with a large power, which no
    grid alone could.
    """
    stride = -(-points.x.size // _MOST_POINTS)
    points = Points(points.x[::stride], points.weight[::stride])
    (centre, spread), typical = points.mean_and_sd(), _typical(points, family.support[0])
    size = spread if is_unbounded(family.support[0]) else jnp.abs(typical)
    options = jnp.log(jnp.stack([size, 1 / size, *_SHAPES]))
    domains = {name: family.parameter_domains[name] for name in family.free_parameters}

    grid, places = _grid(len(domains))
    held = {name: domain.guess(options[own], centre, spread) for (name, domain), own in zip(domains.items(), grid.T)}

    def stored(at: Array) -> dict[str, Array]:
        """All candidates' parameters, with the one being solved for set from `at`. Candidates are on the last axis, so
        that XLA vectorises over them.
        """
        own = zip(domains.items(), places.T)
        return {name: jnp.where(moves, domain.guess(at, centre, spread), held[name]) for (name, domain), moves in own}

    def is_above(member: dict[str, Array]) -> Array:
        return family.with_stored(member).logsf_inside(typical) > -math.log(2)

    def narrow(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        centres, step = bracket
        tried = jax.lax.optimization_barrier(stored(centres + step * np.arange(-4.0, 5.0)[:, None]))
        sides = jax.lax.optimization_barrier(jax.vmap(jax.vmap(is_above))(tried))
        middles = np.arange(-3.5, 4.0)[:, None]
        crossing = jnp.argmax((sides[1:] != sides[:-1]) - np.abs(middles) / 8, 0)  # the most central
        return centres + step * (crossing - 3.5), step / 8

    members = stored(jax.lax.fori_loop(0, 6, narrow, (jnp.zeros(len(grid)), jnp.asarray(175.0)))[0])
    scores = jax.vmap(lambda member: points.average(family.with_stored(member).logpdf_inside(points.x)))(members)
    best = jnp.argmax(jnp.where(jnp.isfinite(scores), scores, -jnp.inf))
    return {name: column[best] for name, column in members.items()}


def _grid(parameters: int) -> tuple[np.ndarray, np.ndarray]:
    """Two arrays, candidates by parameters: the index of each trial value, and a mask of the parameter that is solved
    for to match the median.
    """
    options = 2 + len(_SHAPES)
    while options > 3 and parameters * options ** (parameters - 1) > _MOST_MEMBERS:
        options -= 1
    others = list(itertools.product(range(options), repeat=parameters - 1))
    rows = [(*row[:place], -1, *row[place:]) for place in range(parameters) for row in others]
    grid = np.array(rows[:: -(-len(rows) // _MOST_MEMBERS)])
    return np.maximum(grid, 0), grid < 0
