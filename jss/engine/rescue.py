"""Failure is data: a quick program marks the rows that it could not settle, and only those go to a careful one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jss.engine.rows import put


def rescued(first: Any, unsettled: np.ndarray, careful: Callable[[np.ndarray], Any]) -> Any:
    """The rows of `first`, with the unsettled ones replaced by what `careful` gives for their positions."""
    again = np.flatnonzero(unsettled)
    return put(first, again, careful(again)) if again.size else first
