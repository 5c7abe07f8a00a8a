"""From a jaxpr to expressions. An operation that the algebra does not know is kept as it stands."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Literal

import jss.numerics.algebra.expressions as build
from jss.numerics.algebra.expressions import Expression, applied, constant
from jss.numerics.replacing import primitives_in

_KNOWN: dict[str, Any] = {
    name: getattr(build, name) for name in ("neg", "add", "sub", "mul", "div", "exp", "log", "expm1", "log1p", "sqrt")
}
_KNOWN |= {"add_any": build.add, "pow": build.power, "square": functools.partial(build.whole_power, n=2)}
_LOOPS = {"while", "scan"}


class Foreign(NamedTuple):
    """One equation of a jaxpr, as a function of its distinct variables."""

    program: Any

    def __call__(self, *operands: Any) -> list[Any]:
        whole = [_shaped_like(variable.aval, operand) for variable, operand in zip(self.program.invars, operands)]
        return jax.core.eval_jaxpr(self.program, [], *whole)


def _shaped_like(aval: Any, value: Any) -> Any:
    if not jnp.issubdtype(aval.dtype, jnp.floating):
        return value
    return jnp.broadcast_to(jnp.asarray(value, aval.dtype), aval.shape)


def read(program: Any, arguments: Sequence[Expression]) -> list[Expression]:
    """The results of a closed jaxpr. Each may be of a smaller shape, which broadcasts to the jaxpr's own."""
    jaxpr = program.jaxpr
    if jaxpr.effects:  # such as printing, which must happen once and in order
        call = applied("foreign", *map(_held, program.consts), *arguments, detail=Foreign(_opened(jaxpr)))
        return [applied("item", call, detail=place) for place in range(len(jaxpr.outvars))]
    known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*map(_held, program.consts), *arguments], strict=True))

    def find(atom: Any) -> Expression:
        return _held(atom.val) if isinstance(atom, Literal) else known[atom]

    for equation in jaxpr.eqns:
        if (results := _understood(equation, list(map(find, equation.invars)))) is None:
            variables = list(dict.fromkeys(atom for atom in equation.invars if not isinstance(atom, Literal)))
            alone = jaxpr.replace(constvars=[], invars=variables, outvars=equation.outvars, eqns=[equation])
            call = applied("foreign", *map(find, variables), detail=Foreign(alone))
            results = [applied("item", call, detail=place) for place in range(len(equation.outvars))]
        known.update(zip(equation.outvars, results))
    return list(map(find, jaxpr.outvars))


def _opened(jaxpr: Any) -> Any:
    return jaxpr.replace(constvars=[], invars=[*jaxpr.constvars, *jaxpr.invars])


def _held(value: Any) -> Expression:
    is_number = not isinstance(value, jax.core.Tracer) and np.ndim(value) == 0 and _is_real(jax.typeof(value))
    return constant(float(value)) if is_number and np.isfinite(value) else Expression("held", detail=value)


def _is_real(aval: Any) -> bool:
    return jnp.issubdtype(aval.dtype, jnp.floating)


def _understood(equation: Any, operands: list[Expression]) -> list[Expression] | None:
    name, settings = equation.primitive.name, equation.params
    if name == "jit":
        return read(settings["jaxpr"], operands) if _LOOPS.isdisjoint(primitives_in(settings["jaxpr"])) else None
    kinds = [atom.aval for atom in (*equation.invars, *equation.outvars)]
    if name == "convert_element_type" and _is_real(kinds[1]) and isinstance(equation.invars[0], Literal):
        return [_held(np.asarray(equation.invars[0].val, kinds[1].dtype))]
    if not all(map(_is_real, kinds)):
        return None
    if name in _KNOWN:
        return [_KNOWN[name](*operands)]
    if name == "integer_pow":
        return [build.whole_power(operands[0], settings["y"])]
    if name == "convert_element_type" and kinds[1].dtype.itemsize >= kinds[0].dtype.itemsize:
        return operands
    if name == "broadcast_in_dim":
        trailing = range(kinds[1].ndim - kinds[0].ndim, kinds[1].ndim)
        return operands if list(settings["broadcast_dimensions"]) == list(trailing) else None
    return None
