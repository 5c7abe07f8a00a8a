"""The figure that every paper's page has."""

import numpy as np
import pandas as pd

from experiments.shared.report import Report

_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7")
_SIZES = np.array([5, 10, 15, 25, 50, 100, 1000])
_LEAST_INTERVALS = 48


def plot_coverage(report: Report, summary: pd.DataFrame) -> None:
    """Each interval's coverage by sample size, pooled over the cells of about that size, with two standard errors."""
    table = summary[~summary["method"].isin(["plug-in", "Lindley"])]  # these are point estimators
    intervals = table["reps"] * (1 - table["failed"])
    size = table.filter(regex="^n_").min(axis="columns")
    if size.nunique() > 6:
        size = size.map(lambda n: _SIZES[np.abs(np.log(_SIZES / n)).argmin()])
    pooled = pd.DataFrame({"intervals": intervals, "hits": intervals * table["coverage"]})
    with report.figure("coverage", 1) as ax:
        for turn, (method, rows) in enumerate(pooled.groupby(table["method"], sort=False)):
            totals = rows.groupby(size).sum().query(f"intervals >= {_LEAST_INTERVALS}")
            share = totals["hits"] / totals["intervals"]
            error = 2 * np.sqrt(share * (1 - share) / totals["intervals"])
            place = totals.index * 1.025 ** (turn - 1)  # side by side, so that the bars can be read
            style = {"color": _COLOURS[turn], "marker": "osD^"[turn], "markersize": 4, "linewidth": 1}
            ax.errorbar(place, share, error, label="MLE (delta)" if method == "MLE" else method, **style)
        ax.axhline(0.95, color="0.4", linewidth=0.8, linestyle="--", zorder=0)
        ax.set(xscale="log", xlabel="Size of the smallest sample, roughly", ylabel="Coverage of 95% intervals")
        ax.set_xticks([n for n in sorted(set(size)) if n <= ax.get_xlim()[1]])
        ax.xaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
        ax.figure.legend(loc="outside upper center", ncols=4, frameon=False)
