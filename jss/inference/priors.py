"""Priors that specs can name, and the checks on any prior."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions as dist
from numpyro.distributions import constraints
from numpyro.distributions.transforms import Transform

from jss.digests import digest_of, is_users
from jss.distributions.users_code import explained
from jss.distributions.values import checked_number
from jss.engine.versions import version_of
from jss.errors import InputError, JssError
from jss.inference.prior_density import bumps_of
from jss.inference.prior_shape import check_shape, support_of
from jss.numerics.precision import in_float64

_IMPROPER = "(or the prior is improper and the posterior may not exist)"
_shapes_checked: set[str] = set()


class RootInverseGamma(dist.Distribution):
    """A prior for a scale whose inverse square is gamma: 1/scale² ~ Gamma(shape, rate=mu/2).

    It is a NumPyro distribution, with density proportional to scale^(-2·shape - 1)·exp(-mu/(2·scale²)), and is
    conjugate for the scale of `Rayleigh`.

    Parameters
    ----------
    shape, mu
        Both above 0. The mean of 1/scale² is 2·shape/mu.

    Raises
    ------
    ValueError
        From NumPyro, if either is not positive and its validation is on.

    Examples
    --------
    >>> import jss
    >>> prior = jss.RootInverseGamma(shape=1.0, mu=2.0)
    >>> round(float(prior.log_prob(1.0)), 3)  # log 2 - 1
    -0.307
    """

    arg_constraints = {"shape_": constraints.positive, "mu": constraints.positive}  # noqa: RUF012
    support = constraints.positive

    def __init__(self, shape: Any, mu: Any) -> None:
        self.shape_, self.mu = shape, mu  # `shape` is a method of every NumPyro distribution
        super().__init__()

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Any:
        return dist.Gamma(self.shape_, self.mu / 2).sample(key, sample_shape) ** -0.5

    def log_prob(self, value: Any) -> Any:
        log_rate = jnp.log(self.mu / 2) - 2 * jnp.log(value)
        return self.shape_ * log_rate - jnp.exp(log_rate) - jax.lax.lgamma(1.0 * self.shape_) + jnp.log(2 / value)


def _positive(prior: str, **arguments: Any) -> list[Any]:
    description = f"positive and finite {_IMPROPER}"
    return [
        checked_number(value, f"{prior}: {name}", lambda x: (x > 0) & (x < np.inf), description)
        for name, value in arguments.items()
    ]


def _finite(prior: str, name: str, value: Any) -> Any:
    return checked_number(value, f"{prior}: {name}", np.isfinite, f"finite {_IMPROPER}")


def _in_order(prior: str, low: Any, high: Any) -> tuple[Any, Any]:
    if not low < high:
        raise InputError(f"{prior}: low must be below high, but they are {low:g} and {high:g}.")
    return low, high


@in_float64
def gamma(shape: float, rate: float) -> dist.Distribution:
    """The gamma prior with mean shape/rate."""
    return dist.Gamma(*_positive("gamma", shape=shape, rate=rate))


@in_float64
def root_inverse_gamma(shape: float, mu: float) -> dist.Distribution:
    """The prior on a scale under which 1/scale² is Gamma(shape, rate = mu/2)."""
    return RootInverseGamma(*_positive("root_inverse_gamma", shape=shape, mu=mu))


@in_float64
def log_uniform(low: float, high: float) -> dist.Distribution:
    """The prior proportional to 1/parameter between two positive limits."""
    return dist.LogUniform(*_in_order("log_uniform", *_positive("log_uniform", low=low, high=high)))


@in_float64
def normal(mean: float, sd: float) -> dist.Distribution:
    """The normal prior. On a positive parameter it is cut off at zero."""
    return dist.Normal(_finite("normal", "mean", mean), *_positive("normal", sd=sd))


@in_float64
def lognormal(meanlog: float, sdlog: float) -> dist.Distribution:
    """The prior under which the parameter's log is normal."""
    return dist.LogNormal(_finite("lognormal", "meanlog", meanlog), *_positive("lognormal", sdlog=sdlog))


@in_float64
def uniform(low: float, high: float) -> dist.Distribution:
    """The flat prior between two limits."""
    return dist.Uniform(*_in_order("uniform", _finite("uniform", "low", low), _finite("uniform", "high", high)))


PRIORS: dict[str, Callable[..., dist.Distribution]] = {
    make.__name__: make for make in (gamma, root_inverse_gamma, log_uniform, normal, lognormal, uniform)
}
_SPEC_NAMES = {
    dist.Gamma: ("gamma", "concentration", "rate"),
    RootInverseGamma: ("root_inverse_gamma", "shape_", "mu"),
    dist.LogUniform: ("log_uniform", "low", "high"),
    dist.Normal: ("normal", "loc", "scale"),
    dist.LogNormal: ("lognormal", "loc", "scale"),
    dist.Uniform: ("uniform", "low", "high"),
}
_STORED_AS = {"base_distribution": "base_dist", "transform": "_inv"}


def _numbers(*arrays: Any) -> list[str]:
    return [f"{x:.12g}" for array in arrays for x in np.ravel(array).tolist()]


def short_description(prior: dist.Distribution) -> str:
    """A prior as a spec, or else as its class and its numbers in order of size, which different priors can share."""
    if type(prior) in _SPEC_NAMES:
        return describe_prior(prior)
    return f"{type(prior).__name__}({', '.join(sorted(_numbers(*jax.tree.leaves(prior)), key=float))})"


def describe_prior(prior: Any) -> str:
    """A prior as a spec, or else as its class with the distributions, transforms and numbers that it was made from."""
    if type(prior) in _SPEC_NAMES:
        name, *arguments = _SPEC_NAMES[type(prior)]
    else:
        # NumPyro flattens a distribution in an order that changes from one process to the next.
        name, arguments = type(prior).__name__, list(inspect.signature(type(prior).__init__).parameters)[1:]
    shown = []
    for argument in arguments:
        held = getattr(prior, _STORED_AS.get(argument, argument), None)
        for part in held if isinstance(held, list | tuple) else [held]:
            if isinstance(part, dist.Distribution | Transform):
                shown.append(describe_prior(part))
            elif isinstance(part, int | float | np.number | np.ndarray | jax.Array):
                shown += _numbers(part)
    return f"{name}({', '.join(shown)})"


def _kinds(tree: Any) -> list[Any]:
    """The class of every node in a prior."""
    nodes: list[Any] = [jax.tree.structure(tree)]
    for node in nodes:
        nodes += node.children()
    return [data[0] for node in nodes if (data := node.node_data())]


def prior_digest(prior: dist.Distribution) -> str | None:
    """What tells a prior from every other, if it has no spec."""
    if type(prior) in _SPEC_NAMES:
        return None
    own = [kind for kind in _kinds(prior) if not kind.__module__.startswith(("numpyro", "builtins", "jss."))]
    return digest_of([describe_prior(prior), short_description(prior), prior if own else None], portable=True)


@jax.tree_util.register_static
@dataclass(frozen=True)
class PriorCode:
    """What programs must be keyed on: the versions of the user's classes, and this process's order of the leaves."""

    versions: tuple[str, ...]
    fields: tuple[tuple[str, ...], ...]


def prior_code(priors: Any) -> PriorCode:
    kinds = _kinds(priors)
    fields = (kind.gather_pytree_data_fields() for kind in kinds if issubclass(kind, dist.Distribution))
    return PriorCode(tuple(version_of(kind) for kind in kinds if is_users(kind.__module__)), tuple(fields))


@in_float64
def prior_limits(prior: dist.Distribution) -> tuple[float, float]:
    """The ends of a checked prior's support."""
    return support_of("a parameter", prior)


@in_float64
def checked_prior(name: str, prior: Any) -> dist.Distribution:
    """The prior in float64, if it is a proper distribution of one continuous number that can be sampled under."""
    if not isinstance(prior, dist.Distribution):
        is_joint = (callable(prior) and not isinstance(prior, type)) or (isinstance(prior, str) and prior == "jeffreys")
        raise InputError(
            f"The prior for {name} must be a NumPyro distribution, such as Gamma(2, 0.5), not {prior!r}."
            + " A joint prior is for all the parameters, so give it as `priors` itself." * is_joint
        )
    try:
        prior = _in_float64_if_allowed(name, prior)
        if type(prior) not in _SPEC_NAMES and (digest := digest_of(prior)) not in _shapes_checked:
            check_shape(name, prior)
            _shapes_checked.add(digest)
    except JssError:
        raise
    except Exception as error:
        usage = (
            "A class of your own needs `support`, a `log_prob` written with jax.numpy, and its numbers named in "
            "`arg_constraints`."
        )
        raise explained(error, f"The prior for {name}, a {type(prior).__name__},", usage) from error
    return prior


def _in_float64_if_allowed(name: str, prior: dist.Distribution) -> dist.Distribution:
    improper = isinstance(prior, dist.ImproperUniform | dist.Unit | dist.MaskedDistribution)
    if not improper and (prior.batch_shape or prior.event_shape):
        raise InputError(f"The prior for {name} must be the distribution of one continuous number.")
    prior = jax.tree.map(lambda leaf: np.asarray(leaf, np.float64), prior)
    for simple, _ in [] if improper else bumps_of(prior):
        if isinstance(simple, dist.Delta) or simple.support.is_discrete:
            raise InputError(f"The prior for {name} must be the distribution of one continuous number.")
        rules = [(field, rule) for field, rule in simple.arg_constraints.items() if not constraints.is_dependent(rule)]
        allowed = all(np.all(rule(getattr(simple, field))) for field, rule in rules)
        finite = type(simple) not in _SPEC_NAMES or all(np.isfinite(x).all() for x in jax.tree.leaves(simple))
        improper |= isinstance(simple, dist.ImproperUniform | dist.MaskedDistribution) or not (allowed and finite)
    if improper:
        raise InputError(
            f"The prior for {name} is improper: it has no finite total, so the posterior may not exist and MCMC would "
            "not show it. Use a proper one, such as log_uniform(low, high) with wide limits, or give `priors` as "
            "a function of the parameters, whose posterior is checked. (Numbers beyond the range of float32 need the "
            "prior to be made under jax.enable_x64(True).)"
        )
    return prior
