"""The unbiased estimate of least variance (UMVUE) of reliability. It has no limits.

It exists where `exact` does, if both roles are powers of one curve or one is a fixed value, and then for k out of n
too. It exists in the normal and lognormal models, with or without a shared sd, and for their pairs. It is the
probability of the event for some of the units in the samples, given the sufficient statistics (Rao-Blackwell).
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jss.errors import InputError
from jss.methods.core.batch import Batch
from jss.methods.core.case import Case
from jss.methods.core.problem import Problem
from jss.methods.core.results import FailureCode, IntervalResult, note_for
from jss.methods.normal.difference import check_normal, difference_of, is_normal
from jss.methods.normal.unbiased import rarer_outcome
from jss.methods.powers.base import PowerMethod, Powers, Statistics, statistics_of
from jss.methods.powers.unbiased import COUNTLESS, first_to_come
from jss.model.pairs import PAIR
from jss.quantities import KOutOfN, Reliability

_MOST_TERMS = 200  # of a sum that cancels, each of which then needs as many more digits


class Umvue(PowerMethod):
    cost = 4

    def for_problem(self, problem: Problem) -> Any:
        return self if is_normal(problem) else super().for_problem(problem)

    def check(self, problem: Problem) -> None:
        if not is_normal(problem):
            return super().check(problem)
        check_normal(self.name, problem)
        assert problem.structure is not None
        for slot in (slot for slot in problem.structure.slots if slot.roles[0] in PAIR):
            least = 3 if slot.parameter.startswith("sd") and len(slot.roles) == 1 else 2
            for role in (role for role in slot.roles if problem.units[role] < least):
                raise InputError(f"umvue needs at least {least} values of {role}, and has {problem.units[role]}.")

    def alternatives(self, problem: Problem) -> str:
        return "The normal and lognormal models qualify too. Otherwise use auto."

    def check_quantity(self, problem: Problem, powers: Powers) -> None:
        assert problem.structure is not None
        if type(problem.quantity) not in (Reliability, KOutOfN):
            raise InputError(f"umvue covers reliability and k_out_of_n. For {problem.quantity.spec}, use auto.")
        known = [problem.structure.families[role] for role in PAIR if role not in powers.estimated]
        if not powers.is_matched and known[0].fixed_value is None:
            raise InputError(
                f"umvue needs a known role to be a fixed value or a power of the same curve, and {known[0].spec} is "
                "neither. Use exact."
            )
        _race(problem, powers.tail)

    def run(self, batch: Batch) -> IntervalResult:
        with np.errstate(all="ignore"):
            holds, fails, code = (_of_normal if is_normal(batch.problem) else self._of_powers)(batch)
        code = np.where((code == FailureCode.NONE) & np.isnan(holds), FailureCode.UNDEFINED, code).astype(np.int8)
        nothing, details = np.full(holds.shape, np.nan), {"constant": np.minimum(holds, fails) == 0}
        columns = [holds, nothing, nothing, nothing, fails, nothing, nothing, np.zeros_like(code), code, details]
        return IntervalResult._make(columns).failing(code != FailureCode.NONE, code)

    def _of_powers(self, batch: Batch) -> tuple[Any, Any, Any]:
        method = self.for_problem(batch.problem)
        found, (role, left, log_factor) = batch.map_cases(_statistics, method), _race(batch.problem, method.powers.tail)
        known = np.full(len(batch.key_data), COUNTLESS if method.powers.is_matched else 1.0)
        counts = [found.failures.get(each, known) for each in PAIR]
        log_ratio = found.log_ratio + found.log_power.get("strength", 0) - found.log_power.get("stress", 0) + log_factor
        log_ratio = np.where(found.failure_code == FailureCode.NONE, log_ratio, np.nan)
        sign = 1 if role == "strength" else -1
        first, later = first_to_come(*counts[::sign], sign * log_ratio, left)  # type: ignore[call-arg]
        first_fails = (role == "strength") == (method.powers.tail == "sf")
        return (later, first, found.failure_code) if first_fails else (first, later, found.failure_code)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        if not is_normal(batch.problem):
            yield from super().notes(rows, batch)
        least = np.minimum(rows.estimate, rows.complement)
        yield from note_for(
            least == 0, "the unbiased estimate is exactly 0 or 1. That is no certainty: ask for a bound."
        )
        yield from note_for(
            least < 0, "the unbiased estimate lies outside 0 to 1, as it can with fewer failures than parts."
        )


def _statistics(method: Umvue, case: Case) -> Statistics:
    assert method.powers is not None
    return statistics_of(case, method.powers)


def _race(problem: Problem, tail: str) -> tuple[str, range, float]:
    """The quantity as `first_to_come` takes it: whose units race, how many are left in each round, and the log of a
    factor on the ratio of strength's power to stress's.
    """
    assert problem.structure is not None
    families, role, left, log_factor = problem.structure.families, "strength", range(1, 2), 0.0
    for own, (a, b) in problem.quantity.repeats.items():
        # The deciding unit is the a-th worst of a + b - 1. Hazard rises with the value only for a survival function.
        rank, count = a if (own == "strength") == (tail == "sf") else b, a + b - 1
        if families[own].fixed_value is not None:
            continue
        if rank == 1 and type(problem.quantity) is Reliability:
            log_factor += np.log(count) * (1 if own == "strength" else -1)
        elif rank % 1 or rank > _MOST_TERMS:
            raise InputError(
                f"umvue has no formula for {problem.quantity.spec} with these families: it needs a whole number of "
                f"units, of which at most {_MOST_TERMS} decide the outcome. Use exact."
            )
        else:
            role, left = own, range(int(count - rank) + 1, int(count) + 1)
    return role, left, log_factor


def _of_normal(batch: Batch) -> tuple[Any, Any, Any]:
    difference = difference_of(batch)
    rarer, code = rarer_outcome(difference), np.where(batch.fitted.usable, FailureCode.NONE, FailureCode.NO_FIT)
    return np.where(difference.mean > 0, 1 - rarer, rarer), np.where(difference.mean > 0, rarer, 1 - rarer), code


METHOD = Umvue()
