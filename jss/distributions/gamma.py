"""The gamma distribution."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from jss.distributions.base import Distribution
from jss.distributions.inversion import invert
from jss.distributions.starts import Points, known_or
from jss.numerics.beta import beta_log_odds
from jss.numerics.random import standard_gamma
from jss.numerics.special import log_gamma_kernel, log_incomplete_gamma, normal_score


class Gamma(Distribution):
    """The gamma distribution: f(x) = x^(shape - 1)·exp(-x/scale)/(Γ(shape)·scale^shape), for x > 0.

    Parameters
    ----------
    shape
        Above 0. A shape of 1 gives the exponential.
    scale
        Above 0. It is the inverse of the rate, so the mean is shape·scale.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range.

    Examples
    --------
    >>> import jss
    >>> load = jss.Gamma(shape=4, scale=5)
    >>> float(load.mean()), float(load.variance())
    (20.0, 100.0)
    """

    parameters = ("shape", "scale")
    unimodal = True
    pivotal = ("scale",)
    has_costly_tails = True

    @classmethod
    def from_moments(cls, mean: Any, sd: Any) -> dict[str, Any]:
        return {"shape": (mean / sd) ** 2, "scale": sd**2 / mean}

    def log_cdf(self, x: Array, shape: Array, scale: Array) -> Array:
        return log_incomplete_gamma(shape, jnp.log(x) - jnp.log(scale))[0]

    def log_survival(self, x: Array, shape: Array, scale: Array) -> Array:
        return log_incomplete_gamma(shape, jnp.log(x) - jnp.log(scale))[1]

    def log_density(self, x: Array, shape: Array, scale: Array) -> Array:
        return log_gamma_kernel(shape, jnp.log(x) - jnp.log(scale)) - jnp.log(x)

    def inverse(self, log_p: Array, log_q: Array, shape: Array, scale: Array) -> Array:
        return invert(self, log_p, log_q, jax.lax.stop_gradient(self._log_guess(log_p, log_q)))

    def moments(self, shape: Array, scale: Array) -> tuple[Array, Array]:
        return shape * scale, shape * scale**2

    def start(self, points: Points, shape: Any, scale: Any) -> dict[str, Array]:
        mean = points.average(points.x)
        gap = jnp.maximum(-points.average(jnp.log(points.x / mean)), 1e-14)
        # Thom's approximation to the estimate, from the gap between the log of the mean and the mean of the logs.
        guess = (1 + jnp.sqrt(1 + 4 * gap / 3)) / (4 * gap) if scale is None else mean / scale
        shape = known_or(shape, guess)
        return {"shape": shape, "scale": mean / shape}

    def _log_guess(self, log_p: Array, log_q: Array) -> Array:
        """Roughly a quantile's log: Wilson and Hilferty's cube, or the lower tail's power law if that is higher."""
        shape, scale = self.stored_values.values()
        cube_root = 1 - 1 / (9 * shape) + normal_score(log_p, log_q) / (3 * jnp.sqrt(shape))
        cube = jnp.log(shape) + 3 * jnp.log(jnp.maximum(cube_root, 1e-300))
        return jnp.log(scale) + jnp.maximum(cube, (log_p + gammaln(shape + 1)) / shape)

    def approximate_quantiles(self, log_p: Array, log_q: Array) -> Array:
        return jnp.exp(self._log_guess(log_p, log_q))

    def draw_vector(self, key: Array, width: int) -> Array:
        return self.stored_values["scale"] * standard_gamma(key, self.stored_values["shape"], width)

    def log_odds_over(self, other: "Gamma") -> Array:
        (shape, scale), (other_shape, other_scale) = self.stored_values.values(), other.stored_values.values()
        return beta_log_odds(shape, other_shape, jnp.log(other_scale) - jnp.log(scale))
