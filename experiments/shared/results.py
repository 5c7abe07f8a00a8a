"""A run's stored results, and the Markdown that compares them with the print and with the references."""

import functools
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from experiments.shared.agreement import compare_cells, compare_numbers, read_as_written, rounding

_NAMES = {"mse": "MSE", "resample_mean": "mean"}


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _shown(value: float, measure: str = "") -> str:
    return f"{value:.3f}" if measure == "coverage" else f"{value:.3g}" if measure in ("bias", "mse") else f"{value:.5g}"


def _tally(agrees: pd.Series) -> str:
    return f"{agrees.sum():,} of {len(agrees):,}"


@dataclass(frozen=True)
class Results:
    source: Path
    out: Path
    printed_reps: Mapping[str, int]

    @functools.cached_property
    def summary(self) -> pd.DataFrame:
        return pd.read_csv(self.out / "simulation.csv", converters={"true": float})  # pandas drops last digits

    @functools.cached_property
    def numbers(self) -> pd.DataFrame:
        return pd.read_csv(self.out / "analyses.csv", dtype={"jss": float, "mcse": float})

    @functools.cached_property
    def printed(self) -> pd.DataFrame:
        """Each printed number of the simulation tables, beside ours."""
        wide = read_as_written(self.source / "printed.csv")
        long = wide.filter(regex=r"^row$|\.").melt("row").dropna()
        long[["method", "measure"]] = long["variable"].str.split(".", expand=True)
        return compare_cells(self.summary, long.assign(reps=long["method"].map(self.printed_reps)))

    @functools.cached_property
    def recomputed(self) -> pd.DataFrame:
        """Each number of the cells that were simulated independently, beside ours."""
        return compare_cells(self.summary, read_as_written(self.source / "recomputed.csv"))

    @functools.cached_property
    def references(self) -> pd.DataFrame:
        """Each independently computed number of the data analyses, beside ours."""
        return compare_numbers(self.numbers, read_as_written(self.source / "references.csv"))

    @functools.cached_property
    def truths(self) -> pd.DataFrame:
        """For each row of the design: our true value, the reference, and the printed one if there is one."""
        wide = read_as_written(self.source / "printed.csv").set_index("row").reindex(columns=["reference", "true"])
        return wide.join(self.summary.groupby("row")["true"].first().rename("jss"), how="inner")

    @property
    def true_value_error(self) -> float:
        """The largest relative error. Both sides are stored to 15 digits, so a smaller one cannot be seen."""
        return max((self.truths["jss"] / self.truths["reference"].astype(float) - 1).abs().max(), 1e-15)

    @property
    def cpu_seconds(self) -> dict[str, int]:
        return json.loads((self.out / "run.json").read_text(encoding="utf-8"))["cpu_seconds"]

    def checks(self) -> str:
        """How the run stands against the independent references."""
        return (
            f"The true values of all {len(self.truths)} rows are within {self.true_value_error:.0e} of the references. "
            f"{_tally(self.recomputed['agrees'])} independently simulated numbers agree, and "
            f"{_tally(self.references['agrees'])} reference numbers of the analyses."
        )

    def misses(self) -> str:
        """The checks that failed, as a list."""
        cells, numbers = (table[~table["agrees"]] for table in (self.recomputed, self.references))
        lines = [
            *(f"- Row {c.row}, {c.method} {c.measure}: {c.jss:.4g} against {c.value}." for c in cells.itertuples()),
            *(f"- {n.analysis}, {n.item}: {n.jss:.7g} against {n.reference}." for n in numbers.itertuples()),
        ]
        return "\n\n".join([self.checks(), *(["These do not:", "\n".join(lines)] if lines else [])])

    def agreement(self) -> str:
        """For each printed column, how many cells agree: in all, and in each of the paper's tables."""
        tables, reps = list(self.summary["table"].unique()), self.summary.groupby("method")["reps"].max()
        rows = []
        for (method, measure), cells in self.printed.groupby(["method", "measure"], sort=False):
            each = cells.groupby("table")["agrees"].agg(lambda agrees: f"{agrees.sum()}/{len(agrees)}")
            ratio = "" if measure == "bias" else f"{(cells['value'].astype(float) / cells['jss']).median():.3g}"
            name = f"{method} {_NAMES.get(measure, measure)}"
            rows.append([name, f"{reps[method]:,}", _tally(cells["agrees"]), *(each.get(t, "") for t in tables), ratio])
        header = ["Column", "Our replicates", "Agree", *map(_title, tables), "Printed / ours, median"]
        return f"{_tally(self.printed['agrees'])} printed numbers agree.\n\n{markdown(header, rows)}"

    def intervals(self) -> str:
        """Each interval over the whole design, and the default interval in the same cells."""
        table, rows = self.summary[~self.summary["method"].isin(["plug-in", "Lindley"])], []
        default = table[table["method"] == "auto"].set_index("row")["length"]
        for method, own in table.groupby("method", sort=False):
            coverage, relative = own["coverage"], own["length"] / own["row"].map(default)
            spread = f"{coverage.min():.3f} to {coverage.max():.3f}" if own["reps"].max() >= 100 else ""
            length = f"{relative.median():.2f}" if relative.notna().any() else ""
            shares = [f"{own[name].mean():.2%}" if name in own and own[name].notna().any() else "" for name in _SHARES]
            rows.append([method, len(own), f"{own['reps'].max():,}", f"{coverage.mean():.3f}", spread, length, *shares])
        header = ["Interval", "Cells", "Replicates a cell", "Mean coverage", "Range", "Length / auto's"]
        return markdown([*header, *_SHARES.values()], rows)

    def first_cells(self) -> str:
        """The first row of each of the paper's tables, with a line for each printed column."""
        firsts = self.summary.groupby("table", sort=False)["row"].first()
        columns = {table: self._line(row) for table, row in firsts.items()}
        names = dict.fromkeys(name for line in columns.values() for name in line)
        ordered = sorted(names, key=lambda name: name.startswith("auto"))
        rows = [[name, *(line.get(name, "") for line in columns.values())] for name in ordered]
        return markdown(["", *map(_title, columns)], rows)

    def analyses(self, pattern: str) -> str:
        """The analyses' numbers whose "analysis: item" matches, with a column for each analysis."""
        table = self.numbers.merge(self.references[["analysis", "item", "printed"]], how="left")
        table = table[(table["analysis"] + ": " + table["item"]).str.fullmatch(pattern)]
        cells = {
            (row.item, row.analysis): _shown(row.jss) + ("" if pd.isna(row.printed) else f" ({float(row.printed):.5g})")
            for row in table.itertuples()
        }
        names = list(table["analysis"].unique())
        rows = [[item, *(cells.get((item, name), "") for name in names)] for item in table["item"].unique()]
        return markdown(["", *names], rows)

    def every_table(self) -> str:
        parts = [
            "# Our values beside the printed ones",
            "The printed value is in brackets, and bold where the two disagree. Rows are those of `cells.csv`.",
            self.misses(),
            self.agreement(),
        ]
        for table, rows in self.summary.groupby("table", sort=False)["row"]:
            lines = {row: self._line(row) for row in rows.unique()}
            header = list(next(iter(lines.values())))
            body = [[row, *(line.get(name, "") for name in header)] for row, line in lines.items()]
            parts += [f"## {_title(table)}", markdown(["Row", *header], body)]
        return "\n\n".join(parts) + "\n"

    def _line(self, row: int) -> dict[str, str]:
        own, truth = self.summary[self.summary["row"] == row], self.truths.loc[row]
        line = {"Sizes": ", ".join(f"{n:g}" for n in own.filter(regex="^n_").iloc[0]), "True": _shown(truth["jss"])}
        if not pd.isna(printed := truth["true"]):  # it may have been cut short instead of rounded
            line["True"] += _bracketed(printed, abs(truth["jss"] - float(printed)) <= 2 * rounding(printed))
        for cell in self.printed[self.printed["row"] == row].itertuples():
            name = f"{cell.method} {_NAMES.get(cell.measure, cell.measure)}"
            line[name] = _shown(cell.jss, cell.measure) + _bracketed(cell.value, cell.agrees)
        for method in own[own["method"].isin(["MLE", "auto"])].itertuples():
            for measure in ("length", "coverage"):
                line.setdefault(f"{method.method} {measure}", _shown(getattr(method, measure), measure))
        return line


_SHARES = {"failed": "No result", "boundary": "On a boundary", "poor_mcmc": "Poor mixing"}


def _bracketed(printed: str, agrees: bool) -> str:
    return f" ({printed})" if agrees else f" (**{printed}**)"


def _title(table: object) -> str:
    return f"Table {table}" if str(table).isdigit() else str(table).capitalize()
