"""NumPyro kernels for small posteriors. Each takes a potential (minus the log density) of a vector.

An independence sampler moves from x to a proposal y ~ q with probability min(1, w(y)/w(x)), where w = posterior/q
(Tierney 1994, Annals of Statistics 22, 1701-1728). NumPyro has neither that nor a random-walk Metropolis kernel.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpyro.infer.mcmc import MCMCKernel

from jss.inference.mcmc.mixture import Mixture
from jss.inference.mcmc.proposal import log_proposal, propose, uniforms_for
from jss.numerics.logspace import log_add
from jss.numerics.normal_quantile import normal_draws
from jss.numerics.random import step_uniforms

Potential = Callable[[Array], Array]
_BEST_ACCEPTANCE = 0.44  # of a random walk in one dimension


class IndependenceState(NamedTuple):
    z: Array
    # The log weight of what the chain holds. If that is a point and its mirror image, of which z is one, it is what
    # `_weigh` gives for the pair, and then the point.
    held: Array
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
        held = jnp.concatenate([*self._weigh(init_params[:, None]), init_params])
        return IndependenceState(init_params, held, rng_key, jnp.uint32(0))

    def sample(self, state: IndependenceState, model_args: Any, model_kwargs: Any) -> IndependenceState:
        return self.advance(state, 1)[0]

    def advance(self, state: IndependenceState, steps: int) -> tuple[IndependenceState, Array]:
        """Take many steps, with two draws from each. No proposal depends on the chain, so all are weighed at once.

        The draws have their coordinates on the first axis.
        """
        uniforms = step_uniforms(state.rng_key, state.i + jnp.arange(steps), uniforms_for(state.z.size) + 2)
        proposals = propose(uniforms[2:], self._normal_share)
        totals, shares = self._weigh(proposals)
        offers = lax.optimization_barrier(jnp.vstack([totals - jnp.log(uniforms[0]), totals, shares, proposals]))
        last, held = _decide(state.held, offers)
        picks = jnp.stack([uniforms[1], uniforms[1] + jnp.where(uniforms[1] < 0.5, 0.5, -0.5)])
        draws = (jnp.where(picks < held[:, 1], 1.0, -1.0).T * held.T[2:, :, None]).reshape(-1, 2 * steps)
        return IndependenceState(draws[:, -1], last, state.rng_key, state.i + steps), draws

    def _weigh(self, points: Array) -> tuple[Array, Array]:
        """The log of each pair's total weight of target over proposal, and the share of its first point."""
        here, mirrored = lax.map(lambda sign: -jax.vmap(self._potential, 1)(sign * points), np.array([1.0, -1.0]))
        total = log_add(here, mirrored)
        return total - log_proposal(points, self._normal_share), jnp.exp(here - total)


class MixtureSampler(MCMCKernel):
    """Metropolis-Hastings with independent proposals from a mixture."""

    sample_field = "z"

    def __init__(self, potential_fn: Potential, mixture: Mixture) -> None:
        self._potential, self._mixture = potential_fn, mixture

    def init(self, rng_key: Array, num_warmup: int, init_params: Array, model_args: Any, model_kwargs: Any) -> Any:
        # With no weight, the start gives way to the first proposal that the posterior allows.
        return IndependenceState(init_params, jnp.asarray(-jnp.inf), rng_key, jnp.uint32(0))

    def sample(self, state: IndependenceState, model_args: Any, model_kwargs: Any) -> IndependenceState:
        return self.advance(state, 1)[0]

    def advance(self, state: IndependenceState, steps: int) -> tuple[IndependenceState, Array]:
        """Take many steps, whose proposals are weighed at once. The draws have their coordinates on the first axis."""
        uniforms = step_uniforms(state.rng_key, state.i + jnp.arange(steps), self._mixture.uniforms_needed + 1)
        proposals = self._mixture.draw(uniforms[1:])
        weights = -jax.vmap(self._potential, 1)(proposals) - self._mixture.log_density(proposals)
        offers = lax.optimization_barrier(jnp.vstack([weights - jnp.log(uniforms[0]), weights, proposals]))
        last, held = _decide(jnp.concatenate([state.held[None], state.z]), offers)
        return IndependenceState(last[1:], last[0], state.rng_key, state.i + steps), held.T[1:]


def _decide(held: Array, offers: Array) -> tuple[Array, Array]:
    """What is held at the end, and after each offer. An offer is a bid, and then a weight and whatever goes with it."""

    def decide(held: Array, offer: Array) -> tuple[Array, Array]:
        held = jnp.where(offer[0] > held[0], offer[1:], held)
        return held, held

    return lax.scan(decide, held, offers.T)


class GibbsState(NamedTuple):
    z: Array
    potential_energy: Array
    log_steps: Array
    adapting: Array  # how many sweeps of warm-up remain
    rng_key: Array
    i: Array


class MetropolisWithinGibbs(MCMCKernel):
    """A normal random-walk update of each coordinate in turn. Step sizes adapt during warm-up, and are then fixed.

    The adaptation is Robbins-Monro: log step += (i + 4)^-0.6 · (accepted - 0.44), at sweep i.
    """

    sample_field = "z"

    def __init__(self, potential_fn: Potential, steps: Array) -> None:
        self._potential, self._steps = potential_fn, steps

    def init(self, rng_key: Array, num_warmup: int, init_params: Array, model_args: Any, model_kwargs: Any) -> Any:
        energy = self._potential(init_params)
        return GibbsState(init_params, energy, jnp.log(self._steps), jnp.asarray(num_warmup), rng_key, jnp.uint32(0))

    def sample(self, state: GibbsState, model_args: Any, model_kwargs: Any) -> GibbsState:
        uniforms = step_uniforms(state.rng_key, state.i, 2 * state.z.size).reshape(2, -1)
        moves = jnp.diag(normal_draws(uniforms[0]) * jnp.exp(state.log_steps))

        def update(current: tuple[Array, Array], offer: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
            (z, energy), (move, slack) = current, offer
            new_energy = self._potential(z + move)
            accept = new_energy < energy + slack
            return (jnp.where(accept, z + move, z), jnp.where(accept, new_energy, energy)), accept

        (z, energy), accepted = lax.scan(update, (state.z, state.potential_energy), (moves, -jnp.log(uniforms[1])))
        gain = jnp.where(state.adapting > 0, (state.i + 4.0) ** -0.6, 0.0)
        log_steps = state.log_steps + gain * (accepted - _BEST_ACCEPTANCE)
        return GibbsState(z, energy, log_steps, state.adapting - 1, state.rng_key, state.i + 1)
