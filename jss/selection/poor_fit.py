"""A quick test of fit: the Anderson-Darling statistic against fixed critical values, with no resampling.

The warning appears if the Anderson-Darling statistic exceeds about its 1% point: 1.1 if the role has two parameters of
its own, 2.0 if it has only a position or one that can be 0, and 3.9 otherwise. Censored values are spread evenly within
their limits, which makes it rarer. With 40% or more censored, the failures are also judged alone. Specimens in batches
are not judged.
"""

import math
from collections.abc import Iterator

import numpy as np

from jss.distributions.domains import NonNegative
from jss.errors import JssWarning
from jss.methods.core.no_failures import is_position
from jss.model.sample import Sample
from jss.model.structure import Structure
from jss.selection.goodness import is_coarsely_rounded
from jss.selection.residuals import ANDERSON, Residuals, statistics_of

# Upper 1% points of the Anderson-Darling statistic, rounded up: with nothing estimated, with the position estimated,
# and with position and spread estimated. They differ little between families.
_NOTHING_FITTED, _POSITION_FITTED, _BOTH_FITTED = 3.9, 2.0, 1.1
# With this proportion censored, the failures are also tested on their own, since the survivors would mask a misfit.
_HEAVY, _FEWEST_FAILURES = 0.4, 3
_DECISIVE = 2.2  # a multiple of the 1% point that a correct model exceeds about once in 10,000 samples
_MOST_TERMS = 2**23
_ADVICE = "Look at a probability plot, and compare other families."


def poor_fit(structure: Structure, role: str, sample: Sample, residuals: Residuals) -> Iterator[JssWarning]:
    """A warning if the fit is poor. It is tentative unless neither chance nor rounding could explain that."""
    start = f"{structure.families[role].spec} fits {role} poorly:"
    statistic = statistics_of(residuals)[ANDERSON][0] if residuals.exact is None else _with_censored_spread(residuals)
    if statistic > (threshold := _threshold(structure, role)):
        is_rounded = not structure.families[role].is_discrete and is_coarsely_rounded(sample)
        ties = " Many values are tied: if they were rounded, give them as intervals." * is_rounded
        text = (
            f"{start} the Anderson-Darling statistic is {statistic:.3g}, and a good fit stays below {threshold:g}. "
            f"{_ADVICE}{ties}"
        )
    elif (statistic := _among_failures(residuals)) > (threshold := _failures_threshold(structure, role)):
        text = (
            f"{start} many units are censored, and the failures do not lie where the fit expects them (their "
            f"Anderson-Darling statistic is {statistic:.3g}, and a good fit stays below {threshold:g}). Perhaps only a "
            f"part of the population is weak. {_ADVICE}"
        )
    else:
        return
    yield JssWarning(text, "poor_fit", tentative=statistic - _from_ties(residuals) <= _DECISIVE * threshold)


def _from_ties(residuals: Residuals) -> float:
    """The most that ties add to the statistic of a good fit.

    A tie of m in n values is a step of m/n in the empirical CDF, which adds m³/(12·n²·F·(1 - F)) if the fitted CDF
    passes through its middle. That is doubled, since rounding also biases the fit.
    """
    (log_p, log_q), weight = _limits(residuals) if residuals.exact is not None else residuals[:2], residuals.weight[0]
    exact = slice(None) if residuals.exact is None else residuals.exact[0]
    odds, places = np.unique((log_p - log_q)[0][exact], return_inverse=True)
    ties, size = np.bincount(places, weight[exact], odds.size), weight.sum()
    # F·(1 - F) is bounded below by m/(4n), so that a tie far in a tail does not inflate the allowance.
    variance = np.maximum(1 / (2 + 2 * np.cosh(odds.clip(-600, 600))), ties / size / 4)
    return float(((ties**3 - ties) / variance).sum() / (6 * size**2))


def _threshold(structure: Structure, role: str) -> float:
    """The statistic's 1% point or more. A shared parameter adapts only partly to one sample, so it does not count."""
    own = [slot for slot in structure.slots if slot.roles == (role,)]
    if len(own) > 1:
        return _POSITION_FITTED if any(isinstance(slot.domain, NonNegative) for slot in own) else _BOTH_FITTED
    moves = any(is_position(structure.families[role], slot.parameter) for slot in own)
    return _POSITION_FITTED if moves else _NOTHING_FITTED


def _failures_threshold(structure: Structure, role: str) -> float:
    """The critical value for the failures alone. Conditioning on their number uses up one fitted parameter."""
    return _POSITION_FITTED if _threshold(structure, role) == _BOTH_FITTED else _NOTHING_FITTED


def _limits(residuals: Residuals) -> tuple[np.ndarray, np.ndarray]:
    """log F and log S of one censored data set, with each row's two limits on the first axis."""
    log_p, log_q = residuals.log_p[0], residuals.log_q[0]
    if log_p.ndim == 2 or residuals.exact is None:
        return log_p, log_q
    exact = residuals.exact[0]
    return np.stack([log_p, np.where(exact, log_p, 0.0)]), np.stack([log_q, np.where(exact, log_q, -np.inf)])


def _with_censored_spread(residuals: Residuals) -> float:
    """The Anderson-Darling statistic, with each censored unit spread uniformly between the probabilities of its limits.

    That tends to make it smaller than for complete data. It is computed as n·∫ (G(u) - u)² d(logit u), where G is the
    resulting empirical CDF of u = F(x).
    """
    assert residuals.exact is not None
    (log_p, log_q), exact, weight = _limits(residuals), residuals.exact[0], residuals.weight[0]
    (low, high), rows = np.unique(np.exp(log_p[:, ~exact]), axis=1, return_inverse=True)
    odds, step = np.linspace(-36, 36, int(np.clip(_MOST_TERMS // max(low.size, 1), 256, 2048)), retstep=True)
    u, spread = 1 / (1 + np.exp(-odds)), np.bincount(rows.ravel(), weight[~exact])
    below = np.array([np.clip((at - low) / np.maximum(high - low, 1e-300), 0, 1) @ spread for at in u])
    points = (log_p - log_q)[0, exact]
    points = np.where(np.isinf(points), np.sign(points) * math.log(2 * weight.sum()), points)  # rounded to an end
    below += np.bincount(np.searchsorted(odds, points), weight[exact], odds.size + 1).cumsum()[:-1]
    return float(((below - weight.sum() * u) ** 2).sum() * step / weight.sum())


def _among_failures(residuals: Residuals) -> float:
    """Anderson-Darling for the failures of a heavily right-censored sample, or 0 for any other.

    On the scale of total time on test, measured in fitted cumulative hazard, failures form a Poisson process. Given
    their number they are therefore uniform on that scale, however many units survived.
    """
    if residuals.exact is None:
        return 0.0
    log_q, weight = _limits(residuals)[1], residuals.weight[0]
    failed = np.isfinite(log_q[1])
    if weight @ failed < _FEWEST_FAILURES or weight @ ~failed < _HEAVY * weight.sum():
        return 0.0
    hazards = np.minimum(-log_q, 1e6)
    order = np.argsort(left := np.where(failed, hazards.mean(0), hazards[0]))
    at_risk = weight.sum() - np.append(0.0, weight[order].cumsum())
    exposure = np.append(0.0, (np.diff(left[order], prepend=0.0) * at_risk[:-1]).cumsum())
    # A test that stops at a failure ends with it, so one more mean gap is added.
    total = exposure[-1] * (1 + failed[left == left.max()].any() / (weight @ failed))
    share = np.interp(hazards[:, failed], np.append(0.0, left[order]), exposure) / total
    with np.errstate(divide="ignore"):
        logs = np.log(share)[None], np.log1p(-share)[None]
    return _with_censored_spread(Residuals(*logs, residuals.exact[:, failed], weight[None, failed]))
