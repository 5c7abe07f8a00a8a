"""Simulated data: the replicates of a sweep, and the resamples of a bootstrap."""

import jax
from jax import Array

from jss.model.sample import Data, Sample
from jss.model.structure import Structure
from jss.numerics.random import key_from


def draw_data(
    structure: Structure, stored: Array, blanks: Data, words: Array, index: Array
) -> tuple[dict[str, Sample], Array]:
    """The data of replicate `index`, and the words of a key for whatever else that replicate needs at random."""
    distributions = structure.bind(stored)
    with jax.threefry_partitionable(True):
        keys = jax.random.split(key_from(words, index), 1 + len(structure.roles))
    own = dict(zip(structure.roles, keys[1:]))
    data = {role: blank.scheme.draw(distributions[role], own[role], blank) for role, blank in blanks.items()}
    return data, jax.random.key_data(keys[0])


def resample(structure: Structure, data: Data, stored: Array, words: Array, index: Array) -> dict[str, Sample]:
    """Resample `index` of one data set, drawn from the fitted model under each sample's scheme."""
    fitted, roles = structure.bind(stored), structure.roles
    return {
        role: data[role].scheme.draw(fitted[role], key_from(words, index * len(roles) + number), data[role])
        for number, role in enumerate(roles)
        if role in data
    }
