"""The bars of each variable's shares."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from jss.report import canvas
from jss.report.limit_states.tables import SHARES

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_shares(details: Mapping[str, Any], ax: Axes) -> None:
    columns = {title: details[key] for key, title in SHARES.items() if key in details}
    names, ax, height = list(next(iter(columns.values()))), canvas.axes(ax), 0.8 / len(columns)
    for turn, (title, shares) in enumerate(columns.items()):
        places = [place + height * (turn - (len(columns) - 1) / 2) for place in range(len(names))]
        style = {"color": canvas.COLOURS[("strength", "stress")[turn]], "hatch": "//" * turn, "edgecolor": "white"}
        ax.barh(places, [100 * shares.get(name, 0.0) for name in names], height, label=title.capitalize(), **style)  # type: ignore[arg-type]
    ax.set(xlabel="Percent", xlim=(0, 100))
    canvas.label_rows(ax, names)
