"""Estimate ± z·SE on the quantity's own scale, as most papers give it. It is not clipped to the quantity's range.

The standard error is from the observed information, or with `information="expected"` from the variance of the score by
quadrature. At a boundary it uses the whole matrix if that is safely positive definite, and else holds fixed the
parameters that are at zero.
"""

from collections.abc import Iterator
from typing import Any

from jss.inference.delta import Linearised
from jss.methods.core.batch import Batch
from jss.methods.core.options import Options
from jss.methods.core.results import IntervalResult, normal_scores, note_for
from jss.methods.delta_link import DeltaLink
from jss.quantities.links import Link


class Delta(DeltaLink):
    def interval(self, link: Link, estimate: Linearised, status: Any, options: Options) -> IntervalResult:
        rows, (low, high) = super().interval(link, estimate, status, options), normal_scores(options)
        if low is not None:
            rows = rows._replace(lower=rows.estimate + low * rows.se, complement_upper=rows.complement - low * rows.se)
        if high is not None:
            margin = high * rows.se
            rows = rows._replace(upper=rows.estimate + margin, complement_lower=rows.complement - margin)
        return rows

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        yield from super().notes(rows, batch)
        (low, high), is_probability = batch.quantity.link.limits, batch.quantity.is_probability
        outside = (rows.lower < low) | (rows.upper > high) | (is_probability & (rows.complement_lower < 0))
        text = "the delta interval leaves the quantity's range. The method auto stays in it."
        yield from note_for(outside, text)


METHOD = Delta()
