"""Quick checks of a fit, for every report. They need one small compiled program and no resampling."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np
from jax import Array

from jss.distributions.combinators import system_notes
from jss.engine.rows import take
from jss.errors import JssWarning
from jss.methods.core.fitted import Fitted
from jss.model.sample import Data, Sample
from jss.model.schemes.summarised import is_summarised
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
    unseen = [role for role, sample in fitted.data.items() if is_summarised(sample.scheme)]
    far = extrapolation(quantity, *take((meetings, reach, log_reach), 0), unseen=unseen)
    kinds = {"poor_fit": poor, "extrapolation": far, "system": system_notes(fitted.structure.families)}
    return tuple(JssWarning(text, code) for code, texts in kinds.items() for text in texts)


def _reach(sample: Sample) -> np.ndarray:
    """The least value that a unit is known not to exceed, and the greatest that one is known to reach."""
    if is_summarised(sample.scheme):  # where the ends of so many normal values would lie, by Blom's rule
        mean = np.average(sample.x, 1, sample.weight, keepdims=True)
        sd = np.sqrt(np.average((sample.x - mean) ** 2, 1, sample.weight, keepdims=True))
        return mean + sd * NormalDist().inv_cdf(0.625 / (sample.units[0] + 0.25)) * np.array([1, -1])
    lower, upper = sample.bounds()
    return np.stack([upper.min(1), lower.max(1)], 1)


def _survey(structure: Structure, quantity: Quantity, stored: Array, data: Data, reach: Mapping[str, Array]) -> Any:
    fitted = structure.bind(stored)
    log_reach = {role: (fitted[role].logcdf(ends[0]), fitted[role].logsf(ends[1])) for role, ends in reach.items()}
    return log_tails(structure, stored, data), log_reach, meetings_of(quantity, fitted)
