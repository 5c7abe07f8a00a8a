"""The `Scheme` base class, and the abilities that a scheme can declare."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, dataclass_transform

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.digests import is_built_in
from jss.distributions.base import Distribution
from jss.distributions.starts import Points
from jss.distributions.users_code import explaining
from jss.distributions.values import spec_name
from jss.errors import InputError, unknown
from jss.model.observations import Censored, Observations, Observed
from jss.model.sample import Sample
from jss.numerics.derivatives import partial_derivative, value_and_slope

# What a scheme may support besides its likelihood, in the words of a refusal: "rstar needs ...".
ABILITIES = {
    "complete": "independent values that were all observed exactly",
    "directions": "to know how each value would move with the parameters",
    "resamples": "a way to draw such data again",
    "simulation": "to know how such data would be drawn from the model",
    "residuals": "rows that are independent units",
}
_USAGES = {
    "log_terms": "Write it as log_terms(self, distribution, sample), returning a number for each row.",
    "draw": "Write it as draw(self, distribution, key, sample), returning sample.with_values(x).",
}


def _shown(setting: Any) -> str:
    """A setting as a spec writes it."""
    if isinstance(setting, tuple):
        return f"[{', '.join(map(_shown, setting))}]"
    return setting if isinstance(setting, str) and setting.isidentifier() else repr(np.asarray(setting).tolist())


def _explained(hook: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a user's `log_terms` or `draw`, to check its result and turn any exception into an `InputError`."""

    @functools.wraps(hook)
    def call(scheme: "Scheme", *args: Any) -> Any:
        with explaining(hook.__qualname__, _USAGES[hook.__name__], type(scheme)):
            result, x = hook(scheme, *args), args[-1].x
            if jnp.shape(result.x if isinstance(result, Sample) else result) != x.shape:
                raise TypeError(f"its result does not have the sample's {x.size} rows")
            if isinstance(result, Sample) != (hook.__name__ == "draw"):
                raise TypeError(f"it returned a {type(result).__name__}")
        return result

    return call


@dataclass_transform(frozen_default=True)
@dataclasses.dataclass(frozen=True)
class Scheme:
    """How one variable's sample was observed. Subclass it for a design of your own.

    Write `log_terms`, and `draw` for the bootstrap and for sweeps. Annotated names are the scheme's settings, as in a
    frozen dataclass. Give real data as `Observed(values, scheme=...)`, and a sweep's scheme as `censoring`.

    A scheme gets the methods that need only its likelihood or its draws. `declares = {"directions"}` adds r*, which
    holds if the joint distribution of the values' cumulative probabilities is free of the parameters. A discrete family
    is refused unless the class sets `suits_discrete = True`, to say that it allows for ties.
    `power_tails = ("sf",)` adds `exact` and `umvue`. It says that if the survival function is raised to a power, the
    true power over its estimate is χ²(2m)/2m for a fixed m. "cdf" says the same of the CDF.

    Raises
    ------
    InputError
        If `declares` has an unknown word. A `log_terms` or `draw` of the wrong form is refused when it is first used.

    Examples
    --------
    Each value is the first failure in a group of four, so 3 failures took 4·15 hours on test.

    >>> import jss
    >>> class FirstFailure(jss.Scheme):
    ...     group: int
    ...
    ...     def log_terms(self, distribution, sample):
    ...         return distribution.logpdf(sample.x) + (self.group - 1) * distribution.logsf(sample.x)
    >>> data = jss.Observed([2, 5, 8], scheme=FirstFailure(group=4))
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=data)
    >>> round(1 / fit.params["strength.rate"], 3)
    20.0
    """

    name: ClassVar[str]
    declares: ClassVar[Any] = frozenset()
    is_paired: ClassVar[bool] = False
    suits_discrete: ClassVar[bool] = False  # whether its likelihood and its draws allow for tied values
    has_like_rows: ClassVar[bool] = True  # whether every row has the variable's one distribution
    has_row_terms: ClassVar[bool] = True  # whether each row's term needs that row alone, so the rows may be split up
    power_tails: ClassVar[Any] = ()  # "sf" or "cdf", if the estimate of a power of that tail has its gamma pivot
    has_batches: ClassVar[bool] = False  # if so, the rows' terms are those of single units, and are not independent

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = spec_name(cls)
        cls.declares = frozenset([cls.declares] if isinstance(cls.declares, str) else cls.declares)
        for ability in cls.declares - ABILITIES.keys():
            raise unknown(f"ability in {cls.__name__}.declares:", ability, ABILITIES)
        if "__dataclass_fields__" not in vars(cls):
            dataclasses.dataclass(frozen=True)(cls)
        if not is_built_in(cls):
            for hook in _USAGES.keys() & vars(cls).keys():
                setattr(cls, hook, _explained(vars(cls)[hook]))

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        """Each row's term of the log-likelihood, from that row alone, in `jax.numpy`.

        Parameters
        ----------
        distribution
            The variable's distribution, at the parameter values that are being tried.
        sample
            One data set. Its values `x` are padded, and the rows from `sample.size` on are ignored.

        Returns
        -------
        jax.Array
            A number for each of `sample.x`.

        Raises
        ------
        InputError
            If the subclass does not define it.
        """
        raise InputError(
            f"{type(self).__name__} is not a complete scheme. Define log_terms(self, distribution, sample)."
        )

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        """New data of the same design, for the bootstrap and for sweeps. A scheme need not define it.

        Parameters
        ----------
        distribution
            The distribution to draw from.
        key
            A JAX random key.
        sample
            A data set of that design.

        Returns
        -------
        Sample
            `sample.with_values(x)`, where `x` has the shape of `sample.x`. The padding needs valid values too.
        """
        raise NotImplementedError

    @property
    def supports(self) -> frozenset[str]:
        """Which of the abilities this scheme has."""
        draws = type(self).draw is not Scheme.draw
        return self.declares | ({"resamples", "simulation"} if draws else set())

    @property
    def users_code(self) -> Any:
        """The user's class behind the scheme, or None. Programs and stored results are keyed on it."""
        return None if is_built_in(type(self)) else type(self)

    @property
    def spec(self) -> str:
        """The scheme as the command line and study files write it."""
        settings = ", ".join(f"{field.name}={_shown(getattr(self, field.name))}" for field in dataclasses.fields(self))
        return f"{self.name}({settings})" if settings else self.name

    @property
    def description(self) -> str:
        """The end of "these data are ..."."""
        return f"observed by {self.spec}"

    # What follows has defaults that suit exact values.

    def sample_of(self, values: np.ndarray | Censored) -> Sample:
        """A user's values with a row for each data set, before padding."""
        if isinstance(values, Censored):
            raise InputError(f"The scheme {self.spec} takes plain values, and these are censored.")
        return Sample(values, np.full(len(values), values.shape[1]), self)

    def observations(self, sample: Sample) -> Observations:
        """One data set with no padding, as a user would give it."""
        return Observed(sample.x, scheme=self)

    def blank(self, size: int, width: int) -> Sample:
        """A placeholder sample of this size and padded width, which gives `draw` the design in a sweep."""
        return Sample(np.zeros(width), np.int64(size), self)

    def check_design(self, size: int, distribution: Distribution) -> None:
        """Refuse a sweep's sample size or distribution if the scheme does not fit it."""

    @property
    def drawn_as(self) -> "Scheme":
        """The scheme of the samples that `draw` returns."""
        return self

    def limits(self, sample: Sample) -> tuple[Any, Any]:
        """What each row's value is known to lie between."""
        return sample.x, sample.x

    def acting(self, distribution: Any, sample: Sample) -> Any:
        """The distribution of each row's value, given that it is in the sample."""
        return distribution

    def split(self, distribution: Distribution, key: Array, drawn: Sample, pattern: Sample) -> Sample:
        """Counted rows that were `drawn` like `pattern`, split by whatever else is observed of each unit."""
        return drawn

    def start_points(self, sample: Sample, low: Any, high: Any) -> Points:
        """Values that look like a complete sample on the support (low, high), for a fit to start from."""
        return Points(sample.x, sample.weight)

    def directions(self, member_at: Callable[..., Distribution], z: Sequence[Array], sample: Sample) -> list[Array]:
        """For r*, how each value moves with each coordinate if its probability is fixed: V = -(∂F/∂z)/f."""
        fitted = self.acting(member_at(*z), sample)
        lower = fitted.logcdf_inside(sample.x) < -math.log(2)  # the tail that is known more precisely

        def log_tail(*at: Array) -> Array:
            moved = self.acting(member_at(*at), sample)
            return jnp.where(lower, moved.logcdf_inside(sample.x), moved.logsf_inside(sample.x))

        size = jnp.where(lower, -1.0, 1.0) * jnp.exp(log_tail(*z) - fitted.logpdf_inside(sample.x)) * sample.weight
        return [jnp.where(size == 0, 0.0, size * partial_derivative(log_tail, index)(*z)) for index in range(len(z))]

    def responses(self, distribution: Distribution, sample: Sample) -> Array:
        """For r*, the derivative of each row's log-likelihood in its observed value.

        Its inner products with `directions`, which have the same shape, give the local canonical parameter φ.
        """
        return value_and_slope(lambda x: self.log_terms(distribution, sample.with_values(x)), sample.x)[1]

    def for_directions(self, sample: Sample) -> Sample:
        """Add any column that `directions` and `responses` need, but that cannot be computed one row at a time."""
        return sample


class Layered(Scheme):
    """A scheme that wraps another, `inner`, and delegates to it whatever it does not override."""

    inner: Scheme

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        return self.inner.log_terms(distribution, sample)

    def limits(self, sample: Sample) -> tuple[Any, Any]:
        return self.inner.limits(sample)

    def acting(self, distribution: Any, sample: Sample) -> Any:
        return self.inner.acting(distribution, sample)

    @property
    def has_like_rows(self) -> bool:  # type: ignore[override]
        return self.inner.has_like_rows

    def split(self, distribution: Distribution, key: Array, drawn: Sample, pattern: Sample) -> Sample:
        return self.inner.split(distribution, key, drawn, pattern)

    def start_points(self, sample: Sample, low: Any, high: Any) -> Points:
        return self.inner.start_points(sample, low, high)

    def directions(self, member_at: Callable[..., Distribution], z: Sequence[Array], sample: Sample) -> list[Array]:
        return self.inner.directions(member_at, z, sample)

    def responses(self, distribution: Distribution, sample: Sample) -> Array:
        return self.inner.responses(distribution, sample)

    def for_directions(self, sample: Sample) -> Sample:
        return self.inner.for_directions(sample)


def has_plain_units(scheme: Scheme) -> bool:
    """Whether the rows are units drawn from the family itself, though perhaps screened, paired or in batches."""
    if isinstance(scheme, Layered):
        return scheme.has_like_rows and has_plain_units(scheme.inner)
    return "residuals" in scheme.supports and type(scheme).acting is Scheme.acting
