"""Whether MCMC draws can be trusted."""

from typing import NamedTuple

import numpy as np

_MOST_RHAT, _ENOUGH_DRAWS = 1.05, 400


class Diagnostics(NamedTuple):
    """Split R-hat and the effective sample size."""

    rhat: np.ndarray
    ess: np.ndarray

    def poor(self, total: int) -> np.ndarray:
        """Whether they fall short, for a run that kept `total` draws."""
        return ~((self.rhat < _MOST_RHAT) & (self.ess >= min(_ENOUGH_DRAWS, max(total / 10, 50))))


def diagnose(draws: np.ndarray) -> Diagnostics:
    """The diagnostics of draws with shape (rows, chains, draws, ...)."""
    from numpyro.diagnostics import effective_sample_size, split_gelman_rubin

    draws = np.moveaxis(draws, 0, 2)
    with np.errstate(all="ignore"):
        size = np.abs(draws - draws[:1, :1]).max((0, 1))
        draws = (draws - draws[:1, :1]) / size  # so that no square overflows or vanishes
        return Diagnostics(split_gelman_rubin(draws), effective_sample_size(draws))
