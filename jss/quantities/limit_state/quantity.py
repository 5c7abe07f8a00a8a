"""`LimitState`: the probability that a margin g(X₁, ..., Xₙ) of independent variables is positive."""

import difflib
import warnings
from collections.abc import Callable, Collection
from typing import Any, Self

import jax
import numpy as np

from jss.arithmetic import names_in, parse_limit_state
from jss.distributions.base import Distribution
from jss.distributions.regression import in_effect
from jss.engine.programs import as_program
from jss.errors import InputError
from jss.numerics.lines.sampling import Budget
from jss.numerics.precision import in_float64
from jss.quantities.base import Evaluation, Linked, Opposing, Quantity, Roles
from jss.quantities.custom import Code
from jss.quantities.integrals import STANDARD, Rule
from jss.quantities.limit_state.critical import critical_values
from jss.quantities.limit_state.inspection import Inspection, cautions_from, inspection_of, refuse_undefined
from jss.quantities.limit_state.margins import Source, as_difference
from jss.quantities.limit_state.probability import Solution, Space, log_odds_of_holding, solve
from jss.quantities.reliability import log_odds_of_exceeding
from jss.roles import check_arguments, check_count, required_by, takes

_FEW_VARIABLES = 3
_FINE, _COARSE = (Budget(error, patience=4, lines=64, rounds=1024) for error in (1e-3, 1e-2))
_FOR_DRAWS = Budget(error=0.03, patience=1, lines=16, rounds=256)  # whose Monte Carlo error is far larger


class LimitState(Quantity):
    """The probability that a formula of several independent variables is positive, which is when the part holds.

    The failure probability is integrated about every design point, to 0.1% for up to three variables and 1% for up to
    twelve. If its estimated error is larger, there is a warning. An estimate's `details` have each variable's
    `importance`, the `design_point` and `form_index` of the first-order method, and the `sampling_shares` that show
    which sample limits the bound.

    Parameters
    ----------
    margin
        A formula, or a JAX function of one number for each variable, which takes them by name. A formula has
        `+ - * / ^`, `pi`, and the functions `min`, `max`, `abs`, `sqrt`, `cbrt`, `hypot`, `pow`, `exp`, `log`, `log10`,
        `sin`, `cos`, `tan`, `asin`, `acos`, `atan`, `atan2`, `sinh`, `cosh` and `tanh`. It is never run as code. It
        must use every variable that it is given. Take the `min` of several margins for a part that fails if any does.

    Raises
    ------
    InputError
        If the formula cannot be read, or has over twelve variables.

    Examples
    --------
    >>> import jss
    >>> tie = jss.LimitState("R - (D + L) / A")
    >>> loads = {"D": jss.Normal(20, 2), "L": jss.GumbelMax(mean=12, sd=3)}
    >>> print(f"{tie.complement(R=jss.Weibull(18, 420), A=jss.LogNormal(mean=0.14, sd=0.006), **loads):.2e}")
    2.80e-04
    >>> print(f"{jss.LimitState(lambda R, D, L: R - D - L).complement(R=jss.Normal(60, 4), **loads):.1e}")
    2.2e-05
    """

    name = "limit_state"
    takes_other_roles = True  # `check_roles` has its own words for them

    def __init__(self, margin: str | Callable[..., Any]) -> None:
        if not isinstance(margin, str) and (not callable(margin) or isinstance(margin, Quantity | type)):
            raise InputError(f'A limit state is a formula such as "R - S", or a function, not {margin!r}.')
        self.keep_arguments(margin=" ".join(margin.split()) if isinstance(margin, str) else margin)
        if callable(margin):
            check_arguments(margin, "A limit state's function takes its variables")
        check_count(self.needed_roles)

    @property
    def text(self) -> str:
        """The formula, or the function's name and arguments."""
        if isinstance(margin := self._arguments["margin"], str):
            return margin
        name = getattr(margin, "__name__", "")
        return f"{name if name.isidentifier() else 'g'}({', '.join(self.needed_roles)})"

    @property
    def spec(self) -> str:
        return f'{self.name}("{self.text}")' if self.function is None else f"{self.name}({self.text})"

    def describe(self) -> str:
        return f"P({self.text} > 0)"

    @property
    def function(self) -> Callable[..., Any] | None:
        return None if isinstance(margin := self._arguments["margin"], str) else margin

    @property
    def source(self) -> Source:
        return self.text if self.function is None else Code(self.function)

    @property
    def needed_roles(self) -> tuple[str, ...]:  # type: ignore[override]
        names = names_in(parse_limit_state(self.text)) if self.function is None else required_by(self.function)
        return tuple(dict.fromkeys(names))

    def roles_used(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return available

    def check_roles(self, given: Any, exactly: bool = False) -> None:
        needed, given = self.needed_roles, list(given)
        check_count(given)
        unused = [name for name in given if name not in needed and not (self.function and takes(self.function, name))]
        for name in (name for name in needed if name not in given):
            near = [each for each in given if each.casefold() == name.casefold()]
            near += difflib.get_close_matches(name, unused, 1)
            fix = f"Did you mean {near[0]!r}?" if near else "Give it a distribution, or write its value in the formula."
            raise InputError(
                f"The limit state {self.text} has the unknown name {name!r}. {fix} The variables are: "
                f"{', '.join(given) or 'none'}."
            )
        if unused:
            raise InputError(
                f"The limit state {self.text} leaves {' and '.join(unused)} unused, so the answer would not allow for "
                f"{'it' if len(unused) == 1 else 'them'}. Put each variable in the formula, or leave it out."
            )

    def variables_in(self, roles: Roles) -> dict[str, Distribution]:
        """In the order of their names, so that the lines are the same however they were given."""
        return {name: in_effect(roles[name]) for name in sorted(roles) if isinstance(roles[name], Distribution)}

    def budget_for(self, variables: Collection[str]) -> Budget:
        return _FINE if len(variables) <= _FEW_VARIABLES else _COARSE

    @property
    def _difference(self) -> tuple[str, ...]:
        if self.function is not None and takes(self.function, "any other"):
            return ()
        return as_difference(self.source, self.needed_roles)

    @property
    def error_allowed(self) -> float:  # type: ignore[override]
        return 0.0 if self._difference else self.budget_for(self.needed_roles).error

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        variables = self.variables_in(roles)
        if len(variables) == 2 and (pair := self._difference):
            return log_odds_of_exceeding(variables[pair[0]], variables[pair[1]], rule)
        budget = _COARSE if rule.for_limits else self.budget_for(variables)
        is_for_draws = rule.effort.tolerance > STANDARD.effort.tolerance
        return log_odds_of_holding(self.source, variables, _FOR_DRAWS if is_for_draws else budget)

    @in_float64
    def details(self, **variables: Distribution) -> dict[str, Any]:
        """What drives failure for known distributions, as an estimate's `details` say for fitted ones.

        Parameters
        ----------
        **variables
            Each variable's distribution, with one number for every parameter.

        Returns
        -------
        dict
            `importance` has each variable's share of the scatter, and the shares sum to 1. `design_point` has its
            value at the likeliest point of failure, and `form_index` is that point's distance from the medians in
            standard normal space. `design_points` counts those with over 1% of the probability, and `relative_error`
            is that of the integral. It is empty if no variable scatters.

        Raises
        ------
        InputError
            As `evaluate` does, or if a parameter is an array.

        Examples
        --------
        >>> import jss
        >>> found = jss.LimitState("R - S").details(R=jss.Normal(50, 3), S=jss.Normal(35, 4))
        >>> round(found["form_index"], 3), round(found["importance"]["S"], 3), round(found["design_point"]["R"], 1)
        (3.0, 0.64, 44.6)
        """
        roles = self._checked(variables)
        if any(map(np.ndim, jax.tree.leaves(roles))):
            raise InputError("details is for one set of parameters. Give each as a single number.")
        if not self.can_be_inspected(roles):
            return {}
        seen = jax.tree.map(lambda x: np.asarray(x)[None], _inspect(self, jax.tree.map(np.float64, roles)))
        refuse_undefined(self.text, seen, np.ones(1, bool))
        return {
            key: {name: x.item() for name, x in value.items()} if isinstance(value, dict) else value.item()
            for key, value in self.details_from(seen).items()
        }

    def details_from(self, seen: Inspection) -> dict[str, Any]:
        names = dict.fromkeys([*self.needed_roles, *seen.importance])
        return {
            "importance": {name: seen.importance[name] for name in names},
            "design_point": {name: seen.design_point[name] for name in names},
            "form_index": seen.form_index,
            "design_points": seen.design_points,
        } | ({"relative_error": seen.error} if self.error_allowed else {})

    def can_be_inspected(self, roles: Roles) -> bool:
        """Whether it has design points: some variable scatters, and none is discrete."""
        variables = [each for each in roles.values() if isinstance(each, Distribution)]
        return any(each.fixed_value is None for each in variables) and not any(each.is_discrete for each in variables)

    def inspect(self, roles: Roles) -> Inspection:
        return inspection_of(self._solution(roles))

    def opposing(self, roles: Roles) -> Opposing:
        return critical_values(self._solution(roles)) if self.can_be_inspected(roles) else {}

    def _solution(self, roles: Roles) -> Solution:
        variables = self.variables_in(roles)
        return solve(Space.of(self.source, variables), self.budget_for(variables))

    def _vet(self, result: Evaluation, roles: Roles) -> None:
        """Only the rows that are most in doubt are inspected."""
        value, error = np.ravel(result.value), np.ravel(result.error)
        in_doubt = ~(value > 0.75) | (value == 1) & (np.ravel(result.complement) == 0)
        in_doubt |= ~(error <= (self.error_allowed or np.inf))
        if in_doubt.any() and self.can_be_inspected(roles):
            rows = np.unique([in_doubt.argmax(), value.argmin(), error.argmax()])
            found = [
                _inspect(self, jax.tree.map(lambda x, row=row: np.broadcast_to(x, result.value.shape).flat[row], roles))
                for row in rows
            ]
            seen, everything = jax.tree.map(lambda *each: np.array(each), *found), np.ones(rows.size, bool)
            refuse_undefined(self.text, seen, everything)
            for caution in cautions_from(self.text, seen, everything, self.error_allowed, counted=False):
                warnings.warn(caution, stacklevel=4)
        super()._vet(result, roles)

    def tree_flatten(self) -> tuple[list[Any], Any]:
        return [], self.source

    @classmethod
    def tree_unflatten(cls, source: Source, children: Any) -> Self:
        made = object.__new__(cls)
        made.keep_arguments(margin=source if isinstance(source, str) else source.function)
        return made


_inspect = as_program(LimitState.inspect)
