"""A check of whether strength and stress move together from row to row."""

import contextlib
import math
import warnings
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from jss.errors import JssWarning
from jss.model.observations import Observations, Observed, counts_of, is_single, limits_of

_FEWEST_ROWS = 7
_CLEAR = 2.576  # the normal score of a two-sided p-value of 0.01
_FIRM = 3.719  # that of a one-sided p-value of 0.0001
_DRIFTING = 0.4  # above this lag-1 rank autocorrelation, a sample is taken to have a trend
_UNPAIRED = ContextVar("unpaired", default=False)


@contextlib.contextmanager
def unpaired() -> Iterator[None]:
    """Inside this block no copula is advised: the caller knows that the n-th values of two arrays are not a pair."""
    token = _UNPAIRED.set(True)
    try:
        yield
    finally:
        _UNPAIRED.reset(token)


class Correlation(NamedTuple):
    rho: float
    rows: int

    def __str__(self) -> str:
        return f"rank correlation {self.rho:.2f} in {self.rows} rows"

    def exceeds(self, score: float) -> bool:
        """Whether Spearman's correlation is significant at this normal score.

        It uses Fisher's z, with the variance 1.06/(n - 3) that Fieller, Hartley and Pearson give for ranks.
        """
        return abs(self.rho) >= math.tanh(score * math.sqrt(1.06 / (self.rows - 3)))

    @property
    def unsafe(self) -> bool:
        """Whether the correlation is firmly negative, which makes failure likelier than it is under independence."""
        return self.rho < 0 and self.rows > _FEWEST_ROWS and self.exceeds(_FIRM)

    @property
    def effect(self) -> str:
        return "understates the risk" if self.rho < 0 else "misstates the risk"


def row_correlation(x: np.ndarray, y: np.ndarray) -> Correlation | None:
    """Spearman's correlation, if it is significant and is not explained by the order in which the
    samples are listed.
    """
    if x.size < _FEWEST_ROWS or not (found := Correlation(_spearman(x, y), x.size)).exceeds(_CLEAR):
        return None
    if _is_sorted(x) and _is_sorted(y):
        return None
    # Two unrelated samples that are both listed by, say, temperature share a trend. Their first differences do not
    # correlate, so those are tested too.
    drifting = all(not _is_sorted(each) and _spearman(each[1:], each[:-1]) > _DRIFTING for each in (x, y))
    if found.rho > 0 and drifting:
        steps = Correlation(_spearman(np.diff(x), np.diff(y)), x.size - 1)
        return found if steps.rho > 0 and steps.exceeds(_CLEAR) else None
    return found


def warn_of_pairs(data: Mapping[str, Observations], terms: Mapping[str, Any] = MappingProxyType({})) -> None:
    """Warn if rows are clearly correlated in a way that the model leaves out."""
    copula, others = terms.get("copula"), [role for name in terms.keys() - {"copula"} for role in terms[name].joins]
    if not is_single(data) or not {"strength", "stress"} <= data.keys() - others:
        return
    if any(isinstance(own, Observed) and not (own.covariates is None and own.size is None) for own in data.values()):
        return  # the conditions alone would make the rows move together
    (x, x_high), (y, y_high) = (limits_of(data[role]) for role in ("strength", "stress"))
    if x.shape != y.shape or any(_is_counted(data[role]) for role in ("strength", "stress")):
        return
    exact = (x == x_high) & (y == y_high)
    x, y = x[exact], y[exact]
    if copula is not None and x.size >= _FEWEST_ROWS and np.ptp(x) and np.ptp(y) and _is_sorted(x) and _is_sorted(y):
        message = "Strength and stress are each in sorted order, so the rows may not be pairs. Check that they are."
        warnings.warn(JssWarning(message, "paired"), stacklevel=4)
    if (copula is None and _UNPAIRED.get()) or (found := row_correlation(x, y)) is None:
        return
    seen = f"Strength and stress are correlated from row to row ({found})"
    if copula is None:
        advice = f"If each row is one part, taking them as independent {found.effect}. Give a copula, such as gaussian."
        warnings.warn(JssWarning(f"{seen}. {advice}", "paired", tentative=not found.unsafe), stacklevel=4)
    elif found.rho < 0 and copula.only_positive:
        message = f"{seen}, and the {copula.name} copula has no negative dependence. Use gaussian or frank."
        warnings.warn(JssWarning(message, "paired", tentative=not found.unsafe), stacklevel=4)


def _is_counted(sample: Observations) -> bool:
    return not isinstance(sample, np.ndarray) and bool((counts_of(sample) != 1).any())


def _spearman(x: np.ndarray, y: np.ndarray) -> float:
    a, b = _centred_ranks(x), _centred_ranks(y)
    ab, aa, bb = (float(np.einsum("i,i", *pair)) for pair in ((a, b), (a, a), (b, b)))  # `@` would wake BLAS's threads
    return ab / (math.sqrt(aa * bb) or 1.0)


def _is_sorted(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    """The number of values below each, less the number above."""
    order = values.argsort()
    ordered, ranks = values[order], np.empty(values.size)
    if (ordered[1:] != ordered[:-1]).all():  # no ties
        ranks[order] = np.arange(1 - values.size, values.size, 2)
    else:
        ranks[order] = ordered.searchsorted(ordered) + ordered.searchsorted(ordered, "right") - values.size
    return ranks
