"""The base of families on the whole numbers."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions import discrete_checks, whole_numbers
from jss.distributions.base import Distribution
from jss.distributions.parametric import Parametric
from jss.distributions.starts import Points
from jss.distributions.values import check_broadcast
from jss.errors import InputError
from jss.numerics.logspace import log1mexp
from jss.numerics.precision import is_traced

_TAILS = ("log_cdf", "log_survival")
_MOST_STARTS = 64
_SCORES = np.array([-1.2, 0.0, 1.2])  # three values with about the sample's mean and spread
_TRIAL_LOGS = (0.0, 1.5, -1.2, 3.2, 0.7, -2.5, 4.6, -4.6)  # most useful first


class Discrete(Distribution):
    """A family on 0, 1, 2, ..., such as counts of cycles or shocks. Subclass it for one of your own.

    Name its `parameters`, and write `log_pmf(k, ...)`, which is log P(X = k), or `log_survival(k, ...)`, which is
    log P(X > k). The rest follows by sums whose tails are checked. `pdf` and `logpdf` give the probability of a value.

    Data may be counted, truncated, censored, or from a Type I test. A unit that is censored at k exceeds k, and a range
    includes its upper end and not its lower one. Methods that need continuous values refuse them.

    Parameters
    ----------
    *args, **given
        The values of parameters, in order or by name. One that is left out is estimated.

    Attributes
    ----------
    support
        The least and the greatest value, both included. It is (0, inf) unless the class sets it.

    Raises
    ------
    InputError
        If a parameter is unknown or out of range, or the class lacks its parameters or its function. Probabilities that
        do not add up to 1 are refused when the family is first used.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> import jss
    >>> class DiscreteWeibull(jss.Discrete):
    ...     parameters = {"q": "fraction", "shape": "positive"}
    ...
    ...     def log_survival(self, k, q, shape):
    ...         return (k + 1) ** shape * jnp.log(q)
    >>> round(float(DiscreteWeibull(q=0.5, shape=2).pmf(1)), 4)  # 1/2 - 1/16
    0.4375
    """

    is_discrete = includes_low_end = True
    _argument = "k"

    def __init__(self, *args: Any, **given: Any) -> None:
        self._version()
        name = type(self).__name__
        if "log_density" in self._hooks:
            raise InputError(f"{name} is discrete, so it has no density. Rename {name}.log_density to log_pmf.")
        if not hasattr(type(self), "parameter_domains") or not self._hooks & {*_TAILS, "log_pmf"}:
            raise InputError(
                f"{name} is not a complete family. Set `parameters` to its parameters' names, and define "
                "`log_pmf(self, k, <parameters>)`, or `log_survival` in the same way for log P(X > k)."
            )
        ends = type(self).support
        if not (isinstance(ends, tuple) and 0 <= ends[0] < ends[1] and all(x == math.inf or x % 1 == 0 for x in ends)):
            raise InputError(
                f"{name}.support must be its least and greatest value, which are fixed whole numbers from 0, as in "
                "(1, math.inf) or (0, 20)."
            )
        Parametric.__init__(self, *args, **given)
        check_broadcast(self)
        if not is_traced(self):
            self.check_values()

    def pmf(self, k: Any) -> Array:
        """P(X = k).

        Parameters
        ----------
        k
            A number or an array, which is broadcast against any array parameters.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value, or `k` is not a number.
        """
        return self.pdf(k)

    def logpmf(self, k: Any) -> Array:
        """log P(X = k).

        Parameters
        ----------
        k
            A number or an array, which is broadcast against any array parameters.

        Returns
        -------
        jax.Array

        Raises
        ------
        InputError
            If a parameter has no value, or `k` is not a number.
        """
        return self.logpdf(k)

    # These hold for any x, and give the family's own functions only the values of its support.

    def logpdf_inside(self, x: Array) -> Array:
        k = jnp.clip(jnp.floor(x), *self.support)
        if "log_pmf" in self._hooks:
            return jnp.where(x == k, self.call_hook("log_pmf", k), -jnp.inf)
        if "log_cdf" in self._hooks:
            return whole_numbers.log_mass_from_tails(self, x)
        before, after = self.logsf_inside(k - 1), self.logsf_inside(k)
        return jnp.where((x == k) & (before > -jnp.inf), before + log1mexp(after - before), -jnp.inf)

    def logcdf_inside(self, x: Array) -> Array:
        return self.log_tails(x)[0]

    def logsf_inside(self, x: Array) -> Array:
        return self.log_tails(x)[1]

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        is_below, is_above = x < self.support[0], x >= self.support[1]
        k = jnp.where(is_below | is_above, self.support[0], jnp.floor(x))
        if given := {hook: self.call_hook(hook, k) for hook in _TAILS if hook in self._hooks}:
            other = log1mexp(next(iter(given.values())))
            log_p, log_q = (given.get(hook, other) for hook in _TAILS)
        else:
            log_p, log_q = whole_numbers.log_tails_from_mass(self, k)
        log_p = jnp.where(is_below, -jnp.inf, jnp.where(is_above, 0.0, log_p))
        return log_p, jnp.where(is_below, 0.0, jnp.where(is_above, -jnp.inf, log_q))

    def _by_formula(self, log_p: Array, log_q: Array) -> Array:
        if "inverse" in self._hooks:
            return jax.lax.stop_gradient(self.call_hook("inverse", log_p, log_q))
        return whole_numbers.quantile(self, log_p, log_q)

    def starting_values(self, points: Points) -> list[Mapping[str, Array]]:
        """Its own start, or else the member of a coarse grid under which three typical values are likeliest."""
        if "start" in self._hooks:
            return super().starting_values(points)
        free, (centre, spread) = self.free_parameters, points.mean_and_sd()
        middle, width = points.mean_and_sd(jnp.log1p(jnp.maximum(points.x, 0.0)))
        typical = jnp.clip(jnp.round(jnp.expm1(middle + width * _SCORES)), *self.support)
        size = jnp.log(centre + 0.5)
        trials = jnp.stack([size, -size, *_TRIAL_LOGS])
        options = max(count for count in range(1, trials.size + 1) if count ** len(free) <= _MOST_STARTS)
        grid = np.array(list(itertools.product(range(options), repeat=len(free))))
        members = {
            name: self.parameter_domains[name].guess(trials[at], centre, spread) for name, at in zip(free, grid.T)
        }
        members = jax.lax.optimization_barrier(members)
        # Candidates are on the last axis, so that XLA vectorises over them.
        logs = (jax.vmap(lambda member, k=k: self.with_stored(member).logpdf_inside(k))(members) for k in typical)
        scores = jax.lax.optimization_barrier(sum(logs))
        best = jnp.argmax(jnp.where(jnp.isfinite(scores), scores, -jnp.inf))
        return [{name: column[best] for name, column in members.items()}]

    def as_tail_power(self) -> None:
        return None

    def jumping_ends(self) -> None:
        return None

    @property
    def has_costly_tails(self) -> bool:
        return self._hooks.isdisjoint(_TAILS)

    @property
    def is_unimodal(self) -> bool:
        return bool(self.trait("unimodal"))

    def check_formulas(self) -> None:
        if (version := self._version()) and self.has_users_formulas:
            discrete_checks.check(self, version)

    def _is_users(self) -> bool:
        return self._version(look=False) is not None
