"""A model's likelihood and its maximum as JAX functions of one data set, for users' own `jit`, `vmap` and `grad`.

Values that are traced cannot be checked on the host, so what would be refused there is -inf or NaN here.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.analysis.frozen import FrozenDict
from jss.distributions.base import Distribution
from jss.distributions.regression import Regression
from jss.engine.programs import as_program
from jss.errors import InputError
from jss.inference import mle
from jss.inference.mle import MLEResult, Status
from jss.methods.core.degenerate import runs_to_spike
from jss.model.likelihood import Likelihood
from jss.model.observations import Censored, observed
from jss.model.padding import beyond_ends, check_support, padded
from jss.model.sample import Data, Sample
from jss.model.schemes.censored import between_limits
from jss.model.schemes.complete import Complete
from jss.model.schemes.summarised import check_normal
from jss.model.starts import nearest_value
from jss.model.structure import Structure
from jss.numerics.derivatives import forward_by_element, implicit_root, value_and_jacobian
from jss.numerics.precision import in_float64, is_traced

jax.tree_util.register_pytree_node(Censored, lambda own: ((own.lower, own.upper), None), Censored.unchecked)
jax.tree_util.register_pytree_node(  # so that `fit.params` can be differentiated as it is
    FrozenDict, lambda own: ([*own.values()], (*own,)), lambda names, values: FrozenDict(zip(names, values))
)


@in_float64
def samples_of(structure: Structure, given: Mapping[str, Any]) -> dict[str, Sample]:
    """One data set with no padding, from samples that may be traced."""
    return structure.joined_up({role: _sample(role, structure.families[role], x) for role, x in given.items()})


def _sample(role: str, family: Distribution, values: Any) -> Sample:
    if not is_traced(values):
        values = observed({role: values})[role]
        moving = is_traced(family.support)  # then the likelihood has to check it
        (check_normal if moving else check_support)(role, family, values)
        sample = padded(values, lambda size: size, (-np.inf, np.inf) if moving else family.support, family, role)
        if len(sample.x) == 1:
            return jax.tree.map(lambda leaf: leaf[0], sample)
    elif isinstance(family, Regression):
        raise InputError(f"{role} depends on conditions, so its data must be Observed, and cannot be traced.")
    elif (x := jnp.asarray(values.lower if isinstance(values, Censored) else values, float)).ndim == 1 and x.size:
        if isinstance(values, Censored):
            return between_limits(x, jnp.asarray(values.upper, float), family.support)
        return Sample(x, np.int64(x.size), Complete())
    raise InputError(f"{role} must be one sample, with one axis and some values. For many data sets, use jax.vmap.")


@in_float64
@as_program
def log_likelihood_at(structure: Structure, values: Sequence[Any], data: Data) -> Array:
    """The log-likelihood at the parameters as users name them. It is -inf where they or the data are impossible."""
    allowed = [slot.domain.contains(value) | jnp.isnan(value) for slot, value in zip(structure.slots, values)]
    possible = jnp.array([*allowed, _is_possible(structure, data)]).all()
    # Where it is not, this keeps a NaN that is about to be discarded out of `jax.grad`.
    values, data = jax.tree.map(lambda x: jnp.where(possible, x, lax.stop_gradient(x)), (values, data))
    stored = [slot.domain.store(value) for slot, value in zip(structure.slots, values)]
    return jnp.where(possible, _total(structure, stored, data), -jnp.inf)


def _is_possible(structure: Structure, data: Data) -> Array:
    """Whether every row has some probability under its family."""
    beyond = (beyond_ends(structure.families[role], *sample.bounds()) for role, sample in data.items())
    return ~jnp.array([(below | above).any() for below, above in beyond], bool).any()


def _total(structure: Structure, stored: Any, data: Data) -> Array:
    """The sum that `model.likelihood` takes, in a form that reverse mode can differentiate at a cost linear in n."""
    parts, total = structure.bind(stored), jnp.zeros(())
    for name in dict.fromkeys(structure.joined.get(role, role) for role in data):
        roles = parts[name].joins if name in structure.terms else (name,)

        def rows(parts: Any, samples: Data, name: str = name) -> Array:
            samples = _with_limits(jnp.stack, samples)
            own = sum((sample.log_terms(parts[role]) for role, sample in samples.items()), jnp.zeros(()))
            return own if name in samples else own + parts[name].rows(parts, samples)

        used = {each: parts[each] for each in (name, *roles)}, _with_limits(tuple, {role: data[role] for role in roles})
        by_row = getattr(parts[name], "independent_rows", True)
        total += forward_by_element(rows, *used, elementwise=by_row) @ data[roles[0]].weight
    return total


def _with_limits(change: Callable[[Any], Any], data: Data) -> Data:
    """For taking each row's two limits apart and back, as each must be an array with one element for each row."""
    return {
        role: own.with_values(own.x, limits=change(own.columns["limits"])) if "limits" in own.columns else own
        for role, own in data.items()
    }


@as_program
def estimates_from(structure: Structure, data: Data) -> list[Array]:
    """The maximum likelihood estimates, or NaN. Derivatives follow from the score equations, not from the search.

    A parameter on a boundary is held there. One that is an end of the support moves with the nearest value.
    """
    maximum = _search(*lax.stop_gradient((structure, data)))
    z = implicit_root(_score, maximum.z, structure, data, maximum)
    factor, estimates = jnp.where(maximum.status <= Status.BOUNDARY, 1.0, jnp.nan), []
    for index, (slot, stored) in enumerate(zip(structure.slots, _stored(z, structure, data, maximum))):
        # The value may be infinite at a boundary, so the derivative is cut on both sides of it.
        held = maximum.on_edge[index] & (index not in structure.edges)
        value = slot.domain.value(jnp.where(held, lax.stop_gradient(stored), stored))
        estimates.append(factor * jnp.where(held, lax.stop_gradient(value), value))
    return estimates


def _stored(z: Array, structure: Structure, data: Data, maximum: MLEResult) -> Array:
    offset = maximum.frame.offset
    for index in structure.edges:
        nearest = nearest_value(structure.slots[index], data)
        offset = offset.at[index].add(nearest - lax.stop_gradient(nearest))
    return Likelihood(structure, data, maximum.frame._replace(offset=offset)).stored(z)


def _score(z: Array, structure: Structure, data: Data, maximum: MLEResult) -> Array:
    """The equations that the maximum solves: a zero slope in each free coordinate, and no move in the others."""
    free = jnp.where(maximum.on_edge, maximum.z, z)
    slopes = value_and_jacobian(lambda z: _total(structure, _stored(z, structure, data, maximum), data), free)[1]
    return jnp.where(maximum.on_edge, z - maximum.z, slopes)


def _search(structure: Structure, data: Data) -> MLEResult:
    """The steps of `Fitted.of`, for one data set and in pure JAX."""
    first = mle.fit(structure, data)
    hopeless = runs_to_spike(structure, data, first) | ~_is_possible(structure, data)
    hopeless |= jnp.array([jnp.isnan(sample.x).any() for sample in data.values()]).any()

    def again(state: tuple[Array, MLEResult]) -> tuple[Any, MLEResult]:
        # Tied to the state, or XLA would lift the search out of the loop and always run it.
        (_, failed), own = lax.optimization_barrier((state, data))
        return False, mle.fit_again(structure, own, failed)

    # Under `vmap` a `cond` would always run the slow search. This loop runs it once, and only if some row needs it.
    _, maximum = lax.while_loop(lambda state: state[0], again, ((first.status > Status.BOUNDARY) & ~hopeless, first))
    if mle.restarts_for(structure):
        maximum = mle.fit_restarted(structure, data, maximum)
    return maximum._replace(status=jnp.where(hopeless, Status.NO_MAXIMUM, maximum.status))
