"""`verdict`: what `jss fit --require` does, from Python."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from jss.analysis.conditions import one_point
from jss.analysis.model import Model
from jss.analysis.steps import Analysis, Request
from jss.distributions.foreign import as_distribution
from jss.errors import InputError, recorded_warnings, unknown
from jss.inference.joint_priors import by_name
from jss.methods import as_method
from jss.methods.core.options import Options
from jss.model.structure import check_family
from jss.planning.requirement import Verdict, checked_requirement, judge
from jss.planning.withholding import checked_codes
from jss.quantities import as_quantity
from jss.roles import ROLES


def verdict(
    data: Mapping[str, Any],
    model: Model | Mapping[str, Any] | None = None,
    *,
    require: float,
    quantity: Any = None,
    method: Any = "auto",
    level: float = 0.95,
    accept: Iterable[str] | str = (),
    priors: Any = None,
    resamples: int | None = None,
    seed: int = 0,
    at: Mapping[str, Any] | None = None,
) -> Verdict:
    """Judge a greatest allowed failure probability on its one-sided bound, and on the warnings about that bound.

    Parameters
    ----------
    data
        What `read_samples` returns, whose warnings about the file then count too, or a dict of each role's sample.
    model
        A `Model`, or a dict with a family or a known distribution for some roles. The others get every plausible
        family, as in `across_families`.
    require
        The greatest failure probability allowed.
    quantity, method, level, priors, resamples, seed
        As for `Fit.estimate`.
    at
        For a `Regression`, the one condition at which the requirement holds, as in `{"celsius": 130}`.
    accept
        The codes of warnings that you have looked into, and that are not to withhold the verdict.

    Returns
    -------
    Verdict
        It holds the warnings, which are not also raised.

    Raises
    ------
    InputError, EstimationError
        If the input is not valid, or there is no bound to judge.

    Examples
    --------
    >>> import jss
    >>> strengths = {"strength": [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7]}
    >>> found = jss.verdict(strengths, jss.Model(strength=jss.Normal(), stress=jss.Constant(25)), require=1e-3)
    >>> found.met, found.withheld
    (True, ())
    """
    options, quantity, accept = Options(level=level, bound="lower"), as_quantity(quantity), checked_codes(accept)
    checked_requirement(require, quantity, level)
    if not isinstance(data, Mapping):
        raise InputError('data must come from jss.read_samples, or be a dict such as {"strength": values}.')
    named = _named(model)
    roles = dict.fromkeys([*ROLES, *(model.roles if isinstance(model, Model) else ())])
    for role in {*data, *named} - roles.keys():
        raise unknown("role", role, roles)
    request = Request(
        families={role: named.get(role) for role in roles if role in {*data, *named}},
        quantity=quantity,
        methods=[as_method(method)],
        options=options if resamples is None else replace(options, resamples=resamples),
        priors=by_name(priors),
        resamples=resamples,
        seed=seed,
        at=one_point(at, "A verdict") or None,
        **({"shared": model.shared, "terms": model.structure.terms} if isinstance(model, Model) else {}),  # type: ignore[arg-type]
    )
    from_file = data.analysed("copula" in request.terms) if hasattr(data, "analysed") else contextlib.nullcontext()
    with recorded_warnings() as raised, from_file:
        analysis = Analysis(data, request)
        for error in analysis.refused.values():
            raise error
        judged = judge(require, quantity, partial(analysis.estimate, analysis.answering[0]))
        found = list(analysis.warnings(judged.failure))
    return judged.heeding([*getattr(data, "warnings", ()), *raised, *found], accept)


def _named(model: Any) -> dict[str, Any]:
    if isinstance(model, Model):
        return model.families
    if not isinstance(model, Mapping | None):
        raise InputError('model must be a jss.Model, or a dict such as {"stress": jss.Constant(30)}.')
    named = {role: as_distribution(family) for role, family in (model or {}).items()}
    for role, family in named.items():
        check_family(role, family)
    return named
