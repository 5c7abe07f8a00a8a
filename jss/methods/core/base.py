"""The `Method` base class. The command, sweeps and reports learn all that they know of a method from here."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, dataclass_transform

from jax import Array

from jss.distributions.users_code import explaining
from jss.distributions.values import spec_name
from jss.engine.mapping import map_rows
from jss.errors import InputError, unknown
from jss.inference.mle import Maximum
from jss.methods.core.batch import Batch
from jss.methods.core.case import Case
from jss.methods.core.losses import read_loss
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem, require_independence
from jss.methods.core.results import Rows, Trouble, from_values
from jss.model.sample import Data
from jss.model.schemes.base import ABILITIES
from jss.model.structure import Structure
from jss.quantities.base import Quantity


@dataclass_transform(frozen_default=True)
@dataclasses.dataclass(frozen=True)
class Method:
    """A way to estimate a quantity from a fitted model. Write `kernel`, in JAX, for one data set::

        class Widened(jss.Method):
            factor: float = 1.1

            def kernel(self, case):
                margin = self.factor * 1.96 * case.se
                return case.estimate, case.estimate - margin, case.estimate + margin

    Annotated names are the method's settings, as in a frozen dataclass. `needs` says what a sample's scheme must
    support, and is `{"complete"}` unless the class sets it; `set()` accepts any data. `cost` is the time of one data
    set, in fits, and `options` names the settings beyond level and bound that the kernel reads from `case.options`.
    """

    name: ClassVar[str]
    needs: ClassVar[Any] = frozenset({"complete"})
    options: ClassVar[tuple[str, ...]] = ()
    cost: ClassVar[float] = 16

    uses_model: ClassVar[bool] = True
    needs_maximum: ClassVar[bool] = True
    allows_for_batches: ClassVar[bool] = False
    allows_for_edges: ClassVar[bool] = False  # a parameter that is an end of the support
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
        """The estimate for one data set, or `(estimate, lower, upper)`. NaN means that there is none."""
        raise InputError(f"{type(self).__name__} is not a complete method. Define kernel(self, case).")

    # The built-in methods override some of what follows.

    @property
    def gives(self) -> tuple[str, ...]:
        """The methods that a result may come from. `Rows.used` is a place in this."""
        return (self.name,)

    @property
    def users_code(self) -> Any:
        """The user's class or function behind the method, or None. Programs and stored results are keyed on it."""
        return None if type(self).__module__.startswith("jss.") else type(self)

    def cost_with(self, options: Options) -> float:
        return self.cost

    def kept_per_data_set(self, options: Options) -> int:
        """How many resamples or draws it holds for each data set."""
        return 1

    def given_resamples(self, asked: bool, in_sweep: bool) -> "Method":
        """The method as it should run, given whether the user asked for a number of resamples."""
        return self

    def admit(self, problem: Problem) -> None:
        """Refuse what the method does not say that it allows for, and then whatever `check` does."""
        if not self.allows_for_batches:
            require_independence(self.name, problem.schemes, "Use auto, which allows for them.")
        if (structure := problem.structure) and structure.edges and self.uses_model and not self.allows_for_edges:
            raise InputError(
                f"{self.name} needs a smooth likelihood, and {structure.names[structure.edges[0]]} is an end of the "
                "support, where it jumps. Use auto or bayes, or give that parameter a value."
            )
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

    def has_attempt(self, problem: Problem) -> bool:
        """Whether a sweep should run `attempt` in the program that draws and fits each replicate."""
        return True

    def attempt(self, case: Case) -> Rows:
        """One data set's result, in pure JAX. In a sweep, any trouble sends that data set on to `run`."""
        usage = "Write it as kernel(self, case), returning an estimate or (estimate, lower, upper)."
        with explaining(f"{type(self).__name__}.kernel", usage, type(self)):
            return from_values(self.name, self.kernel(case))

    def run(self, batch: Batch) -> Rows:
        """Every data set's result, with whatever care it takes."""
        fitted = batch.fitted
        rows = (fitted.data, fitted.maximum, batch.words)
        shared = (fitted.structure, batch.quantity)
        found = map_rows(_attempt, shared, rows, fitted.chunk(64), method=self, options=batch.options)
        return found.failing(~fitted.usable, Trouble.NO_FIT)

    def notes(self, rows: Rows, batch: Batch) -> Iterator[str]:
        """What a reader of these results should know."""
        yield from ()

    def diagnostics(self, details: Mapping[str, Any]) -> str:
        """A line on how the computation went, from an estimate's `details`."""
        return ""


def _attempt(
    structure: Structure,
    quantity: Quantity,
    data: Data,
    maximum: Maximum,
    words: Array,
    *,
    method: Method,
    options: Options,
) -> Rows:
    return method.attempt(Case(structure, quantity, data, maximum, words, options))
