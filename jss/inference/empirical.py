"""The Mann-Whitney estimate and its three-sample form, in O(n log n).

The estimate is the share of pairs with stress < strength, where a tie counts half. Its variance is Σ s²/n over the
samples, where s² is the variance of each value's own share of such pairs (DeLong, DeLong and Clarke-Pearson, 1988).
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jss.model.sample import Data, Sample


def _ordered(sample: Sample) -> tuple[Array, Array]:
    """The values in order, with the padding last, and their weights."""
    x = jnp.where(sample.weight > 0, sample.x, jnp.inf)
    if "counts" not in sample.columns:
        return jnp.sort(x), sample.weight
    x, weight = jax.lax.sort((x, sample.weight), num_keys=1)
    return x, weight


def _weight_below(x: Array, ordered: Array, weights: Array, ties: Any = 0.5) -> Array:
    """The total weight of the ordered values below each x, and this share of those that tie with it."""
    running = jnp.concatenate([jnp.zeros(1), jnp.cumsum(weights)])
    below, up_to = (running[jnp.searchsorted(ordered, x, side)] for side in ("left", "right"))
    return below + ties * (up_to - below)


def share_in_order(data: Data) -> tuple[Array, Array]:
    """The share of all pairs with stress < strength (or triples, with strength < upper too), and its variance.

    A column `ties` of strength says what share of a tie with stress counts, if not half.
    """
    strength, stress, upper = data["strength"], data["stress"], data.get("upper")
    ties = strength.columns["ties"][0] if "ties" in strength.columns else 0.5
    if strength.scheme.is_paired:
        wins = (strength.x > stress.x) + (strength.x == stress.x) * ties
        share = wins @ strength.weight / strength.units
        return share, (wins - share) ** 2 @ strength.weight / strength.units**2
    x, weight = _ordered(strength)
    clears = _weight_below(x, *_ordered(stress), ties=ties) / stress.units
    fits = jnp.ones_like(x) if upper is None else 1 - _weight_below(x, *_ordered(upper)) / upper.units

    # Each observation's own share of successes. Their sample variances add up to DeLong's estimate.
    above_stress = fits @ weight - _weight_below(stress.x, x, fits * weight, 1 - ties)
    shares = [(weight, clears * fits), (stress.weight, above_stress / strength.units)]
    if upper is not None:
        shares.append((upper.weight, _weight_below(upper.x, x, clears * weight) / strength.units))
    estimate = (clears * fits) @ weight / strength.units
    variance: Any = sum((own - estimate) ** 2 @ units / (units.sum() * (units.sum() - 1)) for units, own in shares)
    return estimate, variance
