"""The names of a model's variables. Any will do, and the usual quantities ask for three. This imports no JAX."""

import difflib
import inspect
import keyword
from collections.abc import Callable, Collection, Iterable
from typing import Any

from jss.errors import InputError

ROLES = ("strength", "stress", "upper")
MOST_VARIABLES = 12
LOW, HIGH = -1, 1  # the two tails of a variable


def in_order(names: Iterable[str]) -> list[str]:
    """The usual three in their own order, which stored sweeps depend on, and then the others as they came."""
    return sorted(names, key=lambda name: ROLES.index(name) if name in ROLES else len(ROLES))


def stream_number(role: str, roles: Iterable[str]) -> int:
    """Which random stream a variable has among these, whatever order they were given in."""
    return in_order(sorted(roles)).index(role)


def title_of(role: str) -> str:
    """As it starts a sentence. Another variable keeps its case, as R and r may be two."""
    return role.capitalize() if role in (*ROLES, "copula", "shared") else role


def limit_of(role: str, side: int) -> str:
    """A name, which no variable can have, for the value past which a variable causes failure."""
    return f"{'least' if side == LOW else 'greatest'} {role}"


def check_name(name: Any, beside: Collection[str] = ()) -> None:
    """Refuse what cannot name a variable, and a plain word that looks like a slip for a usual name not `beside` it."""
    if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
        raise InputError(f"{name!r} cannot name a variable. Use a name that Python allows, such as strength or load_1.")
    absent = [word for word in (*ROLES, "shared", "copula") if word not in beside]
    if name not in (*ROLES, "copula") and name.isalpha() and name[1:].islower():
        for word in difflib.get_close_matches(name.lower(), absent, 1, 0.8):
            raise InputError(f"Unknown role {name!r}. Did you mean {word!r}? If not, choose a name less like it.")


def check_count(names: Collection[str]) -> None:
    if len(names) > MOST_VARIABLES:
        raise InputError(
            f"There may be at most {MOST_VARIABLES} variables, and there are {len(names)}. Write those that barely "
            "vary into the formula as numbers, or combine some into one."
        )


def required_by(function: Callable[..., Any]) -> list[str]:
    """The names that a user's function cannot do without."""
    arguments = inspect.signature(function).parameters.values()
    return [each.name for each in arguments if each.default is each.empty and each.kind is not each.VAR_KEYWORD]


def takes(function: Callable[..., Any], name: str) -> bool:
    """Whether a user's function can be given this name."""
    arguments = inspect.signature(function).parameters
    return name in arguments or any(each.kind is each.VAR_KEYWORD for each in arguments.values())


def check_arguments(function: Callable[..., Any], what: str) -> None:
    """Refuse a user's function that could never be given its variables."""
    arguments = inspect.signature(function).parameters
    for name in required_by(function):
        if arguments[name].kind in (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.VAR_POSITIONAL):
            raise InputError(f"{what} by name, such as strength and stress, and {name!r} is by position.")
        check_name(name, arguments.keys() - {name})
