"""Record values: those of a sequence that exceed all before them, or that fall below all before them.

The likelihood of n upper records is f(x_n)·Π_{i<n} f(x_i)/S(x_i). For lower records, F replaces S. The column `passed`
marks every record but the last.

A k-record is a new k-th largest value. They are distributed as the records of the least of k units, whose survival
function is S^k, so their likelihood has the further factor k^n·S(x_n)^(k-1).
"""

import math
import numbers
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.errors import InputError, unknown
from jss.model.observations import Censored, Observations, Observed, refuse_first
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme
from jss.numerics.logspace import log1mexp
from jss.numerics.random import open_uniform

KINDS = ("upper", "lower")


def check_records(kind: Any, k: Any) -> None:
    if not isinstance(kind, str) or kind not in KINDS:
        hint = f" For k-records, write k={kind}." if isinstance(kind, numbers.Integral) else ""
        raise InputError(f"{unknown('kind of records', str(kind), KINDS)}{hint}")
    if isinstance(k, bool) or not isinstance(k, numbers.Integral) or int(k) < 1:
        raise InputError(f"k must be a whole number from 1, not {k!r}. Ordinary records have k=1.")


def records_named(kind: str, k: int) -> str:
    return f"{kind} records" if k == 1 else f"{kind} {k}-records"


def at_log_tail(distribution: Distribution, kind: str, beyond: Array) -> Array:
    """The value that another would beat with this log-probability."""
    return distribution.quantile_at_logs(*(log1mexp(beyond), beyond)[:: 1 if kind == "upper" else -1])


class RecordValues(Scheme):
    """The scheme of record values, for a sweep's `censoring`. For real data, `Records` is shorter.

    The sample size is the number of records.

    Parameters
    ----------
    kind
        "upper" for values that exceed all before them, or "lower" for those that fall below all before them.
    k
        For k-records, as in `Records`.

    Raises
    ------
    InputError
        If `kind` is neither word, or `k` is not a whole number from 1.

    Examples
    --------
    The mean of an exponential is estimated by the last upper record over their number.

    >>> import jss
    >>> data = jss.Observed([3, 8, 20, 36], scheme=jss.RecordValues("upper"))
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=data)
    >>> round(1 / fit.params["strength.rate"], 3)
    9.0
    """

    kind: str = "upper"
    k: int = 1
    name = "records"
    declares = frozenset({"directions"})

    def __post_init__(self) -> None:
        check_records(self.kind, self.k)
        self.__dict__["k"] = int(self.k)

    @property
    def spec(self) -> str:
        return super().spec.replace(", k=1)", ")")

    @property
    def power_tails(self) -> tuple[str]:  # type: ignore[override]
        return ("sf" if self.kind == "upper" else "cdf",)

    @property
    def description(self) -> str:
        return records_named(self.kind, self.k)

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        beyond = (distribution.logsf_inside if self.kind == "upper" else distribution.logcdf_inside)(sample.x)
        if_last = 0.0 if self.k == 1 else (self.k - 1) * beyond
        terms = distribution.logpdf_inside(sample.x) + jnp.where(sample.columns["passed"], -beyond, if_last)
        return terms + math.log(self.k)

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        # Each record adds an exponential to the cumulative hazard. The padding stays at the last.
        beyond = jnp.cumsum(jnp.log(open_uniform(key, (sample.width,))) * sample.weight)
        return sample.with_values(at_log_tail(distribution, self.kind, beyond / self.k))

    def blank(self, size: int, width: int) -> Sample:
        return Sample(np.zeros(width), np.int64(size), self, {"passed": np.arange(width) < size - 1})

    def sample_of(self, values: np.ndarray | Censored) -> Sample:
        sample = super().sample_of(values)
        self.check_order(sample.x)
        return sample.with_values(sample.x, passed=np.arange(sample.width) < sample.size[:, None] - 1)

    def observations(self, sample: Sample) -> Observations:
        return Records(sample.x, self.kind, k=self.k)

    def check_order(self, x: np.ndarray) -> None:
        sign, word = (1, "above") if self.kind == "upper" else (-1, "below")
        refuse_first(
            np.diff(sign * x, prepend=-np.inf) <= 0,
            "Records",
            lambda at: f"{x[at]:g} is not {word} the value before it. Give only the {self.kind} records, in order.",
        )


class Records(Observed):
    """The record values of a sequence of independent observations. They go wherever a sample does.

    Parameters
    ----------
    values
        The records in the order in which they were set, or a batch with one data set in each row.
    kind
        "upper" for values that exceed all before them, or "lower" for those that fall below all before them.
    k
        For k-records: each value is the k-th largest (or least) so far, noted whenever that changes. The first is the
        least (or largest) of the first k observations.

    Raises
    ------
    InputError
        If a value is censored or not finite, or does not beat the one before it, or `k` is not a whole number from 1.

    Examples
    --------
    The mean of an exponential is estimated by the last upper record over their number.

    >>> import jss
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=jss.Records([3, 8, 20, 36]))
    >>> round(1 / fit.params["strength.rate"], 3)
    9.0
    """

    def __init__(self, values: Any, kind: str = "upper", *, k: int = 1) -> None:
        super().__init__(values, scheme=RecordValues(kind, k))
        if isinstance(self.values, Censored):
            raise InputError("Records are exact values, and these are censored.")
        self.scheme.check_order(self.values)

    def __repr__(self) -> str:
        k = f", k={self.scheme.k}" * (self.scheme.k > 1)
        return f"Records({np.shape(self.values)[-1]} values, kind={self.scheme.kind!r}{k})"  # type: ignore[arg-type]
