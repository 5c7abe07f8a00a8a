"""Derivatives that spend nothing on zeros, for a sum over many nodes that depends on a few numbers.

A gradient or Hessian in a vector carries every direction through every node, though each term of an integrand depends
on only one distribution's parameters. Here the sum is differentiated in one number at a time, each mixed derivative is
found once, and the directions meet only the results.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from jss.numerics.derivatives import partial_derivative

# Each derivative is a loop of its own to compile, which with more numbers than this does not pay.
_MOST_NUMBERS = 6


def weighted_total(terms: Callable[[], Array], weights: Array) -> tuple[Array, Array]:
    """`terms()` as constants, and their weighted sum with its derivatives in the traced values that they refer to."""
    program = jax.make_jaxpr(terms)()
    evaluate = jax.jit(lambda *held: jax.core.eval_jaxpr(program.jaxpr, held)[0])

    @functools.cache
    def plain(indices: tuple[int, ...]) -> Callable[..., Array]:
        if not indices:
            return lambda weights, *held: (evaluate(*held) * weights).sum()
        return jax.jit(partial_derivative(plain(indices[:-1]), indices[-1]))

    def derivative(indices: tuple[int, ...], *held: Any) -> Array:
        function = jax.custom_jvp(lambda *held: plain(indices)(*held))

        def jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
            moving = {k: tangent for k, tangent in enumerate(tangents) if type(tangent) is not SymbolicZero}
            if len(moving) <= _MOST_NUMBERS and all(jnp.ndim(primals[k]) == 0 for k in moving):
                value = derivative(indices, *primals)
                terms = (derivative(tuple(sorted((*indices, k))), *primals) * moving[k] for k in moving)
                return value, sum(terms, jnp.zeros_like(value)).astype(value.dtype)

            def of_moving(values: dict[int, Array]) -> Array:
                return plain(indices)(*(values.get(k, primal) for k, primal in enumerate(primals)))

            return jax.jvp(of_moving, ({k: primals[k] for k in moving},), (moving,))

        function.defjvp(jvp, symbolic_zeros=True)
        return function(*held)

    return evaluate(*jax.lax.stop_gradient(program.consts)), derivative((), weights, *program.consts)


def staged(function: Callable[..., Array]) -> Callable[..., Array]:
    """A long elementwise function of a few arrays, with each of its partial derivatives traced and computed once.

    Otherwise all of its arithmetic is copied into the loop of every derivative of what it is part of.
    """

    @functools.cache
    def plain(indices: tuple[int, ...]) -> Callable[..., Array]:
        return partial_derivative(plain(indices[:-1]), indices[-1]) if indices else function

    @functools.cache
    def derivative(indices: tuple[int, ...]) -> Callable[..., Array]:
        wrapped = jax.custom_jvp(jax.jit(plain(indices)))

        def jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
            value, moving = wrapped(*primals), (k for k, own in enumerate(tangents) if type(own) is not SymbolicZero)
            terms = (derivative(tuple(sorted((*indices, k))))(*primals) * tangents[k] for k in moving)
            return value, sum(terms, jnp.zeros_like(value))

        wrapped.defjvp(jvp, symbolic_zeros=True)
        return wrapped

    return derivative(())
