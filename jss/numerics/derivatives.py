"""Forward-mode derivatives.

Models have few parameters, so forward mode is the fastest. It also lets `where` discard a NaN derivative along with
the value it belongs to, which reverse mode cannot do.
"""

from collections.abc import Callable, Sequence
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


def forward_by_element(function: Callable[..., Array], *trees: Any, elementwise: bool = True) -> Array:
    """`function(*trees)`, with derivatives of every order that `jax.grad` takes from forward mode.

    Each leaf must be a scalar, or act element by element on the result. Then df = Σ (∂f/∂leaf)·d(leaf), with one
    forward pass for each leaf however long it is. If not `elementwise`, that is used for the scalars alone.
    """
    leaves, layout = jax.tree.flatten(trees)

    @jax.jit  # so that it is traced once, however many derivatives are taken
    def flat(*leaves: Array) -> Array:
        return function(*jax.tree.unflatten(layout, leaves))

    def rule(primals: tuple[Array, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
        value, moving = wrapped(*primals), moving_in(tangents)
        change, scalars = jnp.zeros_like(value), [index for index in moving if not jnp.ndim(primals[index])]

        def by_scalars(*leaves: Array) -> Array:  # all in one trace, on a new first axis
            units = jnp.eye(len(scalars))
            return jax.vmap(lambda unit: _jvp_in(flat, leaves, dict(zip(scalars, unit)), scalars))(units)

        if scalars:
            slopes = forward_by_element(by_scalars, *primals, elementwise=elementwise)
            change += sum(slope * tangents[index] for index, slope in zip(scalars, slopes))
        for index in (index for index in moving if index not in scalars):
            if elementwise:
                change += forward_by_element(partial_derivative(flat, index), *primals) * tangents[index]
            else:
                change += _jvp_in(flat, primals, tangents, [index])
        return value, change

    wrapped = jax.custom_jvp(flat)
    wrapped.defjvp(rule, symbolic_zeros=True)
    return wrapped(*leaves)


def implicit_root(equations: Callable[..., Array], root: Array, *trees: Any) -> Array:
    """A known `root` z of F = equations(z, *trees), with the derivatives that the implicit function theorem gives.

    dz = -(∂F/∂z)⁻¹·dF, where dF is the change that the trees make. It holds to every order.
    """
    leaves, layout = jax.tree.flatten(trees)

    def flat(z: Array, *leaves: Array) -> Array:
        return equations(z, *jax.tree.unflatten(layout, leaves))

    def rule(primals: tuple[Array, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
        z, *others = wrapped(*primals), *primals[1:]
        drift = _jvp_in(flat, (z, *others), tangents, [index for index in moving_in(tangents) if index])
        return z, -jnp.linalg.inv(value_and_jacobian(lambda z: flat(z, *others), z)[1]) @ drift

    wrapped = jax.custom_jvp(lambda z, *_: z)
    wrapped.defjvp(rule, symbolic_zeros=True)
    return wrapped(root, *leaves)


def moving_in(tangents: Sequence[Any]) -> list[int]:
    """The arguments that are being differentiated."""
    still = jax.custom_derivatives.SymbolicZero
    return [i for i, each in enumerate(tangents) if not isinstance(each, still) and each.dtype != jax.dtypes.float0]


def _jvp_in(function: Callable[..., Array], primals: Any, tangents: Any, indices: list[int]) -> Array:
    def moved(own: dict[int, Array]) -> Array:
        return function(*(own.get(index, each) for index, each in enumerate(primals)))

    return jax.jvp(moved, ({i: primals[i] for i in indices},), ({i: tangents[i] for i in indices},))[1]
