"""The `Copula` base class: a copula gives its CDF, and the rest follows by differentiation."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.starts import Points
from jss.distributions.users_code import call_users
from jss.engine.programs import as_program
from jss.engine.versions import version_of
from jss.errors import InputError
from jss.model.pairs import PAIR, check_pairing, dependence_terms
from jss.model.sample import Data
from jss.model.schemes.base import Scheme
from jss.model.terms import Columns, Parts, Term
from jss.numerics.derivatives import partial_derivative, value_and_jacobian, value_and_slope
from jss.numerics.logspace import Tails, tails_from
from jss.numerics.precision import is_traced
from jss.numerics.roots import solve_increasing
from jss.numerics.special import normal_score
from jss.quantities.paired import tails_at

_CHECKED_AT = np.array([1e-6, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])


class Copula(Term):
    """The joint distribution of u and v, the cumulative probabilities of a part's strength and of its stress.

    To define a copula, write its `cdf`, and give each parameter's range as a pair of ends or a word as for a family.
    It is the `Term` that a model names `copula`. A subclass that `joins` two other variables takes another name.

    Parameters
    ----------
    *args, **given
        A parameter that is given is fixed, and one left out is estimated.

    Raises
    ------
    InputError
        If a parameter is unknown or outside its range. A `cdf` that is not a copula is refused when it is first used.

    Examples
    --------
    >>> import jss
    >>> class Fgm(jss.Copula):
    ...     parameters = {"theta": (-1, 1)}
    ...
    ...     def cdf(self, u, v, theta):
    ...         return u * v * (1 + theta * (1 - u) * (1 - v))
    >>> round(float(jss.Reliability()(strength=jss.Exponential(1), stress=jss.Exponential(1), copula=Fgm(0.5))), 6)
    0.5
    """

    joins = PAIR
    independent_rows = True
    abilities = ("directions", "resamples", "residuals", "simulation")
    only_positive: ClassVar[bool] = False  # whether it has no negative dependence

    def cdf(self, u: Array, v: Array, **parameters: Array) -> Array:
        """The joint CDF, which a subclass writes in `jax.numpy`.

        Parameters
        ----------
        u, v
            Arrays of one shape, between 0 and 1.
        **parameters
            Each parameter's value.

        Returns
        -------
        jax.Array
            P(U <= u and V <= v).

        Raises
        ------
        InputError
            If the subclass does not define it.

        Examples
        --------
        >>> import jss
        >>> class Independent(jss.Copula):
        ...     def cdf(self, u, v):
        ...         return u * v
        >>> Independent().cdf(0.5, 0.5)
        0.25
        """
        raise InputError(f"{type(self).__name__} is not a complete copula. Define cdf(self, u, v, <parameters>).")

    # The copula as a term. Stress keeps its probability v, and strength its probability w given that stress.

    def log_terms(self, distributions: Parts, samples: Data) -> Array:
        return dependence_terms(self, distributions, samples)

    def from_uniforms(self, distributions: Parts, uniforms: Columns) -> Columns:
        w, v = ((jnp.log(uniforms[role]), jnp.log1p(-uniforms[role])) for role in self.joins)
        return {role: distributions[role].quantile_at_logs(*u) for role, u in zip(self.joins, (self.inverse(w, v), v))}

    def directions(self, at: Callable[[Array], tuple[Self, Parts]], z: Array, data: Data) -> list[Array]:
        """By implicit differentiation of w and v as log odds, which keeps the tails' digits and needs no inverse."""

        def pivots(z: Array, *values: Array) -> Array:
            copula, parts = at(z)
            u, v = (tails_at(parts[role], x) for role, x in zip(self.joins, values))
            return jnp.stack([jnp.subtract(*copula.given_stress(u, v)), v[0] - v[1]])

        values = [data[role].x for role in self.joins]
        by_z = value_and_jacobian(lambda z: pivots(z, *values), z)[1]
        by_x, by_y = (partial_derivative(pivots, place)(z, *values)[..., None] for place in (1, 2))
        along_y = -by_z[1] / by_y[1]
        return [-(by_z[0] + by_y[0] * along_y) / by_x[0], along_y]

    def starting_values(self, distributions: Parts, data: Data) -> Mapping[str, Any]:
        """From Kendall's tau as a Gaussian copula would have it: 2/π·arcsin of the correlation of normal scores."""
        scores = []
        for role in self.joins:
            score = jnp.clip(normal_score(*tails_at(distributions[role], data[role].x)), -3, 3)
            mean, sd = (points := Points(score, data[role].weight)).mean_and_sd()
            scores.append((score - mean) / sd)
        correlation = jnp.clip(jnp.nan_to_num(points.average(scores[0] * scores[1])), -0.97, 0.97)
        return self.start(2 / math.pi * jnp.arcsin(correlation))

    def check_families(self, name: str, families: Mapping[str, Distribution]) -> None:
        if self.joins == PAIR and (name != "copula" or "upper" in families):
            raise InputError("A copula joins strength and stress. Give it as copula=, in a model with no upper.")
        super().check_families(name, families)

    def check_samples(self, schemes: Mapping[str, Scheme], sizes: Mapping[str, int]) -> None:
        check_pairing(schemes, sizes, self.joins)

    # Each of these takes both tails of u and v, and the built-in copulas keep the digits of both.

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
        return super().starting_values({}, {})

    def inverse(self, w: Tails, v: Tails) -> Tails:
        """The u at which `given_stress` is w."""
        target = w[0] - w[1]
        return tails_from(
            solve_increasing(lambda at: jnp.subtract(*self.given_stress(tails_from(at), v)), target, target, 700.0)
        )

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
