"""The end of a profile interval when an estimated threshold makes the estimate certain.

A fixed load below the fitted threshold never breaks a part, and there is no slope to follow. Yet the data may well
allow a threshold below that load. So the threshold is lowered until the quantity moves, and the search starts there.
The end of an extreme value family is moved outwards in the same way.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.domains import Positive
from jss.inference import profile
from jss.inference.delta import Linearised
from jss.inference.mle import MLEResult
from jss.model.likelihood import Likelihood
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.newton import Quadratic, maximise
from jss.quantities.base import Quantity
from jss.quantities.integrals import STANDARD

_FIRST_STEP, _LAST_STEP, _MOST_STEPS = 0.25, 1e-7, 100
_MODERATE = 15.0  # on the link scale


def end_past_threshold(structure: Structure, quantity: Quantity, data: Data, maximum: MLEResult, level: Array) -> Array:
    """The quantity, on its link scale, where the likelihood root reaches `level`. Its estimate is infinite."""
    likelihood = Likelihood(structure, data, maximum.frame)
    held = np.isin(np.arange(maximum.z.size), [*structure.thresholds, *structure.moving_ends.values()])
    outwards = jnp.asarray(held, float)
    for role, index in structure.moving_ends.items():
        if type(structure.slots[index].domain) is not Positive:  # a larger scale moves either end outwards
            outwards = outwards.at[index].set(-jnp.sign(structure.member(role, maximum.stored).tail_shape))

    def of_the_others(z: Array) -> Quadratic:
        loglik, score, hessian = likelihood.quadratic(z)
        return loglik, jnp.where(held, 0.0, score), jnp.where(held | held[:, None], -np.eye(held.size), hessian)

    def lower(state: Any) -> Any:
        count, z, value, step = state
        ascent = maximise(of_the_others, z + step * outwards, structure.box(), 60)
        allowed = maximum.loglik - ascent.value < level**2 / 2
        there = quantity.linked(likelihood.distributions(ascent.z), STANDARD).value
        return (
            count + 1,
            jnp.where(allowed, ascent.z, z),
            jnp.where(allowed, there, value),
            jnp.where(allowed, step, step / 2),
        )

    def is_extreme(state: Any) -> Array:
        return (state[0] < _MOST_STEPS) & (jnp.abs(state[2]) > _MODERATE) & (state[3] > _LAST_STEP)

    certain = -jnp.sign(level) * jnp.inf
    _, z, value, _ = lax.while_loop(is_extreme, lower, (jnp.int32(0), maximum.z, certain, jnp.asarray(_FIRST_STEP)))
    start = Linearised(jnp.where(jnp.isinf(value), 0.0, value), jnp.asarray(2.0), 0 * z, 0.0, False)
    target = profile.Target(jnp.where(jnp.isinf(value), 0.0, level), jnp.asarray(False))
    end = profile.bracketed_endpoint(
        structure, quantity, data, maximum._replace(z=z), start, target, higher_order=False
    )
    # If the search is lost, the far end of the quantity's range is the only safe limit.
    return jnp.where(jnp.isinf(value), value, jnp.where(end.found, end.value, -certain))
