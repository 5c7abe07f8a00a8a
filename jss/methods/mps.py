"""Maximum product of spacings, with the interval of `profile_t` on that product in place of the likelihood.

The estimate maximises Σ log(F(x_(i)) - F(x_(i-1))) over i = 1, ..., n + 1, with F = 0 and F = 1 at the two ends (Cheng
and Amin, 1983). The product of the spacings is at most 1, so it has a maximum even where the likelihood of a threshold
is unbounded. In large samples the two estimates agree.

Survivors count by their survival probability. A tied value counts by its density, except that ties at the smallest
value share one spacing when there is a threshold.
"""

from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.domains import Threshold
from jss.distributions.starts import Points
from jss.inference.objective import Criterion
from jss.methods.core.batch import Batch
from jss.methods.core.problem import CONTINUOUS
from jss.methods.core.results import IntervalResult
from jss.methods.core.thresholds import narrow_limits_notes
from jss.methods.core.wald import likelihood_notes
from jss.methods.profile_t import METHOD as PROFILE_T
from jss.methods.refitting.by_objective import ObjectiveMethod, has_ordered_failures
from jss.model.sample import Sample
from jss.model.schemes.censored import RightCensored
from jss.numerics.logspace import log_between

# Between values this close, relative to their size, a spacing would be lost in rounding, and they count as tied.
_TIED = 1e-9


class Spacings(Criterion):
    """A tie counts by its density, and a unit that survived by its survival probability."""

    def rows(self, ordered: Sample) -> Sample:
        x, counts = ordered.x, ordered.weight
        failed = ordered.columns.get("exact", True) & (counts > 0)
        previous = jnp.append(-jnp.inf, x[:-1])
        is_new = failed & (x - previous > _TIED * jnp.abs(x))
        # The last spacing, S(last failure), is added as one more censored row. It goes first, since padding is last.
        last = jnp.where(failed, x, x[0]).max()
        columns = {
            "counts": jnp.append(1.0 * failed.any(), counts),
            "exact": jnp.append(False, failed),
            "previous": jnp.append(-jnp.inf, jnp.where(is_new, previous, -jnp.inf)),
            # The fraction of the row's units that contribute a spacing.
            "share": jnp.append(0.0, is_new / jnp.maximum(counts, 1.0)),
            "is_least": jnp.append(False, jnp.cumsum(is_new) == 1),
        }
        return Sample(jnp.append(last, x), ordered.size + 1, self, columns)

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        x, previous, share = sample.x, sample.columns["previous"], sample.columns["share"]
        if Threshold() in distribution.parameter_domains.values():
            # The density at the smallest value is unbounded in the threshold, so ties there use the spacing instead.
            share = jnp.where(sample.columns["is_least"], 1.0, share)
        log_sf = distribution.logsf(x)
        spacing = log_between(
            (distribution.logcdf(previous), distribution.logcdf(x)), (distribution.logsf(previous), log_sf)
        )
        failure = share * spacing + jnp.where(share < 1, (1 - share) * distribution.logpdf_inside(x), 0.0)
        return jnp.where(sample.columns["exact"], failure, log_sf)

    def limits(self, sample: Sample) -> tuple[Any, Any]:
        return RightCensored().limits(sample)

    def start_points(self, sample: Sample, low: Any, high: Any) -> Points:
        return RightCensored().start_points(sample, low, high)


class Mps(ObjectiveMethod):
    objective = Spacings()
    cost = 32
    assumes = (*ObjectiveMethod.assumes, CONTINUOUS)
    on_failure = "Fix a parameter, or choose another family. With a threshold, try the family unshifted."

    def interval(self, own: Batch) -> IntervalResult:
        return PROFILE_T.run(own)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        yield from super().notes(rows, batch)
        if not self.resampled:
            yield from likelihood_notes(rows)


METHOD = Mps()


def widened_for_thresholds(rows: IntervalResult, batch: Batch) -> IntervalResult:
    """The likelihood's results, with limits at least as wide as those of the spacings if a threshold is estimated.

    The likelihood puts a threshold too near the smallest value, and its own limits then cover too seldom.
    """
    if not _widens(batch) or rows.failed.all():
        return rows
    other = METHOD.run(batch)
    limits: dict[str, Any] = {}
    for name in ("lower", "upper", "complement_lower", "complement_upper"):
        wider = np.fmin if name.endswith("lower") else np.fmax
        limits[name] = np.where(rows.failed, np.nan, wider(getattr(rows, name), getattr(other, name)))
    return rows._replace(**limits)


def threshold_notes(batch: Batch) -> Iterator[str]:
    if _widens(batch):
        yield "A threshold is estimated, so each limit is widened to that of mps wherever that lies further out."
    else:
        yield from narrow_limits_notes(batch)


def _widens(batch: Batch) -> bool:
    return bool(batch.structure.thresholds) and all(has_ordered_failures(each.scheme) for each in batch.data.values())
