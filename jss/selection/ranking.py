"""Fit several families to each role's sample, and order them by AICc."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jss.distributions import FAMILIES, Distribution
from jss.engine.sizes import roomy_width
from jss.errors import DataError, EstimationError, InputError, JssError, unknown
from jss.inference.mle import Status
from jss.methods.core.fitted import Fitted
from jss.model.observations import Observations, units_of
from jss.model.schemes.summarised import Summary
from jss.selection.one_sample import ROLE, fit_alone, one_role

# The usual laws of strength, load and life. Each is the same family in any units.
DEFAULT_FAMILIES = ("weibull", "lognormal", "normal", "gamma", "loglogistic", "gumbel_min", "gumbel_max", "exponential")
# A family this far behind the best in AICc has a twentieth of its weight of evidence.
PLAUSIBLE = 6.0


@dataclass(frozen=True)
class Candidate:
    """One family for one role: its fit, or the error that says why it has none."""

    family: Distribution
    size: int
    fitted: Fitted | None = None
    error: JssError | None = None

    @property
    def distribution(self) -> Distribution:
        assert self.fitted is not None
        return self.fitted.structure.bind(self.fitted.maximum.stored[0])[ROLE]

    @property
    def loglik(self) -> float:
        return math.nan if self.fitted is None else float(self.fitted.maximum.loglik[0])

    @property
    def aic(self) -> float:
        return 2 * len(self.family.free_parameters) - 2 * self.loglik

    @property
    def aicc(self) -> float:
        return aicc_penalty(len(self.family.free_parameters), self.size) - 2 * self.loglik

    @property
    def status(self) -> str:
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
            if family not in FAMILIES:
                raise unknown("family", family, FAMILIES)
            family = FAMILIES[family]()
        if not one_role(family).slots:
            raise InputError(f"{family.spec} has nothing to estimate. Leave a parameter out, or use goodness_of_fit.")
        chosen.append(family)
    if not chosen:
        raise InputError("The list of families is empty. Name at least one, or leave the list out.")
    return list(dict.fromkeys(chosen))


def rank(data: Mapping[str, Observations], families: Sequence[Distribution]) -> dict[str, list[Candidate]]:
    """Each role's candidates from best to worst, with those that have no fit at the end."""
    for role, values in data.items():
        check_values_known(role, values)
    widths = {role: roomy_width(len(data[role])) for role in sorted(data, key=lambda role: -len(data[role]))}

    def attempt(role: str, family: Distribution) -> Candidate:
        try:
            return Candidate(family, units_of(data[role]), fit_alone(role, family, data[role], widths[role]))
        except JssError as error:
            return Candidate(family, units_of(data[role]), error=error)

    def order(candidate: Candidate) -> tuple[float, ...]:
        # Rounding lets the list settle ties, such as a family and one that contains it, the same way in any units.
        return (1,) if candidate.fitted is None else (0, round(candidate.aicc, 7), round(candidate.aic, 7))

    ranked = {role: sorted((attempt(role, family) for family in families), key=order) for role in data}
    for role, candidates in ranked.items():
        if candidates[0].fitted is None:
            raise _nothing_fits(role, candidates)
        _check_size(role, candidates)
    return ranked


def _nothing_fits(role: str, candidates: Sequence[Candidate]) -> JssError:
    errors = [candidate.error for candidate in candidates if candidate.error is not None]
    telling = next((error for error in errors if not isinstance(error, DataError)), errors[0])
    if isinstance(telling, EstimationError):
        return EstimationError(f"No family could be fitted to {role}. {telling}")
    return telling


def check_values_known(role: str, values: Observations) -> None:
    if isinstance(values, Summary):
        raise InputError(
            f"{role} is known only by its n, mean and sd, so it cannot tell one family from another. Name the normal "
            "family for it, or give the individual values."
        )


def check_enough(role: str, rivals: Sequence[Distribution], size: int) -> None:
    counts = [len(family.free_parameters) for family in rivals]
    if size < (least := min([count for count in counts if count > 1] or counts) + 2):
        raise InputError(
            f"{role} has too few values ({size}) to choose a family by AICc. Give at least {least}, or name the family."
        )


def _check_size(role: str, candidates: Sequence[Candidate]) -> None:
    """Refuse a ranking that a one-parameter family would win only because its rivals cannot be judged."""
    rivals = [candidate for candidate in candidates if candidate.status != "outside_support"]
    wider = [candidate for candidate in rivals if len(candidate.family.free_parameters) > 1]
    if not wider or len(rivals) == 1 or any(math.isfinite(candidate.aicc) for candidate in wider):
        return
    check_enough(role, [candidate.family for candidate in rivals], wider[0].size)
    if len(wider) > 1 and all(candidate.fitted is None for candidate in wider):
        reason = wider[0].error
        kind = EstimationError if isinstance(reason, EstimationError) else InputError
        raise kind(f"No family can be chosen for {role}, since none with a spread of its own has a fit. {reason}")
