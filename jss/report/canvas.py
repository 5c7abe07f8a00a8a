"""What the plots have in common: their input, colours, axes and points."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.errors import InputError, unknown
from jss.escape import for_matplotlib
from jss.model.observations import limits_of
from jss.report.steps import has_conditions, rows_of, seen_range
from jss.roles import ROLES, check_name, in_order, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jss.distributions import Distribution


class _ByRole(dict[str, str]):
    """Plot styles by role. The usual three roles get the first three styles, and any other gets one by a hash of its
    name.
    """

    def __init__(self, styles: Sequence[str]) -> None:
        super().__init__(zip(ROLES, styles))
        self._styles = styles

    def __missing__(self, role: str) -> str:
        return self._styles[sum(role.encode()) % len(self._styles)]


# Okabe and Ito's colours, which readers with colour blindness can tell apart. Dashes and markers do the same in print.
COLOURS = _ByRole(["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"])
DASHES = _ByRole(["-", "--", "-.", ":"])
MARKERS = _ByRole("os^DvPX")
GREY = "#555555"
POINTS = 512  # the most that a curve or a sample is drawn with


@dataclass(frozen=True)
class Subject:
    """What a plot shows. A `Fit` has the same two attributes."""

    data: Mapping[str, Any]
    distributions: Mapping[str, Distribution]

    def __post_init__(self) -> None:
        if any(getattr(each, "scheme", None) for each in self.data.values()):
            from jss.model.padding import as_units

            units = {role: as_units(each) for role, each in self.data.items()}
            self.__dict__["data"] = {role: each for role, each in units.items() if each is not None}

    def roles(self, role: str | None, *, data: bool = False, fitted: bool = False) -> list[str]:
        """The one role asked for, or all that have what the plot needs."""
        roles = in_order(
            each for each, part in {**self.distributions, **self.data}.items() if not hasattr(part, "joins")
        )
        roles = [
            each for each in roles if (each in self.data or not data) and (each in self.distributions or not fitted)
        ]
        if not roles:
            needs = " and ".join(["data"] * data + ["distributions"] * fitted) or "data or distributions"
            raise InputError(f"This plot needs {needs}. Pass it the result of model.fit.")
        if role is not None and role not in roles:
            raise unknown("role", role, roles)
        return roles if role is None else [role]


def subject(source: Any, at: Mapping[str, Any] | None = None) -> Subject:
    """A fit, or a mapping from roles to samples or to distributions, as a `Subject`.

    Specimens of several conditions or sizes are carried to the condition `at`, and to size 1.
    """
    if isinstance(source, Mapping):
        for role in source:
            check_name(role)
        known = {role: each for role, each in source.items() if hasattr(each, "upper_quantile")}
        made = Subject({role: each for role, each in source.items() if role not in known}, known)
    elif hasattr(source, "data_at") and (at or any(map(has_conditions, source.data.values()))):
        made = Subject(source.data_at(at or None), source.distributions_at(at or None))
    elif hasattr(source, "distributions") and hasattr(source, "data"):
        made = Subject(source.data, source.distributions)
    else:
        raise InputError(f"A plot takes a fit or a mapping from roles to samples, not {type(source).__name__}.")
    batched = any(np.ndim(value) for each in made.distributions.values() for value in each.params.values())
    for role, sample in made.data.items():
        low, high = limits_of(sample)
        batched |= low.ndim != 1
        if not low.size or not np.all(np.isfinite(low) | np.isfinite(high)):
            raise InputError(f"The {role} sample is empty or has values that are not finite, so it cannot be plotted.")
    if batched:
        raise InputError("A plot shows one data set, not a batch. Fit the one that you want to see.")
    return made


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def name(role: str, labels: Mapping[str, str] | None) -> str:
    label = (labels or {}).get(role)
    if not label or label.casefold() == role.casefold():
        return title_of(role)
    return f"{title_of(role)}: {short(label)}"


def short(label: str, most: int = 30) -> str:
    """A label from a file as plain text that fits a plot. A legend would drop one that starts with an underscore."""
    text = for_matplotlib(label if len(label) <= most else label[: most - 3] + "...")
    return f" {text}" if text.startswith("_") else text


def size_for_rows(count: int) -> tuple[float, float]:
    """The inches that a plot with so many labelled rows takes, across a page."""
    return 9.2, 1.1 + count * (0.4 if count <= 8 else 0.2)


def label_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Name the rows at heights 0, 1, 2 and so on, from the top down, and put the legend above them."""
    axes(ax).set_yticks(range(len(labels)), list(map(short, labels)))
    ax.set(ylim=(len(labels) - 0.4, -0.6), axisbelow=True)
    ax.grid(color="#e4e4e4", linewidth=0.6)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False, borderaxespad=0)


def at(method: Callable[[np.ndarray], Any], x: np.ndarray) -> np.ndarray:
    """A distribution's method at `x`, padded to one length so that it is compiled once for all plots."""
    padded = np.resize(x, -(-len(x) // POINTS) * POINTS)
    return np.asarray(method(padded))[: len(x)] if len(x) else x


class Seen:
    """A role's distribution among the units that could be seen, which is what a truncated sample estimates."""

    def __init__(self, shown: Subject, role: str) -> None:
        self.whole = shown.distributions[role]
        ends = np.array(seen_range(shown.data[role]) if role in shown.data else (-np.inf, np.inf))
        self._cdf, self._sf, finite = np.array([0.0, 1.0]), np.array([1.0, 0.0]), np.isfinite(ends)
        self._cdf[finite], self._sf[finite] = at(self.whole.cdf, ends[finite]), at(self.whole.sf, ends[finite])
        self._in_upper_tail = self._cdf[0] > 0.5  # where differences of the CDF would lose their digits

    def cdf(self, x: np.ndarray) -> np.ndarray:
        if self._in_upper_tail:
            return 1 - self.sf(x)
        return np.clip((at(self.whole.cdf, x) - self._cdf[0]) / np.ptp(self._cdf), 0, 1)

    def sf(self, x: np.ndarray) -> np.ndarray:
        if self._cdf[1] < 0.5:
            return 1 - self.cdf(x)
        return np.clip((at(self.whole.sf, x) - self._sf[1]) / np.ptp(self._sf), 0, 1)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        if self._in_upper_tail:
            return at(self.whole.upper_quantile, self._sf[0] - p * np.ptp(self._sf))
        return at(self.whole.quantile, self._cdf[0] + p * np.ptp(self._cdf))


def thinned(count: int) -> np.ndarray:
    """At most POINTS indices of a sorted sample, keeping every point in the tails, where the eye looks."""
    if count <= POINTS:
        return np.arange(count)
    half = np.geomspace(1, count / 2, POINTS // 2).astype(int) - 1
    return np.unique([half, count - 1 - half])


def finite_values(sample: Any) -> np.ndarray:
    values = np.concatenate(rows_of(sample)[:2])
    return values[np.isfinite(values)]


def grid(ax: Axes, shown: Subject, roles: list[str], tail: float, seen: bool = False) -> np.ndarray:
    """Points across the data and all but `tail` of each distribution, on a log scale if they span decades.

    With `seen`, the distributions are those of the units that could be seen.
    """
    p = np.linspace(tail, 1 - tail, 101)
    fitted = [role for role in roles if role in shown.distributions]
    quantiles = [
        Seen(shown, role).quantile(p) if seen else at(shown.distributions[role].quantile, p) for role in fitted
    ]
    values = np.concatenate([*quantiles, *(finite_values(shown.data[role]) for role in roles if role in shown.data)])
    low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    smallest_median = min([each[50] for each in quantiles] or [np.median(values)])
    if low > 0 and high > 50 * smallest_median:
        log_scale(ax.set_xscale, ax.xaxis)
        even = np.geomspace(low, high, POINTS - 101 * len(quantiles))
    else:
        even = np.linspace(low, high, POINTS - 101 * len(quantiles))
    points = np.unique(np.concatenate([even, *quantiles]))  # the quantiles resolve a narrow peak
    return points[np.isfinite(points)]


def log_scale(set_scale: Callable[..., None], axis: Any) -> None:
    from matplotlib.ticker import NullFormatter

    set_scale("log")
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def log_axis(ax: Axes, which: str) -> None:
    """Make the "x" or the "y" axis of a finished plot logarithmic, with plain numbers at its ticks."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    axis = getattr(ax, f"{which}axis")
    log_scale(getattr(ax, f"set_{which}scale"), axis)
    low, high = axis.get_view_interval()
    if high < 5 * low:
        axis.set(major_locator=MaxNLocator(6, steps=[1, 2, 5, 10]), minor_locator=NullLocator())
    elif high < 300 * low:  # too few powers of ten to label
        axis.set(
            major_locator=LogLocator(subs=(1, 2, 3, 5, 7) if high < 10 * low else (1, 2, 5)),
            minor_locator=NullLocator(),
        )


def band(colour: str, level: float) -> dict[str, Any]:
    """The style and the label of a confidence band."""
    return {"color": colour, "alpha": 0.15, "linewidth": 0, "label": f"{100 * level:.10g}% band"}


def legend_beside(ax: Axes) -> None:
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, borderaxespad=0, handletextpad=0.5)


def rug(ax: Axes, sample: Any, height: float, colour: str) -> None:
    """A mark for each row, which grows with the logarithm of its count."""
    low, high, counts, *_ = rows_of(sample)
    growth = np.round(2 * np.log(counts) / np.log(max(counts.max(), 10))) / 2
    kinds = {"|": (low == high, low), ">": (high == np.inf, low), "<": ((low < high) & (high < np.inf), high)}
    for marker, (which, ends) in kinds.items():
        for step in np.unique(growth[which]):
            values = np.sort(ends[which & (growth == step)])
            values = values[thinned(len(values))]
            size = (
                {"markersize": 6 + 3 * step, "markeredgewidth": 1 + 2 * step}
                if marker == "|"
                else {"markersize": 4 + 4 * step}
            )
            ax.plot(values, np.full(len(values), height), marker, color=colour, alpha=0.7, **size)  # type: ignore[arg-type]


def legend(ax: Axes, columns: int = 2) -> None:
    """In a strip added at the top of the axes, clear of the curves and of any title. Long names get a line each."""
    labels = ax.get_legend_handles_labels()[1]
    columns = 1 if max(map(len, labels), default=0) > 22 else columns
    look = {"borderaxespad": 0, "borderpad": 0.2, "columnspacing": 1.2, "edgecolor": "none", "framealpha": 1}
    ax.legend(loc="upper center", ncols=columns, handletextpad=0.5, **look)
    (low, high), height = ax.get_ylim(), 72 * ax.bbox.height / ax.figure.dpi
    share = min(0.4, (6 + 17 * -(-len(labels) // columns)) / height)
    if not ax.get_autoscaley_on():  # the strip lies beyond a range that was chosen, such as 0 to 1
        ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= high])
    ax.set_ylim(low, low + (high - low) / (1 - share), auto=None)
