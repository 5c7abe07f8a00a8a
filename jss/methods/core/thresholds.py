"""What the methods must do differently for a model that estimates a threshold, or another end of a support."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jss.distributions.domains import TailShape
from jss.engine.mapping import map_rows
from jss.engine.rows import take
from jss.errors import EstimationError
from jss.inference.mle import Status
from jss.inference.past_threshold import end_past_threshold
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import Fitted
from jss.methods.core.results import note_for
from jss.numerics.precision import library_of

_NEAR_NO_MAXIMUM = -0.9


def threshold_failure(fitted: Fitted) -> EstimationError | None:
    """Why a lone data set has no estimate, if its threshold is the cause."""
    for index in fitted.structure.thresholds:
        name, z = fitted.structure.slots[index].name, fitted.maximum.z[0, index]
        if z < -3:
            cause = f"it keeps rising as {name} nears the smallest value"
            other = "give the threshold a value"
        elif z > 3:
            cause = f"it keeps rising as {name} falls without end, so the data show no threshold"
            other = "better, fit the family unshifted or gumbel_min"
        else:
            continue
        return EstimationError(
            f"The likelihood has no interior maximum, so no estimate exists: {cause}. Try maximum product of spacings, "
            f'with --method mps or model.estimate(method="mps", strength=...), or {other}.',
            "no_maximum",
        )
    for role in fitted.structure.moving_ends:
        if (family := fitted.structure.member(role, fitted.maximum.stored[0])).tail_shape < _NEAR_NO_MAXIMUM:
            return EstimationError(
                f"The likelihood has no maximum, so no estimate exists: with a shape of -1 or less, it keeps rising as "
                f"the end of {family.name} nears the largest value of {role}. A few values often stop short like that "
                "by chance. Give the shape a value such as 0, or use the method mps.",
                "no_maximum",
            )
    return None


def irregular_shapes(fitted: Fitted) -> Iterator[str]:
    for role in fitted.structure.moving_ends:
        shapes = fitted.structure.member(role, fitted.maximum.stored.T).tail_shape
        yield from note_for(
            fitted.usable & (shapes < TailShape.irregular),
            f"the shape of {role} is below {TailShape.irregular}, where its density ends too abruptly for the theory "
            "behind standard errors and limits. Give the shape a value such as 0, or add data.",
        )


def is_certain_by_threshold(batch: Batch, value: Any) -> Any:
    """The rows whose estimate, on its link scale, is certain only if an estimated threshold is taken as known."""
    has_ends = bool(batch.structure.thresholds or batch.structure.moving_ends)
    return (abs(value) == np.inf) & (batch.maximum.status <= Status.BOUNDARY) & has_ends


def ends_past_threshold(batch: Batch, ends: Any, level: Any, wanted: Any) -> Any:
    """Replace the limits of the `wanted` rows by the points where the signed likelihood root equals `level`.

    This is for estimates that an estimated threshold makes certain. Only the limit on the uncertain side changes.
    """

    def solved(rows: np.ndarray) -> np.ndarray:
        problem = take((batch.data, batch.maximum, level), rows)
        return map_rows(end_past_threshold, (batch.structure, batch.quantity), problem, 1)

    xp = library_of(ends)
    return batch.retry(ends, wanted & (xp.sign(ends) == -xp.sign(level)), solved)


def narrow_limits_notes(batch: Batch) -> Iterator[str]:
    if batch.fitted.structure.thresholds:
        yield "A threshold is estimated, and limits from the likelihood alone then tend to be too narrow."
    yield from irregular_shapes(batch.fitted)
