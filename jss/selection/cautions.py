"""Quick checks of a fit, for every report. They need one small program and no resampling."""

from collections.abc import Callable, Collection, Iterator, Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.combinators import system_notes
from jss.distributions.composite import composite_in
from jss.distributions.regression import Regression
from jss.engine.rows import take
from jss.errors import JssWarning
from jss.methods.core.fitted import Fitted
from jss.methods.core.no_failures import parameters_at_limit, role_without_failures
from jss.methods.core.options import Options
from jss.methods.core.thresholds import irregular_shapes
from jss.model.observations import Observations
from jss.model.parts import ENOUGH_LABELLED, shortfall
from jss.model.sample import Data, Sample
from jss.model.schemes.summarised import is_summarised
from jss.model.structure import Structure
from jss.quantities import LimitState, Quantity, System
from jss.selection.carrying import at_typical_conditions, carried
from jss.selection.extrapolation import Meeting, beyond_the_data, extrapolation, meetings_of
from jss.selection.poor_fit import poor_fit
from jss.selection.population import unrecorded_loads, unseen_likeness
from jss.selection.residuals import log_tails, residuals_of, unpadded_residuals
from jss.selection.tails.contradiction import contradictions
from jss.selection.tails.events import events_of
from jss.selection.tails.marginals import Fixed, Marginal, Tabulated, knots_of
from jss.selection.tails.rivals import family_matters

if TYPE_CHECKING:
    from jss.analysis.estimate import Estimate


class _Survey(NamedTuple):
    """What the checks need of the fitted distributions."""

    residuals: Mapping[str, tuple[Any, Any]]
    log_reach: Mapping[str, tuple[Any, Any]]
    meetings: Mapping[tuple[str, str], Meeting]
    tables: Mapping[str, tuple[Any, Any]]  # values, and the log odds of lying below them
    logliks: Mapping[str, Any]


def fit_warnings(
    fitted: Fitted,
    observations: Mapping[str, Observations],
    quantity: Quantity,
    bounded: Callable[[str], "Estimate | None"],
    require: float | None = None,
    chosen: Collection[str] = (),
) -> Iterator[JssWarning]:
    """Warnings that a bound from a single data set may be unsafe. The likelihood need not have a maximum.

    `bounded` gives the estimate with a "lower" or an "upper" bound. `require` is what that will be judged against, and
    `chosen` has the roles whose bound allows for other families.
    """
    fitted = at_typical_conditions(fitted)
    structure, stored, has_maximum = fitted.structure, fitted.maximum.stored, bool(fitted.usable[0])
    # A role with no failures has no MLE. It is set at its confidence limit, so that the other roles can be checked.
    if survivors := (role_without_failures(fitted) or (None,))[0]:
        stored = parameters_at_limit(fitted, survivors, 1 - Options.level)
    quantity.check_parts(structure.parts)
    judged = {role: sample for role, sample in fitted.data.items() if "residuals" in sample.scheme.supports}
    if any(family.is_discrete for family in structure.members):
        yield from _of_discrete(fitted, quantity, judged if has_maximum else {}, require)
        return
    alike = carried(fitted, stored, sizes=False) if has_maximum or survivors else fitted.data
    reach = {role: _reach(sample) for role, sample in alike.items()}
    # Each role's own log-likelihood is computed only if there are several independent samples.
    apart = {} if len(fitted.data) == 1 or structure.terms else fitted.data
    survey = fitted.run(_survey, (quantity,), stored, judged, reach, apart)
    marginals = _marginals(structure, take(survey.tables, 0), has_maximum or bool(survivors))

    yield from contradictions(quantity, alike, marginals, bounded, require)
    yield from unseen_likeness(quantity, observations)
    for role in (role for role in judged if role in marginals and role != survivors):
        for warning in poor_fit(
            structure, role, judged[role], unpadded_residuals(judged[role], survey.residuals[role])
        ):
            yield warning if role in quantity.roles_used(structure.roles) else warning.as_tentative()
    found = None if require is None else bounded("lower")
    margin = None if require is None or found is None else found.complement_upper / require
    events = events_of(quantity, fitted.data, marginals)
    for role in dict.fromkeys(["stress", *(high.role for _, high in events if isinstance(quantity, LimitState))]):
        if role in observations and role in marginals:
            yield from unrecorded_loads(
                quantity, role, observations[role], structure.families[role], marginals[role], margin
            )
    if not has_maximum:
        return
    for role in (role for role in fitted.data if composite_in(structure.families[role])):
        for warning in _few_failures(fitted, role):
            yield warning if role in quantity.roles_used(structure.roles) else warning.as_tentative()
    regressed = [role for role, family in structure.families.items() if isinstance(family, Regression)]
    unseen = [role for role, sample in fitted.data.items() if is_summarised(sample.scheme) or role in regressed]
    for text in extrapolation(quantity, *take((survey.meetings, reach, survey.log_reach), 0), unseen=unseen):
        yield JssWarning(text, "extrapolation")
    if isinstance(quantity, LimitState | System):
        for text in beyond_the_data(events, marginals, take(reach, 0), unseen):
            yield JssWarning(text, "extrapolation")
    for text in irregular_shapes(fitted):
        yield JssWarning(text, "irregular")
    if require and found and found.complement_upper <= require and not structure.terms:
        logliks = take(survey.logliks or dict.fromkeys(fitted.data, fitted.maximum.loglik), 0)
        logliks = {role: x for role, x in logliks.items() if not composite_in(structure.families[role])}
        judging: dict[str, Any] = {"chosen": chosen, "require": require, "level": found.level}
        if marginals.keys() >= {*quantity.needed_roles}:
            yield from family_matters(quantity, fitted.data, structure.families, marginals, logliks, **judging)
    for text in system_notes(structure.families):
        yield JssWarning(text, "system")


def _of_discrete(fitted: Fitted, quantity: Quantity, judged: Data, require: float | None) -> Iterator[JssWarning]:
    """The checks of a bound's tail rest on smooth distributions, so a discrete model has only the check of fit."""
    structure = fitted.structure
    for role, residuals in (residuals_of(structure, fitted.maximum.stored, judged, 1) if judged else {}).items():
        for warning in poor_fit(structure, role, judged[role], residuals):
            yield warning if role in quantity.roles_used(structure.roles) else warning.as_tentative()
    for text in system_notes(structure.families):
        yield JssWarning(text, "system")
    if require is not None:
        yield JssWarning(
            "With a discrete family, the bound was not checked against the counts in its tail or under other families. "
            "Compare the families that could apply, and see how far beyond the data the failures lie.",
            "discrete",
        )


def parts_in_doubt(fitted: Fitted, role: str) -> tuple[np.ndarray, ...]:
    """For each data set: whether a bound on a family with parts covers too seldom, whether by much, and each part's
    failures and need.
    """
    failures, needed = fitted.run(shortfall, (), fitted.maximum.stored, fitted.data[role], role=role)
    is_short, several = (failures < needed).any(1), fitted.maximum.several_maxima
    return is_short | several, is_short & (needed.max(1) > ENOUGH_LABELLED) | several, failures, needed


def _few_failures(fitted: Fitted, role: str) -> Iterator[JssWarning]:
    is_doubtful, is_firm, failures, needed = take(parts_in_doubt(fitted, role), 0)
    if not is_doubtful or (whole := composite_in(fitted.structure.families[role])) is None:
        return
    place, cause = int((failures - needed).argmin()), "another split fits nearly as well"
    if failures[place] < needed[place]:
        cause = f"{[*whole.parts][place]} rests on about {failures[place]:.0f} failures, and needs {needed[place]:.0f}"
    yield JssWarning(
        f"The data do not settle how {role} splits into parts: {cause}. Such a bound covers less often than its level "
        "says. Test more units, label any failures of unknown mode, or give the shapes known values.",
        "few_failures",
        tentative=not is_firm,
    )


def _marginals(structure: Structure, tables: Mapping[str, Any], has_fit: bool) -> dict[str, Marginal]:
    """The roles that are known, those that have a fit, and any limits that oppose them."""
    found: dict[str, Marginal] = {}
    for role, family in structure.families.items():
        if family.fixed_value is not None:
            found[role] = Fixed(float(family.fixed_value))
        elif (has_fit or not family.free_parameters) and (table := Tabulated(*tables[role])).knots.size > 1:
            found[role] = table
    limits = {name: Tabulated(*table) for name, table in tables.items() if has_fit and name not in structure.roles}
    return found | {name: table for name, table in limits.items() if table.knots.size > 1}


def _reach(sample: Sample) -> np.ndarray:
    """The range that the data certainly cover: the least upper limit and the greatest lower limit of any unit."""
    if is_summarised(sample.scheme):  # the expected extremes of n normal values, by Blom's formula
        mean = np.average(sample.x, 1, sample.weight, keepdims=True)
        sd = np.sqrt(np.average((sample.x - mean) ** 2, 1, sample.weight, keepdims=True))
        return mean + sd * NormalDist().inv_cdf(0.625 / (sample.units[0] + 0.25)) * np.array([1, -1])
    lower, upper = sample.bounds()
    return np.stack([upper.min(1), lower.max(1)], 1)


def _survey(
    structure: Structure, quantity: Quantity, stored: Array, judged: Data, reach: Mapping[str, Array], apart: Data
) -> _Survey:
    fitted, log_reach = structure.bind(stored), dict[str, Any]()
    tables = quantity.opposing(fitted)
    for role in structure.roles:
        if fitted[role].fixed_value is None:
            # One call serves the table and the two ends of the data, since tracing it takes longer than running it.
            x = jnp.concatenate([knots_of(fitted[role]), reach.get(role, jnp.zeros(2))])
            log_p, log_q = fitted[role].logcdf(x), fitted[role].logsf(x)
            tables[role] = x[:-2], (log_p - log_q)[:-2]
            log_reach |= {role: (log_p[-2], log_q[-1])} if role in reach else {}
    logliks = {role: sample.log_likelihood(fitted[role]) for role, sample in apart.items()}
    return _Survey(log_tails(structure, stored, judged), log_reach, meetings_of(quantity, fitted), tables, logliks)
