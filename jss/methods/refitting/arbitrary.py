"""Fits by a user's objective, which need not be as tame as a log-likelihood.

If its values are too small for the optimiser's tolerances, it is scaled up. If it has kinks, as a sum of absolute
values has, Newton's method sticks at one, and the simplex search of Nelder and Mead goes on from there. That is
begun afresh several times, since a simplex can collapse onto a ridge.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.engine.mapping import map_rows
from jss.engine.rows import retried, take
from jss.engine.sizes import RESCUE_CHUNK
from jss.inference.mle import MLEResult, Status
from jss.inference.objective import Criterion
from jss.methods.core.fitted import Fitted
from jss.model.likelihood import Likelihood, log_likelihood
from jss.model.sample import Data
from jss.model.structure import Structure

_SIZES = np.array([0.3, 0.1, -0.03, 0.01])  # of each first simplex, in the optimiser's coordinates
_SMALLEST, _STEPS_EACH_WAY = 1e-10, 400
_MOVES = np.array([[1.0], [2.0], [0.5], [-0.5]])  # reflect, expand, and contract outside or inside
_NEARBY, _RUNAWAY, _TINY = 1e-3, 12.0, 1e-4


def fitted_by(objective: Criterion | None, structure: Structure, data: Data, restart: bool = True) -> Fitted:
    """`Fitted.of`, for data that are posed as the rows of the objective if there is one."""
    fitted = Fitted.of(structure, data, restart)
    if objective is None or not objective.is_arbitrary:
        return fitted
    size = np.abs(fitted.maximum.loglik)
    if (is_tiny := (size > 0) & (size < _TINY) & ~(fitted.usable & objective.is_met(fitted.maximum))).any():
        factor = 1 / np.where(is_tiny, size, 1.0)[:, None]
        data = {role: own.with_values(own.x, factor=own.columns["factor"] * factor) for role, own in data.items()}
        scaled = retried(fitted.maximum, is_tiny, lambda rows: Fitted.of(structure, take(data, rows), restart).maximum)
        fitted = Fitted(structure, data, scaled)

    def searched(rows: np.ndarray) -> MLEResult:
        return map_rows(_past_kinks, (structure,), take((data, fitted.maximum), rows), RESCUE_CHUNK)

    is_stuck = (fitted.maximum.status == Status.NOT_CONVERGED) & np.isfinite(fitted.maximum.loglik)
    return replace(fitted, maximum=retried(fitted.maximum, is_stuck, searched))


def _past_kinks(structure: Structure, data: Data, first: MLEResult) -> MLEResult:
    """The information that it gives is the identity, as there is no curvature at a kink."""
    likelihood, z, is_peak = Likelihood(structure, data, first.frame), first.z, jnp.asarray(True)
    for roles, indices in structure.blocks():
        box, places = structure.box(indices), np.array(indices)

        def height(own: Array, roles: tuple[str, ...] = roles, places: np.ndarray = places) -> Array:
            parts = likelihood.distributions(first.z.at[places].set(own))
            value = log_likelihood(parts, {role: data[role] for role in roles})
            is_inside = ((own >= box.low) & (own <= box.high)).all()  # noqa: B023
            return jnp.where(is_inside, jnp.where(jnp.isfinite(value), value, jnp.nan), -jnp.inf)

        top = lax.scan(lambda at, size: (_simplex(height, at, size), None), z[places], _SIZES)[0]
        heights = jax.vmap(height)(top + _NEARBY * np.vstack([0 * places, np.eye(len(places)), -np.eye(len(places))]))
        z, is_peak = z.at[places].set(top), is_peak & (heights[1:] < heights[0] - 1e-10 * jnp.abs(heights[0])).all()
    status = jnp.where(is_peak & (jnp.abs(z).max() < _RUNAWAY), Status.OK, Status.NO_MAXIMUM).astype(np.int8)
    found = {"z": z, "stored": likelihood.stored(z), "loglik": likelihood.at(z), "information": jnp.eye(z.size)}
    return first._replace(status=status, on_edge=jnp.zeros(z.size, bool), **found)


def _simplex(height: Callable[[Array], Array], start: Array, size: Any) -> Array:
    """The highest corner, once the simplex has shrunk to a point."""
    count = start.size

    def heights_of(points: Array) -> Array:
        return jnp.nan_to_num(jax.vmap(height)(points), nan=-np.inf, neginf=-np.inf)

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        turn, corners, heights = state
        order = jnp.argsort(-heights)
        corners, heights = corners[order], heights[order]
        centre, shrunk = corners[:-1].mean(0), (corners + corners[0]) / 2
        trials = jnp.concatenate([centre + _MOVES * (centre - corners[-1]), shrunk])
        reflected, expanded, outside, inside = (found := heights_of(trials))[:4]
        cases = [
            (reflected > heights[0]) & (expanded > reflected),
            reflected > heights[-2],
            (reflected > heights[-1]) & (outside >= reflected),
            (reflected <= heights[-1]) & (inside > heights[-1]),
        ]
        move, shrinks = jnp.select(cases, [1, 0, 2, 3]), ~jnp.stack(cases).any()
        corners = jnp.where(shrinks, shrunk, corners.at[-1].set(trials[move]))
        return turn + 1, corners, jnp.where(shrinks, found[4:], heights.at[-1].set(found[move]))

    def running(state: tuple[Array, Array, Array]) -> Array:
        return (state[0] < _STEPS_EACH_WAY * count) & (jnp.abs(state[1] - state[1][0]).max() > _SMALLEST)

    corners = start + size * np.vstack([np.zeros(count), np.eye(count)])
    _, corners, heights = lax.while_loop(running, step, (jnp.int32(0), corners, heights_of(corners)))
    return corners[heights.argmax()]
