"""The quantity at the posterior means of the parameters, as many papers give it."""

from collections.abc import Iterator

import numpy as np

from jss.methods.bayes import Bayes
from jss.methods.core.batch import Batch
from jss.methods.core.resampling import values_at
from jss.methods.core.results import Rows, note_for
from jss.methods.core.sampling import stored_from


class BayesPlugin(Bayes):
    def point(self, batch: Batch, mean: np.ndarray) -> np.ndarray:
        stored = stored_from(batch.fitted.structure, batch.sampled.chains.values.mean((1, 2)))
        return np.asarray(values_at(batch.fitted.structure, batch.quantity, stored).value)

    def notes(self, rows: Rows, batch: Batch) -> Iterator[str]:
        text = "the value at the posterior means is outside the interval, as the posterior is very skew. Use bayes."
        return note_for((rows.estimate < rows.lower) | (rows.estimate > rows.upper), text, batch.single)


METHOD = BayesPlugin()
