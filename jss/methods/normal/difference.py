"""Strength minus stress in a normal or lognormal model, as its estimated mean and the parts of its variance."""

from typing import Any, NamedTuple

import numpy as np

from jss.distributions.lognormal import LogNormal
from jss.distributions.normal import Normal
from jss.errors import InputError
from jss.methods.core.batch import Batch
from jss.methods.core.problem import Problem
from jss.model.copulas.gaussian import GaussianCopula
from jss.model.pairs import PAIR
from jss.model.schemes.summarised import is_summarised
from jss.quantities import Reliability


class Part(NamedTuple):
    """The roles that have one variance. Each number has a row for each data set."""

    variance: Any  # the unbiased estimate, or the known value
    freedom: Any  # its degrees of freedom, which are infinite if it is known
    roles: int
    mean_share: Any  # the variance of their estimated means, over that of one value


class Difference(NamedTuple):
    mean: Any
    parts: list[Part]


def is_normal(problem: Problem) -> bool:
    """Whether strength or stress is an estimated normal or lognormal."""
    families = problem.structure.families if problem.structure else {}
    return any(type(each := families.get(role)) in (Normal, LogNormal) and each.free_parameters for role in PAIR)  # type: ignore[union-attr]


def check_normal(name: str, problem: Problem) -> None:
    """Refuse a problem that `difference_of` does not describe."""
    assert problem.structure is not None
    if problem.quantity != Reliability():
        raise InputError(
            f"For the normal model {name} covers plain reliability. For {problem.quantity.spec}, use auto."
        )
    structure = problem.structure
    scattered = {role: structure.families[role] for role in PAIR if structure.families[role].fixed_value is None}
    if {type(each) for each in scattered.values()} not in ({Normal}, {LogNormal}):
        specs = " and ".join(structure.families[role].spec for role in PAIR)
        raise InputError(
            f"{name} needs strength and stress to be both normal or both lognormal, or one to be a fixed value, and "
            f"they are {specs}. Use auto."
        )
    estimated = [role for role, family in scattered.items() if family.free_parameters]
    for role in estimated:
        scheme = problem.unpaired().schemes[role]
        if "complete" not in scheme.supports and not is_summarised(scheme):
            raise InputError(
                f"{name} needs normal values that were all observed exactly, and the data of {role} are "
                f"{problem.schemes[role].description}. Use auto."
            )
    means = [slot for slot in structure.slots if slot.parameter.startswith("mean") and {*slot.roles} & {*PAIR}]
    shared = [slot for slot in structure.slots if len(slot.roles) > 1 and {*slot.roles} & {*PAIR}]
    if not means or any(slot in means or slot.roles != PAIR for slot in shared):
        raise InputError(
            f"{name} needs an unknown mean that is not shared, and an sd shared with no third role. Use auto."
        )
    if copula := structure.terms.get("copula"):
        free = sum(len(each.free_parameters) for each in (*scattered.values(), copula))
        if type(copula) is not GaussianCopula or free < 5 or shared:
            raise InputError(
                f"For pairs {name} needs the Gaussian copula, with all five parameters unknown and unshared. Use auto."
            )


def unknown_variances(problem: Problem) -> int:
    """How many variances of the difference's parts are estimated."""
    assert problem.structure is not None
    if "copula" in problem.structure.terms:
        return 1
    return sum(slot.parameter.startswith("sd") and bool({*slot.roles} & {*PAIR}) for slot in problem.structure.slots)


def difference_of(batch: Batch) -> Difference:
    structure, rows = batch.structure, np.ones(len(batch.key_data))
    families = {role: structure.families[role] for role in PAIR}
    on_scale: Any = np.log if any(type(each) is LogNormal for each in families.values()) else np.asarray
    if "copula" in structure.terms:
        x, y = (batch.data[role] for role in PAIR)
        mean, squares = _mean_and_squares(on_scale(x.x) - on_scale(y.x), x.weight)
        return Difference(mean, [Part(squares / (x.units - 1), x.units - 1, 1, 1 / x.units)])
    mean, known, unknown = 0 * rows, list[Part](), list[Part]()
    for sign, (role, family) in zip((1, -1), families.items()):
        if family.fixed_value is not None:
            value = float(family.fixed_value)
            mean += sign * (-np.inf if on_scale is np.log and value <= 0 else on_scale(value))
            continue
        centre, sd = (None if value is None else float(value) for value in family.params.values())
        share = 1 / batch.data[role].units if centre is None else 0 * rows
        if family.free_parameters:
            sample = batch.data[role]
            centre, squares = _mean_and_squares(on_scale(sample.x), sample.weight, centre)
        mean += sign * np.asarray(centre)
        if sd is None:
            freedom = sample.units - (share > 0)
            unknown.append(Part(squares / freedom, freedom, 1, share))
        else:
            known.append(Part(sd**2 * rows, np.inf * rows, 1, share))
    if len(unknown) > unknown_variances(batch.problem):  # the sd is shared
        freedom = sum(part.freedom for part in unknown)
        pooled = sum(part.variance * part.freedom for part in unknown) / freedom
        unknown = [Part(pooled, freedom, 2, sum(part.mean_share for part in unknown))]
    return Difference(mean, [*unknown, *known])


def _mean_and_squares(x: np.ndarray, weight: np.ndarray, known: float | None = None) -> tuple[Any, Any]:
    mean = (weight * x).sum(1) / weight.sum(1) if known is None else np.full(len(x), known)
    return mean, (weight * (x - mean[:, None]) ** 2).sum(1)
