"""Starting values for a whole model, from each family's own.

A shared parameter starts at the average of its families' starts, weighted by sample size and in logs if it is positive.
Each family then suggests its other parameters again, given that. A term starts last, from the families' starts.
"""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.domains import Positive, Threshold
from jss.distributions.starts import Points
from jss.errors import InputError
from jss.model.compound_starts import coefficient_frame, starts_of
from jss.model.likelihood import Frame, Likelihood
from jss.model.parameterisation import Slot
from jss.model.sample import Data, Sample
from jss.model.structure import Structure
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


def nearest_value(slot: Slot, data: Data) -> Array:
    """The furthest in that the data allow an edge to be."""
    side = slot.domain.side  # type: ignore[attr-defined]
    return side * jnp.stack([(side * data[role].bounds()[side > 0]).min() for role in slot.roles]).min()


def _edge_frame(slot: Slot, data: Data, points: Points) -> tuple[Array, Array]:
    """The nearest value that the data allow an edge, a few roundings outside them, and their spread."""
    nearest, spread = nearest_value(slot, data), points.mean_and_sd()[1]
    return nearest - slot.domain.side * 1e-15 * (jnp.abs(nearest) + 1e-3 * spread), spread  # type: ignore[attr-defined]


def _near_edge(slot: Slot, offset: Array, unit: Array, sample: Sample) -> Array:
    return slot.domain.decode(0.5 / sample.units, offset, unit)


def _with_terms(structure: Structure, data: Data, row: list[Array]) -> list[Array]:
    """A row of starts for the families, and then the terms' to go with them."""
    families = {role: structure.member(role, row) for role in structure.joined}
    starts = {name: term.starting_values(families, data) for name, term in structure.terms.items()}
    return [*row, *(jnp.asarray(starts[slot.roles[0]][slot.parameter]) for slot in structure.slots[len(row) :])]


def starting_points(structure: Structure, data: Data) -> tuple[Likelihood, Array]:
    """The likelihood in a frame fitted to the data, and one row of coordinates for each start."""
    families = {role: family for role, family in structure.families.items() if family.free_parameters}
    points = {role: data[role].scheme.start_points(data[role], *family.support) for role, family in families.items()}
    scans: dict[str, Scan] = {}
    edge_slots = {index: structure.slots[index] for index in structure.edges}
    edge_frames = {index: _edge_frame(slot, data, points[slot.roles[0]]) for index, slot in edge_slots.items()}

    def suggest(role: str, family: Distribution) -> list[Mapping[str, Array]]:
        if edges := {slot.parameter: index for index, slot in edge_slots.items() if role in slot.roles}:
            known = {name: _near_edge(edge_slots[i], *edge_frames[i], data[role]) for name, i in edges.items()}
            return [{**start, **known} for start in starts_of(family.with_stored(known), data[role], points[role])]
        for name in family.free_parameters:
            if isinstance(family.parameter_domains[name], Threshold):
                scans[role] = scan(family, name, data[role], starting_points)
                return [scans[role].start]
        if role in scans:  # its threshold is shared, and has its value now
            return starts_of(family, data[role], data[role].scheme.start_points(data[role], *family.support))
        return starts_of(family, data[role], points[role])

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

    slots = [slot for slot in structure.slots if slot.roles[0] in families]
    rows = [
        [_pooled(structure, data, first if len(slot.roles) > 1 else second, slot, which) for slot in slots]
        for which in range(max(map(len, second.values()), default=1))
    ]
    rows = [_with_terms(structure, data, row) for row in rows]
    spreads = {role: own.mean_and_sd()[1] for role, own in points.items()}
    frames = [
        edge_frames.get(index) or slot.domain.frame(start, spreads.get(slot.roles[0], jnp.ones_like(start)))
        for index, (slot, start) in enumerate(zip(structure.slots, rows[0]))
    ]
    for index in structure.thresholds:
        limit = jnp.stack([scans[role].limit for role in structure.slots[index].roles]).min()
        frames[index] = limit, limit - rows[0][index]
    mixing = []
    for (role, parameter), indices in structure.formulas.items():
        units, matrix = coefficient_frame(structure.member(role, rows[0]), parameter, data[role])
        frames[indices[0] : indices[-1] + 1] = [(rows[0][index], unit) for index, unit in zip(indices, units)]
        mixing.append(matrix)
    offset, unit = (jnp.stack(part) for part in zip(*frames))
    likelihood = Likelihood(structure, data, Frame(offset, unit, tuple(mixing)))
    if len(rows) > 4:  # one trace then serves them all
        starts = jax.vmap(lambda row: likelihood.encode(list(row)))(jnp.array(rows))
    else:
        starts = jnp.stack([likelihood.encode(row) for row in rows])
    # A threshold with no maximum starts at the end that it would run to, which every optimiser reports as such.
    for index in structure.thresholds:
        role = structure.slots[index].roles[0]
        if all(slot.roles == (role,) for slot in structure.slots if role in slot.roles):
            starts = starts.at[:, index].add(scans[role].runs_to)
    return likelihood, starts
