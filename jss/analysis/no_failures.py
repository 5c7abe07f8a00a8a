"""`auto` for data sets in which nothing failed: they get a one-sided bound, and no estimate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jss.engine.rows import put
from jss.errors import EstimationError
from jss.methods.auto import METHOD as AUTO
from jss.methods.auto import ZERO_FAILURE, Auto
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.failure import fit_failure
from jss.methods.core.no_failures import bound_without_failures, role_without_failures
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.methods.core.results import FailureCode, IntervalResult, note_for
from jss.methods.refitting.one_batch import check_one_batch


class _WithoutFailures(Auto):
    name = AUTO.name
    role: str

    def check(self, problem: Problem) -> None:
        check_one_batch(problem.quantity, problem.schemes)

    def run(self, batch: Batch) -> IntervalResult:
        link, options = batch.quantity.link, batch.options
        count, limits = len(batch.key_data), np.full(len(batch.key_data), np.nan)
        blank = IntervalResult._make(
            [*np.full((7, count), np.nan), np.zeros(count, np.int8), np.full(count, FailureCode.NO_FIT), {}]
        )
        rows = AUTO.run(batch) if batch.fitted.usable.any() else blank
        for row in np.flatnonzero(found[1]).tolist() if (found := role_without_failures(batch.fitted)) else ():
            side, limit, limits[row] = bound_without_failures(batch, self.role, row, 1 - options.level)
            if options.bound in (side, "two-sided") and not np.isnan(limit):
                low, high = (limit, np.inf) if side == "lower" else (-np.inf, limit)
                numbers = link.undo(np.array([np.nan, np.nan, low, high, np.nan, -high, -low]))
                bound = (*numbers, self.gives.index(ZERO_FAILURE), FailureCode.NONE)
                rows = IntervalResult._make([*put(tuple(rows[:-1]), row, bound), rows.details])
        return rows._replace(details={**rows.details, "parameter_limit": limits})

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        used, structure = rows.used == self.gives.index(ZERO_FAILURE), batch.fitted.structure
        text = f"no unit of {self.role} failed, so there is a one-sided bound and no estimate."
        if len(used) == 1:
            name = structure.names[structure.coordinates_of(self.role)[0]]
            text += f" The limit for {name} is {rows.details['parameter_limit'][0]:.8g}."
        yield from note_for(used, f"{text} The bound rests wholly on the family and its given shape.")
        if batch.fitted.usable.any():
            yield from super().notes(rows.failing(used, FailureCode.NO_FIT), batch)


def allowing_no_failures(batch: Batch, method: Method, single: bool = False) -> tuple[Method, Options]:
    """The method and options to use. Such a data set has one bound to give, so that stands for an interval."""
    if not method.uses_model or (found := role_without_failures(batch.fitted)) is None:
        return method, batch.options
    role, options = found[0], batch.options
    if method != AUTO:
        if single:
            raise fit_failure(batch.fitted)
        return method, options
    if single:
        side, *_ = bound_without_failures(batch, role, 0, 1 - options.level)
        if options.bound not in (side, "two-sided"):
            raise EstimationError(
                f"No unit of {role} failed, so {batch.quantity.describe()} has no {options.bound} bound. Ask for the "
                f"{side} one.",
                "no_maximum",
            )
        options = replace(options, bound=side)
    return _WithoutFailures(role), options
