"""Which parameters a model estimates, and how they fill in each role's distribution."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.domains import Domain, Edge, Multiplier, NonNegative, Positive, Threshold
from jss.distributions.edges import with_edges
from jss.distributions.faults import MOVING_SUPPORT
from jss.errors import InputError, unknown
from jss.model.copulas.base import Copula
from jss.numerics.newton import Box


class Slot(NamedTuple):
    """One estimated parameter."""

    name: str  # "shape" if shared, or else "strength.scale"
    parameter: str
    roles: tuple[str, ...]
    domain: Domain
    multiplier: int | None = None  # the slot of the `Multiplier` that this one is scaled by while optimising


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Structure:
    """A model as a pytree. Fixed values are its leaves, so models that differ only in them share compiled code."""

    members: tuple[Distribution, ...]
    roles: tuple[str, ...] = field(metadata={"static": True})
    slots: tuple[Slot, ...] = field(metadata={"static": True})
    copula: Copula | None = None  # whose slots have the role "copula"

    @classmethod
    def build(cls, families: Mapping[str, Distribution], shared: Sequence[str], copula: Copula | None = None) -> Self:
        """Lay out the free parameters: the shared ones first, and then each role's own."""
        families = {role: with_edges(family) for role, family in families.items()}
        slots = [_shared_slot(families, name) for name in shared]
        parts: dict[str, Any] = {**families, **({"copula": copula} if copula else {})}
        for role, family in parts.items():
            own = (name for name in family.free_parameters if name not in shared or family is copula)
            slots += [Slot(f"{role}.{name}", name, (role,), family.parameter_domains[name]) for name in own]
        slots = [slot._replace(multiplier=_multiplier_of(slot, slots)) for slot in slots]
        return cls(tuple(families.values()), tuple(families), tuple(slots), copula)

    @property
    def families(self) -> dict[str, Distribution]:
        return dict(zip(self.roles, self.members))

    @property
    def parts(self) -> dict[str, Any]:
        """The families, and any copula."""
        return {**self.families, **({"copula": self.copula} if self.copula else {})}

    @property
    def edges(self) -> tuple[int, ...]:
        """The coordinates that are an end of a support, with a jump in the density."""
        return tuple(index for index, slot in enumerate(self.slots) if isinstance(slot.domain, Edge))

    @property
    def suits_float32(self) -> bool:
        """Whether a first climb may be made in it. Neither a copula's tails nor a value on an edge survive rounding."""
        return self.copula is None and not self.edges

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(slot.name for slot in self.slots)

    @property
    def thresholds(self) -> tuple[int, ...]:
        """The coordinates that are the lower end of a support."""
        return tuple(index for index, slot in enumerate(self.slots) if isinstance(slot.domain, Threshold))

    def box(self, indices: Iterable[int] | None = None) -> Box:
        """The bounds on the optimiser's coordinates."""
        slots = self.slots if indices is None else [self.slots[i] for i in indices]
        return Box(np.array([slot.domain.z_low for slot in slots]), np.array([slot.domain.z_high for slot in slots]))

    def member(self, role: str, stored: Any) -> Distribution:
        """One role's distribution, given the stored numbers of (at least) its own slots, by index."""
        family, values = self.parts[role], {}
        for index, slot in enumerate(self.slots):
            if role in slot.roles:
                own = family.parameter_domains[slot.parameter]
                held = stored[index]
                values[slot.parameter] = held if own == slot.domain else own.store(slot.domain.value(held))
        return family.with_stored(values)

    def bind(self, stored: Any) -> dict[str, Distribution]:
        """Each role's distribution, and any copula. A shared parameter is one object in all, which quantities use."""
        numbers = [stored[index] for index in range(len(self.slots))]
        return {role: self.member(role, numbers) for role in self.parts}

    def coordinates_of(self, role: str) -> tuple[int, ...]:
        """The coordinates that a role's distribution depends on."""
        mine = [index for index, slot in enumerate(self.slots) if role in slot.roles]
        return tuple(sorted({*mine, *(m for i in mine if (m := self.slots[i].multiplier) is not None)}))

    def blocks(self) -> list[tuple[tuple[str, ...], tuple[int, ...]]]:
        """Groups of roles, each with its coordinates, that have no parameter in common and can be fitted apart."""
        if self.copula:
            return [(self.roles, tuple(range(len(self.slots))))]
        groups: list[tuple[set[str], set[int]]] = []
        for role in self.roles:
            roles, indices = {role}, set(self.coordinates_of(role))
            for linked in [group for group in groups if group[1] & indices]:
                groups.remove(linked)
                roles, indices = roles | linked[0], indices | linked[1]
            if indices:
                groups.append((roles, indices))
        return [(tuple(r for r in self.roles if r in roles), tuple(sorted(indices))) for roles, indices in groups]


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


def check_family(role: str, family: Any) -> None:
    """Refuse what cannot be a role of a model."""
    if isinstance(family, type) and issubclass(family, Distribution):
        raise InputError(f"{role} must be an instance. Write {family.__name__}(), with the parentheses.")
    if isinstance(family, int | float) and not isinstance(family, bool):
        raise InputError(f"{role} must be a distribution. For a fixed value, write jss.Constant({family!r}).")
    if not isinstance(family, Distribution):
        raise InputError(f"{role} must be a distribution, such as jss.Weibull(), not {family!r}.")
    if any(np.ndim(leaf) for leaf in jax.tree.leaves(family)):
        raise InputError(f"The fixed parameters of {role} must be single numbers, not arrays.")
    try:
        tuple(map(float, with_edges(family).support))
    except TypeError:
        raise InputError(MOVING_SUPPORT.format(family.name)) from None


def check_copula(copula: Any, families: Mapping[str, Distribution]) -> None:
    """Refuse what cannot join these families."""
    if isinstance(copula, type) and issubclass(copula, Copula):
        raise InputError(f"copula must be an instance. Write {copula.__name__}(), with the parentheses.")
    if not isinstance(copula, Copula):
        raise InputError(f"copula must be one such as jss.GaussianCopula(), not {copula!r}.")
    if any(np.ndim(leaf) for leaf in jax.tree.leaves(copula)):
        raise InputError("The fixed parameters of the copula must be single numbers, not arrays.")
    if {*families} != {"strength", "stress"} or any(family.fixed_value is not None for family in families.values()):
        raise InputError(
            "A copula joins strength and stress, so the model needs just those two, each with some scatter."
        )
    for role, family in families.items():
        if any(isinstance(with_edges(family).parameter_domains[n], Threshold | Edge) for n in family.free_parameters):
            raise InputError(f"With a copula, the end of the support of {role} cannot be estimated. Give it a value.")
    copula.check_formulas()
