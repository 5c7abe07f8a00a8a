"""Loss functions for the Bayesian methods. Importing this does not import JAX.

Under each loss, the Bayes estimate is g⁻¹(E[g(value)]) for a positive function g. So any method that can compute a
posterior mean can use any loss.
"""

import math
import re
from typing import Any, NamedTuple

from jss.errors import InputError

SQUARED = "squared"
_FORM = re.compile(r"\s*(?:(linex)\s*\(\s*(?:a\s*=)?|(entropy)\s*\(\s*(?:q\s*=)?)([^()]+)\)\s*", re.IGNORECASE)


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


def read_loss(text: Any) -> Loss | None:
    """None for squared error."""
    if text == SQUARED:
        return None
    match = _FORM.fullmatch(text.replace("−", "-")) if isinstance(text, str) else None
    try:
        number = float(match[3]) if match else math.nan
    except ValueError:
        number = math.nan
    if match is None or not math.isfinite(number) or not number:
        raise InputError(
            f'loss must be "{SQUARED}", "linex(a)" or "entropy(q)" with a number other than 0, not {text!r}.'
        )
    return Loss(bool(match[2]), number)
