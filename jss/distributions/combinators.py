"""Distributions built from another: the maximum or minimum of n copies, a shift, and a truncation."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jss.distributions.base import Distribution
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

    def __init__(self, base: Distribution, setting: Any) -> None:
        if not isinstance(base, Distribution):
            raise InputError(
                f"{self.name} takes a distribution first, as in {self.name}(exponential, 3), not {base!r}."
            )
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
        return f"{self.name}({self._base.spec}, {self._setting_name}={show_number(self._setting)})"

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._base!r}, {self._setting_name}={show_number(self._setting)})"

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
        """A quantile, given a function for the base's."""
        raise NotImplementedError

    def quantile_at_logs(self, log_p: Array, log_q: Array) -> Array:
        return self._through(self._base.quantile_at_logs, log_p, log_q)

    def rough_quantiles(self, log_p: Array, log_q: Array) -> Array:
        return self._through(self._base.rough_quantiles, log_p, log_q)

    def _moments(self) -> tuple[Array, Array]:
        return mean_and_variance(self)

    def starting_values(self, points: Points) -> list[Mapping[str, Array]]:
        return self._base.starting_values(points)

    def _moved_by(self, by: ArrayLike) -> Distribution:
        return self._rebuilt(moved_by(self._base, by))

    def with_stored(self, stored: Mapping[str, Any]) -> Self:
        return self._rebuilt(self._base.with_stored(stored))

    def check_values(self) -> None:
        self._base.check_values()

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
        return self._raise(self._base.logcdf_inside(x), self._base.logsf_inside(x), self._setting)[0]

    def logsf_inside(self, x: Array) -> Array:
        return self._raise(self._base.logcdf_inside(x), self._base.logsf_inside(x), self._setting)[1]

    def logpdf_inside(self, x: Array) -> Array:
        tail = self._base.logcdf_inside(x) if self._raised == "cdf" else self._base.logsf_inside(x)
        others = jnp.where(self._setting == 1, 0.0, (self._setting - 1) * tail)  # the tail can be -inf
        return jnp.log(self._setting) + others + self._base.logpdf_inside(x)

    def _through(self, inverse: Inverse, log_p: Array, log_q: Array) -> Array:
        return inverse(*self._raise(log_p, log_q, 1.0 / self._setting))


class Parallel(_Extreme):
    """The largest of n independent copies of a distribution: a system that works while any component does."""

    _raised = "cdf"


class Series(_Extreme):
    """The smallest of n independent copies of a distribution: a system that fails with its first component."""

    _raised = "sf"

    @property
    def includes_low_end(self) -> bool:  # type: ignore[override]
        return self._base.includes_low_end


class Shifted(Derived):
    """A distribution plus the known constant `by`."""

    _setting_name = "by"

    def __init__(self, distribution: Distribution, by: ArrayLike) -> None:
        super().__init__(distribution, checked_number(by, "shifted: by", np.isfinite, "finite"))

    @property
    def support(self) -> Any:
        return tuple(end if is_unbounded(end) else end + self._setting for end in self._base.support)

    @property
    def includes_low_end(self) -> bool:  # type: ignore[override]
        return self._base.includes_low_end

    def logcdf_inside(self, x: Array) -> Array:
        return self._base.logcdf_inside(x - self._setting)

    def logsf_inside(self, x: Array) -> Array:
        return self._base.logsf_inside(x - self._setting)

    def logpdf_inside(self, x: Array) -> Array:
        return self._base.logpdf_inside(x - self._setting)

    def _through(self, inverse: Inverse, log_p: Array, log_q: Array) -> Array:
        return inverse(log_p, log_q) + self._setting

    def _moments(self) -> tuple[Array, Array]:
        mean, variance = jnp.broadcast_arrays(*self._base._moments(), self._setting)[:2]
        return mean + self._setting, variance

    def starting_values(self, points: Points) -> list[Mapping[str, Array]]:
        return self._base.starting_values(points._replace(x=points.x - self._setting))

    def _moved_by(self, by: ArrayLike) -> Distribution:
        # Adding the shifts first lets them cancel exactly, which keeps full precision next to the end of the support.
        if isinstance(self._base, Derived):
            return moved_by(moved_by(self._base, self._setting), by)
        return self.tree_unflatten(None, (self._base, self._setting + by))


class Truncated(Derived):
    """A distribution, given that it exceeds a threshold. Quantities use it; it is not fitted."""

    _setting_name = "above"

    @property
    def support(self) -> Any:
        low, high = self._base.support
        return jnp.maximum(low, self._setting), high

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

    def rough_quantiles(self, log_p: Array, log_q: Array) -> Array:
        return self.quantile_at_logs(log_p, log_q)  # rough ones could all fall below the threshold

    def _moved_by(self, by: ArrayLike) -> Distribution:
        return Truncated(moved_by(self._base, by), self._setting + by)


def moved_by(distribution: Distribution, by: ArrayLike) -> Distribution:
    """The distribution plus a constant, unchecked, with the shift as far inside any combinators as it will go."""
    if isinstance(distribution, Derived):
        return distribution._moved_by(by)
    return Shifted.tree_unflatten(None, (distribution, by))
