"""What `exact` and `umvue` share: whether a problem qualifies, and its data's sufficient statistics."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jss.distributions.base import Distribution
from jss.errors import InputError
from jss.inference.mle import Status
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.case import Case
from jss.methods.core.problem import CONTINUOUS, INDEPENDENT, SMOOTH, Problem
from jss.methods.core.results import REASONS, FailureCode, IntervalResult
from jss.methods.powers.detection import TAILS, Trials, is_power, log_hazard, share_baseline
from jss.methods.powers.exposure import (
    AGREEMENT,
    failures_and_total,
    has_no_plan,
    leave_at_failures,
    tails_for,
    two_points,
)
from jss.model.schemes.blocks import block_schemes

FAMILIES = (
    "Each estimated role must have one unknown parameter of its own, which raises one known survival function or CDF "
    "to a power: exponential, rayleigh, weibull(shape=2) or gen_exponential(rate=1), for example, or a Lomax or Burr "
    "family of yours with its other parameters given."
)
SCHEMES = {
    "sf": "complete, Type II, progressive or first-failure samples, or upper records",
    "cdf": "complete samples or lower records",
}


class Powers(NamedTuple):
    """How a model's roles are powers of one curve."""

    tail: str
    estimated: tuple[str, ...]  # of the quantity's roles
    is_matched: bool  # whether strength and stress are both powers of that curve, though one may be known


class Statistics(NamedTuple):
    failures: dict[str, Any]  # m, for each estimated role
    log_power: dict[str, Any]  # log(m/T), relative to the fitted member. It is 0 unless that is on a boundary.
    log_ratio: Any  # of the fitted powers, strength's over stress's. A fixed value counts as one over its hazard.
    failure_code: Any


class PowerMethod(Method):
    powers: Powers | None = None  # which `for_problem` finds

    needs = frozenset()
    assumes = (INDEPENDENT, SMOOTH, CONTINUOUS)
    cost = 1
    on_failure = "Use auto, which takes any data."

    def check(self, problem: Problem) -> None:
        self.for_problem(problem)

    def for_problem(self, problem: Problem) -> Any:
        return self if self.powers else replace(self, powers=self._powers_in(problem))

    def alternatives(self, problem: Problem) -> str:
        return "Otherwise use auto, or pivotal if a shape is unknown."

    def check_quantity(self, problem: Problem, powers: Powers) -> None:
        raise NotImplementedError

    def apply(self, batch: Batch) -> IntervalResult:
        return refusing_timed_tests(self.name, super().apply(batch))

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        return plan_notes(batch, self.for_problem(batch.problem).powers.estimated)

    def _powers_in(self, problem: Problem) -> Powers:
        assert problem.structure is not None
        structure, name = problem.structure, self.name
        used = {role: structure.families[role] for role in problem.quantity.roles_used(structure.roles)}
        estimated = {role: family for role, family in used.items() if family.free_parameters}

        def refusal(cause: str) -> InputError:
            return InputError(f"{name} does not apply, because {cause}. {FAMILIES} {self.alternatives(problem)}")

        for role in (role for role, family in used.items() if family.is_discrete):
            raise InputError(f"{name} is for continuous values, and {role} is discrete. Use auto.")
        if not estimated:
            raise InputError(f"{name} has nothing to estimate, as {' and '.join(used)} are wholly known.")
        for role, family in estimated.items():
            if len(free := family.free_parameters) > 1:
                raise refusal(
                    f"{' and '.join(free)} of {role} are all unknown".replace(" all ", " both ", len(free) < 3)
                )
            if any(role in slot.roles and len(slot.roles) > 1 for slot in structure.slots):
                raise refusal(f"{free[0]} is shared")
            if not tails_for(scheme := problem.schemes[role]):
                raise InputError(
                    f"{name} needs a number of failures that was fixed in advance, and the data of {role} are "
                    f"{scheme.description}. Powers of a survival function may be {SCHEMES['sf']}, and powers of a CDF "
                    f"{SCHEMES['cdf']}. {self.alternatives(problem)}"
                )
        tails = {role: _tail_of(family) for role, family in estimated.items()}
        for role, tail in tails.items():
            if tail is None:
                family = estimated[role]
                raise refusal(f"{family.free_parameters[0]} of {family.spec} is no such power")
            if tail not in tails_for(scheme := problem.schemes[role]):
                raise InputError(
                    f"{name} needs {SCHEMES[tail]} for {estimated[role].spec}, which is a power of a {TAILS[tail]}, "
                    f"and the data of {role} are {scheme.description}. Use auto."
                )
        tail, *others = map(str, tails.values())
        is_matched = used.keys() == {"strength", "stress"} and {tail} >= {*others} and _are_matched(used, tail)
        if len(estimated) > 1 and not is_matched and used.keys() == {"strength", "stress"}:
            raise refusal(f"{' and '.join(each.spec for each in used.values())} are powers of different curves")
        self.check_quantity(problem, powers := Powers(tail, tuple(estimated), is_matched))
        return powers


def _tail_of(family: Distribution) -> str | None:
    return next((tail for tail in TAILS if is_power(Trials.of(family), family.free_parameters[0], tail)), None)


def _are_matched(families: dict[str, Distribution], tail: str) -> bool:
    one, other = sorted(families.values(), key=lambda family: len(family.free_parameters))
    if one.fixed_value is not None or [*map(float, one.support)] != [*map(float, other.support)]:
        return False
    names = next(iter(one.free_parameters), None), other.free_parameters[0]
    return one == other or share_baseline(Trials.of(one), Trials.of(other), names, tail)


def statistics_of(case: Case, powers: Powers) -> Statistics:
    """They also put the structure to the test once more, at the fitted parameters and the data."""
    fitted, tail, failures, log_power = case.distributions, powers.tail, {}, {}
    is_sound, is_planned = jnp.asarray(True), jnp.asarray(True)
    for role in powers.estimated:
        failures[role], total = failures_and_total(fitted[role], tail, case.samples[role])
        log_power[role] = jnp.log(failures[role] / total)
        is_sound &= (jnp.abs(log_power[role]) < AGREEMENT) | (case.maximum.status == Status.BOUNDARY)
        is_planned &= leave_at_failures(case.samples[role])

    def gap_at(x: Any) -> Any:
        return log_hazard(fitted["strength"], tail, x) - log_hazard(fitted["stress"], tail, x)

    def points(role: str) -> Any:
        if role in powers.estimated:
            return two_points(case.samples[role], tail)
        return fitted[role].quantile_at_logs(jnp.log(np.array([0.3, 0.7])), jnp.log(np.array([0.7, 0.3])))

    log_ratio = jnp.asarray(np.nan)
    if powers.is_matched:  # the answer is decided where the role with the higher power has its bulk
        gaps = gap_at(jnp.concatenate([points("stress"), points("strength")]))
        log_ratio, again = jnp.where(gaps[0] <= 0, gaps[:2], gaps[2:])
        is_sound &= jnp.abs(log_ratio - again) < AGREEMENT
    for role, other, sign in (("strength", "stress", 1), ("stress", "strength", -1)):
        if powers.estimated == (role,) and other in fitted and (value := fitted[other].fixed_value) is not None:
            log_ratio = sign * log_hazard(fitted[role], tail, value)
    causes = [case.maximum.status > Status.BOUNDARY, ~is_planned, ~is_sound]
    code = jnp.select(causes, [FailureCode.NO_FIT, FailureCode.TIMED_TEST, FailureCode.NO_POWER], FailureCode.NONE)
    return Statistics(failures, log_power, log_ratio, code.astype(np.int8))


def refusing_timed_tests(name: str, rows: IntervalResult) -> IntervalResult:
    if (rows.failure_code == FailureCode.TIMED_TEST).all():
        raise InputError(
            f"{name} does not apply, because {REASONS[FailureCode.TIMED_TEST]}. It takes Type II and progressive "
            "censoring, in which each survivor has the value of the failure at which it left. Otherwise use auto."
        )
    return rows


def plan_notes(batch: Batch, roles: Any) -> Iterator[str]:
    for role in roles:
        if any(map(has_no_plan, block_schemes(batch.data[role].scheme))):
            yield f"The survivors of {role} left at failures, so the number of failures is taken as fixed in advance."
