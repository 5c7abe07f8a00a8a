"""A user's own function of the distributions, as a quantity."""

import inspect
from collections.abc import Callable
from typing import Any, Self

import jax.numpy as jnp

from jss.distributions.users_code import call_users
from jss.engine.versions import version_of
from jss.errors import InputError, unknown
from jss.quantities.base import ROLES, Linked, Quantity, Roles
from jss.quantities.integrals import Rule
from jss.quantities.links import Link

_USAGE = "It is given distributions, with methods such as sf, quantile and mean, and must return one number."


class _Code:
    """A function at one version of what it refers to. Compiled programs are shared only between equal ones."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.version = function, version_of(function)
        # A method is a new object each time that it is looked up.
        self._key = id(getattr(function, "__func__", function)), id(getattr(function, "__self__", None)), self.version

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Code) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return self.version


class Custom(Quantity):
    """Any JAX function of `strength`, `stress` or `upper` that returns one number.

    A bare function works wherever a quantity does. Wrap it in `Custom` to say that its `kind` is "probability" or
    "positive", so that intervals stay in that range.
    """

    def __init__(self, function: Callable[..., Any], kind: str = "real") -> None:
        if kind not in (kinds := [link.value for link in Link]):
            raise unknown("kind of quantity", kind, kinds)
        if not callable(function):
            raise InputError(f"A quantity must be one such as jss.Reliability(), or a function, not {function!r}.")
        for name, argument in inspect.signature(function).parameters.items():
            if (
                name not in (*ROLES, "copula")
                and argument.default is argument.empty
                and argument.kind is not argument.VAR_KEYWORD
            ):
                raise InputError(f"A quantity's function takes roles by name ({', '.join(ROLES)}), and not {name!r}.")
        self.keep_arguments(function=function, kind=kind)

    @property
    def name(self) -> str:  # type: ignore[override]
        name = getattr(self._arguments["function"], "__name__", "")
        return name if name.isidentifier() else "custom"

    @property
    def spec(self) -> str:
        return self.name

    @property
    def link(self) -> Link:  # type: ignore[override]
        return Link(self._arguments["kind"])

    @property
    def needed_roles(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(role for role in ROLES if role in inspect.signature(self._arguments["function"]).parameters)

    def describe(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"Custom({self.name}, kind={self._arguments['kind']!r})"

    def roles_used(self, available: tuple[str, ...]) -> tuple[str, ...]:
        arguments = inspect.signature(self._arguments["function"]).parameters.values()
        return available if any(argument.kind is argument.VAR_KEYWORD for argument in arguments) else self.needed_roles

    def check_roles(self, given: Any, exactly: bool = False) -> None:
        super().check_roles(given)

    @property
    def suits_pairs(self) -> bool:
        return self._takes_copula or len(self.needed_roles) < 2

    @property
    def _takes_copula(self) -> bool:
        arguments = inspect.signature(self._arguments["function"]).parameters
        return "copula" in arguments or any(each.kind is each.VAR_KEYWORD for each in arguments.values())

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        used = {role: roles[role] for role in self.parts_used(roles) if role != "copula" or self._takes_copula}
        function = self._arguments["function"]

        def call() -> Any:
            if (result := function(**used)) is None or jnp.iscomplexobj(result):
                raise TypeError(f"it returned {'None' if result is None else 'a complex number'}")
            return jnp.asarray(result, float)

        value = call_users(function, f"The quantity {self.name}", _USAGE, call)
        if value.shape:
            raise InputError(f"The quantity {self.name} must return one number, not an array of shape {value.shape}.")
        low, high = self.link.limits
        return Linked(jnp.where((value < low) | (value > high), jnp.nan, self.link.of(value, jnp)), jnp.zeros(()))

    def tree_flatten(self) -> tuple[list[Any], Any]:
        return [], (_Code(self._arguments["function"]), self._arguments["kind"])

    @classmethod
    def tree_unflatten(cls, layout: Any, children: Any) -> Self:
        made = object.__new__(cls)
        made.keep_arguments(function=layout[0].function, kind=layout[1])
        return made
