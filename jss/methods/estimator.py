"""A user's function of the samples, as a method."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from jax import Array

from jss.distributions.users_code import explaining
from jss.engine.mapping import map_rows
from jss.engine.sizes import chunk_size
from jss.errors import InputError
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.options import Options
from jss.methods.core.problem import INDEPENDENT, Problem
from jss.methods.core.results import IntervalResult, from_values
from jss.model.schemes.counted import unit_by_unit
from jss.roles import check_arguments, in_order, required_by, takes

_SETTINGS = ("level", "bound")
_MOST_UNITS = 10**7


class Estimator(Method):
    """A method made of one function of complete samples, which goes wherever a method's name does.

    Parameters
    ----------
    name
        Its label in results.
    function
        JAX code that takes one data set's values by role, as in `function(strength=, stress=)`. It returns an estimate
        of the quantity, or `(estimate, lower, upper)`. If it has arguments named `level` or `bound`, it is given those
        too.

    Raises
    ------
    InputError
        If the name is empty, or `function` cannot be called with samples by name.

    Examples
    --------
    >>> import jss
    >>> share = jss.Estimator("share", lambda strength, stress: (strength[:, None] > stress).mean(dtype=float))
    >>> x, y = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7], [30.2, 35.5, 28.9, 33.1, 37.4, 31.6]
    >>> fit = jss.Model(strength=jss.Normal(), stress=jss.Normal()).fit(strength=x, stress=y)
    >>> round(fit.estimate(method=share).estimate, 3)  # 47 of the 48 pairs
    0.979
    """

    name: str  # type: ignore[misc]
    function: Callable[..., Any]

    cost = 1
    uses_model = False
    assumes = (INDEPENDENT,)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or not callable(self.function):
            raise InputError('An estimator takes a name and then a function, as in jss.Estimator("umvue", umvue).')
        check_arguments(self.function, "An estimator's function takes samples")

    @property
    def users_code(self) -> Any:
        return self.function

    def check(self, problem: Problem) -> None:
        roles = self._roles(problem.schemes)
        super().check(problem.unpaired().of_roles(roles))
        for role in roles:
            if role not in problem.schemes:
                raise InputError(f"{self.name} takes samples by name, and needs a sample of {role}. Give one.")
            if problem.units[role] > _MOST_UNITS:
                raise InputError(f"{self.name} takes a value for each unit, and {role} has over {_MOST_UNITS:,} units.")

    def run(self, batch: Batch) -> IntervalResult:
        samples = {role: unit_by_unit(batch.data[role], _MOST_UNITS) for role in self._roles(batch.data)}
        values = {role: sample.x[:, : sample.size[0]] for role, sample in samples.items()}
        chunk = chunk_size(sum(x.shape[1] for x in values.values()))
        return map_rows(_estimate, (), (values, batch.key_data), chunk, method=self, options=batch.options)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        if rows.has_limits.any() and "level" not in self._arguments:
            yield f"{self.name} is not told the level, so its limits have whatever level its function gives them."

    @property
    def _arguments(self) -> Any:
        return inspect.signature(self.function).parameters

    def _roles(self, sampled: Any) -> list[str]:
        names = {*required_by(self.function), *(role for role in sampled if takes(self.function, role))}
        return in_order(sorted(names.difference(_SETTINGS)))


def _estimate(values: dict[str, Array], _: Array, *, method: Estimator, options: Options) -> IntervalResult:
    settings = {name: getattr(options, name) for name in _SETTINGS if name in method._arguments}
    with explaining(f"The estimator {method.name}", "It is given an array for each role.", method.function):
        return from_values(method.name, method.function(**values, **settings))
