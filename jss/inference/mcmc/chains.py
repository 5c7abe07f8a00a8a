"""Posterior draws for one data set, from several chains of a NumPyro kernel."""

import functools
from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpyro.infer import NUTS

from jss.distributions.domains import Positive
from jss.distributions.users_code import explaining
from jss.inference.mcmc.diagnostics import Diagnostics, diagnose
from jss.inference.mcmc.kernels import IndependenceSampler, MetropolisWithinGibbs, MixtureSampler, Potential
from jss.inference.mcmc.mixture import fit_mixture
from jss.inference.mcmc.proposal import fit_proposal
from jss.inference.mle import Block, MLEResult
from jss.inference.posterior import Density, Priors
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.derivatives import forward_only
from jss.numerics.linalg import invert_symmetric
from jss.numerics.newton import Ascent
from jss.numerics.random import key_from, open_uniform

# The independence sampler weighs its proposals in batches of about this many log-density terms, to stay in cache.
_BATCH_TERMS = 2**14
# In the log density. It moves a probability by a thousandth of itself at most, far below the Monte Carlo error.
_MOST_ROUNDING = 1e-3
_WALKERS = 8  # of an ensemble, for each parameter and once more
_NUTS: dict[str, Any] = {
    "step_size": 0.5,
    "dense_mass": True,
    "target_accept_prob": 0.9,
    "max_tree_depth": 8,  # a batch waits for its deepest tree
    "forward_mode_differentiation": True,
}


class Chains(NamedTuple):
    """Draws of the parameters with shape (chains, draws, parameters), and the default priors that were on offer."""

    values: Any
    diagnostics: Diagnostics  # for each parameter
    poor: Any
    needs_float64: Any  # whether float32 was too coarse for this likelihood, so that the draws must not be used
    prior_centre: Any
    prior_spread: Any


def _run_stepwise(kernel: Any, key: Array, start: Array, draws: int, warmup: int, thin: Array) -> tuple[Array, Array]:
    """The draws of any NumPyro kernel, with their coordinates on the first axis, and the count of divergences."""

    def keep(carry: tuple[Any, Array], steps: Array) -> tuple[tuple[Any, Array], Array]:
        def step(_: Array, carry: tuple[Any, Array]) -> tuple[Any, Array]:
            state = kernel.sample(carry[0], (), {})
            return state, carry[1] + (state.diverging & (state.i > warmup) if hasattr(state, "diverging") else 0)

        carry = lax.fori_loop(0, steps, step, carry)
        return carry, getattr(carry[0], kernel.sample_field)

    steps = jnp.where(np.arange(draws) == 0, warmup + thin, thin)
    (_, divergences), kept = lax.scan(keep, (kernel.init(key, warmup, start, (), {}), jnp.asarray(0)), steps)
    return kept.T, divergences


def _run_batched(
    kernel: Any, key: Array, start: Array, draws: int, warmup: int, thin: Array, batch: int, draws_per_step: int
) -> Array:
    def advance(number: Array, carry: tuple[Any, Array]) -> tuple[Any, Array]:
        state, fresh = kernel.advance(carry[0], batch // draws_per_step)

        def thinned(kept: Array) -> Array:
            place, skipped = jnp.divmod(number * batch + np.arange(batch) - warmup, thin)
            return kept.at[:, jnp.where((place >= 0) & (skipped == 0), spare + place, 0)].set(fresh, mode="drop")

        def all_of_them(kept: Array) -> Array:
            return lax.dynamic_update_slice_in_dim(kept, fresh, jnp.maximum(number * batch + spare - warmup, 0), 1)

        return state, lax.cond(thin > 1, thinned, all_of_them, carry[1])

    spare = batch  # at each end, for what is not kept
    first = (kernel.init(key, warmup, start, (), {}), jnp.zeros((start.size, draws + 2 * spare)))
    return lax.fori_loop(0, (warmup + draws * thin + batch - 1) // batch, advance, first)[1][:, spare:-spare]


def _run_class(kind: Any, potential: Potential, key: Array, start: Array, *lengths: Any) -> tuple[Array, Array]:
    """`_run_stepwise` for a user's kernel class. An ensemble's walkers start about `start`, and one of them is kept."""
    usage = "A kernel must be a class such as numpyro.infer.BarkerMH that takes potential_fn."
    with explaining(f"The kernel {kernel_name(kind)}", usage):
        kernel = kind(potential_fn=forward_only(potential))  # most kernels differentiate in reverse
        if not getattr(kernel, "is_ensemble_kernel", False):
            return _run_stepwise(kernel, key, start, *lengths)
        keys = jax.random.split(key, _WALKERS * (start.size + 1) + 1)
        walkers = start + open_uniform(keys[0], (keys.size - 1, start.size)) - 0.5
        kept, divergences = _run_stepwise(kernel, keys[1:], walkers, *lengths)
        return kept[:, 0], divergences


def kernel_name(kernel: Any) -> str:
    """What results call a kernel, which may be a `functools.partial` of a class."""
    return getattr(getattr(kernel, "func", kernel), "__name__", str(kernel))


def _batch_for(data: Data, roles: Iterable[str]) -> int:
    terms = sum(data[role].width for role in roles if role in data)
    return int(np.clip(2 ** round(np.log2(_BATCH_TERMS / max(terms, 1))), 2, 128))


class _Run(NamedTuple):
    """What every kernel starts from. Each gives coordinates with shape (parameters, chains, draws), the count of
    divergences, and the centre and root of a normal approximation."""

    density: Density
    mode: Ascent
    covariance: Array
    key_data: Array
    chains: int
    lengths: tuple[int, int, Array]  # draws, warm-up and thinning
    float32: bool

    def by_blocks(self) -> tuple[Array, Array, tuple[Array, Array]]:
        found: dict[int, Array] = {}
        for number, block in enumerate(self.density.blocks()):
            found |= zip(block[1], self._block_chains(block, key_from(self.key_data, 0, number)))
        y = jnp.stack([found[index] for index in sorted(found)])
        return y, jnp.asarray(0), (self.mode.z, jnp.linalg.cholesky(self.covariance))

    def _block_chains(self, block: Block, key: Array) -> Array:
        own, log_density = np.array(block[1]), functools.partial(self.density.of_block, block, float32=self.float32)
        mixture = fit_mixture(log_density, self.mode.z[own], self.covariance[own][:, own], self.lengths[2])
        kernel, batch = MixtureSampler(lambda y: -log_density(y), mixture), _batch_for(self.density.data, block[0])

        def chain(number: Array) -> Array:
            return _run_batched(kernel, jax.random.fold_in(key, number), self.mode.z[own], *self.lengths, batch, 1)

        return jax.vmap(chain, out_axes=1)(jnp.arange(self.chains))

    def together(self, kernel: Any) -> tuple[Array, Array, tuple[Array, Array]]:
        density, size = self.density, self.mode.z.size
        for_pilot = functools.partial(density, float32=self.float32)
        centre, root, normal_share = fit_proposal(for_pilot, self.mode.z, self.covariance, key_from(self.key_data, 0))

        def whitened(w: Array) -> Array:
            return -density(_placed(centre, root, w), self.float32)

        def chain(number: Array) -> tuple[Array, Array]:
            key, start_key = jax.random.split(key_from(self.key_data, 1 + number))
            start = 3.0 * open_uniform(start_key, (size,)) - 1.5
            if kernel == "independence":
                sampler, batch = IndependenceSampler(whitened, normal_share), _batch_for(density.data, density.data)
                kept = _run_batched(sampler, key, start, *self.lengths, batch, 2)
                return jnp.stack(_placed(centre, root, kept)), jnp.asarray(0)
            start = jnp.where(whitened(start) < jnp.inf, start, 0.0)
            if kernel == "gibbs":
                steps = 2.4 * lax.rsqrt(1e-2 + jnp.abs(jnp.diag(self.mode.hessian)))
                gibbs = MetropolisWithinGibbs(lambda y: -density(y), steps)
                return _run_stepwise(gibbs, key, jnp.stack(_placed(centre, root, start)), *self.lengths)
            if kernel == "nuts":
                kept, divergences = _run_stepwise(NUTS(potential_fn=whitened, **_NUTS), key, start, *self.lengths)
            else:
                kept, divergences = _run_class(kernel, whitened, key, start, *self.lengths)
            return jnp.stack(_placed(centre, root, kept)), divergences

        y, divergences = jax.vmap(chain, out_axes=(1, 0))(jnp.arange(self.chains))
        return y, divergences.sum(), (centre, root)


def _placed(centre: Array, root: Array, w: Array) -> list[Array]:
    # One coordinate at a time, so that many points make long vectors. The root is lower triangular.
    return [centre[i] + sum(root[i, j] * w[j] for j in range(i + 1)) for i in range(centre.size)]


def sample_posterior(
    structure: Structure,
    checked_priors: Priors,
    thin: Array,
    data: Data,
    maximum: MLEResult,
    key_data: Array,
    *,
    kernel: Any,
    chains: int,
    draws: int,
    warmup: int,
    float32: bool = False,
) -> Chains:
    """Run `chains` chains from starts that are more spread out than the posterior, keeping every `thin`-th state.

    If `float32`, proposals are weighed with the likelihood's terms in float32.
    """
    density = Density(structure, checked_priors, data, maximum)
    mode = density.mode()
    # The small ridge keeps the approximation finite where the posterior is flat at its mode.
    covariance = invert_symmetric(1e-3 * jnp.eye(mode.z.size) - mode.hessian).matrix
    run = _Run(density, mode, covariance, key_data, chains, (draws, warmup, thin), float32)
    y, divergences, normal = run.by_blocks() if kernel == "mixture" else run.together(kernel)
    values = jnp.where(jnp.isfinite(mode.value), jnp.stack(density.values(y)[0]), jnp.nan)
    # Positive parameters are judged by their logs, whose moments exist.
    judged = [jnp.log(v) if isinstance(slot.domain, Positive) else v for v, slot in zip(values, structure.slots)]
    diagnostics = diagnose(lax.optimization_barrier(jnp.stack(judged)))
    poor = diagnostics.poor(chains * draws).any() | (divergences > 0.01 * chains * draws * thin)
    needs_float64 = _rounding(density, *normal) > _MOST_ROUNDING if float32 else jnp.asarray(False)
    return Chains(jnp.moveaxis(values, 0, -1), diagnostics, poor, needs_float64, density.centre, density.spread)


def _rounding(density: Density, centre: Array, root: Array) -> Array:
    """How far float32 changes the ratios of the density, over the bulk and the tails of the posterior."""
    points = np.random.default_rng(0).normal(size=(32, centre.size)) * np.linspace(0.0, 2.0, 32)[:, None]
    coarse, exact = (
        jax.vmap(lambda w, float32=float32: -density(_placed(centre, root, w), float32))(points)
        for float32 in (True, False)
    )
    errors = jnp.where(exact < exact[0] + 15.0, jnp.abs(coarse - exact - (coarse[0] - exact[0])), 0.0)
    return jnp.where(jnp.isnan(errors), jnp.inf, errors).max()
