"""Whether two numbers agree, allowing for the Monte Carlo error of both and for rounding."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

STANDARD_ERRORS = 3.0
RELATIVE_TOLERANCE = 1e-6  # for numbers with no Monte Carlo error


def read_as_written(path: Path) -> pd.DataFrame:
    """A table whose numbers stay text, since their last digit says how they were rounded."""
    table = pd.read_csv(path, dtype=str, encoding="utf-8")
    return table.astype({name: int for name in ("row", "reps") if name in table})


def rounding(text: str) -> float:
    """Half a unit in the last digit."""
    return 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent)


def _standard_error(ours: pd.Series, measure: str, theirs: float, their_reps: int) -> float:
    """Of the difference. A replicate is taken to vary as much in their run as in ours."""
    our_reps = ours["reps"] * (1 - ours["failed"])
    if measure == "coverage":
        pooled = (ours["coverage"] * our_reps + theirs * their_reps) / (our_reps + their_reps)
        return np.sqrt(pooled * (1 - pooled) * (1 / our_reps + 1 / their_reps))
    if measure in ("lower", "upper"):  # a limit is about the estimate and half the length, so this errs high
        own = ours["bias_mcse"] + ours["length_mcse"] / 2
    else:
        own = ours["bias_mcse" if measure.endswith("mean") else f"{measure}_mcse"]
    return own * np.sqrt(1 + our_reps / their_reps)


def compare_cells(summary: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """`theirs` (row, method, measure, value, reps) with our value and a verdict, for the cells that were run."""
    ours, rows = summary.set_index(["row", "method"]), []
    for cell in theirs.itertuples():
        if (cell.row, cell.method) in ours.index:
            own, value = ours.loc[cell.row, cell.method], float(cell.value)
            error = _standard_error(own, cell.measure, value, cell.reps)
            agrees = abs(own[cell.measure] - value) <= STANDARD_ERRORS * error + rounding(cell.value)
            rows.append((cell.row, own["table"], cell.method, cell.measure, own[cell.measure], cell.value, agrees))
    return pd.DataFrame(rows, columns=["row", "table", "method", "measure", "jss", "value", "agrees"])


def compare_numbers(numbers: pd.DataFrame, references: pd.DataFrame) -> pd.DataFrame:
    """The data analyses' numbers with their references. A reference with no number of ours does not agree."""
    table = references.merge(numbers, how="left", on=["analysis", "item"], validate="one_to_one")
    reference = table["reference"].astype(float)
    allowed = RELATIVE_TOLERANCE * reference.abs() + STANDARD_ERRORS * table["mcse"]
    # References from random draws were rounded. The others have ten digits or more, less any trailing zeros.
    allowed += table["reference"].map(rounding).where(table["mcse"] > 0, 0.0)
    return table.assign(agrees=(table["jss"] - reference).abs() <= allowed)
