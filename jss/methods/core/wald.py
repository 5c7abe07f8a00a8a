"""What the methods that start from the maximum of the likelihood have in common. It runs on the host or in a kernel."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jss.inference.delta import Linearised
from jss.inference.mle import Status
from jss.methods.core.options import Options
from jss.methods.core.results import REASONS, FailureCode, IntervalResult, from_link, normal_scores, note_for
from jss.numerics.precision import library_of
from jss.quantities.links import Link


def failure_code_of(estimate: Linearised, status: Any) -> Any:
    """Why there is no estimate."""
    xp = library_of(estimate)
    undefined = xp.where(xp.isnan(estimate.value) | xp.isnan(estimate.se), FailureCode.UNDEFINED, FailureCode.NONE)
    return xp.where(status > Status.BOUNDARY, FailureCode.NO_FIT, undefined)


def is_constant(estimate: Linearised, status: Any) -> Any:
    """Whether the estimate is at an end of its range or has no variance. Both limits then equal the estimate."""
    return library_of(estimate).isinf(estimate.value) | ((estimate.se == 0) & (status == Status.OK))


def wald_ends(estimate: Linearised, options: Options) -> list[Any]:
    return [None if score is None else estimate.value + score * estimate.se for score in normal_scores(options)]


def rows_about(
    link: Link, estimate: Linearised, status: Any, ends: Any, failure_code: Any, **details: Any
) -> IntervalResult:
    """The maximum likelihood estimate and its standard error, with these ends on the link scale."""
    constant = is_constant(estimate, status)
    with np.errstate(invalid="ignore"):
        se = library_of(estimate).where(constant, 0.0, link.slope(estimate.value) * estimate.se)
    details |= {"integration_error": estimate.error, "constant": constant, "singular": estimate.singular}
    return from_link(link, estimate.value, se, ends, failure_code, **details)


def likelihood_notes(rows: IntervalResult) -> Iterator[str]:
    flags = {
        "constant": f"the interval has no width, because {REASONS[FailureCode.CONSTANT]}.",
        "singular": "the information is singular, so the standard error is rough and takes any boundary as fixed.",
    }
    applies = {"constant": (rows.lower == rows.estimate) | (rows.complement_upper == rows.complement), "singular": True}
    for flag, text in flags.items():
        yield from note_for(~rows.failed & rows.details[flag] & applies[flag], text)
