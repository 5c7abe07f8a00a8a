"""The two-step fit of a copula, or inference functions for margins (Joe and Xu, 1996).

Each variable is first fitted as if it were independent of the others. The copula is then fitted by its likelihood, with
those margins held. The limits come from a bootstrap that draws from that fit, and takes both steps again.
"""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np

from jss.engine.mapping import map_rows
from jss.engine.rows import retried, take
from jss.engine.sizes import RESCUE_CHUNK
from jss.errors import InputError
from jss.inference import mle
from jss.inference.mle import MLEResult, Status
from jss.methods.bootstrap import METHOD as BOOTSTRAP
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import Fitted, chunk_for
from jss.methods.core.problem import Problem
from jss.methods.core.results import FailureCode
from jss.methods.refitting.by_distance import DistanceMethod
from jss.methods.refitting.resampling import refits, values_at
from jss.model.likelihood import Frame
from jss.model.sample import Data
from jss.model.structure import Structure


class TwoStep(DistanceMethod):
    def check(self, problem: Problem) -> None:
        assert problem.structure is not None
        if not 0 < len(_margins(problem.structure).slots) < len(problem.structure.slots):
            raise InputError(
                "two_step fits the margins and then a copula, so it needs a model with unknown parameters in both. "
                "Add a copula, or use auto."
            )
        if self.resampled:
            BOOTSTRAP.check(problem)

    def fit(self, structure: Structure, data: Data) -> tuple[Fitted, Any]:
        return _in_two_steps(structure, data), FailureCode.NO_OPTIMUM

    def measures(self, parent: Fitted, own: Batch) -> np.ndarray:
        count, usable = own.options.resamples, np.flatnonzero(parent.usable)
        found, parts = np.full((len(own.key_data), count, 1), np.nan), []
        for refit in refits(parent.take(usable), own.key_data[usable], count, _in_two_steps) if usable.size else ():
            stored = np.where(refit.usable[:, None], refit.maximum.stored, parent.maximum.stored[usable[0]])
            parts.append(np.where(refit.usable, values_at(parent.structure, own.quantity, stored).value, np.nan))
        found[usable] = np.concatenate(parts or [np.zeros(0)]).reshape(-1, count, 1)
        return found


def _margins(structure: Structure) -> Structure:
    """The model without its terms, whose slots come last."""
    return replace(structure, slots=tuple(s for s in structure.slots if s.roles[0] not in structure.terms), terms={})


def _in_two_steps(structure: Structure, data: Data, restart: bool = True) -> Fitted:
    apart = {
        role: replace(own, scheme=own.scheme.inner) if role in structure.joined else own for role, own in data.items()
    }
    first = Fitted.of(_margins(structure), apart, restart)
    both = map_rows(_second_step, (structure,), (data, first.maximum), chunk_for(data), thorough=False)

    def thoroughly(rows: np.ndarray) -> MLEResult:
        return map_rows(_second_step, (structure,), take((data, first.maximum), rows), RESCUE_CHUNK, thorough=True)

    return Fitted(structure, data, retried(both, first.usable & (both.status > Status.BOUNDARY), thoroughly))


def _second_step(structure: Structure, data: Data, first: MLEResult, *, thorough: bool) -> MLEResult:
    """The fit of the whole model. Its information leaves out how the steps depend on each other, and is not used."""
    members = tuple(_margins(structure).bind(first.stored).values())
    second = mle.fit(
        replace(structure, members=members, slots=structure.slots[first.z.size :]), data, thorough=thorough
    )
    frame = Frame(jnp.append(first.frame.offset, second.frame.offset), jnp.append(first.frame.unit, second.frame.unit))
    joined = {name: jnp.append(getattr(first, name), getattr(second, name)) for name in ("z", "stored", "on_edge")}
    status, information = jnp.maximum(first.status, second.status), jnp.eye(len(structure.slots))
    return second._replace(frame=frame, status=status, information=information, **joined)


METHOD = TwoStep()
