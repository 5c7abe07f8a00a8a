"""The UMVUE for powers of one curve: the chance of the event for some of the units, given the total hazards.

In cumulative hazard the roles are exponential. Given m failures with the total s, one unit is distributed as
s·Beta(1, m - 1). Let W be the chance that it comes before a unit of the other role, which has n and t. With v = s/t,
integration by parts gives

    W(m, n) = (m - 1)/(n·v)·(1 - W(m - 1, n + 1)),    W(1, n) = (1 - v)₊^(n - 1)

This is unrolled for the role that is the less likely to come first, so the terms shrink and a tiny W keeps its digits.
The chance for the r-th of several units is a weighted sum of such W. It cancels, and is then done again in decimals.
"""

import decimal
import math
from decimal import Decimal
from typing import Any

import numpy as np

COUNTLESS = 1e30  # failures, which is what a known distribution amounts to
_MOST_CANCELLED = 1e3  # in floats, which leaves twelve digits
_FIRST_DIGITS, _KEPT_DIGITS, _LEAST_FLOAT = 80, 50, Decimal("1e-330")  # COUNTLESS takes 30 of the digits


def first_to_come(m: np.ndarray, n: np.ndarray, log_ratio: np.ndarray, left: range) -> tuple[np.ndarray, np.ndarray]:
    """The UMVUE of Π jρ/(1 + jρ) over j in `left`, and that of its complement.

    `log_ratio` is the log of the maximum likelihood estimate of ρ, the rate of the role with m failures over that of
    the other. The product is the chance that `len(left)` of its `left[-1]` units come before one of the other's.
    """
    weights = _weights(left)
    with np.errstate(all="ignore"):
        chances = np.array([_before(m, n, j * np.exp(log_ratio), 1e-17) for j in left])
        terms = np.array([float(Decimal(weight)) for weight in weights])[:, None, None] * chances
        found = terms.sum(0)
        is_lost = ~(np.abs(terms).sum(0) <= _MOST_CANCELLED * np.abs(found)).all(0) & np.isfinite(log_ratio)
    for row in np.flatnonzero(is_lost):
        found[:, row] = _in_decimals(m[row], n[row], log_ratio[row], left, weights)
    found[:, log_ratio == np.inf], found[:, log_ratio == -np.inf] = [[1], [0]], [[0], [1]]
    return found[0], found[1]


def _weights(left: range) -> list[int]:
    """Those of the partial fractions, Π i/(i - j) over the other i."""
    low, high = left[0], left[-1]
    return [(-1) ** (j - low) * math.comb(high, j) * math.comb(j - 1, low - 1) for j in left]


def _in_decimals(m: float, n: float, log_ratio: float, left: range, weights: list[int]) -> list[float]:
    size = sum(map(abs, weights))
    digits = _FIRST_DIGITS + Decimal(size).adjusted()
    while True:
        with decimal.localcontext(decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)):
            counts = (np.full(len(left), Decimal(float(count))) for count in (m, n))
            ratios = np.array(left, object) * Decimal(float(log_ratio)).exp()
            chances = _before(*counts, ratios, Decimal(10) ** -digits)  # type: ignore[call-arg]
            found = [np.dot(np.array(weights, object), each) for each in chances]
            if size * Decimal(10) ** (_KEPT_DIGITS - digits) < max(min(map(abs, found)), _LEAST_FLOAT):
                return [float(each) + 0.0 for each in found]
        digits *= 2


def _before(m: Any, n: Any, ratio: Any, negligible: Any) -> tuple[Any, Any]:
    """W and 1 - W, for arrays of floats or of decimals. `ratio` is m/(n·v)."""
    is_slower = ratio <= 1
    m, n, ratio = np.where(is_slower, m, n), np.where(is_slower, n, m), np.where(is_slower, ratio, 1 / ratio)
    total, term, rows, step = 0 * ratio, 0 * ratio + 1, np.arange(ratio.size), 0
    while rows.size:
        if (last := rows[m[rows] == step + 1]).size:
            total[last] += term[last] * _remainder(m[last] / (n[last] * ratio[last]), m[last] + n[last] - 2)
        step += 1
        factor = ratio[rows] * (m[rows] - step) / m[rows] * n[rows] / (n[rows] + (step - 1))
        total[rows] += term[rows] * factor
        term[rows] *= -factor
        rows = rows[np.abs(term[rows]) > negligible * np.abs(total[rows])]
    return np.where(is_slower, total, 1 - total), np.where(is_slower, 1 - total, total)


def _remainder(v: Any, power: Any) -> Any:
    """(1 - v)₊^power."""
    if v.dtype == object:
        return np.array([(1 - own) ** each if own < 1 else Decimal(0) for own, each in zip(v, power)])
    return np.where(v < 1, np.exp(power * np.log1p(-v)), 0.0)
