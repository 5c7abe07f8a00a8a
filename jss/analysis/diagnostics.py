"""Whether MCMC draws can be trusted."""

from typing import NamedTuple

import numpy as np

_MOST_RHAT, _ENOUGH_DRAWS = 1.05, 400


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


def diagnose(draws: np.ndarray) -> Diagnostics:
    """The diagnostics of draws with shape (rows, chains, draws, ...)."""
    from numpyro.diagnostics import effective_sample_size, split_gelman_rubin

    draws = np.ascontiguousarray(np.moveaxis(draws, (1, 2), (-2, -1)))
    total, even = draws.shape[-2] * draws.shape[-1], draws.shape[-1] // 2 * 2
    with np.errstate(all="ignore"):
        centred = draws - draws.mean((-2, -1), keepdims=True)
        # Scaled so that no square overflows or vanishes. Single precision is then ample, and twice as fast.
        centred = (centred / np.abs(centred).max((-2, -1), keepdims=True)).astype(np.float32)
        series = np.stack([centred, np.abs(centred)])
        # Averaging neighbours leaves the mean as it is, and removes the strong negative correlation within a pair.
        pairs = (series[..., 0:even:2] + series[..., 1:even:2]) / 2
        gain = (series.var((-2, -1)) / pairs.var((-2, -1))).astype(float)
        ess = gain * np.abs(effective_sample_size(np.moveaxis(pairs, (-2, -1), (0, 1))))
        rhat = split_gelman_rubin(np.moveaxis(series, (-2, -1), (0, 1))).max(0).astype(float)
    return Diagnostics(rhat, *np.minimum(ess, total * np.log10(total)))  # the cap that Stan uses
