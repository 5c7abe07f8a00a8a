"""Newton's method with a trust region and bounds, written for one problem and batched with `vmap`.

With gradient g and Hessian H, the step is s = (-H)⁻¹g over the coordinates that no bound holds. A negative pivot of -H
is replaced by its size, so s always goes uphill. The step is cut to the trust radius, which doubles when the function
rises and shrinks to a third of the step when it does not. The ascent ends when the Newton decrement gᵀs is negligible.
See Nocedal and Wright, Numerical Optimization (2006), chapters 3 and 4.

Coordinates should be scaled so that a change of 1 is large but not absurd, with the start near zero.
"""

import enum
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.numerics.linalg import invert_symmetric, times
from jss.numerics.lockstep import in_any_row

Quadratic = tuple[Array, Array, Array]  # value, gradient, Hessian

# After this many steps rounding is taken to be in the way, and a larger decrement is accepted.
_LOOSE_GAIN, _LOOSEN_AFTER = 1e-9, 15
_LEVEL_PIVOT, _FAR = 1e-11, 3.0


class Precision(NamedTuple):
    gain: float  # the Newton decrement below which the ascent ends
    rounding: float  # the relative error of the function's value
    last_step: float  # a longer last step means a plateau, and not a maximum


FULL = Precision(1e-13, 1e-12, 1e-3)
# For a function evaluated in float32, and for the float64 step that follows and squares its error.
SINGLE, POLISH = Precision(2e-6, 1e-5, 0.1), Precision(1e-11, 1e-12, 1e-3)


class Outcome(enum.IntEnum):
    """How the ascent ended."""

    RUNNING = 0  # out of iterations
    CONVERGED = 1
    PLATEAU = 2  # nothing left to gain, yet the steps stay long: the supremum is approached at infinity
    STUCK = 3


class Box(NamedTuple):
    """Bounds on each coordinate, known when tracing."""

    low: np.ndarray
    high: np.ndarray

    @property
    def is_open(self) -> bool:
        """Whether there is no finite bound, so that the code for bounds can be left out."""
        return bool(np.isinf(self.low).all() and np.isinf(self.high).all())

    def blocks(self, z: Array, direction: Array) -> Array:
        """The coordinates that sit on a bound and are pushed against it."""
        if self.is_open:
            return jnp.zeros(z.shape, bool)
        return ((z <= self.low) & (direction <= 0)) | ((z >= self.high) & (direction >= 0))

    def advance(self, z: Array, step: Array) -> Array:
        """Take the step, stopping exactly on the first bound that it meets."""
        if self.is_open:
            return z + step
        step = jnp.where(self.blocks(z, step), 0.0, step)
        wall = jnp.where(step < 0, self.low, self.high)
        room = jnp.where(step == 0, jnp.inf, (wall - z) / step)
        share = jnp.minimum(1.0, room.min())
        return jnp.where(room <= share, wall, z + share * step)


class Ascent(NamedTuple):
    """The best point reached, with the function's value and derivatives there."""

    z: Array
    value: Array
    gradient: Array
    hessian: Array
    outcome: Array
    extra: Any = None


def relative_length(z: Array, step: Array) -> Array:
    """The largest component of a step, against how far that coordinate has already travelled."""
    return (jnp.abs(step) / (1.0 + jnp.abs(z))).max()


def maximise(
    quadratic: Callable[[Array], Any],
    start: Array,
    box: Box,
    iterations: int,
    extra: Any = None,
    precision: Precision = FULL,
) -> Ascent:
    """Climb from `start`. Each iteration evaluates `quadratic` once, and a rejected step shortens the next one.

    `quadratic` gives the value, gradient and Hessian. It may add a fourth item shaped like `extra`, which is kept for
    the best point. If `start` has several rows, each is a problem of its own, and `quadratic` takes and gives them all.
    They then share one loop and one copy of its code, and each takes the steps that it would alone.
    """
    State = tuple[Ascent, Array, Array]

    def stepped(count: Array, state: State, found: Any) -> State:
        (best, trial, radius), (value, gradient, hessian, *more) = state, found
        rounding = precision.rounding * (1.0 + jnp.abs(value))
        accepted = jnp.isfinite(value + gradient.sum() + hessian.sum()) & (value >= best.value - rounding)
        radius = jnp.where(accepted, jnp.minimum(2 * radius, 2.0), relative_length(best.z, trial - best.z) / 3)
        new = Ascent(trial, value, gradient, hessian, best.outcome, *more)
        best = jax.tree.map(lambda fresh, old: jnp.where(accepted, fresh, old), new, best)

        inverse = invert_symmetric(-best.hessian, box.blocks(best.z, best.gradient))
        step = times(inverse.matrix, best.gradient)
        length = relative_length(best.z, step)
        exhausted = (step * best.gradient).sum() < jnp.where(count < _LOOSEN_AFTER, precision.gain, _LOOSE_GAIN)
        # A long step can land so far along a rising ridge that it is level to the last bit, and no step remains.
        on_far_ridge = (inverse.least_pivot < _LEVEL_PIVOT) & (jnp.abs(best.z).max() > _FAR)
        at_peak = (length < precision.last_step) & (inverse.least_pivot > -1e-7) & ~on_far_ridge
        outcome = jnp.where(exhausted, jnp.where(at_peak, Outcome.CONVERGED, Outcome.PLATEAU), Outcome.RUNNING)
        outcome = jnp.where(radius > 1e-13, outcome, Outcome.STUCK).astype(best.outcome.dtype)
        trial = box.advance(best.z, step * jnp.minimum(1.0, radius / length))
        return best._replace(outcome=outcome), trial, radius

    def stepped_if_running(count: Array, state: State, found: Any) -> State:
        keep = functools.partial(jnp.where, state[0].outcome == Outcome.RUNNING)
        return jax.tree.map(keep, stepped(count, state, found), state)

    def first(z: Array) -> State:
        blank = Ascent(z, jnp.asarray(-jnp.inf), jnp.zeros_like(z), -jnp.eye(z.size), jnp.int32(0), extra)
        return blank, z, jnp.asarray(0.5)

    def running(loop: tuple[Array, State]) -> Array:
        return (loop[0] < iterations) & in_any_row((loop[1][0].outcome == Outcome.RUNNING).any())

    step, begin = (
        (jax.vmap(stepped_if_running, (None, 0, 0)), jax.vmap(first)) if start.ndim > 1 else (stepped_if_running, first)
    )
    _, (best, trial, _) = lax.while_loop(
        running, lambda loop: (loop[0] + 1, step(*loop, quadratic(loop[1][1]))), (jnp.int32(0), begin(start))
    )
    # The last step is free, and squares the remaining error in the point.
    return best._replace(z=jnp.where(best.outcome[..., None] == Outcome.CONVERGED, trial, best.z))


_Approach = tuple[Array, list[Array], Any]  # the count of steps, the point, and the last step's gain


def approach(quadratic: Callable[[Array], Quadratic], start: Array, box: Box, iterations: int) -> Array:
    """Plain Newton steps of limited length, to bring a function with one peak near it. `maximise` must follow.

    It never rejects a step, and keeps each coordinate as a scalar, which `vmap` turns into one long vector. That makes
    it several times as quick as `maximise`.
    """
    size = start.shape[-1]

    def step(state: _Approach) -> _Approach:
        count, z, last_gain = state
        _, gradient, hessian = quadratic(jnp.stack(z, -1))
        gradient, hessian = jnp.moveaxis(gradient, -1, 0), jnp.moveaxis(hessian, (-2, -1), (0, 1))
        rows = [[-hessian[i, j] for j in range(size)] + [gradient[i]] for i in range(size)]
        for i in range(size):
            if box.low[i] > -np.inf:  # a parameter that presses on its boundary is held there
                rows[i][i] = jnp.where((z[i] <= box.low[i]) & (gradient[i] <= 0), 1e30, rows[i][i])
        moves = _eliminate(rows)
        gain = sum(move * gradient[i] for i, move in enumerate(moves))
        length = functools.reduce(jnp.maximum, (jnp.abs(move) / (1 + jnp.abs(at)) for move, at in zip(moves, z)))
        share = jnp.minimum(1.0, 0.5 / length)
        moved = [
            jnp.where((gain < jnp.inf) & (last_gain > SINGLE.gain), at + share * move, at) for at, move in zip(z, moves)
        ]
        moved = [at if low == -np.inf else jnp.maximum(at, low) for at, low in zip(moved, box.low)]
        return count + 1, moved, jnp.where(last_gain > SINGLE.gain, gain, 0.0)

    def running(state: _Approach) -> Array:
        return (state[0] < iterations) & in_any_row((state[2] > SINGLE.gain).any())

    first = (jnp.int32(0), list(jnp.moveaxis(start, -1, 0)), jnp.full(start.shape[:-1], jnp.inf))
    return jnp.stack(lax.while_loop(running, step, first)[1], -1)


def _eliminate(rows: list[list[Array]]) -> list[Array]:
    """Solve a symmetric system, whose right side is the last column, using the size of any pivot that is negative."""
    size, pivots = len(rows), []
    for k in range(size):
        pivots.append(1 / jnp.abs(rows[k][k]))
        for i in range(k + 1, size):
            rows[i][i:] = [rows[i][j] - rows[k][i] * pivots[k] * rows[k][j] for j in range(i, size + 1)]
    solution: dict[int, Array] = {}
    for k in reversed(range(size)):
        solution[k] = (rows[k][size] - sum(rows[k][j] * solution[j] for j in range(k + 1, size))) * pivots[k]
    return [solution[k] for k in range(size)]
