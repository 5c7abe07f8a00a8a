"""Compute expressions with JAX."""

import operator
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from jss.numerics import logspace
from jss.numerics.algebra.expressions import Expression

# JAX's second derivative of a log forms 1/x², which overflows at a far quantile where that of the power did not.
_log, _reciprocal = jax.custom_jvp(lambda x: jnp.log(x)), jax.custom_jvp(lambda x: 1 / x)
_log.defjvps(lambda tangent, _, x: tangent * _reciprocal(x))
_reciprocal.defjvps(lambda tangent, reciprocal, _: -(tangent * reciprocal) * reciprocal)


def _log_of_size(base: Array, exponent: Array) -> Array:
    return jnp.where((exponent == 0) | (jnp.abs(base) == 1), 0.0, exponent * jnp.log(jnp.abs(base)))


def _sign_of_power(base: Array, exponent: Array) -> Array:
    of_negative = jnp.where(exponent % 1 == 0, 1 - 2 * (exponent % 2), jnp.nan)
    return lax.stop_gradient(jnp.where(base < 0, of_negative, 1.0))


@jax.custom_jvp
def _power(base: Array, exponent: Array) -> Array:
    """base**exponent for a base of any sign, with the derivatives that JAX gives it."""
    return _sign_of_power(base, exponent) * jnp.exp(_log_of_size(base, exponent))


def _power_jvp(primals: tuple[Array, Array], tangents: tuple[Any, Any]) -> tuple[Array, Array]:
    (base, exponent), value = primals, _power(*primals)
    change = jnp.zeros_like(value)
    if type(tangents[0]) is not SymbolicZero:
        change += tangents[0] * (exponent * _power(base, exponent - 1))
    if type(tangents[1]) is not SymbolicZero:
        change += tangents[1] * (value * jnp.log(jnp.where(base == 0, 1.0, base)))
    return value, change


_power.defjvp(_power_jvp, symbolic_zeros=True)

_FUNCTIONS: dict[str, Any] = {
    "neg": operator.neg,
    "add": operator.add,
    "mul": operator.mul,
    "div": jnp.divide,
    "exp": jnp.exp,
    "log": _log,
    "sqrt": jnp.sqrt,
    "expm1": logspace.expm1,
    "log1p": logspace.log1p,
    "softplus": logspace.softplus,
    "log1mexp": logspace.log1mexp,
    "logexpm1": lambda a: a + logspace.log1mexp(-a),
    "power": lambda *pair: _power(*(jnp.asarray(each, jnp.result_type(*pair)) for each in pair)),
    "log_of_power": lambda *pair: jnp.where(_sign_of_power(*pair) > 0, _log_of_size(*pair), jnp.nan),
}


def evaluate(expressions: Sequence[Expression], arguments: Sequence[Any]) -> list[Any]:
    """Their values. An operation that stands more than once on the same operands is done once."""
    needed, waiting = set[Expression](), list(expressions)
    while waiting:
        if (each := waiting.pop()) not in needed:
            needed.add(each)
            waiting += each.operands
    values: dict[Expression, Any] = {}
    done: dict[tuple[Any, ...], Any] = {}
    for each in sorted(needed, key=operator.attrgetter("number")):
        operands = [values[operand] for operand in each.operands]
        detail = repr(each.detail) if isinstance(each.detail, int | float) else id(each.detail)
        if (how := (each.operation, detail, *map(id, operands))) not in done:
            done[how] = _computed(each, operands, arguments)
        values[each] = done[how]
    return [values[each] for each in expressions]


def _computed(expression: Expression, operands: list[Any], arguments: Sequence[Any]) -> Any:
    match expression.operation, expression.detail:
        case "argument", place:
            return arguments[place]
        case "constant" | "held", value:
            return value
        case "foreign", function:
            return function(*operands)
        case "item", place:
            return operands[0][place]
        case "whole_power", n:
            return lax.integer_pow(operands[0], n)
    return _FUNCTIONS[expression.operation](*operands)
