"""Probability integral transforms u = F(x) of the observations, and statistics of their distance from uniform.

With G the empirical CDF of the u:

    Kolmogorov-Smirnov    sup |G(u) - u|
    Cramér-von Mises      n·∫ (G(u) - u)² du
    Anderson-Darling      n·∫ (G(u) - u)²/(u·(1 - u)) du
    Pearson               Σ (observed - expected)²/expected, over equally likely cells
"""

from typing import TYPE_CHECKING, Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np

from jss.engine.mapping import map_rows
from jss.errors import InputError
from jss.methods.core.fitted import Fitted
from jss.model.observations import Observations, counts_of
from jss.model.sample import Data, Sample
from jss.model.structure import Structure

if TYPE_CHECKING:
    import pandas as pd

KOLMOGOROV, ANDERSON, CRAMER, PEARSON = "Kolmogorov-Smirnov", "Anderson-Darling", "Cramér-von Mises", "Pearson"
_MOST_CELLS = 2**20


class Residuals(NamedTuple):
    """log F(x) and log S(x), with a row for each data set.

    `exact` is None unless some values are censored, and `counts` is None if each stands for one unit. Left- and
    interval-censored data have the logs at both limits, on a second axis.
    """

    log_p: np.ndarray
    log_q: np.ndarray
    exact: np.ndarray | None = None
    counts: np.ndarray | None = None

    @property
    def weight(self) -> np.ndarray:
        return np.ones((len(self.log_p), self.log_p.shape[-1])) if self.counts is None else self.counts

    def filled(self, generator: np.random.Generator) -> Self:
        """Randomised residuals of interval-censored or discrete data: each unit's u is uniform between F at its two
        limits. Counted data must be one data set.
        """
        counts = self.weight[0].astype(int)
        # To limit memory, a row with very many units is split into equal cells with multinomial counts.
        cells = np.minimum(counts, max(_MOST_CELLS // counts.size, 1))
        rows, weight = np.repeat(np.arange(counts.size), cells), np.ones(cells.sum())
        shares = generator.uniform(2.0**-53, 1.0, (len(self.log_p), rows.size))
        for row in np.flatnonzero(counts > cells):
            own = slice(cells[:row].sum(), cells[: row + 1].sum())
            shares[:, own] = (np.arange(cells[row]) + shares[:, own]) / cells[row]
            weight[own] = generator.multinomial(counts[row], np.full(cells[row], 1 / cells[row]))
        with np.errstate(invalid="ignore"):
            log_p, log_q = (
                np.logaddexp(np.log1p(-shares) + ends[:, 0, rows], np.log(shares) + ends[:, 1, rows])
                for ends in (self.log_p, self.log_q)
            )
        return type(self)(log_p, log_q, None, weight[None] if (counts > cells).any() else None)


def log_tails(structure: Structure, stored: Any, data: Data) -> dict[str, tuple[Any, Any]]:
    """log F and log S of each role at its values, or at both limits if it is left- or interval-censored.

    A discrete value k is the interval (k - 1, k], since it stands for all the probability between those.
    """
    distributions, tails = structure.bind(stored), {}
    for role, sample in data.items():
        acting, points = sample.scheme.acting(distributions[role], sample), sample.columns.get("limits", sample.x)
        if distributions[role].is_discrete:
            lower, upper = sample.scheme.limits(sample)
            points = jnp.stack([lower - (lower == upper), upper])
        tails[role] = acting.logcdf(points), acting.logsf(points)
    return tails


def unpadded_residuals(sample: Sample, tails: tuple[np.ndarray, np.ndarray]) -> Residuals:
    exact = sample.columns.get("exact")
    if tails[0].ndim == 3:  # with both limits
        exact = (tails[0][:, 0] == tails[0][:, 1]) & (False if exact is None else exact)
    columns = (*tails, exact, sample.columns.get("counts"))
    return Residuals._make(None if column is None else column[..., : sample.size[0]] for column in columns)


def residuals_of(structure: Structure, stored: np.ndarray, data: Data, chunk: int) -> dict[str, Residuals]:
    """Each role's residuals in every row of `data`, at that row's parameters."""
    tails = map_rows(log_tails, (structure,), (stored, data), chunk)
    return {role: unpadded_residuals(sample, tails[role]) for role, sample in data.items()}


def normal_scores_table(fitted: Fitted, role: str, observations: Observations) -> "pd.DataFrame":
    """Φ⁻¹ of the fitted CDF at both limits of each row of a lone data set."""
    import pandas as pd
    from scipy.special import ndtri_exp

    if "residuals" not in (sample := fitted.data[role]).scheme.supports:
        raise InputError(f"Residuals need independent units, and the data of {role} are {sample.scheme.description}.")
    own = residuals_of(fitted.structure, fitted.maximum.stored, {role: sample}, 1)[role]
    scores = np.where(own.log_p < own.log_q, ndtri_exp(own.log_p), -ndtri_exp(own.log_q))[0]
    lower, upper = scores if scores.ndim == 2 else (scores, np.where(own.exact is None or own.exact[0], scores, np.inf))
    as_given = getattr(observations, "scheme", None) is None  # a scheme may add rows, and sort them
    index = np.flatnonzero(counts_of(observations)) if as_given else None
    return pd.DataFrame({"lower": lower, "upper": upper, "count": own.weight[0].astype(int)}, index)


def _off_the_end(logs: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Log tail probabilities with none at -inf.

    A value exactly at the end of the support, such as a life of 0, was rounded to it. It is put halfway to the next
    value, or to where the first of so many would be expected, whichever is nearer.
    """
    if not (at_end := logs == -np.inf).any():
        return logs
    nearest = np.minimum(np.where(at_end, 0.0, logs).min(-1, keepdims=True), -np.log(units))
    return np.where(at_end, nearest - np.log(2), logs)


def cell_count(size: float) -> int:
    """How many equally likely cells Pearson's test uses."""
    return min(int(np.ceil(2 * size**0.4 - 1e-9)), 2048)


def statistics_of(residuals: Residuals) -> dict[str, np.ndarray]:
    """Each test's statistic for each row.

    Under right censoring the Kaplan-Meier estimate stands for the empirical CDF, and the distances stop at the largest
    observation if that is censored. Pearson's statistic is then left out, since the cells' counts are not known.
    """
    exact = np.ones(residuals.log_p.shape, bool) if residuals.exact is None else residuals.exact
    order = np.lexsort((~exact, residuals.log_p - residuals.log_q))
    log_p, log_q, exact, counts = (np.take_along_axis(x, order, 1) for x in (*residuals[:2], exact, residuals.weight))
    size = counts.sum(1)
    log_p, log_q = _off_the_end(log_p, size[:, None]), _off_the_end(log_q, size[:, None])
    u, at_risk = np.exp(log_p), size[:, None] - counts.cumsum(1) + counts
    after = 1 - np.cumprod(1 - exact * counts / np.maximum(at_risk, 1), 1)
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
    return statistics if residuals.exact is not None else statistics | {PEARSON: _pearson(u, counts)}


def _pearson(u: np.ndarray, weight: np.ndarray) -> np.ndarray:
    rows, size = len(u), weight[0].sum()
    cells = cell_count(size)
    cell = np.minimum((u * cells).astype(int), cells - 1) + cells * np.arange(rows)[:, None]
    counts = np.bincount(cell.ravel(), weight.ravel(), rows * cells).reshape(rows, cells)
    return (counts**2).sum(1) * cells / size - size


def known_p_values(residuals: Residuals) -> dict[str, float]:
    """The p-values of one uncensored row, for a distribution that was chosen without seeing it."""
    from scipy import stats

    statistic, counts = {test: row[0] for test, row in statistics_of(residuals).items()}, residuals.weight[0]
    size, u = int(counts.sum()), np.exp(residuals.log_p[0])
    if size <= max(_MOST_CELLS, u.size):
        kolmogorov = stats.kstwo.sf(statistic[KOLMOGOROV], size)
        cramer = stats.cramervonmises(np.repeat(u, counts.astype(int)), "uniform").pvalue
    else:
        kolmogorov, cramer = stats.kstwobign.sf(statistic[KOLMOGOROV] * size**0.5), _cramer_tail(statistic[CRAMER])
    return {
        KOLMOGOROV: kolmogorov,
        ANDERSON: _anderson_darling_tail(statistic[ANDERSON]),
        CRAMER: cramer,
        PEARSON: stats.chi2.sf(statistic[PEARSON], cell_count(size) - 1),
    }


def _cramer_tail(statistic: float) -> float:
    """The large-sample tail, which is that of the sum of χ²/(jπ)², by Smirnov's formula for such sums."""
    if statistic < 0.003:
        return 1.0
    j, angle = np.arange(1, 120, 2)[:, None], (np.arange(128) + 0.5) * np.pi / 128
    root = np.pi * (j + (1 + np.cos(angle)) / 2)  # from jπ to (j + 1)π
    integrals = (np.exp(-statistic * root**2 / 2) * np.pi * np.sin(angle) / np.sqrt(-root * np.sin(root))).mean(1)
    return min(float(integrals[::2].sum() - integrals[1::2].sum()), 1.0)


def _anderson_darling_tail(statistic: float) -> float:
    """The large-sample tail, which is that of the sum of χ²/(j(j + 1)), by Smirnov's formula for such sums."""
    if statistic < 0.02:
        return 1.0
    j, angle = np.arange(1, 120, 2)[:, None], (np.arange(128) + 0.5) * np.pi / 128
    y = (j + 1) ** 2 + (j + 1) * np.cos(angle)  # from j(j + 1) to (j + 1)(j + 2)
    determinant = np.cos(np.pi * np.sqrt(y + 0.25)) / (np.pi * y)
    integrals = (np.exp(-statistic * y / 2) * (j + 1) * np.sin(angle) / (y * np.sqrt(determinant))).mean(1)
    return min(float(integrals[::2].sum() - integrals[1::2].sum()), 1.0)
