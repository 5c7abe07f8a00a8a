"""A user's own function of the distributions, as a quantity."""

from collections.abc import Callable
from typing import Any, Self

import jax.numpy as jnp

from jss.distributions.regression import in_effect
from jss.distributions.users_code import call_users
from jss.engine.versions import version_of
from jss.errors import InputError, unknown
from jss.quantities.base import Linked, Quantity, Roles
from jss.quantities.integrals import Rule
from jss.quantities.links import Link
from jss.roles import check_arguments, in_order, required_by, takes

_USAGE = "It is given distributions, with methods such as sf, quantile and mean, and must return one number."


class Code:
    """A function and a hash of its code and the values it refers to. It is the cache key for compiled programs."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.version = function, version_of(function)
        # A method is a new object each time that it is looked up.
        self._key = id(getattr(function, "__func__", function)), id(getattr(function, "__self__", None)), self.version

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return self.version


class Custom(Quantity):
    """A function of the variables' distributions, as a quantity. A bare function also works wherever a quantity does.

    Parameters
    ----------
    function
        JAX code that returns one number. It takes the model's variables by name, and any copula or term that joins two
        of them. An argument with a default is given only if the model has that name.
    kind
        "real", "positive" or "probability". Intervals stay within that range.

    Raises
    ------
    InputError
        If `kind` is unknown, or `function` cannot take its arguments by name.

    Examples
    --------
    >>> import jss
    >>> margin = jss.Custom(lambda R, D, L: R.mean() / (D.mean() + L.mean()), kind="positive")
    >>> float(margin(R=jss.Normal(60, 5), D=jss.Constant(10), L=jss.Normal(20, 4)))
    2.0
    """

    takes_other_roles = suits_discrete = True
    as_given = staticmethod(in_effect)  # what the function sees of each variable

    def __init__(self, function: Callable[..., Any], kind: str = "real") -> None:
        if kind not in (kinds := [link.value for link in Link]):
            raise unknown("kind of quantity", kind, kinds)
        if not callable(function):
            raise InputError(f"A quantity must be one such as jss.Reliability(), or a function, not {function!r}.")
        self.keep_arguments(function=function, kind=kind)
        check_arguments(function, "A quantity's function takes roles")

    @property
    def name(self) -> str:  # type: ignore[override]
        name = getattr(self._arguments["function"], "__name__", "")
        return name if name.isidentifier() else "custom"

    @property
    def function(self) -> Callable[..., Any]:
        return self._arguments["function"]

    @property
    def spec(self) -> str:
        return self.name

    @property
    def link(self) -> Link:  # type: ignore[override]
        return Link(self._arguments["kind"])

    @property
    def needed_roles(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(in_order(required_by(self._arguments["function"])))

    def describe(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"Custom({self.name}, kind={self._arguments['kind']!r})"

    def roles_used(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(filter(self.allows_for, available))

    def allows_for(self, term: str) -> bool:
        return takes(self._arguments["function"], term)

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        used = {name: self.as_given(part) for name, part in roles.items() if self.allows_for(name)}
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
        return [], (Code(self._arguments["function"]), self._arguments["kind"])

    @classmethod
    def tree_unflatten(cls, layout: Any, children: Any) -> Self:
        made = object.__new__(cls)
        made.keep_arguments(function=layout[0].function, kind=layout[1])
        return made
