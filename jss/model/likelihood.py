"""The log-likelihood of one data set, in the coordinates that the optimiser moves in."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.distributions.composite import Composite
from jss.distributions.domains import LaterWeight
from jss.distributions.regression import Regression
from jss.model.regressed import regressed_quadratic
from jss.model.sample import Data, Sample
from jss.model.structure import Structure
from jss.model.terms import Term
from jss.numerics.derivatives import partial_derivative, second_order
from jss.numerics.linalg import solve, times
from jss.numerics.newton import Quadratic
from jss.numerics.precision import weighted_sum


def log_likelihood(parts: Mapping[str, Any], data: Data) -> Array:
    """The sum of each sample's term, and of each `Term` among the parts that joins these samples."""
    # The barrier gives each sum a short loop of its own, which runs faster than one for them all.
    sums = (lax.optimization_barrier(sample.log_likelihood(parts[role])) for role, sample in data.items())
    terms = (term for term in parts.values() if isinstance(term, Term) and term.joins[0] in data)
    return sum((term.rows(parts, data) @ data[term.joins[0]].weight for term in terms), sum(sums, jnp.zeros(())))


def _left_before(index: int, domain: LaterWeight, stored: Any) -> Any:
    return 1 - sum(stored[earlier] for earlier in range(index - domain.earlier, index))


class Frame(NamedTuple):
    """Each coordinate's offset and unit. They come from the data, which makes a fit the same in any units.

    The coefficients of a formula are offset + unit·(M·z), with its matrix M from `mixing`.
    """

    offset: Any
    unit: Any
    mixing: tuple[Any, ...] = ()  # in the order of `Structure.formulas`


class Likelihood(NamedTuple):
    """A model, one data set, and the frame of the coordinates z."""

    structure: Structure
    data: Data
    frame: Frame

    def decode(self, z: Mapping[int, Array]) -> dict[int, Array]:
        """The stored numbers of the given coordinates."""
        stored, z = dict[int, Array](), dict(z)
        for indices, matrix in zip(self.structure.formulas.values(), self.frame.mixing):
            if indices[0] in z:
                z |= zip(indices, times(matrix, jnp.stack([z[index] for index in indices])))
        for index, coordinate in z.items():
            slot = self.structure.slots[index]
            stored[index] = slot.domain.decode(coordinate, self.frame.offset[index], self.frame.unit[index])
            if slot.multiplier is not None:
                stored[index] *= jnp.exp(-z[slot.multiplier])
            if isinstance(slot.domain, LaterWeight):
                stored[index] *= _left_before(index, slot.domain, stored)
        return stored

    def encode(self, stored: Sequence[Array]) -> Array:
        """The coordinates of a full set of stored numbers."""
        z = []
        for index, (held, slot, offset, unit) in enumerate(zip(stored, self.structure.slots, *self.frame[:2])):
            scaled = held if slot.multiplier is None else held * (1.0 + stored[slot.multiplier])
            if isinstance(slot.domain, LaterWeight):
                scaled /= _left_before(index, slot.domain, stored)
            z.append(slot.domain.encode(scaled, offset, unit))
        for indices, matrix in zip(self.structure.formulas.values(), self.frame.mixing):
            z[indices[0] : indices[-1] + 1] = solve(matrix, jnp.stack([z[index] for index in indices]))[0]
        return jnp.stack(z)

    def stored(self, z: Array) -> Array:
        return jnp.stack(list(self.decode(dict(enumerate(z))).values()))

    def distributions(self, z: Array) -> dict[str, Distribution]:
        return self.structure.bind(self.decode(dict(enumerate(z))))

    def at(self, z: Array) -> Array:
        return log_likelihood(self.distributions(z), self.data)

    def member_at(self, role: str, *coordinates: Array) -> Distribution:
        """One role's distribution, from the coordinates that it depends on."""
        return self.structure.member(role, self.decode(dict(zip(self.structure.coordinates_of(role), coordinates))))

    def quadratic(self, z: Array, block: tuple[Sequence[str], Sequence[int]] | None = None) -> Quadratic:
        """The log-likelihood with its gradient and Hessian: of one block's roles in its coordinates, or of everything.

        Each observation's term is differentiated in one coordinate at a time, and only in those that its role uses.
        This is about twice as fast as differentiating the sum in a vector.
        """
        roles, indices = block or (tuple(self.data), range(z.size))
        if self.structure.joined.keys() & set(roles):  # a `Term` may depend on every coordinate
            return second_order(functools.partial(self._of_block, roles, indices), z)
        at = dict(zip(indices, z))
        if any(isinstance(self.structure.families[role], Regression | Composite) for role in roles):
            return jax.tree.map(lambda *parts: sum(parts[1:], parts[0]), *(self._of_compound(r, at) for r in roles))
        totals: dict[tuple[int, ...], Array] = {}
        for role in roles:
            for key, total in self.data[role].total(functools.partial(self._role_derivatives, role, at)).items():
                totals[key] = totals[key] + total if key in totals else total
        # Sums that XLA fuses into the stacking below are not vectorised.
        totals = {key: lax.optimization_barrier(total) for key, total in totals.items()}
        zero = jnp.zeros(())
        hessian = [totals.get((min(i, j), max(i, j)), zero) for i in indices for j in indices]
        return totals[()], jnp.stack([totals[i,] for i in indices]), jnp.stack(hessian).reshape(z.size, z.size)

    def _of_compound(self, role: str, at: Mapping[int, Array]) -> Quadratic:
        """One role's share of `quadratic` from a single trace, which suits a family with many parameters."""
        structure, family = self.structure, self.structure.families[role]
        mixed = zip(structure.formulas.items(), self.frame.mixing)
        own = [(name, indices, matrix) for ((owner, name), indices), matrix in mixed if owner == role]
        used, coefficients = structure.coordinates_of(role), [index for _, indices, _ in own for index in indices]
        common = [index for index in used if index not in coefficients]

        def member_at(moves: Array) -> Distribution:
            return self.member_at(role, *(at[i] + moves[common.index(i)] if i in common else at[i] for i in used))

        if not used:
            return self.data[role].log_likelihood(family), jnp.zeros(len(at)), jnp.zeros((len(at), len(at)))
        slopes = [(name, self.frame.unit[np.array(indices), None] * matrix) for name, indices, matrix in own]
        of_rows = functools.partial(regressed_quadratic, family, member_at, len(common), slopes)
        value, gradient, hessian = self.data[role].total(of_rows)
        places = np.equal.outer([*at], [*common, *coefficients]).astype(float)
        return value, places @ gradient, places @ hessian @ places.T

    def _of_block(self, roles: Sequence[str], indices: Sequence[int], z: Array) -> Array:
        stored, joined = self.decode(dict(zip(indices, z))), self.structure.joined
        parts = {name: self.structure.member(name, stored) for role in roles for name in (role, joined.get(role, role))}
        return log_likelihood(parts, {role: self.data[role] for role in roles})

    def _role_derivatives(self, role: str, at: Mapping[int, Array], sample: Sample) -> dict[tuple[int, ...], Array]:
        used = self.structure.coordinates_of(role)

        def terms(*coordinates: Array) -> Array:
            return sample.log_terms(self.member_at(role, *coordinates))

        if used and not sample.scheme.has_row_terms:  # XLA would not share the work of separate traces
            z = jnp.stack([at[index] for index in used])
            value, gradient, hessian = second_order(
                lambda own: weighted_sum(terms(*own.astype(z.dtype)), sample.weight), z.astype(float)
            )
            pairs: Any = {(i, j): hessian[a, b] for a, i in enumerate(used) for b, j in enumerate(used) if i <= j}
            return {(): value, **{(index,): slope for index, slope in zip(used, gradient)}, **pairs}
        functions: dict[tuple[int, ...], Any] = {(): terms}
        for first, index in enumerate(used):
            functions[index,] = partial_derivative(terms, first)
            for second in range(first, len(used)):
                functions[index, used[second]] = partial_derivative(functions[index,], second)
        weight = sample.weight
        return {
            key: weighted_sum(function(*(at[index] for index in used)), weight) for key, function in functions.items()
        }
