"""A model as a pytree: its variables' families, its further terms of the likelihood, and what it estimates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import jax
import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.composite import composite_in
from jss.distributions.domains import Coefficient, Edge, Location, Positive, TailShape, Threshold
from jss.distributions.edges import with_edges
from jss.distributions.faults import MOVING_SUPPORT
from jss.errors import InputError
from jss.model.copulas.base import Copula
from jss.model.parameterisation import Slot, lay_out
from jss.model.sample import Data, Sample
from jss.model.schemes.base import Scheme
from jss.model.schemes.joined import Joined
from jss.model.terms import Term
from jss.numerics.newton import Box
from jss.roles import ROLES, check_count


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Structure:
    """Fixed values are its leaves, so models that differ only in them share compiled code."""

    members: tuple[Distribution, ...]
    roles: tuple[str, ...] = field(metadata={"static": True})
    slots: tuple[Slot, ...] = field(metadata={"static": True})
    terms: Mapping[str, Term]  # no two of which join the same variable

    @classmethod
    def build(cls, parts: Mapping[str, Any], shared: Sequence[str]) -> Self:
        """From each variable's family and each term, by name."""
        terms = {name: part for name, part in parts.items() if isinstance(part, Term)}
        families = {role: with_edges(family) for role, family in parts.items() if role not in terms}
        return cls(tuple(families.values()), tuple(families), lay_out(families, terms, shared), terms)

    @property
    def families(self) -> dict[str, Distribution]:
        return dict(zip(self.roles, self.members))

    @property
    def parts(self) -> dict[str, Any]:
        """The families and the terms."""
        return {**self.families, **self.terms}

    @property
    def joined(self) -> dict[str, str]:
        """Each variable that a term joins, with that term's name."""
        return {role: name for name, term in self.terms.items() for role in term.joins}

    def scheme_of(self, role: str, own: Scheme) -> Scheme:
        """How a sample is observed, given its own scheme and any term that joins it."""
        return Joined(own, name, self.terms[name].abilities) if (name := self.joined.get(role)) else own

    def joined_up(self, data: Data) -> dict[str, Sample]:
        """A user's samples, each under `scheme_of`, if the terms can join them."""
        for term in self.terms.values():
            term.check_samples({r: s.scheme for r, s in data.items()}, {r: s.size.item(0) for r, s in data.items()})
        return {role: replace(sample, scheme=self.scheme_of(role, sample.scheme)) for role, sample in data.items()}

    @property
    def edges(self) -> tuple[int, ...]:
        """The coordinates that are an end of a support, with a jump in the density."""
        return tuple(index for index, slot in enumerate(self.slots) if isinstance(slot.domain, Edge))

    @property
    def suits_float32(self) -> bool:
        """Whether a first climb may be made in it. A term's tails, a value on an edge, a sum of large coefficients
        and the choice among a mixture's maxima do not survive rounding.
        """
        return not (self.terms or self.edges or self.formulas or any(map(composite_in, self.members)))

    @property
    def formulas(self) -> dict[tuple[str, str], tuple[int, ...]]:
        """The coordinates of each formula's coefficients, by its variable and parameter."""
        found: dict[tuple[str, str], tuple[int, ...]] = {}
        for index, slot in enumerate(self.slots):
            if isinstance(slot.domain, Coefficient):
                key = slot.roles[0], slot.domain.of
                found[key] = (*found.get(key, ()), index)
        return found

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(slot.name for slot in self.slots)

    @property
    def thresholds(self) -> tuple[int, ...]:
        """The coordinates that are the lower end of a support."""
        return tuple(index for index, slot in enumerate(self.slots) if isinstance(slot.domain, Threshold))

    @property
    def moving_ends(self) -> dict[str, int]:
        """For each extreme value family with a free parameter, the coordinate that moves its end furthest."""
        found = {}
        for role in (role for role, family in self.families.items() if family.has_moving_end):
            own = {type(self.slots[index].domain): index for index in self.coordinates_of(role)}
            if kind := next((kind for kind in (TailShape, Positive, Location) if kind in own), None):
                found[role] = own[kind]
        return found

    def box(self, indices: Iterable[int] | None = None) -> Box:
        """The bounds on the optimiser's coordinates."""
        slots = self.slots if indices is None else [self.slots[i] for i in indices]
        return Box(np.array([slot.domain.z_low for slot in slots]), np.array([slot.domain.z_high for slot in slots]))

    def member(self, role: str, stored: Any) -> Distribution:
        """One role's distribution, given the stored numbers of (at least) its own slots, by index."""
        part, values = self.parts[role], dict[str, Any]()
        for index, slot in enumerate(self.slots):
            if role in slot.roles:
                slot.set_in(values, part, stored[index])
        return part.with_stored(values)

    def bind(self, stored: Any) -> dict[str, Any]:
        """Each role's distribution, and each term. A shared parameter is one object in all, which quantities use."""
        numbers = [stored[index] for index in range(len(self.slots))]
        return {role: self.member(role, numbers) for role in self.parts}

    def coordinates_of(self, role: str) -> tuple[int, ...]:
        """The coordinates that a role's distribution depends on."""
        mine = [index for index, slot in enumerate(self.slots) if role in slot.roles]
        return tuple(sorted({*mine, *(m for i in mine if (m := self.slots[i].multiplier) is not None)}))

    def blocks(self) -> list[tuple[tuple[str, ...], tuple[int, ...]]]:
        """Groups of roles, each with its coordinates, that share no parameter or term and can be fitted apart."""
        groups: list[tuple[set[str], set[int]]] = []
        for name in self.parts:
            roles, indices = {*self.terms[name].joins} if name in self.terms else {name}, {*self.coordinates_of(name)}
            for linked in [group for group in groups if group[0] & roles or group[1] & indices]:
                groups.remove(linked)
                roles, indices = roles | linked[0], indices | linked[1]
            groups.append((roles, indices))
        return [(tuple(r for r in self.roles if r in roles), tuple(sorted(own))) for roles, own in groups if own]


def check_parts(parts: Mapping[str, Any]) -> None:
    """Refuse families and terms that cannot make a model."""
    families = {n: part for n, part in parts.items() if n in ROLES or not (n == "copula" or isinstance(part, Term))}
    check_count(families)
    for role, family in families.items():
        check_family(role, family)
    joined: list[str] = []
    for name, part in parts.items():
        if name not in families:
            _check_instance(name, part)
            if name == "copula" and not (isinstance(part, Copula) and part.joins == Copula.joins):
                raise InputError(f"copula must be one such as jss.GaussianCopula(), not {part!r}.")
            part.check_families(name, families)
            joined += part.joins
        part.check_formulas()
    for role in {role for role in joined if joined.count(role) > 1}:
        raise InputError(f"{role} is joined twice, which leaves its distribution undefined. Join it by one term.")


def _check_instance(name: str, part: Any) -> None:
    if isinstance(part, type) and issubclass(part, Distribution | Term):
        raise InputError(f"{name} must be an instance. Write {part.__name__}(), with the parentheses.")
    if isinstance(part, Distribution | Term) and any(np.ndim(leaf) for leaf in jax.tree.leaves(part)):
        raise InputError(f"The fixed parameters of {name} must be single numbers, not arrays.")


def check_family(role: str, family: Any) -> None:
    """Refuse what cannot be a role of a model."""
    _check_instance(role, family)
    if isinstance(family, int | float) and not isinstance(family, bool):
        raise InputError(f"{role} must be a distribution. For a fixed value, write jss.Constant({family!r}).")
    if not isinstance(family, Distribution):
        raise InputError(f"{role} must be a distribution, such as jss.Weibull(), not {family!r}.")
    try:
        tuple(map(float, with_edges(family).support))
    except jax.errors.ConcretizationTypeError:  # it depends on a fixed value, which a user is tracing
        pass
    except TypeError:
        raise InputError(MOVING_SUPPORT.format(family.name)) from None
