"""Record ranked set samples: each value is one record of a sequence of its own, and usually the i-th is the i-th.

With H = -log S, the r-th upper k-record has the density

    k^r·H(x)^(r-1)/(r - 1)!·S(x)^(k-1)·f(x)

For lower records, F replaces S. The column `rank` holds r.
"""

import math
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln

from jss.distributions.base import Distribution
from jss.errors import InputError
from jss.model.observations import Censored, Observations, Observed, as_numbers, refuse_first
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme
from jss.model.schemes.records import at_log_tail, check_records, records_named
from jss.numerics.logspace import log_minus_log
from jss.numerics.random import open_uniform

_LAST_RANK = 1000


class RecordRankedSets(Scheme):
    """The scheme of record ranked set sampling, for a sweep's `censoring`. For real data, `RecordRankedSet` is shorter.

    Parameters
    ----------
    kind
        "upper" or "lower" records.
    ranks
        Which record of its sequence each value is, from 1. A sweep repeats them in cycles. The default is 1, 2, 3, ...
    k
        For k-records, as in `Records`.

    Raises
    ------
    InputError
        If `kind` is neither word, or `k` or a rank is not a whole number from 1.

    Examples
    --------
    The r-th record of an exponential is the sum of r of its values, so these three stand for six.

    >>> import jss
    >>> data = jss.Observed([4, 22, 16], scheme=jss.RecordRankedSets())
    >>> round(1 / jss.Model(strength=jss.Exponential()).fit(strength=data).params["strength.rate"], 3)
    7.0
    """

    kind: str = "upper"
    ranks: tuple[int, ...] = ()
    k: int = 1
    name = "record_ranked_set"
    declares = frozenset({"directions"})

    def __post_init__(self) -> None:
        check_records(self.kind, self.k)
        ranks = as_numbers(self.ranks, "ranks")
        if ranks.ndim > 1:
            raise InputError("ranks must be one list, which serves every data set of a batch.")
        outside = ~((ranks >= 1) & (ranks <= _LAST_RANK) & (ranks % 1 == 0))
        refuse_first(outside, "ranks", lambda at: f"{ranks[at]:g} is not a record's number, from 1 to {_LAST_RANK:,}.")
        self.__dict__.update(ranks=tuple(map(int, ranks)), k=int(self.k))

    @property
    def spec(self) -> str:
        return super().spec.replace(", ranks=[]", "").replace(", k=1)", ")")

    @property
    def power_tails(self) -> tuple[str]:  # type: ignore[override]
        return ("sf" if self.kind == "upper" else "cdf",)

    @property
    def description(self) -> str:
        return f"a ranked set sample of {records_named(self.kind, self.k)}"

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        x, rank = sample.x, sample.columns["rank"]
        tails = distribution.logsf_inside(x), distribution.logcdf_inside(x)
        beyond, short = tails if self.kind == "upper" else tails[::-1]
        earlier = jnp.where(rank > 1, (rank - 1) * log_minus_log(beyond, short), 0.0) - gammaln(rank)
        terms = distribution.logpdf_inside(x) + earlier
        return terms if self.k == 1 else terms + rank * math.log(self.k) + (self.k - 1) * beyond

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        rank = sample.columns["rank"]

        def next_record(number: Array, beyond: Array) -> Array:
            step = jnp.log(open_uniform(jax.random.fold_in(key, number), (sample.width,)))
            return beyond + jnp.where(number < rank, step, 0.0)

        beyond = jax.lax.fori_loop(0, rank.max().astype(int), next_record, jnp.zeros(sample.width))
        return sample.with_values(at_log_tail(distribution, self.kind, beyond / self.k))

    def check_design(self, size: int, distribution: Distribution) -> None:
        if self.ranks and size % len(self.ranks):
            raise InputError(f"These ranks come in cycles of {len(self.ranks)} values, and the sample size is {size}.")
        if not self.ranks and size > _LAST_RANK:
            raise InputError(f"No record beyond number {_LAST_RANK:,} can be drawn. Give `ranks` to repeat in cycles.")

    def blank(self, size: int, width: int) -> Sample:
        ranks = np.resize(np.array(self.ranks or range(1, size + 1), float), width)
        return Sample(np.zeros(width), np.int64(size), replace(self, ranks=()), {"rank": ranks})

    def sample_of(self, values: np.ndarray | Censored) -> Sample:
        sample = super().sample_of(values)
        if self.ranks and len(self.ranks) != sample.width:
            raise InputError(f"There are {sample.width} values and {len(self.ranks)} ranks. Give each value its rank.")
        blank = self.blank(sample.width, sample.width)
        return Sample(sample.x, sample.size, blank.scheme, {"rank": np.tile(blank.columns["rank"], (len(sample.x), 1))})

    def observations(self, sample: Sample) -> Observations:
        return RecordRankedSet(sample.x, self.kind, ranks=sample.columns["rank"], k=self.k)


class RecordRankedSet(Observed):
    """A record ranked set sample: the i-th value is the i-th record of a sequence of its own. It goes wherever a sample
    does.

    The sequences are independent, so the values need not rise. For the records of one sequence, use `Records`.

    Parameters
    ----------
    values
        One record from each sequence, or a batch with one data set in each row.
    kind
        "upper" or "lower" records.
    ranks
        Which record of its sequence each value is, if not 1, 2, 3, ...
    k
        For k-records, as in `Records`.

    Raises
    ------
    InputError
        If a value is censored or not finite, or the ranks are not whole numbers from 1, one for each value.

    Examples
    --------
    The r-th record of an exponential is the sum of r of its values, so these three stand for six.

    >>> import jss
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=jss.RecordRankedSet([4, 22, 16]))
    >>> round(1 / fit.params["strength.rate"], 3)
    7.0
    """

    def __init__(self, values: Any, kind: str = "upper", *, ranks: Any = None, k: int = 1) -> None:
        super().__init__(values, scheme=RecordRankedSets(kind, () if ranks is None else ranks, k))
        self.scheme.sample_of(self.values if isinstance(self.values, Censored) else np.atleast_2d(self.values))

    def __repr__(self) -> str:
        return f"RecordRankedSet({np.shape(self.values)[-1]} {records_named(self.scheme.kind, self.scheme.k)})"  # type: ignore[arg-type]
