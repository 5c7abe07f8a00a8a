"""Detect when a user's formula is correct, but loses too much precision to rounding for a fit to converge."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.checking import Member, probing
from jss.distributions.combinators import Derived, Shifted

_STEP = 1e-6  # relative
# An error in the log of a tail that is enough to keep Newton's method from settling.
_HARMFUL = 1e-10


def lost_digits_in_fit(reached: Mapping[str, Distribution], limits: Mapping[str, Any]) -> str | None:
    """The cause and its cure, if a failed fit stopped where a user's formula has lost its digits on the data.

    `limits` holds the lower and the upper limits of each role's observations.
    """
    for role, (lower, upper) in limits.items():
        # Where one value fits every observation there is no maximum, however the formula is written.
        if lower.max() > upper.min() and (cause := lost_digits(reached[role], np.concatenate([lower, upper], None))):
            return f"{cause} If the fit still fails, fix a parameter or choose another family."
    return None


def lost_digits(distribution: Distribution, x: np.ndarray | None = None) -> str | None:
    """The cause and its cure, if a user's family loses its digits at these values or else at likely draws from it."""
    while isinstance(distribution, Derived):
        if isinstance(distribution, Shifted) and x is not None:
            x = x - distribution.setting
        distribution = distribution.base
    is_checked = getattr(distribution, "has_users_formulas", False) and not distribution.is_discrete
    if not is_checked or not np.isfinite(jax.tree.leaves(distribution)).all():
        return None
    with probing():
        member = Member(distribution)
        low, high = member.support
        x = member.curve.x[member.curve.smaller_tail > 1e-5] if x is None else np.ravel(x)
        x = np.unique(x[(x > low) & (x < high)])
        if x.size > 2000:
            x = np.concatenate([x[:1000], x[-1000:]])
        lost = x[_is_lost(member, x)] if x.size else x
    if not lost.size:
        return None
    return (
        f"{type(distribution).__name__}.{member.hook} loses its digits to rounding at values such as {lost[0]:.4g}. "
        "Rewrite it so that no two nearly equal numbers are subtracted, and no log is taken of a number near 1: "
        "-jnp.expm1(-t) and jnp.log1p(u) help, as in -jnp.log1p(1 / u) for log(1 - 1 / (1 + u))."
    )


def _is_lost(member: Member, x: np.ndarray) -> np.ndarray:
    """Flag the points where the formula's change over a small step disagrees with the integral of its derivative by
    Simpson's rule.
    """
    low, high = member.support
    size = np.minimum(np.minimum(x - low, high - x), np.inf if np.isfinite(low) else np.ptp(x) + 1e-3 * np.abs(x))
    points = x + _STEP * size * np.array([[-1.0], [0.0], [1.0]])
    logs, slopes = (values.reshape(points.shape) for values in member.tail(points.ravel()))
    expected = (slopes[0] + 4 * slopes[1] + slopes[2]) / 6 * (points[2] - points[0])
    # Where the log is near 0 the opposite tail is small, so the error is measured relative to that tail.
    scale = np.where(logs[1] > -1, np.maximum(-logs[1], 1e-3), -logs[1])
    miss = np.abs(logs[2] - logs[0] - expected)
    noisy = (miss > _HARMFUL * scale) & (miss > 1e-5 * np.abs(expected))
    # A non-finite value is put down to rounding only if the curve shows rounding failures elsewhere.
    exhausted = ~np.isfinite(logs[1]) | ~np.isfinite(slopes[1])
    return noisy | (exhausted & bool(exhausted.any() and member.curve.rounded.any()))
