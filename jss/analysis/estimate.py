"""An estimate with its interval, and the notes that go with it."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jss.analysis.frozen import FrozenDict, scalar_or_array
from jss.errors import EstimationError, JssWarning
from jss.methods.core.options import METHODS, Options
from jss.methods.core.results import REASONS, Rows, Trouble
from jss.quantities import Quantity, Reliability
from jss.quantities.base import inaccuracy_note

_WORRYING_ERROR = 3e-6  # the estimate is cautious, so the true error is then about 1e-7
_INTERNAL_DETAILS = ("passed_over", "constant", "singular", "integration_error", "no_overlap")


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """A quantity's estimate, standard error and interval. For a batch each number is an array, with NaN where a data
    set has no result; `notes` then says how many and why.

    `method` is the one that was used. For a probability, `complement` and its limits are computed directly, so they
    keep their digits when the estimate rounds to 1; otherwise they are None. A one-sided bound has the end of the
    quantity's range on its open side. `details` holds what only some methods give.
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

    def __repr__(self) -> str:
        name, percent = self.quantity.describe(), f"{100 * self.level:.10g}%"
        if np.ndim(self.estimate):
            methods = ", ".join(np.unique(self.method))
            lines = [f"{name} for {len(self.estimate)} data sets, with {percent} limits ({methods})"]
        else:
            digits = _digits(self.estimate, self.complement)
            limits = _limits(self.bound, f"{self.lower:.{digits}g}", f"{self.upper:.{digits}g}")
            lines = [f"{name} = {self.estimate:.{digits}g}, se {self.se:.3g}", f"  {percent} {limits} ({self.method})"]
            if self.complement is not None:
                side = {"lower": "upper", "upper": "lower"}.get(self.bound, self.bound)
                limits = _limits(side, f"{self.complement_lower:.2e}", f"{self.complement_upper:.2e}")
                lines.append(f"  failure probability {self.complement:.2e}, {percent} {limits}")
            if "rhat" in self.details:
                lines.append(
                    "  R-hat {rhat:.3f}, {ess:.0f} effective draws, Monte Carlo error {mcse:.2g}".format(**self.details)
                )
        lines += [f"  prior for {name}: {prior}" for name, prior in self.details.get("priors", {}).items()]
        return "\n".join([*lines, *(f"  Note: {note}" for note in self.notes)])


def _digits(estimate: float, complement: float | None) -> int:
    return 4 if not complement or estimate < 0.9 else min(3 - math.ceil(math.log10(complement)), 10)


def _limits(bound: str, lower: str, upper: str) -> str:
    return {"lower": f"lower bound {lower}", "upper": f"upper bound {upper}"}.get(bound, f"interval {lower} to {upper}")


def note_for(which: Any, text: str, single: bool) -> Iterator[str]:
    """`text` if it applies to any row; for a batch, with how many."""
    if np.any(which):
        yield text[0].upper() + text[1:] if single else f"In {np.sum(which)} of {np.size(which)} data sets {text}"


def _notes(rows: Rows, quantity: Quantity, method: str, single: bool) -> Iterator[str]:
    details, good = rows.details, ~rows.failed
    for trouble, reason in REASONS.items():
        yield from note_for(rows.trouble == trouble, f"there is no {method} result, because {reason}.", single)
        for used in np.unique(rows.used):
            chosen = (details.get("passed_over") == trouble) & (rows.used == used)
            yield from note_for(chosen, f"the method is {METHODS[used]} and not rstar, because {reason}.", single)
    flags = {
        "constant": f"the interval has no width, because {REASONS[Trouble.CONSTANT]}.",
        "no_overlap": "the samples do not overlap, so the interval reflects only their sizes. A family can say more.",
        "singular": "the information is singular, so the standard error is rough and takes any boundary as fixed.",
    }
    for flag, text in flags.items():
        yield from note_for(good & details.get(flag, False), text, single)
    if quantity.is_probability and method != "empirical":
        underflows = good & (np.minimum(rows.estimate, rows.complement) == 0) & ~details.get("constant", np.False_)
        yield from note_for(underflows, "a probability shown as 0 is below 1e-308, the smallest float.", single)
    if method == "delta":
        low, high = quantity.link.limits
        outside = (rows.lower < low) | (rows.upper > high) | (quantity.is_probability & (rows.complement_lower < 0))
        yield from note_for(
            outside, "the delta interval leaves the quantity's range. The method auto stays in it.", single
        )
    if method == "bootstrap" and (failed := int(details["failed"][good].sum())):
        yield f"{failed} of {details['resamples'][good].sum()} resamples had no estimate; the rest give the limits."
    if method == "bayes_plugin":
        text = "the value at the posterior means is outside the interval, as the posterior is very skew. Use bayes."
        yield from note_for((rows.estimate < rows.lower) | (rows.estimate > rows.upper), text, single)
    if method == "lindley":
        yield "Lindley's formula gives only the estimate. The sd and interval are the normal approximation at the mode."
    if isinstance(quantity, Reliability) and single:
        swapped = rows.estimate < 0.5
        yield from note_for(swapped, "stress mostly exceeds strength. Check that the roles are not swapped.", single)


def poor_mcmc_notes(poor: np.ndarray, single: bool) -> Iterator[str]:
    advice = "Raise draws or thin, or use priors that pin the parameters down."
    return note_for(poor, f"the chains mixed poorly, so the result is not reliable. {advice}", single)


def _cautions(rows: Rows, quantity: Quantity, single: bool) -> Iterator[str]:
    good = ~rows.failed
    error = np.max(
        rows.details.get("integration_error", 0.0),
        where=good if "integration_error" in rows.details else True,
        initial=0,
    )
    if error > _WORRYING_ERROR:
        yield inaccuracy_note(quantity, error)
    yield from poor_mcmc_notes(good & rows.details.get("poor_mcmc", False), single)


def estimate_from(
    rows: Rows, quantity: Quantity, method: str, options: Options, single: bool, notes: tuple[str, ...] = ()
) -> Estimate:
    """What the user sees of a method's rows. A lone data set with no result raises the reason."""
    if single and rows.failed[0]:
        advice = {"auto": "Check the model and the quantity.", "lindley": "Use the method bayes."}.get(
            method, "Try auto."
        )
        raise EstimationError(f"There is no {method} result, because {REASONS[Trouble(rows.trouble[0])]}. {advice}")
    cautions = tuple(_cautions(rows, quantity, single))
    for caution in cautions:
        warnings.warn(caution, JssWarning, stacklevel=3)
    used = np.array(METHODS)[rows.used]
    numbers = [scalar_or_array(column, single) for column in rows[:7]]
    shown = {name: value for name, value in rows.details.items() if name not in _INTERNAL_DETAILS}
    details = {n: FrozenDict(v) if isinstance(v, Mapping) else scalar_or_array(v, single) for n, v in shown.items()}
    return Estimate(
        quantity,
        scalar_or_array(used, single) if method == "auto" else method,
        *numbers[:4],
        options.level,
        options.bound,
        *(numbers[4:] if quantity.is_probability else [None] * 3),
        (*cautions, *_notes(rows, quantity, method, single), *notes),
        FrozenDict(details),
    )  # type: ignore[call-arg]
