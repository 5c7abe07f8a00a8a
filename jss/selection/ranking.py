"""Fit several families to each role's sample, and order them by AICc."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jss.distributions import DISCRETE, FAMILIES, Distribution
from jss.errors import DataError, EstimationError, InputError, JssError, unknown
from jss.inference.mle import Status
from jss.methods.core.fitted import Fitted
from jss.model.observations import Observations, limits_of, units_of
from jss.model.schemes.summarised import Summary
from jss.selection.one_sample import first_failure, fit_each, one_role

# The usual laws of strength, load and life. Each is the same family in any units.
DEFAULT_FAMILIES = ("weibull", "lognormal", "normal", "gamma", "loglogistic", "gumbel_min", "gumbel_max", "exponential")
# A family this far behind the best in AICc has a twentieth of its weight of evidence.
PLAUSIBLE = 6.0


@dataclass(frozen=True, eq=False)
class FamilyFit:
    """One family for one role: its fit to each data set, or the error that says why it has none."""

    family: Distribution
    size: int
    loglik: np.ndarray  # NaN for a data set with no fit
    fitted: Fitted | None = None
    error: JssError | None = None

    @property
    def aicc(self) -> np.ndarray:
        return aicc_penalty(len(self.family.free_parameters), self.size) - 2 * self.loglik

    @property
    def status(self) -> str:
        """Of the first data set."""
        if self.fitted is not None:
            return Status(self.fitted.maximum.status[0]).name.lower()
        if isinstance(self.error, EstimationError):
            return self.error.status or "no_maximum"
        return "outside_support" if isinstance(self.error, DataError) else "refused"


def aicc_penalty(free: int, size: int) -> float:
    return 2 * free + (2 * free * (free + 1) / (size - free - 1) if size > free + 1 else math.inf)


def as_families(families: Iterable[Any] | str | None) -> list[Distribution]:
    """The candidates, each given as a distribution with something to estimate or as a built-in family's name."""
    if families is None:
        families = DEFAULT_FAMILIES
    chosen = []
    for family in families if isinstance(families, Iterable) and not isinstance(families, str) else [families]:
        if isinstance(family, str):
            if family not in (named := FAMILIES | DISCRETE):
                raise unknown("family", family, named)
            family = named[family]()
        if not one_role(family).slots:
            raise InputError(f"{family.spec} has nothing to estimate. Leave a parameter out, or use goodness_of_fit.")
        chosen.append(family)
    if not chosen:
        raise InputError("The list of families is empty. Name at least one, or leave the list out.")
    if len(kinds := {each.is_discrete: each for each in chosen}) > 1:
        raise InputError(
            f"{kinds[True].spec} is discrete and {kinds[False].spec} is continuous. A probability cannot be compared "
            "with a density, so neither can their AICc. Rank each kind on its own."
        )
    return list(dict.fromkeys(chosen))


def rank(
    role: str, values: Observations, families: Sequence[Distribution], stand_ins: Mapping[Any, Any] | None = None
) -> tuple[list[FamilyFit], np.ndarray]:
    """Each family's fit, in the order given, and how far it is behind the best in AICc for each data set.

    That is infinite where it has no fit. If no data set leaves any family to choose, the reason is raised.
    """
    if isinstance(values, Summary):
        raise InputError(
            f"{role} is known only by its n, mean and sd, so it cannot tell one family from another. Name the normal "
            "family for it, or give the individual values."
        )
    candidates = [_candidate(role, values, family, (stand_ins or {}).get(family)) for family in families]
    rivals = [each for each in candidates if each.status != "outside_support"]
    free = np.array([len(each.family.free_parameters) for each in rivals])
    if len(rivals) > 1 and (size := units_of(values)) < (least := min(free[free > 1], default=1) + 2):
        raise InputError(
            f"{role} has too few values ({size}) to choose a family by AICc. Give at least {least}, or name the family."
        )
    # A family with no rival needs no AICc.
    scores = np.array([each.aicc if len(rivals) > 1 else -each.loglik for each in candidates])
    scores[np.isnan(scores)] = np.inf
    # A family with one parameter must not win only because none with a spread of its own has a fit.
    wider = np.array([each in rivals and len(each.family.free_parameters) > 1 for each in candidates])
    scores[:, (wider.sum() > 1) & np.isinf(scores[wider]).all(0)] = np.inf
    if np.isinf(scores).all():
        error = next((each.error for each in [*rivals, *candidates] if each.error), None)
        if error is None or isinstance(error, EstimationError):
            raise EstimationError(
                f"No family can be chosen for {role}. {error or 'Fit one data set alone to see why.'}"
            )
        raise error
    return candidates, scores - np.where(np.isinf(best := scores.min(0)), 0.0, best)


def rank_lone(role: str, values: Observations, families: Sequence[Distribution]) -> list[tuple[FamilyFit, float]]:
    """For one data set: each family's fit and how far it is behind, best first, with those that have none last."""
    candidates, behind = rank(role, values, families)
    # Rounding lets the list settle ties, such as a family and one that contains it, the same way in any units.
    return sorted(zip(candidates, behind[:, 0]), key=lambda pair: (pair[0].fitted is None, round(pair[1], 7)))


def _candidate(role: str, values: Observations, family: Distribution, stand_in: Distribution | None) -> FamilyFit:
    size, count = units_of(values), len(np.atleast_2d(limits_of(values)[0]))
    try:
        if not (fitted := fit_each(role, family, values, stand_in)).usable.any():
            raise first_failure(role, family, fitted)
    except JssError as error:
        return FamilyFit(family, size, np.full(count, np.nan), error=error)
    return FamilyFit(family, size, np.where(fitted.usable, fitted.maximum.loglik, np.nan), fitted)
