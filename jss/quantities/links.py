"""The scales on which quantities are computed and intervals are built. Each maps a quantity's range onto the line."""

import enum
import math
from typing import Any

import numpy as np

from jss.numerics.precision import library_of


class Link(enum.Enum):
    """A link, by the range it belongs to. Its methods work on the host and in kernels."""

    PROBABILITY = "probability"  # log odds, which hold both a probability and its complement to full precision
    POSITIVE = "positive"
    REAL = "real"

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of the quantity's range."""
        return (-math.inf if self is Link.REAL else 0.0), (1.0 if self is Link.PROBABILITY else math.inf)

    def undo(self, linked: Any, xp: Any = None) -> Any:
        """The quantity itself."""
        if self is Link.REAL:
            return linked
        xp = xp or library_of(linked)
        with np.errstate(over="ignore", invalid="ignore"):
            if self is Link.POSITIVE:
                return xp.exp(linked)
            small = xp.exp(xp.where(linked < 0, linked, -linked))
            return xp.where(linked < 0, small, 1.0) / (1.0 + small)

    def of(self, value: Any, xp: Any = None) -> Any:
        """The link of a value. One beyond the range counts as its end."""
        if self is Link.REAL:
            return value
        xp = xp or library_of(value)
        with np.errstate(divide="ignore", invalid="ignore"):
            value = xp.clip(value, *self.limits)
            return xp.log(value) - xp.log1p(-value) if self is Link.PROBABILITY else xp.log(value)

    def slope(self, linked: Any, xp: Any = None) -> Any:
        """The derivative of the quantity in its link."""
        xp = xp or library_of(linked)
        if self is Link.PROBABILITY:
            return self.undo(linked, xp) * self.undo(-linked, xp)
        return self.undo(linked, xp) if self is Link.POSITIVE else xp.ones_like(linked)
