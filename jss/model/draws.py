"""Simulated data: the replicates of a sweep, and the resamples of a bootstrap."""

from collections.abc import Mapping
from typing import Any

import jax
from jax import Array

from jss.model.pairs import draw_pairs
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
    return _drawn(distributions, own, blanks), jax.random.key_data(keys[0])


def resample(structure: Structure, data: Data, stored: Array, words: Array, index: Array) -> dict[str, Sample]:
    """Resample `index` of one data set, drawn from the fitted model under each sample's scheme."""
    roles = structure.roles
    keys = {role: key_from(words, index * len(roles) + number) for number, role in enumerate(roles)}
    return _drawn(structure.bind(stored), keys, {role: data[role] for role in roles if role in data})


def _drawn(parts: Mapping[str, Any], keys: Mapping[str, Array], patterns: Data) -> dict[str, Sample]:
    if "copula" in parts:
        return draw_pairs(parts, keys, patterns)
    return {role: pattern.scheme.draw(parts[role], keys[role], pattern) for role, pattern in patterns.items()}
