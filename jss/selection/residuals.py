"""Observations on the probability scale of a distribution, and how far they are from uniform there."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from jss.engine.batching import map_rows
from jss.model.sample import Data, Sample
from jss.model.structure import Structure

KOLMOGOROV, ANDERSON, CRAMER, PEARSON = "Kolmogorov-Smirnov", "Anderson-Darling", "Cramér-von Mises", "Pearson"


class Residuals(NamedTuple):
    """log F(x) and log S(x), with a row for each data set. `exact` is None unless some are right-censored."""

    log_p: np.ndarray
    log_q: np.ndarray
    exact: np.ndarray | None = None

    def filled(self, shares: np.ndarray) -> Self:
        """For the two limits of one data set, a point this share of the way across each one's probability."""
        with np.errstate(invalid="ignore"):
            log_p, log_q = (
                np.logaddexp(np.log1p(-shares) + ends[:, 0], np.log(shares) + ends[:, 1]) for ends in self[:2]
            )
        return type(self)(log_p, log_q)


def points_of(sample: Sample) -> Any:
    """Where a sample's tails are needed: at its values, or at both limits if it is left- or interval-censored."""
    return sample.x if sample.limits is None else sample.limits


def log_tails(structure: Structure, stored: Any, points: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    """log F and log S of each role at its points."""
    distributions = structure.bind(stored)
    return {role: (distributions[role].logcdf(x), distributions[role].logsf(x)) for role, x in points.items()}


def unpadded_residuals(sample: Sample, tails: tuple[np.ndarray, np.ndarray]) -> Residuals:
    count = int(sample.count[0])
    exact = None if sample.exact is None else sample.exact[:, :count]
    return Residuals(tails[0][..., :count], tails[1][..., :count], exact)


def residuals_of(structure: Structure, stored: np.ndarray, data: Data, chunk: int) -> dict[str, Residuals]:
    """Each role's residuals in every row of `data`, at that row's parameters."""
    points = {role: points_of(sample) for role, sample in data.items()}
    tails = map_rows(log_tails, (structure,), (stored, points), chunk)
    return {role: unpadded_residuals(sample, tails[role]) for role, sample in data.items()}


def cell_count(size: int) -> int:
    """How many equally likely cells Pearson's test uses."""
    return int(np.ceil(2 * size**0.4 - 1e-9))


def statistics_of(residuals: Residuals) -> dict[str, np.ndarray]:
    """Each test's statistic for each row.

    Under right censoring the Kaplan-Meier estimate stands for the empirical CDF, and the distances stop at the largest
    observation if that is censored. Pearson's statistic is then left out, since the cells' counts are not known.
    """
    size = residuals.log_p.shape[1]
    exact = np.ones(residuals.log_p.shape, bool) if residuals.exact is None else residuals.exact
    order = np.lexsort((~exact, residuals.log_p - residuals.log_q))
    log_p, log_q, exact = (np.take_along_axis(part, order, 1) for part in (*residuals[:2], exact))
    u = np.exp(log_p)
    after = 1 - np.cumprod(1 - exact / (size - np.arange(size)), 1)
    before = np.concatenate([np.zeros_like(u[:, :1]), after[:, :-1]], 1)

    def weighted(weight: np.ndarray, logs: np.ndarray) -> np.ndarray:
        return weight * np.where(weight == 0, 0.0, logs)

    # Both integrals are sums over the steps of the estimate, and a term for where the range ends.
    top, stops = after[:, -1], ~exact[:, -1]
    end = np.where(stops, u[:, -1], 1.0)
    square = ((u - before) ** 3 - (u - after) ** 3).sum(1) / 3 + (end - top) ** 3 / 3
    steps = weighted(before**2 - after**2, log_p) + weighted((1 - after) ** 2 - (1 - before) ** 2, log_q)
    last = weighted(stops * top**2, log_p[:, -1]) - weighted(stops * (1 - top) ** 2, log_q[:, -1])
    statistics = {
        KOLMOGOROV: np.maximum(np.abs(u - before), np.abs(after - u)).max(1),
        ANDERSON: size * (steps.sum(1) + last - end),
        CRAMER: size * square,
    }
    return statistics if residuals.exact is not None else statistics | {PEARSON: _pearson(u)}


def _pearson(u: np.ndarray) -> np.ndarray:
    (rows, size), cells = u.shape, cell_count(u.shape[1])
    cell = np.minimum((u * cells).astype(int), cells - 1) + cells * np.arange(rows)[:, None]
    counts = np.bincount(cell.ravel(), minlength=rows * cells).reshape(rows, cells)
    return (counts**2).sum(1) * cells / size - size


def known_p_values(residuals: Residuals) -> dict[str, float]:
    """The p-values of one uncensored row, for a distribution that was chosen without seeing it."""
    from scipy import stats

    statistic, u = {test: row[0] for test, row in statistics_of(residuals).items()}, np.exp(residuals.log_p[0])
    return {
        KOLMOGOROV: stats.kstwo.sf(statistic[KOLMOGOROV], u.size),
        ANDERSON: _anderson_darling_tail(statistic[ANDERSON]),
        CRAMER: stats.cramervonmises(u, "uniform").pvalue,
        PEARSON: stats.chi2.sf(statistic[PEARSON], cell_count(u.size) - 1),
    }


def _anderson_darling_tail(statistic: float) -> float:
    """The large-sample tail, which is that of the sum of χ²/(j(j + 1)), by Smirnov's formula for such sums."""
    if statistic < 0.02:
        return 1.0
    j, angle = np.arange(1, 120, 2)[:, None], (np.arange(128) + 0.5) * np.pi / 128
    y = (j + 1) ** 2 + (j + 1) * np.cos(angle)  # from j(j + 1) to (j + 1)(j + 2)
    determinant = np.cos(np.pi * np.sqrt(y + 0.25)) / (np.pi * y)
    integrals = (np.exp(-statistic * y / 2) * (j + 1) * np.sin(angle) / (y * np.sqrt(determinant))).mean(1)
    return min(float(integrals[::2].sum() - integrals[1::2].sum()), 1.0)
