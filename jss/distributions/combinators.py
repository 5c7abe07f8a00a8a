"""Distributions built from another: the maximum or minimum of n copies, a shift, a scaling and a truncation."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jss.distributions import whole_numbers
from jss.distributions.base import Distribution
from jss.distributions.domains import Threshold
from jss.distributions.expectation import mean_and_variance
from jss.distributions.inversion import is_unbounded
from jss.distributions.starts import Points
from jss.distributions.values import checked_count, checked_number, show_number
from jss.errors import InputError
from jss.numerics.logspace import log1mexp, log_add, raise_probability

Inverse = Callable[[Array, Array], Array]


class Derived(Distribution):
    """A base distribution and one known setting. The base's parameters keep their names."""

    _setting_name: ClassVar[str]
    _base: Distribution
    _setting: Any
    keeps_parts: ClassVar[bool] = False  # whether a failure at x has the same cause as one of the base's at x
    needs_condition = False  # whether it is a regression that has not been put at a condition

    def __init__(self, base: Distribution, setting: Any) -> None:
        if not isinstance(base, Distribution):
            raise InputError(
                f"{self.name} takes a distribution first, as in {self.name}(exponential, 3), not {base!r}."
            )
        if isinstance(base, Derived) and base.needs_condition:
            raise InputError(f"Put the regression outermost, as in regression({self.name}(weibull, ...), scale=...).")
        self.__dict__.update(_base=base, _setting=setting)

    @property
    def base(self) -> Distribution:
        """The distribution that this one is built from."""
        return self._base

    @property
    def setting(self) -> Any:
        """The number of copies, the shift or the threshold."""
        return self._setting

    @property
    def spec(self) -> str:
        return f"{self.name}({self._base.spec}{self._shown_setting()})"

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._base!r}{self._shown_setting()})"

    def _shown_setting(self) -> str:
        return "" if self._setting is None else f", {self._setting_name}={show_number(self._setting)}"

    @property
    def fixed_value(self) -> Any:
        return self._base.fixed_value

    @property
    def is_discrete(self) -> bool:  # type: ignore[override]
        return self._base.is_discrete

    @property
    def support(self) -> Any:
        return self._base.support

    @property
    def parameter_domains(self) -> Any:  # type: ignore[override]
        return self._base.parameter_domains

    @property
    def stored_values(self) -> Any:  # type: ignore[override]
        return self._base.stored_values

    def _through(self, inverse: Inverse, log_p: Array, log_q: Array) -> Array:
        """Compute a quantile of this distribution from `inverse`, the quantile function of the base."""
        raise NotImplementedError

    def quantile_at_logs(self, log_p: Array, log_q: Array) -> Array:
        return self._through(self._base.quantile_at_logs, log_p, log_q)

    def approximate_quantiles(self, log_p: Array, log_q: Array) -> Array:
        return self._through(self._base.approximate_quantiles, log_p, log_q)

    def moments_inside(self) -> tuple[Array, Array]:
        return (whole_numbers.mean_and_variance if self.is_discrete else mean_and_variance)(self)

    def starting_values(self, points: Points) -> list[Mapping[str, Array]]:
        return self._base.starting_values(points)

    def _moved_by(self, by: ArrayLike) -> Distribution:
        return self._rebuilt(moved_by(self._base, by))

    def with_stored(self, stored: Mapping[str, Any]) -> Self:
        return self._rebuilt(self._base.with_stored(stored))

    def check_values(self) -> None:
        self._base.check_values()

    def jumping_ends(self) -> Any:
        return None

    @property
    def restarts_needed(self) -> int:
        return self._base.restarts_needed

    def check_formulas(self) -> None:
        self._base.check_formulas()

    def _rebuilt(self, base: Distribution) -> Self:
        return self.tree_unflatten(self.tree_flatten()[1], (base, self._setting))

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        return (self._base, self._setting), None

    @classmethod
    def tree_unflatten(cls, _: Any, children: Any) -> Self:
        made = object.__new__(cls)
        made.__dict__.update(_base=children[0], _setting=children[1])
        return made


class _Extreme(Derived):
    """One tail of the base, raised to the power n."""

    _setting_name = "n"
    _raised: ClassVar[str]

    def __init__(self, distribution: Distribution, n: ArrayLike) -> None:
        super().__init__(distribution, checked_count(n, f"{self.name}: n"))

    def _raise(self, log_p: Array, log_q: Array, power: Array) -> tuple[Array, Array]:
        if self._raised == "cdf":
            return raise_probability(log_p, log_q, power)
        return raise_probability(log_q, log_p, power)[::-1]

    def logcdf_inside(self, x: Array) -> Array:
        return self.log_tails(x)[0]

    def logsf_inside(self, x: Array) -> Array:
        return self.log_tails(x)[1]

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return self._raise(*self._base.log_tails(x), self._setting)

    def logpdf_inside(self, x: Array) -> Array:
        if self.is_discrete:
            return whole_numbers.log_mass_from_tails(self, x)
        tail = self._base.logcdf_inside(x) if self._raised == "cdf" else self._base.logsf_inside(x)
        others = jnp.where(self._setting == 1, 0.0, (self._setting - 1) * tail)  # the tail can be -inf
        return jnp.log(self._setting) + others + self._base.logpdf_inside(x)

    def _through(self, inverse: Inverse, log_p: Array, log_q: Array) -> Array:
        return inverse(*self._raise(log_p, log_q, 1.0 / self._setting))


class Parallel(_Extreme):
    """The largest of n independent copies of a distribution: F(x) = G(x)^n, where G is the CDF of one.

    It is the life of a system that works while any component does. In a model, each value in the data is taken to be
    such a largest. For data on single loads, use `Reliability(loads=n)`.

    Parameters
    ----------
    distribution
        The distribution of one copy. Its parameters keep their names, and those left out are estimated.
    n
        The number of copies, from 1.

    Raises
    ------
    InputError
        If `distribution` is not one, or `n` is not a whole number from 1.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.Parallel(jss.Normal(30, 4), n=3).cdf(30)), 3)  # (1/2)³
    0.125
    """

    _raised = "cdf"


class Series(_Extreme):
    """The smallest of n independent copies of a distribution: S(x) = G(x)^n, where G is the survival function of one.

    It is the strength of a chain, which fails with its weakest link. In a model, each value in the data is taken to be
    such a smallest. For data on single links, use `Reliability(size=n)`.

    Parameters
    ----------
    distribution
        The distribution of one copy. Its parameters keep their names, and those left out are estimated.
    n
        The number of copies, from 1.

    Raises
    ------
    InputError
        If `distribution` is not one, or `n` is not a whole number from 1.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.Series(jss.Normal(500, 20), n=3).sf(500)), 3)  # (1/2)³
    0.125
    """

    _raised = "sf"
    keeps_parts = True

    @property
    def includes_low_end(self) -> bool:  # type: ignore[override]
        return self._base.includes_low_end


class Shifted(Derived):
    """A distribution plus a constant: F(x) = G(x - by), where G is the CDF before the shift.

    Parameters
    ----------
    distribution
        The distribution to shift. Its parameters keep their names, and those left out are estimated.
    by
        The shift. If it is left out, it is a threshold to be estimated, as in the three-parameter Weibull.

    Raises
    ------
    InputError
        If `by` is not finite, or is left out for a family that has no lower end, an upper end, or a threshold already.

    Examples
    --------
    >>> import jss
    >>> strength = jss.Shifted(jss.Weibull(shape=2, scale=100), by=300)
    >>> float(strength.cdf(300)), round(float(strength.cdf(400)), 3)
    (0.0, 0.632)
    """

    _setting_name = "by"
    _is_parameter = False  # whether the shift is estimated; it remains True after the fit gives it a value

    def __init__(self, distribution: Distribution, by: ArrayLike | None = None) -> None:
        super().__init__(distribution, None if by is None else checked_number(by, "shifted: by", np.isfinite, "finite"))
        if distribution.is_discrete:
            if by is None:
                raise InputError(
                    f"{distribution.spec} is discrete, so no threshold can be estimated. Give `by` a value."
                )
            checked_number(by, f"shifted: by, for the discrete {distribution.name},", lambda x: x % 1 == 0, "whole")
        if by is not None:
            return
        if "by" in distribution.parameter_domains:
            raise InputError(f"{distribution.spec} has a parameter 'by' already, so another shift needs a value.")
        if is_unbounded(distribution.support[0]) or not is_unbounded(distribution.support[1]):
            raise InputError(
                "A threshold can be estimated for a family that has a lower end and no upper one, such as weibull, "
                f"lognormal or gamma, and {distribution.spec} is not one. Use it unshifted, or give `by` a value."
            )
        self.__dict__["_is_parameter"] = True

    @property
    def support(self) -> Any:
        if self._setting is None:
            return -math.inf, math.inf
        return tuple(end if is_unbounded(end) else end + self._setting for end in self._base.support)

    @property
    def includes_low_end(self) -> bool:  # type: ignore[override]
        return self._base.includes_low_end

    @property
    def fixed_value(self) -> Any:
        return None if self._base.fixed_value is None else self._base.fixed_value + self._setting

    @property
    def parameter_domains(self) -> Any:  # type: ignore[override]
        return {**self._base.parameter_domains, **({"by": Threshold()} if self._is_parameter else {})}

    @property
    def stored_values(self) -> Any:  # type: ignore[override]
        return {**self._base.stored_values, **({"by": self._setting} if self._is_parameter else {})}

    def with_stored(self, stored: Mapping[str, Any]) -> Self:
        by = stored.get("by", self._setting) if self._is_parameter else self._setting
        return self.tree_unflatten(self._is_parameter, (self._base.with_stored(stored), by))

    def jumping_ends(self) -> Any:
        is_edge = self._setting is None and self._base.includes_low_end
        return (("by", None), self.support) if is_edge else None

    def _of_base(self, function: Callable[[Array], Array], x: Array, below: float, above: float) -> Array:
        if not self._is_parameter:
            return function(x - self._setting)
        # The data could not be checked against a support that was not yet known.
        return self._base._within_support(function, x - self._setting, below, above, self.includes_low_end)

    def logcdf_inside(self, x: Array) -> Array:
        return self._of_base(self._base.logcdf_inside, x, -jnp.inf, 0.0)

    def logsf_inside(self, x: Array) -> Array:
        return self._of_base(self._base.logsf_inside, x, 0.0, -jnp.inf)

    def logpdf_inside(self, x: Array) -> Array:
        return self._of_base(self._base.logpdf_inside, x, -jnp.inf, -jnp.inf)

    def _through(self, inverse: Inverse, log_p: Array, log_q: Array) -> Array:
        return inverse(log_p, log_q) + self._setting

    def moments_inside(self) -> tuple[Array, Array]:
        mean, variance = jnp.broadcast_arrays(*self._base.moments_inside(), self._setting)[:2]
        return mean + self._setting, variance

    def starting_values(self, points: Points) -> list[Mapping[str, Array]]:
        x, weight = points.x - self._setting, points.weight
        if self._is_parameter:  # a censored value may lie below the threshold
            inside = x > self._base.support[0]
            x, weight = jnp.where(inside, x, x.max()), weight * inside
        return self._base.starting_values(Points(x, weight))

    def _moved_by(self, by: ArrayLike) -> Distribution:
        # Adding the shifts first lets them cancel exactly, which keeps full precision next to the end of the support.
        if isinstance(self._base, Derived):
            return moved_by(moved_by(self._base, self._setting), by)
        return self.tree_unflatten(None, (self._base, self._setting + by))

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        return (self._base, self._setting), self._is_parameter or None

    @classmethod
    def tree_unflatten(cls, is_parameter: Any, children: Any) -> Self:
        made = super().tree_unflatten(None, children)
        if is_parameter:
            made.__dict__["_is_parameter"] = True
        return made


class Scaled(Derived):
    """A distribution times a positive factor. Quantities use it; it is not fitted."""

    _setting_name = "factor"

    @property
    def support(self) -> Any:
        ends = self._base.support
        return tuple(
            end if is_unbounded(end) or (type(end) is float and not end) else end * self._setting for end in ends
        )

    def logcdf_inside(self, x: Array) -> Array:
        return self._base.logcdf(x / self._setting)  # which rounding may have put just outside the support

    def logsf_inside(self, x: Array) -> Array:
        return self._base.logsf(x / self._setting)

    def logpdf_inside(self, x: Array) -> Array:
        return self._base.logpdf(x / self._setting) - jnp.log(self._setting)

    def _through(self, inverse: Inverse, log_p: Array, log_q: Array) -> Array:
        return inverse(log_p, log_q) * self._setting

    def _moved_by(self, by: ArrayLike) -> Distribution:
        return self._rebuilt(moved_by(self._base, by / self._setting))


class Truncated(Derived):
    """A distribution, given that it exceeds a threshold. Quantities use it; it is not fitted."""

    _setting_name = "above"

    @property
    def support(self) -> Any:
        low, high = self._base.support
        return jnp.maximum(low, jnp.floor(self._setting) + 1 if self.is_discrete else self._setting), high

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return (self.logcdf(x), self.logsf(x)) if self.is_discrete else super().log_tails(x)

    def logsf_inside(self, x: Array) -> Array:
        return self._base.logsf_inside(x) - self._base.logsf(self._setting)

    def logcdf_inside(self, x: Array) -> Array:
        # Deep in the lower tail the survival function rounds to 1, and only the CDFs can be subtracted.
        below, cut = self._base.logcdf_inside(x), self._base.logcdf(self._setting)
        from_cdf = below + log1mexp(jnp.where(cut > -jnp.inf, cut - below, -jnp.inf)) - self._base.logsf(self._setting)
        return jnp.where(below < -1.0, from_cdf, log1mexp(self.logsf_inside(x)))

    def logpdf_inside(self, x: Array) -> Array:
        return self._base.logpdf_inside(x) - self._base.logsf(self._setting)

    def _through(self, inverse: Inverse, log_p: Array, log_q: Array) -> Array:
        kept = self._base.logsf(self._setting)
        return inverse(log_add(self._base.logcdf(self._setting), log_p + kept), log_q + kept)

    def approximate_quantiles(self, log_p: Array, log_q: Array) -> Array:
        return self.quantile_at_logs(log_p, log_q)  # rough ones could all fall below the threshold

    def _moved_by(self, by: ArrayLike) -> Distribution:
        return Truncated(moved_by(self._base, by), self._setting + by)


def moved_by(distribution: Distribution, by: ArrayLike) -> Distribution:
    """The distribution plus a constant, unchecked, with the shift as far inside any combinators as it will go."""
    if isinstance(distribution, Derived):
        return distribution._moved_by(by)
    return Shifted.tree_unflatten(None, (distribution, by))


def system_notes(families: Mapping[str, Distribution]) -> Iterator[str]:
    """A note for each variable fitted as `Parallel` or `Series`, which users easily confuse with `Reliability(loads=n)`
    or `Reliability(size=n)`.
    """
    for role, family in families.items():
        part = family
        while isinstance(part, Derived) and not isinstance(part, _Extreme):
            part = part.base
        if isinstance(part, _Extreme) and part.free_parameters and part.setting != 1:
            n = show_number(part.setting)
            extreme, argument, question = (
                ("largest", "loads", f"a part that meets {n} loads")
                if isinstance(part, Parallel)
                else ("smallest", "size", f"a part {n} times the size of a specimen")
            )
            yield (
                f"{family.spec} takes each value of {role} to be the {extreme} of {n} already, so the answer is for "
                f"one more such value. For {question}, fit {part.base.spec} and ask for the quantity "
                f"reliability({argument}={n})."
            )
