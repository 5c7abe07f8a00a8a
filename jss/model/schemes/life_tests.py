"""Life tests: plans by which units leave at failures or at a fixed time, and give right-censored samples.

The log-likelihood is Σ log f(x) over failures plus Σ log S(x) over the other units, whatever the plan. The plan matters
for simulation, which uses exponential spacings: the cumulative hazard at the i-th failure is Σ_{j<=i} E_j/r_j, where
the E_j are standard exponential and r_j units are at risk before the j-th failure.
"""

import math
import numbers
from collections.abc import Sequence
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.errors import InputError
from jss.model.observations import Censored, Observations, Observed
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme
from jss.model.schemes.censored import RightCensored
from jss.numerics.logspace import log1mexp
from jss.numerics.random import open_uniform


class Planned(RightCensored):
    """The scheme of a life test's samples. The plan is held in array columns, so plans of one kind share compiled
    programs.

    `at_risk` has the units on test just before each failure, and `leaves_at` the failure at which each unit leaves.
    `fails` says whether that is its own, and `time` is when the test stops at the latest.
    """

    plan_settings: ClassVar[tuple[str, ...]] = ()  # further settings of the plan that it needs as columns
    adapts: ClassVar[bool] = False  # whether its withdrawals depend on when the failures come

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        x = self.leaving_times(distribution, open_uniform(key, (sample.width,)), sample.columns)
        stop = self.stop(x, sample)
        return sample.with_values(jnp.minimum(x, stop), exact=sample.columns["fails"] & (x <= stop))

    def leaving_times(self, distribution: Distribution, uniforms: Array, plan: Any) -> Array:
        # The gaps between failures in cumulative hazard are exponential, with rate equal to the number at risk.
        log_q = jnp.cumsum(jnp.log(uniforms) / plan["at_risk"])[plan["leaves_at"]]
        return distribution.quantile_at_logs(log1mexp(log_q), log_q)

    def stop(self, x: Array, sample: Sample) -> Array:
        return sample.columns["time"]

    def stopped(self, x: Array, sample: Sample) -> Sample:
        """Censor the given lifetimes `x` at the end of the test. The plan must withdraw no unit before then."""
        real, plan = sample.weight > 0, sample.columns
        stop = jnp.minimum(jnp.sort(jnp.where(real, x, jnp.inf))[plan["leaves_at"].max()], plan["time"])
        return sample.with_values(jnp.minimum(x, stop), exact=x <= stop)


class UntilFailure(Planned):
    """The scheme of a test that ends at a fixed number of failures, and so has its exact pivots."""

    power_tails = ("sf",)

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        x = self.leaving_times(distribution, open_uniform(key, (sample.width,)), sample.columns)
        return sample.with_values(x, exact=sample.columns["fails"])


class LifeTest(Scheme):
    """The base of life test plans. A subclass says how many units are withdrawn at each failure, and may set `rows` to
    its own subclass of `Planned`.
    """

    rows: ClassVar[Planned] = Planned()
    by_unit: ClassVar[bool] = False  # whether it withdraws units only at its end
    _as_censored: ClassVar[bool] = False  # whether a replicate's data are given back without their scheme

    def withdrawn(self, size: int) -> Sequence[int]:
        raise NotImplementedError

    def units(self) -> int | None:
        """The size of the test, if the plan decides it."""
        return None

    def end(self, failures: np.ndarray) -> np.ndarray:
        """For the ordered failures of a real test, where each unit that did not fail left it."""
        raise NotImplementedError

    @property
    def supports(self) -> frozenset[str]:
        return self.rows.supports

    @property
    def drawn_as(self) -> Scheme:
        return self.rows

    def check_design(self, size: int, distribution: Distribution) -> None:
        if (needed := self.units()) not in (None, size):
            raise InputError(f"These failures and removals add up to {needed} units, but the sample size is {size}.")
        if (failures := getattr(self, "failures", 0)) > size:
            raise InputError(f"{self.title} at {failures} failures needs that many units, but there are {size}.")
        if getattr(self, "time", math.inf) <= distribution.support[0]:
            raise InputError(f"No unit can fail by {self.time:g}. Stop the test later.")  # type: ignore[attr-defined]

    @property
    def title(self) -> str:
        return f"{self.name.capitalize().replace('_ii', ' II').replace('_i', ' I').replace('_', ' ')} censoring"

    def __post_init__(self) -> None:
        settings = vars(self)
        time, removals = settings.get("time", 0.0), settings.get("removals", (0,))
        if isinstance(time, bool) or not isinstance(time, numbers.Real) or not math.isfinite(time):
            raise InputError(f"{self.title} needs a finite time, not {time!r}.")
        for name, words in (("failures", "a whole number of failures"), ("group", "a whole number in each group")):
            if not _is_count(count := settings.get(name, 1)) or count < 1:
                raise InputError(f"{self.title} needs {words} from 1, not {count!r}.")
        if not (isinstance(removals, Sequence | np.ndarray) and len(removals) and all(map(_is_count, removals))):
            raise InputError(f"{self.title} needs a list of whole numbers from 0, not {removals!r}.")
        if "removals" in settings:
            settings["removals"] = tuple(map(int, removals))

    def blank(self, size: int, width: int) -> Sample:
        leaving = np.asarray(self.withdrawn(size)) + 1
        leaves_at = np.repeat(np.arange(leaving.size), leaving)
        columns = {
            "at_risk": leaving[::-1].cumsum()[::-1].astype(float),
            "leaves_at": leaves_at,
            "fails": np.diff(leaves_at, prepend=-1) > 0,
            "exact": np.ones(1, bool),
            "time": np.array([getattr(self, "time", math.inf)], float),
        } | {name: np.array([getattr(self, name)]) for name in self.rows.plan_settings}
        padded = {name: np.pad(column, (0, width - column.size), "edge") for name, column in columns.items()}
        return Sample(np.zeros(width), np.int64(leaves_at.size), self.rows, padded)

    def sample_of(self, values: np.ndarray | Censored) -> Sample:
        """Real results: every unit, or where the plan decides the size, the failures alone."""
        lower, upper = (values.lower, values.upper) if isinstance(values, Censored) else (values, values)
        if ((lower != upper) & (upper < np.inf)).any():
            raise InputError(f"{self.title} gives exact and right-censored values, and some of these are neither.")
        size = self.units() or lower.shape[1]
        if self.units() is None and (lower == upper).all():
            raise InputError(
                f"{self.title} does not say how many units were on test. Give those that survived as censored, or if "
                "none did, give the data with no scheme."
            )
        blank, x, exact = self.blank(size, size), [], []
        for row, failed in zip(lower, lower == upper):
            failures = np.sort(row[failed])
            left = np.sort(self._survivors(failures, size))
            if not failed.all() and not (left.shape == row[~failed].shape and np.allclose(left, np.sort(row[~failed]))):
                raise InputError(
                    f"The censored values are not where {self.spec} would have left them. Check the plan, or give the "
                    "data with no scheme."
                )
            x.append(np.append(failures, left))
            exact.append(np.arange(size) < failures.size)
        columns = {name: np.tile(column, (len(x), 1)) for name, column in blank.columns.items()}
        return Sample(np.array(x), np.full(len(x), size), self.rows, {**columns, "exact": np.array(exact)})

    def observations(self, sample: Sample) -> Observations:
        values = Censored(*RightCensored().limits(sample))
        return values if self._as_censored else Observed(values, scheme=self)

    def _survivors(self, failures: np.ndarray, size: int) -> np.ndarray:
        left = self.end(failures)
        left = np.full(max(size - failures.size, 0), left) if np.ndim(left) == 0 else left
        if np.isnan(left).any() or failures.size + left.size != size or not self.allows(failures):
            raise InputError(
                f"{self.spec} cannot give these {failures.size} failures among {size} units. Check the plan, and give "
                "the units that survived as censored."
            )
        return left

    def allows(self, failures: np.ndarray) -> bool:
        """Whether the test could have seen these ordered failures, and no more."""
        most = len(self.removals) if hasattr(self, "removals") else getattr(self, "failures", math.inf)
        if not hasattr(self, "time"):
            return failures.size == most
        return failures.size <= most and bool((failures <= self.time).all())


def _is_count(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 0


class TypeI(LifeTest):
    """Type I censoring: the test stops at a fixed time or load, and every unit that has not failed is censored there.

    Parameters
    ----------
    time
        The time, or the load, at which the test is due to stop.

    Raises
    ------
    InputError
        If a setting is not valid. Data that the plan could not have given are refused when they are fitted.

    Examples
    --------
    Two failures in 190 hours on test give a mean life of 95.

    >>> import jss
    >>> data = jss.Observed(jss.Censored.from_events([20, 50, 60, 60], [1, 1, 0, 0]), scheme=jss.TypeI(time=60))
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=data)
    >>> round(1 / fit.params["strength.rate"], 3)
    95.0
    """

    time: float
    name = "type_i"
    by_unit = _as_censored = suits_discrete = True

    def check_design(self, size: int, distribution: Distribution) -> None:
        super().check_design(size, distribution)
        if distribution.is_discrete and self.time % 1:
            raise InputError(f"{distribution.name} is discrete, so stop the test at a whole number, not {self.time:g}.")

    def withdrawn(self, size: int) -> Sequence[int]:
        return [0] * size

    def end(self, failures: np.ndarray) -> Any:
        return self.time


class TypeII(LifeTest):
    """Type II censoring: the test stops at a fixed number of failures, and the other units are censored there.

    Parameters
    ----------
    failures
        The number of failures, from 1.

    Raises
    ------
    InputError
        If a setting is not valid. Data that the plan could not have given are refused when they are fitted.

    Examples
    --------
    Two failures in 170 hours on test give a mean life of 85.

    >>> import jss
    >>> data = jss.Observed(jss.Censored.from_events([20, 50, 50, 50], [1, 1, 0, 0]), scheme=jss.TypeII(failures=2))
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=data)
    >>> round(1 / fit.params["strength.rate"], 3)
    85.0
    """

    failures: int
    name = "type_ii"
    rows = UntilFailure()
    by_unit = _as_censored = True

    def withdrawn(self, size: int) -> Sequence[int]:
        return [0] * (self.failures - 1) + [max(size - self.failures, 0)]

    def end(self, failures: np.ndarray) -> Any:
        return failures.max(initial=-np.inf)


class Withdrawing(LifeTest):
    """A plan with `removals`: at the i-th failure, that many of the survivors are withdrawn at random."""

    removals: Sequence[int]

    def withdrawn(self, size: int) -> Sequence[int]:
        return self.removals

    def units(self) -> int:
        return len(self.removals) + sum(self.removals)

    def end(self, failures: np.ndarray) -> np.ndarray:
        seen = failures[: len(self.removals)]
        return np.repeat(seen, self.removals[: seen.size])


class Progressive(Withdrawing):
    """Progressive Type II censoring: at each failure, a planned number of the survivors is withdrawn.

    The failures alone are enough as data, since the plan says where the other units left.

    Parameters
    ----------
    removals
        For each failure in turn, how many survivors are withdrawn at random. The test has `len(removals) +
        sum(removals)` units.

    Raises
    ------
    InputError
        If a setting is not valid. Data that the plan could not have given are refused when they are fitted.

    Examples
    --------
    The time on test is 3·10 + 30 + 2·60 hours, for three failures.

    >>> import jss
    >>> data = jss.Observed([10, 30, 60], scheme=jss.Progressive(removals=[2, 0, 1]))
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=data)
    >>> fit.n["strength"], round(1 / fit.params["strength.rate"], 3)
    (6, 60.0)
    """

    removals: Sequence[int]
    rows = UntilFailure()
    _as_censored = True
