"""Two NumPyro kernels for small posteriors. Both take a potential (minus the log density) of a vector."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri
from numpyro.infer.mcmc import MCMCKernel

from jss.numerics.random import open_uniform

Potential = Callable[[Array], Array]
# Of the Student t proposal. An even number makes its chi-square the log of a product of uniforms, which is cheap.
_DEGREES = 6
_BEST_ACCEPTANCE = 0.44  # of a random walk in one dimension


def student_t(uniforms: Array) -> tuple[Array, Array]:
    """A standard multivariate t draw from `uniforms_for(size)` uniforms, and its log density up to a constant."""
    size = uniforms.size - _DEGREES // 2
    draw = ndtri(uniforms[:size]) * lax.rsqrt(-2 * jnp.log(uniforms[size:].prod()) / _DEGREES)
    return draw, _student_log_density(draw)


def uniforms_for(size: int) -> int:
    return size + _DEGREES // 2


def _student_log_density(draw: Array) -> Array:
    return -(_DEGREES + draw.size) / 2 * jnp.log1p((draw * draw).sum() / _DEGREES)


class IndependenceState(NamedTuple):
    z: Array
    pair: Array  # the chain holds this point and its mirror image, and z is one of the two
    log_weights: Array  # of target over proposal, at both
    rng_key: Array
    i: Array


class IndependenceSampler(MCMCKernel):
    """Metropolis-Hastings with standard Student t proposals, for a posterior that has been centred and whitened.

    Proposals come in mirrored pairs, which are accepted on their total weight. Skewness cancels in that total, so more
    are accepted. Draws are then picked from the pair by weight, and taking two makes errors in a mean largely cancel.
    """

    sample_field = "z"

    def __init__(self, potential_fn: Potential) -> None:
        self._potential = potential_fn

    def init(self, rng_key: Array, num_warmup: int, init_params: Array, model_args: Any, model_kwargs: Any) -> Any:
        log_weights = self._weigh(init_params[None], _student_log_density(init_params)[None])[0]
        return IndependenceState(init_params, init_params, log_weights, rng_key, jnp.uint32(0))

    def sample(self, state: IndependenceState, model_args: Any, model_kwargs: Any) -> IndependenceState:
        return self.advance(state, 1)[0]

    def advance(self, state: IndependenceState, steps: int) -> tuple[IndependenceState, Array]:
        """Take many steps, with two draws from each. No proposal depends on the chain, so all are weighed at once."""
        uniforms = open_uniform(jax.random.fold_in(state.rng_key, state.i), (steps, uniforms_for(state.z.size) + 2))
        proposals, log_densities = jax.vmap(student_t)(uniforms[:, 2:])
        proposals = lax.optimization_barrier(proposals)  # or XLA recomputes them for every parameter
        pairs = jnp.concatenate([state.pair[None], proposals])
        log_weights = jnp.concatenate([state.log_weights[None], self._weigh(proposals, log_densities)])
        totals = jnp.logaddexp(log_weights[:, 0], log_weights[:, 1])

        def decide(current: tuple[Array, Array], offer: tuple[Array, Array, Array]) -> tuple[Any, Array]:
            (index, total), (offered, new_total, threshold) = current, offer
            accept = threshold > total
            index = jnp.where(accept, offered, index)
            return (index, jnp.where(accept, new_total, total)), index

        offers = (jnp.arange(1, steps + 1), totals[1:], totals[1:] - jnp.log(uniforms[:, 0]))
        _, held = lax.scan(decide, (jnp.asarray(0), totals[0]), offers)
        share = jnp.exp(log_weights[:, 0] - totals)[held]
        signs = jnp.where((uniforms[:, 1:2] + jnp.array([0.0, 0.5])) % 1.0 < share[:, None], 1.0, -1.0)
        draws = (signs[:, :, None] * pairs[held][:, None, :]).reshape(2 * steps, -1)
        return IndependenceState(draws[-1], pairs[held[-1]], log_weights[held[-1]], state.rng_key, state.i + 1), draws

    def _weigh(self, points: Array, log_densities: Array) -> Array:
        energies = jax.vmap(self._potential)(jnp.concatenate([points, -points]))
        return -(energies.reshape(2, -1) + log_densities).T


class GibbsState(NamedTuple):
    z: Array
    potential_energy: Array
    log_steps: Array
    adapting: Array  # how many sweeps of warm-up remain
    rng_key: Array
    i: Array


class MetropolisWithinGibbs(MCMCKernel):
    """A normal random-walk update of each coordinate in turn. Step sizes adapt during warm-up, and are then fixed."""

    sample_field = "z"

    def __init__(self, potential_fn: Potential, steps: Array) -> None:
        self._potential, self._steps = potential_fn, steps

    def init(self, rng_key: Array, num_warmup: int, init_params: Array, model_args: Any, model_kwargs: Any) -> Any:
        energy = self._potential(init_params)
        return GibbsState(init_params, energy, jnp.log(self._steps), jnp.asarray(num_warmup), rng_key, jnp.uint32(0))

    def sample(self, state: GibbsState, model_args: Any, model_kwargs: Any) -> GibbsState:
        uniforms = open_uniform(jax.random.fold_in(state.rng_key, state.i), (2, state.z.size))
        moves = jnp.diag(ndtri(uniforms[0]) * jnp.exp(state.log_steps))

        def update(current: tuple[Array, Array], offer: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
            (z, energy), (move, slack) = current, offer
            new_energy = self._potential(z + move)
            accept = new_energy < energy + slack
            return (jnp.where(accept, z + move, z), jnp.where(accept, new_energy, energy)), accept

        (z, energy), accepted = lax.scan(update, (state.z, state.potential_energy), (moves, -jnp.log(uniforms[1])))
        gain = jnp.where(state.adapting > 0, (state.i + 4.0) ** -0.6, 0.0)
        log_steps = state.log_steps + gain * (accepted - _BEST_ACCEPTANCE)
        return GibbsState(z, energy, log_steps, state.adapting - 1, state.rng_key, state.i + 1)
