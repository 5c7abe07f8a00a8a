"""Let the rows of a `vmap` go through a loop together, so that it can branch on what they all need."""

import jax
from jax import Array


@jax.custom_batching.custom_vmap
def in_any_row(is_true: Array) -> Array:
    """A boolean as it is, or under `vmap` whether it is true in any row.

    A loop that runs on this goes on for rows that have finished, so its body must leave those as they are.
    """
    return is_true


@in_any_row.def_vmap
def _(size: int, is_batched: list[bool], is_true: Array) -> tuple[Array, bool]:
    return in_any_row(is_true.any()), False
