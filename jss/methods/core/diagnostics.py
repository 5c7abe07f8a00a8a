"""Whether MCMC draws can be trusted."""

from typing import NamedTuple

import numpy as np

_MOST_RHAT, _ENOUGH_DRAWS = 1.05, 400
_DIRECT_LAGS = 32


class Diagnostics(NamedTuple):
    """Split R-hat, and the effective sample sizes for the mean and for the spread.

    Mirrored draws can pin down a mean while stuck at one distance from it, so the distances are judged as well.
    """

    rhat: np.ndarray
    ess: np.ndarray
    spread_ess: np.ndarray

    def poor(self, total: int) -> np.ndarray:
        """Whether they fall short, for a run that kept `total` draws."""
        enough = min(_ENOUGH_DRAWS, max(total / 20, 50))
        return ~((self.rhat < _MOST_RHAT) & (self.ess >= enough) & (self.spread_ess >= enough))


def _variances(series: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For chains on the last two axes: each less its own mean, the variance within them, and that of them all."""
    chains, length = series.shape[-2:]
    means = series @ np.full(length, 1 / length, series.dtype)
    centred = series - means[..., None]
    within = np.vecdot(centred, centred).mean(-1).astype(float) / length
    if chains == 1:
        return centred, within, within
    return centred, within * length / (length - 1), within + means.var(-1, ddof=1)


def effective_size(series: np.ndarray) -> np.ndarray:
    """NumPyro's effective sample size, for chains on the last two axes.

    Its sum of autocorrelations ends at the first pair that is not positive, which for good chains is within a few lags.
    Those are found directly, several times faster than its Fourier transform finds every lag.
    """
    from numpyro.diagnostics import effective_sample_size

    *shape, chains, length = series.shape
    series = series.reshape(-1, chains, length)
    centred, within, pooled = _variances(series)
    sums, pair, going = np.zeros(len(series)), np.full(len(series), np.inf), np.arange(len(series))

    def correlation(lag: int) -> np.ndarray | float:
        if lag == 0:
            return 1.0
        covariance = np.vecdot(centred[..., lag:], centred[..., :-lag]).mean(-1) / length
        return 1 - (within[going] - covariance) / pooled[going]

    for lag in range(0, min(length - 1, _DIRECT_LAGS), 2):
        fresh = correlation(lag) + correlation(lag + 1)
        sums[going] += fresh if lag == 0 else (pair := np.minimum(pair, np.maximum(fresh, 0)))
        kept = pair > 0
        going, pair, centred = going[kept], pair[kept], centred[kept]
    sizes = chains * length / (2 * sums - 1)
    if going.size:
        sizes[going] = effective_sample_size(np.moveaxis(series[going], 0, -1))
    return sizes.reshape(shape)


def diagnose(draws: np.ndarray) -> Diagnostics:
    """The diagnostics of draws with shape (..., chains, draws)."""
    *shape, chains, length = draws.shape
    total, half = chains * length, length // 2
    with np.errstate(all="ignore"):
        centred = draws - draws.mean((-2, -1), keepdims=True)
        reach = np.maximum(centred.max((-2, -1), keepdims=True), -centred.min((-2, -1), keepdims=True))
        # Scaled so that no square overflows or vanishes. Single precision is then ample, and twice as fast.
        series = np.empty((2, *shape, chains, 2 * half), np.float32)
        np.multiply(centred[..., : 2 * half], 1 / reach, out=series[0], casting="same_kind")
        np.abs(series[0], out=series[1])
        _, within, pooled = _variances(series.reshape(2, *shape, 2 * chains, half))
        # Averaging neighbours leaves the mean as it is, and removes the strong negative correlation within a pair.
        pairs = (series[..., ::2] + series[..., 1::2]) / 2
        ess = pooled / _variances(pairs)[2] * np.abs(effective_size(pairs))
        rhat = np.sqrt(pooled / within).max(0)
    return Diagnostics(rhat, *np.minimum(ess, total * np.log10(total)))  # the cap that Stan uses
