"""Integrals over several distributions at once, with breakpoints from the quantiles of them all.

The range is cut wherever a support begins, since the integrand can have a kink or a pole there. Each piece is
integrated in the log of the distance from its start, or in asinh(x) if it has no start. Either makes power-law
tails and poles smooth.

The pieces use the adaptive quadrature of `numerics.quadrature`, or the trapezoid rule of `numerics.trapezoid`. The
"lead" is the distribution whose support is the range of integration. Integrands and results are logs.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.distributions.combinators import Truncated, moved_by
from jss.distributions.expectation import log_tails
from jss.distributions.inversion import is_unbounded
from jss.numerics.logspace import log_add
from jss.numerics.precision import rounded
from jss.numerics.quadrature import Effort, log_integral
from jss.numerics.trapezoid import log_trapezoid

# Called as log_factor(x, *others).
LogFactor = Callable[..., Array]
DRAWS_AXIS = "draws"
_REACH = 690.0
# The integral beyond the last breakpoint is estimated as the integrand there times this length, and added to the error.
_TAIL_LENGTH = 50.0


class Rule(NamedTuple):
    """Where the first breakpoints go, as normal scores on each side of the median, and how far to refine them."""

    scores: tuple[float, ...]
    effort: Effort
    nodes: int = 0  # if not 0, use a trapezoid rule with this many nodes where the integrand decays smoothly
    float32: bool = False  # whether the trapezoid rule runs in float32; its error estimate ignores that rounding
    # Whether many parameter draws share one set of nodes. The rule must then run under a `vmap` over `DRAWS_AXIS`. The
    # nodes are placed for the first draw, which is called the anchor.
    shared: bool = False
    for_limits: bool = False  # whether it is for the ends of an interval, where a sampled integral may stop sooner


# For one evaluation, where cost does not matter.
EXACT = Rule((1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.5, 10.0, 12.0, 16.0, 24.0, 37.0), Effort(1e-12, 64, 0))
# For estimates and intervals, which run in batches and need derivatives.
STANDARD = Rule((2.0, 4.0, 6.2, 37.0), Effort(1e-7, 7, 8))
# For bootstrap resamples and posterior draws, whose Monte Carlo error is far larger.
DRAWS = Rule((2.6, 5.2, 37.0), Effort(1e-3, 3, None))
# Cheaper trapezoid versions of STANDARD and DRAWS, tried first. If the error is too large, the adaptive rule is used.
QUICK, QUICK_DRAWS = STANDARD._replace(nodes=80), DRAWS._replace(nodes=40)
FLOAT32 = QUICK_DRAWS._replace(float32=True)
FLOAT32_DRAWS = FLOAT32._replace(shared=True)


class Integral(NamedTuple):
    """The log of an integral, and its estimated relative error."""

    log_value: Array
    error: Array


def median(distribution: Distribution, score: float = 0.0) -> Array:
    """Roughly the median, or the quantile at another normal score, as a constant."""
    return lax.stop_gradient(distribution).approximate_quantiles(*map(jnp.asarray, log_tails((score,))))[0]


def uses_fixed_rule(evaluate: Callable[[Rule], Any], rule: Rule) -> bool:
    """Whether the rule's fixed nodes play any part in this computation. In a closed form they do not."""
    lengths = (len(jax.make_jaxpr(functools.partial(evaluate, own))().eqns) for own in (rule, rule._replace(nodes=0)))
    return len(set(lengths)) > 1


def anchored(tree: Any, rule: Rule) -> Any:
    """If nodes are shared, replace each draw's values by the first draw's, so that work on them is done only once."""
    if not rule.shared:
        return tree
    return jax.tree.map(lambda leaf: lax.psum(jnp.where(lax.axis_index(DRAWS_AXIS) == 0, leaf, 0), DRAWS_AXIS), tree)


def _is_fixed(end: Any) -> bool:
    return type(end) is float


def _starts(lead: Distribution, others: Sequence[Distribution]) -> tuple[list[Any], bool]:
    """The sorted lower endpoints of the others' supports that lie within the lead's support, and whether any other's
    support begins earlier.
    """
    low = lead.support[0]
    ends = [other.support[0] for other in others]
    inside = [end for end in ends if not (is_unbounded(end) or (_is_fixed(end) and _is_fixed(low) and end <= low))]
    varies = len(inside) < len(ends)
    if all(map(_is_fixed, [low, *inside])):
        return sorted(set(inside)), varies
    starts = [jnp.where(end > low, end, low) for end in inside]
    return (list(jnp.sort(jnp.stack(starts))) if len(starts) > 1 else starts), varies


def _piece(
    log_f: LogFactor, distributions: Sequence[Distribution], start: Any, stop: Any, cuts_lead: bool, rule: Rule
) -> Integral:
    """The integral from `start` to `stop`, or to the end if that is None."""
    log_p, log_q = map(jnp.asarray, log_tails((*(-z for z in rule.scores[::-1]), 0.0, *rule.scores)))
    middle = len(rule.scores)
    whole_line = is_unbounded(start)
    # The nodes move with the ends, so that derivatives in a threshold or a shift come out right.
    slide: Any = 0.0
    if not whole_line and not (_is_fixed(start) and start == 0.0):
        distributions = [moved_by(distribution, -start) for distribution in distributions]
    is_smooth = rule.nodes and stop is None and all(is_unbounded(each.support[1]) for each in distributions)
    constants = lax.stop_gradient(anchored(list(distributions), rule) if is_smooth else list(distributions))
    guides = [Truncated(constants[0], 0.0) if cuts_lead else constants[0], *constants[1:]]
    marks = [guide.approximate_quantiles(log_p, log_q) for guide in guides]
    centre = marks[0][middle]
    points = jnp.concatenate([marks[0], *(jnp.where(whole_line | (mark > 0), mark, centre) for mark in marks[1:])])
    points = jnp.where(jnp.isnan(points), centre, points)

    if whole_line:
        unit = marks[0][middle + 1] - marks[0][middle - 1]
        breakpoints = jnp.arcsinh((points - centre) / unit)
        if stop is not None:
            slide = stop - lax.stop_gradient(stop)
            breakpoints = jnp.minimum(breakpoints, jnp.arcsinh((lax.stop_gradient(stop) - centre) / unit))
    else:
        breakpoints = jnp.log(jnp.maximum(points, 0.0))
        if stop is not None:
            length = jnp.log(jnp.where(stop - start > 1e-300, stop - start, 1e-300))
            slide, limit = length - lax.stop_gradient(length), lax.stop_gradient(length)
            breakpoints = jnp.minimum(jnp.append(breakpoints, jnp.stack([limit, limit - 40.0])), limit)

    def integrand(parts: Sequence[Distribution], slide: Any) -> Callable[[Array], Array]:
        def at(v: Array, parts: Sequence[Distribution]) -> Array:
            if not whole_line:
                return log_f(jnp.exp(v + slide), *parts) + (v + slide)
            rising = jnp.exp(v)
            falling = 1 / rising
            origin, half = rounded((centre + slide, unit / 2), v.dtype)
            return log_f(origin + half * (rising - falling), *parts) + jnp.log(half * (rising + falling))

        def in_type_of(v: Array) -> Array:
            if v.dtype == np.float64:
                return at(v, parts)
            return at(v, jax.tree.map(lax.optimization_barrier, rounded(parts, v.dtype)))

        return in_type_of

    breakpoints = jnp.clip(breakpoints, -_REACH, _REACH)

    def held(v: Array) -> Array:
        # The integrand with no gradient. `log_f` may close over parameters, so stopping those of `constants` is not
        # enough.
        return lax.stop_gradient(integrand(constants, 0.0)(v))

    moving = integrand(distributions, slide)
    if is_smooth:
        value, error, ends = log_trapezoid(moving, held, breakpoints, rule.nodes, rule.float32)
    else:
        value, error, ends = log_integral(moving, held, breakpoints, rule.effort)
    error += _TAIL_LENGTH * (ends.max() if stop is None else ends[0])
    # The nodes are rounded, which matters if the lead's spread is tiny beside its values.
    grain = 1e-16 * jnp.abs(centre) * (1.0 if whole_line else 1.0 + jnp.abs(jnp.log(centre)))
    error += jnp.where(grain > 0, jnp.fmin(grain / jnp.abs(marks[0][middle + 1] - marks[0][middle - 1]), 1.0), 0.0)
    if stop is not None and not whole_line:
        value = jnp.where(stop > start, value, -jnp.inf)
    return Integral(jnp.where(jnp.isnan(centre), jnp.nan, value), error)


def _total(
    log_f: LogFactor,
    distributions: Sequence[Distribution],
    starts: list[Any],
    first: Array | None,
    rule: Rule,
    end: Any = None,
) -> Integral:
    """Add up the pieces. `first` is the part before `starts[0]`, or None if the lead's support begins there."""
    parts = [] if first is None else [Integral(first, jnp.zeros(()))]
    for start, stop in zip(starts, [*starts[1:], end]):
        stop = stop if end is None else jnp.minimum(stop, end)
        parts.append(_piece(log_f, distributions, start, stop, bool(parts), rule))
    if len(parts) == 1:
        return parts[0]
    value = functools.reduce(log_add, (part.log_value for part in parts))
    value = jnp.where(jnp.isnan(parts[-1].log_value), jnp.nan, value)
    error: Any = sum(jnp.where(log > -jnp.inf, error * jnp.exp(log - value), 0.0) for log, error in parts)
    return Integral(value, lax.stop_gradient(error))


def log_expectation(log_factor: LogFactor, lead: Distribution, others: Sequence[Distribution], rule: Rule) -> Integral:
    """The expectation under `lead` of a factor that is built from the other distributions' tails or densities."""
    if lead.fixed_value is not None:
        return Integral(log_factor(jnp.asarray(lead.fixed_value), *others), jnp.zeros(()))

    def log_f(x: Array, lead: Distribution, *others: Distribution) -> Array:
        return lead.logpdf(x) + log_factor(x, *others)

    starts, varies = _starts(lead, others)
    if varies:
        return _total(log_f, [lead, *others], [lead.support[0], *starts], None, rule)
    # Before any other support begins the factor is constant, and that stretch needs no quadrature.
    before = lead.logcdf(starts[0]) + log_factor(jnp.asarray(-jnp.inf), *others)
    return _total(log_f, [lead, *others], starts, before, rule)


def log_area(
    log_f: LogFactor, lead: Distribution, others: Sequence[Distribution], rule: Rule, end: Any = None
) -> Integral:
    """The integral of exp(log_f(x, lead, *others)) from where the lead's support begins, up to any `end`."""
    return _total(log_f, [lead, *others], [lead.support[0], *_starts(lead, others)[0]], None, rule, end)
