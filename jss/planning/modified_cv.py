"""CMH-17's modified coefficient of variation, which allows for scatter that a qualification programme does not see.

    CV* = 6% if CV < 4%,   CV/2 + 4% if 4% ≤ CV < 8%,   and CV from 8% on.

Values are moved away from their mean until they have it, and the usual methods and checks then apply.
"""

import math

import numpy as np

from jss.errors import InputError


def cv_of(x: np.ndarray) -> float:
    if x.mean() <= 0:
        raise InputError(
            f"A coefficient of variation needs a positive mean, and this is {x.mean():g}. If the sign means"
            " compression, drop it."
        )
    return float(x.std(ddof=1) / x.mean())


def modified(cv: float) -> float:
    return max(0.06, cv / 2 + 0.04, cv)


def note(x: np.ndarray) -> str:
    if (cv := cv_of(x)) == modified(cv):
        return f"The coefficient of variation is {cv:.2%}, which the modified CV leaves as it is."
    return f"The coefficient of variation, {cv:.2%}, was raised to {modified(cv):.2%}."


def spread_out(x: np.ndarray) -> np.ndarray:
    """Values with the same mean and the modified CV. Those with no scatter stay as they are."""
    return x.mean() + (x - x.mean()) * modified(cv_of(x)) / cv_of(x) if np.ptp(x) else x


def spread_out_batches(batches: list[np.ndarray]) -> list[np.ndarray]:
    """The handbook's two steps before it tests batches. Each batch keeps its mean.

    First each is given its own modified CV. Then all are scaled alike, so that together they have that of the whole.
    """
    if not any(map(np.ptp, batches)):
        return batches
    x, deviations = np.concatenate(batches), [spread_out(batch) - batch.mean() for batch in batches]
    between = sum(batch.size * (batch.mean() - x.mean()) ** 2 for batch in batches)
    within = (x.size - 1) * (modified(cv_of(x)) * x.mean()) ** 2 - between
    factor = math.sqrt(max(within, 0.0) / sum(each @ each for each in deviations))
    return [batch.mean() + factor * each for batch, each in zip(batches, deviations)]
