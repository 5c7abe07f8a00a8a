"""The delta method: a quantity's standard error from its gradient and the information matrix.

With ψ the quantity on its link scale, g = ∇ψ(θ̂) and I the information, se = sqrt(gᵀI⁻¹g).
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jss.distributions.expectation import expectation_nodes
from jss.distributions.whole_numbers import information as discrete_information
from jss.inference.mle import MLEResult, covariance_from
from jss.model.likelihood import Likelihood
from jss.model.structure import Structure
from jss.numerics.derivatives import value_and_jacobian
from jss.numerics.linalg import invert_symmetric, times
from jss.quantities.base import Linked, Quantity
from jss.quantities.integrals import DRAWS, STANDARD, Rule


class Linearised(NamedTuple):
    """A quantity at the maximum, on its link scale."""

    value: Any
    se: Any
    direction: Any  # the change in the coordinates that raises it by one standard error at least cost in likelihood
    error: Any  # of its integrals
    singular: Any


def expected_information(structure: Structure, maximum: MLEResult, counts: dict[str, Array]) -> Array:
    """The variance of the score under the fitted model, for uncensored samples of these sizes."""
    likelihood = Likelihood(structure, {}, maximum.frame)

    def of_one(role: str) -> Array:
        if (fitted := likelihood.distributions(maximum.z)[role]).is_discrete:
            return discrete_information(lambda z: likelihood.distributions(z)[role], maximum.z)
        x, weights = lax.stop_gradient(expectation_nodes(fitted, 9.0))
        _, scores = value_and_jacobian(lambda z: likelihood.distributions(z)[role].logpdf_inside(x), maximum.z)
        # An outermost node can round onto the end of the support, where it has no score and next to no weight.
        scores = jnp.where(jnp.isfinite(scores) | (weights[:, None] > 1e-10), scores, 0.0)
        return (scores.T * weights) @ scores

    return sum((count * of_one(role) for role, count in counts.items()), jnp.zeros(()))


def linearise(structure: Structure, quantity: Quantity, maximum: MLEResult, *, rule: Rule = STANDARD) -> Linearised:
    """The quantity and its standard error under `maximum.information`."""
    likelihood = Likelihood(structure, {}, maximum.frame)
    linked, slopes = value_and_jacobian(lambda z: quantity.linked(likelihood.distributions(z), rule), maximum.z)
    return linearised_from(structure, maximum, linked, slopes.value)


def linearised_from(structure: Structure, maximum: MLEResult, linked: Linked, gradient: Array) -> Linearised:
    """The same, from the quantity's value and gradient at the maximum."""
    gradient = jnp.where(jnp.isinf(linked.value), 0.0, gradient)
    covariance, singular = covariance_from(structure, maximum)
    toward = times(covariance, gradient)
    if not structure.box().is_open:
        # If the quantity depends only on the parameters being held, holding them would claim that it is known exactly.
        unheld = times(invert_symmetric(maximum.information).matrix, gradient)
        toward = jnp.where((gradient * toward).sum() < 1e-10 * (gradient * unheld).sum(), unheld, toward)
    se = jnp.sqrt(jnp.abs((gradient * toward).sum()))
    return Linearised(linked.value, se, toward / jnp.where(se > 0, se, 1.0), linked.error, singular)


def parameter_covariance(structure: Structure, maximum: MLEResult) -> tuple[Array, Array]:
    """The covariance of the stored parameters, and the standard errors of the coordinates."""
    _, jacobian = value_and_jacobian(Likelihood(structure, {}, maximum.frame).stored, maximum.z)
    covariance, _ = covariance_from(structure, maximum)
    return jacobian @ covariance @ jacobian.T, jnp.sqrt(jnp.diag(covariance))


def value_at(structure: Structure, quantity: Quantity, stored: Array) -> Linked:
    """The quantity at these parameters, to about five digits. That is ample for resamples and draws."""
    return quantity.linked(structure.bind(stored), DRAWS)
