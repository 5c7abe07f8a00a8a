"""Fast NumPy fits of the usual two-parameter families, to screen them as alternatives to the chosen family.

Each is a standard law of z = (y - location)/scale, where y is x or log x. Tracing the families themselves would take
longer than the analysis that is being checked. Nothing that is reported as a result comes from here.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jss.model.sample import Sample
from jss.selection.tails.counts import rows_of

_MOST_ROWS = 192  # of each kind of censoring
_STEPS, _DIFFERENCE = 40, 1e-4
_STENCIL = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)], float)
_SHARES_OF_STEP = 0.5 ** np.arange(-1.0, 9.0)[:, None]
# Of the Chebyshev fit to erfc in Numerical Recipes, whose relative error is under 1.2e-7 everywhere.
_ERFC = (0.17087277, -0.82215223, 1.48851587, -1.13520398, 0.27886807, -0.18628806, 0.09678418, 0.37409196, 1.00002368)
_FIBONACCI = 987, 610
_DEGREES = 5.0  # of the Student's t from which parameters are proposed


def _normal_cdf(z: np.ndarray) -> np.ndarray:
    t = 1 / (1 + np.abs(z) / math.sqrt(8))
    smaller = t / 2 * np.exp(t * np.polyval(_ERFC, t) - 1.26551223 - z * z / 2)
    return np.where(z < 0, smaller, 1 - smaller)


class _Law(NamedTuple):
    log_density: Callable[[np.ndarray], np.ndarray]
    cdf: Callable[[np.ndarray], np.ndarray]
    sf: Callable[[np.ndarray], np.ndarray]
    reach: tuple[float, float]  # beyond which each tail is under 1e-25


_NORMAL = _Law(lambda z: -(z * z + math.log(2 * math.pi)) / 2, _normal_cdf, lambda z: _normal_cdf(-z), (-11, 11))
_LOGISTIC = _Law(
    lambda z: -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z))),
    lambda z: 1 / (1 + np.exp(-z)),
    lambda z: 1 / (1 + np.exp(z)),
    (-58, 58),
)
_SMALLEST = _Law(lambda z: z - np.exp(z), lambda z: -np.expm1(-np.exp(z)), lambda z: np.exp(-np.exp(z)), (-58, 4.1))
_LARGEST = _Law(lambda z: -z - np.exp(-z), lambda z: _SMALLEST.sf(-z), lambda z: _SMALLEST.cdf(-z), (-4.1, 58))
# Each family's law, and whether it is that of the logs.
FORMS = {
    "weibull": (_SMALLEST, True),
    "lognormal": (_NORMAL, True),
    "normal": (_NORMAL, False),
    "loglogistic": (_LOGISTIC, True),
    "gumbel_min": (_SMALLEST, False),
    "gumbel_max": (_LARGEST, False),
}


class Rows(NamedTuple):
    """Each row's limits, the window within which it could be seen, and its weight."""

    lower: np.ndarray
    upper: np.ndarray
    below: np.ndarray
    above: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, sample: Sample) -> "Rows":
        lower, upper, weight = rows_of(sample)
        window = (
            sample.columns[name][0, : weight.size] if name in sample.columns else np.full(weight.size, end)
            for name, end in (("below", -np.inf), ("above", np.inf))
        )
        return cls(lower, upper, *window, weight)  # type: ignore[call-arg]

    @property
    def points(self) -> np.ndarray:
        """A finite limit of each row."""
        return np.where(np.isfinite(self.upper), self.upper, self.lower)

    def thinned(self) -> "Rows":
        """Reduce a large sample to weighted group means, by rank within each kind of censoring, with small groups in
        the tails.
        """
        if self.weight.size <= _MOST_ROWS:
            return self
        kinds = (self.lower == self.upper) + 2 * np.isinf(self.upper) + 4 * np.isinf(self.lower)
        points, parts = self.points, []
        for kind in np.flatnonzero(np.bincount(kinds)):
            order = np.flatnonzero(kinds == kind)
            order = order[np.argsort(points[order])]
            shares = np.sin(np.linspace(0, np.pi / 2, _MOST_ROWS, endpoint=False)) ** 2
            starts = np.unique((order.size * shares).astype(int))
            weight = self.weight[order]
            total = np.add.reduceat(weight, starts)
            parts.append([*(np.add.reduceat(x[order] * weight, starts) / total for x in self[:4]), total])
        return Rows._make(map(np.concatenate, zip(*parts)))


class Fits(NamedTuple):
    """One family at several values of its parameters, as a `Marginal` with a leading axis. The first is the maximum."""

    family: str
    location: np.ndarray
    scale: np.ndarray

    @property
    def knots(self) -> np.ndarray:
        law, logged = FORMS[self.family]
        y = self.location[0] + self.scale[0] * np.sinh(
            np.linspace(math.asinh(law.reach[0]), math.asinh(law.reach[1]), 129)
        )
        return np.exp(np.clip(y, -700, 700)) if logged else y

    def tail(self, x: Any, side: int) -> np.ndarray:
        law = FORMS[self.family][0]
        with np.errstate(over="ignore"):
            return (law.sf if side > 0 else law.cdf)(self._standard(x))

    def log_likelihood(self, rows: Rows) -> np.ndarray:
        (law, logged), exact = FORMS[self.family], rows.lower == rows.upper
        x, weight = rows.lower[exact], rows.weight[exact]
        with np.errstate(all="ignore"):
            total = law.log_density(self._standard(x)) @ weight - np.log(self.scale) * weight.sum()
            total -= np.log(x) @ weight if logged else 0.0
            screened = np.isfinite(rows.below) | np.isfinite(rows.above)
            for sign, which, low, high in ((1, ~exact, *rows[:2]), (-1, screened, *rows[2:4])):
                if which.any():
                    total += sign * np.log(self._between(low[which], high[which])) @ rows.weight[which]
        return np.where(np.isfinite(total), total, -np.inf)

    def _standard(self, x: Any) -> np.ndarray:
        with np.errstate(divide="ignore"):
            y = np.log(np.maximum(x, 0.0)) if FORMS[self.family][1] else x
        return (y - self.location[:, None]) / self.scale[:, None]

    def _between(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        beyond = self.tail(low, 1)
        if np.isinf(high).all():
            return beyond
        return np.where(beyond < 0.5, beyond - self.tail(high, 1), self.tail(high, -1) - self.tail(low, -1))


class Screened(NamedTuple):
    """A family's maximum, with the information there in location/scale and log scale."""

    fit: Fits
    information: np.ndarray
    rows: Rows

    def draws(self, turn: int) -> tuple[Fits, np.ndarray]:
        """Weighted posterior draws under the prior 1/scale. The first entry is the MLE, with weight 0.

        For complete data its limits are the exact conditional ones, which r* approximates. They are found by importance
        sampling on a Fibonacci lattice. Each `turn` has it in another order, so that two roles' draws can be paired.
        """
        count, stride = _FIBONACCI
        index = np.random.default_rng(turn).permutation(count)
        radius = np.sqrt(_DEGREES * (((index + 0.5) / count) ** (-2 / _DEGREES) - 1))
        angle = 2 * np.pi * (index * stride % count) / count
        spread = np.linalg.cholesky(np.linalg.inv(self.information))
        steps = np.vstack([[0.0, 0.0], 1.2 * (radius * np.stack([np.cos(angle), np.sin(angle)])).T @ spread.T])
        drawn = _moved(self.fit, steps)
        # The location moves in units of the drawn scale, and that Jacobian is the second term.
        logs = drawn.log_likelihood(self.rows)[1:] + steps[1:, 1] + (_DEGREES / 2 + 1) * np.log1p(radius**2 / _DEGREES)
        return drawn, np.append(0.0, np.exp(logs - logs.max()))


def _moved(fit: Fits, steps: np.ndarray) -> Fits:
    scale = fit.scale * np.exp(steps[:, 1].clip(-30, 30))
    return Fits(fit.family, fit.location + scale * steps[:, 0], scale)


def screened(family: str, rows: Rows) -> Screened | None:
    """The maximum by Newton's method on finite differences, or None if the family has none for these data."""
    points, logged = rows.points, FORMS[family][1]
    if logged and points.min() <= 0:
        return None
    y = np.log(points) if logged else points
    middle = np.average(y, weights=rows.weight)
    scale = max(math.sqrt(np.average((y - middle) ** 2, weights=rows.weight)), np.ptp(y) / 5)
    fit = Fits(family, np.array([middle]), np.array([scale]))
    for _ in range(_STEPS if scale > 0 else 0):
        f = _moved(fit, _DIFFERENCE * _STENCIL).log_likelihood(rows).reshape(3, 3)
        if not np.isfinite(f).all():
            return None
        gradient = np.array([f[2, 1] - f[0, 1], f[1, 2] - f[1, 0]]) / (2 * _DIFFERENCE)
        cross = (f[2, 0] + f[0, 2] - f[2, 2] - f[0, 0]) / 4
        information = np.array([[2 * f[1, 1] - f[2, 1] - f[0, 1], cross], [cross, 2 * f[1, 1] - f[1, 2] - f[1, 0]]])
        values, vectors = np.linalg.eigh(information := information / _DIFFERENCE**2)
        step = vectors @ (gradient @ vectors / np.maximum(np.abs(values), 1e-3))
        if values[0] > 1e-3 and gradient @ step < 1e-6:
            return Screened(fit, information, rows)
        tried = _moved(fit, _SHARES_OF_STEP * step / max(1.0, np.abs(step).max() / 4))
        best = [tried.log_likelihood(rows).argmax()]
        fit = Fits(family, tried.location[best], tried.scale[best])
    return None
