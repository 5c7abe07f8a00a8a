"""Expressions, and the functions that build them in a form that is quick to compute and keeps its digits.

A power of a positive base becomes exp(b·log a), which costs a fifth of XLA's `pow`, and whose logs are shared. Then
log(exp(a)), log(1 + u), 1 - exp(a) and their combinations are each put in the form that does not cancel. Every
expression knows an interval that holds its values, and an identity is used only where that shows it to be true.
"""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_MOST_FACTORS_DEEP = 32


@dataclass(frozen=True, eq=False)
class Expression:
    """An operation on operands. `detail` is an argument's place, a constant's value or a whole power."""

    operation: str
    operands: tuple["Expression", ...] = ()
    detail: Any = None
    low: float = -math.inf
    high: float = math.inf
    is_closed: bool = True  # whether it may reach `low` or `high`
    arguments: frozenset[int] = frozenset()  # the places of those that it depends on
    number: int = field(default_factory=itertools.count().__next__)  # operands come earlier

    @property
    def sign(self) -> int:
        """1 or -1 if it always has that sign and is never zero, and otherwise 0."""
        is_open = not self.is_closed or self.operation == "exp"
        return int(self.low > 0 or (self.low == 0 and is_open)) - int(self.high < 0 or (self.high == 0 and is_open))

    @property
    def value(self) -> float | None:
        """That of a constant."""
        return self.detail if self.operation == "constant" else None


# The operations of one operand that rise or fall steadily wherever they are defined.
_MONOTONE: dict[str, Any] = {
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "expm1": np.expm1,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "softplus": lambda a: np.logaddexp(0.0, a),
    "log1mexp": lambda a: np.log(-np.expm1(a)),
    "logexpm1": lambda a: a + np.log(-np.expm1(-a)),
}


def argument(place: int, low: float = -math.inf, high: float = math.inf, is_closed: bool = True) -> Expression:
    return Expression("argument", (), place, low, high, is_closed, frozenset([place]))


def constant(value: float) -> Expression:
    return Expression("constant", (), float(value), float(value), float(value), value == 0)


def applied(operation: str, *operands: Expression, detail: Any = None, ends: Any = (math.nan,)) -> Expression:
    """The operation as it stands. Its values lie between the least and the greatest of `ends`, if none is NaN."""
    arguments = frozenset[int]().union(*(operand.arguments for operand in operands))
    if np.isnan(ends).any():
        return Expression(operation, operands, detail, arguments=arguments)
    if all(operand.value is not None for operand in operands):
        return constant(ends[0])
    is_closed = any(operand.is_closed for operand in operands) or min(ends) == max(ends)
    return Expression(operation, operands, detail, float(min(ends)), float(max(ends)), is_closed, arguments)


def _monotone(operation: str, a: Expression) -> Expression:
    with np.errstate(all="ignore"):
        return applied(operation, a, ends=_MONOTONE[operation](np.array([a.low, a.high])))


def _unsigned(a: Expression) -> tuple[int, Expression]:
    return (-1, a.operands[0]) if a.operation == "neg" else (1, a)


def _signed(sign: int, a: Expression) -> Expression:
    return a if sign > 0 else neg(a)


def neg(a: Expression) -> Expression:
    return a.operands[0] if a.operation == "neg" else _monotone("neg", a)


def add(a: Expression, b: Expression) -> Expression:
    if b.value is not None:
        a, b = b, a
    sign, core = _unsigned(b)
    if core.operation == "exp" and a.value == -sign:
        return _signed(sign, expm1(*core.operands))
    if core.operation == "expm1" and a.value == sign:
        return _signed(sign, exp(*core.operands))
    return applied("add", a, b, ends=(a.low + b.low, a.high + b.high))


def sub(a: Expression, b: Expression) -> Expression:
    return add(a, neg(b))


def _products(a: Expression, factors: Any) -> list[float]:
    if a.value is not None and factors[0] == factors[1]:
        return [a.value * factors[0]]
    return [one * other if one and other else 0.0 for one in (a.low, a.high) for other in factors]


def mul(a: Expression, b: Expression) -> Expression:
    for one, other in ((a, b), (b, a)):
        if one.value in (1.0, -1.0):
            return _signed(int(one.detail), other)
    return applied("mul", a, b, ends=_products(a, (b.low, b.high)))


def div(a: Expression, b: Expression) -> Expression:
    if a.value == 1 and b.operation == "exp":
        return exp(neg(*b.operands))
    if not b.sign:
        return applied("div", a, b)
    if a.value is not None and b.value is not None:
        return constant(a.value / b.value)
    return applied("div", a, b, ends=_products(a, [1 / end if end else b.sign * math.inf for end in (b.low, b.high)]))


def exp(a: Expression) -> Expression:
    return _monotone("exp", a)


def expm1(a: Expression) -> Expression:
    return _monotone("expm1", a)


def sqrt(a: Expression) -> Expression:
    return _monotone("sqrt", a)


def softplus(a: Expression) -> Expression:
    """log(1 + exp(a))."""
    return _monotone("softplus", a)


def log1mexp(a: Expression) -> Expression:
    """log(1 - exp(a)), for an `a` that is at most 0."""
    return _monotone("log1mexp", a)


def logexpm1(a: Expression) -> Expression:
    """log(exp(a) - 1), for an `a` that is at least 0."""
    return _monotone("logexpm1", a)


def log1p(a: Expression) -> Expression:
    sign, core = _unsigned(a)
    if a.operation == "expm1":
        return a.operands[0]
    if core.operation == "exp" and (sign > 0 or core.high <= 1):
        return (softplus if sign > 0 else log1mexp)(*core.operands)
    return _monotone("log1p", a)


def log(a: Expression) -> Expression:
    (sign, core), first = _unsigned(a), a.operands[0] if a.operands else a
    if a.operation == "exp":
        return first
    if core.operation == "expm1" and a.low >= 0:
        return (logexpm1 if sign > 0 else log1mexp)(*core.operands)
    if a.operation == "add" and first.value == 1:
        return log1p(a.operands[1])
    if a.operation == "div" and first.value == 1 and a.sign > 0:
        return neg(log(a.operands[1]))
    if a.operation == "whole_power" and first.sign > 0:
        return mul(constant(a.detail), log(first))
    if a.operation == "power":
        return applied("log_of_power", *a.operands)
    return _monotone("log", a)


def whole_power(a: Expression, n: int) -> Expression:
    if a.operation == "exp":
        return exp(mul(constant(n), *a.operands))
    if a.sign > 0 or (a.low >= 0 and n > 0):
        with np.errstate(all="ignore"):
            return applied("whole_power", a, detail=n, ends=np.abs([a.low, a.high]) ** float(n))
    return Expression("whole_power", (a,), n, -math.inf if n % 2 else 0.0, arguments=a.arguments)


def power(a: Expression, b: Expression) -> Expression:
    if b.value is not None and b.value.is_integer() and abs(b.value) <= 16:
        return whole_power(a, int(b.value))
    if a.sign <= 0:
        return Expression("power", (a, b), low=0.0 if a.low >= 0 else -math.inf, arguments=a.arguments | b.arguments)
    # In (x/scale)**shape, log x is then the same for every value of the parameters.
    is_scaled = a.operation in ("mul", "div") and not a.operands[0].arguments & a.operands[1].arguments
    return exp(mul(b, log_size(a, 1) if is_scaled else log(a)))


def log_size(a: Expression, depth: int = _MOST_FACTORS_DEEP) -> Expression:
    """log |a| for an `a` of known sign, as the sum of its factors' logs. Where that is near 0 it may cancel."""
    _, a = _unsigned(a)
    if depth and a.operation in ("mul", "div", "whole_power") and all(operand.sign for operand in a.operands):
        logs = [log_size(operand, depth - 1) for operand in a.operands]
        if a.operation == "whole_power":
            return mul(constant(a.detail), *logs)
        return (add if a.operation == "mul" else sub)(*logs)
    return log(_signed(a.sign, a))
