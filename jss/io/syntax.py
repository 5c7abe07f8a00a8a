"""The syntax of a spec, such as `parallel(weibull(shape=2), n=3)`. It knows no names and imports no JAX.

spec     = name [ "(" [ argument { "," argument } [ "," ] ] ")" ]
argument = [ name "=" ] ( number | "[" number { "," number } "]" | spec )

A name that takes no arguments may hold a dot, as in `parameter(strength.shape)`. The arguments of
`regression` and `limit_state` may also be formulas in quotes.
"""

import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn, TypeAlias

from jss.errors import InputError

MAX_LENGTH = 2_000
MAX_DEPTH = 8
_TAKE_TEXT = ("regression", "limitstate")

_TOKEN = re.compile(
    r"""(?P<text> "[^"]*" | '[^']*' )
      | (?P<number> [+-]? (?: (?: [0-9]+\.?[0-9]* | \.[0-9]+ ) (?: e[+-]?[0-9]+ )? | inf(?:inity)?\b | ∞ ) )
      | (?P<name> [^\W\d]\w* (?: -[^\W\d]\w* )* (?: \.[^\W\d]\w*\b (?! \s*\( ) )? )
      | (?P<mark> \S )""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)

Value: TypeAlias = "int | float | str | tuple[Value, ...] | Call"


@dataclass(frozen=True)
class Call:
    """A name with its arguments, each a number or another call."""

    name: str
    positional: tuple[Value, ...] = ()
    keywords: dict[str, Value] = field(default_factory=dict)


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def parse_call(text: str) -> Call:
    """Parse a spec into a tree. Nothing in it is evaluated."""
    if not isinstance(text, str):
        raise InputError(f'A spec is text, such as "weibull(shape=2)", not {type(text).__name__}.')
    if len(text) > MAX_LENGTH:
        raise InputError(f"A spec may have at most {MAX_LENGTH:,} characters, and this one has {len(text):,}.")
    return _Parser(text).whole()


def with_constant_named(spec: Any) -> Any:
    """A distribution's spec, with a bare number spelt out as `constant(number)`."""
    if isinstance(spec, int | float) and not isinstance(spec, bool):
        return f"constant({spec!r})"
    token = _TOKEN.fullmatch(spec.strip().replace("−", "-")) if isinstance(spec, str) else None
    return f"constant({spec.strip()})" if token and token.lastgroup == "number" else spec


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        plain = text.replace("−", "-")  # the minus sign that comes with text pasted from a paper
        found = [_Token(str(m.lastgroup), m.group(), m.start()) for m in _TOKEN.finditer(plain)]
        self.tokens = [*found, _Token("end", "", len(text))]
        self.index = 0

    def whole(self) -> Call:
        call = self.call(depth=1)
        if self.next.kind != "end":
            self.expected("the end of the spec")
        return call

    def call(self, depth: int) -> Call:
        if depth > MAX_DEPTH:
            self.fail(f"specs may be nested at most {MAX_DEPTH} deep")
        if self.next.kind != "name":
            self.expected("a name")
        name = self.take().text
        positional: list[Value] = []
        keywords: dict[str, Value] = {}
        if self.accept("("):
            while not self.accept(")"):
                self.argument(positional, keywords, depth, takes_text=name.lower().replace("_", "") in _TAKE_TEXT)
                if not self.accept(",") and self.next.text != ")":
                    self.expected("',' or ')'")
        return Call(name, tuple(positional), keywords)

    def argument(self, positional: list[Value], keywords: dict[str, Value], depth: int, takes_text: bool) -> None:
        if self.next.kind == "name" and self.tokens[self.index + 1].text == "=":
            keyword = self.take().text
            if keyword in keywords:
                self.fail(f"{keyword!r} is given twice")
            self.take()
            keywords[keyword] = self.take().text[1:-1] if takes_text and self.next.kind == "text" else self.value(depth)
            return
        value = self.take().text[1:-1] if takes_text and self.next.kind == "text" else self.value(depth)
        if keywords:
            self.fail("a value without a name follows a named one. Name it, and write decimals with a point")
        positional.append(value)

    def value(self, depth: int, lists: bool = True) -> Value:
        if self.next.kind == "name":
            return self.call(depth + 1)
        if self.next.kind == "text":
            self.expected("a number (only regression and limit_state take a formula)")
        if lists and self.accept("["):
            items = [self.value(depth, lists=False)]
            while self.accept(","):
                items.append(self.value(depth, lists=False))
            return tuple(items) if self.accept("]") else self.expected("',' or ']'")
        if self.next.kind != "number":
            self.expected("a number")
        text = self.take().text.replace("∞", "inf")
        number = float(text)
        if math.isinf(number) and "inf" not in text.lower():
            self.fail(f"{text[:20]} is too large a number")
        return int(number) if text.lstrip("+-").isdigit() and abs(number) < 2**53 else number

    @property
    def next(self) -> _Token:
        return self.tokens[self.index]

    def take(self) -> _Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def accept(self, mark: str) -> bool:
        found = self.next.text == mark
        self.index += found
        return found

    def expected(self, what: str) -> NoReturn:
        token = self.next
        found = "it ends there" if token.kind == "end" else f"found {token.text[:30]!r}"
        self.fail(f"expected {what} at character {token.position + 1}, but {found}")

    def fail(self, problem: str) -> NoReturn:
        shown = self.text if len(self.text) <= 100 else self.text[:97] + "..."
        raise InputError(f"Cannot read the spec {shown!r}: {problem}. The form is name or name(argument=number, ...).")
