"""Simulated data: the replicates of a sweep, and the resamples of a bootstrap."""

from collections.abc import Mapping
from dataclasses import replace

import jax
import jax.numpy as jnp
from jax import Array

from jss.model.sample import Data, Sample
from jss.model.structure import Structure
from jss.numerics.random import key_from
from jss.roles import stream_number


def draw_data(
    structure: Structure, stored: Array, blanks: Data, key_data: Array, index: Array
) -> tuple[dict[str, Sample], Array]:
    """The data of replicate `index`, and the data of a key for whatever else that replicate needs at random."""
    with jax.threefry_partitionable(True):
        keys = jax.random.split(key_from(key_data, index), 1 + len(structure.roles))
    own = {role: keys[1 + stream_number(role, structure.roles)] for role in blanks}
    return _drawn(structure, stored, own, blanks), jax.random.key_data(keys[0])


def resample(structure: Structure, data: Data, stored: Array, key_data: Array, index: Array) -> dict[str, Sample]:
    """Resample `index` of one data set, drawn from the fitted model under each sample's scheme."""
    roles = structure.roles
    keys = {role: key_from(key_data, index * len(roles) + stream_number(role, roles)) for role in roles}
    return _drawn(structure, stored, keys, data)


def _drawn(structure: Structure, stored: Array, keys: Mapping[str, Array], patterns: Data) -> dict[str, Sample]:
    parts, drawn = structure.bind(stored), dict[str, Sample]()
    for name in structure.terms:
        for role, sample in parts[name].draw(parts, keys, patterns).items():
            drawn[role] = replace(sample, scheme=structure.scheme_of(role, sample.scheme))
    sampled = ((role, patterns[role]) for role in structure.roles if role in patterns)
    return {role: _padded(drawn.get(role) or own.scheme.draw(parts[role], keys[role], own)) for role, own in sampled}


def _padded(sample: Sample) -> Sample:
    """With copies of the first row as padding, as a user's data have. A spare draw could be outside a fit's support."""
    is_real = jnp.arange(sample.width, dtype=jnp.int32) < sample.size
    return sample.with_rows(lambda column: jnp.where(is_real, column, column[..., :1]), sample.size)
