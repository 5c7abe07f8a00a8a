"""Families whose support ends at a parameter, with a density that jumps there, as Pareto's does.

The likelihood increases as the endpoint approaches the nearest observation, so that observation is the estimate. The
model is non-regular: the estimate converges at rate 1/n and is not asymptotically normal.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.combinators import Derived, Inverse
from jss.distributions.domains import LocationEdge, Positive, PositiveEdge
from jss.distributions.inversion import is_unbounded
from jss.distributions.starts import Points


class _Ends(NamedTuple):
    names: tuple[str | None, ...]  # the parameter at each end of the support
    widest: tuple[float, float]  # the support over all of their values


class Edged(Derived):
    """Wraps such a family inside a model. Its `setting` is a shift applied during integration, or None."""

    _ends: _Ends

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.base.name

    @property
    def spec(self) -> str:
        return self.base.spec

    def __repr__(self) -> str:
        return repr(self.base)

    @property
    def edges(self) -> dict[str, int]:
        """Each such parameter, with 1 for the lower end or -1 for the upper."""
        return {name: side for name, side in zip(self._ends.names, (1, -1)) if name}

    @property
    def support(self) -> Any:
        values = self.base.stored_values
        ends = (end if name is None or values[name] is None else values[name] for name, end in zip(*self._ends))
        return tuple(end if is_unbounded(end) or self.setting is None else end + self.setting for end in ends)

    @property
    def parameter_domains(self) -> Any:  # type: ignore[override]
        own = self.base.parameter_domains
        kinds = {name: PositiveEdge if isinstance(own[name], Positive) else LocationEdge for name in self.edges}
        return {**own, **{name: kinds[name](side) for name, side in self.edges.items()}}

    def logcdf_inside(self, x: Array) -> Array:
        return self._of_base(self.base.logcdf_inside, x, -jnp.inf, 0.0)

    def logsf_inside(self, x: Array) -> Array:
        return self._of_base(self.base.logsf_inside, x, 0.0, -jnp.inf)

    def logpdf_inside(self, x: Array) -> Array:
        return self._of_base(self.base.logpdf_inside, x, -jnp.inf, -jnp.inf)

    def _of_base(self, function: Any, x: Array, below: float, above: float) -> Array:
        return self._within_support(lambda at: function(at - self._shift), x, below, above)

    @property
    def _shift(self) -> Any:
        return 0.0 if self.setting is None else self.setting

    def _through(self, inverse: Inverse, log_p: Array, log_q: Array) -> Array:
        return inverse(log_p, log_q) + self._shift

    def starting_values(self, points: Points) -> list[Mapping[str, Array]]:
        """Starting values for the other parameters. The endpoints must already have values."""
        return self.base.starting_values(points) if self.free_parameters else [{}]

    def continued(self, other: "Edged", x: Array, carried: Array) -> Array:
        """Extend the quantile map from `other` to this distribution to points x outside the support of `other`.

        `carried` is that map, F⁻¹(F_other(x)), which is valid inside the support.

        The extension is linear in x or in log x, whichever fits the quartiles better. That is exact for a
        location-scale or log-location-scale family.
        """
        marks = jnp.log(np.array([[0.25], [0.75]]))  # a regression has parameters for each row
        mine, theirs = (each.quantile_at_logs(marks, marks[::-1]) for each in (self, other))
        for name, side in self.edges.items():
            to, start = self.stored_values[name], other.stored_values[name]
            slopes, powers = (mine - to) / (theirs - start), jnp.log(mine / to) / jnp.log(theirs / start)
            in_logs = jnp.abs(jnp.log(powers[1] / powers[0])) < jnp.abs(jnp.log(slopes[1] / slopes[0]))
            beyond = jnp.where(in_logs, to * (x / start) ** powers[0], to + slopes[0] * (x - start))
            carried = jnp.where(side * (x - start) > 0, carried, beyond)
        return carried

    def _moved_by(self, by: Any) -> Distribution:
        return self.tree_unflatten(self._ends, (self.base, self._shift + by))

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        return (self.base, self.setting), self._ends

    @classmethod
    def tree_unflatten(cls, ends: Any, children: Any) -> Self:
        made = super().tree_unflatten(None, children)
        made.__dict__["_ends"] = ends
        return made


def with_edges(family: Distribution) -> Distribution:
    """The family, wrapped if a parameter that is to be estimated is such an end."""
    ends = family.jumping_ends()
    return family if ends is None else Edged.tree_unflatten(_Ends(*ends), (family, None))
