"""Every quantity again, from its definition, by brute force: Gauss-Legendre on thousands of fixed panels."""

import math

import numpy as np
from scipy import ndimage, special

from references.distributions import DOUBLE, reference_for

_LADDER = 4.0 ** np.arange(-498, 499)
_NODES, _WEIGHTS = special.roots_sh_legendre(20)


def log_integral(log_f, *references):
    """The log of the integral of exp(log_f(x, *references)) over the line.

    Panels end at each distribution's quantiles, and shrink geometrically towards each end of a support. Distances are
    measured from the nearest such end, so that a pole there keeps its digits.
    """
    anchors = sorted({end + r.shift for r in references for end in r.ends if math.isfinite(end)}) or [0.0]
    marks = np.concatenate([r.marks for r in references])
    neighbours, terms = [-1e300, *anchors, 1e300], []
    for index, anchor in enumerate(anchors):
        moved = [r.moved(-anchor) for r in references]
        for side in (-1, 1):
            reach = abs(neighbours[index + 1 + side] - anchor) / 2
            edges = np.unique(np.clip(np.concatenate([_LADDER, side * (marks - anchor), [reach]]), _LADDER[0], reach))
            left, widths = edges[:-1, None], np.diff(edges)[:, None]
            with np.errstate(all="ignore"):
                rough = (log_f(side * (left + widths / 2), *moved) + np.log(widths)).ravel()
                rough = np.where(rough < np.inf, rough, -np.inf)
                counts = ndimage.binary_dilation(rough > rough.max(initial=-np.inf) - 70, iterations=2)
                left, widths = left[counts], widths[counts]
                heights = log_f(side * (left + widths * _NODES), *moved) + np.log(widths * _WEIGHTS)
            terms.append(heights[heights < np.inf])  # the formulas overflow far out, where nothing counts
    return special.logsumexp(np.concatenate(terms))


def _log_exceeds(high, low):
    return log_integral(lambda x, high, low: low.logpdf(x) + high.logsf(x), high, low)


def reliability(strength, stress):
    return _log_exceeds(strength, stress), _log_exceeds(stress, strength)


def conditional(strength, stress, strength_above, stress_above):
    return reliability(strength.above(strength_above), stress.above(stress_above))


def between(strength, stress, upper):
    def inside(x, strength, stress, upper):
        return strength.logpdf(x) + stress.logcdf(x) + upper.logsf(x)

    def outside(x, strength, stress, upper):
        return strength.logpdf(x) + np.logaddexp(upper.logcdf(x), upper.logsf(x) + stress.logsf(x))

    return log_integral(inside, strength, stress, upper), log_integral(outside, strength, stress, upper)


def mean_remaining(strength, stress):
    area = log_integral(lambda x, strength, stress: stress.logcdf(x) + strength.logsf(x), strength, stress)
    return area - _log_exceeds(strength, stress), None


def remaining_cdf(strength, stress, at):
    def within(x, strength, lowered, stress):
        from_below = lowered.logcdf(x) + DOUBLE.complement(strength.logcdf(x) - lowered.logcdf(x))
        from_above = strength.logsf(x) + DOUBLE.complement(lowered.logsf(x) - strength.logsf(x))
        return stress.logpdf(x) + np.where(lowered.logcdf(x) < strength.logsf(x), from_below, from_above)

    lowered, survives = strength.moved(-at), _log_exceeds(strength, stress)
    return log_integral(within, strength, lowered, stress) - survives, _log_exceeds(lowered, stress) - survives


def remaining_pdf(strength, stress, at):
    joint = log_integral(lambda x, lowered, stress: lowered.logpdf(x) + stress.logpdf(x), strength.moved(-at), stress)
    return joint - _log_exceeds(strength, stress), None


def k_out_of_n(strength, stress, k, n):
    def holds(x, strength, stress):
        return stress.logpdf(x) + np.log(special.betainc(k, n - k + 1, np.exp(strength.logsf(x))))

    def fails(x, strength, stress):
        return stress.logpdf(x) + np.log(special.betainc(n - k + 1, k, np.exp(strength.logcdf(x))))

    return log_integral(holds, strength, stress), log_integral(fails, strength, stress)


_ALL = (reliability, conditional, between, mean_remaining, remaining_cdf, remaining_pdf, k_out_of_n)
DEFINITIONS = {define.__name__: define for define in _ALL}


def reference_value(quantity, **roles):
    """A jss quantity's value, and its complement or None, for jss distributions with scalar parameters."""
    logs = DEFINITIONS[quantity.name](**{role: reference_for(d) for role, d in roles.items()}, **quantity.arguments)
    return tuple(None if log is None else math.exp(log) for log in logs)
