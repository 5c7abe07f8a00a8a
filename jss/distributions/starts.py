"""What families use to compute starting values from data."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.inversion import is_unbounded
from jss.distributions.rewriting import parameter_for_median
from jss.numerics.precision import weighted_sum

_MOST_MEMBERS, _MOST_POINTS = 150, 512
# Trial values for shape parameters, most useful first: a family with many parameters tries only the first few.
_SHAPES = (1.0, 4.0, 0.3, 25.0, 100.0, 2.0, 10.0, 55.0, 0.1, 400.0)
# For the log of a parameter that is solved for: where to look for a bracket, and how often to halve it.
_FIRST_LOOKS, _HALVINGS = np.array([-700.0, -90.0, -16.0, -3.0, 0.0, 3.0, 16.0, 90.0, 700.0]), 13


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

    Each parameter in turn is solved for to match the median, while the others run over a coarse grid. This finds a
    parameter of any size, such as a rate of 1e-200 that goes with a large power, which no grid alone could.
    """
    stride = -(-points.x.size // _MOST_POINTS)
    points = Points(points.x[::stride], points.weight[::stride])
    (centre, spread), typical = points.mean_and_sd(), _typical(points, family.support[0])
    size = spread if is_unbounded(family.support[0]) else jnp.abs(typical)
    options = jnp.log(jnp.stack([size, 1 / size, *_SHAPES]))
    domains = {name: family.parameter_domains[name] for name in family.free_parameters}

    def guess(name: str, at: Array) -> Array:
        return domains[name].guess(at, centre, spread)

    # Candidates are on the last axis, so that XLA vectorises over them.
    grid, places = _grid(len(domains))
    members = {name: guess(name, options[own]) for name, own in zip(domains, grid.T)}
    held, unsolved = dict(members), np.zeros(len(grid), bool)
    for name, moves in zip(domains, places.T):
        value = jax.vmap(lambda member, name=name: parameter_for_median(family.with_stored(member), name, typical))(
            held
        )
        if value is None:
            unsolved |= moves
        else:
            is_valid = (value > domains[name].low) & (value < domains[name].high)
            members[name] = jnp.where(moves, jnp.where(is_valid, value, guess(name, jnp.zeros(()))), held[name])

    def moved(at: Array) -> dict[str, Array]:
        own = zip(domains, places[unsolved].T)
        return {name: jnp.where(moves, guess(name, at), held[name][unsolved]) for name, moves in own}

    if unsolved.any():
        found = _bracketed(moved, lambda member: family.with_stored(member).logsf_inside(typical), unsolved.sum())
        members = {name: column.at[np.flatnonzero(unsolved)].set(found[name]) for name, column in members.items()}
    members = jax.lax.optimization_barrier(members)
    scores = jax.vmap(lambda member: points.average(family.with_stored(member).logpdf_inside(points.x)))(members)
    best = jnp.argmax(jnp.where(jnp.isfinite(scores), scores, -jnp.inf))
    return {name: column[best] for name, column in members.items()}


def _bracketed(members_at: Callable[[Array], Any], log_survival: Callable[[Any], Array], count: int) -> Any:
    """Each of `count` candidates, moved to the most central place where its survival function is a half."""

    def is_above(at: Array) -> Array:
        return jax.vmap(log_survival)(jax.lax.optimization_barrier(members_at(at))) > -math.log(2)

    def halve(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        low, width = bracket
        return jnp.where(is_above(low + width / 2) == side, low + width / 2, low), width / 2

    sides = jax.lax.map(is_above, np.repeat(_FIRST_LOOKS[:, None], count, 1))
    off_centre = np.abs(np.arange(len(sides) - 1) - len(sides) / 2 + 1)[:, None] / len(sides)
    crossing = jnp.argmax((sides[1:] != sides[:-1]) - off_centre, 0)
    side = jnp.take_along_axis(sides, crossing[None], 0)[0]
    first = jnp.asarray(_FIRST_LOOKS)[crossing], jnp.diff(_FIRST_LOOKS)[crossing]
    low, width = jax.lax.fori_loop(0, _HALVINGS, halve, first)
    return members_at(low + width / 2)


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
