"""Gives a user's function incomplete gamma and beta functions that have every derivative. JAX itself is not changed."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import ClosedJaxpr, Jaxpr

from jss.numerics.beta import log_incomplete_beta
from jss.numerics.special import log_incomplete_gamma


def _gamma_tail(a: Array, x: Array, upper: bool) -> Array:
    inside = (x > 0) & (x < jnp.inf)
    tail = jnp.exp(log_incomplete_gamma(a, jnp.log(jnp.where(inside, x, 1.0)))[upper])
    value = jnp.where(inside, tail, (x > 0) != upper)
    return jnp.where((a > 0) & (x >= 0), value, jnp.nan)


def _beta_cdf(a: Array, b: Array, x: Array) -> Array:
    inside = (x > 0) & (x < 1)
    value = jnp.where(inside, jnp.exp(log_incomplete_beta(a, b, jnp.where(inside, x, 0.5))), x > 0)
    return jnp.where((a > 0) & (b > 0) & (x >= 0) & (x <= 1), value, jnp.nan)


def _as_primitive(function: Callable[..., Array]) -> Any:
    return jax.jit(lambda *args: function(*(arg.astype(float) for arg in args)).astype(args[-1].dtype))


_REPLACEMENTS = {
    "igamma": _as_primitive(lambda a, x: _gamma_tail(a, x, upper=False)),
    "igammac": _as_primitive(lambda a, x: _gamma_tail(a, x, upper=True)),
    "regularized_incomplete_beta": _as_primitive(_beta_cdf),
}


def primitives_in(program: Any) -> Iterator[str]:
    """The name of every operation in a jaxpr, and in those nested in it."""
    if isinstance(program, tuple):
        for part in program:
            yield from primitives_in(part)
    elif isinstance(program, Jaxpr | ClosedJaxpr):
        for equation in program.eqns:
            yield equation.primitive.name
            yield from primitives_in(tuple(equation.params.values()))


def _needs_replacing(program: Any) -> bool:
    return not _REPLACEMENTS.keys().isdisjoint(primitives_in(program))


def _rewritten(program: Any) -> Any:
    if not _needs_replacing(program):
        return program
    if isinstance(program, tuple):
        return tuple(map(_rewritten, program))
    if isinstance(program, Jaxpr):
        return program.replace(eqns=[_rewritten_equation(equation) for equation in program.eqns])
    return program.replace(jaxpr=_rewritten(program.jaxpr))


def _rewritten_equation(equation: Any) -> Any:
    if equation.primitive.name not in _REPLACEMENTS:
        return equation.replace(params={name: _rewritten(held) for name, held in equation.params.items()})
    shapes = [jax.ShapeDtypeStruct(v.aval.shape, v.aval.dtype, weak_type=v.aval.weak_type) for v in equation.invars]
    (call,) = jax.make_jaxpr(_REPLACEMENTS[equation.primitive.name])(*shapes).eqns
    return call.replace(invars=equation.invars, outvars=equation.outvars)


def run_replaced(program: ClosedJaxpr) -> list[Array]:
    """The results of a jaxpr with no arguments, with jss's special functions in place of JAX's."""
    return jax.core.eval_jaxpr(_rewritten(program.jaxpr), program.consts)
