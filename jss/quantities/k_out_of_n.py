"""A system of n like components under one common stress, which works while at least k of them hold.

Given the stress y, the number of components that hold is binomial, so

    R = ∫ Σ_{j=k..n} C(n, j)·S(y)^j·F(y)^(n-j) dG(y)

where F and S are the CDF and survival function of one strength, and G is the CDF of stress.
"""

import functools
import math
from collections.abc import Collection
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.distributions.combinators import Derived, Inverse
from jss.distributions.values import checked_count
from jss.distributions.whole_numbers import log_mass_from_tails
from jss.errors import InputError
from jss.numerics.logspace import tails_from
from jss.numerics.precision import huge, is_traced
from jss.quantities.base import Linked, Quantity, Roles, batches_argument
from jss.quantities.integrals import Rule
from jss.quantities.reliability import Reliability, log_odds_of_exceeding

_MOST_COMPONENTS = 10_000


@functools.cache
def log_binomials(n: int) -> np.ndarray:
    return np.array([math.lgamma(n + 1) - math.lgamma(j + 1) - math.lgamma(n - j + 1) for j in range(n + 1)])


@functools.cache
def odds_table(k: int, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Tabulate the system's log odds of failure against one component's. The grid is finest where the system's are near
    0.
    """
    component = math.log((n - k + 1) / k) + np.sinh(np.linspace(-1, 1, 401) * math.asinh(800 * n**0.5)) / n**0.5
    holding = np.arange(n + 1)
    terms = log_binomials(n) - holding * component[:, None]
    return np.logaddexp.reduce(terms[:, :k], axis=1) - np.logaddexp.reduce(terms[:, k:], axis=1), component


class KthStrongest(Derived):
    """The strength of the system. Its quantiles are interpolated, and serve only to place the nodes of integrals."""

    _order: tuple[int, int]

    def _log_at_least(self, count: int, log_p: Array, log_q: Array) -> Array:
        n = self._order[1]
        successes = np.arange(count, n + 1)
        log_p, log_q = (jnp.where(log > -huge(log), log, -huge(log))[..., None] for log in (log_p, log_q))
        terms = log_binomials(n)[count:] + successes * log_p + (n - successes) * log_q
        top = lax.stop_gradient(terms.max(-1))
        return top + jnp.log(jnp.exp(terms - top[..., None]).sum(-1))

    def logsf_inside(self, x: Array) -> Array:
        return self._log_at_least(self._order[0], self.base.logsf_inside(x), self.base.logcdf_inside(x))

    def logcdf_inside(self, x: Array) -> Array:
        k, n = self._order
        return self._log_at_least(n - k + 1, self.base.logcdf_inside(x), self.base.logsf_inside(x))

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        (k, n), (log_p, log_q) = self._order, self.base.log_tails(x)
        return self._log_at_least(n - k + 1, log_p, log_q), self._log_at_least(k, log_q, log_p)

    def logpdf_inside(self, x: Array) -> Array:
        return log_mass_from_tails(self, x) if self.is_discrete else super().logpdf_inside(x)

    def _through(self, inverse: Inverse, log_p: Array, log_q: Array) -> Array:
        odds = jnp.interp(log_p - log_q, *odds_table(*self._order))
        return inverse(*tails_from(odds))

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        return (self.base, None), self._order

    @classmethod
    def tree_unflatten(cls, order: Any, children: Any) -> Self:
        made = super().tree_unflatten(order, children)
        made.__dict__["_order"] = order
        return made


class KOutOfN(Quantity):
    """The probability that at least k of n independent strengths exceed one common stress.

    Parameters
    ----------
    k
        How many components must hold. 1 is a parallel system, and n a series one.
    n
        The number of components, at most 10,000. The load is not shared out again when one fails.
    batches
        For data in batches: "one" takes all the components from one new batch, and "mixed" each from its own.

    Raises
    ------
    InputError
        Unless `k` and `n` are whole numbers with 1 <= k <= n <= 10,000, and `batches` is one of the two words.

    Examples
    --------
    With like distributions, one of three holds unless the stress is the largest of the four values.

    >>> import jss
    >>> round(float(jss.KOutOfN(1, 3)(strength=jss.Exponential(1), stress=jss.Exponential(1))), 4)
    0.75
    """

    name = "k_out_of_n"
    suits_discrete = True
    _static = ("k", "n", "batches")
    _optional = ("batches",)

    def __init__(self, k: int, n: int, *, batches: str = "one") -> None:
        if is_traced(k, n) or np.ndim(k) or np.ndim(n):
            raise InputError("k_out_of_n: k and n must each be one plain whole number.")
        k, n = int(checked_count(k, "k_out_of_n: k")), int(checked_count(n, "k_out_of_n: n"))
        if not k <= n <= _MOST_COMPONENTS:
            raise InputError(f"k_out_of_n needs k <= n <= {_MOST_COMPONENTS}, but k is {k} and n is {n}.")
        self.keep_arguments(k=k, n=n, **batches_argument(batches))

    @property
    def repeats(self) -> dict[str, tuple[float, float]]:
        k, n = self._arguments["k"], self._arguments["n"]
        return {"strength": (n - k + 1, k)} if n > 1 else {}

    def drawn_once(self, roles: Collection[str]) -> Quantity:
        return Reliability()

    def describe(self) -> str:
        return "P(at least {k} of {n} strengths > stress)".format(**self._arguments)

    def acting(self, roles: Roles) -> dict[str, Distribution]:
        if roles["strength"].fixed_value is not None:
            return dict(roles)
        order = self._arguments["k"], self._arguments["n"]
        return {**roles, "strength": KthStrongest.tree_unflatten(order, (roles["strength"], None))}

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        return log_odds_of_exceeding(self.acting(roles)["strength"], roles["stress"], rule)
