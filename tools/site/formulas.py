"""The catalogue's formulas as LaTeX, so that the manual typesets the same text that the tests hold to each family."""

import ast

_SUM, _PRODUCT, _ATOM = range(3)
_NAMES = {"alpha": r"\alpha", "Φ": r"\Phi", "exp": r"\exp", "log": r"\log"}


def _latex(node: ast.expr, least: int = _SUM, small: bool = False) -> str:
    """In brackets if it binds more loosely than `least`. An exponent is `small`, and has its fractions on one line."""
    match node:
        case ast.Constant(value):
            return str(value)
        case ast.Name(name):
            return _NAMES.get(name, name if len(name) == 1 else rf"\mathrm{{{name}}}")
        case ast.Call(function, arguments):
            return rf"{_latex(function)}\left({', '.join(map(_latex, arguments))}\right)"
        case ast.UnaryOp(ast.USub(), operand):
            text, binding = "-" + _latex(operand, _PRODUCT, small), _PRODUCT
        case ast.BinOp(left, ast.Pow(), right):
            return f"{{{_latex(left, _ATOM)}}}^{{{_latex(right, small=True)}}}"
        case ast.BinOp(left, ast.Div(), right) if small:
            text, binding = f"{_latex(left, _PRODUCT)}/{_latex(right, _ATOM)}", _PRODUCT
        case ast.BinOp(left, ast.Div(), right):
            text, binding = rf"\frac{{{_latex(left)}}}{{{_latex(right)}}}", _PRODUCT
        case ast.BinOp(left, ast.Mult(), right):
            text, binding = rf"{_latex(left, _PRODUCT)} \cdot {_latex(right, _PRODUCT)}", _PRODUCT
        case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
            text, binding = (
                f"{_latex(left)} {'+' if isinstance(sign, ast.Add) else '-'} {_latex(right, _PRODUCT)}",
                _SUM,
            )
        case _:
            raise ValueError(f"{ast.unparse(node)} cannot be typeset.")
    return text if binding >= least else rf"\left({text}\right)"


def as_latex(formula: str) -> str:
    """Such as "S = u^2, u = exp(-x)"."""
    *starts, last = formula.replace("^", "**").split(" = ")
    sides = [starts[0], *(side for middle in starts[1:] for side in middle.rsplit(", ", 1)), last]
    texts = [_latex(ast.parse(side, mode="eval").body) for side in sides]
    return r", \qquad ".join(f"{name} = {value}" for name, value in zip(texts[::2], texts[1::2]))
