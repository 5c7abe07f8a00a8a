"""The `Method` base class. The command, sweeps and reports learn all that they know of a method from here."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, dataclass_transform

from jss.digests import is_built_in
from jss.distributions.users_code import explaining
from jss.distributions.values import spec_name
from jss.errors import InputError, unknown
from jss.inference.mle import Status
from jss.methods.core.batch import Batch
from jss.methods.core.case import Case
from jss.methods.core.losses import read_loss
from jss.methods.core.options import Options
from jss.methods.core.problem import INDEPENDENT, SMOOTH, Problem, require
from jss.methods.core.results import FailureCode, IntervalResult, from_values
from jss.model.schemes.base import ABILITIES


@dataclass_transform(frozen_default=True)
@dataclasses.dataclass(frozen=True)
class Method:
    """A way to estimate a quantity from a fitted model. Subclass it, and write `kernel` for one data set.

    An instance goes wherever a method's name does. Annotated names are its settings, as in a frozen dataclass. For a
    function of the samples alone, `Estimator` is shorter.

    Attributes
    ----------
    name
        Its label in results. The default is the name of the class, in snake case.
    needs
        What each sample's scheme must support. The default is `{"complete"}`, and `set()` accepts any data.
    cost
        The time of one data set, in fits. Sweeps size their tasks by it.
    options
        The settings beyond level and bound that the kernel reads from `case.options`.

    Raises
    ------
    InputError
        If `needs` has an unknown word. A `kernel` of the wrong form is refused when it is first used.

    Examples
    --------
    >>> import jss
    >>> class TwoErrors(jss.Method):
    ...     def kernel(self, case):
    ...         return case.estimate, case.estimate - 2 * case.se, case.estimate + 2 * case.se
    >>> x, y = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7], [30.2, 35.5, 28.9, 33.1, 37.4, 31.6]
    >>> fit = jss.Model(strength=jss.Normal(), stress=jss.Normal()).fit(strength=x, stress=y)
    >>> found = fit.estimate(jss.Parameter("strength.mean"), TwoErrors())
    >>> found.method, round(found.lower, 1), round(found.upper, 1)
    ('two_errors', 39.2, 42.5)
    """

    name: ClassVar[str]
    needs: ClassVar[Any] = frozenset({"complete"})
    options: ClassVar[tuple[str, ...]] = ()
    cost: ClassVar[float] = 16

    uses_model: ClassVar[bool] = True
    needs_maximum: ClassVar[bool] = True
    assumes: ClassVar[tuple[str, ...]] = (INDEPENDENT, SMOOTH)  # regularity conditions
    follows_profile: ClassVar[bool] = False
    is_bayesian: ClassVar[bool] = False
    draws_posterior: ClassVar[bool] = False
    # What to do instead, for data that it does not accept and for a data set with no result.
    otherwise: ClassVar[str] = "Use auto, which takes any data."
    on_failure: ClassVar[str] = "Try auto."

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls) and "name" not in cls.__annotations__:
            cls.name = spec_name(cls)
        cls.needs = frozenset([cls.needs] if isinstance(cls.needs, str) else cls.needs)
        for ability in cls.needs - ABILITIES.keys():
            raise unknown(f"ability in {cls.__name__}.needs:", ability, ABILITIES)
        if "__dataclass_fields__" not in vars(cls):
            dataclasses.dataclass(frozen=True)(cls)

    def kernel(self, case: Case) -> Any:
        """The result for one data set, in `jax.numpy`.

        Parameters
        ----------
        case
            The fitted data set. It has the quantity's `estimate` and delta-method `se`, the fitted `distributions`,
            `value_at(distributions)`, the padded `samples`, the `options`, and a random `key`.

        Returns
        -------
        jax.Array or tuple
            The estimate, or `(estimate, lower, upper)`. NaN means that there is none.

        Raises
        ------
        InputError
            If the subclass does not define it.
        """
        raise InputError(f"{type(self).__name__} is not a complete method. Define kernel(self, case).")

    # The built-in methods override some of what follows.

    @property
    def gives(self) -> tuple[str, ...]:
        """The methods that a result may come from. `Rows.used` is a place in this."""
        return (self.name,)

    @property
    def users_code(self) -> Any:
        """The user's class or function behind the method, or None. Programs and stored results are keyed on it."""
        return None if is_built_in(type(self)) else type(self)

    def cost_with(self, options: Options) -> float:
        return self.cost

    def kept_per_data_set(self, options: Options) -> int:
        """How many resamples or draws it holds for each data set."""
        return 1

    def given_resamples(self, asked: bool, in_sweep: bool) -> "Method":
        """The method as it should run, given whether the user asked for a number of resamples."""
        return self

    def for_problem(self, problem: Problem) -> "Method":
        """The method with what it must know before it is traced, when the problem's numbers can no longer be read."""
        return self

    def admit(self, problem: Problem) -> None:
        """Refuse a problem that breaks what the method assumes, and then whatever `check` does."""
        for condition in self.assumes:
            require(self.name, condition, problem.broken)
        if read_loss(problem.options.loss) and "loss" not in self.options:
            raise InputError(f"A loss is for the Bayesian methods, and {self.name} is not one. Use bayes.")
        self.check(problem)

    def check(self, problem: Problem) -> None:
        """Refuse what the method cannot do, before any work is done."""
        for role, scheme in problem.schemes.items():
            for ability in sorted(self.needs - scheme.supports):
                raise InputError(
                    f"{self.name} needs {ABILITIES[ability]}, and the data of {role} are {scheme.description}. "
                    f"{self.otherwise}"
                )

    def apply(self, batch: Batch) -> IntervalResult:
        self.admit(batch.problem)
        return self.run(batch)

    def is_traceable(self, problem: Problem) -> bool:
        """Whether `run` also works on a `Case`, so that a sweep can trace it into the program that draws and fits."""
        return type(self).run is Method.run

    def run(self, batch: Batch) -> IntervalResult:
        """Every data set's result. All of a method's rules stand here, whichever path leads to it."""
        return batch.map_cases(_from_kernel, self).failing(batch.maximum.status > Status.BOUNDARY, FailureCode.NO_FIT)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        """What a reader of these results should know."""
        yield from ()

    def diagnostics(self, details: Mapping[str, Any]) -> str:
        """A line on how the computation went, from an estimate's `details`."""
        return ""


def _from_kernel(method: Method, case: Case) -> IntervalResult:
    usage = "Write it as kernel(self, case), returning an estimate or (estimate, lower, upper)."
    with explaining(f"{type(method).__name__}.kernel", usage, type(method)):
        return from_values(method.name, method.kernel(case))
