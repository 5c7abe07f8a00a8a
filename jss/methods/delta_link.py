"""Estimate ± z·SE on the link scale: the logit of a probability, or the log of a positive quantity."""

from collections.abc import Iterator
from typing import Any

from jss.inference.delta import Linearised
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import no_expected_information
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.methods.core.results import FailureCode, IntervalResult
from jss.methods.core.thresholds import is_certain_by_threshold, narrow_limits_notes
from jss.methods.core.wald import failure_code_of, likelihood_notes, rows_about, wald_ends
from jss.quantities.links import Link


class DeltaLink(Method):
    needs = frozenset()
    options = ("information",)
    cost = 1

    def check(self, problem: Problem) -> None:
        if problem.options.information == "expected" and not problem.all_support("complete"):
            raise no_expected_information()

    def is_traceable(self, problem: Problem) -> bool:
        return True

    def run(self, batch: Batch) -> IntervalResult:
        return self.about(batch.linearised_under(batch.options.information), batch)

    def about(self, estimate: Linearised, batch: Batch) -> IntervalResult:
        rows = self.interval(batch.quantity.link, estimate, batch.maximum.status, batch.options)
        return rows.failing(is_certain_by_threshold(batch, estimate.value), FailureCode.CERTAIN_BY_THRESHOLD)

    def interval(self, link: Link, estimate: Linearised, status: Any, options: Options) -> IntervalResult:
        return rows_about(link, estimate, status, wald_ends(estimate, options), failure_code_of(estimate, status))

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        yield from narrow_limits_notes(batch)
        yield from likelihood_notes(rows)


METHOD = DeltaLink()
