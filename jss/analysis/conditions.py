"""The condition at which an answer is wanted, and a curve of answers over several."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jss.analysis.estimate import Estimate
from jss.analysis.frozen import FrozenDict
from jss.distributions.regression import Regression
from jss.errors import InputError, JssWarning, unknown
from jss.formula import label_of
from jss.methods.core.fitted import Fitted
from jss.quantities import Parameter, Quantity
from jss.selection.tested_range import Condition, beyond_sizes, beyond_tested

_NUMBERS = ("estimate", "se", "lower", "upper", "complement", "complement_lower", "complement_upper")
_MOST_POINTS = 10_000


def points_of(at: Any) -> tuple[list[Condition], bool]:
    """The conditions that an `at` argument lists, and whether it asks for a curve."""
    if at is None:
        return [{}], False
    if isinstance(at, list | tuple) and at and all(isinstance(each, Mapping) for each in at):
        if any(np.ndim(value) for each in at for value in each.values()):
            raise InputError("Each condition in a list must have one value for each column.")
        return [dict(each) for each in at], True
    if not hasattr(at, "items"):
        raise InputError(f'at must map columns to values, as in at={{"celsius": 130}}, not {at!r}.')
    cells = {name: np.asarray(value, object) for name, value in at.items()}
    lengths = {name: column.size for name, column in cells.items() if column.ndim}
    if len({*lengths.values()}) > 1 or any(column.ndim > 1 for column in cells.values()):
        listing = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(
            f"The lists in at give one point of a curve each, so they must be equally long, but {listing}."
        )
    if not 1 <= (count := max(lengths.values(), default=1)) <= _MOST_POINTS:
        raise InputError(f"A list in at must have from 1 to {_MOST_POINTS:,} values.")
    columns = {name: np.broadcast_to(column, count) for name, column in cells.items()}
    return [{name: column[row] for name, column in columns.items()} for row in range(count)], bool(lengths)


def one_point(at: Any, what: str) -> Condition:
    points, is_curve = points_of(at)
    if is_curve and len(points) > 1:
        raise InputError(f"{what} is for one condition, and at lists {len(points)}. Give one value for each column.")
    return points[0]


def roles_asked(quantity: Quantity, roles: Collection[str]) -> tuple[str, ...]:
    """The variables whose distributions the quantity reads. A coefficient is the same at every condition."""
    return () if isinstance(quantity, Parameter) else quantity.roles_used(tuple(roles))


def checked_condition(families: Mapping[str, Any], roles: Collection[str], condition: Condition) -> Condition:
    """The values that these variables' formulas read, as numbers and labels. A name that no formula has is refused."""
    regressions = {role: family for role, family in families.items() if isinstance(family, Regression)}
    columns = dict.fromkeys(column for family in regressions.values() for column in family.columns)
    for name in (name for name in condition if name not in columns):
        if name == "size":
            raise InputError("The size of the part belongs to the quantity, as in reliability(size=50), and not to at.")
        if not columns:
            raise InputError(f"Nothing in the model depends on {name}. Fit a regression on it, or leave at out.")
        raise unknown("column in at:", name, columns)
    asked = (family for role, family in regressions.items() if role in roles)
    return {column: family.cell(column, condition) for family in asked for column in family.columns}


def placed(families: Mapping[str, Any], roles: Collection[str], condition: Condition) -> dict[str, Any]:
    """The families, with the regressions among `roles` acting as their distributions at the condition."""
    condition = checked_condition(families, roles, condition)
    return {
        role: family.placed(condition) if role in roles and isinstance(family, Regression) else family
        for role, family in families.items()
    }


def fitted_at(fitted: Fitted, quantity: Quantity, condition: Condition) -> Fitted:
    """The fit, ready to give the quantity at the condition."""
    structure = fitted.structure
    members = placed(structure.families, roles_asked(quantity, structure.roles), condition)
    if all(new is old for new, old in zip(members.values(), structure.members)):
        return fitted
    return replace(fitted, structure=replace(structure, members=tuple(members.values())))


def estimates_at(
    at: Any,
    families: Mapping[str, Any],
    data: Mapping[str, Any],
    quantity: Quantity,
    estimate: Callable[[Condition], Estimate],
) -> Estimate:
    """The estimate at one condition, or the curve of those at each, with notes on where they lie."""
    points, is_curve = points_of(at)
    points = [checked_condition(families, roles_asked(quantity, families), point) for point in points]
    if is_curve and not points[0]:
        raise InputError(f"{quantity.describe()} is the same at every condition, so it has no curve. Leave at out.")
    found = [estimate(point) for point in points]
    whole = _curve(found, points) if is_curve else replace(found[0], at=FrozenDict(points[0]))
    return replace(whole, notes=(*whole.notes, *map(str, outside_tests(families, data, quantity, points))))


def outside_tests(
    families: Mapping[str, Any], data: Mapping[str, Any], quantity: Quantity, points: Sequence[Condition]
) -> Iterator[JssWarning]:
    """Warnings that an answer is for conditions or a size that were not tested."""
    roles = roles_asked(quantity, families)
    yield from beyond_tested(families, data, roles, [checked_condition(families, roles, point) for point in points])
    yield from beyond_sizes(quantity, data)


def point_of(curve: Estimate, place: int) -> Estimate:
    """The numbers at one point of a lone data set's curve."""
    numbers: dict[str, Any] = {name: x if (x := getattr(curve, name)) is None else x[place].item() for name in _NUMBERS}
    return replace(curve, **numbers, at=FrozenDict({name: x[place].item() for name, x in curve.at.items()}))


def _stacked(values: Sequence[Any]) -> Any:
    if isinstance(first := values[0], Mapping):
        if all(isinstance(x, str) for x in first.values()) and all(each == first for each in values):
            return first
        names = (name for name in first if all(name in each for each in values))
        return FrozenDict({name: _stacked([each[name] for each in values]) for name in names})
    if first is None or isinstance(first, tuple):
        return first
    stacked = np.stack(values, -1)
    stacked.flags.writeable = False
    return stacked


def _curve(found: Sequence[Estimate], points: Sequence[Condition]) -> Estimate:
    """Estimates side by side, on a last axis. A note that only some of them have says which."""
    notes = []
    for note in dict.fromkeys(note for each in found for note in each.notes):
        having = [point for point, each in zip(points, found) if note in each.notes]
        where = "; ".join(", ".join(f"{name} = {label_of(x)}" for name, x in point.items()) for point in having[:3])
        more = f" and {len(having) - 3} more" * (len(having) > 3)
        notes.append(note if len(having) == len(points) else f"At {where}{more}: {note}")
    methods = _stacked([each.method for each in found])
    return replace(
        found[0],
        **{name: _stacked([getattr(each, name) for each in found]) for name in (*_NUMBERS, "details")},
        method=methods if methods.ndim > 1 or len({*methods}) > 1 else found[0].method,
        notes=tuple(notes),
        diagnostics="",
        raised=tuple({str(warning): warning for each in found for warning in each.raised}.values()),
        at=FrozenDict({name: _stacked([point[name] for point in points]) for name in points[0]}),
    )
