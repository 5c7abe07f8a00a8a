"""Intervals whose ends are where the signed root of the likelihood ratio, or r*, reaches some level."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from jss.engine.mapping import map_rows
from jss.engine.rows import take
from jss.engine.sizes import RESCUE_CHUNK
from jss.inference import profile
from jss.inference.profile import LEAST_ROOT, Endpoint, Target
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import chunk_for
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.methods.core.results import FailureCode, IntervalResult, normal_scores
from jss.methods.core.thresholds import ends_past_threshold, is_certain_by_threshold, narrow_limits_notes
from jss.methods.core.wald import failure_code_of, is_constant, likelihood_notes, rows_about
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.precision import library_of


class RootMethod(Method):
    """A subclass says which levels to solve for, and whether the root is corrected."""

    needs = frozenset()
    follows_profile = True
    corrected: ClassVar[bool] = False

    def levels(self, structure: Structure, data: Data, maximum: Any, options: Options) -> Sequence[Any]:
        """The root at the lower and at the upper end, or None for one that is open."""
        return normal_scores(options)

    def obstacle(self, estimate: Any, maximum: Any) -> Any:
        """Why the method does not apply to a data set."""
        return failure_code_of(estimate, maximum.status)

    def is_traceable(self, problem: Problem) -> bool:
        # So many intervals reach a boundary, where there is one, that a first attempt would be wasted.
        return problem.structure is not None and problem.structure.box().is_open

    def run(self, batch: Batch) -> IntervalResult:
        estimate, maximum, corrected = batch.profile_start, batch.maximum, self.corrected
        xp, failure_code = library_of(estimate), self.obstacle(estimate, maximum)
        certain = is_certain_by_threshold(batch, estimate.value)
        levels = self.levels(batch.structure, batch.data, maximum, batch.options)
        roots = [level + xp.zeros(failure_code.shape) for level in levels if level is not None]
        movable = (failure_code == FailureCode.NONE) & ~is_constant(estimate, maximum.status)
        values = []
        for root, end in zip(roots, _ends(batch, roots, movable, corrected, corrected)):
            lost = xp.where(end.found, FailureCode.NONE, FailureCode.NOT_FOUND)
            lost = xp.where(corrected & end.on_edge, FailureCode.REACHES_BOUNDARY, lost)
            failure_code = xp.where(failure_code == FailureCode.NONE, lost, failure_code)
            failure_code = xp.where(corrected & certain, FailureCode.CERTAIN_BY_THRESHOLD, failure_code)
            values.append(ends_past_threshold(batch, end.value, root, certain & (failure_code == FailureCode.NONE)))
        ends = [None if level is None else values.pop(0) for level in levels]
        return rows_about(batch.quantity.link, estimate, maximum.status, ends, failure_code)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        yield from narrow_limits_notes(batch)
        yield from likelihood_notes(rows)


def _ends(batch: Batch, roots: list[Any], movable: Any, corrected: bool, higher_order: bool) -> list[Endpoint]:
    """The points of the profile at these roots: by Newton's method, and by slower means where that fails.

    The roots are those of r* if `corrected`. With `higher_order` each point has its correction in any case.
    """
    xp = library_of(movable)
    targets = [Target(root, xp.full(movable.shape, corrected)) for root in roots]
    wanted = [movable & (corrected | (xp.abs(root) > 1e-9)) for root in roots]  # a plain root of 0 is the estimate
    ends = batch.profile_ends(targets, wanted, higher_order)
    return [_settled(batch, end, target, higher_order) for end, target in zip(ends, targets)]


def _settled(batch: Batch, end: Endpoint, target: Target, higher_order: bool) -> Endpoint:
    def bracketed_endpoint(rows: np.ndarray) -> Endpoint:
        problem = take((batch.data, batch.maximum, batch.profile_start, target), rows)
        shared, chunk = (batch.structure, batch.quantity), chunk_for(batch.data, RESCUE_CHUNK)
        return map_rows(profile.bracketed_endpoint, shared, problem, chunk, higher_order=higher_order)

    def interpolate(rows: np.ndarray) -> Endpoint:
        """r* is 0/0 at the estimate, so near there it is taken as linear between a point on each side."""
        sides = [np.full(rows.size, side * LEAST_ROOT) for side in (-1, 1)]
        low, high = _ends(batch.take(rows), sides, np.ones(rows.size, bool), False, True)
        below, above = low.root + low.correction, high.root + high.correction
        value = low.value + (target.level[rows] - below) / (above - below) * (high.value - low.value)
        return low._replace(value=value, found=low.found & high.found)

    end = batch.retry(end, ~end.found & ~(target.corrected & end.on_edge), bracketed_endpoint)
    return batch.retry(end, target.corrected & end.found & (abs(end.root) <= LEAST_ROOT), interpolate)
