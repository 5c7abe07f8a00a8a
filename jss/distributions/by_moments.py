"""A family's parameters from `mean=` with `sd=` or `cov=`, as design codes state them.

A family may have a formula for that, as its `from_moments`. Otherwise the equations are solved by the Gauss-Newton
method, from the family's own start for a sample with about those moments.
"""

import functools
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.inversion import is_unbounded
from jss.distributions.starts import Points
from jss.distributions.values import check_broadcast, checked_number, show_number
from jss.engine.programs import as_program
from jss.errors import InputError
from jss.numerics.derivatives import forward_only, second_order, value_and_jacobian
from jss.numerics.linalg import solve
from jss.numerics.newton import Box, maximise
from jss.numerics.precision import in_float64, is_traced

MOMENTS = ("mean", "sd", "cov")
_GREATEST_COV = 2.0  # more is likelier a percentage
_SCORES = np.linspace(-1.6, 1.6, 13)


@in_float64
def parameters_from(family: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """The values that these moments give to the free parameters of `family`."""
    wanted, name = _checked(family.name, given), family.name
    if "cov" in wanted and (mean := wanted.get("mean", family.params.get("mean"))) is not None:
        checked_number(mean, f"{name}: the mean that cov is a fraction of", lambda x: x != 0, "other than 0")
        wanted["sd"] = wanted.pop("cov") * abs(mean)
    own = {key: wanted.pop(key) for key in [*wanted] if key in family.parameter_domains}
    for key in own.keys() - family.free_parameters:
        raise InputError(f"{name} takes sd or cov, and not both {key} and cov.")
    free = [each for each in family.free_parameters if each not in own]
    if not wanted:
        return own
    if len(free) == 2 and wanted.keys() in ({"sd"}, {"cov"}) and (found := _spread_alone(family, wanted)):
        return found
    if len(free) != len(wanted) or "cov" in wanted:
        moments = ("no moment", "mean or sd alone", "both mean and sd, or mean and cov")
        fix = f"{moments[len(free)]}" if len(free) < 3 else "mean and sd only if all but two parameters are given"
        raise InputError(f"{family.spec} has {' and '.join(free) or 'nothing'} left to set, so it takes {fix}.")
    return _matched(family, wanted)


def _checked(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    if {"sd", "cov"} <= given.keys():
        raise InputError(f"{name} takes sd or cov, and not both.")
    rules: dict[str, tuple[Any, str]] = {
        "mean": (np.isfinite, "a finite number"),
        "sd": (lambda x: (x > 0) & (x < np.inf), "positive and finite"),
        "cov": (lambda x: (x > 0) & (x <= _GREATEST_COV), "a fraction, as 0.1 is for 10%, above 0 and at most 2"),
    }
    wanted = {key: checked_number(x, f"{name}: {key}", *rules[key]) for key, x in given.items()}
    check_broadcast(wanted)
    return wanted


def _spread_alone(family: Any, wanted: Mapping[str, Any]) -> dict[str, Any]:
    """The parameter that a cov or an sd sets whatever the mean, as a cov sets a Weibull's shape, if there is one."""
    ((key, spread),) = wanted.items()

    def at(mean: Any, spread: Any) -> dict[str, Any]:
        return _matched(family, {"mean": mean, "sd": spread * mean if key == "cov" else spread})

    try:
        with jax.core.eval_context():
            one, other = at(1.0, 0.2), at(3.0, 0.2)
    except InputError:
        return {}
    kept = [name for name in one if np.isclose(one[name], other[name], rtol=1e-7, atol=0)]
    return {name: at(1.0 if key == "cov" else 5 * spread, spread)[name] for name in kept}


def _matched(family: Any, wanted: Mapping[str, Any]) -> dict[str, Any]:
    low, high = family.support
    if "mean" in wanted and not is_traced(low, high):
        inside = "positive and finite" if (low, high) == (0, np.inf) else f"between {low:g} and {high:g}"
        checked_number(wanted["mean"], f"{family.name}: mean", lambda x: (x > low) & (x < high), inside)
    if (formula := family.trait("from_moments")) is not None and len(wanted) == len(family.parameter_domains):
        return formula.__func__(type(family), **wanted)
    stored = _solved(family, dict(wanted))
    if not is_traced(stored) and np.isnan(stored := np.asarray(stored)).any():
        moments = " and ".join(f"{key} {show_number(x)}" for key, x in wanted.items())
        raise InputError(
            f"No one member of {family.spec} was found with {moments}. Choose another family, or give its parameters."
        )
    domains = family.parameter_domains
    return {name: domains[name].value(stored[..., place]) for place, name in enumerate(family.free_parameters)}


@as_program
def _solved(family: Any, wanted: dict[str, Any]) -> Array:
    leaves, layout = jax.tree.flatten((family, wanted))

    @functools.partial(jnp.vectorize, signature="(n)->(m)")
    @forward_only
    def one(numbers: Array) -> Array:
        return _solve(*jax.tree.unflatten(layout, list(numbers)))

    return one(jnp.stack(jnp.broadcast_arrays(*leaves), -1).astype(float))


def _solve(family: Any, wanted: Mapping[str, Array]) -> Array:
    """The stored values of the free parameters, or NaN if there is no one solution."""
    held, rough = lax.stop_gradient((family, wanted))
    (low, high), domains = held.support, [family.parameter_domains[name] for name in family.free_parameters]
    mean = rough["mean"] if "mean" in rough else (0.0 if is_unbounded(low) else low) + 2 * rough["sd"]
    room = jnp.minimum(mean - low, high - mean)
    sd = jnp.minimum(rough["sd"] if "sd" in rough else jnp.abs(mean) / 3 + (mean == 0), 0.4 * room)
    sample = mean + sd * _SCORES
    start = held.starting_values(Points(sample, jnp.ones(_SCORES.size)))[0]
    first = [jnp.asarray(start[name], float) for name in family.free_parameters]
    frames = [domain.frame(value, sd) for domain, value in zip(domains, first)]

    def stored(z: Array) -> list[Array]:
        return [domain.decode(own, *frame) for domain, own, frame in zip(domains, z, frames)]

    def member(family: Any, z: Array) -> Any:
        return family.with_stored(dict(zip(family.free_parameters, stored(z))))

    def misses(family: Any, wanted: Mapping[str, Array], z: Array) -> Array:
        own, variance = member(family, z).moments_inside()
        found = {"mean": (own - wanted.get("mean", 0.0)) / sd, "sd": jnp.log(variance / wanted.get("sd", 1.0) ** 2) / 2}
        return jnp.stack([found[key] for key in wanted])

    def least_squares(z: Array) -> tuple[Array, Array, Array]:
        miss, slopes = value_and_jacobian(functools.partial(misses, held, rough), z)
        return -(miss @ miss) / 2, -miss @ slopes, -slopes.T @ slopes

    box = Box(*np.array([(domain.z_low, domain.z_high) for domain in domains]).T)
    z = jnp.stack([domain.encode(value, *frame) for domain, value, frame in zip(domains, first, frames)])
    if not held.has_own_start:  # the search's start is rough, and may have no variance
        z = maximise(functools.partial(second_order, lambda z: member(held, z).logpdf(sample).sum()), z, box, 30).z
    z = maximise(least_squares, z, box, 200).z
    for _ in range(2):  # Newton's steps from there carry the first two derivatives in the moments
        miss, slopes = value_and_jacobian(functools.partial(misses, family, wanted), z)
        step, log_determinant = solve(slopes, miss)
        z -= step
    is_one = (jnp.abs(miss).max() < 1e-7) & (log_determinant - jnp.log(jnp.abs(slopes).max(0)).sum() > -20)
    return jnp.where(is_one, jnp.stack(stored(z)), jnp.nan)
