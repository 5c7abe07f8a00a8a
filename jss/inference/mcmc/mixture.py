"""A mixture of Student t distributions, fitted to a posterior that is too skew or bent for a single one.

The fit is population Monte Carlo (Cappé, Douc, Guillin, Marin and Robert, 2008): draw from the mixture, weigh the draws
by the posterior, and take EM steps on them. Points have their coordinates on the first axis.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import solve_triangular

from jss.inference.mcmc.proposal import DEGREES, propose, uniforms_for

_EM_STEPS = 2
_WIDTH, _WIDE_SHARE = 3.0, 0.2
_FLATTENING = 0.75  # the power of the posterior that is fitted, which reaches further along a thin ridge
_KEPT_ROUNDS = 12  # of standard points, after which they repeat
_EVEN_SHARE = 0.2  # of the draws, spread evenly so that no component dies


class Mixture(NamedTuple):
    """The components are on the first axis. Each puts a standard point w at centre + root @ w."""

    centres: Array
    roots: Array
    shares: Array

    def _distances(self, points: Array) -> tuple[Any, Any]:
        """1/(1 + squared distance/degrees) of each point from each component, and that component's density there."""
        size = len(points)
        inverse = solve_triangular(self.roots, jnp.broadcast_to(np.eye(size), self.roots.shape), lower=True)[..., None]
        gaps = [points[i] - self.centres[:, i, None] for i in range(size)]
        squares = sum(sum(inverse[:, i, j] * gaps[j] for j in range(i + 1)) ** 2 for i in range(size))
        nearness, (power, odd) = 1 / (1 + squares / DEGREES), divmod(DEGREES + size, 2)
        # Only ratios of densities are used, so the heights are kept near 1.
        heights = math.prod(inverse[:, i, i] * self.roots[0, i, i] for i in range(size))
        return nearness, heights * nearness**power * (jnp.sqrt(nearness) if odd else 1.0)

    def log_density(self, points: Array) -> Array:
        """Up to a constant."""
        return jnp.log((self.shares[:, None] * self._distances(points)[1]).sum(0))

    def draw(self, uniforms: Array) -> Array:
        """A point from each column of `uniforms_for(size)` uniforms."""
        chosen = (uniforms[0] > jnp.cumsum(self.shares)[:-1, None]).sum(0)
        w = propose(uniforms, 0.0)
        rows = [
            self.centres[chosen, i] + sum(self.roots[chosen, i, j] * w[j] for j in range(i + 1)) for i in range(len(w))
        ]
        return lax.optimization_barrier(jnp.stack(rows))

    @property
    def uniforms_needed(self) -> int:
        return uniforms_for(self.centres.shape[1])

    def widened(self) -> "Mixture":
        """With one more component, far wider than the rest together, so that a chain cannot stick in a tail."""
        centre = self.shares @ self.centres
        gaps = self.centres - centre
        spread = (self.shares[:, None, None] * (self.roots @ self.roots.mT + gaps[:, None] * gaps[:, :, None])).sum(0)
        wide = Mixture(centre, _WIDTH * jnp.linalg.cholesky(spread), jnp.asarray(_WIDE_SHARE / (1 - _WIDE_SHARE)))
        joined = Mixture(*(jnp.concatenate([own, more[None]]) for own, more in zip(self, wide)))
        return joined._replace(shares=joined.shares * (1 - _WIDE_SHARE))

    def refitted(self, points: Array, weights: Array) -> "Mixture":
        """One EM step on weighted points. A component that few of them belong to moves only part of the way."""
        size, (nearness, densities) = len(points), self._distances(points)
        joint = self.shares[:, None] * densities
        own = joint * (weights / (joint.sum(0) + 1e-300))
        mass = own.sum(1) + 1e-300
        effective = mass**2 / ((own * own).sum(1) + 1e-300)
        trust = effective / (effective + size + 1)
        pull = own * nearness
        total = pull.sum(1) + 1e-300
        gaps = [points[i] - self.centres[:, i, None] for i in range(size)]
        shift = jnp.stack([(pull * gap).sum(1) for gap in gaps], 1) / total[:, None]
        products = {(i, j): (pull * gaps[i] * gaps[j]).sum(1) for i in range(size) for j in range(i + 1)}
        second = jnp.stack([products[max(i, j), min(i, j)] for i in range(size) for j in range(size)], 1)
        part = trust[:, None, None]
        seen = second.reshape(-1, size, size) / total[:, None, None] - part * shift[:, None] * shift[:, :, None]
        roots = jnp.linalg.cholesky(part * seen + (1 - part) * self.roots @ self.roots.mT)
        shares = (1 - _EVEN_SHARE) * mass / mass.sum() + _EVEN_SHARE / mass.size
        return Mixture(self.centres + trust[:, None] * shift, roots, shares)


def _effort(size: int) -> tuple[int, int, int]:
    """The components, the draws from each in a round, and the rounds for a run that is not thinned."""
    return (4, 24, 4) if size <= 2 else (8, 16 * size, 6)


def usual_thinning(size: int) -> int:
    return 1 if size <= 2 else 4


def fit_mixture(log_density: Callable[[Array], Array], mode: Array, covariance: Array, thin: Array) -> Mixture:
    """Spread a mixture from the approximation at the mode over the posterior. A longer run earns a longer search."""
    size = mode.size
    count, each, rounds = _effort(size)
    # Any mixture gives a valid sampler, so the pilot's standard points need not be random.
    fixed = np.random.default_rng(0)
    shape = (count + 1, each // 2)
    half = fixed.normal(size=(_KEPT_ROUNDS, size, *shape))
    half /= np.sqrt(fixed.chisquare(DEGREES, (_KEPT_ROUNDS, 1, *shape)) / DEGREES)
    standard = jnp.asarray(np.concatenate([half, -half], -1))

    def improve(number: Array, old: Mixture) -> Mixture:
        w, evenly = standard[number % _KEPT_ROUNDS], old.widened()._replace(shares=jnp.ones(count + 1))
        centres, roots = evenly.centres[..., None], evenly.roots[..., None]
        rows = [centres[:, i] + sum(roots[:, i, j] * w[j] for j in range(i + 1)) for i in range(size)]
        points = lax.optimization_barrier(jnp.stack(rows).reshape(size, -1))
        weights = jax.nn.softmax(_FLATTENING * jax.vmap(log_density, 1)(points) - evenly.log_density(points))
        weights = jnp.minimum(weights, weights.size**-0.5)  # or one lucky point would draw every component to it
        new: Any = lax.fori_loop(0, _EM_STEPS, lambda _, mixture: mixture.refitted(points, weights), old)
        usable = jnp.isfinite(new.roots.sum() + new.centres.sum())
        return jax.tree.map(lambda fresh, kept: jnp.where(usable, fresh, kept), new, old)

    root, offsets = jnp.linalg.cholesky(covariance), fixed.normal(size=(count // 2, size))
    offsets = np.concatenate([offsets, -offsets]) / np.linalg.norm(offsets, axis=1).mean() * 1.5
    first = Mixture(mode + offsets @ root.T, jnp.broadcast_to(root, (count, size, size)), jnp.full(count, 1 / count))
    return lax.fori_loop(0, (rounds * jnp.sqrt(jnp.minimum(thin, 64))).astype(int), improve, first).widened()
