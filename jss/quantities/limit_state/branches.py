"""Bring the branches of a margin to like sizes.

Only the sign of a margin matters. So where it is a `min` or `max` of others, as for parts in series or in parallel,
each of those may be divided by any positive number. If that is not done, a branch in small units is nearest to 0 almost
everywhere, and hides the slopes of the others from a search.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
from jax import Array
from jax.extend.core import Literal

_CHOOSING = {"min", "max", "reduce_min", "reduce_max"}
# The sign of each of these operations' results depends on the signs of their arguments alone.
_OF_SIGNS = _CHOOSING | {"neg", "concatenate", "stack", "broadcast_in_dim", "reshape", "squeeze"}


def _is_of_signs(step: Any) -> bool:
    is_copy = step.primitive.name == "convert_element_type" and step.invars[0].aval.dtype == step.outvars[0].aval.dtype
    return is_copy or step.primitive.name in _OF_SIGNS


def balanced(margin: Callable[[], Array], sizes: Sequence[Array] | None) -> tuple[Array, list[Array]]:
    """The margin with each branch divided by its size, if those are given, and the branches as they were."""
    closed = jax.make_jaxpr(margin)()
    program, last = closed.jaxpr, list[Any]()
    wanted = {id(program.outvars[0])}
    for step in reversed(program.eqns):
        if _is_of_signs(step) and id(step.outvars[0]) in wanted:
            last.insert(0, step)
            wanted |= set(map(id, step.invars))
    if _CHOOSING.isdisjoint(step.primitive.name for step in last):
        return jax.core.eval_jaxpr(program, closed.consts)[0], []

    made = {id(step.outvars[0]) for step in last}
    leaves = [atom for step in last for atom in step.invars if not isinstance(atom, Literal) and id(atom) not in made]
    leaves = list(dict.fromkeys(leaves))
    branches = jax.core.eval_jaxpr(program.replace(outvars=leaves), closed.consts)
    scaled = branches if sizes is None else [branch / size for branch, size in zip(branches, sizes)]
    return jax.core.eval_jaxpr(program.replace(constvars=[], invars=leaves, eqns=last), [], *scaled)[0], branches
