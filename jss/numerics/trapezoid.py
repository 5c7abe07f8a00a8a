"""The trapezoid rule after a sinh substitution, for smooth integrands that die away at both ends.

Three coarse passes find the peak p and the range over which the integrand counts. With v = p + u·sinh(t), the integral
is h·Σ f(v_i)·u·cosh(t_i) on even steps h in t. The error falls exponentially in 1/h (Trefethen and Weideman, SIAM
Review 56, 2014), so the same rule on every second node, which costs nothing, gives a cautious estimate of it.

It is several times as quick as the adaptive rule. A caller must turn to that wherever the estimated error is too large.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.numerics.precision import rounded
from jss.numerics.sparse import weighted_total

_LOOKS = 3
_DROP = 29.0  # the stretch ends where the integrand has fallen by this many powers of e


def log_trapezoid(
    log_f: Callable[[Array], Array],
    constant_log_f: Callable[[Array], Array],
    guesses: Array,
    nodes: int,
    float32: bool = False,
) -> tuple[Array, Array, Array]:
    """As `log_integral`, for a number of nodes. The guesses must reach beyond the integrand's mass on both sides.

    The coarse passes call `constant_log_f` in float32. If rounding misleads them, the error that is returned is large.
    If `float32`, the rule itself is in float32 too, and `constant_log_f` need only be like `log_f`.
    """
    guesses = guesses.astype(np.float32)
    size = -(-guesses.size // 8) * 8
    across = ((np.arange(size) + 1) / (size + 1)).astype(np.float32)

    def look(_: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        points, low, high, first, last, peak, top = state
        heights = constant_log_f(points).astype(np.float32)
        heights = jnp.where(heights < jnp.inf, heights, -jnp.inf)
        peak = jnp.where(heights.max() > top, jnp.where(heights == heights.max(), points, -jnp.inf).max(), peak)
        # Points that counted before still do, unless a much higher one has turned up.
        keep, top = heights.max() < top + 3.0, jnp.maximum(top, heights.max())
        counts = heights > top - _DROP
        first = jnp.minimum(jnp.where(counts, points, jnp.inf).min(), jnp.where(keep, first, jnp.inf))
        last = jnp.maximum(jnp.where(counts, points, -jnp.inf).max(), jnp.where(keep, last, -jnp.inf))
        low = jnp.maximum(low, jnp.where(points < first, points, low).max())
        high = jnp.minimum(high, jnp.where(points > last, points, high).min())
        return low + (high - low) * across, low, high, first, last, peak, top

    start, none = guesses[np.arange(size) % guesses.size], jnp.float32(-jnp.inf)
    state = (start, guesses.min(), guesses.max(), -none, none, guesses[0], none)
    dtype = np.float32 if float32 else np.float64
    _, low, high, _, _, peak, top = rounded(lax.fori_loop(0, _LOOKS, look, state), dtype)

    # Nodes are even in asinh, so that a long tail on one side does not thin them out at the peak.
    unit = jnp.maximum(jnp.minimum(peak - low, high - peak), 0.02 * (high - low))
    begin, end = jnp.arcsinh((low - peak) / unit), jnp.arcsinh((high - peak) / unit)
    step = (end - begin) / (nodes - 1)
    rising = jnp.exp(begin + step * np.arange(nodes, dtype=dtype))
    points, weights = lax.optimization_barrier((peak + unit / 2 * (rising - 1 / rising), rising + 1 / rising))

    def heights() -> Array:
        relative = log_f(points).astype(dtype) - top
        return jnp.exp(jnp.where(relative > -200.0, relative, -jnp.inf))

    values, total = weighted_total(heights, weights)
    held = lax.stop_gradient(values / total)
    error = jnp.abs((held * weights) @ (-1) ** np.arange(nodes, dtype=dtype)) / 10
    # A peak that no coarse pass came near is too narrow for this rule.
    error = jnp.where(jnp.abs(jnp.log(values.max())) < (50.0 if float32 else 5.0), error, jnp.inf)
    scale = step * unit / 2
    return rounded((top + jnp.log(total * scale), error, jnp.stack([held[0], held[-1]]) / scale), np.float64)
