"""Line sampling (Koutsourelakis, Pradlwarter and Schuëller, 2004), with a cell for each design point.

In the cell of a design point with direction α, write u = y + t·α. Then P = E[p(y)], where p is the probability of
failure along the line through y. For a flat surface p is constant, and for a curved one it varies slowly, so scrambled
Sobol points for y converge fast. The cells divide the whole space, so the design points affect only how fast.

Lines come in rounds, each for the cell that most needs one. While the error is large, a cell's first rounds move the
mean and covariance of y to those of its failures, and are then discarded. The error comes from the scatter between
independent scramblings.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.numerics.linalg import invert_symmetric
from jss.numerics.lines.crossings import Lines, crossings
from jss.numerics.lines.design_points import DesignPoints, Margin
from jss.numerics.lines.sobol import REPLICATES, block_of_points, first_points
from jss.numerics.lockstep import in_any_row
from jss.numerics.normal_quantile import normal_draws

_STANDARD_ERRORS = 5.0  # in the error that is reported
_MOST_ACCEPTED = 0.5  # of the budget's error, since the estimate of the error is itself uncertain
_ADAPTATIONS, _APART = 5, 0.01  # the second is a Kullback-Leibler divergence
_HEAVINESS = 0.4  # of the tails of y in one dimension. In more, heavy tails cost more than they gain.
_LOWEST = -8.0  # of t
_SCANNED = 44.0  # t² goes this far beyond the design point's
_SURFACE_LINES, _LEAST_SHARE = 512, 1e-4


class Budget(NamedTuple):
    """The error that is accepted grows with each round, from `error`/`patience` to half of `error`."""

    error: float
    patience: int
    lines: int  # of each replicate in a round
    rounds: int


class Proposal(NamedTuple):
    """For each cell, y = mean + factor·s, in a basis at right angles to the direction. s is about standard normal."""

    mean: Array
    factor: Array
    log_determinant: Array


class Sampled(NamedTuple):
    log_probability: Array
    error: Array  # relative, as the next three are
    undefined: Array  # the probability that the margin is NaN
    at_jumps: Array
    shares: Array  # of each cell
    proposal: Proposal
    rounds: Array


class Surface(NamedTuple):
    """Points at which the margin is 0. If each moves δt back along its line, log P gains Σ weight·δt."""

    point: Array
    safe_point: Array  # next to it
    direction: Array
    weight: Array


class _Tally(NamedTuple):
    """Each cell's proposal, and the sums over its rounds so far."""

    proposal: Proposal
    sums: Array  # for each replicate: of the weights, and of `corrected`, `undefined` and `at_jumps`
    rounds: Array
    adaptations: Array
    suggestion: Proposal  # from its last round
    is_apart: Array  # whether that differs enough to start again for
    spent: Array  # the rounds of all the cells, with those that were discarded


def _spread(uniform: Array) -> tuple[Array, Array]:
    """Points s with heavy tails, from all but the last two rows, and the log weights that make them standard normal."""
    z = normal_draws(uniform[:-2])
    heaviness = _HEAVINESS / len(z) ** 2
    s = z * (1 + heaviness * z * z)
    return s, ((z * z - s * s) / 2 + jnp.log(1 + 3 * heaviness * z * z)).sum(0)


def _aimed(found: DesignPoints, cell: Array, proposal: Proposal, s: Array, log_normal: Array, uniform: Array) -> Lines:
    """Lines for one `cell` or for one each. They lie on the last axis, and their weights are scaled by exp(β²/2)."""
    mean, factor, log_determinant = (jnp.moveaxis(each[cell], 0, -1) for each in proposal)
    y = mean + (factor * s).sum(1)
    log_weight = log_normal + log_determinant + (s * s - y * y).sum(0) / 2 + found.distance[0] ** 2 / 2

    # The Householder reflection that takes the first axis to the direction, or to minus it, gives the basis.
    direction, index = found.direction[cell].T, found.distance[cell]
    mirror = direction + np.eye(len(direction))[:, :1] * jnp.where(direction[0] < 0, -1.0, 1.0)
    foot = jnp.concatenate([jnp.zeros_like(y[:1]), y]) - mirror * (mirror[1:] * y).sum(0) / (1 + jnp.abs(direction[0]))

    is_other = found.is_used[:, None] & (np.arange(found.distance.size)[:, None] != cell)
    lead = found.direction @ foot - found.offset[:, None] + found.offset[cell]
    floor = jnp.where(is_other, lead / jnp.maximum(1 - found.direction @ direction, 1e-12), _LOWEST).max(0)
    floor = jnp.clip(floor, _LOWEST, 50.0)
    near = jnp.maximum(jnp.sqrt(jnp.maximum(index * index - (y * y).sum(0), 0.0)) - 0.3, floor)
    far = jnp.maximum(jnp.sqrt(index * index + _SCANNED), near + 1)
    return Lines(foot, direction, floor, near, far, uniform[-2], uniform[-1], log_weight)


def _adapted(proposal: Proposal, s: Array, normal: Array, failing: Array) -> tuple[Proposal, Array]:
    """One cell's proposal, moved towards the mean and covariance of its failures as far as their number warrants,
    and about how far that is.

    Moments are taken as differences from those of all the lines, so that a flat surface changes nothing.
    """

    def moments(weights: Array) -> tuple[Array, Array]:
        mean = s @ weights
        return mean, (s * weights) @ s.T - mean * mean[:, None]

    has_failures = failing.sum() > 0
    failing = jnp.where(has_failures, failing / failing.sum(), normal / normal.sum())
    trust = 1 / (1 + len(s) * (failing * failing).sum())
    (mean, covariance), (base_mean, base_covariance) = moments(failing), moments(normal / normal.sum())
    # One of Newton's steps towards the square root of the covariance, which errs on the wide side.
    change = trust * (covariance - base_covariance) / 2
    root = jnp.eye(len(s)) + change / jnp.maximum(1.0, -change.min() / 0.6)
    move, log_determinant = trust * (mean - base_mean), invert_symmetric(root).log_determinant
    moved = Proposal(
        proposal.mean + proposal.factor @ move, proposal.factor @ root, proposal.log_determinant + log_determinant
    )
    return moved, move @ move / 2 + (change * change).sum()


def _estimates(tally: _Tally) -> tuple[Array, Array]:
    """Each cell's three probabilities, and the variance of the first."""
    weights = jnp.maximum(tally.sums[:, :1].mean(-1, keepdims=True), 1e-300)
    means = tally.sums[:, 1:].mean(-1, keepdims=True) / weights
    residuals = (tally.sums[:, 1] - means[:, 0] * tally.sums[:, 0]) / weights[:, 0]
    return means[..., 0], (residuals * residuals).sum(-1) / (REPLICATES * (REPLICATES - 1))


def _error(tally: _Tally) -> Array:
    probabilities, variances = _estimates(tally)
    return _STANDARD_ERRORS * jnp.sqrt(variances.sum()) / probabilities[:, 0].sum()


def _where(rows: Array, new: Array, old: Array) -> Array:
    return jnp.where(rows.reshape(-1, *[1] * (old.ndim - 1)), new, old)


def sample_lines(margin: Margin, found: DesignPoints, budget: Budget) -> Sampled:
    """The probability that the margin fails."""
    cells, size = np.arange(found.distance.size), margin.size - 1

    def is_unmet(tally: _Tally) -> Array:
        spent = tally.spent / jnp.maximum(found.is_used.sum(), 1)
        whole, *flaws = _estimates(tally)[0].sum(0)  # more lines would not lessen those
        accepted = jnp.fmax(budget.error * jnp.minimum(spent / budget.patience, _MOST_ACCEPTED), sum(flaws) / whole / 4)
        is_inexact = ~(_error(tally) < accepted)
        is_wanted = (found.is_used & (tally.rounds == 0)).any() | (is_inexact & found.is_used[0])
        return is_wanted & (tally.spent < budget.rounds)

    def one_round(tally: _Tally) -> _Tally:
        probabilities, variances = _estimates(tally)
        # A cell whose lines have all missed has no variance, so it is judged by its design point.
        is_missed = (probabilities[:, 0] <= 0) & (tally.rounds < 4)
        gain = jnp.where(is_missed, 1e-4 * jnp.exp(found.distance[0] ** 2 - found.distance**2), variances) / (
            1 + tally.rounds
        )
        cell = jnp.where(found.is_used, jnp.where(tally.rounds == 0, jnp.inf, gain), -1.0).argmax()
        here = (cells == cell) & is_unmet(tally)
        adapts = here & (tally.rounds == 1) & tally.is_apart & (tally.adaptations < _ADAPTATIONS)
        proposal = jax.tree.map(functools.partial(_where, adapts), tally.suggestion, tally.proposal)
        rounds, sums = jnp.where(adapts, 0, tally.rounds), _where(adapts, jnp.zeros(()), tally.sums)

        uniform = block_of_points(size + 2, budget.lines, rounds[cell], budget.rounds).reshape(size + 2, -1)
        s, log_normal = _spread(uniform)
        lines, normal = _aimed(found, cell[None], proposal, s, log_normal, uniform), jnp.exp(log_normal)
        along = crossings(margin.at, lines)
        sums += _where(here, jnp.stack([normal, *along[1:4]]).reshape(4, REPLICATES, -1).sum(-1), jnp.zeros_like(sums))
        better, divergence = _adapted(jax.tree.map(lambda each: each[cell], proposal), s, normal, along.probability)
        suggestion = jax.tree.map(functools.partial(_where, here), better, tally.suggestion)
        is_apart = jnp.where(here, divergence > _APART, tally.is_apart)
        adaptations, spent = tally.adaptations + adapts, tally.spent + here.any()
        return _Tally(proposal, sums, rounds + here, adaptations, suggestion, is_apart, spent)

    zeros, none = jnp.zeros(cells.size), jnp.zeros(cells.size, np.int32)
    proposal = Proposal(jnp.zeros((cells.size, size)), zeros[:, None, None] + np.eye(size), zeros)
    first = _Tally(proposal, jnp.zeros((cells.size, 4, REPLICATES)), none, none, proposal, none > 0, zeros[0])
    tally = lax.while_loop(lambda tally: in_any_row(is_unmet(tally)), one_round, first)

    probabilities = _estimates(tally)[0]
    whole, undefined, at_jumps = probabilities.sum(0)
    log_probability = jnp.log(whole) - found.distance[0] ** 2 / 2
    error = _error(tally) + jnp.exp(found.log_left_out - log_probability)
    error = jnp.where(whole > 0, error, (found.is_used[0] | found.is_doubtful).astype(float))
    whole = jnp.where(whole > 0, whole, 1.0)
    shares = probabilities[:, 0] / whole
    return Sampled(log_probability, error, undefined / whole, at_jumps / whole, shares, tally.proposal, tally.spent)


def surface_of(margin: Margin, found: DesignPoints, sampled: Sampled) -> Surface:
    """The crossings of one more round, in which the cells that matter take turns.

    Its points are moved and scaled to have the right means and variances, on which derivatives mostly depend.
    """
    matters, line = sampled.shares > _LEAST_SHARE, np.arange(_SURFACE_LINES)
    count = jnp.maximum(matters.sum(), 1)
    ranks = (np.tri(matters.size, k=-1) * matters).sum(1)
    is_of = matters[:, None] & (ranks[:, None] == line % count)
    cell = is_of.argmax(0)
    s, log_normal = _spread(uniform := jnp.asarray(first_points(margin.size + 1, line.size))[:, line // count])
    s -= s @ (weights := jax.nn.softmax(log_normal)[:, None])
    lines = _aimed(found, cell, sampled.proposal, s / jnp.sqrt((s * s) @ weights), log_normal, uniform)
    along = crossings(margin.at, lines)
    scale = sampled.shares / jnp.maximum((is_of * along.probability).sum(1), 1e-300)
    point, safe = (jnp.concatenate([lines.at(t) for t in each], 1) for each in (along.roots, along.safe_ends))
    return Surface(point, safe, jnp.tile(lines.direction, len(along.roots)), (along.densities * scale[cell]).ravel())
