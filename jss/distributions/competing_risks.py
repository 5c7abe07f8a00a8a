"""Independent failure modes, of which the first to strike ends the part: S(x) = Π S_m(x)."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.composite import Composite, from_smaller, log_sum


class CompetingRisks(Composite):
    """A part with several independent failure modes, whose strength is the least of theirs: S(x) = Π S_m(x).

    Give the mode of each failure as `Observed(values, mode=labels)`, as far as it is known. With no labels, modes of
    one family are named in the order in which they begin to strike: that of their 0.1% quantiles.

    Parameters
    ----------
    *args
        None are taken, since each mode needs a name.
    **parts
        Each mode's family, by name. Its parameters are then called like "bond.shape".

    Attributes
    ----------
    parts
        Each mode's distribution, as it would be with the others removed.

    Raises
    ------
    InputError
        If there are fewer than two modes, or one is a constant or has a threshold to estimate.

    Examples
    --------
    >>> import jss
    >>> joint = jss.CompetingRisks(bond=jss.Exponential(rate=1), wire=jss.Exponential(rate=3))
    >>> round(float(joint.mean()), 6)
    0.25
    """

    ordered_at = 1e-3

    @property
    def parts(self) -> dict[str, Distribution]:
        """Each mode's distribution, as it would be with the others removed."""
        return super().parts

    @property
    def support(self) -> Any:
        return self._end(0, min), self._end(1, min)

    def log_densities(self, x: Array) -> list[Array]:
        holding = self.of_parts("logsf", x)
        return [sum(holding[:i] + holding[i + 1 :], own) for i, own in enumerate(self.of_parts("logpdf", x))]

    def logsf_inside(self, x: Array) -> Array:
        first, *others = self.of_parts("logsf", x)
        return sum(others, first)

    def logcdf_inside(self, x: Array) -> Array:
        holding = self.of_parts("logsf", x)
        direct = log_sum([sum(holding[:i], own) for i, own in enumerate(self.of_parts("logcdf", x))])
        return from_smaller(direct, sum(holding[1:], holding[0]))

    def draw_vector(self, key: Array, width: int) -> Array:
        keys = (jax.random.fold_in(key, 100 + place) for place in range(len(self._parts)))
        return jnp.stack([part.draw_vector(own, width) for part, own in zip(self._parts.values(), keys)]).min(0)
