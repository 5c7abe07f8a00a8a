"""Arithmetic as text, such as `R - (D + L) / A`. It is parsed into a tree and never run, and this imports no JAX.

sum     = product { ( "+" | "-" ) product }        power   = [ "-" | "+" ] operand [ ( "^" | "**" ) power ]
product = power { ( "*" | "/" ) power }            operand = number | name | name "(" arguments ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Callable
from typing import Any, NoReturn

from jss.errors import InputError, unknown

Tree = Any  # a number, a name, or a tuple of a function or an operator and its arguments

# The functions of a limit state, each with its number of arguments, or None for two or more. NumPy has the same names.
FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(("abs", "sqrt", "cbrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan"), 1),
    **dict.fromkeys(("sinh", "cosh", "tanh"), 1),
    **{"atan2": 2, "pow": 2, "hypot": None, "min": None, "max": None},
}
_OTHER_NAMES = {"ln": "log", "minimum": "min", "maximum": "max", "arcsin": "asin", "arccos": "acos", "arctan": "atan"}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?!\w))|(?P<name>\w[\w.]*|`[^`]+`)|(?P<mark>\*\*|\S)"
)
_PRINTED_SIGNS = str.maketrans("−×·", "-**")  # which come with text pasted from a paper
_LONGEST, _MOST_TOKENS, _MOST_DEPTH = 1900, 400, 12


def names_in(tree: Tree) -> list[str]:
    if isinstance(tree, tuple):
        return [name for names in map(names_in, tree[1:]) for name in names]
    return [tree] if isinstance(tree, str) else []


def text_of(tree: Tree, tightness: int = 0) -> str:
    """A tree as text, in brackets if its operator binds less tightly than this."""
    if not isinstance(tree, tuple):
        return tree if isinstance(tree, str) else "pi" if tree == math.pi else f"{tree:.15g}"
    if tree[0] in FUNCTIONS:
        return f"{tree[0]}({', '.join(map(text_of, tree[1:]))})"
    own = "+-*/^".index(tree[0]) // 2
    left, right = text_of(tree[1], own + (own == 2)), text_of(tree[2], own + 1)
    text = f"-{right}" if tree[:2] == ("-", 0.0) else f"{left}^{right}" if own == 2 else f"{left} {tree[0]} {right}"
    return f"({text})" if own < tightness else text


class Arithmetic:
    """A parser by recursive descent. A subclass says what a `function` is, and may read more around the arithmetic."""

    operands = "a variable or a number"

    def __init__(self, text: str) -> None:
        self.text, self.index, self.depth = " ".join(text.split()), 0, 0
        found = _TOKEN.finditer(self.text[:_LONGEST].translate(_PRINTED_SIGNS))
        self.tokens = [*((str(m.lastgroup), m.group().replace("**", "^")) for m in found), ("end", "")]
        if len(self.text) > _LONGEST or len(self.tokens) > _MOST_TOKENS:
            self.fail("it is too long")

    def arithmetic(self, operators: tuple[str, ...] = ("+-", "*/")) -> Tree:
        def tighter() -> Tree:
            return self.arithmetic(operators[1:]) if operators[1:] else self.power()

        tree = tighter()
        while operator := self.accept(*operators[0]):
            tree = (operator, tree, tighter())
        return tree

    def power(self) -> Tree:
        if sign := self.accept("-", "+"):
            return ("-", 0.0, self.power()) if sign == "-" else self.power()
        base = self.operand()
        return ("^", base, self.power()) if self.accept("^") else base

    def operand(self) -> Tree:
        kind = self.tokens[self.index][0]
        if self.next == "(":
            return self.bracketed(self.arithmetic)
        if kind not in ("name", "number"):
            self.expected(self.operands)
        text = self.take()
        if kind == "number":
            return float(text)
        return self.function(text) if self.next == "(" else self.name(text.strip("`"))

    def name(self, text: str) -> Tree:
        return text

    def function(self, text: str) -> Tree:
        """A call, of which the name has been read."""
        raise NotImplementedError

    def bracketed(self, inside: Callable[[], Any]) -> Any:
        self.take()
        self.depth += 1
        if self.depth > _MOST_DEPTH:
            self.fail(f"brackets may be nested at most {_MOST_DEPTH} deep")
        found = inside()
        self.depth -= 1
        return found if self.accept(")") else self.expected("')'")

    @property
    def next(self) -> str:
        return self.tokens[self.index][1]

    def take(self) -> str:
        self.index += 1
        return self.tokens[self.index - 1][1]

    def accept(self, *texts: str) -> str:
        return self.take() if self.next in texts else ""

    def expected(self, what: str) -> NoReturn:
        self.fail(f"{f'at {self.next[:30]!r}' if self.next else 'where it ends'}, expected {what}")

    def fail(self, problem: str) -> NoReturn:
        shown = self.text if len(self.text) <= 100 else self.text[:97] + "..."
        raise InputError(f"Cannot read the formula {shown!r}: {problem}.")


class _LimitState(Arithmetic):
    def whole(self) -> Tree:
        if {"<", ">", "=", "≤", "≥"} & {text for _, text in self.tokens}:
            self.fail("give only a margin that is positive when the part holds, as in R - S for R > S")
        tree = self.arithmetic()
        if self.next:
            self.expected("an operator or the end. Write a product with *, and decimals with a point")
        if not names_in(tree):
            self.fail("it has no variable")
        return tree

    def name(self, text: str) -> Tree:
        if text[0].isdigit():
            self.fail(f"{text[:30]!r} is neither a number nor a name. Write a product with *")
        if not text.isidentifier():
            self.fail(f"{text[:30]!r} cannot name a variable")
        return math.pi if text in ("pi", "π") else text

    def function(self, text: str) -> Tree:
        if (name := _OTHER_NAMES.get(text.lower(), text.lower())) not in FUNCTIONS:
            raise InputError(f"{unknown('function in a limit state:', text[:30], FUNCTIONS)} Write a product with *.")
        arguments, count = self.bracketed(self.arguments), FUNCTIONS[name]
        if len(arguments) != count if count else len(arguments) < 2:
            self.fail(f"{text} takes {('two or more arguments', 'one argument', 'two arguments')[count or 0]}")
        return ("^" if name == "pow" else name, *arguments)

    def arguments(self) -> list[Tree]:
        found = [self.arithmetic()]
        while self.accept(","):
            found.append(self.arithmetic())
        return found


def parse_limit_state(text: str) -> Tree:
    return _LimitState(text).whole()
