"""The correction that turns the likelihood root r into Barndorff-Nielsen's r*, in the form of Fraser, Reid and Wu.

Near the data the model is approximated by an exponential family whose canonical parameter is
φ(θ) = Σ V_i ∂ℓ/∂x_i, where V_i is how observation i would move with the parameters if its fitted probability stayed
fixed. Then r* = r + log(q/r)/r, where q is a Wald statistic in φ. Every derivative comes from autodiff.
"""

import functools
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jss.inference.mle import Maximum
from jss.model.likelihood import Likelihood
from jss.model.sample import Sample
from jss.numerics.derivatives import value_and_jacobian, value_and_slope
from jss.numerics.linalg import Inverse, invert_symmetric, solve, times

# log |q| at a constrained maximum, given the point, the quantity's gradient and the inverse of the Lagrangian's
# information there.
LogDeparture = Callable[[Array, Array, Inverse], Array]


def departure_from(likelihood: Likelihood, maximum: Maximum) -> LogDeparture:
    """The function that gives log |q| for this data set."""
    roles = [role for role in likelihood.data if likelihood.structure.coordinates_of(role)]

    def directions_of(role: str, part: Sample) -> Array:
        return part.scheme.directions(lambda z: likelihood.distributions(z)[role], maximum.z, part)

    directions = {role: likelihood.data[role].each(functools.partial(directions_of, role)) for role in roles}

    def canonical(z: Array) -> Array:
        distributions = likelihood.distributions(z)

        def share(role: str, part: Sample, own: Array) -> Array:
            return value_and_slope(lambda x: part.with_values(x).log_terms(distributions[role]), part.x)[1] @ own

        shares = (likelihood.data[role].total(functools.partial(share, role), directions[role]) for role in roles)
        return sum(shares, jnp.zeros(()))

    at_maximum, jacobian = value_and_jacobian(canonical, maximum.z)
    log_scale = invert_symmetric(maximum.information).log_determinant / 2 - solve(jacobian, at_maximum)[1]

    def log_departure(z: Array, gradient: Array, inverse: Inverse) -> Array:
        here, jacobian = value_and_jacobian(canonical, z)
        shift, log_determinant = solve(jacobian, at_maximum - here)
        # |W|·gᵀW⁻¹g is the determinant of the information along the constraint, whatever parameters span it.
        log_nuisance = inverse.log_determinant + jnp.log((gradient * times(inverse.matrix, gradient)).sum())
        return jnp.log(jnp.abs((gradient * shift).sum())) + log_determinant + log_scale - log_nuisance / 2

    return log_departure
