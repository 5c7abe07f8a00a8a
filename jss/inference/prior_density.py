"""The true support and density of a NumPyro prior.

NumPyro calls the support of an affine transform the whole line, and that of a mixture its first component's, and its
densities carry on beyond their supports. Here both are built up from the prior's parts.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro import distributions as dist

_MIXTURES = (dist.MixtureSameFamily, dist.MixtureGeneral)


def components_of(prior: Any) -> list[Any]:
    """The components of a mixture, each as a distribution of one number."""
    if isinstance(prior, dist.MixtureGeneral):
        return list(prior.component_distributions)

    def pick(batched: Any, index: int) -> Any:
        if isinstance(batched, dist.ExpandedDistribution):
            return pick(batched.base_dist, index)
        one = jax.tree.map(lambda leaf: leaf[..., index % leaf.shape[-1]] if jnp.ndim(leaf) else leaf, batched)
        one._batch_shape = ()
        if hasattr(one, "base_dist"):
            one.base_dist = pick(batched.base_dist, index)
        return one

    return [pick(prior.component_distribution, index) for index in range(prior.mixture_size)]


def is_composite(prior: Any) -> bool:
    """Whether a prior is one of NumPyro's general ways to build a distribution from others."""
    general = (dist.FoldedDistribution, dist.ExpandedDistribution, dist.Independent, *_MIXTURES)
    return isinstance(prior, general) or type(prior) is dist.TransformedDistribution


def _declared_limits(prior: Any) -> tuple[Any, Any]:
    return getattr(prior.support, "lower_bound", -math.inf), getattr(prior.support, "upper_bound", math.inf)


def _onwards(prior: Any, x: Any) -> Any:
    for transform in prior.transforms:
        x = transform(x)
    return x


def _image(prior: Any, ends: tuple[Any, Any]) -> tuple[Array, Array]:
    """Where a transformed distribution sends an interval of its base."""
    one, other = (jnp.reshape(_onwards(prior, jnp.asarray(end, float)), ()) for end in ends)
    return jnp.minimum(one, other), jnp.maximum(one, other)


def pieces_of(prior: Any) -> list[tuple[Any, Any]]:
    """Intervals whose union is the support. They may overlap."""
    if not is_composite(prior):
        return [_declared_limits(prior)]
    if isinstance(prior, _MIXTURES):
        weighed = zip(components_of(prior), prior.mixing_distribution.probs)
        return [piece for component, weight in weighed if weight > 0 for piece in pieces_of(component)]
    pieces = pieces_of(prior.base_dist)
    if isinstance(prior, dist.FoldedDistribution):
        return [(max(low, -high, 0.0), max(high, -low)) for low, high in pieces]
    return [_image(prior, piece) for piece in pieces] if isinstance(prior, dist.TransformedDistribution) else pieces


def log_prior(prior: Any, value: Array) -> Array:
    """The log density at values between the ends of the support."""
    return _masked(prior, value) if is_composite(prior) else prior.log_prob(value)


def _masked(prior: Any, value: Array) -> Array:
    if isinstance(prior, _MIXTURES):
        parts = [_masked(component, value) for component in components_of(prior)]
        return _log_sum(jnp.stack(parts, -1) + jnp.log(prior.mixing_distribution.probs))
    if isinstance(prior, dist.FoldedDistribution):
        both = _log_sum(jnp.stack([_masked(prior.base_dist, value), _masked(prior.base_dist, -value)], -1))
        return jnp.where(value >= 0, both, -jnp.inf)
    if type(prior) is dist.TransformedDistribution:
        log_slope = jnp.zeros(())
        for transform in reversed(prior.transforms):
            value, image = transform.inv(value), value
            log_slope += transform.log_abs_det_jacobian(value, image)
        total = _masked(prior.base_dist, value) - log_slope
        return jnp.where(jnp.isnan(total), -jnp.inf, total)
    if is_composite(prior):
        return _masked(prior.base_dist, value)
    low, high = _declared_limits(prior)
    inside = (value >= low) & (value <= high)
    # NumPyro would warn of a value outside the support.
    return jnp.where(inside, prior.log_prob(jnp.where(inside, value, prior.support.feasible_like(value))), -jnp.inf)


def _log_sum(logs: Array) -> Array:
    """Over the last axis. A term that is zero passes on no derivative, which may well be NaN."""
    top = jax.lax.stop_gradient(logs.max(-1))
    counts = logs > -np.inf
    return top + jnp.log(jnp.where(counts, jnp.exp(jnp.where(counts, logs - top[..., None], 0.0)), 0.0).sum(-1))


def bumps_of(prior: Any) -> list[tuple[Any, list[Any]]]:
    """The simple distributions that a prior mixes, each with the transformed or folded ones that enclose it."""
    if isinstance(prior, _MIXTURES):
        weighed = zip(components_of(prior), prior.mixing_distribution.probs)
        return [bump for component, weight in weighed if weight > 0 for bump in bumps_of(component)]
    if not is_composite(prior):
        return [(prior, [])]
    return [(simple, [*outer, prior]) for simple, outer in bumps_of(prior.base_dist)]


def carried(x: np.ndarray, outer: list[Any]) -> np.ndarray:
    """Values of a simple distribution, as values of the prior that encloses it."""
    for prior in outer:
        x = np.asarray(_onwards(prior, x)) if isinstance(prior, dist.TransformedDistribution) else x
    return x
