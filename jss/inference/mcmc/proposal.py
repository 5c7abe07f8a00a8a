"""The independence sampler's proposal: a mixture of a normal and a Student t, fitted to the posterior by a pilot run.

Points have their coordinates on the first axis.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import solve_triangular

from jss.numerics.logspace import log_add
from jss.numerics.normal_quantile import normal_draws
from jss.numerics.random import step_uniforms

# Of the Student t. An even number makes its chi-square the log of a product of uniforms, which is cheap.
DEGREES = 4
# The t always keeps a share, so no weight is more than four times what the t alone would give.
_NORMAL_SHARES = np.array([0.0, 0.25, 0.5, 0.75])
_PILOT_PAIRS, _PILOT_ROUNDS = 48, 2


class Proposal(NamedTuple):
    """A standard proposal w stands for the point centre + root @ w."""

    centre: Array
    root: Array
    normal_share: Array


def uniforms_for(size: int) -> int:
    """How many uniform draws make one proposal of this many coordinates."""
    return 1 + DEGREES // 2 + size


def propose(uniforms: Array, normal_share: Any) -> Array:
    """Standard proposals, one from each column of uniforms."""
    choice, for_spread, for_normal = uniforms[0], uniforms[1 : uniforms_for(0)], uniforms[uniforms_for(0) :]
    spread = jnp.where(choice < normal_share, 1.0, lax.rsqrt(-2 * jnp.log(math.prod(for_spread)) / DEGREES))
    return normal_draws(for_normal) * lax.optimization_barrier(spread)  # or XLA recomputes it for every use


def log_proposal(points: Array, normal_share: Any) -> Array:
    """The log density of standard proposals, up to a constant that is the same for every share."""
    size, squares = len(points), sum(row * row for row in points)
    constant = math.lgamma((DEGREES + size) / 2) - math.lgamma(DEGREES / 2) - size / 2 * math.log(DEGREES / 2)
    student = constant - (DEGREES + size) / 2 * jnp.log(1 + squares / DEGREES)
    return log_add(jnp.log(normal_share) - squares / 2, jnp.log1p(-normal_share) + student)


def fit_proposal(log_density: Callable[[Array], Array], mode: Array, covariance: Array, key: Array) -> Proposal:
    """Move the approximation at the mode towards the posterior's mean and covariance, by importance sampling."""
    identity = np.eye(mode.size)

    def improve(number: Array, old: Proposal) -> Proposal:
        uniforms = step_uniforms(key, number * _PILOT_PAIRS + np.arange(_PILOT_PAIRS), uniforms_for(mode.size))
        half = propose(uniforms, 0.0)
        points = jnp.concatenate([half, -half], 1)
        offered = jax.vmap(log_proposal, (None, 0))(points, _NORMAL_SHARES)
        weights = jax.nn.softmax(jax.vmap(log_density)(old.centre + points.T @ old.root.T) - offered[0])
        effective = 1 / (weights @ weights)
        trust = effective / (effective + 4.0 * mode.size)  # a handful of heavy draws must not collapse the proposal
        shift = trust * (points @ weights)
        moved = points - shift[:, None]
        # What the same draws make of a normal target is their sampling error, which is divided out.
        if_normal = jax.nn.softmax(-(points * points).sum(0) / 2 - offered[0])
        seen, expected = (
            jnp.linalg.cholesky(trust * (at * weight) @ at.T + (1 - trust) * identity)
            for at, weight in ((moved, weights), (points, if_normal))
        )
        stretch = solve_triangular(expected, seen, lower=True)
        # The share that makes the pairs' total weights the most even.
        unevenness = jnp.exp(offered[0] - offered) @ jnp.tile(weights.reshape(2, -1).sum(0) ** 2, 2)
        unevenness *= jnp.exp(offered - offered[0]).sum(1)
        share = jnp.asarray(_NORMAL_SHARES)[unevenness.argmin()]
        new = Proposal(old.centre + old.root @ shift, old.root @ stretch, share)
        return jax.tree.map(lambda fresh, kept: jnp.where(jnp.isfinite(trust), fresh, kept), new, old)

    return lax.fori_loop(0, _PILOT_ROUNDS, improve, Proposal(mode, jnp.linalg.cholesky(covariance), jnp.zeros(())))
