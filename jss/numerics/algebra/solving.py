"""Get an argument out of an expression: solve for it, or find the factor that holds it."""

import math
from dataclasses import replace
from typing import Any

import jss.numerics.algebra.expressions as build
from jss.numerics.algebra.expressions import Expression

_UNDOING = {
    "neg": build.neg,
    "exp": build.log,
    "log": build.exp,
    "expm1": build.log1p,
    "log1p": build.expm1,
    "softplus": build.logexpm1,
    "logexpm1": build.softplus,
    "log1mexp": build.log1mexp,
    "sqrt": lambda root: build.whole_power(root, 2),
}


def solved(expression: Expression, place: int, target: Expression, exactly: bool = True) -> Expression | None:
    """The argument at `place` for which the expression equals `target`, or None if there is no formula for it.

    The argument must stand in it once, and the operations are undone from the outside in. The result is right only for
    a target that the expression can reach. If `exactly`, the formula must keep its digits.
    """
    while expression.operation != "argument":
        sides = [side for side, operand in enumerate(expression.operands) if place in operand.arguments]
        target = replace(target, low=expression.low, high=expression.high, is_closed=expression.is_closed)
        if len(sides) != 1 or (undone := _undone(expression, sides[0], target, exactly)) is None:
            return None
        expression, target = expression.operands[sides[0]], undone
    return target if expression.detail == place else None


def _undone(expression: Expression, side: int, target: Expression, exactly: bool) -> Expression | None:
    own, other = expression.operands[side], expression.operands[side - 1]
    match expression.operation:
        case "add":  # a difference has no relative accuracy, which only an operand on the whole line can do without
            return build.sub(target, other) if not exactly or (own.low, own.high) == (-math.inf, math.inf) else None
        case "mul":
            return build.div(target, other)
        case "div":
            return build.div(other, target) if side else build.mul(target, other)
        case "whole_power" if own.sign > 0 and expression.detail:
            return build.power(target, build.constant(1 / expression.detail))
    return _UNDOING[expression.operation](target) if expression.operation in _UNDOING else None


def log_factor(expression: Expression, place: int, without: int) -> Expression | None:
    """log |f|, if the expression is f·g, where g lacks the argument at `place` and f lacks the one at `without`."""
    if place not in expression.arguments:
        return build.constant(0)
    if without not in expression.arguments:
        return build.log_size(expression) if expression.sign else None
    if expression.operation == "exp":
        return _term(expression.operands[0], place, without)
    if expression.operation not in ("neg", "mul", "div", "whole_power"):
        return None
    logs: list[Any] = [log_factor(operand, place, without) for operand in expression.operands]
    if None in logs:
        return None
    if expression.operation == "whole_power":
        return build.mul(build.constant(expression.detail), *logs)
    return logs[0] if len(logs) == 1 else (build.add if expression.operation == "mul" else build.sub)(*logs)


def _term(expression: Expression, place: int, without: int) -> Expression | None:
    """The same for a sum f + g, giving f."""
    if place not in expression.arguments:
        return build.constant(0)
    if without not in expression.arguments:
        return expression
    operation, operands = expression.operation, expression.operands
    is_fixed = [operand.arguments.isdisjoint({place, without}) for operand in operands]
    is_scaled = (operation == "mul" and any(is_fixed)) or (operation == "div" and is_fixed[1])
    if not is_scaled and operation not in ("neg", "add"):
        return None
    parts = [own if fixed and is_scaled else _term(own, place, without) for own, fixed in zip(operands, is_fixed)]
    return None if None in parts else getattr(build, operation)(*parts)
