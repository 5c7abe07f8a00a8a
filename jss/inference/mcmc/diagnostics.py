"""Whether MCMC draws can be trusted. Chains and their draws are on the last two axes.

Split R-hat is √(pooled variance / variance within the half chains). The effective size is draws / (1 + 2·Σρ), with
the sum of autocorrelations cut by Geyer's initial monotone sequence (Geyer 1992, Statistical Science 7, 473-483).
NumPyro's own versions are in NumPy, so they cannot run inside a kernel.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_MOST_RHAT, _ENOUGH_DRAWS = 1.05, 400


class Diagnostics(NamedTuple):
    """Split R-hat, and the effective sample sizes for the mean and for the spread.

    Mirrored draws can pin down a mean while stuck at one distance from it, so the distances are judged as well.
    """

    rhat: Any
    ess: Any
    spread_ess: Any

    def poor(self, total: int) -> Any:
        """Whether they fall short, for a run that kept `total` draws."""
        enough = min(_ENOUGH_DRAWS, max(total / 20, 50))
        return ~((self.rhat < _MOST_RHAT) & (self.ess >= enough) & (self.spread_ess >= enough))


def _variances(series: Array) -> tuple[Array, Array, Array]:
    """Each chain less its own mean, the variance within the chains, and that of them all."""
    chains, length = series.shape[-2:]
    means = series.mean(-1)
    centred = series - means[..., None]
    within = (centred * centred).sum(-1).mean(-1) / length
    if chains == 1:
        return centred, within, within
    return centred, within * length / (length - 1), within + means.var(-1, ddof=1)


def effective_size(series: Array) -> Array:
    """NumPyro's effective sample size.

    Its sum of autocorrelations ends at the first pair that is not positive, which for good chains is within a few lags.
    Those are found directly, several times faster than a Fourier transform finds every lag.
    """
    chains, length = series.shape[-2:]
    centred, within, pooled = _variances(series)
    extended = jnp.concatenate([centred, jnp.zeros_like(centred)], -1)

    def pair_at(lag: Array) -> Array:
        here, there = (lax.dynamic_slice_in_dim(extended, at, length, -1) for at in (lag, lag + 1))
        return 2 - (2 * within - (centred * (here + there)).sum(-1).mean(-1) / length) / pooled

    def add(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        lag, pair, total = state
        pair = jnp.clip(pair_at(lag), 0.0, pair)
        return lag + 2, pair, total + pair

    first = 2 - (within - (centred * extended[..., 1 : length + 1]).sum(-1).mean(-1) / length) / pooled
    state = (jnp.int32(2), jnp.full_like(first, jnp.inf), first)
    total = lax.while_loop(lambda state: (state[0] < length - 1) & (state[1] > 0).any(), add, state)[2]
    return chains * length / (2 * total - 1)


def diagnose(draws: Array) -> Diagnostics:
    *shape, chains, length = draws.shape
    total, half = chains * length, length // 2
    centred = draws - draws.mean(-1).mean(-1)[..., None, None]
    # Scaled so that no square overflows or vanishes.
    scaled = centred[..., : 2 * half] * (1 / jnp.abs(centred).mean(-1).mean(-1))[..., None, None]
    series = jnp.stack([scaled, jnp.abs(scaled)])
    _, within, pooled = _variances(series.reshape(2, *shape, 2 * chains, half))
    # Averaging neighbours leaves the mean as it is, and removes the strong negative correlation within a pair.
    pairs = lax.optimization_barrier((series[..., ::2] + series[..., 1::2]) / 2)
    ess = pooled / _variances(pairs)[2] * jnp.abs(effective_size(pairs))
    capped = jnp.minimum(ess, total * np.log10(total))  # as in Stan
    return Diagnostics(jnp.sqrt(pooled / within).max(0), *capped)
