"""Adaptive quadrature in log space, with static shapes so that it batches and differentiates.

Panels start at the caller's breakpoints and the worst one is halved until the error is small. The nodes are then held
fixed, and derivatives are taken of the sum over them.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import legendre

_ORDER = 11


class Effort(NamedTuple):
    """How hard to work on an integral."""

    tolerance: float  # the largest error left in any panel, relative to the heaviest panel
    splits: int  # the most panels that may be halved
    differentiated: int  # how many of the heaviest panels carry derivatives; 0 gives a value alone


class _Panels(NamedTuple):
    left: Array
    width: Array
    log_mass: Array
    log_error: Array


@functools.cache
def gauss_legendre(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes and weights on (0, 1)."""
    nodes, weights = legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


@functools.cache
def _lobatto() -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Lobatto nodes on [0, 1], and the matrix that turns values there into Legendre coefficients.

    The ends are nodes, so a peak that hugs the edge of a panel cannot go unseen.
    """
    inner = np.sort(legendre.Legendre.basis(_ORDER - 1).deriv().roots().real)
    nodes = np.concatenate([[-1.0], inner, [1.0]])
    return (nodes + 1) / 2, np.linalg.inv(legendre.legvander(nodes, _ORDER - 1))


def _ranks(values: Array) -> Array:
    """Each value's place in ascending order. For short vectors this is far faster than XLA's sort on a CPU."""
    index = np.arange(values.size)
    before = (values[None, :] < values[:, None]) | ((values[None, :] == values[:, None]) & (index < index[:, None]))
    return before.astype(float) @ np.ones(values.size)


def _first_by_rank(ranks: Array, values: Array, count: int) -> Array:
    return (ranks[None, :] == np.arange(count)[:, None]).astype(float) @ values


def _measure(log_f: Callable[[Array], Array], left: Array, width: Array) -> tuple[_Panels, Array]:
    nodes, to_legendre = _lobatto()
    heights = log_f(left[:, None] + width[:, None] * nodes)
    heights = jnp.where(heights < jnp.inf, heights, -jnp.inf)  # overflow, far out where nothing counts
    top = jnp.maximum(heights.max(-1), -1e300)
    terms = jnp.exp(heights - top[:, None]) @ to_legendre[[0, -4, -3, -2, -1]].T
    # The rule is exact well beyond the last coefficient, so carry on their decay to estimate the error.
    earlier, last = jnp.hypot(terms[:, 1], terms[:, 2]), jnp.hypot(terms[:, 3], terms[:, 4])
    error = last * jnp.minimum(1.0, last / (earlier + 1e-300)) ** 3
    return _Panels(left, width, top + jnp.log(width * terms[:, 0]), top + jnp.log(width * error)), heights


def _refine(log_f: Callable[[Array], Array], first: _Panels, effort: Effort) -> _Panels:
    used = first.left.size
    slots = np.arange(used + effort.splits)
    blank = _Panels(first.left[0], 0.0, -jnp.inf, -jnp.inf)  # type: ignore[arg-type]
    panels = _Panels(*(jnp.concatenate([old, jnp.full(effort.splits, fill)]) for old, fill in zip(first, blank)))

    def unfinished(state: tuple[Array, _Panels]) -> Array:
        free, panels = state
        return (free < slots.size) & (panels.log_error.max() > panels.log_mass.max() + math.log(effort.tolerance))

    def halve_worst(state: tuple[Array, _Panels]) -> tuple[Array, _Panels]:
        free, panels = state
        worst = jnp.argmax(panels.log_error)
        half = panels.width[worst] / 2
        halves, _ = _measure(log_f, panels.left[worst] + half * np.arange(2.0), jnp.full(2, half))
        placed = (
            jnp.where(slots == worst, new[0], jnp.where(slots == free, new[1], old)) for old, new in zip(panels, halves)
        )
        return free + 1, _Panels(*placed)

    return lax.while_loop(unfinished, halve_worst, (jnp.asarray(used), panels))[1]


def _log_sum(logs: Array) -> Array:
    top = jnp.maximum(logs.max(), -1e300)
    return top + jnp.log(jnp.exp(logs - top).sum())


def log_integral(
    log_f: Callable[[Array], Array], constant_log_f: Callable[[Array], Array], breakpoints: Array, effort: Effort
) -> tuple[Array, Array, Array]:
    """Integrate exp(log_f) from the least breakpoint to the greatest.

    `constant_log_f` is the same function with its parameters held constant; it places the nodes. Returns the logs of
    the integral, of its estimated absolute error, and of the integrand at the two ends.
    """
    edges = _first_by_rank(_ranks(breakpoints), breakpoints, breakpoints.size)
    first, heights = _measure(constant_log_f, edges[:-1], edges[1:] - edges[:-1])
    panels = _refine(constant_log_f, first, effort)
    value, error = _log_sum(panels.log_mass), _log_sum(panels.log_error)
    ends = jnp.stack([heights[0, 0], heights[-1, -1]])
    if not effort.differentiated:
        return value, error, ends

    left, width = panels.left, panels.width
    if effort.differentiated < left.size:
        ranks = _ranks(-panels.log_mass)
        left, width = _first_by_rank(ranks, jnp.stack([left, width], -1), effort.differentiated).T
    nodes, to_legendre = _lobatto()
    relative = log_f((left[:, None] + width[:, None] * nodes).ravel()) - value
    counts = (relative > -200.0) & (relative < 700.0)
    total = jnp.where(counts, jnp.exp(relative), 0.0) @ (width[:, None] * to_legendre[0]).ravel()
    change = jnp.log(jnp.where(total > 0, total, 1.0))
    return value + (change - lax.stop_gradient(change)), error, ends
