"""The percentile interval of the parametric bootstrap, with the resamples' mean, bias and standard error.

Data with a scheme are drawn again under it. Otherwise right-censored units keep their censoring times, and the others
get a later one from the reversed Kaplan-Meier estimate. Left- and interval-censored data do not tell when each unit
would have been inspected, so their rows are resampled with replacement. It refuses if over half the refits fail.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jss.engine.memory import require_memory
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.methods.core.results import FailureCode, IntervalResult, from_link
from jss.methods.core.thresholds import is_certain_by_threshold
from jss.methods.refitting.resampling import resampled
from jss.methods.refitting.summaries import summaries
from jss.model.sample import all_support

_BYTES_FOR_EACH = 64  # a resample's value, and the copies that sorting and averaging make


class Bootstrap(Method):
    needs = frozenset({"resamples"})
    options = ("resamples",)

    def cost_with(self, options: Options) -> float:
        return options.resamples

    def kept_per_data_set(self, options: Options) -> int:
        return options.resamples

    def check(self, problem: Problem) -> None:
        super().check(problem)
        total = problem.data_sets * problem.options.resamples
        require_memory(
            total * _BYTES_FOR_EACH, f"{total:,} resamples", "Lower resamples, or fit fewer data sets at once."
        )

    def measures(self, batch: Batch) -> np.ndarray:
        """The statistics computed from each resample. The first is the quantity, on its link scale."""
        return resampled(batch.fitted, batch.quantity, batch.key_data, batch.options.resamples)

    def limits(self, batch: Batch, measures: np.ndarray, percentiles: list[Any]) -> list[Any]:
        """The limits on the link scale."""
        return percentiles

    def run(self, batch: Batch) -> IntervalResult:
        return self.rows_from(batch, self.measures(batch))

    def rows_from(self, batch: Batch, measures: np.ndarray) -> IntervalResult:
        link, point, count = batch.quantity.link, batch.linearised.value, batch.options.resamples
        mean, se, ends, failed = summaries(link, measures[..., 0], batch.options)
        ends = self.limits(batch, measures, ends)
        with np.errstate(invalid="ignore"):
            bias = link.undo(mean) - link.undo(point)
        if batch.quantity.is_probability:
            bias = np.where(point > 0, link.undo(-point) - link.undo(-mean), bias)
        failure_code = np.select(
            [~batch.fitted.usable, 2 * failed > count], [FailureCode.NO_FIT, FailureCode.RESAMPLES_FAILED], 0
        )
        failure_code = np.where(is_certain_by_threshold(batch, point), FailureCode.CERTAIN_BY_THRESHOLD, failure_code)
        details = {"mean": link.undo(mean), "bias": bias, "resamples": np.full_like(failed, count), "failed": failed}
        return from_link(link, point, se, ends, failure_code, **details)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        yield from self.failure_notes(rows)
        if not all_support(batch.data, "simulation"):
            yield "Left- or interval-censored rows were resampled as they stand, not drawn from the fitted model."

    def failure_notes(self, rows: IntervalResult) -> Iterator[str]:
        failed, resamples = (int(rows.details[name][~rows.failed].sum()) for name in ("failed", "resamples"))
        if failed:
            yield f"{failed} of {resamples} resamples had no estimate; the rest give the limits."

    def diagnostics(self, details: Mapping[str, Any]) -> str:
        return "{resamples:,} resamples, {failed:,} failed, mean {mean:.5g}, bias {bias:.2g}".format(**details)


METHOD = Bootstrap()
