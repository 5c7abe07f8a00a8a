"""The default method: `rstar` where its theory holds, else `profile_t`, and `delta_link` if profiling fails too.

Data in batches, and a parameter at an end of the support, get `pivotal` where it is exact, and else `fiducial`.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.problem import CONTINUOUS, Problem
from jss.methods.core.results import REASONS, FailureCode, IntervalResult, note_for
from jss.methods.core.wald import failure_code_of, likelihood_notes
from jss.methods.delta_link import METHOD as DELTA_LINK
from jss.methods.fiducial import METHOD as FIDUCIAL
from jss.methods.mps import threshold_notes, widened_for_thresholds
from jss.methods.pivotal import METHOD as PIVOTAL
from jss.methods.profile_t import METHOD as PROFILE_T
from jss.methods.rstar import METHOD as RSTAR
from jss.methods.rstar import Rstar
from jss.numerics.precision import library_of

_CHOICES = (RSTAR, PROFILE_T, DELTA_LINK, PIVOTAL, FIDUCIAL)
ZERO_FAILURE = "zero_failure"  # the label of the bound for a test with no failures, from `analysis/no_failures.py`


class _RstarAtOneMaximum(Rstar):
    def obstacle(self, estimate: Any, maximum: Any) -> Any:
        failure_code = super().obstacle(estimate, maximum)
        return library_of(estimate).where(
            (failure_code == FailureCode.NONE) & maximum.several_maxima, FailureCode.SEVERAL_MAXIMA, failure_code
        )


def _by(method: Method, rows: IntervalResult) -> IntervalResult:
    return rows._replace(used=rows.used * 0 + _CHOICES.index(method))


class Auto(Method):
    needs = frozenset()
    assumes = ()
    follows_profile = True
    on_failure = "Check the model and the quantity."

    @property
    def gives(self) -> tuple[str, ...]:
        return (*(method.name for method in _CHOICES), ZERO_FAILURE)

    def pivots_for(self, problem: Problem) -> Method:
        return FIDUCIAL if PIVOTAL.obstacle(problem) else PIVOTAL

    def check(self, problem: Problem) -> None:
        if problem.needs_pivots:
            FIDUCIAL.check(problem)

    def is_traceable(self, problem: Problem) -> bool:
        return RSTAR.is_traceable(problem) and not problem.needs_pivots

    def run(self, batch: Batch) -> IntervalResult:
        if batch.problem.needs_pivots:
            chosen = self.pivots_for(batch.problem)
            return _by(chosen, chosen.run(batch))
        xp = library_of(batch.maximum)
        has_estimate = failure_code_of(batch.profile_start, batch.maximum.status) == FailureCode.NONE

        def profile_t(rows: np.ndarray) -> IntervalResult:
            return _by(PROFILE_T, PROFILE_T.run(batch.take(rows)))

        def delta_link(rows: np.ndarray) -> IntervalResult:
            return _by(DELTA_LINK, DELTA_LINK.about((part := batch.take(rows)).profile_start, part))

        if batch.problem.has_directions:
            found = _RstarAtOneMaximum().run(batch)
            reason, found = found.failure_code, batch.retry(found, found.failed & has_estimate, profile_t)
        else:
            reason, found = FailureCode.NO_DIRECTIONS, _by(PROFILE_T, PROFILE_T.run(batch))
        found = batch.retry(found, found.failed & has_estimate, delta_link)
        details = {**found.details, "passed_over": xp.where(has_estimate, reason, FailureCode.NONE)}
        return widened_for_thresholds(found._replace(details=details), batch)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        if batch.problem.needs_pivots:
            yield from FIDUCIAL.notes(rows, batch)
            return
        schemes = [sample.scheme for sample in batch.data.values() if "directions" not in sample.scheme.supports]
        discrete = ["discrete"] * (CONTINUOUS in batch.problem.broken)
        kinds = " and ".join(dict.fromkeys([*discrete, *(scheme.description for scheme in schemes)]))
        reasons = {**REASONS, FailureCode.NO_DIRECTIONS: f"the data are {kinds}, and r* has no form for them"}
        present = np.unique(rows.details["passed_over"]).tolist()
        for failure_code, reason in (each for each in reasons.items() if each[0] in present):
            for place, name in enumerate(self.gives):
                chosen = (rows.details["passed_over"] == failure_code) & (rows.used == place)
                yield from note_for(chosen, f"the method is {name} and not {RSTAR.name}, because {reason}.")
        yield from threshold_notes(batch)
        yield from likelihood_notes(rows)

    def diagnostics(self, details: Mapping[str, Any]) -> str:
        return FIDUCIAL.diagnostics(details) if "resamples" in details else ""


METHOD = Auto()
