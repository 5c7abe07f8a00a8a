"""Quantities in which several draws of a role come from one new batch, as the parts of one system do.

A specimen's normal score is √ρ·B + √(1 - ρ)·E, where B belongs to its batch and ρ is the share of the variance that
lies between batches. The draws share B, so the one that decides has the score Z = √ρ·B + √(1 - ρ)·M, where M is that
order statistic of independent normal values. Z's distribution depends on ρ alone, whatever the family. It is tabulated
on the host, and the quantity is then that of a single draw from a `Rescored` family.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.engine.mapping import map_rows
from jss.engine.rows import take
from jss.engine.sizes import chunk_size
from jss.errors import InputError
from jss.methods.core.fitted import Fitted, chunk_for
from jss.methods.refitting.resampling import values_at
from jss.model.draws import resample
from jss.model.sample import Data, Sample, total_width
from jss.model.schemes.base import Scheme
from jss.model.schemes.batched import Batched, DrawnShare, variance_components
from jss.model.schemes.censored import RightCensored
from jss.model.structure import Structure
from jss.quantities.base import Linked, Quantity
from jss.quantities.integrals import DRAWS, STANDARD, Rule
from jss.quantities.rescored import Rescored, ScoreTable

_KNOTS = 3 * np.sinh(np.linspace(-3, 3, 129))  # approximately the normal scores of Z at a table's knots
_NODES = np.linspace(-38, 38, 381)  # of the trapezoid rule over a standard normal
_ANGLES = 32  # Chebyshev points in arcsin √ρ, between which tables are interpolated
_CHUNK, _ROWS_AT_ONCE = 32, 2**14


def roles_from_one_batch(quantity: Quantity, data: Data) -> tuple[str, ...]:
    return quantity.from_one_batch([role for role, sample in data.items() if sample.scheme.has_batches])


def check_one_batch(quantity: Quantity, schemes: Mapping[str, Scheme]) -> None:
    inner = {role: scheme.inner for role, scheme in schemes.items() if isinstance(scheme, Batched)}
    for role in quantity.from_one_batch(inner):
        quantity.drawn_once([role])
        if isinstance(inner[role], RightCensored):
            mixed, (bad, spare) = quantity.replace(batches="mixed"), quantity.repeats[role]
            safe = "That errs on the safe side too." if bad == 1 <= spare else "For one part, ask for reliability."
            raise InputError(
                f"{quantity.spec} needs to know how alike the values of {role} are within one batch, and censoring "
                f'hides that. If each comes from another batch, ask for "{mixed.spec}". {safe}'
            )


def drawn_shares(source: Fitted, key_data: np.ndarray, count: int) -> dict[str, np.ndarray]:
    """For each role in batches, the ρ with which each data set's simulated samples are drawn."""
    rows, index = np.divmod(np.arange(len(key_data) * count), count)
    pattern, parts = source.for_drawing(), []
    for start in range(0, rows.size, _ROWS_AT_ONCE):
        own = slice(start, start + _ROWS_AT_ONCE)
        problem = (*take((pattern.data, pattern.maximum.stored, key_data), rows[own]), index[own])
        parts.append(map_rows(_shares, (pattern.structure,), problem, chunk_size(total_width(pattern.data))))
    return {role: np.concatenate([part[role] for part in parts]).reshape(-1, count) for role in parts[0]}


def _shares(structure: Structure, data: Data, stored: Array, key_data: Array, index: Array) -> dict[str, Array]:
    asking = {
        role: replace(each, scheme=DrawnShare(each.scheme))
        for role, each in data.items()
        if isinstance(each.scheme, Batched)
    }
    return {role: sample.x[0] for role, sample in resample(structure, asking, stored, key_data, index).items()}


def values_given(
    structure: Structure, quantity: Quantity, stored: np.ndarray, shares: Mapping[str, np.ndarray]
) -> Linked:
    """The quantity at many sets of parameters, each with its ρ for any roles that are drawn from one batch."""
    if not shares:
        return values_at(structure, quantity, stored)
    parts = []
    for start in range(0, len(stored), _ROWS_AT_ONCE):
        own = slice(start, start + _ROWS_AT_ONCE)
        tables = {role: _tables(quantity, role, share[own]) for role, share in shares.items()}
        shared = structure, quantity.drawn_once(shares)
        parts.append(map_rows(_value, shared, (stored[own], tables), _CHUNK, turns=64, rule=DRAWS))
    return Linked._make(map(np.concatenate, zip(*parts)))


def point_estimate(fitted: Fitted, quantity: Quantity) -> tuple[Linked, dict[str, np.ndarray]]:
    """The quantity at the variance components of the analysis of variance, and each role's ρ.

    The pooled fit takes too little variance between a few batches, and it is they that decide such a quantity.
    """
    found = {role: _at_fit(fitted, role, quantity, role) for role in roles_from_one_batch(quantity, fitted.data)}
    tables = {role: table for role, (table, _) in found.items()}
    linked = fitted.run(_value, (quantity.drawn_once(found),), fitted.maximum.stored, tables, rule=STANDARD)
    return linked, {role: share for role, (_, share) in found.items()}


def deciding_draw(fitted: Fitted, name: str, quantity: Quantity, role: str) -> Distribution:
    """The distribution of the order statistic that decides failure, for use with `quantity.drawn_once`.

    `fitted` is a single data set, in which `role` is called `name`.
    """
    check_one_batch(quantity, {role: fitted.data[name].scheme})
    table = take(_at_fit(fitted, name, quantity, role)[0], 0)
    return Rescored.tree_unflatten(None, (fitted.structure.bind(fitted.maximum.stored[0])[name], table))


def _at_fit(fitted: Fitted, name: str, quantity: Quantity, role: str) -> tuple[ScoreTable, np.ndarray]:
    rows = fitted.data[name], fitted.maximum.stored
    share, growth = map_rows(_components, (fitted.structure,), rows, chunk_for(fitted.data), role=name)
    base, new, slope = _tables(quantity, role, np.nan_to_num(share))
    # Widen the fit to the ANOVA's total variance, unless its spread was given and not estimated.
    stretch = np.sqrt(growth)[:, None] if len(fitted.structure.coordinates_of(name)) > 1 else 1.0
    return ScoreTable(base * stretch, new, slope / stretch), share


def _components(structure: Structure, sample: Sample, stored: Array, *, role: str) -> tuple[Array, Array]:
    return variance_components(structure.bind(stored)[role], sample)


def _value(
    structure: Structure, quantity: Quantity, stored: Array, tables: Mapping[str, ScoreTable], *, rule: Rule
) -> Linked:
    roles = structure.bind(stored)
    deciding = {role: Rescored.tree_unflatten(None, (roles[role], table)) for role, table in tables.items()}
    return quantity.linked({**roles, **deciding}, rule)


def _tables(quantity: Quantity, role: str, shares: np.ndarray) -> ScoreTable:
    bad, spare = quantity.repeats[role]
    return score_tables(*((spare, bad) if role == "stress" else (bad, spare)), shares)  # a bad stress is a large one


def score_tables(a: float, b: float, shares: np.ndarray) -> ScoreTable:
    """For each ρ, Z's normal score as a function of Z, where M is the a-th smallest of a + b - 1."""
    weights = np.polynomial.chebyshev.chebvander(np.arcsin(np.sqrt(shares)) * 4 / np.pi - 1, _ANGLES - 1)
    base, new = (weights @ coefficients for coefficients in _series(float(a), float(b)))
    return ScoreTable(base, new, _derivative(new) / _derivative(base))


def _derivative(values: np.ndarray) -> np.ndarray:
    """Along equally spaced knots, to the fourth order but at the ends."""
    slopes = np.gradient(values, axis=-1, edge_order=2)
    slopes[..., 2:-2] = (8 * (values[..., 3:-1] - values[..., 1:-3]) - (values[..., 4:] - values[..., :-4])) / 12
    return slopes


@functools.lru_cache(8)
def _series(a: float, b: float) -> tuple[np.ndarray, np.ndarray]:
    """The Chebyshev coefficients, in arcsin √ρ, of each knot and of its normal score.

    P(Z ≤ z) is integrated over whichever of B and M spreads Z less, since the other's CDF then varies slowly.
    """
    from scipy.special import log_ndtr, logsumexp, ndtri_exp

    m, v = _order_statistic(a, b)
    points = np.polynomial.chebyshev.chebpts1(_ANGLES)
    middle, spread = np.interp(0.0, v, m), np.ptp(np.interp([-0.5, 0.5], v, m))
    offsets, at_nodes = np.interp(_KNOTS, v, m) - middle, np.interp(_NODES, v, m)
    side, log_weights = np.where(_KNOTS > 0, -1.0, 1.0), -(_NODES**2) / 2 - logsumexp(-(_NODES**2) / 2)
    knots, scores = [], []
    for angle in (points + 1) * np.pi / 4:
        between, within = math.sin(angle), math.cos(angle)
        z = within * middle - side * np.hypot(between * _KNOTS, within * offsets)
        if between > within * spread:
            inner = (z[:, None] - within * at_nodes) / between
        else:
            inner = np.interp((z[:, None] - between * _NODES) / within, m, v)
        knots.append(z)
        scores.append(side * ndtri_exp(logsumexp(log_weights + log_ndtr(side[:, None] * inner), 1)))
    return tuple(np.polynomial.chebyshev.chebfit(points, np.array(each), _ANGLES - 1) for each in (knots, scores))  # type: ignore[return-value]


def _order_statistic(a: float, b: float) -> tuple[np.ndarray, np.ndarray]:
    """A fine grid of M, and its normal score at each. Φ(M) is Beta(a, b), whose density is summed in logs."""
    from scipy.special import exprel, log_ndtr, ndtri_exp

    reach = math.asinh(15 / math.sqrt(min(a, b, 1.0)))
    m = 3 * np.sinh(np.linspace(-reach, reach, 100_001))
    log_density = (a - 1) * log_ndtr(m) + (b - 1) * log_ndtr(-m) - m**2 / 2
    # The density is taken as exponential between points, which holds however steep it is.
    cells = np.maximum(log_density[1:], log_density[:-1]) + np.log(np.diff(m) * exprel(-np.abs(np.diff(log_density))))
    below, above = np.logaddexp.accumulate(cells), np.logaddexp.accumulate(cells[::-1])[::-1]
    log_p, log_q = below[:-1] - below[-1], above[1:] - below[-1]
    return m[1:-1], np.where(log_p < log_q, 1.0, -1.0) * ndtri_exp(np.minimum(log_p, log_q))
