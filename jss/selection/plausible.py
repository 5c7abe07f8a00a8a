"""Which families each of many data sets leaves open for one role."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jss.distributions.base import Distribution
from jss.engine.rows import take
from jss.inference.mle import MLEResult
from jss.methods.core.fitted import Fitted
from jss.methods.core.no_failures import rows_without_failures
from jss.model.likelihood import Frame
from jss.model.observations import Observations, limits_of
from jss.model.sample import Sample
from jss.model.structure import Structure
from jss.selection.one_sample import ROLE, first_failure, fit_each, one_role
from jss.selection.ranking import PLAUSIBLE, rank
from jss.selection.stand_in import is_approximate, needs_floor, stand_in, with_floor


class Candidate(NamedTuple):
    """A family fitted to each data set, perhaps by its stand-in, and whether it is plausible and the best there."""

    family: Distribution
    fitted: Fitted
    plausible: np.ndarray
    best: np.ndarray
    single: bool  # the data set is a lone one
    is_named: bool = False  # it had no rivals
    approximate: Fitted | None = None  # by an approximate stand-in, whose programs are compiled already


def candidates_for(
    role: str, values: Observations, families: Sequence[Distribution], standing_in: bool
) -> list[Candidate]:
    """The families that are plausible for any of the data sets. A lone one that has none raises the reason."""
    lower, upper = limits_of(values)
    unit = float(np.median(np.ptp(np.where(np.isfinite(lower), lower, upper), axis=-1))) / 4 or 1.0

    acting = {family: stand_in(family, unit, lower[..., 0].size) for family in families} if standing_in else {}
    exact, single = {family: own for family, own in acting.items() if not is_approximate(family)}, lower.ndim == 1
    if len(families) == 1:
        fitted = fit_each(role, families[0], values, exact.get(families[0]))
        if not (usable := fitted.usable | rows_without_failures(fitted, ROLE)).any():
            raise first_failure(role, families[0], fitted)
        return _floored_if_needed([Candidate(families[0], fitted, usable, usable, single, is_named=True)])
    candidates, behind = rank(role, values, families, exact)
    found, best = [], np.round(behind, 7).argmin(0)  # so that the list settles ties
    for place, each in enumerate(candidates):
        if each.error and each.status == "refused" and each.size > len(each.family.free_parameters):
            raise each.error  # a fault in a user's family, which must not drop it from the bound
        if each.fitted and (plausible := behind[place] <= PLAUSIBLE * _design_effect(each.fitted.data[ROLE])).any():
            approximate = (
                fit_each(role, each.family, values, acting[each.family])
                if each.family in acting.keys() - exact
                else None
            )
            found.append(
                Candidate(
                    each.family, each.fitted, plausible, plausible & (best == place), single, approximate=approximate
                )
            )
    return _floored_if_needed(found)


def _floored_if_needed(found: list[Candidate]) -> list[Candidate]:
    """All of a role's stand-ins take one form, so that they share their programs."""

    def needs(fitted: Fitted, rows: np.ndarray) -> bool:
        has_limits = not {"limits", "below"}.isdisjoint(fitted.data[ROLE].columns)
        return has_limits or needs_floor(fitted.structure.members[0], fitted.maximum.stored[rows])

    def floored(fitted: Fitted) -> Fitted:
        return replace(fitted, structure=one_role(with_floor(fitted.structure.members[0])))

    if not any(needs(each.approximate or each.fitted, each.plausible) for each in found):
        return found
    return [
        each._replace(fitted=floored(each.fitted), approximate=each.approximate and floored(each.approximate))
        for each in found
    ]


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

    each = MLEResult._make(zip(*own))
    ends = np.cumsum([0, *(z.shape[1] for z in each.z)])
    information = np.zeros((len(rows), ends[-1], ends[-1]))
    for start, stop, block in zip(ends, ends[1:], each.information):
        information[:, start:stop, start:stop] = block
    offsets, units, mixings = zip(*each.frame)
    maximum = MLEResult(
        Frame(beside(offsets), beside(units), sum(mixings, ())),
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
