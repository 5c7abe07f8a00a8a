"""A parameter as a quantity, so that it gets every method's interval, and its bias and MSE in a sweep."""

from collections.abc import Sequence
from typing import Any, Self

import jax.numpy as jnp

from jss.distributions.domains import Fraction, Positive
from jss.errors import InputError, unknown
from jss.quantities.base import Linked, Quantity, Roles
from jss.quantities.integrals import Rule
from jss.quantities.links import Link
from jss.roles import ROLES, check_name


class Parameter(Quantity):
    """A parameter of the model, as a quantity that every method can estimate.

    Parameters
    ----------
    name
        As in `model.parameters`: "strength.rate", or "shape" if it is shared.

    Raises
    ------
    InputError
        If it is not such a name.

    Examples
    --------
    >>> import jss
    >>> fit = jss.Model(load=jss.Normal()).fit(load=[9.0, 10.5, 11.0, 13.5])
    >>> round(fit.estimate(jss.Parameter("load.mean"), "delta").estimate, 6)
    11.0
    """

    name = "parameter"
    suits_discrete = True
    takes_other_roles = True
    _static = ("name", "role", "link")

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise InputError(f"parameter takes a name, such as strength.shape, not {name!r}.")
        if role := name.partition(".")[0] * ("." in name):
            check_name(role)
        self.keep_arguments(name=name, role=role, link=Link.REAL)

    @property
    def arguments(self) -> dict[str, Any]:
        return {"name": self._arguments["name"]}

    @property
    def link(self) -> Link:  # type: ignore[override]
        return self._arguments["link"]

    @property
    def needed_roles(self) -> tuple[str, ...]:  # type: ignore[override]
        return (role,) if (role := self._arguments["role"]) else ()

    @property
    def spec(self) -> str:
        return f"parameter({self._arguments['name']})"

    def describe(self) -> str:
        return f"the parameter {self._arguments['name']}"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.spec == self.spec

    __hash__ = Quantity.__hash__

    def roles_used(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return self.needed_roles or available

    def check_roles(self, given: Any, exactly: bool = False) -> None:
        # In "bond.shape" the first word is no variable. `in_model` finds the one that has such a parameter.
        if exactly or self._arguments["role"] in ROLES:
            super().check_roles(given, exactly)

    def allows_for(self, term: str) -> bool:
        return True

    def in_model(self, slots: Sequence[Any]) -> Self:
        name = self._arguments["name"]
        found = [s for s in slots if name in (s.parameter, *(f"{role}.{s.parameter}" for role in s.roles))]
        if not found:
            raise unknown("estimated parameter", name, [slot.name for slot in slots])
        if len(found) > 1:
            raise _ambiguous(name, [slot.roles[0] for slot in found])
        # A parameter that can be zero gets the identity link, since an interval on the log scale could not reach zero.
        link = Link.POSITIVE if type(found[0].domain) in (Positive, Fraction) else Link.REAL
        made = object.__new__(type(self))
        made.keep_arguments(name=name, role=found[0].roles[0], link=link)
        return made

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        name = self._arguments["name"]
        own, used = (
            name.removeprefix(f"{self._arguments['role']}."),
            [r for r in roles if self._arguments["role"] in (r, "")],
        )
        values = {role: roles[role].params[own] for role in used if own in roles[role].params}
        if not values:
            raise unknown("parameter", name, [f"{role}.{each}" for role in used for each in roles[role].params])
        value, *others = values.values()
        if any(other is not value for other in others):
            raise _ambiguous(name, list(values))
        # An infinite estimate would otherwise pass for one that is known exactly.
        return Linked(jnp.where(jnp.isinf(value), jnp.nan, self.link.of(value, jnp)), jnp.zeros(()))


def _ambiguous(name: str, roles: list[str]) -> InputError:
    return InputError(f"{' and '.join(roles)} each have their own {name}. Say which, as in {roles[0]}.{name}.")
