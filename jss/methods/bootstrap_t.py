"""The studentised (bootstrap-t) interval, on the link scale.

With t* = (θ* - θ)/se* in each resample, where θ is the estimate, the limit for tail probability p is θ - se·t*_(1-p),
with t*_(q) the q-quantile of t*.
"""

from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np

from jss.inference.delta import linearise
from jss.methods.bootstrap import Bootstrap
from jss.methods.core.batch import Batch
from jss.methods.core.results import IntervalResult, normal_scores, note_for
from jss.methods.refitting.resampling import Resample, resampled
from jss.methods.refitting.summaries import percentile_of
from jss.model.structure import Structure
from jss.quantities.base import Linked, Quantity
from jss.quantities.integrals import STANDARD, Rule

_STRETCH = 3  # a limit this many times as far from the estimate as the Wald limit gets a note


def _with_se(structure: Structure, quantity: Quantity, drawn: Resample, *, rule: Rule) -> Linked:
    found = linearise(structure, quantity, drawn.refit, rule=STANDARD._replace(nodes=rule.nodes))  # it has derivatives
    return Linked(jnp.stack([found.value, found.se]), found.error)


class BootstrapT(Bootstrap):
    def measures(self, batch: Batch) -> np.ndarray:
        return resampled(batch.fitted, batch.quantity, batch.key_data, batch.options.resamples, _with_se)

    def limits(self, batch: Batch, measures: np.ndarray, percentiles: list[Any]) -> list[Any]:
        point, se = batch.linearised[:2]
        with np.errstate(invalid="ignore", divide="ignore"):
            t = np.sort((measures[..., 0] - point[:, None]) / measures[..., 1])
            present = (~np.isnan(t)).sum(1)
            return [tail and point - se * percentile_of(t, present, 1 - tail) for tail in batch.options.tails]

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        yield from super().notes(rows, batch)
        point, se = batch.linearised[:2]
        stretched = np.zeros(point.shape, bool)
        for score, limit in zip(normal_scores(batch.options), (rows.lower, rows.upper)):
            if score is not None:
                far = batch.quantity.link.undo(point + np.sign(score) * _STRETCH * max(abs(score), 1.0) * se)
                stretched |= np.sign(score) * (limit - far) > 0
        text = "a limit is far out, as the standard error varies widely among the resamples. Compare with auto."
        yield from note_for(stretched, text)


METHOD = BootstrapT()
