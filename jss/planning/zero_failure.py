"""Tests in which every part must bear a proof load.

With c the required factor and S the expected survival function of strength, n parts at a proof load L suffice if
S(L/c)^n <= 1 - level.

The weakest population that meets the requirement is the expected one times the required factor. The test demonstrates
the requirement if that population would pass with a chance of at most 1 - level. This takes the family and its
relative scatter as known, since a test with no failure cannot show them.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from jss.distributions import Distribution
from jss.errors import InputError
from jss.quantities import RequiredFactor

_PARTS = np.array([1, 2, 3, 5, 10, 20, 50, 100])
_MOST_PARTS = 1e15


def zero_failure_plans(
    expected: Mapping[str, Distribution], factor: RequiredFactor, level: float, proof_load: float | None
) -> pd.DataFrame:
    """Rows of parts, the proof load, and the chance that the expected parts all bear it. Empty if no load would do."""
    strength, scale, log_risk = expected["strength"], float(factor(**expected)), math.log1p(-level)
    if math.isinf(scale):
        parts, loads = _PARTS[:0], np.zeros(0)
    elif proof_load is None:
        parts, loads = _PARTS, scale * np.asarray(strength.quantile(-np.expm1(log_risk / _PARTS)))
    else:
        log_hold = float(strength.logsf(proof_load / scale))
        if not log_hold * _MOST_PARTS < log_risk:
            raise InputError(f"Even parts that are too weak would bear a proof load of {proof_load:g}. Raise it.")
        parts, loads = np.array([max(1, math.ceil(log_risk / log_hold))]), np.array([proof_load], float)
    passing = np.exp(parts * np.asarray(strength.logsf(loads)))
    return pd.DataFrame({"parts": parts, "proof_load": loads, "assurance": passing})
