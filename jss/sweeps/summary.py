"""The tables of a sweep: the summary, one row for each cell and method, and the replicates themselves.

There is one row for each cell and method. The columns before `method` describe the cell. A column that does not apply
to a method is empty.

`method`, `reps`, `true`, `true_complement`, `level`, `cell`
    The method's label, its replicates, the quantity at the truth and one minus it, the nominal level, and the cell's
    position from 0.
`mean`, `bias`, `mse`
    Those of the estimate, over the replicates that did not fail.
`length`, `lower`, `upper`
    The mean length and limits of the intervals.
`coverage`, `too_high`, `too_low`
    The shares of intervals that hold the truth, lie wholly above it, and lie wholly below it.
`bias_mcse`, `mse_mcse`, `length_mcse`, `coverage_mcse`
    Monte Carlo standard errors.
`failed`
    The share of all replicates that gave no result. They are never redrawn, so coverage is conditional on getting an
    interval, and must be read beside this.
`boundary`, `poor_mcmc`
    The shares whose maximum lay on an edge, and whose chains failed their checks. They count in every column.
`resample_mean`, `used`
    The mean of the bootstrap's mean resample, and the methods that `auto` chose.

When a probability is within about 1e-13 of 1, its bias, MSE and length lose digits. Coverage does not, because it is
judged on the complement.

The Markdown and LaTeX tables print the digits that the Monte Carlo error supports. LaTeX needs `booktabs` and
`graphicx`. Past 40 rows it needs `longtable`, which cannot shrink to the width of the page.
"""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.escape import for_csv
from jss.methods import NAMES, as_method
from jss.sweeps.storage.chunks import FLAGS, FLOATS, Chunk
from jss.sweeps.storage.record import Record
from jss.sweeps.tally import Moments, Tally, Totals

if TYPE_CHECKING:
    import pandas as pd

RESULT_COLUMNS = (
    *("method", "reps", "true", "mean", "bias", "mse", "length", "coverage", "too_high", "too_low", "failed"),
    *("boundary", "bias_mcse", "mse_mcse", "length_mcse", "coverage_mcse", "lower", "upper", "resample_mean"),
    *("poor_mcmc", "used", "level", "true_complement", "cell"),
)


def summarise(record: Record, tally: Tally) -> pd.DataFrame:
    import pandas as pd

    design, columns = _design(record)
    rows = [
        {**design[index], **_results(cell, method, tally.totals(index, position)), "cell": index}
        for index, cell in enumerate(record["cells"])
        for position, method in enumerate(record["methods"])
        if cell["reps"][position]
    ]
    return pd.DataFrame(rows, columns=[*columns, *RESULT_COLUMNS])


def replicate_table(record: Record, chunks: Iterable[Chunk]) -> pd.DataFrame:
    """One row for each replicate and method. The chunks must come in order."""
    import pandas as pd

    tally, parts, codes = Tally(record), [], {name: code for code, name in enumerate(NAMES)}
    for chunk in chunks:
        recoded = np.array([*(codes.setdefault(name, len(codes)) for name in chunk.names), -1])
        for method, start, stop, columns in tally.wanted(chunk, in_order=True):
            place = {"cell": np.full(stop - start, chunk.span.cell), "method": np.full(stop - start, method)}
            parts.append({**place, "replicate": np.arange(start, stop), **columns, "used": recoded[columns["used"]]})
    names = ("cell", "method", "replicate", *FLOATS, *FLAGS, "used")
    table = pd.DataFrame({name: np.concatenate([part[name] for part in parts] or [np.zeros(0, int)]) for name in names})
    table = table.sort_values(["cell", "method", "replicate"], ignore_index=True)
    table["method"] = pd.Categorical.from_codes(table["method"], [method["label"] for method in record["methods"]])
    table["used"] = pd.Categorical.from_codes(table["used"], list(codes))
    return table


def to_csv(table: pd.DataFrame) -> str:
    """Every digit of the numbers, and labels that a spreadsheet will not run."""
    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        safe[name] = table[name].map(lambda value: for_csv(value) if isinstance(value, str) else value)
    return safe.rename(columns=for_csv).to_csv(index=False, lineterminator="\n")


def _design(record: Record) -> tuple[list[dict[str, Any]], list[str]]:
    """What sets each cell apart. Models, quantities and priors get a column only where they differ between cells."""
    cells = record["cells"]
    quantities = [{"quantity": cell["quantity"]} for cell in cells]  # always shown if they say how ties count
    sections = [
        [cell["labels"] for cell in cells],
        _varying(
            [{_model_column(k): v if k != "shared" else " ".join(v) for k, v in c["model"].items()} for c in cells]
        ),
        _varying([{f"generate.{k}": str(v) for k, v in cell.get("generate", {}).items()} for cell in cells]),
        quantities if any("ties=" in each["quantity"] for each in quantities) else _varying(quantities),
        _varying([{f"prior.{name}": prior for name, prior in cell["priors"].items()} for cell in cells]),
        _varying([{f"censoring.{role}": _scheme_text(s) for role, s in c["censoring"].items()} for c in cells]),
        _varying([{f"observed.{role}": json.dumps(x) for role, x in c.get("observed", {}).items()} for c in cells]),
        [{f"at.{column}": value for column, value in cell.get("at", {}).items()} for cell in cells],
        [{name: float(value) for name, value in cell["truth"].items()} for cell in cells],
        [{f"n_{role}": n for role, n in cell["sizes"].items()} for cell in cells],
    ]
    columns = list(dict.fromkeys(name for section in sections for row in section for name in row))
    return [{name: value for part in parts for name, value in part.items()} for parts in zip(*sections)], columns


def _model_column(key: str) -> str:
    return key if key == "shared" else f"model.{key}"


def _scheme_text(scheme: dict[str, Any]) -> str:
    return scheme.get("scheme") or ", ".join(f"{field}={json.dumps(value)}" for field, value in scheme.items())


def _varying(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    names = dict.fromkeys(name for row in rows for name in row)
    varying = [name for name in names if len({row.get(name) for row in rows}) > 1]
    return [{name: row.get(name, "") for name in varying} for row in rows]


def _results(cell: dict[str, Any], method: dict[str, Any], totals: Totals) -> dict[str, Any]:
    def moments(name: str) -> Moments:
        return totals.moments.get(name, Moments())

    counts = totals.counts
    reps, intervals = counts["reps"], moments("length").n
    coverage = _share(intervals - counts["too_high"] - counts["too_low"], intervals)
    return {
        "method": method["label"],
        "reps": reps,
        "true": cell["true"],
        "mean": moments("estimate").mean,
        "bias": moments("error").mean,
        "mse": moments("squared_error").mean,
        "length": moments("length").mean,
        "coverage": coverage,
        "too_high": _share(counts["too_high"], intervals),
        "too_low": _share(counts["too_low"], intervals),
        "failed": _share(counts["failed"], reps),
        "boundary": _share(counts["boundary"], reps),
        "bias_mcse": moments("error").mcse,
        "mse_mcse": moments("squared_error").mcse,
        "length_mcse": moments("length").mcse,
        "coverage_mcse": math.sqrt(_share(coverage * (1 - coverage), intervals)),
        "lower": moments("lower").mean,
        "upper": moments("upper").mean,
        "resample_mean": moments("resample_mean").mean,
        "poor_mcmc": _share(counts["poor_mcmc"], reps) if _draws_posterior(method["method"]) else math.nan,
        "used": _choices(totals.used) or method["method"],
        "level": method["options"]["level"],
        "true_complement": math.nan if cell["true_complement"] is None else cell["true_complement"],
    }


def _draws_posterior(name: str) -> bool:
    return name in NAMES and as_method(name).draws_posterior


def _share(count: float, total: int) -> float:
    return count / total if total else math.nan


def _choices(used: Counter[str]) -> str:
    """The method that gave the results or, where that varied, how many each gave: "rstar 990, profile 10"."""
    ranked = sorted(used.items(), key=lambda item: (-item[1], item[0]))
    return ranked[0][0] if len(ranked) == 1 else ", ".join(f"{name} {count}" for name, count in ranked)
