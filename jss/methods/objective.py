"""A user's function to be maximised, as a method."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import field, replace
from typing import Any

import numpy as np

from jss.errors import InputError
from jss.inference import mle
from jss.inference.mle import MLEResult, Status
from jss.inference.objective import Criterion
from jss.methods import NAMES
from jss.methods.core.batch import Batch
from jss.methods.core.case import Case
from jss.methods.core.problem import INDEPENDENT, NO_THRESHOLD, SMOOTH, Problem
from jss.methods.core.results import FailureCode, IntervalResult
from jss.methods.refitting.by_distance import DistanceMethod, without_limits
from jss.methods.refitting.by_objective import has_ordered_failures
from jss.methods.refitting.users_criterion import LEVEL, USAGE, UsersCriterion, takes_failed
from jss.model.structure import Structure


class Objective(DistanceMethod):
    """An estimator that maximises a function of your own, summed over the roles. It goes wherever a method's name does.

    It has the optimiser and the starting values of maximum likelihood, and `details` holds its parameters. Its limits
    come from a bootstrap that draws from its own fit and refits by it. In a sweep it gives estimates alone, unless
    `resamples` is given. At a kink, as `abs` and `max` make, a simplex search takes over, which is much slower.

    Parameters
    ----------
    name
        Its label in results.
    function
        JAX code, called as `function(distribution, values)` with one role's distribution at trial parameters and that
        role's sample in rising order. It returns one number, so return minus a distance. If it has an argument named
        `failed`, the sample may be right-censored, and that array is false for the survivors.

    Raises
    ------
    InputError
        If the name is empty or that of a built-in method, or `function` cannot be called in that way.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> import jss
    >>> def nearness(distribution, values):
    ...     expected = jnp.arange(1, values.size + 1) / (values.size + 1)
    ...     return -((distribution.cdf(values) - expected) ** 2).sum()
    >>> fit = jss.Model(strength=jss.Exponential(), stress=jss.Constant(1)).fit(strength=[3.1, 0.4, 7.7, 2.0, 5.2])
    >>> round(fit.estimate(method=jss.Objective("squares", nearness), resamples=100).estimate, 3)
    0.802
    """

    resampled: bool = field(default=True, init=False)
    sizes: tuple[tuple[str, int], ...] = field(default=(), init=False)  # of the samples, which have no padding
    name: str = field()  # type: ignore[misc]
    function: Callable[..., Any]  # type: ignore[misc]

    assumes = (INDEPENDENT, SMOOTH, NO_THRESHOLD)
    needs_each_unit = True

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or not callable(self.function):
            raise InputError('An objective takes a name and then a function, as in jss.Objective("mine", function).')
        if self.name in NAMES:
            raise InputError(
                f"The name {self.name!r} belongs to a built-in method. Give {_called(self.function)} another, such as "
                f'"my_{self.name}".'
            )
        try:
            inspect.signature(self.function).bind(None, None, **{"failed": None} if takes_failed(self.function) else {})
        except (TypeError, ValueError) as error:
            raise InputError(f"{self._label} cannot be called with two arguments ({error}). {USAGE}") from None

    def __repr__(self) -> str:
        return f"Objective({self.name!r}, {_called(self.function)})"

    @property
    def users_code(self) -> Any:
        return self.function

    @property
    def on_failure(self) -> str:  # type: ignore[override]
        return f"That function is {_called(self.function)}."

    def given_resamples(self, asked: bool, in_sweep: bool) -> "Objective":
        return self._with(resampled=asked or (self.resampled and not in_sweep))

    def for_problem(self, problem: Problem) -> "Objective":
        return self if self.sizes else self._with(sizes=tuple((role, int(n)) for role, n in problem.units.items()))

    def objective_for(self, structure: Structure) -> Criterion:
        return UsersCriterion(self._label, self.function, self.sizes)

    def check(self, problem: Problem) -> None:
        super().check(problem)
        for role, scheme in problem.schemes.items():
            if "complete" not in scheme.supports and has_ordered_failures(scheme) and not takes_failed(self.function):
                raise InputError(
                    f"{self._label} would take the survivors of {role} for failures. To allow for them, write it as "
                    "function(distribution, values, failed)."
                )

    def causes(self, maximum: MLEResult) -> Any:
        has_run_off = ((np.diagonal(maximum.information, axis1=1, axis2=2) < LEVEL) & (np.abs(maximum.z) > 1)).any(1)
        cases = [(maximum.status <= Status.BOUNDARY) & ~has_run_off, ~np.isfinite(maximum.loglik)]
        return np.select(cases, [FailureCode.OBJECTIVE_FLAT, FailureCode.OBJECTIVE_NAN], FailureCode.OBJECTIVE_RISES)

    def is_traceable(self, problem: Problem) -> bool:
        return not self.resampled

    def run(self, batch: Batch) -> IntervalResult:
        if isinstance(batch, Case):
            return self._attempt(batch)
        return DistanceMethod.run(self.for_problem(batch.problem), batch)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        yield from super().notes(rows, batch)
        if rows.failed.any():
            yield f"The function of {self.name} is {_called(self.function)}."

    def _attempt(self, case: Case) -> IntervalResult:
        """The first stage of the fit alone. A sweep gives a replicate that it leaves unsettled to `run`."""
        objective = self.objective_for(case.structure)
        maximum = mle.fit(case.structure, objective.posed(case.samples))
        value, error = case.quantity.linked(case.structure.bind(maximum.stored), case.rule)
        is_settled = (maximum.status <= Status.BOUNDARY) & objective.is_met(maximum)
        is_settled &= case.quantity.is_settled(error, case.rule)
        return without_limits(case.quantity.link, value).failing(~is_settled, FailureCode.NO_OPTIMUM)

    @property
    def _label(self) -> str:
        return f"The objective {self.name} ({_called(self.function)})"

    def _with(self, **settings: Any) -> "Objective":
        changed = replace(self)
        vars(changed).update({"resampled": self.resampled, "sizes": self.sizes, **settings})
        return changed


def _called(function: Any) -> str:
    function = getattr(function, "func", function)
    name = getattr(function, "__name__", type(function).__name__)
    return f"the lambda at line {function.__code__.co_firstlineno}" if name == "<lambda>" else name
