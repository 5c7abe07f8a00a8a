"""An estimate that allows for not knowing the families."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jss.analysis.envelope import Envelope, envelope
from jss.analysis.estimate import Estimate, estimate_of
from jss.analysis.frozen import FrozenDict, scalar_or_array
from jss.analysis.sources import named
from jss.bibliography.citations import references_for
from jss.digests import is_built_in
from jss.distributions.base import Distribution
from jss.errors import EstimationError, InputError, unknown
from jss.methods.auto import METHOD as AUTO
from jss.methods.core.base import Method
from jss.methods.core.options import Options
from jss.methods.core.results import REASONS, FailureCode
from jss.numerics.random import seed_key_data
from jss.quantities import Custom, Quantity, as_quantity
from jss.selection.one_sample import samples_and_known
from jss.selection.pairing import warn_of_pairs
from jss.selection.plausible import Candidate, candidates_for
from jss.selection.ranking import as_families
from jss.selection.signs import warn_of_signs

CandidateSet = Mapping[str, list[Candidate]]
_LIMITS = ("lower", "upper", "complement_lower", "complement_upper")


def across_families(
    *,
    strength: Any,
    stress: Any = None,
    upper: Any = None,
    families: Iterable[Distribution | str] | Mapping[str, Any] | None = None,
    quantity: Any = None,
    level: float = 0.95,
    bound: str = "lower",
    resamples: int = 2000,
    seed: int = 0,
) -> Estimate:
    """Estimate a quantity under the best families by AICc, with the widest limits that any plausible families give.

    Parameters
    ----------
    strength, stress, upper
        Each role's data, as `Model.fit` takes them, or a fully known distribution.
    families
        The candidates, as for `compare`, or a mapping from roles to theirs.
    quantity
        A `Quantity`, or a function of the distributions. The default is `Reliability()`.
    level
        The confidence level.
    bound
        "two-sided" for an interval, or "lower" or "upper" for one bound on the quantity.
    resamples, seed
        They matter only where pivots are drawn: for specimens in batches, an estimated end of the support, or a test
        with no failures.

    Returns
    -------
    Estimate
        In `details`, `families` gives the estimate, `lower_families` and `upper_families` set the limits, and
        `if_named` has the limits that naming the first would give.

    Raises
    ------
    InputError
        If the data or an option is not valid, or the quantity is a `Parameter`, which belongs to one family.
    EstimationError
        If no family has an estimate, or a plausible one gives no result.

    Examples
    --------
    >>> import jss
    >>> x = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7]
    >>> found = jss.across_families(strength=x, stress=jss.Constant(30), families=["normal", "weibull"])
    >>> found.details["lower_families"]["strength"], round(found.complement_upper, 3)
    ('weibull', 0.033)
    """
    options, quantity = Options(level=level, bound=bound, resamples=resamples), as_quantity(quantity)
    seed_key_data(seed)
    candidate_set, known = candidate_set_for(
        {"strength": strength, "stress": stress, "upper": upper}, families, quantity
    )
    return estimate_across(candidate_set, known, quantity, AUTO, options, seed)


def candidate_set_for(
    given: Mapping[str, Any], families: Any, quantity: Quantity
) -> tuple[CandidateSet, dict[str, Distribution]]:
    """The plausible families of each role that has data, and the distributions of the others."""
    data, known = samples_and_known(given)
    quantity.check_roles([*data, *known])
    if quantity.name == "parameter":
        raise InputError("A parameter belongs to one family, so it cannot be estimated across them. Name the family.")
    by_role = families if isinstance(families, Mapping) else dict.fromkeys(data, families)
    for role in by_role.keys() - data.keys():
        raise unknown("role with data, in families:", role, data)
    warn_of_signs(data, known)
    warn_of_pairs(data)
    # A user's code may read a family's own parameters.
    standing_in = is_built_in(type(quantity)) and not isinstance(quantity, Custom)
    found = {role: candidates_for(role, x, as_families(by_role.get(role)), standing_in) for role, x in data.items()}
    return found, known


def estimate_across(
    candidate_set: CandidateSet,
    known: Mapping[str, Distribution],
    quantity: Quantity,
    method: Method,
    options: Options,
    seed: int,
) -> Estimate:
    used = quantity.roles_used((*candidate_set, *known))
    if not (candidate_set := {role: own for role, own in candidate_set.items() if role in used}):
        raise InputError(f"{quantity.describe()} depends on none of the samples. Evaluate it directly.")
    found = envelope(candidate_set, known, quantity, method, options, seed)
    single = next(iter(candidate_set.values()))[0].single
    if single and found.rows.failed[0]:
        raise EstimationError(
            f"There is no result under {_in_words(_specs(found, found.failing, True))}, which the data leave open, "
            f"because {REASONS[FailureCode(found.rows.failure_code[0])]}. "
            "Name the families, or list only those that can apply."
        )
    estimate = estimate_of(found.rows, found.batch, found.method, single)
    limits = _LIMITS if quantity.is_probability else _LIMITS[:2]
    details = {
        "families": _specs(found, found.best, single),
        **{f"{side}_families": _specs(found, places, single) for side, places in found.setting.items()},
        "if_named": FrozenDict({name: scalar_or_array(getattr(found.named, name), single) for name in limits}),
    }
    if single:
        details["plausible"] = FrozenDict(
            {r: tuple(each.family.spec for each in own) for r, own in candidate_set.items()}
        )
    chosen = [role for role, own in candidate_set.items() if not own[0].is_named]
    notes = tuple(_notes(estimate, details, chosen)) if single and chosen else ()
    # The batch is that of one combination, and may hold stand-ins, so its families are not the ones to cite.
    families = named("family", [*(each.family for own in candidate_set.values() for each in own), *known.values()])
    references = {what: works for what, works in estimate.references.items() if not what.startswith("family ")}
    references |= references_for([*families, *[("check", "AICc")] * bool(chosen)])
    return replace(
        estimate,
        details=FrozenDict({**estimate.details, **details}),
        notes=(*notes, *estimate.notes),
        references=FrozenDict(references),
    )


def _specs(found: Envelope, places: np.ndarray, single: bool) -> Mapping[str, Any]:
    """For each role, its family in each data set's combination. One with no result has an empty text."""
    names = {role: np.array([*(each[role].family.spec for each in found.pairs), ""]) for role in found.pairs[0]}
    return FrozenDict({role: scalar_or_array(specs[places], single) for role, specs in names.items()})


def _in_words(specs: Mapping[str, str]) -> str:
    return " and ".join(f"{spec} for {role}" for role, spec in specs.items())


def _notes(estimate: Estimate, details: Mapping[str, Any], chosen: list[str]) -> Iterator[str]:
    """`chosen` are the roles that had several candidates."""

    def of_chosen(specs: Mapping[str, str]) -> dict[str, str]:
        return {role: specs[role] for role in chosen}

    best, gains, quantity = of_chosen(details["families"]), list[str](), estimate.quantity
    start = f"The best by AICc is {_in_words(best)}" + ", which gives the estimate" * (not np.isnan(estimate.estimate))
    if all(len(own) == 1 for own in details["plausible"].values()):
        yield f"{start}. No other candidate is plausible."
        return
    yield f"{start}. " + " ".join(f"Plausible for {role}: {', '.join(details['plausible'][role])}." for role in chosen)
    for side, other in (("lower", "upper"), ("upper", "lower")):
        if f"{side}_families" not in details:
            continue
        setting = of_chosen(details[f"{side}_families"])
        yield f"The {side} limit is the furthest that these give, and is set by {_in_words(setting)}."
        near_one = quantity.is_probability and quantity.name != "remaining_cdf" and getattr(estimate, side) > 0.5
        limit = f"complement_{other}" if near_one else side
        name = f"{other} limit of the failure probability" if near_one else f"{side} limit"
        if setting != best and not gains:
            gains.append(f"the {name} would be {details['if_named'][limit]:.3g}, not {getattr(estimate, limit):.3g}")
    if gains:
        yield f"If physics or a standard, and not these data, named {_in_words(best)}, {gains[0]}."
