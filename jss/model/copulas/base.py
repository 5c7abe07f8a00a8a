"""The `Copula` base class: a copula gives its CDF, and the rest follows by differentiation."""

import functools
import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.domains import DOMAINS, Domain, domain_between
from jss.distributions.parametric import Parametric
from jss.distributions.users_code import call_users
from jss.distributions.values import spec_name
from jss.engine.programs import as_program
from jss.engine.versions import version_of
from jss.errors import InputError, unknown
from jss.numerics.derivatives import value_and_slope
from jss.numerics.logspace import Tails, tails_from
from jss.numerics.precision import is_traced
from jss.numerics.roots import solve_increasing

_CHECKED_AT = np.array([1e-6, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])


class Copula(Parametric):
    """The joint distribution of u and v, the cumulative probabilities of a part's strength and of its stress.

    A parameter that is given is fixed, and one left out is estimated. To define a copula, write its `cdf`::

        class Fgm(jss.Copula):
            parameters = {"theta": (-1, 1)}

            def cdf(self, u, v, theta):
                return u * v * (1 + theta * (1 - u) * (1 - v))

    Each parameter's range is a pair of ends, or a word as for a family.
    """

    parameters: ClassVar[Any] = ()
    only_positive: ClassVar[bool] = False  # whether it has no negative dependence

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_pytree_node(cls, cls.tree_flatten, cls.tree_unflatten)
        if "name" not in vars(cls):
            cls.name = spec_name(cls).removesuffix("_copula")

    def cdf(self, u: Array, v: Array, **parameters: Array) -> Array:
        """P(U <= u and V <= v), in `jax.numpy`."""
        raise InputError(f"{type(self).__name__} is not a complete copula. Define cdf(self, u, v, <parameters>).")

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A copula cannot be changed. Make a new one, as in {type(self).__name__}(...).")

    # What the rest of jss calls. Each takes both tails of u and v, and the built-in copulas keep the digits of both.

    def given_stress(self, u: Tails, v: Tails) -> Tails:
        """P(U <= u | V = v)."""
        a, b = jnp.broadcast_arrays(_inside(u), _inside(v))
        return _tails_of(value_and_slope(lambda at: self._users_cdf(a, at), b)[1])

    def given_strength(self, u: Tails, v: Tails) -> Tails:
        """P(V <= v | U = u)."""
        a, b = jnp.broadcast_arrays(_inside(u), _inside(v))
        return _tails_of(value_and_slope(lambda at: self._users_cdf(at, b), a)[1])

    def log_density(self, u: Tails, v: Tails) -> Array:
        return jnp.log(jnp.maximum(self._density(*jnp.broadcast_arrays(_inside(u), _inside(v))), 0.0))

    def start(self, tau: Array) -> Mapping[str, Any]:
        """Stored values to start a fit from, given roughly Kendall's tau."""
        one, domains = jnp.ones_like(tau), self.parameter_domains.items()
        return {name: domain.guess(0.1 * one, 0 * one, one) for name, domain in domains}

    def inverse(self, w: Tails, v: Tails) -> Tails:
        """The u at which `given_stress` is w."""
        target = w[0] - w[1]
        return tails_from(
            solve_increasing(lambda at: jnp.subtract(*self.given_stress(tails_from(at), v)), target, target, 700.0)
        )

    @property
    def parameter_domains(self) -> Mapping[str, Domain]:  # type: ignore[override]
        declared = (self.parameters,) if isinstance(self.parameters, str) else self.parameters
        kinds = declared if isinstance(declared, Mapping) else dict.fromkeys(declared, "positive")
        return {name: _domain(type(self).__name__, kind) for name, kind in kinds.items()}

    @property
    def is_users(self) -> bool:
        return not type(self).__module__.startswith("jss.")

    def with_stored(self, stored: Mapping[str, Any]) -> Self:
        """A copy with these stored values, unchecked."""
        return self.tree_unflatten(None, [stored.get(name, held) for name, held in self.stored_values.items()])

    def require_known(self) -> None:
        if self.free_parameters:
            raise InputError(f"The copula {self.spec} has no value for {' or '.join(self.free_parameters)}. Give one.")
        self.check_formulas()

    def check_values(self) -> None:
        """Every combination of allowed values is allowed."""

    def check_formulas(self) -> None:
        """Refuse a user's function that is not a copula, at its given values or else at its start."""
        if not self.is_users or is_traced(self) or not all(map(np.size, jax.tree.leaves(self))):
            return
        kind: Any = type(self)
        with jax.core.eval_context(), jax.enable_x64(True):
            start = self.start(jnp.asarray(0.2))
            values = [start[name] if held is None else held for name, held in self.stored_values.items()]
            for ends in {tuple(float(pick(value)) for value in values) for pick in (np.min, np.max)}:
                if fault := _fault(kind, version_of(kind), ends):
                    raise InputError(f"{kind.__name__}.cdf is not a copula: {fault}")

    def _users_cdf(self, u: Array, v: Array) -> Array:
        usage = f"Write it as cdf(self, u, v, {', '.join(self.params)}), returning a probability for each element."

        def call() -> Array:
            return jnp.broadcast_to(jnp.asarray(self.cdf(u, v, **self.params), float), u.shape)

        return call_users(type(self), f"{type(self).__name__}.cdf", usage, call)

    def _density(self, u: Array, v: Array) -> Array:
        return value_and_slope(lambda a: value_and_slope(lambda b: self._users_cdf(a, b), v)[1], u)[1]

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        children = tuple(self.stored_values.values())
        return children, version_of(type(self), look=not is_traced(children)) if self.is_users else None

    @classmethod
    def tree_unflatten(cls, _: Any, children: Any) -> Self:
        made = object.__new__(cls)
        made.__dict__["stored_values"] = dict(zip(made.parameter_domains, children))
        return made


class Exchangeable(Copula):
    """A built-in copula, which is symmetric in u and v and has one parameter. It states its derivatives in logs."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "cdf" in vars(cls):
            raise InputError(f"{cls.__name__} has a cdf of its own, so it must be a subclass of jss.Copula itself.")

    @property
    def theta(self) -> Any:
        return self.params["theta"]

    def given_strength(self, u: Tails, v: Tails) -> Tails:
        return self.given_stress(v, u)

    def check_formulas(self) -> None:
        pass


def _domain(owner: str, kind: Any) -> Domain:
    if isinstance(kind, tuple | list) and len(kind) == 2 and -math.inf < kind[0] < kind[1]:
        return domain_between(float(kind[0]), float(kind[1]))
    if not isinstance(kind, str) or kind not in DOMAINS:
        raise unknown(f"range in {owner}.parameters:", kind, [*DOMAINS, "(low, high)"])
    return DOMAINS[kind]


def _inside(tails: Tails) -> Array:
    return jnp.clip(jnp.exp(tails[0]), 1e-300, 1 - 2.0**-53)


def _tails_of(probability: Array) -> Tails:
    probability = jnp.clip(probability, 0.0, 1.0)
    return jnp.log(probability), jnp.log1p(-probability)


@functools.lru_cache(maxsize=256)
def _fault(kind: Any, version: str, values: tuple[float, ...]) -> str | None:
    copula, (u, v) = kind.tree_unflatten(None, values), np.meshgrid(_CHECKED_AT, _CHECKED_AT)
    top = np.full_like(u, 1 - 1e-12)

    @as_program
    def probe(u: Array, v: Array) -> Any:
        steps = (u[:, :-1, None] + jnp.diff(u)[..., None] * (np.arange(400) + 0.5) / 400)[:, 1:]
        level = jnp.broadcast_to(v[:, 2:, None], steps.shape)
        rises = jnp.diff(value_and_slope(lambda at: copula._users_cdf(u, at), v)[1])[:, 1:]
        mass = copula._density(steps, level).mean(-1) * jnp.diff(u)[:, 1:]
        return copula._users_cdf(u, top) / u, copula._users_cdf(top, v) / v, copula._density(u, v), (rises - mass)[1:]

    one, other, density, missed = map(np.asarray, probe(u, v))
    at = f"with {copula.spec}" if values else "as written"
    if not np.allclose([one, other], 1, rtol=0, atol=1e-5):
        return f"C(u, 1) must be u and C(1, v) must be v, which fails {at}. Return the CDF itself, and not its log."
    if not (density > -1e-9).all():
        return f"its density is negative or undefined {at}. Check the formula and the range of each parameter."
    if np.abs(missed).max() > 0.02:
        return f"{at} it puts probability on a line, as minimum(u, v) does, and the likelihood needs a density."
    return None
