"""How the estimated numbers give each variable's and each term's parameters.

Each number has a `Slot`, which says what it is called, where it lives and what it sets. A regression's coefficients are
parameters of its family, so each has a slot like any other.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from jss.distributions.base import Distribution
from jss.distributions.domains import (
    Coefficient,
    Domain,
    Edge,
    LaterWeight,
    Multiplier,
    NonNegative,
    Positive,
    Threshold,
)
from jss.distributions.parametric import Parametric
from jss.errors import InputError, unknown


@dataclass(frozen=True)
class Slot:
    """An estimated number that is a parameter itself: of one variable or term, or shared by several variables."""

    name: str  # "shape" if shared, or else "strength.scale"
    parameter: str
    roles: tuple[str, ...]
    domain: Domain
    multiplier: int | None = None  # the slot of the `Multiplier` that this one is scaled by while optimising

    def set_in(self, values: dict[str, Any], part: Parametric, held: Any) -> None:
        """Bring this slot's stored number into a part's stored `values`, which hold what earlier slots have set."""
        own = part.parameter_domains[self.parameter]
        values[self.parameter] = held if own == self.domain else own.store(self.domain.value(held))


def lay_out(
    families: Mapping[str, Distribution], terms: Mapping[str, Parametric], shared: Sequence[str]
) -> tuple[Slot, ...]:
    """The shared parameters, then each variable's own, and then each term's. Stored sweeps depend on this order."""
    slots = [_shared_slot(families, name) for name in shared]
    for role, part in {**families, **terms}.items():
        own = (name for name in part.free_parameters if name not in shared or role in terms)
        slots += [Slot(f"{role}.{name}", name, (role,), part.parameter_domains[name]) for name in own]
    return tuple(replace(slot, multiplier=_multiplier_of(slot, slots)) for slot in slots)


def _shared_slot(families: Mapping[str, Distribution], name: str) -> Slot:
    having = {role: family for role, family in families.items() if name in family.parameter_domains}
    if not having:
        raise unknown(
            "shared parameter", name, dict.fromkeys(n for f in families.values() for n in f.parameter_domains)
        )
    # A distribution that is wholly known stands apart, if two others are left to share the parameter.
    estimated = {role: family for role, family in having.items() if family.free_parameters}
    having = estimated if len(estimated) > 1 else having
    for role, family in having.items():
        own = family.parameter_domains
        has_more_weights = any(isinstance(each, LaterWeight) for each in own.values())
        if isinstance(own[name], Coefficient) or (name.endswith(".weight") and has_more_weights):
            raise InputError(f"{name!r} is estimated together with others of {role}, so it cannot be shared alone.")
        if name not in family.free_parameters:
            raise InputError(
                f"{name!r} is fixed in {role} ({family.spec}), so it cannot be shared. Do one or the other."
            )
    if len(having) < 2:
        raise InputError(f"Only {next(iter(having))} has a parameter {name!r}, so there is nothing to share it with.")
    domains = [family.parameter_domains[name] for family in having.values()]
    domain = max(domains, key=lambda candidate: (candidate.low, -candidate.high))
    if len(set(domains)) > 1 and any(isinstance(each, Threshold | Edge) for each in domains):
        raise InputError(f"{name!r} is a threshold in only some of the roles, so it cannot be shared.")
    if len(set(domains)) > 1 and isinstance(domain, NonNegative):
        domain = Positive()  # the edge is not open to every family that shares it
    return Slot(name, name, tuple(having), domain)


def _multiplier_of(slot: Slot, slots: Sequence[Slot]) -> int | None:
    if type(slot.domain) is not NonNegative:
        return None
    found = (
        i for i, other in enumerate(slots) if isinstance(other.domain, Multiplier) and slot.roles[0] in other.roles
    )
    return next(found, None)
