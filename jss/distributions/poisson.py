"""The Poisson distribution."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.discrete import Discrete
from jss.distributions.starts import Points
from jss.numerics.logspace import log1p

# log k! - k·log k + k. Stirling's series gives the rest.
_EXCESS = np.array([math.lgamma(k + 1) - k * math.log(max(k, 1)) + k for k in range(32)])


class Poisson(Discrete):
    """The Poisson distribution: P(X = k) = exp(-rate)·rate^k/k!, for k = 0, 1, 2, ...

    Parameters
    ----------
    rate
        The mean, above 0.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.Poisson(rate=2).cdf(1)), 4)  # 3/e²
    0.406
    """

    parameters = ("rate",)
    unimodal = True

    def log_pmf(self, k: Array, rate: Array) -> Array:
        # Written about k = rate, since the plain formula subtracts numbers of the size of k·log k.
        some = jnp.maximum(k, 1.0)
        inverse = 1 / some
        series = jnp.log(2 * math.pi * some) / 2 + inverse * (
            1 / 12 - inverse**2 * (1 / 360 - inverse**2 * (1 / 1260 - inverse**2 / 1680))
        )
        excess = jnp.where(k < 32, jnp.asarray(_EXCESS, k.dtype)[jnp.minimum(k, 31).astype(np.int32)], series)
        log_ratio = jnp.where(2 * rate < some, jnp.log(rate) - jnp.log(some), log1p((rate - some) * inverse))
        return k * log_ratio + (k - rate) - excess

    def moments(self, rate: Array) -> tuple[Array, Array]:
        return rate, rate

    def start(self, points: Points, rate: Any) -> dict[str, Array]:
        return {"rate": jnp.maximum(points.average(points.x), 0.5 / points.weight.sum())}
