"""The geometric distribution."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jss.distributions.discrete import Discrete
from jss.distributions.starts import Points
from jss.numerics.logspace import log1mexp, log1p


class Geometric(Discrete):
    """The geometric distribution: P(X = k) = p·(1 - p)^k, for k = 0, 1, 2, ...

    It counts the trials before the first success. For the trials up to and with it, as SciPy's `geom` does, use
    `Shifted(Geometric(), by=1)`.

    Parameters
    ----------
    p
        The probability of success, between 0 and 1. The mean is (1 - p)/p.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.Geometric(p=0.2).sf(1)), 4)
    0.64
    """

    parameters: ClassVar = {"p": "fraction"}
    unimodal = True

    def log_pmf(self, k: Array, p: Array) -> Array:
        return jnp.log(p) + k * log1p(-p)

    def log_survival(self, k: Array, p: Array) -> Array:
        return (k + 1) * log1p(-p)

    def inverse(self, log_p: Array, log_q: Array, p: Array) -> Array:
        # The margin keeps rounding from moving the quantile of a value's own CDF on to the next.
        return jnp.maximum(jnp.ceil(log_q / log1p(-p) * (1 - 1e-13)) - 1, 0.0)

    def moments(self, p: Array) -> tuple[Array, Array]:
        return (1 - p) / p, (1 - p) / p**2

    def start(self, points: Points, p: Any) -> dict[str, Array]:
        return {"p": 1 / (1 + jnp.maximum(points.average(points.x), 0.5 / points.weight.sum()))}

    def log_orders_with(self, other: Any) -> Array:  # type: ignore[override]
        p = jnp.stack([self.stored_values["p"], other.stored_values["p"]])
        stops, goes_on = jnp.log(p), log1p(-p)
        return jnp.stack([stops[0] + goes_on[1], stops.sum(), goes_on[0] + stops[1]]) - log1mexp(goes_on.sum())
