"""The quantity at the posterior means of the parameters, as many papers give it."""

from collections.abc import Callable, Iterator
from typing import Any

from jss.methods.bayes import Bayes
from jss.methods.core.batch import Batch
from jss.methods.core.results import IntervalResult, note_for


class BayesPlugin(Bayes):
    def point(self, mean: Any, at_means: Callable[[], Any]) -> Any:
        return at_means()

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        text = "the value at the posterior means is outside the interval, as the posterior is very skew. Use bayes."
        yield from super().notes(rows, batch)
        yield from note_for((rows.estimate < rows.lower) | (rows.estimate > rows.upper), text)


METHOD = BayesPlugin()
