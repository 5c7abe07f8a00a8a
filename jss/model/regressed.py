"""The derivatives of a regression's log-likelihood, and the coordinates of its coefficients.

Each row's term is differentiated in the linear predictors η and the common parameters alone. With B = ∂η/∂z, the chain
rule gives the gradient B·ℓ′ and the Hessian B·diag(ℓ″)·Bᵀ, so the work of autodiff does not grow with the terms.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.distributions.regression import nudge_key, term_key
from jss.formula import INTERCEPT, Formula
from jss.model.sample import Sample
from jss.numerics.derivatives import second_order
from jss.numerics.newton import Quadratic

_DEPENDENT = 1e-9  # a column that earlier ones explain but for this share of its length adds nothing to them


def design_matrix(formula: Formula, columns: Any, like: Any) -> list[Any]:
    """A formula's columns, among a sample's. `like` has the shape of one."""
    return [np.ones(like.shape) if name == INTERCEPT else columns[term_key(name)] for name in formula.names]


def whitening(matrix: Array, weight: Array) -> tuple[Array, Array]:
    """Gram-Schmidt on the rows of X: M·X, whose rows are orthonormal in the weighted mean or else zero, and M."""
    size, share = len(matrix), weight / weight.sum()
    lengths = jnp.sqrt(matrix**2 @ share)

    def step(k: Array, both: Array) -> Array:
        row = lax.dynamic_index_in_dim(both, k, keepdims=False)
        length, here = jnp.sqrt(row[size:] ** 2 @ share), np.arange(size) == k
        row *= jnp.where(length > _DEPENDENT * (here * lengths).sum(), 1 / length, 0.0)
        overlaps = (np.arange(size) > k) * (both[:, size:] @ (share * row[size:]))
        return jnp.where(here[:, None], row, both - overlaps[:, None] * row)

    both = lax.fori_loop(0, size, step, jnp.concatenate([jnp.eye(size), matrix], 1))
    return both[:, size:], both[:, :size]


def regressed_quadratic(
    family: Any,
    member_at: Callable[[Array], Distribution],
    common: int,
    slopes: Sequence[tuple[str, Array]],
    sample: Sample,
) -> Quadratic:
    """A sample's log-likelihood and derivatives: in the `common` coordinates, and then in each formula's.

    `member_at` takes a move in the first. `slopes` has each formula's parameter, with ∂(coefficients)/∂z.
    """

    def terms(moves: Array) -> Array:
        nudges = {nudge_key(name): moves[common + place] for place, (name, _) in enumerate(slopes)}
        return sample.with_values(sample.x, **nudges).log_terms(member_at(moves[:common]))

    value, first, second = second_order(terms, jnp.zeros(common + len(slopes)))
    factors = [jnp.ones((1, sample.width))] * common
    factors += [own.T @ jnp.stack(design_matrix(family.parsed[name], sample.columns, sample.x)) for name, own in slopes]
    weighted = [own * sample.weight for own in factors]
    blocks = {(a, b): (weighted[a] * second[:, a, b]) @ factors[b].T for b in range(len(factors)) for a in range(b + 1)}
    hessian = [[blocks[a, b] if a <= b else blocks[b, a].T for b in range(len(factors))] for a in range(len(factors))]
    gradient = jnp.concatenate([own @ first[:, a] for a, own in enumerate(weighted)])
    return value @ sample.weight, gradient, jnp.block(hessian)
