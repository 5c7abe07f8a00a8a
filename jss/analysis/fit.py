"""A maximum likelihood fit of one data set or a batch."""

import contextlib
import functools
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.analysis.curves import profile_curve
from jss.analysis.estimate import Estimate, estimate_from
from jss.analysis.frozen import FrozenDict, scalar_or_array
from jss.analysis.no_failures import allowing_no_failures
from jss.analysis.tables import as_html, estimates_table, table_of
from jss.distributions.base import Distribution
from jss.distributions.domains import Edge, InverseSquare, Multiplier, NonNegative, Positive
from jss.errors import InputError, JssError, JssWarning, recorded_warnings
from jss.inference import delta
from jss.inference.mle import Status
from jss.methods import as_method
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import Fitted
from jss.methods.core.options import INFORMATION, Options, check_choice, effort_for
from jss.methods.core.problem import INDEPENDENT, require
from jss.methods.core.results import normal_scores, note_for
from jss.model.observations import Observations, is_single
from jss.numerics.random import row_words
from jss.quantities import Quantity, as_quantity
from jss.selection.pairing import warn_of_pairs
from jss.selection.ranking import aicc_penalty
from jss.selection.signs import warn_of_signs

if TYPE_CHECKING:
    import pandas as pd

    from jss.analysis.model import Model
    from jss.selection.sharing import SharedTest

_STATUS_NAMES = np.array([status.name.lower() for status in Status])


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """What `Model.fit` returns. For a batch each number is an array, with NaN where `status` shows no estimate."""

    model: "Model"
    _fitted: Fitted
    _observations: Mapping[str, Observations]

    @property
    def data(self) -> Mapping[str, Observations]:
        """The observations of each role."""
        return FrozenDict(self._observations)

    @property
    def n(self) -> Mapping[str, int]:
        """The sample size of each role, in units."""
        return FrozenDict({role: int(units[0]) for role, units in self._fitted.units.items()})

    @property
    def status(self) -> Any:
        """One of "ok", "boundary", "no_maximum" and "not_converged". The last two occur only in a batch."""
        return scalar_or_array(_STATUS_NAMES[self._fitted.maximum.status], self._single)

    @property
    def params(self) -> Mapping[str, Any]:
        """The estimates, by parameter."""
        slots, stored = self._fitted.structure.slots, self._fitted.maximum.stored.T
        with np.errstate(invalid="ignore"):
            return FrozenDict({slot.name: self._shown(slot.domain.value(held)) for slot, held in zip(slots, stored)})

    @property
    def se(self) -> Mapping[str, Any]:
        """The standard errors from the observed information. A parameter estimated as infinite has an infinite one."""
        variances = np.diagonal(self._observed_covariance[0], axis1=1, axis2=2).T
        with np.errstate(invalid="ignore"):
            return FrozenDict({name: self._shown(np.sqrt(v)) for name, v in zip(self.model.parameters, variances)})

    @property
    def distributions(self) -> Mapping[str, Distribution]:
        """The fitted distribution of each role, and any copula."""
        stored = np.where(self._fitted.usable[:, None], self._fitted.maximum.stored, np.nan)
        return FrozenDict(self._fitted.structure.bind(stored[0] if self._single else stored.T))

    @property
    def loglik(self) -> Any:
        """The maximised log-likelihood."""
        return self._shown(self._fitted.maximum.loglik)

    @property
    def aic(self) -> Any:
        """Akaike's information criterion."""
        return 2 * len(self.model.parameters) - 2 * self.loglik

    @property
    def aicc(self) -> Any:
        """AIC with its small-sample correction. It is infinite if there are too few observations for that."""
        return aicc_penalty(len(self.model.parameters), sum(self.n.values())) - 2 * self.loglik

    @property
    def bic(self) -> Any:
        """The Bayesian information criterion."""
        return len(self.model.parameters) * float(np.log(sum(self.n.values()))) - 2 * self.loglik

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the fit should know."""
        return tuple(self._notes())

    @property
    def fitted(self) -> Fitted:
        return self._fitted

    @property
    def raised(self) -> tuple[JssWarning, ...]:
        """The warnings about the data that fitting them raised, for a verdict."""
        with recorded_warnings() as found:
            warn_of_signs(self._observations, self.model.families)
            warn_of_pairs(self._observations, self.model.structure.terms)
        return tuple(found)

    def covariance(self, information: str = "observed", *, labelled: bool = False) -> Any:
        """The inverse of the "observed" or "expected" information, in the order of `model.parameters`.

        If `labelled`, it is a DataFrame.
        """
        check_choice("information", information, INFORMATION)
        matrices = np.where(self._fitted.usable[:, None, None], self._covariance(information)[0], np.nan)
        matrices, names = matrices[0] if self._single else matrices, self.model.parameters
        if not labelled:
            return matrices
        return table_of(
            {a: {b: matrices[..., i, j] for j, b in enumerate(names)} for i, a in enumerate(names)}, "parameter"
        )

    def summary(self, level: float = 0.95) -> "pd.DataFrame":
        """Each parameter's estimate, standard error and Wald interval, which is taken in logs if it is positive.

        For a better interval in a small sample, estimate `jss.Parameter(name)`.
        """
        rows, score = {}, normal_scores(Options(level=level))[1]
        for slot, value, se in zip(self._fitted.structure.slots, self.params.values(), self.se.values()):
            with np.errstate(all="ignore"):
                margins = np.multiply.outer([-1, 1], score * se)
                ends = value * np.exp(margins / value) if type(slot.domain) is Positive else value + margins
            lower, upper = np.clip(np.where(np.isinf(se), margins, ends), slot.domain.low, slot.domain.high)
            rows[slot.name] = {"estimate": value, "se": se, "lower": lower, "upper": upper}
        return table_of(rows, "parameter")

    def estimates(self, quantity: Any = None, methods: Any = ("auto",), **options: Any) -> "pd.DataFrame":
        """A table with a row for each method. It takes the options of `estimate`. `attrs` has the notes."""
        chosen = [as_method(each) for each in (methods if isinstance(methods, list | tuple) else [methods])]
        if not chosen or len({each.name for each in chosen}) < len(chosen):
            raise InputError("methods must list one method or more, each once.")
        found = [
            self.estimate(quantity, each, **{n: v for n, v in options.items() if n != "loss" or n in each.options})
            for each in chosen
        ]
        return estimates_table(found, [each.name for each in chosen])

    def estimate(
        self,
        quantity: Any = None,
        method: Any = "auto",
        *,
        level: float = 0.95,
        bound: str = "two-sided",
        information: str = "observed",
        resamples: int | None = None,
        seed: int = 0,
        priors: Mapping[str, Any] | None = None,
        loss: str = "squared",
        effort: str | None = None,
    ) -> Estimate:
        """Estimate a quantity (reliability by default), with an interval or a "lower" or "upper" bound.

        `information` applies to the delta methods, `resamples` (2,000 by default) to the bootstraps and pivots, and
        `priors`, `loss` and `effort` to the Bayesian methods. A method that is named is never swapped for another:
        where it does not apply, the error says why.
        """
        method, words = (
            as_method(method).given_resamples(resamples is not None, False),
            row_words(seed, len(self._fitted.usable)),
        )
        options = Options(
            level=level, bound=bound, information=information, loss=loss, effort=effort_for(effort, self._single)
        )
        options = options if resamples is None else replace(options, resamples=resamples)
        quantity = as_quantity(quantity)
        method, options = allowing_no_failures(Batch(self._fitted, quantity, options, words), method, self._single)
        return estimate_from(Batch(self._fitted, quantity, options, words, priors, True), method, self._single)

    def warnings(self, quantity: Any = None) -> tuple[JssWarning, ...]:
        """What could make the quantity's 95% bound unsafe, such as a poor fit, or data that contradict it."""
        self._require_single("warnings")
        return self.warnings_about(quantity := as_quantity(quantity), lambda side: self.estimate(quantity, bound=side))

    def warnings_about(
        self,
        quantity: Quantity,
        estimate: Callable[[str], Estimate],
        require: float | None = None,
        chosen: Collection[str] = (),
    ) -> tuple[JssWarning, ...]:
        """The same for the bound that `estimate` gives on either side, perhaps against a requirement."""
        from jss.selection.cautions import fit_warnings

        @functools.cache
        def bounded(side: str) -> Estimate | None:
            with recorded_warnings(), contextlib.suppress(JssError):
                return estimate(side)
            return None

        return tuple(fit_warnings(self._fitted, self._observations, quantity, bounded, require, chosen))

    def profile(self, target: Any = None, values: Any = None) -> "pd.DataFrame":
        """The profile log-likelihood of a parameter (by name) or a quantity, as columns `value` and `loglik`.

        By default the values span the 99.9% profile interval.
        """
        self._require_single("profile")
        self._require_independence("The profile likelihood")
        return profile_curve(self._fitted, target, values)

    def goodness_of_fit(self, method: str = "bootstrap", *, resamples: int = 999, seed: int = 0) -> "pd.DataFrame":
        """Test each sample against its fitted distribution, as a table with a row for each role and test.

        The p-values come from a parametric bootstrap that refits the model. `method="known"` treats the fitted
        parameters as known instead, as many papers do, which flatters the fit.
        """
        from jss.selection.goodness import goodness_table

        self._require_single("goodness_of_fit")
        return goodness_table(self._fitted, method, resamples, seed)

    def test_shared(
        self, parameters: Any = None, method: str = "bootstrap", *, resamples: int = 999, seed: int = 0
    ) -> "SharedTest":
        """The likelihood-ratio test of the shared parameters, or of those named, against one value for each role.

        The p-value comes from a parametric bootstrap, or with `method="chi-square"` from the large-sample theory.
        """
        from jss.selection.sharing import sharing_test

        self._require_single("test_shared")
        self._require_independence("The likelihood-ratio test")
        return sharing_test(self._fitted, parameters, method, resamples, seed)

    def _repr_html_(self) -> str:
        return as_html(f"Fit of {self.model!r}", self.summary(), self.notes)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{count} {role}" for role, count in self.n.items())
        if not self._single:
            counts = ", ".join(f"{count} {name}" for name, count in zip(*np.unique(self.status, return_counts=True)))
            lines = [f"{self.model!r} fitted to {len(self.status)} data sets ({sizes}): {counts}"]
        else:
            width = max(map(len, self.model.parameters))
            lines = [f"{self.model!r} fitted to {sizes}: {self.status}, log-likelihood {self.loglik:.6g}"]
            lines += [f"  {name:{width}}  {value:<12.6g} se {self.se[name]:.3g}" for name, value in self.params.items()]
        return "\n".join([*lines, *(f"  Note: {note}" for note in self.notes)])

    @functools.cached_property
    def _single(self) -> bool:
        return is_single(self._observations)

    def _require_single(self, what: str) -> None:
        if not self._single:
            raise InputError(f"{what} works on one data set, and this fit is of a batch. Fit the row you want alone.")

    def _require_independence(self, what: str) -> None:
        require(what, INDEPENDENT, self._fitted.broken, "Use estimate, which allows for them.")

    def _shown(self, rows: np.ndarray) -> Any:
        return scalar_or_array(np.where(self._fitted.usable, rows, np.nan), self._single)

    @functools.cached_property
    def _observed_covariance(self) -> tuple[np.ndarray, np.ndarray]:
        return self._covariance("observed")

    def _covariance(self, information: str) -> tuple[np.ndarray, np.ndarray]:
        """The covariance of the parameters as users name them, and the standard errors of the coordinates."""
        fitted = self._fitted
        covariance, coordinate_se = fitted.run(delta.parameter_covariance, (), fitted.under(information))
        inverted = [isinstance(slot.domain, InverseSquare) for slot in fitted.structure.slots]
        with np.errstate(all="ignore"):
            slopes = np.where(inverted, -0.5 * fitted.maximum.stored**-1.5, 1.0)
            scaled = covariance * slopes[:, None, :] * slopes[:, :, None]
        scaled = np.where(covariance == 0, 0.0, scaled)
        for index in fitted.structure.edges:
            scaled[:, index] = scaled[:, :, index] = np.nan
        return scaled, coordinate_se

    def _notes(self) -> Iterator[str]:
        fitted = self._fitted
        maximum, usable = fitted.maximum, fitted.usable
        yield from note_for(maximum.status == Status.NO_MAXIMUM, "the likelihood has no maximum.")
        yield from note_for(maximum.status == Status.NOT_CONVERGED, "the fit did not converge.")
        if INDEPENDENT in fitted.broken:
            yield "The parameters' standard errors and the likelihood pool the batches. The interval does not."
        vague = []
        for index, slot in enumerate(fitted.structure.slots):
            edge, at_wall = usable & maximum.on_edge[:, index], maximum.z[:, index] == 0
            if isinstance(slot.domain, Edge):
                text = (
                    f"{slot.name} is an end of the support, so it has no standard error. The others take it as known."
                )
                yield from note_for(usable, text)
                continue
            end = "inf" if isinstance(slot.domain, InverseSquare) else f"{slot.domain.low:g}"
            yield from note_for(edge & at_wall, f"the maximum is on the boundary {slot.name} = {end}.")
            limit = (
                f"the likelihood rises as {slot.name} grows without end, so the parameters shown only stand for a "
                "limiting distribution. Quantities computed from it are sound."
            )
            yield from note_for(edge & ~at_wall, limit)
            if isinstance(slot.domain, Multiplier):
                vague.append(usable & (maximum.several_maxima | (self._observed_covariance[1][:, index] > 0.5)))
            elif not isinstance(slot.domain, NonNegative):
                vague.append(usable & (self._observed_covariance[1][:, index] > 3.0))
        yield from note_for(
            usable & maximum.several_maxima, "the likelihood has several maxima; this is the highest found."
        )
        text = "the parameters are barely identified one by one. Trust a quantity's interval, not their values."
        yield from note_for(np.any(vague, axis=0), text)
