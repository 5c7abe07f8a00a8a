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
    log_weight: Array  # the log of target over proposal
    rng_key: Array
    i: Array


class IndependenceSampler(MCMCKernel):
    """Metropolis-Hastings with standard Student t proposals, for a posterior that has been centred and whitened."""

    sample_field = "z"

    def __init__(self, potential_fn: Potential) -> None:
        self._potential = potential_fn

    def init(self, rng_key: Array, num_warmup: int, init_params: Array, model_args: Any, model_kwargs: Any) -> Any:
        log_weight = -self._potential(init_params) - _student_log_density(init_params)
        return IndependenceState(init_params, log_weight, rng_key, jnp.uint32(0))

    def sample(self, state: IndependenceState, model_args: Any, model_kwargs: Any) -> IndependenceState:
        return self.advance(state, 1)[0]

    def advance(self, state: IndependenceState, steps: int) -> tuple[IndependenceState, Array]:
        """Take many steps at once. No proposal depends on the chain, so all are drawn and weighed in one batch."""
        uniforms = open_uniform(jax.random.fold_in(state.rng_key, state.i), (steps, uniforms_for(state.z.size) + 1))
        proposals, log_densities = jax.vmap(student_t)(uniforms[:, 1:])
        log_weights = -jax.vmap(self._potential)(proposals) - log_densities

        def decide(current: tuple[Array, Array], offer: tuple[Array, Array, Array]) -> tuple[Any, Array]:
            (index, log_weight), (offered, new_log_weight, threshold) = current, offer
            accept = threshold > log_weight
            index = jnp.where(accept, offered, index)
            return (index, jnp.where(accept, new_log_weight, log_weight)), index

        offers = (jnp.arange(1, steps + 1), log_weights, log_weights - jnp.log(uniforms[:, 0]))
        (_, log_weight), held = lax.scan(decide, (jnp.asarray(0), state.log_weight), offers)
        draws = jnp.concatenate([state.z[None], proposals])[held]
        return IndependenceState(draws[-1], log_weight, state.rng_key, state.i + 1), draws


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
