"""L-BFGS (Liu and Nocedal, 1989) through optax, to bring a start that Newton's method cannot use nearer to a maximum.

It minimises -asinh(f), with a backtracking line search.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jss.numerics.derivatives import forward_only
from jss.numerics.newton import Box


def climb(function: Callable[[Array], Array], start: Array, box: Box, iterations: int) -> Array:
    """The best point met in a fixed number of iterations. It is never worse than `start`."""
    import optax  # slow to import, and most fits never get here

    @forward_only
    def loss(z: Array) -> Array:
        value = function(jnp.clip(z, box.low, box.high))
        # asinh tames the astronomically low values of a poor start and moves no maximum.
        return jnp.where(jnp.isfinite(value), -jnp.arcsinh(value), jnp.inf)

    solver = optax.lbfgs(memory_size=5, linesearch=optax.scale_by_backtracking_linesearch(20, store_grad=False))

    def iterate(_: Array, state: tuple[Array, Any, Array, Array]) -> tuple[Array, Any, Array, Array]:
        z, memory, best, least = state
        value, gradient = jax.value_and_grad(loss)(z)
        updates, memory = solver.update(gradient, memory, z, value=value, grad=gradient, value_fn=loss)
        return z + updates, memory, jnp.where(value < least, z, best), jnp.fmin(value, least)

    best = lax.fori_loop(0, iterations, iterate, (start, solver.init(start), start, jnp.asarray(jnp.inf)))[2]
    return jnp.clip(best, box.low, box.high)
