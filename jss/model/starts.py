"""Starting values for a whole model, from each family's own."""

from collections.abc import Mapping

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.domains import Positive, Threshold
from jss.errors import InputError
from jss.model.likelihood import Frame, Likelihood
from jss.model.sample import Data
from jss.model.structure import Slot, Structure
from jss.model.thresholds import Scan, scan

Suggestions = Mapping[str, list[Mapping[str, Array]]]


def _pooled(structure: Structure, data: Data, suggestions: Suggestions, slot: Slot, which: int) -> Array:
    """The average of what each of a slot's roles suggests in its `which`-th start."""
    values = []
    for role in slot.roles:
        family, start = structure.families[role], suggestions[role][min(which, len(suggestions[role]) - 1)]
        if slot.parameter not in start:
            raise InputError(f"The start of {family.name} gives no value for {slot.parameter!r}. Add one.")
        own, held = family.parameter_domains[slot.parameter], jnp.asarray(start[slot.parameter], data[role].x.dtype)
        values.append(held if own == slot.domain else slot.domain.store(own.value(held)))
    if len(values) == 1:
        return values[0]
    if isinstance(slot.domain, Threshold):
        return jnp.stack(values).min()
    total = sum(data[role].units for role in slot.roles)
    shares = [data[role].units / total for role in slot.roles]
    if type(slot.domain) is Positive:
        return jnp.exp(sum(share * jnp.log(value) for share, value in zip(shares, values)))
    return jnp.stack(shares) @ jnp.stack(values)


def starting_points(structure: Structure, data: Data) -> tuple[Likelihood, Array]:
    """The likelihood in a frame fitted to the data, and one row of coordinates for each start."""
    families = {role: family for role, family in structure.families.items() if family.free_parameters}
    points = {role: data[role].scheme.start_points(data[role], *family.support) for role, family in families.items()}
    scans: dict[str, Scan] = {}

    def suggest(role: str, family: Distribution) -> list[Mapping[str, Array]]:
        for name in family.free_parameters:
            if isinstance(family.parameter_domains[name], Threshold):
                scans[role] = scan(family, name, data[role], starting_points)
                return [scans[role].start]
        if role in scans:  # its threshold is shared, and has its value now
            return family.starting_values(data[role].scheme.start_points(data[role], *family.support))
        return family.starting_values(points[role])

    first = {role: suggest(role, family) for role, family in families.items()}

    # Once the shared parameters are pooled, each role can suggest better values for its own.
    second = dict(first)
    for role, family in families.items():
        shared = [slot for slot in structure.slots if len(slot.roles) > 1 and role in slot.roles]
        if shared and len(shared) < len(family.free_parameters) and len(first[role]) == 1:
            pooled = {slot: slot.domain.value(_pooled(structure, data, first, slot, 0)) for slot in shared}
            known = {
                slot.parameter: family.parameter_domains[slot.parameter].store(value) for slot, value in pooled.items()
            }
            second[role] = suggest(role, family.with_stored(known))

    rows = [
        [_pooled(structure, data, first if len(slot.roles) > 1 else second, slot, which) for slot in structure.slots]
        for which in range(max(map(len, second.values())))
    ]
    frames = [
        slot.domain.frame(start, points[slot.roles[0]].mean_and_sd()[1])
        for slot, start in zip(structure.slots, rows[0])
    ]
    for index in structure.thresholds:
        limit = jnp.stack([scans[role].limit for role in structure.slots[index].roles]).min()
        frames[index] = limit, limit - rows[0][index]
    likelihood = Likelihood(structure, data, Frame(*(jnp.stack(part) for part in zip(*frames))))
    starts = jnp.stack([likelihood.encode(row) for row in rows])
    # A threshold with no maximum starts at the end that it would run to, which every optimiser reports as such.
    for index in structure.thresholds:
        role = structure.slots[index].roles[0]
        if all(slot.roles == (role,) for slot in structure.slots if role in slot.roles):
            starts = starts.at[:, index].add(scans[role].runs_to)
    return likelihood, starts
