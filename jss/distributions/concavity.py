"""Find out whether a user's family is one whose likelihood is known to have a single maximum.

If x or log x is μ + σ·Z, and Z has a log-concave density, then the log-likelihood is concave in (μ/σ, 1/σ), with
censoring too (Pratt, Journal of the American Statistical Association 76, 1981). Both conditions are measured on the
family's trial members. A family that fails them may still have one maximum, but is not trusted to.
"""

import functools
from typing import Any

import numpy as np

from jss.distributions.checking import Member, probing, rows_to_try
from jss.distributions.domains import Domain, Location, Positive
from jss.distributions.expectation import log_tails
from jss.engine.programs import as_program

_SCORES = tuple(np.linspace(-4.0, 4.0, 9).tolist())
_TOLERANCE = 1e-7
# Where the curvature is measured, in units of half the distance between the quantiles at scores -1 and 1.
_GRID = 2 * np.sinh(np.linspace(-4.1, 4.1, 500))
_LEAST_LOG_TAIL = -600.0


@functools.lru_cache(maxsize=1024)
def is_log_concave_location_scale(kind: Any, version: str) -> bool:
    domains = list(kind.parameter_domains.values())
    if len(domains) > 2 or not {type(domain) for domain in domains} <= {Domain, Location, Positive}:
        return False
    rows = np.array(rows_to_try(kind, (None,) * len(domains)))
    with probing():
        member = Member(kind.tree_unflatten(None, rows[0]))
        if not isinstance(kind.support, tuple) or member.support not in ((0.0, np.inf), (-np.inf, np.inf)):
            return False
        is_in_logs = member.support[0] == 0
        x = np.asarray(_quantiles(kind.tree_unflatten(None, rows.T[..., None]), *log_tails(_SCORES)))
        values = np.log(x) if is_in_logs else x
        centres, spreads = values[:, 4], (values[:, 5] - values[:, 3]) / 2
        standard = (values - centres[:, None]) / spreads[:, None]
        coordinates = np.where([isinstance(domain, Positive) for domain in domains], np.log(rows), rows)
        return bool(
            (np.abs(standard - standard[0]) < _TOLERANCE * (1 + np.abs(standard))).all()
            and _are_position_and_spread(coordinates, centres, spreads)
            and _is_log_concave(member, centres[0] + spreads[0] * _GRID, is_in_logs)
        )


@as_program
def _quantiles(family: Any, log_p: Any, log_q: Any) -> Any:
    return family.quantile_at_logs(log_p, log_q)


def _are_position_and_spread(coordinates: np.ndarray, centres: np.ndarray, spreads: np.ndarray) -> bool:
    """Whether log σ is linear in one parameter and μ in another, so that each (μ, σ) is exactly one member.

    The median is μ plus a multiple of σ.
    """

    def slopes(values: np.ndarray, *others: np.ndarray) -> np.ndarray:
        columns = np.column_stack([coordinates, np.ones(len(values)), *others])
        weights = np.linalg.lstsq(columns, values, rcond=None)[0]
        fits = np.abs(columns @ weights - values).max() < _TOLERANCE * (1 + np.abs(values).max())
        return np.abs(weights[: coordinates.shape[1]]) > 1e-4 if fits else np.full(coordinates.shape[1], 2)

    of_spread, of_position = slopes(np.log(spreads)), slopes(centres, spreads)
    return bool((of_spread.astype(int) + of_position == 1).all() and max(of_spread.sum(), of_position.sum()) == 1)


def _is_log_concave(member: Member, at: np.ndarray, is_in_logs: bool) -> bool:
    """Strictly so in the bulk, and as far into the tails as the formula keeps its digits."""
    log_tail, slope = member.tail(np.exp(at) if is_in_logs else at)
    heights = log_tail + np.log(np.abs(slope)) + is_in_logs * at
    is_kept = np.isfinite(heights) & (log_tail > _LEAST_LOG_TAIL) & (heights > _LEAST_LOG_TAIL)
    bends = np.diff(np.diff(heights[is_kept]) / np.diff(_GRID[is_kept]))
    in_bulk = np.abs(_GRID[is_kept][1:-1]) < 2
    return bool(is_kept[np.abs(_GRID) < 2].all() and (bends < np.where(in_bulk, -_TOLERANCE, _TOLERANCE)).all())
