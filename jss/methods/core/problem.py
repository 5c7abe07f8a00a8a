"""What a method is asked to do, as far as it is known before any data are fitted."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from jss.errors import InputError
from jss.methods.core.options import Options
from jss.model.schemes.base import Scheme
from jss.model.structure import Structure
from jss.quantities.base import Quantity

# The regularity conditions that a method may assume. Each has the words for a problem that breaks it, and a remedy.
INDEPENDENT, SMOOTH, NO_THRESHOLD, CONTINUOUS = "independent", "smooth", "no_threshold", "continuous"
_BROKEN = {
    INDEPENDENT: (
        "takes the specimens as independent, and those of {} are in batches, so it would overstate the evidence",
        "Use auto, which allows for them.",
    ),
    SMOOTH: (
        "needs a smooth likelihood, and {} is an end of the support, where it jumps",
        "Use auto or bayes, or give that parameter a value.",
    ),
    NO_THRESHOLD: ("does not estimate a threshold, such as {}", "Use mps, or give the threshold a value."),
    CONTINUOUS: ("is for continuous values, and {} is discrete", "Use auto, profile, bootstrap or bayes."),
}


def broken_conditions(structure: Structure | None, schemes: Mapping[str, Scheme]) -> dict[str, str]:
    """The conditions that a model and its data do not meet, each with the role or parameter that breaks it."""
    causes = {INDEPENDENT: [role for role, scheme in schemes.items() if scheme.has_batches]}
    if structure is not None:
        causes[SMOOTH] = [structure.names[index] for index in structure.edges]
        causes[NO_THRESHOLD] = [structure.names[index] for index in structure.thresholds]
        causes[CONTINUOUS] = [role for role, own in structure.families.items() if own.is_discrete and role in schemes]
    return {condition: names[0] for condition, names in causes.items() if names}


def require(what: str, condition: str, broken: Mapping[str, str], otherwise: str = "") -> None:
    """Refuse work that assumes a condition which is among the `broken` ones."""
    if condition in broken:
        cause, remedy = _BROKEN[condition]
        raise InputError(f"{what} {cause.format(broken[condition])}. {otherwise or remedy}")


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
    def broken(self) -> dict[str, str]:
        return broken_conditions(self.structure, self.schemes)

    @property
    def has_directions(self) -> bool:
        """Whether every value would move smoothly with the parameters, as r* needs."""
        return self.all_support("directions") and CONTINUOUS not in self.broken

    @property
    def needs_pivots(self) -> bool:
        """Whether the likelihood's own limits fail, as they do for batches and for a parameter at an edge."""
        return not self.broken.keys().isdisjoint({INDEPENDENT, SMOOTH})
