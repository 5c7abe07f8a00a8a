"""Adaptive Gauss-Lobatto quadrature in log space, with static shapes so that it batches and differentiates.

It gives log ∫ exp(f(v)) dv as a sum over panels, each with an 11-point Lobatto rule. A panel's error is estimated from
the decay of the last four Legendre coefficients of the integrand on it. See Davis and Rabinowitz, Methods of Numerical
Integration (1984), for the rule.

Panels start at the caller's breakpoints. Each round halves those with too large an error, and the new halves take the
slots of panels too light to matter. The nodes are then held fixed, and derivatives are taken of the sum over them.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import legendre

_ORDER, _MOST_ROUNDS = 11, 40


class Effort(NamedTuple):
    """How hard to work on an integral."""

    tolerance: float  # for each panel's estimated error, relative to the whole
    spare: int  # the least number of slots beyond the first panels
    undifferentiated: int | None  # how many of the lightest panels carry no derivatives; None for all of them


class _Panels(NamedTuple):
    left: Array
    width: Array


class _Measure(NamedTuple):
    top: Array  # the log of the integrand's largest value, to which `total`, `error` and `ends` are relative
    total: Array
    error: Array
    ends: Array  # the integrand at the two ends of the range
    mass_ranks: Array


@functools.cache
def gauss_legendre(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes and weights on (0, 1)."""
    nodes, weights = legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


@functools.cache
def _lobatto() -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Lobatto nodes on [0, 1] as a column, and the matrix that turns values there into Legendre coefficients.

    The ends are nodes, so a peak that hugs the edge of a panel cannot go unseen.
    """
    inner = np.sort(legendre.Legendre.basis(_ORDER - 1).deriv().roots().real)
    nodes = np.concatenate([[-1.0], inner, [1.0]])
    return (nodes[:, None] + 1) / 2, np.linalg.inv(legendre.legvander(nodes, _ORDER - 1))


def _ranks(values: Array) -> Array:
    """Each value's place in ascending order. For short vectors this is far faster than XLA's sort on a CPU."""
    index = np.arange(values.size)
    return jnp.where(index[:, None] < index, values[:, None] <= values, values[:, None] < values).astype(float).sum(0)


def _lookup(ranks: Array, values: Array, wanted: Array | np.ndarray) -> Array:
    """The values (on the last axis) whose ranks are the wanted ones."""
    return jnp.where(ranks[:, None] == wanted, values[..., None], 0.0).sum(-2)


def _flat_nodes(panels: _Panels) -> Array:
    # The barrier keeps XLA from evaluating the integrand on a short last axis, which it does not vectorise.
    return lax.optimization_barrier((panels.left + panels.width * _lobatto()[0]).ravel())


def _round(log_f: Callable[[Array], Array], panels: _Panels, tolerance: float) -> tuple[_Measure, _Panels, Array]:
    """Measure the panels. Also returns them refined, and whether that changed anything."""
    heights = log_f(_flat_nodes(panels))
    heights = jnp.where(heights < jnp.inf, heights, -jnp.inf)  # overflow, far out where nothing counts
    top = jnp.maximum(heights.max(), -1e300)
    values = jnp.exp(heights - top).reshape(_ORDER, -1)
    mean, *last = _lobatto()[1][[0, -4, -3, -2, -1]] @ values
    # The rule is exact well beyond the last coefficient, so carry on their decay to estimate the error.
    earlier, latest = jnp.abs(last[0]) + jnp.abs(last[1]), jnp.abs(last[2]) + jnp.abs(last[3])
    mass, error = panels.width * mean, panels.width * latest * jnp.minimum(1.0, latest / (earlier + 1e-300)) ** 3
    total, allowed = mass.sum(), tolerance * mass.sum()

    # The panel with the k-th largest error gives its right half to the k-th lightest.
    mass_ranks, error_ranks = _ranks(mass), _ranks(-error)
    too_coarse, too_light = error > allowed, mass < 1e-3 * allowed
    splits = jnp.minimum(too_coarse.sum(), too_light.sum())
    left, width = _lookup(error_ranks, jnp.stack(panels), mass_ranks)
    gives, takes = error_ranks < splits, mass_ranks < splits
    refined = _Panels(
        jnp.where(takes, left + width / 2, panels.left),
        jnp.where(takes, width / 2, jnp.where(gives, panels.width / 2, panels.width)),
    )
    return _Measure(top, total, error.sum(), jnp.stack([values[0, 0], values[-1, -1]]), mass_ranks), refined, splits > 0


def log_integral(
    log_f: Callable[[Array], Array], constant_log_f: Callable[[Array], Array], breakpoints: Array, effort: Effort
) -> tuple[Array, Array, Array]:
    """Integrate exp(log_f) from the least breakpoint to the greatest.

    `constant_log_f` is the same function with its parameters held constant; it places the nodes. Returns the log of
    the integral. Then, relative to the integral, come its estimated error and the integrand at the two ends.
    """
    slots = -(-(breakpoints.size - 1 + effort.spare) // 4) * 4
    # The spare slots come first, as panels of no width at the lower end.
    places = np.maximum(np.arange(slots + 1) - (slots + 1 - breakpoints.size), 0)
    edges = _lookup(_ranks(breakpoints), breakpoints, places)
    first = _Panels(edges[:-1], edges[1:] - edges[:-1])
    State = tuple[Array, _Panels, _Measure, Array]

    def refine(state: State) -> State:
        count, panels, earlier, _ = state
        measure, refined, changed = _round(constant_log_f, panels, effort.tolerance)
        # The end panels may give up their slots, so their heights are carried from the first round.
        measure = measure._replace(
            ends=jnp.where(count == 0, measure.ends, earlier.ends * jnp.exp(earlier.top - measure.top))
        )
        again = changed & (count < _MOST_ROUNDS)
        return count + 1, _Panels(*(jnp.where(again, new, old) for new, old in zip(refined, panels))), measure, again

    zero = jnp.zeros(())
    blank = _Measure(zero, zero, zero, jnp.zeros(2), jnp.zeros(slots))
    _, panels, measure, _ = lax.while_loop(
        lambda state: state[3], refine, (jnp.int32(0), first, blank, jnp.asarray(True))
    )
    value = measure.top + jnp.log(measure.total)
    scale = jnp.where(measure.total > 0, 1 / measure.total, 0.0)
    if effort.undifferentiated is not None:
        heavy = _Panels(*_lookup(measure.mass_ranks, jnp.stack(panels), np.arange(effort.undifferentiated, slots)))
        value += _with_derivatives(log_f, heavy, value)
    return value, measure.error * scale, measure.ends * scale


def _with_derivatives(log_f: Callable[[Array], Array], panels: _Panels, value: Array) -> Array:
    """Zero, with the derivatives of the log of the integral over these panels."""
    relative = log_f(_flat_nodes(panels)) - value
    counts = (relative > -200.0) & (relative < 700.0)
    weights = (panels.width * _lobatto()[1][0][:, None]).ravel()
    total = jnp.exp(jnp.where(counts, relative, -jnp.inf)) @ weights
    change = jnp.log(jnp.where(total > 0, total, 1.0))
    return change - lax.stop_gradient(change)
