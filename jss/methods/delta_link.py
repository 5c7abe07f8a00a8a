"""Estimate ± z·SE on the link scale: the logit of a probability, or the log of a positive quantity."""

from collections.abc import Iterator
from typing import Any

from jss.inference.delta import Linearised, expected_information
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.case import Case
from jss.methods.core.fitted import no_expected_information
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.methods.core.results import Rows, Trouble
from jss.methods.core.thresholds import is_certain_by_threshold, narrow_limits_notes
from jss.methods.core.wald import likelihood_notes, rows_about, trouble_of, wald_ends
from jss.quantities.links import Link


class DeltaLink(Method):
    needs = frozenset()
    options = ("information",)
    cost = 1

    def check(self, problem: Problem) -> None:
        if problem.options.information == "expected" and not problem.all_support("complete"):
            raise no_expected_information()

    def attempt(self, case: Case) -> Rows:
        maximum = case.maximum
        if case.options.information == "observed":
            estimate = case.linearised
        else:
            units = {role: sample.units for role, sample in case.samples.items()}
            maximum = maximum._replace(information=expected_information(case.structure, maximum, units))
            estimate = case.linearised_at(maximum)
        return self.interval(case.quantity.link, estimate, maximum.status, case.options)

    def run(self, batch: Batch) -> Rows:
        estimate = batch.linearised_under(batch.options.information)
        rows = self.interval(batch.quantity.link, estimate, batch.fitted.maximum.status, batch.options)
        return rows.failing(is_certain_by_threshold(batch, estimate.value), Trouble.CERTAIN_BY_THRESHOLD)

    def interval(self, link: Link, estimate: Linearised, status: Any, options: Options) -> Rows:
        return rows_about(link, estimate, status, wald_ends(estimate, options), trouble_of(estimate, status))

    def notes(self, rows: Rows, batch: Batch) -> Iterator[str]:
        yield from narrow_limits_notes(batch)
        yield from likelihood_notes(rows, batch.single)


METHOD = DeltaLink()
