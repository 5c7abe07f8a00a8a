"""A check of whether strength and stress move together from row to row."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from jss.errors import JssWarning
from jss.model.observations import Observations, counts_of, is_single, limits_of

_FEWEST_ROWS = 7
_CLEAR = 2.576  # the normal score of a two-sided p-value of 0.01


def warn_of_pairs(data: Mapping[str, Observations], copula: Any = None) -> None:
    """Warn if rows are clearly correlated in a way that the model leaves out."""
    if not is_single(data) or not {"strength", "stress"} <= data.keys():
        return
    (x, x_high), (y, y_high) = (limits_of(data[role]) for role in ("strength", "stress"))
    if x.shape != y.shape or any((counts_of(data[role]) != 1).any() for role in ("strength", "stress")):
        return
    exact = (x == x_high) & (y == y_high)
    x, y = x[exact], y[exact]
    if x.size < _FEWEST_ROWS or not (np.ptp(x) and np.ptp(y)):
        return
    if _is_sorted(x) and _is_sorted(y):
        if copula is not None:
            _warn("Strength and stress are each in sorted order, so the rows may not be pairs. Check that they are.")
        return
    rho = float(np.corrcoef(_ranks(x), _ranks(y))[0, 1])
    # Fisher's z, with the variance that Fieller, Hartley and Pearson give for ranks.
    if abs(rho) < math.tanh(_CLEAR * math.sqrt(1.06 / (x.size - 3))):
        return
    seen = f"Strength and stress are correlated from row to row (rank correlation {rho:.2f} in {x.size} rows)"
    if copula is None:
        effect = "understates the risk" if rho < 0 else "misstates the risk"
        _warn(f"{seen}. If each row is one part, taking them as independent {effect}. Give a copula, such as gaussian.")
    elif rho < 0 and copula.only_positive:
        _warn(f"{seen}, and the {copula.name} copula has no negative dependence. Use gaussian or frank.")


def _warn(message: str) -> None:
    warnings.warn(JssWarning(message, "paired"), stacklevel=5)


def _is_sorted(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _ranks(values: np.ndarray) -> np.ndarray:
    _, places, ties = np.unique(values, return_inverse=True, return_counts=True)
    return (ties.cumsum() - ties / 2)[places]
