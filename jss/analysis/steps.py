"""One analysis from end to end: the model, then each method, so that one's refusal leaves the others' results."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

import jss.methods.core.binomial as binomial
from jss.analysis.across import CandidateSet, candidate_set_for, estimate_across
from jss.analysis.conditions import estimates_at, placed, points_of, roles_asked
from jss.analysis.empirical import without_model
from jss.analysis.estimate import Estimate
from jss.analysis.fit import Fit
from jss.analysis.model import Model
from jss.distributions import Distribution, Normal
from jss.errors import DataError, InputError, JssError, JssWarning, unknown
from jss.inference.joint_priors import joint_in
from jss.methods.auto import METHOD as AUTO
from jss.methods.auto import Auto
from jss.methods.core.base import Method
from jss.methods.core.options import Options
from jss.methods.core.roots import RootMethod
from jss.methods.empirical import METHOD as EMPIRICAL
from jss.model.covariates import with_levels
from jss.model.observations import batches_of, counts_of, limits_of
from jss.model.schemes.summarised import Summary
from jss.quantities import Quantity
from jss.roles import title_of
from jss.selection.tested_range import Condition

if TYPE_CHECKING:
    from jss.analysis.posterior import Posterior

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is asked of the data."""

    families: Mapping[str, Distribution | None]  # None for one that is to be chosen
    quantity: Quantity
    methods: Sequence[Method]
    options: Options
    candidates: Sequence[Distribution | str] | None = None  # to choose from, if not the usual ones
    shared: Sequence[str] = ()
    terms: Mapping[str, Any] = field(default_factory=dict)  # any copula or `Term`, by name
    priors: Mapping[str, Any] = field(default_factory=dict)
    resamples: int | None = None  # if the user asked for a number
    seed: int = 0
    at: Any = None  # the condition that the answer is for, or those of a curve


class Analysis:
    """`model`, `fit` and `posterior` are None where no method needs them, and the refusal where they do not exist.

    `outcomes` has each method's estimate or refusal. Bad data are raised, since no other method should hide them.
    """

    def __init__(self, data: Mapping[str, Any], request: Request) -> None:
        self.data, self.request = data, request
        named = {role: family for role, family in request.families.items() if family is not None}
        self.named = {role: with_levels(role, family, data.get(role)) for role, family in named.items()}
        self._check_condition()
        self.summaries = [r for r in request.families if r not in self.named and isinstance(data.get(r), Summary)]
        self.named |= dict.fromkeys(self.summaries, Normal())
        self.known = {role: family for role, family in self.named.items() if not family.free_parameters}
        self.model: Model | JssError | None = None
        self.fit: Fit | JssError | None = None
        self.posterior: Posterior | JssError | None = None
        self.plausible: CandidateSet | None = None  # if any family is chosen
        self.fixed = {role: family for role, family in self.known.items() if family.fixed_value is not None}
        self.methods = request.methods
        if isinstance(request.quantity, binomial.QUANTITIES) and self._has_only_outcomes():
            self.methods = list(dict.fromkeys(EMPIRICAL if each == AUTO else each for each in self.methods))
            # With nothing failed, all the doubt lies on one side.
            if request.options.bound == "two-sided" and all(np.isinf(limits_of(x)[1]).all() for x in data.values()):
                self.request = replace(request, options=replace(request.options, bound="lower"))
        if self.named.keys() > self.known.keys() or any(method.uses_model for method in self.methods):
            self._fit()
        self._run()

    def at(self, condition: Any) -> Self:
        """The same analysis at another condition, with no new fit."""
        other = copy.copy(self)
        other.request = replace(self.request, at=condition)
        other._check_condition()
        other._run()
        return other

    def _check_condition(self) -> None:
        roles = roles_asked(self.request.quantity, self.request.families)
        for point in points_of(self.request.at)[0]:
            placed(self.named, roles, point)

    def _run(self) -> None:
        self._found: dict[tuple[str, Quantity, str], Estimate] = {}
        self.outcomes = {each.name: _attempt(partial(self.estimate, each), DataError) for each in self.methods}

    @property
    def estimates(self) -> tuple[Estimate, ...]:
        return tuple(outcome for outcome in self.outcomes.values() if isinstance(outcome, Estimate))

    @property
    def refused(self) -> dict[str, JssError]:
        return {name: outcome for name, outcome in self.outcomes.items() if isinstance(outcome, JssError)}

    @property
    def answering(self) -> list[Method]:
        """The methods that have a result. The first gives the headline, and the bound that is judged."""
        return [method for method in self.methods if method.name not in self.refused]

    @property
    def is_bound_only(self) -> bool:
        """Whether a result has no estimate, as after a test in which nothing failed."""
        return any(np.isnan(each.estimate).any() for each in self.estimates)

    def estimate(self, method: Method, quantity: Quantity | None = None, bound: str | None = None) -> Estimate:
        """A method's result, by default for the quantity and the bound of the request."""
        key = method.name, quantity or self.request.quantity, bound or self.request.options.bound
        if key not in self._found:
            self._found[key] = self._estimate(method, key[1], replace(self.request.options, bound=key[2]))
        return self._found[key]

    def _estimate(self, method: Method, quantity: Quantity, options: Options) -> Estimate:
        request = self.request
        common: dict[str, Any] = {"level": options.level, "bound": options.bound}
        common |= {"loss": options.loss} if "loss" in method.options else {}
        if not method.uses_model and not isinstance(self.fit, Fit):
            if missing := [role for role in quantity.needed_roles if role not in {*self.data, *self.fixed}]:
                raise InputError(f"{method.name} needs a sample of {missing[0]}. Name it with --{missing[0]}.")
            given = {**self.data, **self.fixed}
            return without_model(given, quantity, method, Options(**common), "copula" in request.terms)
        if self.plausible and isinstance(method, Auto | RootMethod):
            across = partial(self._across, quantity, method, options)
            return estimates_at(request.at, {**self._best(), **self.named}, self.data, quantity, across)
        common["at"] = request.at
        drawing: dict[str, Any] = {"resamples": request.resamples, "seed": request.seed}
        may_do_without = isinstance(method, Auto) or not method.needs_maximum
        if may_do_without and isinstance(self.model, Model) and isinstance(self.fit, JssError):
            return self.model.estimate(quantity, method, **self.data, **drawing, **common)
        if method.is_bayesian and self.posterior is not None:
            return _result(self.posterior).estimate(quantity, method, interval=options.interval, **common)
        if "information" in method.options:
            common["information"] = options.information
        return _result(self.fit).estimate(quantity, method, priors=request.priors or None, **drawing, **common)

    def _across(self, quantity: Quantity, method: Method, options: Options, condition: Condition) -> Estimate:
        there = placed(self.named, roles_asked(quantity, self.request.families), condition)

        def moved(role: str, each: Any) -> Any:
            if there.get(role) is self.named.get(role):
                return each
            structure = replace(each.fitted.structure, members=(there[role],))
            return each._replace(fitted=replace(each.fitted, structure=structure))

        plausible = {role: [moved(role, each) for each in own] for role, own in _result(self.plausible).items()}
        known = {role: there[role] for role in self.known}
        return estimate_across(plausible, known, quantity, method, options, self.request.seed)

    def remarks(self) -> Iterator[str]:
        """What was decided for the user."""
        for role in self.summaries:
            yield f"{title_of(role)} is known only by its statistics, so it is taken as normal."
        if self.plausible and not any(method.uses_model for method in self.answering):
            yield f"{self._choice()} only if its method uses a family."

    def warnings(self, require: float | None = None) -> Iterator[JssWarning]:
        """What could make the headline unsafe, or a verdict on it. A doubt about another result is only tentative."""
        by_model = [method for method in self.answering if method.uses_model]
        for method in by_model if self.plausible else ():
            if not isinstance(method, Auto | RootMethod):
                text = (
                    f"{self._choice()} with {method.name}, and may be far too narrow. Name the family, or use auto, "
                    "which allows for the others."
                )
                alone = all(len(own) == 1 for own in _result(self.plausible).values())
                yield JssWarning(text, "chosen_family", tentative=alone or method is not self.answering[0])
        if not by_model or not isinstance(self.model, Model):
            return
        fit = self.fit if isinstance(self.fit, Fit) else self.model.without_maximum(self.data)
        is_judged = by_model[0] is self.answering[0]
        chosen = self._best().keys() - self.named.keys() if isinstance(by_model[0], Auto | RootMethod) else ()
        # An interval has both limits already, and only a verdict needs a one-sided bound.
        has_both = require is None and self.request.options.bound == "two-sided"

        def bounded(side: str) -> Estimate:
            return self.estimate(by_model[0], bound=None if has_both else side)

        quantity, at = self.request.quantity, self.request.at
        for warning in fit.warnings_about(quantity, bounded, require if is_judged else None, chosen, at):
            yield warning if is_judged else warning.as_tentative()

    def _has_only_outcomes(self) -> bool:
        """Whether no family is named, and the strengths are passes and failures that could not choose one.

        That is so if they were all tried at one load, or were go/no-go trials with failures at one load or none.
        """
        if self.data.keys() != {"strength"} or "strength" in self.named or "stress" not in self.fixed:
            return False
        lower, upper = (limit[..., counts_of(self.data["strength"]) > 0] for limit in limits_of(self.data["strength"]))
        levels = np.unique(np.append(lower[np.isfinite(lower)], upper[np.isfinite(upper)]))
        if levels.size == 1:
            return bool((lower != upper).any())
        return bool((np.isinf(lower) | np.isinf(upper)).all() and np.unique(upper[np.isfinite(upper)]).size <= 1)

    def _choice(self) -> str:
        picks = (f"{family.spec} for {role}" for role, family in self._best().items() if role not in self.named)
        return (
            f"No family was named, so the best by AICc was picked: {' and '.join(picks)}. The interval takes that "
            "choice as given"
        )

    def _best(self) -> dict[str, Distribution]:
        return {role: next(each.family for each in own if each.best[0]) for role, own in (self.plausible or {}).items()}

    def _fit(self) -> None:
        request = self.request
        self.model = model = _attempt(self._best_model, InputError)
        if isinstance(model, JssError):
            self.fit = model
            return
        for name in () if joint_in(request.priors) else request.priors:
            if not any(name in (full, full.partition(".")[2]) for full in model.parameters):
                raise unknown("parameter for --prior", name, model.parameters)
        # With priors of their own, the Bayesian methods can do with data too few or too alike for a fit.
        self.fit = _attempt(partial(model.fit, **self.data), DataError if request.priors else InputError)
        if any(each.draws_posterior or (each.is_bayesian and not isinstance(self.fit, Fit)) for each in self.methods):
            sampler = {name: getattr(request.options, name) for name in ("kernel", "chains", "draws", "warmup", "thin")}
            draw = partial(model.posterior, **self.data, priors=request.priors, seed=request.seed, **sampler)
            in_batches = any(batches_of(sample) is not None for sample in self.data.values())
            self.posterior = _attempt(draw, DataError if in_batches else InputError)

    def _best_model(self) -> Model:
        request = self.request
        if self.named.keys() < request.families.keys():
            if request.terms:
                raise InputError("--copula needs the families to be named. Give --family, or one for each role.")
            for role in request.families.keys() - self.data.keys() - self.known.keys():
                raise InputError(f"There are no data for {role}. Give some, or give all its parameters a value.")
            given = {role: self.known[role] if role in self.known else self.data[role] for role in request.families}
            estimated = (role for role in given if role not in self.known)
            candidates = {role: [self.named[role]] if role in self.named else request.candidates for role in estimated}
            self.plausible, _ = candidate_set_for(given, candidates, request.quantity)
        families: dict[str, Any] = {**self.named, **self._best()}
        return Model(**families, shared=request.shared, **request.terms)


def _attempt(step: Callable[[], T], fatal: type[JssError]) -> T | JssError:
    """A step's result, or its refusal. A `fatal` error is bad input, which no other method should hide."""
    try:
        return step()
    except fatal:
        raise
    except JssError as error:
        return error


def _result(outcome: Any) -> Any:
    if isinstance(outcome, JssError):
        raise outcome
    return outcome
