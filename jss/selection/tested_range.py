"""Whether the condition or the size that an answer is for lies outside those that were tested, and how far."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jss.distributions.regression import Regression
from jss.errors import EstimationError, JssWarning
from jss.formula import label_of, labels_of
from jss.methods.core.fitted import Fitted
from jss.model.covariates import dependent_column, table_for, terms_for
from jss.model.observations import Observations, Observed, counts_of, limits_of
from jss.model.regressed import design_matrix
from jss.quantities import Parameter, Quantity

Condition = Mapping[str, Any]
_ASSUMES = "The bound holds only if the formula does there too, with no new way to fail, which the data cannot show."
_MOST_GROUPS = 500


def beyond_tested(
    families: Mapping[str, Any], data: Mapping[str, Observations], roles: Collection[str], points: Sequence[Condition]
) -> Iterator[JssWarning]:
    """For each column, the furthest that any point goes below the tested range, and above it."""
    for role in (role for role in data if role in roles and isinstance(families[role], Regression)):
        family, present = families[role], counts_of(data[role]) > 0
        failed = present & np.atleast_2d(np.isfinite(limits_of(data[role])[1])).any(0)
        table, texts = table_for(role, family, data[role]), []
        for name in (name for name in family.columns if name not in family.levels):
            asked = np.array([point[name] for point in points])
            texts += _beyond(name, asked, table[name][present], f"{role} was tested")
            if not texts and failed.any():
                texts += _beyond(name, asked, table[name][failed], f"any unit of {role} failed")
        if not texts and len(table) > 1:
            texts += _untested_combinations(role, family, data[role], points)[:1]
        if texts:
            yield JssWarning(f"The answer rests on extrapolation: {'; '.join(texts)}. {_ASSUMES}", "extrapolation")


def _beyond(name: str, asked: np.ndarray, tested: np.ndarray, where: str) -> list[str]:
    low, high = tested.min(), tested.max()
    texts = []
    for value, gap, side in ((asked.min(), low - asked.min(), "below"), (asked.max(), asked.max() - high, "above")):
        if gap > 1e-12 * max(abs(low), abs(high)):
            widths = f", or {gap / (high - low):.3g} times its width" if high > low else ""
            texts.append(
                f"{name} = {value:.6g} is outside the range at which {where}, {low:.6g} to {high:.6g}: it is "
                f"{gap:.6g} {side}{widths}"
            )
    return texts


def _untested_combinations(role: str, family: Regression, data: Observations, points: Sequence[Condition]) -> list[str]:
    """Points whose every column is within its range, but whose leverage is above that of any tested condition."""
    present, texts = counts_of(data) > 0, []
    terms = terms_for(role, family, data)
    asked = family.terms_of({name: np.array([point[name] for point in points]) for name in family.columns})
    for formula in (formula for formula in family.parsed.values() if len(formula.columns) > 1 and formula.names):
        tested = np.stack(design_matrix(formula, terms, present), 1)[present]
        wanted = np.stack(design_matrix(formula, asked, np.ones(len(points))), 1)
        lengths = np.linalg.norm(tested, axis=0)
        inverse = np.linalg.pinv(np.linalg.qr(tested / lengths, "r"))
        seen, there = (np.linalg.norm(rows / lengths @ inverse, axis=1) for rows in (tested, wanted))
        if (ratio := there.max() / seen.max()) > 1.2:
            shown = ", ".join(f"{name} = {label_of(points[int(there.argmax())][name])}" for name in formula.columns)
            texts.append(
                f"{shown} is outside the combinations at which {role} was tested, and the formula is {ratio:.3g} times "
                "as uncertain there as at any of them"
            )
    return texts


def beyond_sizes(quantity: Quantity, data: Mapping[str, Observations]) -> Iterator[JssWarning]:
    """A warning if the answer is for a size outside those tested. It withholds a verdict if no size was asked for."""
    for role in () if isinstance(quantity, Parameter) else quantity.roles_used(tuple(data)):
        if not isinstance(sample := data.get(role), Observed) or sample.size is None:
            continue
        asked, sizes = (
            quantity.arguments.get("size") if role == "strength" else None,
            sample.size[counts_of(sample) > 0],
        )
        size, low, high = 1.0 if asked is None else float(asked), sizes.min(), sizes.max()
        if low <= size <= high:
            continue
        how_far = f"{size / high:.3g} times the largest" if size > high else f"1/{low / size:.3g} of the smallest"
        tested = f"outside the sizes tested, {low:.6g} to {high:.6g}, and {how_far}"
        if asked is None:
            yield JssWarning(
                f"The answer is for {role} of size 1, which is {tested}. Give the size of the part in the same units, "
                f"as in reliability(size={high:.6g}).",
                "size",
                tentative=size > high,
            )
        else:
            yield JssWarning(
                f"The answer rests on extrapolation: size {size:.6g} is {tested}. The bound holds only if the "
                "weakest-link law does that far.",
                "extrapolation",
            )


def conditions_of(role: str, family: Any, observations: Observations) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The distinct conditions and sizes in order, and which of them each row has."""
    table = table_for(role, family, observations) if isinstance(family, Regression) else {}
    if isinstance(observations, Observed) and observations.size is not None:
        table = {**table, "size": observations.size}
    rows = counts_of(observations).size
    codes = np.stack([np.zeros(rows, int), *(np.unique(x, return_inverse=True)[1] for x in table.values())], 1)
    _, first, places = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    return {name: column[first] for name, column in table.items()}, places.ravel()


def levels_without_failures(role: str, family: Any, observations: Observations) -> list[str]:
    """The values of single columns at which nothing failed, or else such combinations of them."""
    if not isinstance(family, Regression):
        return []
    counts, table = counts_of(observations), table_for(role, family, observations)
    failures = counts * np.isfinite(limits_of(observations)[1])
    distinct, places = conditions_of(role, family, observations)
    if places.max() >= _MOST_GROUPS or not failures.any():
        return []
    found = []
    for name, column in table.items():
        labels, present = labels_of(column), counts > 0
        found += [f"{name} = {x}" for x in dict.fromkeys(labels[present].tolist()) if not failures[labels == x].any()]
    empty = np.flatnonzero((np.bincount(places, failures) == 0) & (np.bincount(places, counts) > 0))
    return found or [" with ".join(f"{n} = {label_of(x[row].item())}" for n, x in distinct.items()) for row in empty]


def empty_levels(fitted: Fitted, data: Mapping[str, Observations]) -> EstimationError | None:
    """Why a lone data set has no estimate, if the conditions at which units failed cannot fix a formula."""
    for role, parameter in fitted.structure.formulas:
        family, values = fitted.structure.families[role], data[role]
        assert isinstance(family, Regression)
        failed = (counts_of(values) > 0) & np.isfinite(limits_of(values)[1])
        matrix = np.stack(design_matrix(family.parsed[parameter], terms_for(role, family, values), failed), 1)
        if (empty := levels_without_failures(role, family, values)) and dependent_column(matrix[failed]):
            return EstimationError(
                f"The likelihood has no maximum, so no estimate exists: there are no failures of {role} at "
                f"{' or at '.join(empty[:4])}, and the other conditions do not fix the formula for {parameter}. Merge "
                "that level with another or leave it out, give its effect as an offset(...), or give every parameter a "
                "prior and use bayes.",
                "no_maximum",
            )
    return None
