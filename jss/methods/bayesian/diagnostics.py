"""MCMC convergence diagnostics for draws held in NumPy arrays."""

import numpy as np

from jss.engine.mapping import map_rows
from jss.engine.sizes import chunk_size
from jss.inference.mcmc import diagnostics


def diagnose(draws: np.ndarray) -> diagnostics.Diagnostics:
    """Draws have a row for each data set, and chains and their draws on the last two axes."""
    return map_rows(diagnostics.diagnose, (), (draws,), 1 if len(draws) == 1 else chunk_size(4 * draws[0].size, 8))
