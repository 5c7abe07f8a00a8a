"""Posterior draws for one data set, from several chains of a NumPyro kernel."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpyro.infer import NUTS

from jss.inference.kernels import IndependenceSampler, MetropolisWithinGibbs
from jss.inference.mle import Maximum
from jss.inference.posterior import Beliefs, Density
from jss.inference.proposal import fit_proposal
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.linalg import invert_symmetric, times
from jss.numerics.random import key_from, open_uniform

# The independence sampler weighs its proposals in batches of about this many log-density terms, to stay in cache.
_BATCH_TERMS = 2**14


class Chains(NamedTuple):
    """Draws of the parameters with shape (chains, draws, parameters), and the default priors that were on offer."""

    values: Any
    divergences: Any
    prior_centre: Any
    prior_spread: Any


def _run_stepwise(kernel: Any, key: Array, start: Array, draws: int, warmup: int, thin: Array) -> tuple[Array, Array]:
    def keep(carry: tuple[Any, Array], steps: Array) -> tuple[tuple[Any, Array], Array]:
        def step(_: Array, carry: tuple[Any, Array]) -> tuple[Any, Array]:
            state = kernel.sample(carry[0], (), {})
            return state, carry[1] + (getattr(state, "diverging", False) & (state.i > warmup))

        carry = lax.fori_loop(0, steps, step, carry)
        return carry, carry[0].z

    steps = jnp.where(np.arange(draws) == 0, warmup + thin, thin)
    (_, divergences), kept = lax.scan(keep, (kernel.init(key, warmup, start, (), {}), jnp.asarray(0)), steps)
    return kept, divergences


def _run_batched(
    kernel: IndependenceSampler, key: Array, start: Array, draws: int, warmup: int, thin: Array, batch: int
) -> Array:
    def advance(number: Array, carry: tuple[Any, Array]) -> tuple[Any, Array]:
        state, fresh = kernel.advance(carry[0], batch // 2)
        place, skipped = jnp.divmod(number * batch + np.arange(batch) - warmup, thin)
        place = jnp.where((place >= 0) & (skipped == 0), place, draws)
        return state, carry[1].at[place].set(fresh, mode="drop")

    first = (kernel.init(key, warmup, start, (), {}), jnp.zeros((draws, start.size)))
    return lax.fori_loop(0, (warmup + draws * thin + batch - 1) // batch, advance, first)[1]


def sample_posterior(
    structure: Structure,
    beliefs: Beliefs,
    thin: Array,
    data: Data,
    maximum: Maximum,
    words: Array,
    *,
    kernel: str,
    chains: int,
    draws: int,
    warmup: int,
) -> Chains:
    """Run `chains` chains from starts that are more spread out than the posterior, keeping every `thin`-th state."""
    density = Density(structure, beliefs, data, maximum)
    mode = density.mode()
    size = mode.z.size
    # The small ridge keeps the approximation finite where the posterior is flat at its mode.
    covariance = invert_symmetric(1e-3 * jnp.eye(size) - mode.hessian).matrix
    centre, root, normal_share = fit_proposal(density, mode.z, covariance, key_from(words, 0))

    def whitened(w: Array) -> Array:
        return -density(centre + times(root, w))

    def chain(number: Array) -> tuple[Array, Array]:
        key, start_key = jax.random.split(key_from(words, 1 + number))
        start = 3.0 * open_uniform(start_key, (size,)) - 1.5
        if kernel == "independence":
            terms = sum(sample.width for sample in data.values())
            batch = int(np.clip(2 ** round(np.log2(_BATCH_TERMS / terms)), 2, 128))
            kept = _run_batched(IndependenceSampler(whitened, normal_share), key, start, draws, warmup, thin, batch)
            return centre + kept @ root.T, jnp.asarray(0)
        start = jnp.where(whitened(start) < jnp.inf, start, 0.0)
        if kernel == "gibbs":
            gibbs = MetropolisWithinGibbs(
                lambda y: -density(y), 2.4 * lax.rsqrt(1e-2 + jnp.abs(jnp.diag(mode.hessian)))
            )
            return _run_stepwise(gibbs, key, centre + times(root, start), draws, warmup, thin)
        nuts = NUTS(
            potential_fn=whitened,
            step_size=0.5,
            dense_mass=True,
            target_accept_prob=0.9,
            max_tree_depth=8,  # a batch waits for its deepest tree
            forward_mode_differentiation=True,
        )
        kept, divergences = _run_stepwise(nuts, key, start, draws, warmup, thin)
        return centre + kept @ root.T, divergences

    y, divergences = jax.vmap(chain)(jnp.arange(chains))
    values = jax.vmap(jax.vmap(lambda at: jnp.stack(density.values(at)[0])))(y)
    return Chains(
        jnp.where(jnp.isfinite(mode.value), values, jnp.nan), divergences.sum(), density.centre, density.spread
    )
