"""A check that strength and stress follow one convention of signs."""

import warnings
from collections.abc import Mapping

import jax
import numpy as np

from jss.distributions.base import Distribution
from jss.errors import JssWarning
from jss.model.observations import Observations, counts_of, is_single, limits_of

_TAIL = 0.05  # this share of a role may have the other sign
_FEW = 7
_ADVICE = "If the sign means compression, give both as positive magnitudes: jss compares them as signed numbers."


def warn_of_signs(data: Mapping[str, Observations], families: Mapping[str, Distribution]) -> None:
    """Warn if a lone data set looks as if compression had been recorded as negative."""
    if not is_single(data) or not {"strength", "stress"} <= {*data, *families}:
        return
    strength, stress = (_range(data.get(role), families.get(role)) for role in ("strength", "stress"))
    if strength[0] > 0 >= stress[1] and stress[2] < 0:
        problem = "Strength is positive and stress negative, so the answer would be that nothing fails."
    elif stress[0] > 0 > strength[1]:
        problem = "Strength is negative and stress positive, so the answer would be that everything fails."
    elif max(strength[1], stress[1]) < 0 and strength[2] < stress[2]:
        problem = "Strength and stress are both negative, so the strongest specimens count as the weakest."
    else:
        return
    warnings.warn(JssWarning(f"{problem} {_ADVICE}", "sign"), stacklevel=4)


def _range(values: Observations | None, family: Distribution | None) -> np.ndarray:
    """The low end, the high end and the middle of a role's values, or of its known distribution. Ones if positive."""
    levels = np.array([_TAIL, 1 - _TAIL, 0.5])
    if values is None:
        assert family is not None
        # With no negative number in it, a distribution is taken to be positive. That saves a compilation.
        signed = any(number < 0 for number in jax.tree.leaves(family))
        signed &= not getattr(family, "needs_condition", False)
        return np.asarray(family.quantile(levels)) if signed else np.ones(3)
    lower, upper = limits_of(values)
    if lower.min() > 0:  # the usual case, with no sorting
        return np.ones(3)
    x, counts = np.where(np.isfinite(lower), lower, upper), counts_of(values)
    low, high, middle = np.quantile(x, levels, weights=counts, method="inverted_cdf")
    # A very small sample can be all negative by chance, so its high end must be below zero by a margin.
    margin = (high - low) / 4 * (counts.sum() < _FEW)
    return np.array([low, high + margin, middle])
