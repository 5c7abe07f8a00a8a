"""The Mann-Whitney estimate, which assumes no family, with DeLong's standard error and a score interval.

The interval is Wilson's, with an effective sample size m. Where the samples overlap well, m = R(1 - R)/V, with V
DeLong's variance. As the overlap vanishes so does V, and m is shrunk towards the size of the smallest sample, which
gives the largest variance that any distributions could. For pairs, m is the number of pairs.

Against a fixed value each unit simply passes or fails, and the limits are binomial.
"""

import functools
from collections.abc import Iterator
from typing import Any

import jss.methods.core.binomial as binomial
from jss.errors import InputError
from jss.inference.empirical import share_in_order
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.options import Options
from jss.methods.core.problem import CONTINUOUS, INDEPENDENT, Problem
from jss.methods.core.results import FailureCode, IntervalResult, from_link, normal_scores, note_for
from jss.model.sample import Data
from jss.numerics.precision import library_of
from jss.quantities import Between, Reliability
from jss.quantities.links import Link

# How many overlapping observations it takes for DeLong's variance to count as much as the worst-case one.
_PRIOR_OVERLAP = 2.0


class Empirical(Method):
    cost = 1
    uses_model = False
    assumes = (INDEPENDENT,)
    otherwise = "Fit a family and use auto."

    def check(self, problem: Problem) -> None:
        quantity = problem.quantity
        if binomial.fixed_roles(problem):
            return binomial.check(problem)
        if isinstance(quantity, Between) and CONTINUOUS in problem.broken:
            raise InputError("The empirical method counts half of a tie, and between counts none. Use auto.")
        if not (isinstance(quantity, Between) or (isinstance(quantity, Reliability) and not quantity.service)):
            raise InputError(f"The empirical method covers reliability and between. For {quantity.spec}, fit a family.")
        super().check(problem.unpaired().of_roles(quantity.needed_roles))
        for role in quantity.needed_roles:
            if role not in problem.units:
                raise InputError(f"The empirical method needs a sample of {role}. Give one.")
            if (units := problem.units[role]) < 2:
                raise InputError(f"The empirical method needs at least 2 values of {role}, and has {units}.")

    def is_traceable(self, problem: Problem) -> bool:
        return not binomial.fixed_roles(problem)

    def run(self, batch: Batch) -> IntervalResult:
        if binomial.fixed_roles(batch.problem):
            return binomial.run(batch)
        data = {role: batch.data[role] for role in batch.quantity.needed_roles}
        if (ties := getattr(batch.quantity, "ties", None)) is not None:
            data["strength"] = (own := data["strength"]).with_values(own.x, ties=0 * own.x + ties)
        estimate, variance = batch.map(share_in_order, data)
        return _interval(data, estimate, variance, batch.options)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        if binomial.fixed_roles(batch.problem):
            return binomial.notes(rows, batch)
        text = "the samples do not overlap, so the interval reflects only their sizes. A family can say more."
        return note_for(rows.details["no_overlap"], text)


def _interval(data: Data, estimate: Any, variance: Any, options: Options) -> IntervalResult:
    xp, link = library_of(estimate), Link.PROBABILITY
    estimate, smallest = xp.clip(estimate, 0, 1), functools.reduce(xp.minimum, (s.units for s in data.values()))
    overlap = 2 * smallest * xp.minimum(estimate, 1 - estimate)
    observed_ratio = variance / xp.maximum(estimate * (1 - estimate), 1e-300)
    ratio = (overlap * observed_ratio + _PRIOR_OVERLAP / smallest) / (overlap + _PRIOR_OVERLAP)

    if data["strength"].scheme.is_paired:  # each row is one trial
        ratio = 1 / smallest

    def wilson(score: float) -> Any:
        centre = estimate + score**2 * ratio / 2
        end = centre + score * xp.sqrt(ratio * estimate * (1 - estimate) + (score * ratio / 2) ** 2)
        beyond = (estimate == 1) & (score > 0) | (estimate == 0) & (score < 0)
        return link.of(xp.where(beyond, estimate, end / (1 + score**2 * ratio)))

    ends = [None if score is None else wilson(score) for score in normal_scores(options)]
    details = {"no_overlap": (overlap == 0) & (not data["strength"].scheme.is_paired)}
    return from_link(link, link.of(estimate), xp.sqrt(variance), ends, FailureCode.NONE, **details)


METHOD = Empirical()
