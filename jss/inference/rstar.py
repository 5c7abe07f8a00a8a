"""The correction that turns the likelihood root r into Barndorff-Nielsen's r*.

The form is that of Fraser, Reid and Wu (Biometrika 86, 1999). Near the data the model is approximated by an exponential
family whose canonical parameter is φ(θ) = Σ V_i ∂ℓ/∂x_i, where V_i is how observation i would move with the parameters
if its fitted probability stayed fixed. Then r* = r + log(q/r)/r, where q is a Wald statistic in φ. Every derivative
comes from autodiff. Each scheme supplies its own two factors of that sum, as `directions` and `responses`.
"""

import collections
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jss.inference.mle import MLEResult
from jss.model.likelihood import Likelihood
from jss.model.sample import Sample
from jss.model.schemes.by_mode import by_part
from jss.numerics.derivatives import partial_derivative, value_and_jacobian
from jss.numerics.linalg import Inverse, invert_symmetric, solve, times

# log |q| at a constrained maximum, given the point, the quantity's gradient and the inverse of the Lagrangian's
# information there.
LogDeparture = Callable[[Array, Array, Inverse], Array]


Canonical = Callable[[Array], tuple[Array, Array]]  # gives φ and its Jacobian


def _of_term(likelihood: Likelihood, maximum: MLEResult, name: str) -> Canonical:
    """The part of φ from the samples that a term joins: their terms and its own, differentiated along V."""

    def at(z: Array) -> Any:
        return (parts := likelihood.distributions(z))[name], parts

    term = at(maximum.z)[0]
    samples = {role: likelihood.data[role] for role in term.joins}
    values, weight = [sample.x for sample in samples.values()], samples[term.joins[0]].weight
    moves = lax.optimization_barrier(term.directions(at, maximum.z, samples))

    def rows(z: Array, *values: Array) -> Array:
        (term, parts), data = at(z), {role: own.with_values(x) for (role, own), x in zip(samples.items(), values)}
        return sum((data[role].log_terms(parts[role]) for role in data), term.rows(parts, data))

    def phi(z: Array) -> Any:
        if term.independent_rows:  # then one derivative for each variable serves every direction
            return sum((weight * partial_derivative(rows, 1 + i)(z, *values)) @ move for i, move in enumerate(moves))
        return jax.vmap(lambda along: jax.jvp(functools.partial(rows, z), values, along)[1] @ weight, 1)(moves)

    return functools.partial(value_and_jacobian, phi)


def _of_samples(likelihood: Likelihood, maximum: MLEResult) -> Canonical:
    """The part of φ from the samples that no term joins."""
    structure, size = likelihood.structure, maximum.z.size
    apart = [role for role in likelihood.data if role not in structure.joined]
    used = {role: own for role in apart if (own := structure.coordinates_of(role))}
    members = {role: functools.partial(likelihood.member_at, role) for role in used}

    data = {role: by_part(structure.families[role], likelihood.data[role]) for role in used}
    data = {role: sample.scheme.for_directions(sample) for role, sample in data.items()}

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


def departure_from(likelihood: Likelihood, maximum: MLEResult) -> LogDeparture:
    """The function that gives log |q| for this data set."""
    shares = [_of_term(likelihood, maximum, name) for name in likelihood.structure.terms]
    shares.append(_of_samples(likelihood, maximum))

    def canonical(z: Array) -> tuple[Array, Array]:
        return jax.tree.map(lambda first, *others: sum(others, first), *(share(z) for share in shares))

    at_maximum, jacobian = canonical(maximum.z)
    log_scale = invert_symmetric(maximum.information).log_determinant / 2 - solve(jacobian, at_maximum)[1]

    def log_departure(z: Array, gradient: Array, inverse: Inverse) -> Array:
        here, jacobian = canonical(z)
        shift, log_determinant = solve(jacobian, at_maximum - here)
        # |W|·gᵀW⁻¹g is the determinant of the information along the constraint, whatever parameters span it.
        log_nuisance = inverse.log_determinant + jnp.log((gradient * times(inverse.matrix, gradient)).sum())
        return jnp.log(jnp.abs((gradient * shift).sum())) + log_determinant + log_scale - log_nuisance / 2

    return log_departure
