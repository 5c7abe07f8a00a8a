"""Loss functions for the Bayesian methods. Importing this does not import JAX.

Under each built-in loss, the Bayes estimate is g⁻¹(E[g(value)]) for a positive function g. So any method that can
compute a posterior mean can use any of them. A balanced loss also charges, with weight w, for the distance from the
maximum likelihood estimate d, and its Bayes estimate is g⁻¹(w·g(d) + (1 - w)·E[g(value)]).
"""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from jss.digests import digest_of
from jss.errors import InputError

SQUARED = "squared"
_FORM = re.compile(r"\s*(?:(linex)\s*\(\s*(?:a\s*=)?|(entropy)\s*\(\s*(?:q\s*=)?)([^()]+)\)\s*", re.IGNORECASE)
_BALANCED = re.compile(r"\s*balanced\s*\(\s*(?:w\s*=)?([^(),]+)(?:,\s*(?:loss\s*=)?(.+))?\)\s*", re.IGNORECASE)


class Loss(NamedTuple):
    """LINEX has g = exp(-number·value), and general entropy g = value^(-number)."""

    in_logs: bool
    number: float

    @property
    def spec(self) -> str:
        return f"{'entropy' if self.in_logs else 'linex'}({self.number:.15g})"

    def log_g(self, value: Any, log_value: Any) -> Any:
        return -self.number * (log_value if self.in_logs else value)

    def undone(self, log_mean: Any) -> Any:
        """The estimate, or its log for general entropy."""
        return -log_mean / self.number


class Balanced(NamedTuple):
    weight: float
    loss: Loss | None  # None for squared error

    @property
    def spec(self) -> str:
        return f"balanced({self.weight:.15g}{f', {self.loss.spec}' if self.loss else ''})"


class OwnLoss(NamedTuple):
    """A user's function of the estimate and the true value."""

    function: Callable[..., Any]

    @property
    def spec(self) -> str:
        name = getattr(self.function, "__name__", "")
        return name if name.isidentifier() else f"function {self.digest[:6]}"

    @property
    def digest(self) -> str:
        return digest_of(self.function, portable=True)


def _number(text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return math.nan


def _plain(text: Any, whole: Any) -> Loss | None:
    if isinstance(text, str) and text.strip() == SQUARED:
        return None
    match = _FORM.fullmatch(text) if isinstance(text, str) else None
    if match is None or not math.isfinite(number := _number(match[3])) or not number:
        raise InputError(
            f'loss must be "{SQUARED}", "linex(a)" or "entropy(q)" with a number other than 0, "balanced(w)", '
            f'"balanced(w, linex(a))" or the like, or a function of the estimate and the value, not {whole!r}.'
        )
    return Loss(bool(match[2]), number)


def read_loss(given: Any) -> Loss | Balanced | OwnLoss | None:
    """None for squared error."""
    if callable(given):
        return OwnLoss(given)
    if not (match := _BALANCED.fullmatch(given) if isinstance(given, str) else None):
        return _plain(given, given)
    if not 0 <= (weight := _number(match[1])) <= 1:
        raise InputError(f"In {given.strip()}, w is the weight of the maximum likelihood estimate, from 0 to 1.")
    return Balanced(weight, _plain(match[2] or SQUARED, given))
