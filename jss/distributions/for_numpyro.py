"""A known distribution as one of NumPyro's. NumPyro is slow to import, so this is imported only when asked for."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from numpyro import distributions as dist
from numpyro.distributions import constraints

from jss.distributions.inversion import is_unbounded
from jss.numerics.derivatives import forward_by_element
from jss.numerics.precision import in_float64, is_traced
from jss.numerics.random import as_key, open_uniform


class JssDistribution(dist.Distribution):
    """What `Distribution.to_numpyro` returns. Draws are by inversion, so they are differentiable in the parameters."""

    pytree_data_fields = ("family",)
    has_rsample = True

    def __init__(self, family: Any) -> None:
        self.family = family
        super().__init__(jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(family))))

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:
        low, high = self.family.support
        if is_unbounded(low):
            return constraints.real if is_unbounded(high) else constraints.less_than(high)
        if not is_unbounded(high):
            return constraints.interval(low, high)
        return constraints.positive if type(low) is float and low == 0 else constraints.greater_than(low)

    @in_float64
    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        return self.icdf(open_uniform(as_key(key), (*sample_shape, *self.batch_shape)))

    def log_prob(self, value: Any) -> Array:
        return self._call("logpdf", value)

    def cdf(self, value: Any) -> Array:
        return self._call("cdf", value)

    def icdf(self, q: Any) -> Array:
        return self._call("quantile", q)

    @property
    def mean(self) -> Array:
        return self.family.mean()

    @property
    def variance(self) -> Array:
        return self.family.variance()

    @in_float64
    def _call(self, method: str, x: Any) -> Array:
        if is_traced(self, x):
            return _traced(method, self.family, jnp.asarray(x, float))
        return getattr(self.family, method)(x)


class JssDiscrete(JssDistribution):
    has_rsample = False

    @constraints.dependent_property(is_discrete=True, event_dim=0)
    def support(self) -> constraints.Constraint:
        low, high = self.family.support
        return constraints.integer_greater_than(low) if is_unbounded(high) else constraints.integer_interval(low, high)


@functools.partial(jax.jit, static_argnums=0)
def _traced(method: str, family: Any, x: Array) -> Array:
    """Differentiate in forward mode, element by element. NumPyro uses reverse mode, which fails on the loops and
    branches in a family's formulas.
    """
    return forward_by_element(lambda family, x: getattr(family, method)(x), family, x)
