"""Ranked set samples: each value is the one of a given rank in a set of its own. The ranking is taken to be perfect.

A value of rank r in a set of k has the density of that order statistic:

    k!/((r - 1)!·(k - r)!)·F(x)^(r-1)·S(x)^(k-r)·f(x)
"""

import numbers
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln

from jss.distributions.base import Distribution
from jss.errors import InputError
from jss.model.observations import Censored, Observations, Observed, as_numbers, refuse_first
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme
from jss.numerics.logspace import log1mexp
from jss.numerics.random import open_uniform

_LARGEST_SET = 1000


class RankedSets(Scheme):
    """The scheme of ranked set sampling, for a sweep's `censoring`. For real data, `RankedSet` is shorter.

    Each value is the one of a given rank in a set of its own. The ranking is taken to be perfect.

    Parameters
    ----------
    set_size
        The number of units in each set, from 1 to 1,000.
    ranks
        Each value's rank, from 1 for the least. A sweep repeats them in cycles, and by default takes each rank in turn.

    Raises
    ------
    InputError
        If `set_size` or a rank is out of range.

    Examples
    --------
    These are each the least of three, whose mean is a third of a unit's.

    >>> import jss
    >>> data = jss.Observed([2, 5, 8], scheme=jss.RankedSets(set_size=3, ranks=[1, 1, 1]))
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=data)
    >>> round(1 / fit.params["strength.rate"], 3)
    15.0
    """

    set_size: int
    ranks: tuple[int, ...] = ()
    name = "ranked_set"
    declares = frozenset({"directions"})
    description = "a ranked set sample"

    def __post_init__(self) -> None:
        size = self.set_size
        if isinstance(size, bool) or not isinstance(size, numbers.Integral) or not 1 <= int(size) <= _LARGEST_SET:
            raise InputError(f"set_size must be a whole number from 1 to {_LARGEST_SET:,}, not {size!r}.")
        ranks = as_numbers(self.ranks, "ranks")
        if ranks.ndim > 1:
            raise InputError("ranks must be one list, which serves every data set of a batch.")
        outside = ~((ranks >= 1) & (ranks <= size) & (ranks % 1 == 0))
        refuse_first(outside, "ranks", lambda at: f"{ranks[at]:g} is not a rank from 1, the least, to {size}.")
        self.__dict__["ranks"] = tuple(map(int, ranks))

    @property
    def spec(self) -> str:
        return super().spec.replace(", ranks=[]", "")

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        x, rank, terms = sample.x, sample.columns["rank"], distribution.logpdf_inside(sample.x)
        for others, tail in ((rank - 1, distribution.logcdf_inside), (self.set_size - rank, distribution.logsf_inside)):
            terms += jnp.where(others > 0, others * tail(x), 0.0) - gammaln(others + 1)
        return terms + gammaln(self.set_size + 1.0)

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        place = np.arange(self.set_size)
        gaps = jnp.log(open_uniform(key, (sample.width, self.set_size))) / (self.set_size - place)
        log_q = jnp.where(place < sample.columns["rank"][:, None], gaps, 0.0).sum(1)
        return sample.with_values(distribution.quantile_at_logs(log1mexp(log_q), log_q))

    def check_design(self, size: int, distribution: Distribution) -> None:
        if size % (cycle := len(self.ranks) or self.set_size):
            raise InputError(f"A ranked set sample has whole cycles of {cycle} values, and the sample size is {size}.")

    def blank(self, size: int, width: int) -> Sample:
        ranks = np.resize(np.array(self.ranks or range(1, self.set_size + 1), float), width)
        return Sample(np.zeros(width), np.int64(size), replace(self, ranks=()), {"rank": ranks})

    def sample_of(self, values: np.ndarray | Censored) -> Sample:
        sample = super().sample_of(values)
        if len(self.ranks) != sample.width:
            raise InputError(f"There are {sample.width} values and {len(self.ranks)} ranks. Give each value its rank.")
        blank = self.blank(sample.width, sample.width)
        return Sample(sample.x, sample.size, blank.scheme, {"rank": np.tile(blank.columns["rank"], (len(sample.x), 1))})

    def observations(self, sample: Sample) -> Observations:
        return RankedSet(sample.x, sample.columns["rank"], self.set_size)


class RankedSet(Observed):
    """A ranked set sample: each value was chosen by its rank in a set of its own. It goes wherever a sample does.

    The ranking is taken to be perfect.

    Parameters
    ----------
    values
        The measured values, or a batch with one data set in each row.
    ranks
        Each value's rank in its set, from 1 for the least.
    set_size
        The number of units in each set, from 1 to 1,000.

    Raises
    ------
    InputError
        If a value is censored or not finite, or the ranks are out of range or not one for each value.

    Examples
    --------
    >>> import jss
    >>> data = jss.RankedSet([37.2, 40.4, 43.9, 38.1, 41.0, 42.6], ranks=[1, 2, 3, 1, 2, 3], set_size=3)
    >>> fit = jss.Model(strength=jss.Normal()).fit(strength=data)
    >>> {name: round(value, 2) for name, value in fit.params.items()}
    {'strength.mean': 40.55, 'strength.sd': 2.06}
    """

    def __init__(self, values: Any, ranks: Any, set_size: int) -> None:
        super().__init__(values, scheme=RankedSets(set_size, ranks))
        self.scheme.sample_of(self.values if isinstance(self.values, Censored) else np.atleast_2d(self.values))

    def __repr__(self) -> str:
        return f"RankedSet({len(self.scheme.ranks)} values, set_size={self.scheme.set_size})"
