"""The UMVUE in the normal model: the chance that a first strength exceeds a first stress, given the statistics.

Given them, the first difference is the estimated mean plus a term for each part of the variance. For a known variance
that term is normal. For an estimated one with f degrees of freedom it is a multiple of U, one coordinate of a point
that is uniform on the sphere in f dimensions, so that (1 + U)/2 is Beta((f - 1)/2, (f - 1)/2).
"""

from typing import Any

import numpy as np

from jss.methods.normal.difference import Difference

_REACH = 40.0  # standard deviations, beyond which lies less than the smallest float


def rarer_outcome(difference: Difference) -> np.ndarray:
    """The UMVUE of the failure probability if the estimated mean is positive, and else of the reliability."""
    distance = np.abs(difference.mean)
    # Each term's standard deviation, and its degrees of freedom.
    terms = [(np.sqrt(part.variance * (part.roles - part.mean_share)), part.freedom) for part in difference.parts]
    if all(np.isinf(freedom).all() for _, freedom in terms):
        terms = [(np.sqrt(sum(sd**2 for sd, _ in terms)), terms[0][1])]
    if len(terms) == 1:
        return _below(-distance, *terms[0])
    # The narrower term is integrated over, so that the other's CDF is no steeper than its density.
    narrow, wide = (np.where(terms[0][0] < terms[1][0], *pair) for pair in (terms, terms[::-1]))
    return _sum_below(-distance, *narrow, *wide)


def _below(x: Any, sd: Any, freedom: Any) -> Any:
    from scipy.special import betaincc, ndtr

    half = (np.where(np.isinf(freedom), 2, freedom) - 1) / 2
    beyond = betaincc(0.5, half, np.minimum((x / sd) ** 2 / freedom, 1)) / 2  # by U², which suits any f
    return np.where(np.isinf(freedom), ndtr(x / sd), np.where(x < 0, beyond, 1 - beyond))


def _sum_below(x: Any, sd: Any, freedom: Any, other_sd: Any, other_freedom: Any) -> Any:
    """An integral over z, with U = sin(z/√f). Its density is then cos(z/√f)^(f - 2), which tends to the normal."""
    from scipy.integrate import tanhsinh
    from scipy.special import poch

    def integrand(z: Any, x: Any, sd: Any, freedom: Any, *other: Any) -> Any:
        root = np.sqrt(finite := np.where(np.isinf(freedom), 2, freedom))
        log_cosine = np.log1p(-2 * np.sin(z / root / 2) ** 2)
        on_sphere = np.exp(np.where(finite == 2, 0, (finite - 2) * log_cosine)) * poch((finite - 1) / 2, 0.5)
        density = np.where(np.isinf(freedom), np.exp(-(z**2) / 2) / np.sqrt(2), on_sphere / root) / np.sqrt(np.pi)
        return density * _below(x - sd * np.where(np.isinf(freedom), z, root * np.sin(z / root)), *other)

    def z_at(value: Any) -> Any:
        z = np.sqrt(freedom) * np.arcsin(np.clip(value / (sd * np.sqrt(freedom)), -1, 1))
        return np.clip(np.where(np.isinf(freedom), value / sd, z), -_REACH, _REACH)

    # The other term is certain to be below what is left of x up to `start`, and cannot be from `stop` on.
    start, stop = (x + sign * other_sd * np.sqrt(other_freedom) for sign in (-1, 1))
    arguments = (x, sd, freedom, other_sd, other_freedom)
    found = tanhsinh(integrand, z_at(start), z_at(stop), args=arguments, rtol=1e-12, atol=1e-320, minlevel=3)
    is_accurate = found.error <= 1e-9 * found.integral + 1e-300
    return _below(start, sd, freedom) + np.where(
        z_at(start) < z_at(stop), np.where(is_accurate, found.integral, np.nan), 0
    )
