"""Solve an expression for an argument that stands in it once, by undoing its operations from the outside in."""

import math
from dataclasses import replace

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


def solved(expression: Expression, place: int, target: Expression) -> Expression | None:
    """The argument at `place` for which the expression equals `target`, or None if there is no such formula that keeps
    its digits. It is right only for a target that the expression can reach.
    """
    while expression.operation != "argument":
        sides = [side for side, operand in enumerate(expression.operands) if place in operand.arguments]
        target = replace(target, low=expression.low, high=expression.high, is_closed=expression.is_closed)
        if len(sides) != 1 or (undone := _undone(expression, sides[0], target)) is None:
            return None
        expression, target = expression.operands[sides[0]], undone
    return target if expression.detail == place else None


def _undone(expression: Expression, side: int, target: Expression) -> Expression | None:
    own, other = expression.operands[side], expression.operands[side - 1]
    match expression.operation:
        case "add":  # a difference has no relative accuracy, which only an operand on the whole line can do without
            return build.sub(target, other) if (own.low, own.high) == (-math.inf, math.inf) else None
        case "mul":
            return build.div(target, other)
        case "div":
            return build.div(other, target) if side else build.mul(target, other)
        case "whole_power" if own.sign > 0 and expression.detail:
            return build.power(target, build.constant(1 / expression.detail))
    return _UNDOING[expression.operation](target) if expression.operation in _UNDOING else None
