"""Likelihood-ratio tests of what a regression and the weakest-link law assume, each against a wider model.

common shape    the parameter differs between conditions; or has a trend, if they have too few failures each
formula         each condition has a position of its own; or the terms have curvature, if few are replicated
weakest link    a specimen of size s has the survival function S(x)^(s^γ), where the law has γ = 1

The warnings take their p-values from χ², with the statistic shrunk by the share of the failures that the parameters use
up. `Fit.test_assumptions` can take them from a bootstrap.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.composite import composite_in
from jss.distributions.domains import Edge, Fraction, Threshold
from jss.distributions.regression import Regression, term_key
from jss.errors import EstimationError, JssWarning
from jss.formula import Factor, Formula
from jss.methods.core.fitted import Fitted
from jss.methods.core.no_failures import is_position
from jss.model.covariates import dependent_column, terms_for
from jss.model.observations import Observations, counts_of, limits_of
from jss.model.regressed import design_matrix
from jss.model.schemes.by_mode import mode_key
from jss.model.schemes.conditioned import SizeExponent
from jss.model.structure import Structure
from jss.selection.goodness import BOOTSTRAP, check_settings
from jss.selection.sharing import CHI_SQUARE, SharedTest, likelihood_ratio
from jss.selection.tested_range import conditions_of

if TYPE_CHECKING:
    import pandas as pd

_MOST_GROUPS, _FEWEST_FAILURES = 12, 3
_DOUBTFUL, _DECISIVE = 0.01, 1e-3  # p-values, for a tentative warning and for one that withholds
_WEAKEST_LINK = "weakest link"
_COLUMNS = ("role", "assumption", "statistic", "df", "p_value", "method", "note")


class _Wider(NamedTuple):
    """A family that drops one assumption, and the further terms that it needs for each row."""

    assumption: str
    against: str
    family: Distribution
    terms: dict[str, np.ndarray]


def assumptions_table(
    fitted: Fitted, observations: Mapping[str, Observations], method: str, resamples: int, seed: int
) -> "pd.DataFrame":
    import pandas as pd

    check_settings(method, (BOOTSTRAP, CHI_SQUARE), resamples)
    rows = []
    for role, wider in _alternatives(fitted, observations):
        try:
            test = _tested(fitted, role, wider, method, resamples, seed)
            found, notes = (test.statistic, test.df, test.p_value, test.method), test.notes
        except EstimationError as error:
            found, notes = (np.nan, _more_parameters(fitted, role, wider), np.nan, ""), (str(error),)
        rows.append((role, wider.assumption, *found, " ".join([f"Against {wider.against}.", *notes])))
    return pd.DataFrame(rows, columns=_COLUMNS)


def broken_assumptions(
    fitted: Fitted, observations: Mapping[str, Observations], roles: Collection[str]
) -> Iterator[JssWarning]:
    """A warning for each test that fails. With no resampling, the statistic is shrunk by its share of the degrees of
    freedom, after Bartlett.
    """
    from scipy.special import chdtrc

    for role, wider in _alternatives(fitted, observations):
        try:
            test = _tested(fitted, role, wider, CHI_SQUARE, 0, 0)
        except EstimationError:
            continue
        failures = counts_of(observations[role]) @ np.isfinite(limits_of(observations[role])[1])
        p_value = chdtrc(test.df, test.statistic * max(1 - len(wider.family.free_parameters) / failures, 0.0))
        if p_value < _DOUBTFUL:
            warning = _warning(role, wider, f"(p = {p_value:.2g}, against {wider.against})")
            yield warning if p_value < _DECISIVE and role in roles else warning.as_tentative()


def _warning(role: str, wider: _Wider, evidence: str) -> JssWarning:
    if wider.assumption == _WEAKEST_LINK:
        return JssWarning(
            f"The sizes of {role} do not follow the weakest-link law {evidence}. Give the size as a covariate instead, "
            'as in scale="log(length)", and stay near the sizes tested.',
            "weakest_link",
        )
    if wider.assumption.startswith("common"):
        return JssWarning(
            f"The data of {role} do not have a {wider.assumption} {evidence}, so the way of failing may change. Give "
            "that parameter a formula too, or drop the far conditions.",
            "common_shape",
        )
    return JssWarning(
        f"The data of {role} do not follow the {wider.assumption} {evidence}. Look at the life-stress plot. Change the "
        "formula, or drop the far conditions.",
        "poor_formula",
    )


def _more_parameters(fitted: Fitted, role: str, wider: _Wider) -> int:
    return len(wider.family.free_parameters) - len(fitted.structure.families[role].free_parameters)


def _tested(fitted: Fitted, role: str, wider: _Wider, method: str, resamples: int, seed: int) -> SharedTest:
    structure, sample = fitted.structure, fitted.data[role]
    rows = np.where(np.arange(sample.width) < sample.size[0], np.arange(sample.width), 0)
    sample = sample.with_values(sample.x, **{term_key(name): x[rows][None] for name, x in wider.terms.items()})
    shared = [slot.name for slot in structure.slots if len(slot.roles) > 1]
    apart = Structure.build({**structure.parts, role: wider.family}, shared)
    together = replace(fitted, data={**fitted.data, role: sample})
    if (test := likelihood_ratio(together, apart, (wider.assumption,), method, resamples, seed)) is None:
        raise EstimationError("There is no test, because that model has no maximum with these data.")
    return test


def _alternatives(fitted: Fitted, observations: Mapping[str, Observations]) -> Iterator[tuple[str, _Wider]]:
    for role, sample in fitted.data.items():
        if not sample.scheme.has_like_rows and fitted.structure.coordinates_of(role):
            rows = _Rows(fitted, role, observations[role])
            for wider in (*rows.unequal_shapes(), *rows.freer_formulas(), *rows.other_size_effect()):
                yield role, wider


class _Rows:
    """A variable's rows that have any units, with their conditions."""

    def __init__(self, fitted: Fitted, role: str, observations: Any) -> None:
        self.family, present = fitted.structure.families[role], counts_of(observations) > 0
        self.own = [slot.parameter for slot in fitted.structure.slots if slot.roles == (role,)]
        self.base, self.formulas, self.terms = self.family, dict[str, Formula](), dict[str, np.ndarray]()
        if isinstance(self.family, Regression):
            self.base, self.formulas = self.family.base, self.family.parsed
            self.terms = {key: x[present] for key, x in terms_for(role, self.family, observations).items()}
        self.failures = (counts_of(observations) * np.isfinite(limits_of(observations)[1]))[present]
        self.groups = conditions_of(role, self.family, observations)[1][present]
        self.size = None if getattr(observations, "size", None) is None else observations.size[present]
        self.columns = {key: x[0, : present.sum()] for key, x in fitted.data[role].columns.items()}

    def unequal_shapes(self) -> Iterator[_Wider]:
        for name in (name for name in self.base.parameter_domains if name in self.own):
            if isinstance(self.base.parameter_domains[name], Threshold | Edge | Fraction):
                continue
            if not self.formulas and is_position(self.base, name):  # the law's own test covers that
                continue
            failures = self._failures_for(name)
            enough = np.flatnonzero(np.bincount(self.groups, failures) >= _FEWEST_FAILURES)
            if 2 <= enough.size <= _MOST_GROUPS and 2 * failures[np.isin(self.groups, enough)].sum() >= failures.sum():
                against, added = "one for each condition", [self.groups == group for group in enough[1:]]
            else:
                against, added = "a trend", [*self.terms.values(), *([] if self.size is None else [np.log(self.size)])]
            yield from self._with_terms(f"common {name}", against, name, added)

    def freer_formulas(self) -> Iterator[_Wider]:
        for name, formula in self.formulas.items():
            terms = [x for key, x in self.terms.items() if key in map(term_key, _term_names(formula))]
            groups = np.unique(np.stack([0 * self.failures, *terms], 1), axis=0, return_inverse=True)[1].ravel()
            if groups.max() < min(2 * _MOST_GROUPS, self._failures_for(name).sum() / 2):
                against, added = "a value for each condition", [groups == group for group in range(groups.max() + 1)]
            else:
                against, added = "curvature", [(x - x.mean()) ** 2 for x in terms]
            yield from self._with_terms(f"formula for {name}", against, name, added)

    def other_size_effect(self) -> Iterator[_Wider]:
        if self.size is not None and np.ptp(self.size) > 0:
            yield _Wider(_WEAKEST_LINK, "any power of the size", self._family(SizeExponent(self.base)), {})

    def _failures_for(self, parameter: str) -> np.ndarray:
        """The failures that can bear on a parameter: for one of a part, those that may be that part's."""
        marks = composite_in(self.base) and self.columns.get(mode_key(parameter.partition(".")[0]))
        return self.failures if marks is None else self.failures * marks

    def _with_terms(self, assumption: str, against: str, parameter: str, added: list[Any]) -> Iterator[_Wider]:
        """The parameter's formula with those of these terms that the failures can tell from the rest, if any."""
        formula, failures = self.formulas.get(parameter, Formula("1", ((),))), self._failures_for(parameter)
        matrix, kept = design_matrix(formula, self.terms, failures), dict[str, np.ndarray]()
        spare = failures.sum() - len(self.family.free_parameters) - 2
        for column in added:
            trial = np.stack([*matrix, *kept.values(), column], 1)[failures > 0].astype(float)
            if len(kept) < spare and dependent_column(trial) is None:
                kept[f"added {len(kept)}"] = column.astype(float)
        if kept:
            wider = replace(formula, terms=(*formula.terms, *((Factor(name, name),) for name in kept)))
            yield _Wider(assumption, against, self._family(self.base, {parameter: wider}), kept)

    def _family(self, base: Distribution, changed: Mapping[str, Formula] | None = None) -> Distribution:
        formulas = {**self.formulas, **(changed or {})}
        return Regression.of(base, formulas) if formulas else base


def _term_names(formula: Formula) -> list[str]:
    return [*formula.names, *(offset.text for offset in formula.offsets)]
