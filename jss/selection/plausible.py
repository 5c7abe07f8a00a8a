"""Which families each of many data sets leaves open for one role."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.checking import check_estimates
from jss.engine.rows import take
from jss.engine.sizes import roomy_width, tight_width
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
from jss.selection.ranking import PLAUSIBLE, aicc_penalty, check_enough, rank
from jss.selection.stand_in import stand_in


class Contender(NamedTuple):
    """A family fitted to each data set, perhaps by its stand-in, and whether it is plausible and the best there."""

    family: Distribution
    fitted: Fitted
    plausible: np.ndarray
    best: np.ndarray


def contenders(role: str, values: Observations, families: Sequence[Distribution], standing_in: bool) -> list[Contender]:
    """The families that are plausible for any of the data sets. A lone one that has none raises the reason."""
    lower, upper = limits_of(values)
    single, size = lower.ndim == 1, units_of(values)
    finite = np.where(np.isfinite(lower), lower, upper)
    unit = float(np.median(np.ptp(finite, axis=-1))) / 4 or 1.0
    if len(families) == 1:
        return [_only(role, values, families[0], unit if standing_in else None)]
    rivals = [family for family in families if not outside_support(family, values).any(-1).all()]
    if not rivals:
        check_support(role, families[0], values)
    check_enough(role, rivals, size)
    if single and (lower == upper).all():
        check_spread(role, max(rivals, key=lambda family: len(family.free_parameters)), values)

    fits, usable = zip(*(_fit(values, family, unit if standing_in else None) for family in rivals))
    free = np.array([[len(family.free_parameters)] for family in rivals])
    penalties = np.array([[aicc_penalty(len(family.free_parameters), size)] for family in rivals])
    aicc = np.where(usable, penalties - 2 * np.array([fitted.maximum.loglik for fitted in fits]), np.inf)
    # A family with one parameter must not win only because none with a spread of its own has a fit.
    aicc[:, ((free > 1).sum() > 1) & ~(np.isfinite(aicc) & (free > 1)).any(0)] = np.inf
    if single and np.isinf(aicc).all():
        rank({role: values}, families)
        raise fit_failure(fits[0])
    limit = aicc.min(0) + PLAUSIBLE * _design_effect(fits[0].data[ROLE])
    first = np.round(aicc, 7).argmin(0)  # so that the list settles ties
    plausible = np.isfinite(aicc) & (aicc <= limit)
    found = (Contender(*each, own, own & (first == i)) for i, (*each, own) in enumerate(zip(rivals, fits, plausible)))
    return [contender for contender in found if contender.plausible.any()]


def _only(role: str, values: Observations, family: Distribution, unit: float | None) -> Contender:
    check_support(role, family, values)
    check_size(role, family, units_of(values))
    if single := limits_of(values)[0].ndim == 1:
        check_spread(role, family, values)
    fitted, usable = _fit(values, family, unit)
    usable = usable | rows_without_failures(fitted, ROLE)
    if single and not usable[0]:
        real = Structure.build({role: family}, ())
        raise fit_failure(Fitted.of(real, {role: fitted.data[ROLE]}, single))
    return Contender(family, fitted, usable, usable)


def _fit(values: Observations, family: Distribution, unit: float | None) -> tuple[Fitted, np.ndarray]:
    family.check_formulas()
    single, inside = limits_of(values)[0].ndim == 1, ~np.atleast_2d(outside_support(family, values)).any(1)
    sample = padded(values, roomy_width if single else tight_width, family.support)
    if not inside.all():  # the others borrow a data set that can be fitted
        sample = take(sample, np.where(inside, np.arange(inside.size), inside.argmax()))
    acting = family if unit is None else stand_in(family, unit)
    fitted = Fitted.of(one_role(acting), {ROLE: sample}, single)
    if acting is family:
        check_estimates(fitted.structure.bind(fitted.maximum.stored[fitted.usable].T))
    return fitted, fitted.usable & inside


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

    each = Maximum(*zip(*own))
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
    return Fitted(Structure.build({**families, **known}, ()), data, maximum, next(iter(parts.values())).single)
