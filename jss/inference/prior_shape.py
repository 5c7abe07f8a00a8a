"""Numerical checks that a prior is proper, and that a sampler which starts at one mode can be trusted with it."""

import itertools
import math
from typing import Any

import numpy as np

from jss.digests import is_users
from jss.distributions.probe import onto
from jss.engine.programs import as_program
from jss.errors import InputError
from jss.inference.prior_density import bumps_of, carried, log_prior, pieces_of

_WIDTH, _MOST_ROUNDS, _CELL_MASS = 2048, 14, 1e-3
_FIRST_GRID = 2 * np.sinh(np.linspace(-6.531, 6.537, _WIDTH))
# A chain crosses a valley no deeper than this, and notices a peak no narrower, often enough for its diagnostics.
_DEEPEST_VALLEY, _NARROWEST_PEAK = 0.1, 1 / 12
_ONE_AT_A_TIME = (
    "A sampler could miss one part of the posterior without a sign. Use a prior with one broad peak, or run the "
    "analysis under each part in turn."
)


def support_of(name: str, prior: Any) -> tuple[float, float]:
    """The ends of a prior's support, which must have no gap."""
    pieces = sorted((float(low), float(high)) for low, high in pieces_of(prior))
    if np.isnan(pieces).any():
        raise InputError(f"The prior for {name} has a transform that is undefined on part of its base. Truncate that.")
    reached = pieces[0][1]
    for low, high in pieces[1:]:
        if low - reached > 1e-6 * abs(reached):  # more than the rounding of float32
            raise InputError(f"The prior for {name} has a gap, from {reached:g} to {low:g}. {_ONE_AT_A_TIME}")
        reached = max(reached, high)
    return pieces[0][0], reached


def check_shape(name: str, prior: Any) -> None:
    """Refuse a prior with no finite total, or with parts that a chain might not travel between."""
    low, high = support_of(name, prior)
    with np.errstate(all="ignore"):
        bumps = [np.sort(carried(_percentiles(name, simple, prior), outer)) for simple, outer in bumps_of(prior)]
        x = np.unique(np.concatenate(bumps))
        x = x[(x > low) & (x < high)]
        if len(bumps) == 1 and not is_users(type(prior).__module__) and not _is_folded_or_mapped(prior):
            return
        if len(bumps) == 1 and _is_folded_or_mapped(prior):
            _percentiles(name, prior, None)  # a map that is not one to one loses probability
        x = np.unique(np.concatenate([x, *(np.linspace(one, other, 6) for one, other in itertools.pairwise(x))]))
        density = np.exp(_log_density(prior, x))
    rim = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    if (density < _DEEPEST_VALLEY * rim).any() and (len(bumps) > 1 or is_users(type(prior).__module__)):
        valley = x[np.argmin(np.where(rim > 0, density / np.maximum(rim, 1e-300), 1.0))]
        raise InputError(f"The prior for {name} has separate peaks, on either side of {valley:.4g}. {_ONE_AT_A_TIME}")
    widths = [np.subtract(*np.quantile(bump, [0.75, 0.25])) for bump in bumps]
    if min(widths) < _NARROWEST_PEAK * max(widths):
        raise InputError(f"The prior for {name} mixes a narrow peak with a far broader one. {_ONE_AT_A_TIME}")


def _is_folded_or_mapped(prior: Any) -> bool:
    return bool(bumps_of(prior)[0][1])


_log_prior = as_program(log_prior)


def _log_density(prior: Any, x: np.ndarray) -> np.ndarray:
    blocks = np.resize(x, (math.ceil(x.size / _WIDTH), _WIDTH))
    logs = np.concatenate([np.asarray(_log_prior(prior, block)) for block in blocks])[: x.size]
    return np.where(logs < np.inf, logs, -np.inf)


def _percentiles(name: str, prior: Any, whole: Any) -> np.ndarray:
    """The percentiles of a distribution with one peak, by a quadrature that also shows whether it is proper."""
    low, high = support_of(name, prior)
    v = _FIRST_GRID
    for _ in range(_MOST_ROUNDS):
        x, first = np.unique(onto(v, low, high), return_index=True)
        inside = (x > low) & (x < high)
        x, v = x[inside], v[first][inside]
        logs = _log_density(prior, x)
        log_mass = np.logaddexp(logs[1:], logs[:-1]) + np.log(np.diff(x) / 2)
        if not np.isfinite(top := log_mass.max(initial=-np.inf)):
            raise InputError(f"The prior for {name} has no density. Give the distribution of a continuous number.")
        mass = np.exp(log_mass - top)
        coarse = np.flatnonzero(mass > _CELL_MASS * mass.sum())
        if not coarse.size:
            break
        v = np.sort(np.concatenate([v, (v[coarse, None] + np.diff(v)[coarse, None] * np.arange(1, 8) / 8).ravel()]))
    total, per_unit = math.exp(min(top, 700)) * mass.sum(), mass / mass.sum() / np.diff(v)
    spills = max(per_unit[0], per_unit[-1]) > 1e-7  # some of it lies beyond the range of floating point
    # A constant factor does no harm to a density of the user's own, unless it is weighed against others.
    any_total = prior is whole and is_users(type(prior).__module__)
    if (total > 1.05 if spills else not any_total and abs(total - 1) > 0.02) or coarse.size > _WIDTH:
        raise InputError(
            f"The prior for {name} is improper, or NumPyro's density for it is wrong: its total is "
            f"{'not finite' if spills else f'{total:.3g}, not 1'}. Use a proper one, with one-to-one transforms."
        )
    return np.interp(np.linspace(0.001, 0.999, 101), np.cumsum(mass) / mass.sum(), x[1:])
