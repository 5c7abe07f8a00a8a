"""Lindley's approximation to a posterior mean, expanded at the posterior mode in the parameters as the user names them.

With L the log posterior and σ the inverse of minus its Hessian,
E(u) ≈ u + ½ Σ u_ij σ_ij + ½ Σ L_ijk σ_ij σ_kl u_l. Every derivative comes from autodiff.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jss.inference.mle import SINGULAR_PIVOT, MLEResult
from jss.inference.posterior import Density, Priors
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.derivatives import second_order, value_and_jacobian
from jss.numerics.linalg import invert_symmetric, times
from jss.numerics.newton import Outcome
from jss.quantities.base import Quantity
from jss.quantities.integrals import STANDARD
from jss.quantities.links import Link


class Expansion(NamedTuple):
    """The approximation, and the normal one at the mode that it improves on."""

    mean: Any  # on the link scale, and NaN if the approximation leaves the quantity's range
    at_mode: Any
    link_sd: Any
    valid: Any  # whether the mode is inside the parameter space, with a proper peak
    prior_centre: Any
    prior_spread: Any


def lindley(
    structure: Structure, quantity: Quantity, checked_priors: Priors, data: Data, maximum: MLEResult
) -> Expansion:
    """The approximate posterior mean of the quantity, for one data set."""
    density = Density(structure, checked_priors, data, maximum)
    mode = density.mode(of_values=True)
    # The formula does not change under a linear map, so measure each parameter in a unit that suits the data.
    values, jacobian = value_and_jacobian(lambda y: jnp.stack(density.values(y)[0]), mode.z)
    unit, zero = jnp.diag(jacobian), jnp.zeros_like(values)

    def hessian_at(w: Array) -> Array:
        return second_order(lambda at: density.of_values(values + unit * at), w)[2]

    def linked(w: Array) -> Array:
        return quantity.linked(structure.bind(density.stored(values + unit * w)), STANDARD).value

    hessian, third = value_and_jacobian(hessian_at, zero)
    inverse = invert_symmetric(-hessian)
    value, gradient, curvature = second_order(linked, zero)
    toward = times(inverse.matrix, gradient)
    variance = (gradient * toward).sum()
    drift = ((curvature + third @ toward) * inverse.matrix).sum() / 2

    # The chain rule through the link gives the mean as a ratio to the value at the mode, which loses no digits.
    if quantity.link is Link.PROBABILITY:
        p, q = (quantity.link.undo(sign * value, jnp) for sign in (1, -1))
        drift += (q - p) * variance / 2
        mean = value + jnp.log1p(q * drift) - jnp.log1p(-p * drift)
    else:
        mean = value + (jnp.log1p(drift + variance / 2) if quantity.link is Link.POSITIVE else drift)
    valid = (mode.outcome == Outcome.CONVERGED) & (inverse.least_pivot > SINGULAR_PIVOT)
    return Expansion(mean, value, jnp.sqrt(variance), valid, density.centre, density.spread)
