"""Probability paper that several samples share, and the styles that tell them apart."""

from __future__ import annotations

from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.report import canvas
from jss.report.steps import rows_of, steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jss.distributions import Distribution

MOST_SERIES = 12
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's
_MARKERS = "os^DvPX"
_TICKS = (0.5, 0.1, 0.9, 0.01, 0.99, 1e-3, 0.999, 1e-4, 1e-5, 0.3, 0.7, 0.03)  # most wanted first


def style_of(place: int) -> tuple[str, str]:
    """A colour and a marker, which differ in print too."""
    return _COLOURS[place % len(_COLOURS)], _MARKERS[place % len(_MARKERS)]


def points_of(sample: Any) -> tuple[np.ndarray, np.ndarray]:
    """The plotting positions of a sample's failures."""
    rows = rows_of(sample)
    if not np.isfinite(rows.high).any():
        return np.zeros(0), np.zeros(0)
    x, p = steps(sample).unit_positions(rows)
    kept = canvas.thinned(len(x))
    return x[kept], p[kept]


class Paper:
    """Axes on which `reference`, and any member of its family that differs in position or spread, is a line."""

    def __init__(self, ax: Axes, reference: Distribution, shown: list[np.ndarray]) -> None:
        self.ax, self.reference, p = ax, reference, np.concatenate(shown)
        self.is_logarithmic = bool(reference.support[0] >= 0)
        self.span = np.array([min(0.01, p.min(initial=1) / 2), max(0.95, (1 + p.max(initial=0)) / 2)])

    def grid(self, count: int = 61) -> np.ndarray:
        """Probabilities across the paper."""
        normal = NormalDist()
        return np.array([*map(normal.cdf, np.linspace(*map(normal.inv_cdf, self.span), count))])  # type: ignore[call-overload]

    def height(self, p: np.ndarray) -> np.ndarray:
        x = canvas.at(self.reference.quantile, p)
        return np.log(x) if self.is_logarithmic else x

    def line(self, x: np.ndarray, p: np.ndarray, **style: Any) -> None:
        self.ax.plot(x, self.height(p), **{"linewidth": 1, **style})

    def dots(self, x: np.ndarray, p: np.ndarray, place: int, label: str) -> None:
        colour, marker = style_of(place)
        self.ax.plot(x, self.height(p), marker, color=colour, markersize=4, markerfacecolor="none", label=label)

    def finish(self, xlabel: str) -> Axes:
        ax, (bottom, top), placed = self.ax, self.height(self.span), dict[float, str]()
        for share, height in zip(_TICKS, self.height(np.array(_TICKS)).tolist()):
            if bottom <= height <= top and all(abs(height - other) > 0.06 * (top - bottom) for other in placed):
                placed[height] = f"{100 * share:g}%"
        ax.set_yticks(list(placed), list(placed.values()))
        if self.is_logarithmic:
            canvas.log_axis(ax, "x")
        ax.set(
            xlabel=xlabel, ylabel="Cumulative probability", ylim=(bottom, top + 0.02 * (top - bottom)), axisbelow=True
        )
        ax.grid(color="#e4e4e4", linewidth=0.6)
        canvas.legend_beside(ax)
        return ax
