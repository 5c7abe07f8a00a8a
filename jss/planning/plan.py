"""`plan`: how many specimens to test."""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jss.analysis.frozen import FrozenDict
from jss.analysis.model import Model
from jss.distributions import Distribution
from jss.distributions.values import checked_number
from jss.errors import InputError, unknown
from jss.methods import as_method
from jss.methods.core.options import Options
from jss.methods.core.problem import NO_THRESHOLD
from jss.model.schemes.base import Scheme
from jss.model.schemes.life_tests import Progressive, TypeII
from jss.model.structure import check_family
from jss.numerics.random import seed_key_data
from jss.planning.assurance import JudgedCell, Trial, Trials, least_size, room_for, size_error
from jss.planning.requirement import checked_requirement, factor_for
from jss.planning.zero_failure import zero_failure_plans
from jss.quantities import Quantity, as_quantity
from jss.sweeps.cell import check_cell

# Simulated tests of each size. They are quick with no integral, and slow with resampling, MCMC or a threshold.
_REPS, _REPS_WITHOUT_INTEGRAL, _REPS_IF_SLOW = 4_000, 40_000, 400
_CURVE = (0.25, 0.5, 0.75, 1.0)


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """What `plan` returns.

    `n` has the number of specimens of each tested role, or is None if no number is enough; `verdict` then says why.
    `assurance` is the simulated chance of success at `n`, and `assurance_se` and `n_se` are Monte Carlo standard
    errors. `curve` has every size that was tried. `zero_failure` has proof tests that would do instead.
    """

    quantity: Quantity
    model: Model
    method: str
    require: float
    level: float
    wanted_assurance: float
    expected_failure: float
    n: Mapping[str, int] | None
    n_se: float
    assurance: float
    assurance_se: float
    curve: pd.DataFrame
    zero_failure: pd.DataFrame
    verdict: str
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *(f"  Note: {note}" for note in self.notes)])


def plan(
    *,
    strength: Distribution,
    stress: Distribution,
    require: float,
    assurance: float = 0.8,
    quantity: Any = None,
    level: float = 0.95,
    method: Any = "auto",
    known: Iterable[str] = (),
    measure_stress: bool = False,
    censoring: Scheme | None = None,
    proof_load: float | None = None,
    max_n: int = 2000,
    reps: int | None = None,
    seed: int = 0,
) -> Plan:
    """The fewest specimens that give the wanted chance of demonstrating a requirement, found by simulating tests.

    Parameters
    ----------
    strength
        The distribution that you expect. The test estimates its parameters, but for any given shift.
    stress
        The same for stress.
    require
        The greatest failure probability allowed.
    assurance
        The wanted chance that the one-sided bound will be within it, if the expected distributions are right.
    quantity
        What is judged, such as `Reliability(loads=1000)`. The default is `Reliability()`.
    level
        The confidence level of that bound.
    method
        The method that will analyse the test.
    known
        Parameters that the analysis will take as known, such as "shape" (of strength) or "stress.sd".
    measure_stress
        Whether stress is estimated too, from as many loads as specimens. Otherwise it is known.
    censoring
        How the test of strength stops: `TypeI(load)` or `TypeII(failures)`. By default every specimen fails.
    proof_load
        The load of the zero-failure test. By default it is found for several numbers of parts.
    max_n
        The most specimens to consider.
    reps
        Simulated tests of each size. The default is 4,000; 40,000 for a fixed load; and 400 for resampling, MCMC or an
        estimated threshold.
    seed
        For the simulation.

    Returns
    -------
    Plan
        `n` has the number of specimens of each tested role, or is None if no number is enough, and `verdict` says so in
        words. `assurance` is the simulated chance at `n`; `assurance_se` and `n_se` are Monte Carlo standard errors.
        `curve` has every size that was tried, and `zero_failure` proof tests that would do instead.

    Raises
    ------
    InputError
        If an expected distribution lacks a value, a setting is out of range, or the method does not apply.

    Examples
    --------
    >>> import jss
    >>> found = jss.plan(strength=jss.Normal(60, 5), stress=jss.Constant(35), require=1e-3, reps=500)
    >>> found.n["strength"], found.assurance >= 0.8
    (19, True)
    """
    quantity, method, expected = as_quantity(quantity), as_method(method), {"strength": strength, "stress": stress}
    options, require = Options(level=level, bound="lower"), checked_requirement(require, quantity, level)
    _check_settings(assurance, level, proof_load, censoring, max_n=max_n, reps=1 if reps is None else reps)
    seed_key_data(seed)
    factor = factor_for(quantity, require)
    if factor is None and proof_load is not None:
        raise InputError(f"A zero-failure test is planned for reliability, and not for {quantity.name}.")
    model, truth = _model(expected, known, measure_stress)
    tested = [role for role, family in model.families.items() if family.free_parameters]

    def cell_of(n: int) -> JudgedCell:
        schemes = {} if censoring is None else {"strength": censoring}
        return JudgedCell(model, truth, dict.fromkeys(tested, n), quantity, {}, schemes, require)

    fewest = max(len(family.free_parameters) + 1 for family in model.families.values())
    fewest = max(fewest, censoring.failures) if isinstance(censoring, TypeII) else fewest
    if max_n < fewest:
        raise InputError(f"This test needs at least {fewest} specimens, and the most allowed is {max_n}. Raise that.")
    check_cell(cell_of(fewest))
    method.check(problem := cell_of(fewest).problem(options))
    if reps is None:
        is_slow = NO_THRESHOLD in problem.broken or method.cost_with(problem.options) > 100
        reps = _REPS_IF_SLOW if is_slow else _REPS if stress.fixed_value is None else _REPS_WITHOUT_INTEGRAL

    failure = float(quantity.complement(**{role: expected[role] for role in quantity.roles_used(model.roles)}))
    # The fast first pass is used only for a fixed load. With an integral, some replicates need the full procedure
    # anyway, and a plan has too few replicates to repay compiling both.
    trials = Trials(cell_of, method, level, reps, seed, attempt=stress.fixed_value is not None)
    n = least_size(trials, assurance, fewest, max_n) if failure < require else None
    if trials.done:
        reach = max(trials.done) if n is None else min(2 * n, room_for(n), max_n)
        for size in {*(share * (n or reach) for share in _CURVE), min(1.5 * (n or reach), reach), reach}:
            trials.run(max(round(size), fewest), trials.pilot_reps)
    found = None if n is None else trials.done[n]
    proofs = (
        pd.DataFrame()
        if factor is None or failure >= require
        else zero_failure_plans(expected, factor, level, proof_load)
    )

    if found is not None:
        loads = f" and measure {found.n:,} loads" * ("stress" in tested)
        verdict = (
            f"Test {found.n:,} specimens{loads}. The chance that the {100 * level:.10g}% bound will show a failure "
            f"probability of at most {require:.3g} is then {found.assurance:.3f}."
        )
    elif failure < require:
        verdict = (
            f"No number of specimens up to {max_n:,} is enough: that many have a chance of "
            f"{trials.done[max_n].assurance:.2f}. The expected failure probability is {failure:.3g}, against the "
            f"{require:.3g} required. Add margin{', censor less' * (censoring is not None)}, or allow more specimens."
        )
    else:
        verdict = (
            f"No number of specimens is enough: the expected failure probability, {failure:.3g}, is not below the "
            f"{require:.3g} required."
        )
        if factor is not None and math.isfinite(scale := float(factor(**expected))):
            verdict += f" Strength must be more than {scale:.4g} times what is expected."
    return Plan(
        quantity=quantity,
        model=model,
        method=method.name,
        require=require,
        level=level,
        wanted_assurance=assurance,
        expected_failure=failure,
        n=None if found is None else FrozenDict(dict.fromkeys(tested, found.n)),
        n_se=math.nan if found is None else size_error(found, level),
        assurance=math.nan if found is None else found.assurance,
        assurance_se=math.nan if found is None else found.se,
        curve=pd.DataFrame(sorted(trials.done.values()), columns=list(Trial._fields)),
        zero_failure=proofs,
        verdict=verdict,
        notes=tuple(_notes(model, found)),
    )


def _check_settings(assurance: Any, level: float, proof_load: Any, censoring: Any, **counts: Any) -> None:
    if not isinstance(assurance, numbers.Real) or not 1 - level < float(assurance) < 1:
        raise InputError(f"assurance must be between {1 - level:.3g} and 1, such as 0.8, not {assurance!r}.")
    for name, count in counts.items():
        if isinstance(count, bool) or not isinstance(count, numbers.Integral) or not 1 <= int(count) <= 10**7:
            raise InputError(f"{name} must be a whole number from 1 to 10,000,000, not {count!r}.")
    if proof_load is not None and np.ndim(checked_number(proof_load, "The proof load", np.isfinite, "finite")):
        raise InputError("The proof load must be one number.")
    if censoring is not None and (not isinstance(censoring, Scheme) or isinstance(censoring, Progressive)):
        raise InputError("censoring must suit any number of specimens, as jss.TypeI(load) and jss.TypeII(failures) do.")


def _model(
    expected: Mapping[str, Distribution], known: Iterable[str], measure_stress: bool
) -> tuple[Model, dict[str, float]]:
    """The model that will be fitted, and the expected values of its parameters."""
    for role, distribution in expected.items():
        check_family(role, distribution)
        if distribution.free_parameters:
            raise InputError(
                f"A plan needs the {role} that you expect, and {distribution.spec} has no value for "
                f"{' or '.join(distribution.free_parameters)}. Give every parameter one."
            )
    tested = list(expected) if measure_stress else ["strength"]
    for role in tested:
        if expected[role].fixed_value is not None:
            raise InputError(f"{role} is a constant, so there is nothing to measure. Give it a family with scatter.")
    values = {f"{role}.{name}": float(value) for role in tested for name, value in expected[role].params.items()}
    held = [name if "." in name else f"strength.{name}" for name in ([known] if isinstance(known, str) else known)]
    for name in held:
        if name not in values:
            raise unknown("parameter to take as known:", name, values)
    truth = {name: value for name, value in values.items() if name not in held}
    if not any(name.startswith("strength.") for name in truth):
        raise InputError("Every parameter of strength is known, so there is nothing to test. Leave one unknown.")
    families = {
        role: family.with_stored({name: None for name in family.params if f"{role}.{name}" in truth})
        for role, family in expected.items()
    }
    return Model(strength=families["strength"], stress=families["stress"]), truth


def _notes(model: Model, found: Trial | None) -> Iterator[str]:
    if found is None:
        return
    yield (
        f"The plan is for an analysis that names the family, {model.families['strength'].spec}. It holds only if the "
        "expected distributions do, so try less favourable ones too."
    )
    if found.no_result > 0.005:
        yield f"{found.no_result:.1%} of the simulated tests gave no result. They count as demonstrating nothing."
    if found.n < 5:
        yield "So few specimens cannot show whether the family fits. Test more unless it is known from earlier work."
