"""Two NumPyro kernels for small posteriors. Both take a potential (minus the log density) of a vector."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri
from numpyro.infer.mcmc import MCMCKernel

from jss.inference.proposal import log_proposal, propose, uniforms_for
from jss.numerics.random import step_uniforms

Potential = Callable[[Array], Array]
_BEST_ACCEPTANCE = 0.44  # of a random walk in one dimension


class IndependenceState(NamedTuple):
    z: Array
    pair: Array  # the chain holds this point and its mirror image, and z is one of the two
    log_weights: Array  # of target over proposal, at both
    rng_key: Array
    i: Array


class IndependenceSampler(MCMCKernel):
    """Metropolis-Hastings with the standard proposals of `propose`, for a posterior that has been centred and whitened.

    Proposals come in mirrored pairs, which are accepted on their total weight. Skewness cancels in that total, so more
    are accepted. Draws are then picked from the pair by weight, and taking two makes errors in a mean largely cancel.
    """

    sample_field = "z"

    def __init__(self, potential_fn: Potential, normal_share: Any = 0.0) -> None:
        self._potential, self._normal_share = potential_fn, normal_share

    def init(self, rng_key: Array, num_warmup: int, init_params: Array, model_args: Any, model_kwargs: Any) -> Any:
        log_weights = self._weigh(init_params[:, None])[0]
        return IndependenceState(init_params, init_params, log_weights, rng_key, jnp.uint32(0))

    def sample(self, state: IndependenceState, model_args: Any, model_kwargs: Any) -> IndependenceState:
        return self.advance(state, 1)[0]

    def advance(self, state: IndependenceState, steps: int) -> tuple[IndependenceState, Array]:
        """Take many steps, with two draws from each. No proposal depends on the chain, so all are weighed at once."""
        uniforms = step_uniforms(state.rng_key, state.i + jnp.arange(steps), uniforms_for(state.z.size) + 2)
        proposals = propose(uniforms[2:], self._normal_share)
        pairs = jnp.concatenate([state.pair[None], proposals.T])
        log_weights = jnp.concatenate([state.log_weights[None], self._weigh(proposals)])
        totals = jnp.logaddexp(log_weights[:, 0], log_weights[:, 1])

        def decide(current: tuple[Array, Array], offer: tuple[Array, Array, Array]) -> tuple[Any, Array]:
            (index, total), (offered, new_total, threshold) = current, offer
            accept = threshold > total
            index = jnp.where(accept, offered, index)
            return (index, jnp.where(accept, new_total, total)), index

        offers = (jnp.arange(1, steps + 1), totals[1:], totals[1:] - jnp.log(uniforms[0]))
        _, held = lax.scan(decide, (jnp.asarray(0), totals[0]), offers)
        share = jnp.exp(log_weights[:, 0] - totals)[held]
        signs = jnp.where((uniforms[1][:, None] + jnp.array([0.0, 0.5])) % 1.0 < share[:, None], 1.0, -1.0)
        draws = (signs[:, :, None] * pairs[held][:, None, :]).reshape(2 * steps, -1)
        last = held[-1]
        return IndependenceState(draws[-1], pairs[last], log_weights[last], state.rng_key, state.i + steps), draws

    def _weigh(self, points: Array) -> Array:
        energies = jax.vmap(self._potential, 1)(jnp.concatenate([points, -points], 1))
        return -(energies.reshape(2, -1) + log_proposal(points, self._normal_share)).T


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
        uniforms = step_uniforms(state.rng_key, state.i, 2 * state.z.size).reshape(2, -1)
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
