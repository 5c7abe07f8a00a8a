"""What a method is asked to do, as far as it is known before any data are fitted."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from jss.errors import InputError
from jss.methods.core.options import Options
from jss.model.schemes.base import Scheme
from jss.model.structure import Structure
from jss.quantities.base import Quantity


class Problem(NamedTuple):
    structure: Structure | None  # None when there is no model
    quantity: Quantity
    schemes: Mapping[str, Scheme]
    units: Mapping[str, int]
    options: Options
    priors: Any = None
    data_sets: int = 1  # held at once

    def all_support(self, ability: str) -> bool:
        return all(ability in scheme.supports for scheme in self.schemes.values())

    def of_roles(self, roles: Any) -> "Problem":
        """The same with only these roles' samples."""
        return self._replace(schemes={role: scheme for role, scheme in self.schemes.items() if role in roles})

    def unpaired(self) -> "Problem":
        """The same with each half of any pairs taken as a sample of its own."""
        return self._replace(schemes={r: getattr(s, "inner", s) if s.is_paired else s for r, s in self.schemes.items()})

    @property
    def needs_pivots(self) -> bool:
        """Whether the likelihood's own limits fail, as they do for batches and for a parameter at an edge."""
        return self.has_batches or bool(self.structure and self.structure.edges)

    @property
    def has_batches(self) -> bool:
        return any(scheme.has_batches for scheme in self.schemes.values())


def require_independence(what: str, schemes: Mapping[str, Scheme], otherwise: str) -> None:
    """Refuse data in batches for work that would pool them."""
    for role, scheme in schemes.items():
        if scheme.has_batches:
            raise InputError(
                f"{what} takes the specimens as independent, and those of {role} are in batches, so it would "
                f"overstate the evidence. {otherwise}"
            )
