"""Record values: those of a sequence that exceed all before them, or that fall below all before them.

The likelihood of n upper records is f(x_n)·Π_{i<n} f(x_i)/S(x_i). For lower records, F replaces S. The column `passed`
marks every record but the last.
"""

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


class RecordValues(Scheme):
    """The scheme of record values, for a sweep's `censoring`. For real data, `Records` is shorter.

    The sample size is the number of records.

    Parameters
    ----------
    kind
        "upper" for values that exceed all before them, or "lower" for those that fall below all before them.

    Raises
    ------
    InputError
        If `kind` is neither word.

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
    name = "records"
    declares = frozenset({"directions"})

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise unknown("kind of records", self.kind, KINDS)

    @property
    def description(self) -> str:
        return f"{self.kind} records"

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        beyond = distribution.logsf_inside if self.kind == "upper" else distribution.logcdf_inside
        return distribution.logpdf_inside(sample.x) - jnp.where(sample.columns["passed"], beyond(sample.x), 0.0)

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        # Each record adds an exponential to the cumulative hazard. The padding stays at the last.
        beyond = jnp.cumsum(jnp.log(open_uniform(key, (sample.width,))) * sample.weight)
        tails = (log1mexp(beyond), beyond) if self.kind == "upper" else (beyond, log1mexp(beyond))
        return sample.with_values(distribution.quantile_at_logs(*tails))

    def blank(self, size: int, width: int) -> Sample:
        return Sample(np.zeros(width), np.int64(size), self, {"passed": np.arange(width) < size - 1})

    def sample_of(self, values: np.ndarray | Censored) -> Sample:
        sample = super().sample_of(values)
        self.check_order(sample.x)
        return sample.with_values(sample.x, passed=np.arange(sample.width) < sample.size[:, None] - 1)

    def observations(self, sample: Sample) -> Observations:
        return Records(sample.x, self.kind)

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

    Raises
    ------
    InputError
        If a value is censored or not finite, or does not beat the one before it.

    Examples
    --------
    The mean of an exponential is estimated by the last upper record over their number.

    >>> import jss
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=jss.Records([3, 8, 20, 36]))
    >>> round(1 / fit.params["strength.rate"], 3)
    9.0
    """

    def __init__(self, values: Any, kind: str = "upper") -> None:
        super().__init__(values, scheme=RecordValues(kind))
        if isinstance(self.values, Censored):
            raise InputError("Records are exact values, and these are censored.")
        self.scheme.check_order(self.values)

    def __repr__(self) -> str:
        return f"Records({np.shape(self.values)[-1]} values, kind={self.scheme.kind!r})"  # type: ignore[arg-type]
