"""The one-way analysis of variance, with counts and blocks. Importing SciPy would take longer than reading the file."""

import math
from typing import NamedTuple

import numpy as np


class Anova(NamedTuple):
    p_value: float
    share: float  # of the variance, between the groups
    sd: float  # within them


def anova(
    y: np.ndarray, group: np.ndarray, counts: np.ndarray, block: np.ndarray | None = None, hidden: float = 0.0
) -> Anova:
    """The F test that groups, numbered from 0, have one mean.

    Differences between blocks are removed first. `hidden` is added to the within-group sum of squares, for scatter that
    `y` does not show, such as rounding or the spread behind each mean.
    """

    def centred(x: np.ndarray, by: np.ndarray) -> np.ndarray:
        return x - (np.bincount(by, counts * x) / np.bincount(by, counts))[by]

    sizes, n = np.bincount(group, counts), counts.sum()
    if block is None:
        total, within = counts @ centred(y, 0 * group) ** 2, counts @ centred(y, group) ** 2
        between_df, within_df = sizes.size - 1, n - sizes.size
    else:
        root = np.sqrt(counts)
        design = np.stack([root * centred((group == each) * 1.0, block) for each in range(sizes.size)], 1)
        target = root * centred(y, block)
        solution, _, between_df, _ = np.linalg.lstsq(design, target, rcond=1e-9)
        total, within = target @ target, np.sum((target - design @ solution) ** 2)
        within_df = n - block.max() - 1 - between_df
    if between_df < 1 or within_df < 2 or total <= 0:
        return Anova(1.0, 0.0, 0.0)
    between, within = max(total - within, 0.0), within + hidden
    effect = max(0.0, (between - between_df * within / within_df) / (n - sizes @ sizes / n))
    p_value = beta_cdf(within / (within + between), within_df / 2, between_df / 2)
    return Anova(p_value, float(effect / (effect + within / within_df)), math.sqrt(within / within_df))


def beta_cdf(x: float, a: float, b: float) -> float:
    """The regularised incomplete beta function, by Lentz's method for its continued fraction (DLMF 8.17.22)."""
    if not 0 < x < 1:
        return float(x >= 1)
    if x > (a + 1) / (a + b + 2):
        return 1 - beta_cdf(1 - x, b, a)
    fraction, c, d = 1.0, 1.0, 0.0
    for step in range(1, 2000):
        m = step // 2
        term = x * (-(a + m) * (a + b + m) if step % 2 else m * (b - m)) / ((a + step - 1) * (a + step))
        c, d = (1 + term / c) or 1e-300, 1 / ((1 + term * d) or 1e-300)
        fraction *= c * d
        if abs(c * d - 1) < 1e-12:
            break
    log_front = a * math.log(x) + b * math.log1p(-x) + math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    return math.exp(min(log_front, 700)) / (a * fraction)
