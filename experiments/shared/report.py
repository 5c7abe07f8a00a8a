"""Collects the numbers and figures of a paper's data analyses."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import jss

_TESTS = {"Kolmogorov-Smirnov": "K-S", "Anderson-Darling": "A-D", "Cramér-von Mises": "CvM", "Pearson": "chi-square"}


class Report:
    """Each number is filed under an analysis and an item, with its Monte Carlo standard error if it has one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._rows: list[tuple[str, str, float, float]] = []

    @property
    def numbers(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=["analysis", "item", "jss", "mcse"])

    def add(self, analysis: str, values: Mapping[str, Any], mcse: Mapping[str, float] | None = None) -> None:
        self._rows += [(analysis, item, float(x), (mcse or {}).get(item, 0.0)) for item, x in values.items()]

    def fit(self, analysis: str, fit: jss.Fit) -> None:
        self.add(analysis, {**fit.params, "loglik": fit.loglik, "AIC": fit.aic, "BIC": fit.bic})

    def estimate(self, analysis: str, label: str, estimate: jss.Estimate) -> None:
        details, mcse, end_mcse = estimate.details, 0.0, 0.0
        if "ess" in details:  # the ends of a shortest interval converge only as the cube root of the draws
            mcse, end_mcse = details["mcse"], estimate.se * details["ess"] ** (-1 / 3)
        elif "resamples" in details:  # the standard error of a normal sample's 2.5% point
            end_mcse = 2.7 * estimate.se / details["resamples"] ** 0.5
        ends = {f"{label} lower": estimate.lower, f"{label} upper": estimate.upper}
        values = {label: estimate.estimate, f"{label} se": estimate.se, **ends}
        self.add(analysis, values, {label: mcse, **dict.fromkeys(ends, end_mcse)})

    def tests(self, analysis: str, table: pd.DataFrame) -> None:
        """A table of goodness of fit with a `role` column."""
        for row in table.itertuples():
            name = f"{row.role} {_TESTS[row.test]}"
            if row.method == "known":
                self.add(analysis, {name: row.statistic, f"{name} p": row.p_value})
            else:
                item, mcse = f"{name} bootstrap p", (row.p_value * (1 - row.p_value) / row.resamples) ** 0.5
                self.add(analysis, {item: row.p_value}, {item: mcse})

    @contextmanager
    def figure(self, name: str, columns: int = 1, rows: int = 1) -> Iterator[Any]:
        """The axes of a figure, which is saved at the end of the block."""
        figure = Figure(figsize=(max(4.0 * columns, 5.5), 3.2 * rows), layout="constrained")
        axes = figure.subplots(rows, columns)
        for ax in figure.axes:
            ax.spines[["top", "right"]].set_visible(False)
        yield axes
        figure.savefig(self.folder / f"{name}.png", dpi=90)
