"""Units that could be seen only between the columns `below` and `above`, as after a proof test or with late entry.

Each row's likelihood is divided by the probability of its window, F(above) - F(below).
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.model.sample import Sample
from jss.model.schemes.base import Layered
from jss.numerics.logspace import log_add, log_between
from jss.numerics.random import open_uniform


class Truncated(Layered):
    """The inner scheme, applied to each row's distribution given that it lies within its window."""

    @property
    def supports(self) -> frozenset[str]:
        return self.inner.supports - {"complete"}

    @property
    def description(self) -> str:
        return "truncated" if "complete" in self.inner.supports else f"{self.inner.description} and truncated"

    def acting(self, distribution: Any, sample: Sample) -> Any:
        return _Window(distribution, sample.columns["below"], sample.columns["above"])

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        return self.inner.log_terms(self.acting(distribution, sample), sample)

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        return self.inner.draw(self.acting(distribution, sample), key, sample)

    def directions(self, member_at: Callable[..., Distribution], z: Sequence[Array], sample: Sample) -> list[Array]:
        return self.inner.directions(lambda *at: self.acting(member_at(*at), sample), z, sample)

    def responses(self, distribution: Distribution, sample: Sample) -> Array:
        return self.inner.responses(self.acting(distribution, sample), sample)


class _Window:
    """A distribution truncated to (below, above), row by row. It has only the methods that schemes call."""

    def __init__(self, base: Distribution, below: Array, above: Array) -> None:
        self._base, self._below, self._above = base, below, above
        self._start, self._end = self._tails(below), self._tails(above)
        self._log_mass = _between(self._start, self._end)

    def logpdf_inside(self, x: Array) -> Array:
        return self._base.logpdf_inside(x) - self._log_mass

    def logcdf(self, x: Array) -> Array:
        inside = _between(self._start, self._tails(x)) - self._log_mass
        return jnp.where(x <= self._below, -jnp.inf, jnp.where(x >= self._above, 0.0, inside))

    def logsf(self, x: Array) -> Array:
        inside = _between(self._tails(x), self._end) - self._log_mass
        return jnp.where(x <= self._below, 0.0, jnp.where(x >= self._above, -jnp.inf, inside))

    logcdf_inside, logsf_inside = logcdf, logsf

    def quantile_at_logs(self, log_p: Array, log_q: Array) -> Array:
        below, above = log_add(self._start[0], log_p + self._log_mass), log_add(self._end[1], log_q + self._log_mass)
        return jnp.clip(self._base.quantile_at_logs(below, above), self._below, self._above)

    def draw_vector(self, key: Array, width: int) -> Array:
        uniform = open_uniform(key, (width,))
        return self.quantile_at_logs(jnp.log(uniform), jnp.log1p(-uniform))

    def _tails(self, x: Array) -> tuple[Array, Array]:
        return self._base.logcdf(x), self._base.logsf(x)


def _between(start: tuple[Array, Array], end: tuple[Array, Array]) -> Array:
    return log_between((start[0], end[0]), (start[1], end[1]))
