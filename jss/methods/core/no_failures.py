"""A one-sided confidence bound from a zero-failure test, when only a location or scale parameter is unknown.

That parameter, called the position here, has its limit where all units would survive with probability 1 - level:

    -Σ log S(x_i) = -log(1 - level)

The left side, the total cumulative hazard, is called the expected number of failures. The uncertainty in any other
role's parameters is included through their generalized pivots.
"""

import functools
import math
from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.composite import composite_in
from jss.distributions.domains import Location
from jss.distributions.regression import Regression
from jss.engine.mapping import map_rows
from jss.engine.rows import take
from jss.errors import InputError
from jss.formula import INTERCEPT
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import Fitted
from jss.methods.core.problem import CONTINUOUS
from jss.methods.refitting.one_batch import values_given
from jss.methods.refitting.pivots import pivots_of
from jss.model.likelihood import Frame
from jss.model.sample import Sample, all_support
from jss.model.structure import Structure
from jss.numerics.roots import solve_increasing
from jss.quantities.base import Quantity
from jss.quantities.integrals import STANDARD

# The expected numbers of failures at which the quantity is evaluated, to check that it is monotone in the position.
_EXPECTED = np.array([6.0, 3.0, 1.0, 0.3, 0.1, 1e-2, 1e-4, 1e-8])


def is_position(family: Distribution, parameter: str) -> bool:
    """Whether a parameter is a location, or a scale or rate of a family with a lower endpoint."""
    positive = family.support[0] > -math.inf
    stretches = positive and parameter.rpartition(".")[2] in ("meanlog", "rate", "scale")
    return stretches or isinstance(family.parameter_domains[parameter], Location)


def has_position_alone(structure: Structure, role: str) -> bool:
    """Whether its position is all that is to be estimated of a role."""
    slots = [slot for slot in structure.slots if role in slot.roles]
    is_alone = len(slots) == 1 and len(slots[0].roles) == 1 and not structure.terms
    if not is_alone or composite_in(family := structure.families[role]):
        return False
    if isinstance(family, Regression):  # as when the acceleration is known, and given as an offset
        parameter = slots[0].parameter.removesuffix(f".{INTERCEPT}")
        return parameter in family.base.parameter_domains and is_position(family.base, parameter)
    return is_position(family, slots[0].parameter)


def rows_without_failures(fitted: Fitted, role: str) -> np.ndarray:
    """The data sets in which every unit of such a role survived."""
    sample = fitted.data[role]
    if "residuals" not in sample.scheme.supports or not has_position_alone(fitted.structure, role):
        return np.zeros(len(fitted.usable), bool)
    return np.isinf(sample.bounds()[1]).all(1)


def role_without_failures(fitted: Fitted) -> tuple[str, np.ndarray] | None:
    """The first role that has such data sets, and those of them in which the other roles have an estimate."""
    for role in fitted.data if not fitted.usable.all() else ():
        if (rows := rows_without_failures(fitted, role)).any():
            others = _others(fitted, role, np.flatnonzero(rows))
            if others is not None:
                rows[rows] = (
                    others.usable
                    & (CONTINUOUS not in others.broken)
                    & all(
                        each.scheme.has_batches or all_support({role: each}, "resamples")
                        for each in others.data.values()
                    )
                )
            return (role, rows) if rows.any() else None
    return None


def _others(fitted: Fitted, role: str, rows: np.ndarray) -> Fitted | None:
    """The fit of the other roles that have anything to estimate."""
    structure = fitted.structure
    families = {name: each for name, each in structure.families.items() if name != role and each.free_parameters}
    if not families:
        return None
    shared = [slot.name for slot in structure.slots if len(slot.roles) > 1]
    data = {name: take(fitted.data[name], rows) for name in families}
    return Fitted.of(Structure.build(families, shared), data)


def _positions(structure: Structure, sample: Sample, frame: Frame, expected: Array, *, role: str) -> Array:
    """The stored parameter at which each of these numbers of failures was to be expected."""
    (index,) = structure.coordinates_of(role)

    def stored(z: Array) -> Array:
        return structure.slots[index].domain.decode(z, frame.offset[index], frame.unit[index])

    def log_expected(z: Array) -> Array:
        return jnp.log(-sample.log_likelihood(structure.member(role, {index: stored(z)})))

    side = jnp.where(log_expected(jnp.asarray(1.0)) > log_expected(jnp.asarray(-1.0)), 1.0, -1.0)

    def solve(target: Array) -> Array:
        return stored(side * solve_increasing(lambda z: log_expected(side * z), target, jnp.zeros(()), 700.0))

    return jax.lax.map(solve, jnp.log(expected))


def _exactly(structure: Structure, quantity: Quantity, stored: Array) -> Array:
    return quantity.linked(structure.bind(stored), STANDARD).value


def _parameters(fitted: Fitted, role: str, row: int, expected: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """The other roles' parameters, with this role's at each of these expected numbers of failures."""
    problem = (*take((fitted.data[role], fitted.maximum.frame), [row]), expected[None])
    own = map_rows(_positions, (fitted.structure,), problem, 1, role=role)[0]
    return np.insert(np.broadcast_to(rest, (own.size, rest.shape[1])), fitted.structure.coordinates_of(role)[0], own, 1)


def parameters_at_limit(fitted: Fitted, role: str, tail: float) -> np.ndarray:
    """For a lone data set: the role's position at its limit, and the other roles' estimates."""
    others = _others(fitted, role, np.array([0]))
    at_fit = np.zeros((1, 0)) if others is None else others.maximum.stored
    return _parameters(fitted, role, 0, np.array([-math.log(tail)]), at_fit)


def bound_without_failures(batch: Batch, role: str, row: int, tail: float) -> tuple[str, float, float]:
    """For one data set: which bound there is, its value on the link scale, and the limit of the role's parameter."""
    fitted, quantity, structure = batch.fitted, batch.quantity, batch.fitted.structure
    (index,), others = structure.coordinates_of(role), _others(fitted, role, np.array([row]))
    parameters = functools.partial(_parameters, fitted, role, row)
    at_fit = np.zeros((1, 0)) if others is None else others.maximum.stored
    stored = parameters(np.append(-math.log(tail), _EXPECTED), at_fit)
    limit, *path = map_rows(_exactly, (structure, quantity), (stored,), 1)
    rises, falls = (all(side * b >= side * a - 1e-6 for a, b in pairwise(path)) for side in (1, -1))
    if rises == falls and not math.isinf(limit):
        raise InputError(
            f"No unit of {role} failed, which limits its position on one side only, and {quantity.describe()} does not "
            "move one way with that position. Choose a quantity that does, such as reliability."
        )
    side = 1 if rises else -1
    if others is not None:
        count = batch.options.resamples
        pivots = take(pivots_of(others, quantity, batch.key_data[[row]], count), 0)
        drawn = parameters(-np.log((np.arange(count) + 0.5) / count), pivots.stored)
        linked = side * values_given(structure, quantity, drawn, pivots.shares).value
        linked = np.where(pivots.lost | np.isnan(linked), -np.inf, linked)[~pivots.void]
        limit = side * np.quantile(linked, tail, method="lower") if linked.size else math.nan
    return "lower" if rises else "upper", float(limit), float(structure.slots[index].domain.value(stored[0, index]))
