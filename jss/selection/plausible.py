"""Which families each of many data sets leaves open for one role."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.checking import check_estimates
from jss.distributions.edges import with_edges
from jss.engine.rows import take
from jss.engine.sizes import roomy_width, tight_width
from jss.errors import EstimationError
from jss.inference.mle import Maximum
from jss.methods.core.failure import check_size, check_spread, fit_failure
from jss.methods.core.fitted import Fitted
from jss.methods.core.no_failures import rows_without_failures
from jss.model.likelihood import Frame
from jss.model.observations import Observations, limits_of, units_of
from jss.model.padding import check_support, outside_support, padded
from jss.model.sample import Sample
from jss.model.structure import Structure
from jss.selection.one_sample import ROLE, one_role
from jss.selection.ranking import PLAUSIBLE, aicc_penalty, check_enough, check_values_known
from jss.selection.stand_in import is_rough, needs_floor, stand_in, with_floor

_Fitter = Callable[[Distribution], tuple[Fitted, np.ndarray]]


class Contender(NamedTuple):
    """A family fitted to each data set, perhaps by its stand-in, and whether it is plausible and the best there."""

    family: Distribution
    fitted: Fitted
    plausible: np.ndarray
    best: np.ndarray
    single: bool  # the data set is a lone one
    is_named: bool = False  # it had no rivals
    rough: Fitted | None = None  # by an approximate stand-in, whose programs are compiled already


def contenders(role: str, values: Observations, families: Sequence[Distribution], standing_in: bool) -> list[Contender]:
    """The families that are plausible for any of the data sets. A lone one that has none raises the reason."""
    lower, upper = limits_of(values)
    unit = float(np.median(np.ptp(np.where(np.isfinite(lower), lower, upper), axis=-1))) / 4 or 1.0

    def fit(family: Distribution, roughly: bool = False) -> tuple[Fitted, np.ndarray]:
        return _fit(values, family, stand_in(family, unit) if standing_in and is_rough(family) == roughly else family)

    if len(families) == 1:
        return _floored_if_needed([_only(role, values, families[0], fit)])
    found = [each for each in _ranked(role, values, families, fit) if each.plausible.any()]
    rough = [fit(each.family, True)[0] if standing_in and is_rough(each.family) else None for each in found]
    return _floored_if_needed([each._replace(rough=fitted) for each, fitted in zip(found, rough)])


def _ranked(role: str, values: Observations, families: Sequence[Distribution], fit: _Fitter) -> list[Contender]:
    check_values_known(role, values)
    lower, upper = limits_of(values)
    single, size = lower.ndim == 1, units_of(values)
    rivals = [family for family in families if not outside_support(family, values).any(-1).all()]
    if not rivals:
        check_support(role, families[0], values)
    check_enough(role, rivals, size)
    if single and (lower == upper).all():
        check_spread(role, max(rivals, key=lambda family: len(family.free_parameters)), values)

    fits, usable = zip(*map(fit, rivals))
    free = np.array([[len(family.free_parameters)] for family in rivals])
    penalties = np.array([[aicc_penalty(len(family.free_parameters), size)] for family in rivals])
    aicc = np.where(usable, penalties - 2 * np.array([fitted.maximum.loglik for fitted in fits]), np.inf)
    # A family with one parameter must not win only because none with a spread of its own has a fit.
    aicc[:, ((free > 1).sum() > 1) & ~(np.isfinite(aicc) & (free > 1)).any(0)] = np.inf
    if single and np.isinf(aicc).all():
        raise EstimationError(f"No family can be chosen for {role}. {_failure(role, rivals[0], fits[0])}")
    plausible = np.isfinite(aicc) & (aicc <= aicc.min(0) + PLAUSIBLE * _design_effect(fits[0].data[ROLE]))
    if not plausible.any():
        raise EstimationError(f"No family can be chosen for {role} in any of the data sets. Fit one alone to see why.")
    first = np.round(aicc, 7).argmin(0)  # so that the list settles ties
    return [Contender(rivals[i], fits[i], own, own & (first == i), single) for i, own in enumerate(plausible)]


def _only(role: str, values: Observations, family: Distribution, fit: _Fitter) -> Contender:
    check_support(role, family, values)
    check_size(role, family, units_of(values))
    if single := limits_of(values)[0].ndim == 1:
        check_spread(role, family, values)
    fitted, usable = fit(family)
    usable = usable | (single & rows_without_failures(fitted, ROLE))
    if not usable.any():
        raise _failure(role, family, fitted)
    return Contender(family, fitted, usable, usable, single, is_named=True)


def _failure(role: str, family: Distribution, fitted: Fitted) -> EstimationError:
    """Why the first data set has no fit, in terms of the family itself."""
    return fit_failure(Fitted.of(Structure.build({role: family}, ()), {role: take(fitted.data[ROLE], [0])}))


def _fit(values: Observations, family: Distribution, acting: Distribution) -> tuple[Fitted, np.ndarray]:
    family.check_formulas()
    single, inside = limits_of(values)[0].ndim == 1, ~np.atleast_2d(outside_support(family, values)).any(1)
    sample = padded(values, roomy_width if single else tight_width, with_edges(family).support)
    if not inside.all():  # the others borrow a data set that can be fitted
        sample = take(sample, np.where(inside, np.arange(inside.size), inside.argmax()))
    fitted = Fitted.of(one_role(acting), {ROLE: sample})
    if acting is family:
        check_estimates(fitted.structure.bind(fitted.maximum.stored[fitted.usable].T))
    return fitted, fitted.usable & inside


def _floored_if_needed(found: list[Contender]) -> list[Contender]:
    """All of a role's stand-ins take one form, so that they share their programs."""

    def needs(fitted: Fitted, rows: np.ndarray) -> bool:
        has_limits = not {"limits", "below"}.isdisjoint(fitted.data[ROLE].columns)
        return has_limits or needs_floor(fitted.structure.members[0], fitted.maximum.stored[rows])

    def floored(fitted: Fitted) -> Fitted:
        return replace(fitted, structure=one_role(with_floor(fitted.structure.members[0])))

    if not any(needs(each.rough or each.fitted, each.plausible) for each in found):
        return found
    return [each._replace(fitted=floored(each.fitted), rough=each.rough and floored(each.rough)) for each in found]


def _design_effect(sample: Sample) -> np.ndarray:
    """By what factor a likelihood that pools batches overstates the evidence: Kish's, from the values' ranks."""
    if not sample.scheme.has_batches:
        return np.ones(len(sample.x))
    from scipy.stats import rankdata

    size = int(sample.size[0])
    place, ranks = sample.columns["batch"][0, :size], rankdata(sample.x[:, :size], axis=1) - (size + 1) / 2
    sizes = np.bincount(place)
    between = np.array([np.bincount(place, row) ** 2 @ (1 / sizes) for row in ranks]) / (sizes.size - 1)
    return np.maximum(between / np.maximum((ranks**2).sum(1) / (size - 1), 1e-300), 1.0)


def joined(parts: Mapping[str, Fitted], known: Mapping[str, Distribution], rows: np.ndarray) -> Fitted:
    """Some rows of the fits of separate roles, as the fit of one model."""
    families = {role: fitted.structure.members[0] for role, fitted in parts.items()}
    own = [take(fitted.maximum, rows) for fitted in parts.values()]

    def beside(arrays: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate(arrays, 1)

    each = Maximum._make(zip(*own))
    ends = np.cumsum([0, *(z.shape[1] for z in each.z)])
    information = np.zeros((len(rows), ends[-1], ends[-1]))
    for start, stop, block in zip(ends, ends[1:], each.information):
        information[:, start:stop, start:stop] = block
    maximum = Maximum(
        Frame(*map(beside, zip(*each.frame))),
        beside(each.z),
        beside(each.stored),
        np.sum(each.loglik, 0),
        information,
        beside(each.on_edge),
        np.max(each.status, 0),
        np.any(each.several_maxima, 0),
    )
    data = {role: take(fitted.data[ROLE], rows) for role, fitted in parts.items()}
    return Fitted(Structure.build({**families, **known}, ()), data, maximum)
