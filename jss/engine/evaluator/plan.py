"""A program as a list of NumPy calls, and the loops and branches that run such lists."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

# The function; the slots of its first two arguments, or a getter of all of them if there are more; the result's slot.
Step = tuple[Callable[..., Any], int, int, Callable[[list[Any]], Any] | None, int]


class Overspent(Exception):
    """An evaluation has done all the work that it was allowed."""


@dataclass
class Allowance:
    """The work that may still be done, in units of about a microsecond. It is counted, so no clock decides anything."""

    left: float


class Plan(NamedTuple):
    """Called with an `Allowance` and the program's arguments, it gives the list of its results."""

    slots: list[Any]  # the allowance, the arguments, and then constants and room for what is computed
    steps: list[Step]
    outputs: list[int]
    work: float  # of one call, besides that of its loops and branches
    operations: int  # with those in its loops and branches

    def __call__(self, allowance: Allowance, *arguments: Any) -> list[Any]:
        allowance.left -= self.work
        if allowance.left < 0:
            raise Overspent
        held = self.slots.copy()
        held[: len(arguments) + 1] = allowance, *arguments
        for function, first, second, every, result in self.steps:
            if every is not None:
                held[result] = function(*every(held))
            elif second:
                held[result] = function(held[first], held[second])
            else:
                held[result] = function(held[first])
        return [held[slot] for slot in self.outputs]


@dataclass
class Switched:
    """A plan that skips the steps whose results a `where` would discard, if its arguments alone decide that.

    `tests` gives those conditions. A step's `needs` has bit 2k set if it is needed only when test k is false, and bit
    2k + 1 if only when it is true.
    """

    whole: Plan
    tests: Plan
    needs: list[int]
    works: list[float]
    _plans: dict[int, Plan] = field(default_factory=dict)  # by the outcome of the tests

    @property
    def work(self) -> float:
        return self.tests.work

    @property
    def operations(self) -> int:
        return self.whole.operations

    def __call__(self, allowance: Allowance, *arguments: Any) -> list[Any]:
        met = sum(1 << 2 * k + bool(test) for k, test in enumerate(self.tests(allowance, *arguments)))
        if met not in self._plans:
            kept = [not own & ~met for own in self.needs]
            steps, work = list(compress(self.whole.steps, kept)), sum(compress(self.works, kept))
            self._plans[met] = self.whole._replace(steps=steps, work=work)
        return self._plans[met](allowance, *arguments)


def run_while(test: Plan, body: Plan, for_test: int, for_body: int, allowance: Allowance, *arguments: Any) -> Any:
    """`lax.while_loop`. The arguments are the test's constants, the body's, and the state."""
    tests, bodys = arguments[:for_test], arguments[for_test : for_test + for_body]
    state: Sequence[Any] = arguments[for_test + for_body :]
    while (going := test(allowance, *tests, *state)[0]).any():
        new = body(allowance, *bodys, *state)
        # Under vmap each row has a test of its own, and a row that has stopped keeps its state.
        state = new if going.ndim == 0 else [np.where(going.T, now.T, was.T).T for now, was in zip(new, state)]
    return state


def run_scan(
    body: Plan, constants: int, carried: int, turns: range, stacked: list[Any], allowance: Allowance, *arguments: Any
) -> list[Any]:
    """`lax.scan`. `stacked` has the shape and type of each result that grows by a row in every turn."""
    if len(turns) * body.work > allowance.left:
        raise Overspent
    fixed, inputs = arguments[:constants], arguments[constants + carried :]
    state: Sequence[Any] = arguments[constants : constants + carried]
    outputs = [np.empty(shape, dtype) for shape, dtype in stacked]
    for turn in turns:
        results = body(allowance, *fixed, *state, *[rows[turn] for rows in inputs])
        state = results[:carried]
        for rows, row in zip(outputs, results[carried:]):
            rows[turn] = row
    return [*state, *outputs]


def run_branch(branches: list[Plan], allowance: Allowance, index: Any, *arguments: Any) -> list[Any]:
    """`lax.switch`. XLA takes the last branch for an index that is out of range."""
    return branches[index if 0 <= index < len(branches) else -1](allowance, *arguments)
