"""An estimate with its interval, and the notes that go with it."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.analysis.frozen import FrozenDict, scalar_or_array
from jss.analysis.limit_states import account_of
from jss.analysis.sources import used_by
from jss.analysis.tables import as_html, estimates_table
from jss.bibliography.citations import references_for
from jss.distributions.combinators import system_notes
from jss.errors import EstimationError, JssWarning
from jss.formula import label_of
from jss.methods import built_in
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.results import REASONS, FailureCode, IntervalResult, note_for
from jss.quantities import Between, Conditional, KOutOfN, ModeShare, Quantity, Reliability
from jss.quantities.base import inaccuracy_note
from jss.quantities.links import Link
from jss.quantities.series import can_tie

if TYPE_CHECKING:
    import pandas as pd

WORRYING_ERROR = 3e-6  # the estimate is cautious, so the true error is then about 1e-7
_HARMLESS_ERROR = 1e-2  # far less than the doubt in any bound
_INTERNAL_DETAILS = ("passed_over", "constant", "singular", "integration_error", "no_overlap", "at_extreme")


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """A quantity's estimate, standard error and interval. It cannot be changed.

    For a batch each number is an array, with NaN where a data set has no result; `notes` then says how many and why.

    Attributes
    ----------
    quantity
        The `Quantity` that was estimated.
    method
        The name of the method that was used, which for "auto" is the one that it chose.
    estimate, se
        The estimate and its standard error.
    lower, upper
        The limits. A one-sided bound has the end of the quantity's range on its open side.
    level, bound
        The confidence level, and "two-sided", "lower" or "upper".
    complement, complement_lower, complement_upper
        For a probability, one minus it, with its limits: for reliability, the failure probability. They are computed
        directly, so they keep their digits when the estimate rounds to 1. For other quantities they are None.
    notes
        What a reader of the result should know.
    details, diagnostics
        What only some methods give, by name, and a line that sums it up.
    at
        The condition that it is for, by column. For a curve each entry is an array, and each number has a last axis
        over the points.
    references
        The published sources of the method, quantity, families and schemes that it used. Each heading, such as
        "method rstar", has a tuple of citations.

    Examples
    --------
    >>> import jss
    >>> x, y = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7], [30.2, 35.5, 28.9, 33.1, 37.4, 31.6]
    >>> fit = jss.Model(strength=jss.Normal(), stress=jss.Normal()).fit(strength=x, stress=y)
    >>> found = fit.estimate()
    >>> found.method, round(found.estimate, 3), round(found.lower, 3), round(found.upper, 3)
    ('rstar', 0.985, 0.769, 0.999)
    >>> round(found.complement_upper, 3)  # the failure probability is at most this
    0.231
    >>> list(found.references)
    ['method rstar', 'quantity reliability', 'family normal']
    """

    quantity: Quantity
    method: Any
    estimate: Any
    se: Any
    lower: Any
    upper: Any
    level: float
    bound: str
    complement: Any
    complement_lower: Any
    complement_upper: Any
    notes: tuple[str, ...]
    details: Mapping[str, Any]
    diagnostics: str = ""
    raised: tuple[JssWarning, ...] = ()  # while it was computed, and kept for a verdict
    at: Mapping[str, Any] = field(default_factory=FrozenDict)
    references: Mapping[str, tuple[str, ...]] = field(default_factory=FrozenDict)

    def __repr__(self) -> str:
        name, percent = self.quantity.describe(), f"{100 * self.level:.10g}%"
        if self.at and not self._is_curve:
            name += f" at ({', '.join(f'{column} = {label_of(value)}' for column, value in self.at.items())})"
        if self._is_curve and np.ndim(self.estimate) == 1:
            lines = [
                f"{name}, with {percent} limits",
                self.summary().to_string(float_format="{:.6g}".format, max_rows=24),
            ]
        elif np.ndim(self.estimate):
            methods = ", ".join(np.unique(self.method))
            lines = [f"{name} for {len(self.estimate)} data sets, with {percent} limits ({methods})"]
        elif math.isnan(self.estimate):
            lines = [
                f"{name}: {percent} {_limits(self.bound, f'{self.lower:.7g}', f'{self.upper:.7g}')} ({self.method})"
            ]
            if self.complement is not None and self.bound == "lower":
                lines.append(f"  failure probability at most {self.complement_upper:.2e}")
        elif math.isnan(self.lower):
            lines = [f"{name} = {self.estimate:.{_digits(self.estimate, self.complement)}g} ({self.method})"]
        else:
            digits = _digits(self.estimate, self.complement)
            limits = _limits(self.bound, f"{self.lower:.{digits}g}", f"{self.upper:.{digits}g}")
            lines = [f"{name} = {self.estimate:.{digits}g}, se {self.se:.3g}", f"  {percent} {limits} ({self.method})"]
            if self.complement is not None and not isinstance(self.quantity, ModeShare):
                side = {"lower": "upper", "upper": "lower"}.get(self.bound, self.bound)
                limits = _limits(side, f"{self.complement_lower:.2e}", f"{self.complement_upper:.2e}")
                lines.append(f"  failure probability {self.complement:.2e}, {percent} {limits}")
            if self.diagnostics:
                lines.append(f"  {self.diagnostics}")
        if "form_index" in self.details and not np.ndim(self.estimate):
            point = ", ".join(f"{name} = {x:.4g}" for name, x in self.details["design_point"].items())
            shares = ", ".join(f"{name} {share:.0%}" for name, share in self.details["importance"].items())
            lines += [f"  FORM index {self.details['form_index']:.3f}, at {point}", f"  importance: {shares}"]
        lines += [f"  prior for {name}: {prior}" for name, prior in self.details.get("priors", {}).items()]
        return "\n".join([*lines, *(f"  Note: {note}" for note in self.notes)])

    def summary(self) -> "pd.DataFrame":
        """The numbers as a table of one row, or of one for each data set and each point of a curve.

        Returns
        -------
        pandas.DataFrame
            `estimate`, `se`, `lower`, `upper`, a probability's three complements, and the method `used`.
        """
        return estimates_table([self], [" ".join(np.unique(self.method))])

    @property
    def _is_curve(self) -> bool:
        return any(map(np.ndim, self.at.values()))

    def _repr_html_(self) -> str:
        return as_html(f"{self.quantity.describe()}, with {100 * self.level:.10g}% limits", self.summary(), self.notes)


def _digits(estimate: float, complement: float | None) -> int:
    return 4 if not complement or complement < 0 or estimate < 0.9 else min(3 - math.ceil(math.log10(complement)), 10)


def _limits(bound: str, lower: str, upper: str) -> str:
    return {"lower": f"lower bound {lower}", "upper": f"upper bound {upper}"}.get(bound, f"interval {lower} to {upper}")


def _notes(rows: IntervalResult, batch: Batch, method: Method) -> Iterator[str]:
    quantity = batch.quantity
    for failure_code, reason in REASONS.items():
        yield from note_for(rows.failure_code == failure_code, f"there is no {method.name} result, because {reason}.")
    yield from method.notes(rows, batch)
    if method.uses_model:
        yield from system_notes(batch.fitted.structure.families)
    if quantity.is_probability and method.uses_model:
        underflows = (np.minimum(rows.estimate, rows.complement) == 0) & ~rows.details.get("constant", np.False_)
        yield from note_for(underflows, "a probability shown as 0 is below 1e-308, the smallest float.")
    if batch.structure and can_tie(*map(batch.structure.families.get, quantity.needed_roles)):
        yield from _note_on_ties(quantity)
    if isinstance(quantity, Reliability) and not quantity.service and len(batch.key_data) == 1:
        text = "stress mostly exceeds strength. Check that the roles are not swapped."
        yield from note_for(_below_half(rows, batch.options.bound), text)
    if batch.options.information == "expected" and "information" not in method.options:
        users = " and ".join(other.name for other in built_in() if "information" in other.options)
        yield f"The expected information is used by {users} alone, and not by {method.name}."


def _note_on_ties(quantity: Quantity) -> Iterator[str]:
    if isinstance(quantity, Reliability) and quantity.ties:
        share = "A tie" if quantity.ties == 1 else f"A share of {quantity.ties:g} of each tie"
        yield f"{share} between strength and stress counts as holding (ties={quantity.ties:g})."
    elif isinstance(quantity, Reliability):
        yield "A tie between strength and stress counts as a failure (ties=0). With reliability(ties=1), it holds."
    elif isinstance(quantity, Conditional | KOutOfN | Between):
        yield "A tie counts as a failure."


def _below_half(rows: IntervalResult, bound: str) -> np.ndarray:
    """Whether a probability is clearly below a half. A lower bound is mirrored about the estimate, in log odds."""
    if bound != "lower":
        return rows.upper < 0.5
    odds, least = (Link.PROBABILITY.of(column) for column in (rows.estimate, rows.lower))
    return (2 * odds < least) | (rows.estimate == 0)


def poor_mcmc_notes(poor: np.ndarray) -> Iterator[str]:
    advice = "Raise draws or thin, or use priors that pin the parameters down."
    return note_for(poor, f"the chains mixed poorly, so the result is not reliable. {advice}")


def _cautions(rows: IntervalResult, quantity: Quantity) -> Iterator[JssWarning]:
    good = ~rows.failed
    error = np.max(np.where(good, rows.details.get("integration_error", 0.0), 0.0))
    if error > WORRYING_ERROR and not quantity.error_allowed:  # a limit state's account has its own words
        yield JssWarning(inaccuracy_note(quantity, error), "integration", tentative=error < _HARMLESS_ERROR)
    for note in poor_mcmc_notes(good & rows.details.get("poor_mcmc", False)):
        yield JssWarning(note, "poor_mcmc")


def estimate_from(batch: Batch, method: Method, single: bool) -> Estimate:
    """Run a method, and give what the user sees of it."""
    return estimate_of(method.apply(batch), batch, method, single)


def estimate_of(rows: IntervalResult, batch: Batch, method: Method, single: bool) -> Estimate:
    """What the user sees of a method's results. A lone data set with no result raises the reason."""
    quantity, options, account = batch.quantity, batch.options, account_of(rows, batch, method, single)
    if single and rows.failed[0]:
        reason = REASONS[FailureCode(rows.failure_code[0])]
        raise EstimationError(f"There is no {method.name} result, because {reason}. {method.on_failure}")
    cautions = (*_cautions(rows, quantity), *account.cautions)
    for caution in cautions:
        warnings.warn(caution, stacklevel=4)
    numbers = [scalar_or_array(column, single) for column in rows[:7]]
    shown = {name: value for name, value in rows.details.items() if name not in _INTERNAL_DETAILS}
    details = {n: FrozenDict(v) if isinstance(v, Mapping) else scalar_or_array(v, single) for n, v in shown.items()}
    diagnostics = method.diagnostics(details) if single else ""
    for name, value in account.details.items():
        by_variable = isinstance(value, Mapping) and {n: scalar_or_array(v, single) for n, v in value.items()}
        details[name] = FrozenDict(by_variable) if by_variable else scalar_or_array(value, single)
    return Estimate(  # type: ignore[call-arg, misc]
        quantity,
        scalar_or_array(np.array(method.gives)[rows.used], single) if len(method.gives) > 1 else method.name,
        *numbers[:4],
        options.level,
        options.bound,
        *(numbers[4:] if quantity.is_probability else [None] * 3),
        (*map(str, cautions), *_notes(rows, batch, method), *account.notes),
        FrozenDict(details),
        diagnostics,
        cautions,
        references=FrozenDict(references_for(used_by(rows, batch, method))),
    )
