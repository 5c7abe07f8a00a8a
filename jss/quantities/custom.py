"""A user's own function of the distributions, as a quantity."""

import inspect
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp

from jss.errors import InputError, unknown
from jss.quantities.base import Linked, Quantity, Roles
from jss.quantities.integrals import Rule
from jss.quantities.links import Link

ROLES = ("strength", "stress", "upper")


class Custom(Quantity):
    """Any JAX function of `strength`, `stress` or `upper` that returns one number.

    A bare function works wherever a quantity does. Wrap it in `Custom` to say that its `kind` is "probability" or
    "positive", so that intervals stay in that range.
    """

    _static = ("function", "kind")

    def __init__(self, function: Callable[..., Any], kind: str = "real") -> None:
        if kind not in (kinds := [link.value for link in Link]):
            raise unknown("kind of quantity", kind, kinds)
        if not callable(function):
            raise InputError(f"A quantity must be one such as jss.Reliability(), or a function, not {function!r}.")
        for name, argument in inspect.signature(function).parameters.items():
            if name not in ROLES and argument.default is argument.empty and argument.kind is not argument.VAR_KEYWORD:
                raise InputError(f"A quantity's function takes roles by name ({', '.join(ROLES)}), and not {name!r}.")
        self._keep(function=function, kind=kind)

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

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        used = {role: roles[role] for role in self.roles_used(tuple(roles))}
        value = jnp.asarray(self._arguments["function"](**used), float)
        if value.shape:
            raise InputError(f"The quantity {self.name} must return one number, not an array of shape {value.shape}.")
        low, high = self.link.limits
        return Linked(jnp.where((value < low) | (value > high), jnp.nan, self.link.of(value, jnp)), jnp.zeros(()))
