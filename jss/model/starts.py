"""Starting values for a whole model, from each family's own."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.domains import Positive
from jss.distributions.inversion import is_unbounded, onto_support
from jss.distributions.starts import Points
from jss.errors import InputError
from jss.model.likelihood import Frame, Likelihood
from jss.model.sample import Data, Sample
from jss.model.structure import Slot, Structure

Suggestions = Mapping[str, list[Mapping[str, Array]]]
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly


def _stand_ins(sample: Sample, low: Any, high: Any) -> Points:
    """The sample's points, with those censored on one side scattered beyond their limits.

    Left at their limits, they make heavily censored data look narrow, and a start that is too narrow is hard to leave.
    """
    if sample.exact is None:
        return sample.points
    if sample.limits is None:
        side = 1.0 - sample.exact
    else:
        side = (sample.limits[1] >= high).astype(float) - (sample.limits[0] <= low)
    whole_line = is_unbounded(low) and is_unbounded(high)
    inside = (sample.x > low) & (sample.x < high)
    logs = (sign * jnp.log(sign * (sample.x - end)) for sign, end in ((1, low), (-1, high)) if not is_unbounded(end))
    v = sample.x if whole_line else jnp.where(inside, sum(logs), 0.0)

    weight = sample.weight * inside
    seen = weight * (side == 0)
    centre, spread = Points(v, weight).mean_and_sd()
    failures = jnp.maximum(seen.sum(), 1.0)
    # The few failures of a heavily censored test lie in one tail, and the bulk is several times their spread away.
    reach = jnp.maximum(spread, jnp.sqrt((v - centre) ** 2 @ seen / failures)) * (1 + jnp.log(sample.count / failures))
    moved = v + side * reach * (np.arange(1, v.size + 1) * _GOLDEN % 1)
    moved = moved if whole_line else onto_support(jnp.clip(moved, v - 12, v + 12), low, high)
    return Points(jnp.where(inside & (side != 0), moved, sample.x), sample.weight)


def _pooled(structure: Structure, data: Data, suggestions: Suggestions, slot: Slot, which: int) -> Array:
    """The average of what each of a slot's roles suggests in its `which`-th start."""
    values = []
    for role in slot.roles:
        family, start = structure.families[role], suggestions[role][min(which, len(suggestions[role]) - 1)]
        if slot.parameter not in start:
            raise InputError(f"The start of {family.name} gives no value for {slot.parameter!r}. Add one.")
        own, held = family.parameter_domains[slot.parameter], jnp.asarray(start[slot.parameter], float)
        values.append(held if own == slot.domain else slot.domain.store(own.value(held)))
    if len(values) == 1:
        return values[0]
    total = sum(data[role].count for role in slot.roles)
    shares = [data[role].count / total for role in slot.roles]
    if type(slot.domain) is Positive:
        return jnp.exp(sum(share * jnp.log(value) for share, value in zip(shares, values)))
    return jnp.stack(shares) @ jnp.stack(values)


def starting_points(structure: Structure, data: Data) -> tuple[Likelihood, Array]:
    """The likelihood in a frame fitted to the data, and one row of coordinates for each start."""
    families = {role: family for role, family in structure.families.items() if family.free_parameters}
    points = {role: _stand_ins(data[role], *family.support) for role, family in families.items()}
    first = {role: family.starting_values(points[role]) for role, family in families.items()}

    # Once the shared parameters are pooled, each role can suggest better values for its own.
    second = dict(first)
    for role, family in families.items():
        shared = [slot for slot in structure.slots if len(slot.roles) > 1 and role in slot.roles]
        if shared and len(shared) < len(family.free_parameters) and len(first[role]) == 1:
            pooled = {slot: slot.domain.value(_pooled(structure, data, first, slot, 0)) for slot in shared}
            known = {
                slot.parameter: family.parameter_domains[slot.parameter].store(value) for slot, value in pooled.items()
            }
            second[role] = family.with_stored(known).starting_values(points[role])

    rows = [
        [_pooled(structure, data, first if len(slot.roles) > 1 else second, slot, which) for slot in structure.slots]
        for which in range(max(map(len, second.values())))
    ]
    frames = [
        slot.domain.frame(start, points[slot.roles[0]].mean_and_sd()[1])
        for slot, start in zip(structure.slots, rows[0])
    ]
    likelihood = Likelihood(structure, data, Frame(*(jnp.stack(part) for part in zip(*frames))))
    return likelihood, jnp.stack([likelihood.encode(row) for row in rows])
