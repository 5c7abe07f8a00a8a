"""Independent units, some of which are known only to lie within limits. The column `exact` marks the others.

A unit contributes log f(x) to the log-likelihood if it is exact, log S(x) if it is right-censored, and log(F(upper) -
F(lower)) if it lies in an interval.

For r*, an exact value moves with the parameters. A fixed limit stays, and probability flows across it instead.
Differentiating the expected log-likelihood in the true parameters, as Skovgaard's approximation does, and integrating
by parts gives each limit c of a row with probability P the term ±(∂F(c)/P)·log(P/f(c)). The first factor is taken at
the fit. Summed over the rows that were seen, this needs no model of when the others would have been censored.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.distributions.inversion import is_unbounded, onto_support
from jss.distributions.starts import Points
from jss.model.observations import Censored, Observations
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme
from jss.model.schemes.complete import Complete
from jss.numerics.derivatives import partial_derivative, value_and_slope
from jss.numerics.logspace import log_between
from jss.numerics.random import open_uniform

_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly


class _Censoring(Scheme):
    declares = frozenset({"residuals", "directions"})
    description = "censored"

    def observations(self, sample: Sample) -> Observations:
        return Censored(*self.limits(sample))

    def start_points(self, sample: Sample, low: Any, high: Any) -> Points:
        """The values, with those censored on one side scattered beyond their limits.

        Leaving them at their limits would understate the spread of heavily censored data, and the optimiser recovers
        poorly from a start with too small a spread.
        """
        x, (lower, upper) = sample.x, self.limits(sample)
        side = ((upper >= high).astype(x.dtype) - (lower <= low)) * ~sample.columns["exact"]
        whole_line = is_unbounded(low) and is_unbounded(high)
        inside = (x > low) & (x < high)
        logs = (sign * jnp.log(sign * (x - end)) for sign, end in ((1, low), (-1, high)) if not is_unbounded(end))
        v = x if whole_line else jnp.where(inside, sum(logs), 0.0)
        weight = sample.weight * inside
        seen = weight * (side == 0)
        centre, spread = Points(v, weight).mean_and_sd()
        failures = jnp.maximum(seen.sum(), 1.0)
        # The few failures of a heavily censored test lie in one tail, and the bulk is several times their spread away.
        reach = jnp.maximum(spread, jnp.sqrt((v - centre) ** 2 @ seen / failures))
        reach *= 1 + jnp.log(sample.units / failures)
        moved = v + side * reach * (np.arange(1, v.size + 1) * _GOLDEN % 1).astype(x.dtype)
        moved = moved if whole_line else onto_support(jnp.clip(moved, v - 12, v + 12), low, high)
        return Points(jnp.where(inside & (side != 0), moved, x), sample.weight)


class RightCensored(_Censoring):
    """`x` is where each unit failed, or where it was last seen to hold."""

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        x = sample.x
        return jnp.where(sample.columns["exact"], distribution.logpdf_inside(x), distribution.logsf_inside(x))

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        x = distribution.draw_vector(key, sample.width)
        times = censoring_times(sample, jax.random.fold_in(key, 1))
        return sample.with_values(jnp.minimum(x, times), exact=x <= times)

    def limits(self, sample: Sample) -> tuple[Any, Any]:
        xp = np if isinstance(sample.x, np.ndarray) else jnp
        return sample.x, xp.where(sample.columns["exact"], sample.x, np.inf)

    def for_directions(self, sample: Sample) -> Sample:
        return sample.with_values(sample.x, moves=sample.columns["exact"] | leave_at_failures(sample))

    def directions(self, member_at: Callable[..., Distribution], z: Sequence[Array], sample: Sample) -> list[Array]:
        def log_survival(*at: Array) -> Array:
            return member_at(*at).logsf_inside(sample.x)

        per_hazard = jnp.exp(log_survival(*z) - member_at(*z).logpdf_inside(sample.x))
        size = sample.weight * jnp.where(sample.columns["moves"], per_hazard, -1.0)
        return [jnp.where(size == 0, 0.0, size * partial_derivative(log_survival, i)(*z)) for i in range(len(z))]

    def responses(self, distribution: Distribution, sample: Sample) -> Array:
        log_density, slope = value_and_slope(distribution.logpdf_inside, sample.x)
        log_hazard = log_density - distribution.logsf_inside(sample.x)
        if_censored = jnp.where(sample.columns["moves"], -jnp.exp(log_hazard), log_hazard)
        return jnp.where(sample.columns["exact"], slope, if_censored)


def leave_at_failures(sample: Sample) -> Array:
    """Whether the data look Type II censored: every censoring time equals a failure time, and no failures are tied.

    The censoring times then move with the failures in r*. Tied failures suggest that the match is due to rounding.
    """
    real = sample.weight > 0
    failed = real & sample.columns["exact"]
    failures = jnp.sort(jnp.where(failed, sample.x, jnp.inf))
    place = jnp.searchsorted(failures, sample.x, method="compare_all" if sample.width <= 256 else "scan")
    tied = ((failures[1:] == failures[:-1]) & (failures[1:] < jnp.inf)).any() | (failed & (sample.weight > 1)).any()
    return (~real | (failures[place] == sample.x)).all() & ~tied


class IntervalCensored(_Censoring):
    """The column `limits` has both limits of each row. A censored `x` lies within them, and serves only for starts."""

    description = "left- or interval-censored"

    @property
    def supports(self) -> frozenset[str]:
        # The data do not tell when each unit would have been inspected, so they cannot be drawn from the model.
        return super().supports - {"simulation"}

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        cdf, sf = distribution.logcdf(sample.columns["limits"]), distribution.logsf(sample.columns["limits"])
        within = log_between((cdf[0], cdf[1]), (sf[0], sf[1]))
        return jnp.where(sample.columns["exact"], distribution.logpdf_inside(sample.x), within)

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        rows = (open_uniform(key, (sample.width,)) * sample.size).astype(int)
        return sample.with_rows(lambda column: column[..., rows], sample.size)

    def limits(self, sample: Sample) -> tuple[Any, Any]:
        return sample.columns["limits"][..., 0, :], sample.columns["limits"][..., 1, :]

    # Directions and responses have two columns: for the lower limit or an exact value, and for the upper limit.

    def directions(self, member_at: Callable[..., Distribution], z: Sequence[Array], sample: Sample) -> list[Array]:
        limits, fitted = sample.columns["limits"], member_at(*z)
        lower = fitted.logcdf(limits) < fitted.logsf(limits)  # the tail that is known more precisely

        def log_tail(*at: Array) -> Array:
            return jnp.where(lower, member_at(*at).logcdf(limits), member_at(*at).logsf(limits))

        size = jnp.exp(log_tail(*z) - self.log_terms(fitted, sample)) * sample.weight
        size *= jnp.where(lower, 1.0, -1.0) * np.array([[-1.0], [1.0]])
        flows = [jnp.where(size == 0, 0.0, size * partial_derivative(log_tail, i)(*z)) for i in range(len(z))]
        moving = Complete().directions(member_at, z, sample)
        return [_by_kind(sample, *each) for each in zip(moving, flows)]

    def responses(self, distribution: Distribution, sample: Sample) -> Array:
        limits = sample.columns["limits"]
        inside = (distribution.logcdf(limits) > -jnp.inf) & (distribution.logsf(limits) > -jnp.inf)
        at_limits = jnp.where(inside, self.log_terms(distribution, sample) - distribution.logpdf_inside(limits), 0.0)
        return _by_kind(sample, Complete().responses(distribution, sample), at_limits)


def _by_kind(sample: Sample, if_exact: Array, at_limits: Array) -> Array:
    return jnp.where(sample.columns["exact"], jnp.stack([if_exact, jnp.zeros_like(if_exact)]), at_limits).T


def censored_sample(lower: np.ndarray, upper: np.ndarray, support: tuple[float, float]) -> Sample:
    """The sample with these limits, which have a row for each data set."""
    if ((exact := lower == upper) | ((upper == np.inf) & (lower > support[0]))).all():
        return Sample(lower, np.full(len(lower), lower.shape[1]), RightCensored(), {"exact": exact})
    return between_limits(lower, upper, support)


def between_limits(lower: Any, upper: Any, support: tuple[float, float]) -> Sample:
    """An interval-censored sample with these limits. They may be traced, so a row with lower > upper gives NaN, not an
    error.
    """
    xp, (low, high) = np if isinstance(lower, np.ndarray) else jnp, support
    # Stand-in points for the starting values: the middle of each interval, on the log scale if the family is positive.
    bottom, top = (x if xp is np else lax.stop_gradient(x) for x in (xp.maximum(lower, low), xp.minimum(upper, high)))
    with np.errstate(invalid="ignore"):
        geometric = low + xp.sqrt(bottom - low) * xp.sqrt(top - low)
        x = xp.where(xp.isfinite(geometric) & (geometric > low), geometric, bottom / 2 + top / 2)
    x = xp.where(xp.isinf(top), bottom, xp.where(xp.isinf(bottom), top, x))
    x = xp.where(lower == upper, lower, xp.where(x > low, x, x.max(-1, keepdims=True)))
    columns = {"exact": ~(lower < upper), "limits": xp.stack([lower, upper], -2)}
    return Sample(xp.where(lower <= upper, x, np.nan), np.full(x.shape[:-1], x.shape[-1]), IntervalCensored(), columns)


def censoring_times(sample: Sample, key: Array) -> Array:
    """A censoring time for each row: its own if it was censored, and else a later one drawn from the reversed
    Kaplan-Meier estimate. For a test stopped at a fixed time, this reproduces the design exactly. The column `stop`
    has the time at which a row's own condition was stopped, or -inf if that is not known.
    """
    exact, weight = sample.columns["exact"], sample.weight
    order = jnp.lexsort((~exact, jnp.where(weight > 0, sample.x, jnp.inf)))
    times, weight, censored = sample.x[order], weight[order], ((weight > 0) & ~exact)[order]
    at_risk = jnp.maximum(sample.units - jnp.cumsum(weight) + weight, 1)
    uncensored = jnp.cumprod(1.0 - censored * weight / at_risk)
    drawn = jnp.searchsorted(-uncensored, -uncensored * open_uniform(key, (sample.width,)))
    in_order = jnp.where(censored, times, jnp.append(times, jnp.inf)[drawn])
    # With no other columns the rows are exchangeable, so the times need not be put back in the original order.
    if sample.columns.keys() == {"exact"}:
        return in_order
    times = jnp.zeros_like(in_order).at[order].set(in_order)
    return (
        jnp.where(sample.columns["stop"] > -jnp.inf, sample.columns["stop"], times)
        if "stop" in sample.columns
        else times
    )
