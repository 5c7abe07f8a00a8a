"""The correction that turns the likelihood root r into Barndorff-Nielsen's r*, in the form of Fraser, Reid and Wu.

Near the data the model is approximated by an exponential family whose canonical parameter is
φ(θ) = Σ V_i ∂ℓ/∂x_i, where V_i is how observation i would move with the parameters if its fitted probability stayed
fixed. Then r* = r + log(q/r)/r, where q is a Wald statistic in φ. Every derivative comes from autodiff.
Each scheme supplies its own two factors of that sum, as `directions` and `responses`.
"""

import collections
import functools
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jss.inference.mle import Maximum
from jss.model.likelihood import Likelihood
from jss.model.pairs import PAIR, dependence_terms
from jss.model.sample import Sample
from jss.numerics.derivatives import partial_derivative, value_and_jacobian
from jss.numerics.linalg import Inverse, invert_symmetric, solve, times
from jss.quantities.paired import tails_at

# log |q| at a constrained maximum, given the point, the quantity's gradient and the inverse of the Lagrangian's
# information there.
LogDeparture = Callable[[Array, Array, Inverse], Array]


Canonical = Callable[[Array], tuple[Array, Array]]  # gives φ and its Jacobian


def _of_pairs(likelihood: Likelihood, maximum: Maximum) -> Canonical:
    """Stress keeps its probability, and strength its probability given that stress."""
    samples = [likelihood.data[role] for role in PAIR]

    def pivots(z: Array, x: Array, y: Array) -> Array:
        parts: Any = likelihood.distributions(z)
        u, v = tails_at(parts["strength"], x), tails_at(parts["stress"], y)
        return jnp.stack([jnp.subtract(*parts["copula"].given_stress(u, v)), v[0] - v[1]])

    def terms(z: Array, *values: Array) -> Array:
        parts, data = likelihood.distributions(z), {r: s.with_values(x) for r, s, x in zip(PAIR, samples, values)}
        return sum((data[role].log_terms(parts[role]) for role in PAIR), dependence_terms(parts, data))

    def slopes(function: Callable[..., Array], z: Array) -> list[Array]:
        return [partial_derivative(function, place)(z, *(sample.x for sample in samples)) for place in (1, 2)]

    by_z = value_and_jacobian(lambda z: pivots(z, *(sample.x for sample in samples)), maximum.z)[1]
    by_x, by_y = (slope[..., None] for slope in slopes(pivots, maximum.z))
    along_y = -by_z[1] / by_y[1]
    moves = lax.optimization_barrier([-(by_z[0] + by_y[0] * along_y) / by_x[0], along_y])

    def phi(z: Array) -> Any:
        return sum((samples[0].weight * slope) @ move for slope, move in zip(slopes(terms, z), moves))

    return functools.partial(value_and_jacobian, phi)


def _of_samples(likelihood: Likelihood, maximum: Maximum) -> Canonical:
    structure, size = likelihood.structure, maximum.z.size
    used = {role: own for role in likelihood.data if (own := structure.coordinates_of(role))}
    members = {role: functools.partial(likelihood.member_at, role) for role in used}

    data = {role: likelihood.data[role].scheme.for_directions(likelihood.data[role]) for role in used}

    def directions_of(role: str, part: Sample) -> list[list[Array]]:
        own = part.scheme.directions(members[role], [maximum.z[index] for index in used[role]], part)
        return [list(along.reshape(part.width, -1).T) for along in own]

    directions = {
        role: [jnp.stack(along, 1) for along in sample.each(functools.partial(directions_of, role))]
        for role, sample in data.items()
    }
    directions = lax.optimization_barrier(directions)  # or XLA computes them again for every use

    def share(role: str, at: list[Array], part: Sample, *own: Array) -> dict[tuple[int, ...], Array]:
        """A role's part of φ and of its derivatives, by their indices. It has none in other roles' coordinates."""

        def slope(*coordinates: Array) -> Array:
            return part.scheme.responses(members[role](*coordinates), part)

        slopes = {(): slope(*at)} | {(j,): partial_derivative(slope, k)(*at) for k, j in enumerate(used[role])}
        return {(i, *j): jnp.vdot(terms, along) for i, along in zip(used[role], own) for j, terms in slopes.items()}

    def canonical(z: Array) -> tuple[Array, Array]:
        totals: dict[tuple[int, ...], Any] = collections.defaultdict(float)
        for role, indices in used.items():
            function = functools.partial(share, role, [z[index] for index in indices])
            for key, total in data[role].total(function, *directions[role]).items():
                totals[key] += total
        jacobian = [[totals[i, j] for j in range(size)] for i in range(size)]
        return jnp.array([totals[i,] for i in range(size)]), jnp.array(jacobian)

    return canonical


def departure_from(likelihood: Likelihood, maximum: Maximum) -> LogDeparture:
    """The function that gives log |q| for this data set."""
    canonical = (_of_pairs if likelihood.structure.copula else _of_samples)(likelihood, maximum)
    at_maximum, jacobian = canonical(maximum.z)
    log_scale = invert_symmetric(maximum.information).log_determinant / 2 - solve(jacobian, at_maximum)[1]

    def log_departure(z: Array, gradient: Array, inverse: Inverse) -> Array:
        here, jacobian = canonical(z)
        shift, log_determinant = solve(jacobian, at_maximum - here)
        # |W|·gᵀW⁻¹g is the determinant of the information along the constraint, whatever parameters span it.
        log_nuisance = inverse.log_determinant + jnp.log((gradient * times(inverse.matrix, gradient)).sum())
        return jnp.log(jnp.abs((gradient * shift).sum())) + log_determinant + log_scale - log_nuisance / 2

    return log_departure
