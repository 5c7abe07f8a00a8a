"""Coverage, interval length and MSE against sample size."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from jss.escape import for_matplotlib
from jss.report.sweep_layout import design_columns, plain, require, settings, size_columns, varying, without_redundant

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MEASURES = {"coverage": "Coverage", "length": "Mean interval length", "mse": "Mean squared error"}
PANELS_PER_PAGE = 12

# Okabe and Ito's colours, which readers with colour blindness can tell apart. Markers do the same in print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^vP*X<>"
_DASHES = ("-", "--", ":", "-.")


def plot_sweep(table: pd.DataFrame, measure: str = "coverage", *, ax: Axes | None = None) -> Axes:
    """Plot a column of a sweep's summary against sample size, with bars of two Monte Carlo standard errors.

    Parameters
    ----------
    table
        The summary from `simulate`. There is a line for each method and setting, so pass only the rows that you want to
        see.
    measure
        The column, such as "coverage", "length" or "mse".
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If `table` is not a summary, or has no such column.

    Examples
    --------
    >>> import jss
    >>> model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
    >>> truth = {"strength.rate": 1, "stress.rate": 3}
    >>> ax = jss.plot.sweep(jss.simulate(model, truth=truth, sizes=[5, 8], methods=["delta"], reps=200), "mse")
    >>> ax.get_ylabel(), [text.get_text() for text in ax.get_legend().get_texts()]
    ('Mean squared error', ['delta'])
    """
    groups = by_setting(table)
    require(table, [measure])
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    lines = _draw(ax, groups, measure, list(dict.fromkeys(table["method"])))
    ax.set_ylabel(for_matplotlib(MEASURES.get(measure, measure)))
    if lines:
        ax.legend(list(lines.values()), list(lines), frameon=False, fontsize="small")
    return ax


def pages(table: pd.DataFrame, measure: str) -> Iterator[bytes]:
    """PNG images with a panel for each setting."""
    from matplotlib.figure import Figure

    groups, methods = by_setting(table), list(dict.fromkeys(table["method"]))
    for first in range(0, len(groups), PANELS_PER_PAGE):
        page = groups[first : first + PANELS_PER_PAGE]
        across = 2 if len(page) == 4 else min(len(page), 3)
        down = math.ceil(len(page) / across)
        figure = Figure(figsize=(max(6.0, 3.7 * across), 3.0 * down + 1.0), layout="constrained")
        lines: dict[str, Any] = {}
        for place, (title, rows) in enumerate(page, 1):
            first_panel = figure.axes[0] if figure.axes and measure == "coverage" else None
            ax = figure.add_subplot(down, across, place, sharey=first_panel)
            lines |= _draw(ax, [([], rows)], measure, methods)
            ax.set_title(_wrap(title), fontsize="small")
        figure.supylabel(MEASURES[measure], fontsize="medium")
        if lines:
            columns = max(1, min(len(lines), int(figure.get_figwidth() * 11 / (8 + max(map(len, lines))))))
            figure.legend(list(lines.values()), list(lines), loc="outside upper center", ncols=columns, frameon=False)
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=130)
        yield image.getvalue()


def by_setting(table: pd.DataFrame) -> list[tuple[list[str], pd.DataFrame]]:
    """The rows that differ only in sample size and method, each with the settings that set it apart."""
    design = design_columns(table)
    require(table, ["true"])
    columns = varying(table, [name for name in design if name not in size_columns(table)])
    # Parameters are floats. A row label, or a censoring scheme that grows with the sample, must not break a line.
    spare = [name for name in columns if table[name].dtype.kind != "f" and not name.startswith(("model.", "quantity"))]
    needed = without_redundant(table, [*columns, *size_columns(table), "true"], spare)
    keys = [name for name in needed if name not in size_columns(table)]
    groups = [rows for _, rows in table.groupby(keys, dropna=False, sort=False)]
    return [(settings(rows.iloc[0], [name for name in keys if name != "true"]), rows) for rows in groups]


def _draw(ax: Axes, groups: list[tuple[list[str], pd.DataFrame]], measure: str, methods: list[str]) -> dict[str, Any]:
    """Draw the lines, and return them by their text for a legend."""
    roles = [name[2:] for name in size_columns(groups[0][1]) if any(rows[name].any() for _, rows in groups)]
    places = _size_axis(ax, roles, [size for _, rows in groups for size in _sizes(rows)])
    lines, drawn = {}, []
    for index, (title, rows) in enumerate(groups):
        for method, part in rows[rows[measure].abs() < math.inf].groupby("method", sort=False):
            turn = methods.index(method)
            x = _nudged(
                [places[size] for size in _sizes(part)], list(places.values()), turn - (len(methods) - 1) / 2, ax
            )
            part = part.assign(_x=x).sort_values("_x")
            lines[for_matplotlib(", ".join([plain(method), *title]))] = ax.errorbar(
                part["_x"],
                part[measure],
                yerr=2 * part[f"{measure}_mcse"].fillna(0) if f"{measure}_mcse" in part else None,
                color=_COLOURS[(turn if len(methods) > 1 else index) % len(_COLOURS)],
                marker=_MARKERS[turn % len(_MARKERS)],
                linestyle=_DASHES[index % len(_DASHES)],
                markersize=4,
                linewidth=1.2,
                capsize=2,
            )
            drawn += part[measure].tolist()
    if not drawn:
        ax.text(0.5, 0.5, "no finite values", transform=ax.transAxes, ha="center", color="0.4")
    elif measure == "coverage":
        for level in {level for _, rows in groups for level in rows.get("level", ())}:
            ax.axhline(level, color="0.4", linewidth=0.8, linestyle="--", zorder=0)
    elif measure in MEASURES and 0 < 20 * min(drawn) < max(drawn):
        ax.set_yscale("log")
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
    return lines


def _nudged(x: list[int], places: list[int], steps: float, ax: Axes) -> list[float]:
    """Each method sits a little to one side, so that its error bars do not hide the others'."""
    share = 0.008 * steps
    if ax.get_xscale() == "log":
        return [value * (max(places) / min(places)) ** share for value in x]
    return [value + share * max(places) for value in x]


def _sizes(rows: pd.DataFrame) -> list[tuple[int, ...]]:
    present = rows[size_columns(rows)]
    return [tuple(int(n) for n in row if not math.isnan(n)) for row in present.itertuples(index=False)]


def _size_axis(ax: Axes, roles: list[str], sizes: list[tuple[int, ...]]) -> dict[tuple[int, ...], int]:
    """Equal samples go on a log scale. Unequal ones are listed in order of their total."""
    ordered = sorted(set(sizes), key=lambda size: (sum(size), size))
    if all(len(set(size)) == 1 for size in ordered):
        places, texts = {size: size[0] for size in ordered}, [str(size[0]) for size in ordered]
        ax.set_xscale("log")
        ax.set_xlabel("Size of each sample")
    else:
        places, texts = {size: i for i, size in enumerate(ordered)}, ["\n".join(map(str, size)) for size in ordered]
        ax.set_xlabel(f"Sample sizes ({', '.join(roles)})")
    step = math.ceil(len(ordered) / 10)
    ax.set_xticks(list(places.values())[::step], texts[::step])
    ax.set_xticks([], minor=True)
    return places


def _wrap(parts: list[str], width: int = 46) -> str:
    lines: list[str] = []
    for part in parts:
        text = part if len(part) <= width + 14 else part[: width + 11] + "..."
        if lines and len(lines[-1]) + len(text) + 2 <= width:
            lines[-1] += f", {text}"
        else:
            lines.append(text)
    return "\n".join(map(for_matplotlib, lines))
