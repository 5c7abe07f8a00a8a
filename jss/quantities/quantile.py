"""A percentile of one role."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from jss.distributions.values import checked_number, show_number
from jss.quantities.base import Linked, Quantity, Roles
from jss.quantities.integrals import Rule
from jss.quantities.links import Link
from jss.roles import check_name


class Quantile(Quantity):
    """The value that a share `p` of the role's population falls below.

    Parameters
    ----------
    p
        The share, between 0 and 1.
    role
        The name of any of the model's variables.

    Raises
    ------
    InputError
        If `p` is not between 0 and 1, or `role` cannot name a variable.

    Examples
    --------
    >>> import jss
    >>> round(float(jss.Quantile(0.975, "load")(load=jss.Normal(0, 1))), 2)
    1.96
    """

    name = "quantile"
    link = Link.REAL
    takes_other_roles = True
    _static = ("role",)

    def __init__(self, p: Any, role: str = "strength") -> None:
        check_name(role)
        description = "between 0 and 1, as 0.1 is for the 10th percentile"
        self.keep_arguments(p=checked_number(p, "quantile: p", lambda p: (p > 0) & (p < 1), description), role=role)

    @property
    def needed_roles(self) -> tuple[str, ...]:  # type: ignore[override]
        return (self._arguments["role"],)

    @property
    def spec(self) -> str:
        p, role = self._arguments.values()
        return f"quantile(p={show_number(p)}{'' if role == 'strength' else f', role={role}'})"

    def describe(self) -> str:
        p, role = self._arguments.values()
        return f"the {show_number(p)} quantile of {role}" if not np.ndim(p) else f"quantiles of {role}"

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        p, role = self._arguments.values()
        return Linked(roles[role].quantile_at_logs(jnp.log(p), jnp.log1p(-p)), jnp.zeros(()))
