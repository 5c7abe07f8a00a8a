"""A user's functions in the form that a built-in family's have, with the density and quantiles that follow from them.

Each is traced once for each version of the class and each shape of its arguments, and rewritten by `numerics.algebra`.

A power with a positive base
    It becomes exp(b·log a), and shares its logs.
log(1 + u), 1 - exp(a), log(a^b) and their like
    They take the forms that do not cancel.
x stands in the formula once
    It is solved for x, which gives exact quantiles and draws. Otherwise Newton's method finds them.
A parameter stands in it once
    It is solved for, in the search for a start. Otherwise bisection finds it. Every replicate of a study searches for
    its own start, so a study never gains from knowing the truth.
A parameter only scales the log of the tail
    Roles that share the other parameters have a reliability in closed form.
x or log x is a location-scale family with a log-concave density
    It is `unimodal` (Pratt, 1981). This is measured at trial values, and `unimodal = False` overrules it.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jss.distributions.domains import Fraction, NonNegative, Positive
from jss.numerics.algebra import expressions
from jss.numerics.algebra.evaluation import evaluate
from jss.numerics.algebra.expressions import Expression, argument
from jss.numerics.algebra.reading import read
from jss.numerics.algebra.solving import log_factor, solved
from jss.numerics.derivatives import value_and_slope

Family = Any  # a user's `Distribution`


def first_tail(family: Family) -> str:
    """The function from which the density and quantiles are derived."""
    return "log_survival" if "log_survival" in family.hooks else "log_cdf"


def log_density_from(tail: str, log_tail: Array, slope: Array) -> Array:
    """From a tail's log and the slope of that."""
    rate = -slope if tail == "log_survival" else slope
    return log_tail + jnp.log(jnp.where(rate < 0, 0.0, rate))


@functools.partial(jax.jit, static_argnums=1)
def function_of(family: Family, hook: str, *args: Array) -> Array:
    """One of the family's elementwise functions."""
    ranges = [argument(0), argument(1)] if hook == "inverse" else [_point(family)]
    formula = _formulas(family, lambda own, *args: own.as_written(hook, *args), args, ranges)
    return _values(formula, family, *args)[0]


@jax.jit
def log_density(family: Family, x: Array) -> Array:
    tail = first_tail(family)

    def with_slope(own: Family, x: Array) -> tuple[Array, Array]:
        return value_and_slope(functools.partial(own.as_written, tail), x)

    log_tail, slope = _formulas(family, with_slope, (x,), [_point(family)])
    if slope.sign == (-1 if tail == "log_survival" else 1):  # the chain rule's product becomes a sum of logs
        return _values([expressions.add(log_tail, expressions.log_size(slope))], family, x)[0]
    return log_density_from(tail, *_values([log_tail, slope], family, x))


@jax.jit
def quantile(family: Family, log_p: Array, log_q: Array) -> Array | None:
    """The point with these log tail probabilities, or None if x does not stand in the formula just once."""
    level = log_q if first_tail(family) == "log_survival" else log_p
    inverse = solved(_tail(family, level), 0, argument(0))
    return None if inverse is None else _values([inverse], family, level)[0]


@functools.partial(jax.jit, static_argnums=1)
def parameter_for_median(family: Family, name: str, x: Array) -> Array | None:
    """The value of a parameter that puts the median at x, or None if it does not stand in the formula just once."""
    value = solved(_tail(family, x), _place(family, name), expressions.constant(-math.log(2)), exactly=False)
    return None if value is None else _values([value], family, x)[0]


def tail_power(family: Family) -> tuple[str, tuple[Any, ...], Array] | None:
    """What `Distribution.as_tail_power` gives, if one parameter stands only in a factor of the log of the tail."""
    for name in family.stored_values:
        if (log_power := _log_power(family, name)) is not None:
            others = tuple(held for other, held in family.stored_values.items() if other != name)
            return "sf" if first_tail(family) == "log_survival" else "cdf", others, log_power
    return None


@functools.partial(jax.jit, static_argnums=1)
def _log_power(family: Family, name: str) -> Array | None:
    found = log_factor(_tail(family, x := jnp.zeros(())), _place(family, name), without=0)
    return None if found is None or found.value is not None else _values([found], family, x)[0]


def _place(family: Family, name: str) -> int:
    return 1 + list(family.stored_values).index(name)


def _tail(family: Family, x: Array) -> Expression:
    return _formulas(family, lambda own, x: own.as_written(first_tail(family), x), (x,), [_point(family)])[0]


def _point(family: Family) -> Expression:
    low, high = family.support
    low, high = low if isinstance(low, float | int) else -math.inf, high if isinstance(high, float | int) else math.inf
    if family.is_discrete:  # an open range about its values, so that (k + 1)/scale is seen to be positive
        return argument(0, low - 0.5, high + 0.5, is_closed=False)
    return argument(0, low, high, family.includes_low_end)


def _formulas(family: Family, function: Callable[..., Any], args: Any, ranges: list[Expression]) -> list[Expression]:
    """What `function(family, *args)` gives, as expressions in the arguments and then the parameters."""

    def flat(*numbers: Array) -> Any:
        return function(
            family.with_stored(dict(zip(family.stored_values, numbers[len(args) :]))), *numbers[: len(args)]
        )

    parameters = [
        argument(place, domain.low, domain.high, isinstance(domain, NonNegative))
        if isinstance(domain, Positive | Fraction)
        else argument(place, is_closed=False)
        for place, domain in enumerate(family.parameter_domains.values(), len(args))
    ]
    return read(jax.make_jaxpr(flat)(*args, *family.stored_values.values()), [*ranges, *parameters])


def _values(formulas: list[Expression], family: Family, *args: Array) -> list[Array]:
    numbers = [*args, *family.stored_values.values()]
    shape, dtype = jnp.broadcast_shapes(*map(jnp.shape, numbers)), jnp.result_type(*numbers, float)
    return [jnp.broadcast_to(jnp.asarray(value, dtype), shape) for value in evaluate(formulas, numbers)]
