"""Intervals whose ends are where the signed root of the likelihood ratio, or r*, reaches some level."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from jss.engine.mapping import map_rows
from jss.engine.rescue import rescued
from jss.engine.rows import take
from jss.engine.sizes import RESCUE_CHUNK
from jss.inference import profile
from jss.inference.profile import LEAST_ROOT, Aim, End
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.case import Case
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.methods.core.results import Rows, Trouble, normal_scores
from jss.methods.core.thresholds import ends_past_threshold, is_certain_by_threshold, narrow_limits_notes
from jss.methods.core.wald import is_constant, likelihood_notes, rows_about, trouble_of
from jss.model.sample import Data, all_support
from jss.model.structure import Structure
from jss.quantities.integrals import ROUGH, uses_fixed_rule

Ends = list[np.ndarray | None]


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
        return trouble_of(estimate, maximum.status)

    def has_attempt(self, problem: Problem) -> bool:
        # So many intervals reach a boundary, where there is one, that a first attempt would be wasted.
        return problem.structure is not None and problem.structure.box().is_open and not problem.structure.thresholds

    def attempt(self, case: Case) -> Rows:
        estimate, maximum = case.linearised, case.maximum
        levels = self.levels(case.structure, case.samples, maximum, case.options)
        is_costly = uses_fixed_rule(functools.partial(case.quantity.linked, case.distributions), case.rule)
        first = ROUGH if is_costly and case.structure.suits_float32 else None

        def end_at(level: Any) -> End:
            problem = (case.structure, case.quantity, case.samples, maximum, estimate, Aim(level, self.corrected))
            end, there = profile.follow(*problem, higher_order=self.corrected, rule=case.rule, first_rule=first)
            return end._replace(found=end.found & (there.error < case.rule.effort.tolerance))

        end = jax.vmap(end_at)(jnp.stack([level for level in levels if level is not None]))
        found = (end.found & (jnp.abs(end.root) > LEAST_ROOT)).all() & ~maximum.several_maxima
        values = iter(end.value)
        ends = [None if level is None else next(values) for level in levels]
        trouble = jnp.where(found, self.obstacle(estimate, maximum), Trouble.NOT_FOUND)
        return rows_about(case.quantity.link, estimate, maximum.status, ends, trouble)

    def run(self, batch: Batch) -> Rows:
        estimate, maximum = batch.profile_start, batch.fitted.maximum
        ends, trouble = self.solve(batch, self.obstacle(estimate, maximum), self.corrected)
        return rows_about(batch.quantity.link, estimate, maximum.status, ends, trouble)

    def solve(self, batch: Batch, trouble: np.ndarray, higher_order: bool) -> tuple[Ends, np.ndarray]:
        """The ends for the rows that have no trouble yet. `higher_order` chooses the program that can also do r*."""
        fitted, estimate, corrected = batch.fitted, batch.profile_start, self.corrected
        trouble, movable = trouble.copy(), ~is_constant(estimate, fitted.maximum.status)
        certain = is_certain_by_threshold(batch, estimate.value)
        ends: Ends = []
        for level in self.levels(fitted.structure, fitted.data, fitted.maximum, batch.options):
            if level is None:
                ends.append(None)
                continue
            values, level = estimate.value.copy(), np.broadcast_to(level, trouble.shape)
            rows = np.flatnonzero((trouble == Trouble.NONE) & movable & (corrected | (np.abs(level) > 1e-9)))
            if rows.size:
                end = _end(batch, rows, level[rows], corrected, higher_order)
                values[rows] = end.value
                causes = [corrected & end.on_edge, ~end.found]
                trouble[rows] = np.select(causes, [Trouble.REACHES_BOUNDARY, Trouble.NOT_FOUND], Trouble.NONE)
            if corrected:
                trouble[certain] = Trouble.CERTAIN_BY_THRESHOLD
            ends.append(ends_past_threshold(batch, values, level, certain & (trouble == Trouble.NONE)))
        return ends, trouble

    def notes(self, rows: Rows, batch: Batch) -> Iterator[str]:
        yield from narrow_limits_notes(batch)
        yield from likelihood_notes(rows, batch.single)


def _end(batch: Batch, rows: np.ndarray, level: np.ndarray, corrected: bool, higher_order: bool) -> End:
    fitted = batch.fitted
    # A lone data set waits for compilation, so there one program serves all the methods.
    higher_order |= fitted.single and all_support(fitted.data, "directions")
    shared, chunk = (fitted.structure, batch.quantity), fitted.chunk(64)
    which = slice(None) if rows.size == len(batch.words) else rows  # a slice copies no data
    aim = Aim(level, np.full(rows.size, corrected))
    problem = (*take((fitted.data, fitted.maximum, batch.profile_start), which), aim)

    def search(again: np.ndarray) -> End:
        return map_rows(
            profile.search, shared, take(problem, again), min(chunk, RESCUE_CHUNK), higher_order=higher_order
        )

    def interpolate(near: np.ndarray) -> End:
        low, high = (_end(batch, rows[near], np.full(near.size, s * LEAST_ROOT), False, True) for s in (-1, 1))
        share = (level[near] - low.root - low.correction) / (high.root + high.correction - low.root - low.correction)
        return low._replace(value=low.value + share * (high.value - low.value), found=low.found & high.found)

    end, _ = map_rows(profile.follow, shared, problem, chunk, higher_order=higher_order)
    end = rescued(end, ~end.found & ~(corrected & end.on_edge), search)
    return rescued(end, corrected & end.found & (np.abs(end.root) <= LEAST_ROOT), interpolate)
