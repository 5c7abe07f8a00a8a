"""Whether two numbers agree, allowing for the Monte Carlo error of both and for rounding."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

STANDARD_ERRORS = 3.0
RELATIVE_TOLERANCE = 1e-6  # for numbers with no Monte Carlo error


def read_as_written(path: Path) -> pd.DataFrame:
    """A table whose numbers stay text, since their last digit says how they were rounded."""
    table = pd.read_csv(path, dtype=str, encoding="utf-8")
    return table.astype({name: int for name in ("row", "reps") if name in table})


def rounding(text: str) -> float:
    """Half a unit in the last digit."""
    return 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent)


def _agrees(ours: pd.Series, measure: str, text: str, their_reps: int) -> bool:
    """A test at the level of three standard errors, in forms that hold when our replicates are few."""
    theirs, our_reps, tail = float(text), round(ours["reps"] * (1 - ours["failed"])), stats.norm.sf(STANDARD_ERRORS)
    if measure == "coverage":  # Fisher's exact test
        our_hits, total = round(ours["coverage"] * our_reps), our_reps + their_reps
        law = (total, our_hits + round(theirs * their_reps), our_reps)
        return min(stats.hypergeom.cdf(our_hits, *law), stats.hypergeom.sf(our_hits - 1, *law)) >= tail
    if measure in ("lower", "upper"):  # a limit is about the estimate and half the length, so this errs high
        error = ours["bias_mcse"] + ours["length_mcse"] / 2
    elif measure == "mse":  # its error is in proportion to its size, which both runs estimate
        error = ours["mse_mcse"] / ours["mse"] * np.average([ours["mse"], theirs], weights=[our_reps, their_reps])
    else:
        error = ours["bias_mcse" if measure.endswith("mean") else f"{measure}_mcse"]
    # A replicate is taken to vary as much in their run as in ours.
    allowed = stats.t.isf(tail, our_reps - 1) * error * np.sqrt(1 + our_reps / their_reps)
    return abs(ours[measure] - theirs) <= allowed + rounding(text)


def compare_cells(summary: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """`theirs` (row, method, measure, value, reps) with our value and a verdict, for the cells that were run."""
    ours, rows = summary.set_index(["row", "method"]), []
    for cell in theirs.itertuples():
        if (cell.row, cell.method) in ours.index:
            own = ours.loc[cell.row, cell.method]
            agrees = _agrees(own, cell.measure, cell.value, cell.reps)
            rows.append((cell.row, own["table"], cell.method, cell.measure, own[cell.measure], cell.value, agrees))
    return pd.DataFrame(rows, columns=["row", "table", "method", "measure", "jss", "value", "agrees"])


def compare_numbers(numbers: pd.DataFrame, references: pd.DataFrame) -> pd.DataFrame:
    """The data analyses' numbers with their references. A reference with no number of ours does not agree."""
    table = references.merge(numbers, how="left", on=["analysis", "item"], validate="one_to_one")
    reference = table["reference"].astype(float)
    theirs = table["reference_mcse"].astype(float).fillna(0.0) if "reference_mcse" in table else 0.0
    allowed = RELATIVE_TOLERANCE * reference.abs() + STANDARD_ERRORS * np.hypot(table["mcse"], theirs)
    # References from random draws were rounded. The others have ten digits or more, less any trailing zeros.
    allowed += table["reference"].map(rounding).where(table["mcse"] > 0, 0.0)
    return table.assign(agrees=(table["jss"] - reference).abs() <= allowed)
