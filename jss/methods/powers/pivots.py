"""Generalized pivots for powers of a curve that may have one unknown shape.

At the true shape, let S_i be the total cumulative hazard that was spent up to the i-th of m failures, and T = S_m. The
S_i/T are ordered uniforms whatever the power, so W = Σ log(T/S_i) is Gamma(m - 1), and is independent of T. Roles that
share the shape add their W. A draw solves W for the shape, and then takes each power as Gamma(m)/T at that shape.
"""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.engine.mapping import map_rows
from jss.engine.sizes import chunk_size
from jss.inference.mle import Status
from jss.methods.core.fitted import Fitted
from jss.methods.core.results import FailureCode
from jss.methods.powers.detection import TAILS, Trials, hazard_sign, is_power, log_hazard, moved, with_hazard
from jss.methods.powers.exposure import AGREEMENT, leave_at_failures, row_weights, tails_for, two_points
from jss.methods.refitting.pivots import Pivots
from jss.model.sample import Data, Sample, total_width
from jss.model.schemes.base import Scheme
from jss.model.schemes.blocks import block_schemes
from jss.model.schemes.record_ranked_sets import RecordRankedSets
from jss.model.structure import Structure
from jss.numerics.random import key_from, standard_gamma
from jss.numerics.roots import solve_increasing

_SHAPE_REACH = 15.0  # a draw that no shape gives stays here, which stands for the family's limit
_GRID = np.linspace(-3.0, 3.0, 25)  # on which W must be monotone


class Form(NamedTuple):
    """Roles that are fitted together, as powers."""

    shape: int | None  # its slot
    powers: tuple[tuple[str, int, str], ...]  # each role, with the slot of its power and the tail that this raises


def form_of(structure: Structure, roles: tuple[str, ...], schemes: Mapping[str, Scheme]) -> Form | None:
    """How these roles of one block are powers, each with its own, and with a pivot under its scheme."""
    slots = [index for index, slot in enumerate(structure.slots) if slot.roles[0] in roles]
    parts = itertools.chain.from_iterable(block_schemes(schemes[role]) for role in roles)
    shows_each_failure = not any(isinstance(part, RecordRankedSets) for part in parts)
    if {*slots} & {*structure.edges, *structure.thresholds} or any(structure.families[r].is_discrete for r in roles):
        return None
    for shape in [None, *slots * shows_each_failure]:
        own = [(structure.slots[index], index) for index in slots if index != shape]
        if sorted(slot.roles for slot, _ in own) != sorted((role,) for role in roles):
            continue
        powers = []
        for slot, index in own:
            (role,) = slot.roles
            tails = (tail for tail in TAILS if tail in tails_for(schemes[role]))
            tail = next((t for t in tails if is_power(Trials.of(structure.families[role]), slot.parameter, t)), None)
            powers += [(role, index, tail)] if tail else []
        if len(powers) == len(roles):
            return Form(shape, tuple(powers))
    return None


def by_powers(fitted: Fitted, key_data: np.ndarray, count: int, form: Form) -> tuple[Pivots, np.ndarray]:
    """The draws for a model that is one block, and each data set's `FailureCode`."""
    source = fitted.tightened()
    rows = source.data, source.maximum.stored, source.maximum.status, key_data
    chunk = chunk_size(count * total_width(source.data), 16)
    stored, code = map_rows(_draws, (fitted.structure,), rows, chunk, form=form, count=count)
    void = np.repeat((code != FailureCode.NONE)[:, None], count, 1)
    lost = ~void & ~np.isfinite(stored).all(2)
    return Pivots(np.where((void | lost)[..., None], source.maximum.stored[:, None], stored), void, lost, {}), code


class _Rows(NamedTuple):
    """A sample in the order of its cumulative hazard."""

    x: Array
    failures: Array
    exposures: Array

    @classmethod
    def of(cls, sample: Sample, tail: str) -> "_Rows":
        order = jnp.argsort(sample.x if tail == "sf" else -sample.x)
        return cls(*(column[order] for column in (sample.x, *row_weights(sample, tail))))

    def statistics(self, member: Any, tail: str) -> tuple[Array, Array]:
        """W, and log T."""
        logs = log_hazard(member, tail, self.x)
        hazards = jnp.exp(logs - logs[-1])
        spent = jnp.cumsum(self.exposures * hazards) + hazards * (self.exposures.sum() - jnp.cumsum(self.exposures))
        terms = jnp.where(self.failures > 0, self.failures * jnp.log(spent[-1] / spent), 0.0)
        return terms.sum(), logs[-1] + jnp.log(spent[-1])


def _draws(
    structure: Structure, data: Data, stored: Array, status: Array, key_data: Array, *, form: Form, count: int
) -> tuple[Array, Array]:
    rows = {role: _Rows.of(data[role], tail) for role, _, tail in form.powers}
    failures = [own.failures.sum() for own in rows.values()]

    def at(step: Array) -> Array:
        if form.shape is None:
            return stored
        return stored.at[form.shape].set(moved(structure.slots[form.shape].domain, stored[form.shape], step))

    def statistics(step: Array) -> list[tuple[Array, Array]]:
        return [rows[role].statistics(structure.member(role, at(step)), tail) for role, _, tail in form.powers]

    def log_pivot(step: Array) -> Array:
        return jnp.log(sum(w for w, _ in statistics(step)))

    def gammas(stream: int, shape: Array) -> Array:
        return jnp.log(standard_gamma(key_from(key_data, stream), shape, count))

    steps, is_monotone = jnp.zeros(count), jnp.asarray(True)
    if form.shape is not None:
        rises = jnp.diff(jax.vmap(log_pivot)(jnp.asarray(_GRID)))
        sign = jnp.sign(rises[_GRID.size // 2])
        is_monotone = (jnp.abs(sign) == 1) & ~(sign * rises < -1e-6).any()

        def solved(target: Array) -> Array:
            return solve_increasing(lambda step: sign * log_pivot(step), sign * target, jnp.zeros(()), _SHAPE_REACH)

        steps = jax.vmap(solved)(gammas(0, jnp.maximum(sum(failures) - len(failures), 1.0)))
    fitted = structure.bind(stored)
    signs = [hazard_sign(fitted[role], structure.slots[index].parameter, tail) for role, index, tail in form.powers]

    def drawn(step: Array, log_gammas: list[Array]) -> Array:
        found = at(step)
        for (role, index, tail), (_, log_total), log_gamma, sign in zip(
            form.powers, statistics(step), log_gammas, signs
        ):
            member, x = structure.member(role, at(step)), two_points(data[role], tail)[1]
            target = log_hazard(member, tail, x) + log_gamma - log_total
            found = found.at[index].set(with_hazard(member, structure.slots[index].parameter, tail, sign, x, target))
        return found

    misfits = jnp.stack([log_total - jnp.log(m) for (_, log_total), m in zip(statistics(jnp.zeros(())), failures)])
    causes = {
        FailureCode.NO_FIT: status > Status.BOUNDARY,
        FailureCode.TIMED_TEST: ~jnp.stack([leave_at_failures(data[role]) for role in rows]).all(),
        FailureCode.NO_POWER: ~(jnp.abs(misfits) < AGREEMENT).all() & (status != Status.BOUNDARY),
        FailureCode.NOT_MONOTONE: ~is_monotone,
    }
    draws = jax.vmap(drawn)(steps, [gammas(1 + place, m) for place, m in enumerate(failures)])
    return draws, jnp.select(list(causes.values()), list(causes), FailureCode.NONE).astype(np.int8)
