"""How many units of a sample are known to lie in a tail, and the least probability that this gives the tail."""

import functools
from typing import Any, NamedTuple

import numpy as np

from jss.model.sample import Sample
from jss.selection.tails.events import Part
from jss.selection.tails.marginals import HIGH, Marginal, share_between

_MOST_RANKS = 64
_HALVINGS = 30


class Counts(NamedTuple):
    """At each of the `values`, `beyond` units are known to lie there or further out.

    `reach` is each value moved inwards by its possible rounding. `trials` is the sample size or, for a truncated
    sample, the estimated size before truncation.
    """

    values: np.ndarray
    reach: np.ndarray
    beyond: np.ndarray
    trials: float


def rows_of(sample: Sample) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A lone data set's lower and upper limits and weights, with no padding."""
    lower, upper, weight = (column[0, : sample.size[0]] for column in (*sample.bounds(), sample.weight))
    return lower, upper, weight


def half_step(values: np.ndarray, weight: np.ndarray) -> float:
    """How far rounding may have moved exact values: half their least gap, if any are tied."""
    distinct = np.unique(values)
    if distinct.size < 2 or distinct.size == weight.sum():
        return 0.0
    spread = np.sqrt(np.average((values - np.average(values, weights=weight)) ** 2, weights=weight))
    return float(min(np.diff(distinct).min() / 2, spread))


def counts_in_tail(sample: Sample, part: Part, marginal: Marginal | None, at: Any = ()) -> Counts | None:
    """Count the units at or beyond each of several values in one tail.

    The values are at geometrically spaced ranks from the extreme, and at the nearest observation beyond each of `at`.

    A censored unit counts only where it is certain to lie, and a batch only once, so the counts err low.
    """
    (lower, upper, weight), size = rows_of(sample), sample.size[0]
    trials, exact = weight.sum(), lower == upper
    if "below" in sample.columns:
        if marginal is None:
            return None
        seen = share_between(marginal, sample.columns["below"][0, :size], sample.columns["above"][0, :size])
        trials = weight @ (1 / np.maximum(seen, 1e-100))
    # Signed, so that further out is larger on either side.
    values = part.side * (lower if part.side == HIGH else upper)
    reach = values - exact * half_step(lower[exact], weight[exact])
    order = np.flatnonzero(np.isfinite(reach) & (lower >= part.above))
    order = order[np.argsort(-reach[order])]
    if not order.size:
        return None
    if sample.scheme.has_batches:
        order = order[np.sort(np.unique(sample.columns["batch"][0, order], return_index=True)[1])]
    inward = -reach[order]
    wanted = [inward[np.geomspace(1, order.size, _MOST_RANKS).astype(int) - 1], -part.side * np.asarray(at, float)]
    places = np.unique(np.searchsorted(inward, np.concatenate(wanted), "right")) - 1
    places = places[places >= 0]
    picked = order[places]
    return Counts(part.side * values[picked], part.side * reach[picked], weight[order].cumsum()[places], float(trials))


def least_share(count: Any, trials: float, score: float) -> np.ndarray:
    """The Clopper-Pearson lower limit of a probability, at the one-sided confidence that has this normal score.

    That is a quantile of Beta(count, trials - count + 1). It is found by bisection in the log odds, on the r*
    approximation r + log(u/r)/r to the beta distribution, which is within 10% at a count of 1 and far closer above.
    """
    counts = np.asarray(count, float)
    return _least_shares(tuple(counts.flat), float(trials), score).reshape(counts.shape).copy()


@functools.lru_cache(512)  # the groups of one table have few sizes
def _least_shares(counts: tuple[float, ...], trials: float, score: float) -> np.ndarray:
    a = np.array(counts)
    b = np.maximum(trials - a, 0.0) + 1
    centre, information = np.log(a / b), a * b / (a + b)
    near, far = 1e-3 / np.sqrt(information), (score + score**2) * (1 / np.sqrt(information) + 1 / a)
    for _ in range(_HALVINGS):
        drop = (near + far) / 2
        shrink = a / (a + b) * np.expm1(-drop)
        root = np.sqrt(np.maximum(2 * (a * drop + (a + b) * np.log1p(shrink)), 1e-300))
        u = -information * np.expm1(-drop) / (1 + shrink) / np.sqrt(information)
        beyond = root + np.log(u / root) / root > score
        near, far = np.where(beyond, near, drop), np.where(beyond, drop, far)
    return 1 / (1 + np.exp(far - centre))
