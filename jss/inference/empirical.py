"""The Mann-Whitney estimate and its three-sample form, with DeLong's variance, in O(n log n)."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jss.model.sample import Data, Sample


def _ordered(sample: Sample) -> Array:
    return jnp.sort(jnp.where(sample.weight > 0, sample.x, jnp.inf))


def _weight_below(ordered: Array, weights: Array, x: Array) -> Array:
    """The total weight of the ordered values below each x, with ties counting half."""
    running = jnp.concatenate([jnp.zeros(1), jnp.cumsum(weights)])
    return (running[jnp.searchsorted(ordered, x, "left")] + running[jnp.searchsorted(ordered, x, "right")]) / 2


def share_in_order(data: Data) -> tuple[Array, Array]:
    """The share of all pairs with stress < strength (or triples, with strength < upper too), and its variance."""
    strength, stress, upper = data["strength"], data["stress"], data.get("upper")
    x, weight = _ordered(strength), strength.weight
    clears = _weight_below(_ordered(stress), stress.weight, x) / stress.count * weight
    fits = weight if upper is None else (1 - _weight_below(_ordered(upper), upper.weight, x) / upper.count) * weight

    # Each observation's own share of successes. Their sample variances add up to DeLong's estimate.
    shares = [(strength, clears * fits), (stress, (fits.sum() - _weight_below(x, fits, stress.x)) / strength.count)]
    if upper is not None:
        shares.append((upper, _weight_below(x, clears, upper.x) / strength.count))
    estimate = (clears * fits).sum() / strength.count
    variance: Any = sum(
        (own - estimate) ** 2 @ sample.weight / (sample.count * (sample.count - 1.0)) for sample, own in shares
    )
    return estimate, variance
