"""The default: `rstar` where its theory holds, else `profile_t`, and `delta_link` if even that cannot be followed.

Data in batches, and a parameter at an end of the support, get `pivotal` where it is exact, and else `fiducial`.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.case import Case
from jss.methods.core.problem import Problem
from jss.methods.core.results import REASONS, Rows, Trouble, note_for
from jss.methods.core.wald import likelihood_notes, rows_about, trouble_of, wald_ends
from jss.methods.delta_link import METHOD as DELTA_LINK
from jss.methods.fiducial import METHOD as FIDUCIAL
from jss.methods.mps import threshold_notes, widened_for_thresholds
from jss.methods.pivotal import METHOD as PIVOTAL
from jss.methods.profile_t import METHOD as PROFILE_T
from jss.methods.rstar import METHOD as RSTAR
from jss.model.sample import all_support

_CHOICES = (RSTAR, PROFILE_T, DELTA_LINK, PIVOTAL, FIDUCIAL)


class Auto(Method):
    needs = frozenset()
    allows_for_batches = allows_for_edges = follows_profile = True
    on_failure = "Check the model and the quantity."

    @property
    def gives(self) -> tuple[str, ...]:
        return tuple(method.name for method in _CHOICES)

    def pivots_for(self, problem: Problem) -> Method:
        return FIDUCIAL if PIVOTAL.obstacle(problem) else PIVOTAL

    def check(self, problem: Problem) -> None:
        if problem.needs_pivots:
            FIDUCIAL.check(problem)

    def has_attempt(self, problem: Problem) -> bool:
        return RSTAR.has_attempt(problem)

    def attempt(self, case: Case) -> Rows:
        chosen = RSTAR if all_support(case.samples, "directions") else PROFILE_T
        return chosen.attempt(case)._replace(used=jnp.int8(_CHOICES.index(chosen)))

    def run(self, batch: Batch) -> Rows:
        if batch.problem.needs_pivots:
            chosen = self.pivots_for(batch.problem)
            return chosen.run(batch)._replace(used=np.full(len(batch.words), _CHOICES.index(chosen), np.int8))
        estimate, maximum = batch.profile_start, batch.fitted.maximum
        trouble, higher_order = trouble_of(estimate, maximum.status), all_support(batch.data, "directions")
        reason = RSTAR.obstacle(estimate, maximum)
        reason = np.where((reason == Trouble.NONE) & maximum.several_maxima, Trouble.SEVERAL_MAXIMA, reason)
        reason = reason if higher_order else np.where(trouble == Trouble.NONE, Trouble.NO_DIRECTIONS, trouble)
        ends, reason = RSTAR.solve(batch, reason, higher_order)

        used, pending = np.zeros(reason.shape, np.int8), (reason != Trouble.NONE) & (trouble == Trouble.NONE)
        if pending.any():
            second, lost = PROFILE_T.solve(batch, np.where(pending, Trouble.NONE, Trouble.NO_FIT), higher_order)
            third = wald_ends(estimate, batch.options)
            for method, other, rows in (
                (PROFILE_T, second, pending),
                (DELTA_LINK, third, pending & (lost != Trouble.NONE)),
            ):
                ends = [None if end is None else np.where(rows, new, end) for end, new in zip(ends, other)]  # type: ignore[arg-type]
                used[rows] = _CHOICES.index(method)
        passed_over = np.where(pending, reason, Trouble.NONE)
        found = rows_about(batch.quantity.link, estimate, maximum.status, ends, trouble, passed_over=passed_over)
        return widened_for_thresholds(found._replace(used=used), batch)

    def notes(self, rows: Rows, batch: Batch) -> Iterator[str]:
        if batch.problem.needs_pivots:
            yield from FIDUCIAL.notes(rows, batch)
            return
        schemes = [sample.scheme for sample in batch.data.values() if "directions" not in sample.scheme.supports]
        kinds = " and ".join(dict.fromkeys(scheme.description for scheme in schemes))
        reasons = {**REASONS, Trouble.NO_DIRECTIONS: f"the data are {kinds}, and r* has no form for them"}
        for trouble, reason in reasons.items():
            for place, name in enumerate(self.gives):
                chosen = (rows.details["passed_over"] == trouble) & (rows.used == place)
                yield from note_for(
                    chosen, f"the method is {name} and not {RSTAR.name}, because {reason}.", batch.single
                )
        yield from threshold_notes(batch)
        yield from likelihood_notes(rows, batch.single)

    def diagnostics(self, details: Mapping[str, Any]) -> str:
        return FIDUCIAL.diagnostics(details) if "resamples" in details else ""


METHOD = Auto()
