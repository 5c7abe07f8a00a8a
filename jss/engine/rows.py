"""Rows: a pytree of NumPy arrays, each with one entry on its first axis for each problem."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np


def row_count(rows: Any) -> int:
    return len(jax.tree.leaves(rows)[0])


def take(rows: Any, which: Any) -> Any:
    """Some of the rows."""
    return jax.tree.map(lambda leaf: leaf[which], rows)


def put(rows: Any, which: Any, new: Any) -> Any:
    """A copy with some of the rows replaced."""

    def replaced(leaf: np.ndarray, values: np.ndarray) -> np.ndarray:
        leaf = leaf.copy()
        leaf[which] = values
        return leaf

    return jax.tree.map(replaced, rows, new)


def join(parts: list[Any]) -> Any:
    """The rows of several pytrees, in order."""
    return parts[0] if len(parts) == 1 else jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)


def retried(first: Any, unsettled: np.ndarray, careful: Callable[[np.ndarray], Any]) -> Any:
    """The rows of `first`, with the unsettled ones replaced by what `careful` gives for their positions.

    Failure is data: a quick program marks the rows that it could not settle, and every retry in jss goes through here.
    """
    again = np.flatnonzero(unsettled)
    return put(first, again, careful(again)) if again.size else first
