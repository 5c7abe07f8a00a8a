"""Detect a test machine's record of one specimen, whose rows are successive readings and not separate specimens.

Sorted specimens also rise from row to row, but their steps vary like exponential variates. A curve's steps are smooth.
"""

import math

import numpy as np

from jss.io.remarks import Remarks
from jss.io.tables.checks.specimens import Beside, Specimens, is_sorted, last_digit
from jss.io.units.titles import split_title

_FEWEST_ROWS = 10
_MOST_ROWS = 200_000


def warn_of_curve(specimens: Specimens, remarks: Remarks) -> bool:
    found, role = specimens.found, specimens.request.role
    if found.covariates or found.size is not None:  # rows in the order of their conditions change smoothly too
        return False
    x = found.low[:_MOST_ROWS]
    if x.size < _FEWEST_ROWS or found.count is not None or not specimens.is_exact or not _is_curve(x, specimens):
        return False
    peak = int(np.abs(found.low).argmax())
    where = specimens.table.name_rows([found.indices[peak]])
    remarks.warn(
        "curve",
        f"{specimens.place(specimens.asked(specimens.request.value))} changes smoothly from row to row, like the"
        f" record of one test, but each of its {found.low.size:,} rows was read as a separate value of {role}. One test"
        f" gives one value, such as its peak of {found.low[peak]:g} in {where}. Put one for each test in a table, and"
        f" give that as --{role}-file, or choose such a table with --sheet or --rows.",
    )
    return True


def _is_curve(x: np.ndarray, specimens: Specimens) -> bool:
    x = x if x.max() >= -x.min() else -x  # compression
    steps, span = np.diff(x), np.ptp(x)
    if not 0 < span < math.inf:
        return False
    # The few largest steps are left out, as the load drops at once when a specimen breaks.
    kept = steps.size - math.ceil(0.03 * steps.size)
    usual_step = np.partition(np.abs(steps), kept - 1)[:kept].mean() / span
    # Independent values differ from the next by about their sd.
    if usual_step * span > 0.7 * x.std() or np.unique(x[:: 1 + x.size // 2000]).size < _FEWEST_ROWS - 2:
        return False
    # A test starts unloaded, and dwells near its peak. A sample's largest values are few and far apart.
    near_peak = np.mean(x >= x.max() - 0.1 * span)
    from_rest = abs(x[0]) <= 0.1 * x.max() and near_peak >= 0.08
    timed = any(_is_clock(column, specimens.head) for column in specimens.unasked)
    smoothness, error = _smoothness(steps[:2000], last_digit(x[:2000])), 1 / math.sqrt(min(steps.size, 2000) - 1)
    if timed and smoothness > 1.2 + (3 if is_sorted(x) else 1.5) * error:
        return True
    if smoothness > 1.3 + 4.5 * error:
        return not is_sorted(x) or (from_rest and np.ptp(steps) > 1e-6 * span)
    # In a noisy record the steps are not smooth, but each value is still close to the one before.
    close = x.size >= 20 and usual_step < 0.07 and usual_step * span < 0.25 * np.std(x[x > np.quantile(x, 0.03)])
    if timed:
        return bool(close and (not is_sorted(x) or _is_even(x) or (from_rest and near_peak >= 0.25)))
    # Two kinds of real sample must not match: one sorted within lots, which seldom changes direction, and one from very
    # different lots, which has a few large steps.
    turns = min(np.mean(steps < 0), np.mean(steps > 0))
    wanders = turns > 0.15 and np.abs(steps).max() < 0.15 * span and abs(np.corrcoef(x, np.arange(x.size))[0, 1]) < 0.9
    return bool(close and x.size >= 30 and (wanders or (from_rest and turns > 0.05)))


def _smoothness(steps: np.ndarray, rounding: float) -> float:
    """The mean of -log(|a - b|/(|a| + |b|)) over successive steps a and b. It is large for a smooth curve.

    For a sorted sample the ratio is uniform, so the mean is about 1.
    """
    sizes = np.abs(steps[1:]) + np.abs(steps[:-1])
    change = np.maximum(np.abs(np.diff(steps)), np.maximum(rounding / 2, 1e-3 * sizes))
    ratios = np.divide(change, sizes, out=np.ones(sizes.size), where=sizes > change)
    return float(-np.log(ratios).mean())


def _is_even(x: np.ndarray) -> bool:
    """Whether sorted values lack the thin tails of a sample."""
    return bool(np.ptp(np.quantile(x, [0.1, 0.9])) > 0.75 * np.ptp(x))


def _is_clock(column: Beside, head: int) -> bool:
    """Whether a column rises evenly, as time or travel does, and is neither a numbering nor a plotting position."""
    if column.numbers is None or head < _FEWEST_ROWS or not np.isfinite(t := column.numbers[:head]).all():
        return False
    steps = np.diff(t)
    step = np.median(steps)
    slack = max(0.2 * step, 1.01 * last_digit(t) * (column.whole is None))
    if step <= 0 or np.mean((steps > 0) & (np.abs(steps - step) <= slack)) < 0.9:
        return False
    # A clock in whole seconds and a row index both count from 0, so require a larger step or a unit.
    if column.whole is not None:
        return bool(t[0] == 0 and (step > 1 or ((unit := split_title(column.heading)[1]) is not None and unit.known)))
    is_share = t[0] > 0 and any(abs(column.numbers[-1] - top) <= 1.5 * step for top in (1, 100))
    return not is_share
