"""Lindley's approximation to the posterior mean, with the sd and interval of the normal approximation at the mode."""

from collections.abc import Iterator

import numpy as np

from jss.engine.mapping import map_rows
from jss.inference.lindley import lindley
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.problem import Problem
from jss.methods.core.results import Rows, Trouble, from_link, normal_scores
from jss.methods.core.sampling import beliefs_from, describe_priors, lacks_support

_MOST_CORRECTION = 1.96  # to the value at the mode, in standard deviations


class Lindley(Method):
    needs = frozenset()
    options = ("priors",)
    is_bayesian = True
    on_failure = "Use the method bayes."

    def check(self, problem: Problem) -> None:
        assert problem.structure is not None
        beliefs_from(problem.structure, problem.priors)

    def has_attempt(self, problem: Problem) -> bool:
        return False  # its third derivatives dwarf the fit, so there is nothing to gain

    def run(self, batch: Batch) -> Rows:
        fitted, beliefs, link = batch.fitted, batch.beliefs, batch.quantity.link
        shared = (fitted.structure, batch.quantity, beliefs)
        expansion = map_rows(lindley, shared, (fitted.data, fitted.maximum), fitted.chunk(32))
        mean, at_mode, link_sd = expansion[:3]
        with np.errstate(invalid="ignore"):  # the expansion assumes that its correction is small
            astray = np.isnan(mean) | (np.abs(mean - at_mode) > _MOST_CORRECTION * link_sd + 1e-9)
            sd = link.slope(at_mode) * link_sd
        causes = [lacks_support(fitted, beliefs), ~expansion.valid, astray]
        trouble = np.select(causes, [Trouble.NO_FIT, Trouble.NO_MODE, Trouble.OUT_OF_RANGE], Trouble.NONE)
        ends = [None if z is None else at_mode + z * link_sd for z in normal_scores(batch.options)]
        priors = describe_priors(fitted.structure, beliefs, expansion.prior_centre, expansion.prior_spread)
        return from_link(link, mean, sd, ends, trouble, priors=priors)

    def notes(self, rows: Rows, batch: Batch) -> Iterator[str]:
        yield "Lindley's formula gives only the estimate. The sd and interval are the normal approximation at the mode."


METHOD = Lindley()
