"""Quick checks of a fit, for every report. They need one small compiled program and no resampling."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from jax import Array

from jss.distributions.combinators import system_notes
from jss.engine.rows import take
from jss.errors import JssWarning
from jss.methods.core.fitted import Fitted
from jss.model.sample import Data, Sample
from jss.model.structure import Structure
from jss.quantities import Quantity
from jss.selection.extrapolation import extrapolation, meetings_of
from jss.selection.poor_fit import poor_fit
from jss.selection.residuals import log_tails, unpadded_residuals


def fit_warnings(fitted: Fitted, quantity: Quantity) -> tuple[JssWarning, ...]:
    """Warnings that a family fits a lone data set poorly, or that the quantity rests on a tail far beyond the data."""
    quantity.check_parts(fitted.structure.parts)
    judged = {role: sample for role, sample in fitted.data.items() if "residuals" in sample.scheme.supports}
    reach = {role: _reach(sample) for role, sample in fitted.data.items()}
    tails, log_reach, meetings = fitted.run(_survey, (quantity,), fitted.maximum.stored, judged, reach)
    poor = [
        text
        for role, sample in judged.items()
        for text in poor_fit(fitted.structure, role, sample, unpadded_residuals(sample, tails[role]))
    ]
    far = extrapolation(quantity, *take((meetings, reach, log_reach), 0))
    kinds = {"poor_fit": poor, "extrapolation": far, "system": system_notes(fitted.structure.families)}
    return tuple(JssWarning(text, code) for code, texts in kinds.items() for text in texts)


def _reach(sample: Sample) -> np.ndarray:
    """The least value that a unit is known not to exceed, and the greatest that one is known to reach."""
    lower, upper = sample.bounds()
    return np.stack([upper.min(1), lower.max(1)], 1)


def _survey(structure: Structure, quantity: Quantity, stored: Array, data: Data, reach: Mapping[str, Array]) -> Any:
    fitted = structure.bind(stored)
    log_reach = {role: (fitted[role].logcdf(ends[0]), fitted[role].logsf(ends[1])) for role, ends in reach.items()}
    return log_tails(structure, stored, data), log_reach, meetings_of(quantity, fitted)
