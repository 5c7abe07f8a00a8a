"""The figure that every paper's page has."""

import numpy as np
import pandas as pd

from experiments.shared.report import Report

_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7")


def plot_coverage(report: Report, summary: pd.DataFrame) -> None:
    """Each interval's coverage by sample size, pooled over the cells of that size, with two standard errors."""
    table = summary[~summary["method"].isin(["plug-in", "Lindley"])]  # these are point estimators
    intervals = table["reps"] * (1 - table["failed"])
    size = table.filter(regex="^n_").min(axis="columns")
    pooled = pd.DataFrame({"intervals": intervals, "hits": intervals * table["coverage"]})
    with report.figure("coverage", 1) as ax:
        for turn, (method, rows) in enumerate(pooled.groupby(table["method"], sort=False)):
            totals = rows.groupby(size).sum()
            share = totals["hits"] / totals["intervals"]
            error = 2 * np.sqrt(share * (1 - share) / totals["intervals"])
            place = totals.index * 1.015 ** (turn - 1)  # side by side, so that the bars can be read
            style = {"color": _COLOURS[turn], "marker": "osD^"[turn], "markersize": 4, "linewidth": 1}
            ax.errorbar(place, share, error, label="MLE (delta)" if method == "MLE" else method, **style)
        ax.axhline(0.95, color="0.4", linewidth=0.8, linestyle="--", zorder=0)
        ticks = [n for n in (5, 10, 15, 25, 50, 100, 200, 500, 1000) if size.min() <= n <= size.max()]
        ax.set(xscale="log", xlabel="Size of the smallest sample", ylabel="Coverage of 95% intervals")
        ax.set_xticks(sorted(set(size)) if size.nunique() <= 6 else ticks, minor=False)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
        ax.figure.legend(loc="outside upper center", ncols=4, frameon=False)
