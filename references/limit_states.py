"""A limit state's failure probability with no design points, in NumPy and SciPy.

One variable, the pivot, is integrated exactly between the roots that a fine scan finds. The others are integrated by
the midpoint rule if there is one, and otherwise by SciPy's scrambled Sobol points from a widened normal.
"""

import functools

import numpy as np
from scipy import special, stats

_NAMES = {name: getattr(np, name) for name in ("sqrt", "exp", "log", "sin", "cos", "abs", "pi")}
_NAMES |= {"min": lambda *x: functools.reduce(np.minimum, x), "max": lambda *x: functools.reduce(np.maximum, x)}


def as_function(formula):
    if callable(formula):
        return functools.partial(formula, xp=np)
    code = compile(formula.replace("^", "**"), "formula", "eval")
    return lambda **values: eval(code, dict(_NAMES), values)


def _values(law, scores):
    return np.where(scores < 0, law.ppf(special.ndtr(np.minimum(scores, 0))), law.isf(special.ndtr(-np.abs(scores))))


def _given_the_others(margin, pivot, law, others, points):
    """For each point of the others, the pivot's probability of failing."""
    grid = _values(law, np.linspace(-9, 9, points))
    count = len(next(iter(others.values())))
    failed = np.stack([np.broadcast_to(margin(**others, **{pivot: x}) <= 0, count) for x in grid])
    step, row = np.nonzero(failed[1:] != failed[:-1])
    low, high, own = grid[step], grid[step + 1], {name: x[row] for name, x in others.items()}
    for _ in range(24):
        middle = (low + high) / 2
        is_past = (margin(**own, **{pivot: middle}) <= 0) == failed[step + 1, row]
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return failed[0] + np.bincount(row, np.where(failed[step, row], -1, 1) * law.sf((low + high) / 2), count)


def failure_probability(formula, laws, pivot="", log2_points=16):
    """The probability, and its relative standard error."""
    margin, pivot = as_function(formula), pivot or [*laws][-1]
    names = [name for name in laws if name != pivot]

    def one_estimate(scores, weights, points):
        others = {name: _values(laws[name], own) for name, own in zip(names, scores)}
        return weights @ _given_the_others(margin, pivot, laws[pivot], others, points) / weights.sum()

    if len(names) == 1:
        grids = (np.linspace(-9, 9, 12_001) + 18 / 12_000 * shift for shift in (0.1, 0.35, 0.6, 0.85))
        estimates = [one_estimate(grid[None], stats.norm.pdf(grid), 1801) for grid in grids]
    else:
        width, estimates = 1 + 1.5 / len(names), []
        for seed in range(8):
            z = special.ndtri(stats.qmc.Sobol(len(names), seed=seed).random_base2(log2_points) + 2.0**-31).T
            estimates.append(one_estimate(width * z, np.exp((1 - width**2) * (z * z).sum(0) / 2), 37))
    return float(np.mean(estimates)), float(stats.sem(estimates) / np.mean(estimates))
