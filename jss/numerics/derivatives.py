"""Forward-mode derivatives.

Models have few parameters, so forward mode is the fastest. It also lets `where` discard a NaN derivative along with
the value it belongs to, which reverse mode cannot do.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array


def partial_derivative(function: Callable[..., Array], index: int) -> Callable[..., Array]:
    """The derivative in one scalar argument. The others stay constants, so no work is spent on zero tangents."""

    def derivative(*args: Array) -> Array:
        def along(value: Array) -> Array:
            return function(*args[:index], value, *args[index + 1 :])

        return jax.jvp(along, (args[index],), (jnp.ones_like(args[index]),))[1]

    return derivative


def value_and_slope(function: Callable[[Array], Array], x: Array) -> tuple[Array, Array]:
    """An elementwise function and its derivative."""
    return jax.jvp(function, (x,), (jnp.ones_like(x),))


def value_and_jacobian(function: Callable[[Array], Any], z: Array) -> tuple[Any, Any]:
    """A function of a vector and its derivatives (on a new last axis), from one trace."""
    return jax.vmap(lambda tangent: jax.jvp(function, (z,), (tangent,)), out_axes=(None, -1))(jnp.eye(z.size))


def second_order(function: Callable[[Array], Any], z: Array) -> tuple[Any, Any, Any]:
    """The value, gradient and Hessian of a scalar function of a vector, from one trace."""
    (value, gradient), (_, hessian) = value_and_jacobian(lambda at: value_and_jacobian(function, at), z)
    return value, gradient, hessian


def forward_only(function: Callable[[Array], Any]) -> Callable[[Array], Any]:
    """Make `jax.grad` of a function of a short vector use its forward-mode Jacobian."""
    wrapped = jax.custom_jvp(function)

    @wrapped.defjvp
    def _(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
        value, jacobian = value_and_jacobian(function, primals[0])
        return value, jax.tree.map(lambda rows: rows @ tangents[0], jacobian)

    return wrapped
