"""The checks that CMH-17 makes before a basis value: outliers, batches that differ, and the fit of each family."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from jss.planning.tolerance import extreme_value_fit


class Check(NamedTuple):
    """One check. It passes if `p_value` is above its level of significance.

    `p_relation` is ">" or "<" if the p-value is known only to lie beyond that number.
    """

    check: str
    statistic: float
    p_value: float
    passed: bool
    p_relation: str = "="


def outlier_check(x: np.ndarray, name: str) -> tuple[Check, list[float]]:
    """The maximum normed residual (Grubbs) test at 5%, with statistic max |x - mean|/sd.

    It is repeated after removing each outlier. Returns the first test, and all the outliers.
    """
    first, found = None, []
    while x.size > 2 and np.ptp(x) > 0:
        n, residuals = x.size, np.abs(x - x.mean()) / x.std(ddof=1)
        share = min(n * residuals.max() ** 2 / (n - 1) ** 2, 1.0)
        p_value = min(1.0, n * float(special.betaincc(0.5, (n - 2) / 2, share)))
        first = first or Check(name, float(residuals.max()), p_value, p_value > 0.05)
        if p_value > 0.05:
            break
        found.append(float(x[residuals.argmax()]))
        x = np.delete(x, residuals.argmax())
    return first or Check(name, math.nan, math.nan, True), found


def batch_check(batches: list[np.ndarray]) -> Check:
    """The k-sample Anderson-Darling test at 2.5%. Its p-value is known only between 0.001 and 0.25."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the p-value was capped
        result = stats.anderson_ksamp(batches)
    p_value = float(result.pvalue)
    relation = ">" if p_value >= 0.25 else "<" if p_value <= 0.001 else "="
    return Check("batches alike", float(result.statistic), p_value, p_value > 0.025, relation)


def variance_check(batches: list[np.ndarray], name: str = "batches scatter alike") -> Check:
    """Levene's test about the medians, at 5%."""
    with np.errstate(all="ignore"):
        statistic, p_value = stats.levene(*batches)
    return Check(name, float(statistic), float(p_value), not p_value <= 0.05)


def means_check(batches: list[np.ndarray]) -> Check:
    """The F test at 2.5%, for batches that are known only by their n, mean and sd."""
    statistic, p_value = stats.f_oneway(*batches)
    return Check("batches alike", float(statistic), float(p_value), bool(p_value > 0.025))


def bartlett_check(batches: list[np.ndarray], name: str = "batches scatter alike") -> Check:
    """Bartlett's test of equal variances at 5%, for batches that are known only by their n, mean and sd."""
    spread = [batch for batch in batches if np.ptp(batch)]
    statistic, p_value = stats.bartlett(*spread) if len(spread) > 1 else (math.nan, math.nan)
    return Check(name, float(statistic), float(p_value), not p_value <= 0.05)


def fit_check(x: np.ndarray, family: str) -> Check:
    """The Anderson-Darling test at 5%, by the handbook's approximation to its p-value. It needs 4 values."""
    y, n = np.sort(x if family == "normal" else np.log(x)), x.size
    if family == "weibull":
        law, adjustment, terms = stats.gumbel_l, 1 + 0.2 / math.sqrt(n), (-0.10, 1.24, 4.48)
        location, scale = extreme_value_fit(y)
    else:
        law, adjustment, terms = stats.norm, 1 + 4 / n - 25 / n**2, (-0.48, 0.78, 4.58)
        location, scale = y.mean(), y.std(ddof=1)
    z = (y - location) / scale
    statistic = float(-n - np.arange(1, 2 * n, 2) @ (law.logcdf(z) + law.logsf(z)[::-1]) / n)
    adjusted = adjustment * statistic
    p_value = float(special.expit(-np.dot(terms, (1, math.log(adjusted), adjusted))))
    return Check(f"{family} fits", statistic, p_value, p_value > 0.05)
