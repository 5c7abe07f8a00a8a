"""An expert's compiled loop for three generalised logistic samples with a shared rate.

Given the rate, each shape has a closed form, so Newton's method runs on the rate alone. Every derivative is by hand.
"""

import math

import numba
import numpy as np

Z_95 = 1.959963984540054


@numba.njit
def analyse(data: np.ndarray, sums: np.ndarray) -> tuple[float, float, float]:
    """P(stress < strength < upper) and its delta interval. `data` has a row for each role; `sums` is scratch space."""
    n = data.shape[1]
    total, rate = data.sum(), 0.0
    for role in range(3):
        rate += 0.5 / data[role].std()
    for _ in range(50):
        score, curvature = 3 * n / rate - total, -3 * n / rate**2
        for role in range(3):
            s0 = s1 = s2 = 0.0
            for x in data[role]:
                e = math.exp(-rate * x)
                p = e / (1 + e)
                s0 += math.log1p(e)
                s1 += x * p
                s2 += x * x * p * (1 - p)
            sums[role, 0], sums[role, 1] = n / s0, s1
            score += (n / s0 + 1) * s1
            curvature += n * (s1 / s0) ** 2 - (n / s0 + 1) * s2
        step = -score / curvature
        if abs(step) < 1e-8 * rate:
            break
        rate = max(rate + step, rate / 2)

    x, y, z = sums[0, 0], sums[1, 0], sums[2, 0]
    value = x * z / ((x + y) * (x + y + z))
    both = 1 / (x + y) + 1 / (x + y + z)
    slopes = (value * (1 / x - both), -value * both, value * (1 / z - 1 / (x + y + z)))
    variance = through_rate = 0.0
    for role in range(3):
        shape_variance = sums[role, 0] ** 2 / n
        variance += slopes[role] ** 2 * shape_variance
        through_rate += slopes[role] * shape_variance * sums[role, 1]
    se = math.sqrt(variance - through_rate**2 / curvature)
    return value, value - Z_95 * se, value + Z_95 * se


@numba.njit
def simulate(rng: np.random.Generator, shapes: np.ndarray, rate: float, n: int, reps: int) -> np.ndarray:
    """Sample, fit and interval for each replicate."""
    results, data, sums = np.empty((reps, 3)), np.empty((3, n)), np.empty((3, 2))
    for rep in range(reps):
        for role in range(3):
            for i in range(n):
                data[role, i] = -math.log(rng.random() ** (-1 / shapes[role]) - 1) / rate
        results[rep, 0], results[rep, 1], results[rep, 2] = analyse(data, sums)
    return results
