"""Find out numerically whether families are powers of one survival function ("sf") or one CDF ("cdf").

If a tail is G(x)^a(θ), its cumulative hazard H = -log tail has log H = log a(θ) + log(-log G(x)). So ∂log H/∂θ is the
same at every x, and two such families share their G if their log H differ by a constant. Both are measured on trial
members, at quantiles out to 1e-12 in each tail. The only misfit allowed is what rounding can explain.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.checking import probing, rows_to_try
from jss.distributions.domains import Domain, Fraction, Positive
from jss.distributions.expectation import log_tails
from jss.engine.programs import as_program
from jss.numerics.derivatives import value_and_slope
from jss.numerics.logspace import log_minus_log
from jss.numerics.roots import solve_increasing

TAILS = {"sf": "survival function", "cdf": "CDF"}
_REACH = 600.0  # of `moved`, which then spans nearly all floats
_SCORES = np.linspace(-7.0, 7.0, 113)
_MEDIAN, _BULK = _SCORES.size // 2, np.abs(_SCORES) <= 3
_ROUNDING = 64 * np.finfo(float).eps
_FEWEST_MEMBERS = 3  # a user's family need not be a distribution at every trial value


def log_hazard(distribution: Distribution, tail: str, x: Array) -> Array:
    """log(-log tail), which keeps its digits where the tail rounds to 1."""
    logs = distribution.logsf(x), distribution.logcdf(x)
    return log_minus_log(*(logs if tail == "sf" else logs[::-1]))


def moved(domain: Domain, held: Array, step: Array) -> Array:
    """A stored parameter, raised by a real step that cannot take it out of its range."""
    if isinstance(domain, Fraction):
        return domain.decode(domain.encode(held, held, held) + step, held, held)
    return held * jnp.exp(step) if isinstance(domain, Positive) else held + jnp.sinh(step)


def hazard_sign(member: Distribution, name: str, tail: str) -> Array:
    """1 if the cumulative hazard rises with the parameter `name`, and else -1."""
    median = member.approximate_quantiles(*jnp.log(np.array([0.5, 0.5])))
    held = member.stored_values[name]
    return jnp.sign(value_and_slope(lambda at: log_hazard(member.with_stored({name: at}), tail, median), held)[1])


def with_hazard(member: Distribution, name: str, tail: str, sign: Array, x: Array, target: Array) -> Array:
    """The stored value of that parameter which gives the member this log cumulative hazard at x."""
    domain, held = member.parameter_domains[name], member.stored_values[name]

    def reached(step: Array) -> Array:
        return sign * log_hazard(member.with_stored({name: moved(domain, held, step)}), tail, x)

    return moved(domain, held, solve_increasing(reached, sign * target, jnp.zeros(()), _REACH))


class _Table(NamedTuple):
    """A row for each trial member, and a column for each point."""

    log_hazard: Any
    slope: Any  # in the power's parameter
    noise: Any  # what rounding may leave in the log hazard, if the formula is written with no care for it


def _table(member: Distribution, name: str | None, tail: str, x: Array) -> _Table:
    value, along_x = value_and_slope(lambda at: log_hazard(member, tail, at), x)
    held = jnp.ones(()) if name is None else member.stored_values[name]
    slope = value_and_slope(lambda at: log_hazard(member.with_stored({name: at} if name else {}), tail, x), held)[1]
    smaller = jnp.minimum(member.logsf(x), member.logcdf(x))
    conditioning = jnp.abs(x * along_x) * (1 + jnp.abs(jnp.log(jnp.abs(x) + 1e-3))) + jnp.abs(held * slope)
    return _Table(value, slope, _ROUNDING * (jnp.exp(-smaller) + conditioning + jnp.abs(value)))


def _points(member: Distribution) -> Array:
    log_p, log_q = log_tails(tuple(_SCORES))
    return member.quantile_at_logs(jnp.asarray(log_p), jnp.asarray(log_q))


@functools.cache
def _own_table(name: str, tail: str) -> Callable[..., Any]:
    return as_program(jax.vmap(lambda member: _table(member, name, tail, _points(member))))


@functools.cache
def _matched_tables(names: tuple[str | None, str], tail: str) -> Callable[..., Any]:
    def tables(one: Distribution, other: Distribution) -> tuple[_Table, _Table]:
        """The other is moved to where it has the same median, if it can be, so that both keep their digits."""
        x, name = _points(one), names[1]
        first = _table(one, names[0], tail, x)
        held = with_hazard(other, name, tail, hazard_sign(other, name, tail), x[_MEDIAN], first.log_hazard[_MEDIAN])
        return first, _table(other.with_stored({name: held}), name, tail, x)

    return as_program(jax.vmap(tables))


def _is_constant(values: np.ndarray, noise: np.ndarray) -> bool:
    """Whether each row is, among those that are defined in the bulk."""
    rows = np.isfinite(values + noise)[:, _BULK].all(1) & (noise[:, _MEDIAN] < 1e-8)
    misfit = np.abs(values - values[:, _MEDIAN, None]) - noise - noise[:, _MEDIAN, None]
    return bool(rows.sum() >= _FEWEST_MEMBERS and not (misfit[rows] > 0).any())


class Trials(NamedTuple):
    """A family at trial values of its free parameters. It is hashable, so that each is measured once."""

    layout: Any
    numbers: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, family: Distribution) -> "Trials":
        held = tuple(None if x is None else float(x) for x in family.stored_values.values())
        columns = dict(zip(family.stored_values, np.array(rows_to_try(family, held)).T))
        leaves, layout = jax.tree.flatten(family.with_stored(columns))
        return cls(layout, tuple(tuple(np.ravel(x).tolist()) for x in leaves))

    def members(self, count: int = 0) -> Distribution:
        count = count or max(map(len, self.numbers))
        return jax.tree.unflatten(self.layout, [np.resize(np.array(x, float), count) for x in self.numbers])


@functools.lru_cache(maxsize=1024)
def is_power(trials: Trials, name: str, tail: str) -> bool:
    """Whether this parameter only raises the tail to a power."""
    with probing():
        table = _Table._make(map(np.asarray, _own_table(name, tail)(trials.members())))
        return _is_constant(table.slope / table.slope[:, _MEDIAN, None], table.noise)


@functools.lru_cache(maxsize=1024)
def share_baseline(one: Trials, other: Trials, names: tuple[str | None, str], tail: str) -> bool:
    """Whether the first is a power of the same curve as the other, which `is_power`. The first may be wholly known."""
    with probing():
        others = other.members()
        first, second = _matched_tables(names, tail)(one.members(len(jax.tree.leaves(others)[0])), others)
        gap = np.asarray(first.log_hazard) - np.asarray(second.log_hazard)
        return _is_constant(gap, np.asarray(first.noise) + np.nan_to_num(second.noise, nan=0, posinf=0))
