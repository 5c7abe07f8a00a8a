"""A limit state's formula or function, as a JAX function of arrays of its variables."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jss.arithmetic import Tree, parse_limit_state
from jss.distributions.users_code import call_users
from jss.errors import InputError
from jss.quantities.custom import Code
from jss.quantities.limit_state.branches import balanced

Source = str | Code
_USAGE = "It is given one number for each variable, and must return one margin that is positive when the part holds."
_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    **{"+": jnp.add, "-": jnp.subtract, "*": jnp.multiply, "/": jnp.divide, "^": operator.pow},
    **{"min": jnp.minimum, "max": jnp.maximum, "hypot": jnp.hypot, "atan2": jnp.atan2},
}


def _value(values: Mapping[str, Array], tree: Tree) -> Any:
    if not isinstance(tree, tuple):
        return values[tree] if isinstance(tree, str) else jnp.asarray(tree)
    if tree[0] == "^" and isinstance(tree[2], float) and tree[2].is_integer() and tree[2] < 100:
        return _value(values, tree[1]) ** int(tree[2])  # by multiplying, which is far quicker
    arguments = list(map(functools.partial(_value, values), tree[1:]))
    return functools.reduce(_BINARY[tree[0]], arguments) if tree[0] in _BINARY else getattr(jnp, tree[0])(*arguments)


def _at_one_point(source: Source, values: Mapping[str, Array]) -> Array:
    if isinstance(source, str):
        return _value(values, parse_limit_state(source))
    label = f"The limit state {getattr(source.function, '__name__', 'function')}"

    def call() -> Any:
        if (result := source.function(**values)) is None or jnp.iscomplexobj(result):
            raise TypeError(f"it returned {'None' if result is None else 'a complex number'}")
        if (result := jnp.asarray(result)).dtype == bool:
            raise InputError(f"{label} returns true or false. Return a margin, as in R - S for R > S.")
        return result.astype(float)

    if (margin := call_users(source.function, label, _USAGE, call)).shape:
        raise InputError(
            f"{label} must return one number, not an array of shape {margin.shape}. For a part that fails if any "
            "margin does, return their jnp.min."
        )
    return margin


@functools.partial(jax.jit, static_argnums=0)  # so that it is traced once for each shape
def margin_of(
    source: Source, varying: Mapping[str, Array], fixed: Mapping[str, Array], sizes: Sequence[Array] | None = None
) -> tuple[Array, list[Array]]:
    """At many points, as `balanced` gives it. A function sees one point at a time, so it may stack its margins."""
    return jax.vmap(lambda point: balanced(lambda: _at_one_point(source, {**point, **fixed}), sizes))(varying)


@functools.lru_cache(256)
def as_difference(source: Source, names: tuple[str, ...]) -> tuple[str, ...]:
    """The two variables, if the margin is just one minus the other."""
    if len(names) != 2:
        return ()
    with jax.enable_x64(True):
        program = jax.make_jaxpr(lambda *values: _at_one_point(source, dict(zip(names, values))))(*jnp.ones(2)).jaxpr
    if [step.primitive.name for step in program.eqns] != ["sub"]:
        return ()
    taken = [name for atom in program.eqns[0].invars for name, own in zip(names, program.invars) if atom is own]
    return tuple(taken) if len(set(taken)) == 2 and program.outvars[0] is program.eqns[0].outvars[0] else ()
