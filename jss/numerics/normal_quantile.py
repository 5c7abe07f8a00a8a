"""The standard normal quantile, by the rational functions of Wichura (1988), Applied Statistics algorithm AS 241.

They are good to 16 digits, and XLA runs and compiles them several times as fast as JAX's `ndtri`.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

# A numerator and a denominator, from the highest power down.
# fmt: off
_CENTRE = (
    (2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
     13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665),
    (5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
     5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0),
)
_TAIL = (
    (0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
     3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835),
    (1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
     0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0),
)
_FAR_TAIL = (
    (2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
     0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103),
    (2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-05, 0.0007868691311456133,
     0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0),
)
# fmt: on


def _horner(coefficients: tuple[float, ...], x: Array) -> Array:
    total: Any = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


def _distance(tail: Array, log_tail: Array) -> Array:
    """How far from 0 the quantile is that leaves this smaller tail."""
    gap, root = 0.5 - tail, jnp.sqrt(-log_tail)

    def polynomial(which: int) -> Array:
        pieces = ((_CENTRE, 0.180625 - gap * gap), (_TAIL, root - 1.6), (_FAR_TAIL, root - 5.0))
        centre, near, far = (_horner(ratio[which], x) for ratio, x in pieces)
        return jnp.where(gap <= 0.425, centre, jnp.where(root <= 5.0, near, far))

    return jnp.where(gap <= 0.425, gap, 1.0) * polynomial(0) / polynomial(1)


def normal_draws(uniform: Array) -> Array:
    """Standard normal draws, from uniform ones that are never 0 or 1."""
    tail = jnp.minimum(uniform, 1 - uniform)
    # The barrier keeps XLA from working them out again for each use.
    return jax.lax.optimization_barrier(jnp.where(uniform < 0.5, -1.0, 1.0) * _distance(tail, jnp.log(tail)))


@jax.custom_jvp
def distance_at(log_tail: Array) -> Array:
    """The z whose upper tail has this log, which is from -700 to log(1/2)."""
    return _distance(jnp.exp(log_tail), log_tail)


distance_at.defjvps(lambda tangent, z, log_tail: tangent * (-math.sqrt(2 * math.pi) * jnp.exp(log_tail + z * z / 2)))
