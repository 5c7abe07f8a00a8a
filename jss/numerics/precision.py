"""float64 at every entry point, without touching the user's global JAX settings."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jss.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")


def is_traced(*trees: Any) -> bool:
    """Whether any value in `trees` belongs to an enclosing `jit`, `grad` or `vmap`."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def library_of(*trees: Any) -> Any:
    """`jax.numpy` for traced values and NumPy for others, so that one formula serves in a kernel and on the host."""
    return jnp if is_traced(*trees) else np


def rounded(tree: T, dtype: Any) -> T:
    """The same with every floating-point number in this type."""
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype) if jnp.result_type(leaf).kind == "f" else leaf, tree)


def is_rounded(*trees: Any) -> bool:
    """Whether each has numbers, all traced in float32. A distribution is so only if `rounded` made it so."""
    types = [{getattr(leaf, "dtype", None) for leaf in jax.tree.leaves(tree)} for tree in trees]
    return all(own == {np.dtype(np.float32)} for own in types) and is_traced(*trees)


def huge(like: Any, in_float64: float = 1e300) -> float:
    """A finite stand-in for infinity in the type of `like`, with room to multiply it."""
    return 1e30 if jnp.result_type(like) == np.float32 else in_float64


def weighted_sum(values: Any, weight: Any) -> Any:
    """The sum in float64 whatever the terms are in, so that neither their order nor padding changes a float32 digit."""
    return (values * weight).astype(float).sum() if weight.dtype == np.float32 else values @ weight


def in_float64(function: Callable[P, T]) -> Callable[P, T]:
    """Run `function` with 64-bit floats, and refuse inputs that an outer transformation has already rounded."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        if not jax.enable_x64.value and is_traced(args, kwargs):
            raise InputError(
                "jss was called inside jax.jit, grad or vmap while 64-bit floats are off, so its inputs have been "
                "rounded to float32. Put the outer call under `with jax.enable_x64(True):`, or set "
                '`jax.config.update("jax_enable_x64", True)` when the program starts.'
            )
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return wrapper
