"""Hold evaluated programs to compiled ones, for every family, quantity and method: `make check-evaluator`.

Each analysis runs twice, once with every program evaluated by NumPy and once with every program compiled by XLA. The
families, quantities, methods and settings meet as in `validation/combinations.py`. Name families to run only those.
"""

import contextlib
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np

import jss
from jss.engine.evaluator.plan import Allowance
from jss.engine.programs import Program, always_compiling
from jss.methods import as_method
from validation.combinations import QUANTITIES, SETTINGS, TRUTHS, dealt, pose

TOLERANCE = 1e-7
# Resamples and draws are tried in float32 first, and kept if they are right to about five digits.
TOLERANCE_OF_DRAWS = 1e-4


def always_evaluating() -> contextlib.AbstractContextManager:
    """A program that the evaluator cannot run is then an error."""

    def evaluate(program: Program, leaves: list, *_: Any) -> Any:
        return program.planned(leaves)(Allowance(math.inf), leaves)

    return mock.patch.object(Program, "__call__", evaluate)


def difference(analysis: Callable[[], Any]) -> float:
    """The largest relative difference between its numbers, evaluated and compiled. A refusal must be the same."""

    def outcome(way: Callable[[], contextlib.AbstractContextManager]) -> Any:
        with way(), warnings.catch_warnings(action="ignore", category=jss.JssWarning):
            try:
                return np.asarray(analysis(), float)
            except jss.JssError as error:
                return str(error)

    ours, theirs = outcome(always_evaluating), outcome(always_compiling)
    if isinstance(ours, str) or isinstance(theirs, str):
        return 0.0 if str(ours) == str(theirs) else math.inf
    apart = (ours != theirs) & ~(np.isnan(ours) & np.isnan(theirs))
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.abs(ours[apart] / theirs[apart] - 1), nan=math.inf).max(initial=0))


def compared(model: jss.Model, data: dict, quantity: jss.Quantity, method: str) -> tuple[float, float]:
    """The difference in one analysis, and what is allowed."""

    def analysis() -> list[float]:
        fit = model.fit(**data)
        found = fit.estimate(quantity, method, resamples=100)
        return [*fit.params.values(), fit.loglik, found.estimate, found.se, found.lower, found.upper]

    draws = as_method(method).draws_posterior or "resamples" in as_method(method).options
    return difference(analysis), TOLERANCE_OF_DRAWS if draws else TOLERANCE


def analyses(family: str) -> Iterator[tuple[str, float, float]]:
    place = list(TRUTHS).index(family)
    model, data, _ = pose(TRUTHS[family], SETTINGS[place % len(SETTINGS)])
    for index, quantity in enumerate(QUANTITIES):
        for method in dealt(place, index):
            yield f"{quantity.spec} by {method}", *compared(model, data, quantity, method)


def main(*families: str) -> None:
    misses = 0
    for family in families or TRUTHS:
        found = list(analyses(family))
        print(f"{family}: {len(found)} analyses, at most {max(gap for _, gap, _ in found):.1e} apart", flush=True)
        for name, gap, allowed in found:
            if gap > allowed:
                misses += 1
                print(f"  {name}: {gap:.1e}, where {allowed:.0e} is allowed")
    sys.exit(f"{misses} analyses differ." if misses else 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
