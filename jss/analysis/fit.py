"""A maximum likelihood fit of one data set or a batch."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Generic

import jax
import numpy as np

from jss.analysis.conditions import estimates_at, fitted_at, one_point, outside_tests, placed, point_of, points_of
from jss.analysis.curves import profile_curve
from jss.analysis.estimate import Estimate, estimate_from
from jss.analysis.frozen import FrozenDict, ModelType, scalar_or_array
from jss.analysis.no_failures import allowing_no_failures
from jss.analysis.tables import as_html, estimates_table, table_of
from jss.distributions.base import Distribution
from jss.distributions.composite import composite_in
from jss.distributions.domains import Edge, InverseSquare, Multiplier, NonNegative, Positive
from jss.distributions.regression import Regression, in_effect
from jss.errors import InputError, JssError, JssWarning, recorded_warnings, unknown
from jss.inference import delta
from jss.inference.mle import Status
from jss.methods import as_method
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import Fitted
from jss.methods.core.options import INFORMATION, Options, check_choice, effort_for
from jss.methods.core.problem import INDEPENDENT, require
from jss.methods.core.results import normal_scores, note_for
from jss.methods.core.thresholds import irregular_shapes
from jss.model.observations import Observations, counts_of, is_single, limits_of
from jss.model.structure import Structure
from jss.numerics.random import row_key_data
from jss.quantities import ModeShare, Quantity, Reliability, as_quantity
from jss.quantities.integrals import STANDARD
from jss.selection.carrying import as_observations, carried
from jss.selection.pairing import warn_of_pairs
from jss.selection.ranking import aicc_penalty
from jss.selection.residuals import normal_scores_table
from jss.selection.signs import warn_of_signs
from jss.selection.tested_range import Condition, conditions_of, levels_without_failures

if TYPE_CHECKING:
    import pandas as pd

    from jss.selection.sharing import SharedTest

_STATUS_NAMES = np.array([status.name.lower() for status in Status])


def _linked(structure: Structure, quantity: Quantity, stored: Any) -> Any:
    return quantity.linked(structure.bind(stored), STANDARD).value


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Generic[ModelType]):
    """A maximum likelihood fit, as `Model.fit` returns it. It cannot be changed.

    For a batch of data sets each number is an array, with NaN where `status` shows that there is no estimate.

    Attributes
    ----------
    model
        The `Model` that was fitted.
    data, n
        Each role's observations, and its sample size in units.
    params, se
        The estimates and their standard errors from the observed information, by parameter.
    distributions
        The fitted distribution of each role, and any copula.
    status
        "ok" or "boundary". In a batch it may also be "no_maximum" or "not_converged".
    loglik
        The maximised log-likelihood.
    aic, aicc, bic
        Akaike's information criterion, the same corrected for small samples, and the Bayesian one.
    notes
        What a reader of the fit should know.

    Examples
    --------
    >>> import jss
    >>> x, y = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7], [30.2, 35.5, 28.9, 33.1, 37.4, 31.6]
    >>> fit = jss.Model(strength=jss.Normal(), stress=jss.Normal()).fit(strength=x, stress=y)
    >>> fit.status, round(fit.params["strength.mean"], 2), round(fit.se["strength.mean"], 2)
    ('ok', 40.86, 0.81)
    >>> round(fit.estimate().estimate, 3)
    0.985
    """

    model: ModelType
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
            warn_of_pairs(self._observations, self._fitted.structure.terms)
        return tuple(found)

    def covariance(self, information: str = "observed", *, labelled: bool = False) -> Any:
        """The covariance matrix of the estimates: the inverse of the information.

        Parameters
        ----------
        information
            "observed" or "expected". The second needs complete samples.
        labelled
            Whether to return a DataFrame.

        Returns
        -------
        numpy.ndarray or pandas.DataFrame
            In the order of `model.parameters`. A batch has a matrix for each data set.

        Raises
        ------
        InputError
            If `information` is neither word, or the data have no expected information.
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

        For a better interval in a small sample, estimate `Parameter(name)`.

        Parameters
        ----------
        level
            The confidence level.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with `estimate`, `se`, `lower` and `upper`.

        Raises
        ------
        InputError
            If `level` is not between 0 and 1.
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
        """Estimate one quantity by several methods, side by side.

        Parameters
        ----------
        quantity
            A `Quantity`, or a function of the distributions. The default is `Reliability()`.
        methods
            A list of names or `Method` objects.
        **options
            The keyword arguments of `estimate`. A `loss` goes only to the methods that take one.

        Returns
        -------
        pandas.DataFrame
            A row for each method, with the columns of `Estimate.summary`. `attrs["notes"]` has the notes.

        Raises
        ------
        InputError, EstimationError
            As `estimate` does for any one of the methods, or if none is listed or one is listed twice.
        """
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
        priors: Any = None,
        loss: Any = "squared",
        effort: str | None = None,
        at: Any = None,
    ) -> Estimate:
        """Estimate a quantity, with an interval or a one-sided bound.

        Parameters
        ----------
        quantity
            A `Quantity`, or a function of the distributions. The default is `Reliability()`.
        method
            A name, such as "profile", "rstar", "bootstrap" or "bayes", or a `Method`. "auto" chooses one that suits the
            data. A method that is named is never swapped for another.
        level
            The confidence level.
        bound
            "two-sided" for an interval, or "lower" or "upper" for one bound on the quantity.
        information
            "observed" or "expected", for the delta methods.
        resamples
            For the bootstraps and pivots. The default is 2,000.
        seed
            For the methods that draw random numbers.
        priors
            For the Bayesian methods: a NumPyro distribution for each parameter, by name. The others get weak priors.
            Or a joint prior, as for `Model.posterior`.
        loss
            For the Bayesian methods: "squared", "linex(a)" or "entropy(q)". "balanced(w)" and "balanced(w, linex(a))"
            or the like give the maximum likelihood estimate a weight w. "bayes" and "bayes_plugin" also take a function
            `loss(estimate, value)` of arrays, and minimise its mean over the draws.
        effort
            For the Bayesian methods: "full", the default for one data set, or "quick", the default for a batch. It sets
            the Monte Carlo error.
        at
            For a regression, the condition that the answer is for, as in `{"celsius": 130}`. A list in place of a value
            gives a curve, and lists for several columns are read side by side.

        Returns
        -------
        Estimate

        Raises
        ------
        InputError
            If an option is not valid, or the method does not apply to the model or the data. The message says why.
        EstimationError
            If the method finds no result. In a batch, that data set gets NaN instead.

        Examples
        --------
        >>> import jss
        >>> x, y = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7], [30.2, 35.5, 28.9, 33.1, 37.4, 31.6]
        >>> fit = jss.Model(strength=jss.Normal(), stress=jss.Normal()).fit(strength=x, stress=y)
        >>> round(fit.estimate(bound="lower").lower, 3)
        0.826
        >>> round(fit.estimate(jss.Quantile(0.1), bound="lower").lower, 1)
        34.6
        """
        method, key_data = (
            as_method(method).given_resamples(resamples is not None, False),
            row_key_data(seed, len(self._fitted.usable)),
        )
        options = Options(
            level=level, bound=bound, information=information, loss=loss, effort=effort_for(effort, self._single)
        )
        options = options if resamples is None else replace(options, resamples=resamples)
        quantity, drawn = as_quantity(quantity), dict[str, Any]()

        def estimate(condition: Condition) -> Estimate:
            fitted = fitted_at(self._fitted, quantity, condition)
            chosen, asked = allowing_no_failures(Batch(fitted, quantity, options, key_data), method, self._single)
            vars(batch := Batch(fitted, quantity, asked, key_data, priors, True)).update(drawn)
            found = estimate_from(batch, chosen, self._single)
            if chosen.draws_posterior:  # one posterior serves every point of a curve
                drawn["sampled"] = batch.sampled
            return found

        return estimates_at(at, self._fitted.structure.families, self._observations, quantity, estimate)

    def warnings(self, quantity: Any = None, *, at: Any = None) -> tuple[JssWarning, ...]:
        """What could make a quantity's 95% bound unsafe, such as a poor fit, or data that contradict it.

        Parameters
        ----------
        quantity
            A `Quantity`, or a function of the distributions. The default is `Reliability()`.
        at
            For a regression, the condition that the answer is for.

        Returns
        -------
        tuple of JssWarning
            They are returned, and not raised.

        Raises
        ------
        InputError
            If the fit is of a batch.
        """
        self._require_single("warnings")
        quantity = as_quantity(quantity)
        return self.warnings_about(quantity, lambda side: self.estimate(quantity, bound=side, at=at), at=at)

    def warnings_about(
        self,
        quantity: Quantity,
        estimate: Callable[[str], Estimate],
        require: float | None = None,
        chosen: Collection[str] = (),
        at: Any = None,
    ) -> tuple[JssWarning, ...]:
        """The same for the bound that `estimate` gives on either side, perhaps against a requirement.

        For a curve, each kind of warning is given once, from the first point at which it is firmest.
        """
        from jss.selection.cautions import fit_warnings

        @functools.cache
        def bounds(side: str) -> Estimate | None:
            with recorded_warnings(), contextlib.suppress(JssError):
                return estimate(side)
            return None

        (points, is_curve), found = points_of(at), dict[str, list[JssWarning]]()
        for place, point in enumerate(points):

            def bounded(side: str, place: int = place) -> Estimate | None:
                return point_of(curve, place) if (curve := bounds(side)) and is_curve else curve

            fitted = fitted_at(self._fitted, quantity, point)
            here = [*fit_warnings(fitted, self._observations, quantity, bounded, require, chosen)]
            for code in dict.fromkeys(each.code for each in here):
                own = [each for each in here if each.code == code]
                if code not in found or all(w.tentative for w in found[code]) > all(w.tentative for w in own):
                    found[code] = own
        outside = outside_tests(self._fitted.structure.families, self._observations, quantity, points)
        return (*outside, *(here if not is_curve else itertools.chain(*found.values())), *self._wider_fits(quantity))

    def _wider_fits(self, quantity: Quantity) -> Iterator[JssWarning]:
        from jss.selection.assumptions import broken_assumptions

        if self._fitted.usable[0]:
            yield from broken_assumptions(
                self._fitted, self._observations, quantity.roles_used(self._fitted.structure.roles)
            )

    def profile(self, target: Any = None, values: Any = None, *, at: Any = None) -> "pd.DataFrame":
        """The profile log-likelihood of a parameter or a quantity: the maximum with that held at each value.

        Parameters
        ----------
        target
            A parameter's name, or a quantity. The default is `Reliability()`.
        values
            Where to compute it. By default they span the 99.9% profile interval.
        at
            For a quantity of a regression, the condition that it is for.

        Returns
        -------
        pandas.DataFrame
            The columns `value` and `loglik`.

        Raises
        ------
        InputError
            If the target is unknown, the fit is of many data sets, or the specimens come in batches.
        """
        self._require_single("profile")
        self._require_independence("The profile likelihood")
        if isinstance(target, str):
            return profile_curve(self._fitted, target, values)
        return profile_curve(fitted_at(self._fitted, as_quantity(target), one_point(at, "A profile")), target, values)

    def goodness_of_fit(self, method: str = "bootstrap", *, resamples: int = 999, seed: int = 0) -> "pd.DataFrame":
        """Test each sample against its fitted distribution.

        Parameters
        ----------
        method
            "bootstrap" takes the p-values from a parametric bootstrap that refits the model. "known" treats the fitted
            parameters as known, as many papers do, which flatters the fit.
        resamples, seed
            For the bootstrap.

        Returns
        -------
        pandas.DataFrame
            A row for each role and test, with `role` and the columns of `jss.goodness_of_fit`.

        Raises
        ------
        InputError
            If the fit is of a batch, or the rows are not independent units.
        EstimationError
            If over half of the resamples have no estimate.
        """
        from jss.selection.goodness import goodness_table

        self._require_single("goodness_of_fit")
        return goodness_table(self._fitted, method, resamples, seed)

    def test_shared(
        self, parameters: Any = None, method: str = "bootstrap", *, resamples: int = 999, seed: int = 0
    ) -> "SharedTest":
        """The likelihood-ratio test of shared parameters, against one value for each role.

        Parameters
        ----------
        parameters
            The name or names to test. The default is all that are shared.
        method
            "bootstrap" takes the p-value from a parametric bootstrap, and "chi-square" from large-sample theory.
        resamples, seed
            For the bootstrap.

        Returns
        -------
        SharedTest

        Raises
        ------
        InputError
            If there is no such shared parameter, the fit is of many data sets, or the specimens come in batches.
        EstimationError
            If the samples cannot be fitted apart, or over half of the resamples have no estimate.
        """
        from jss.selection.sharing import sharing_test

        self._require_single("test_shared")
        self._require_independence("The likelihood-ratio test")
        return sharing_test(self._fitted, parameters, method, resamples, seed)

    def test_assumptions(self, method: str = "bootstrap", *, resamples: int = 999, seed: int = 0) -> "pd.DataFrame":
        """Likelihood-ratio tests that the shape is common to all conditions, that each formula fits, and that sizes
        follow the weakest-link law. A small p-value is evidence against the assumption.

        Parameters
        ----------
        method
            "bootstrap" takes the p-values from a parametric bootstrap, and "chi-square" from large-sample theory.
        resamples, seed
            For the bootstrap.

        Returns
        -------
        pandas.DataFrame
            A row for each test that the data allow, with `role`, `assumption`, `statistic`, `df`, `p_value`, `method`
            and a `note` that names the alternative. It is empty if no sample has covariates or sizes.

        Raises
        ------
        InputError
            If the fit is of a batch, or an option is not valid.

        Examples
        --------
        >>> import jss
        >>> fluid = jss.datasets.load("insulating_fluid")
        >>> model = jss.Model(life=jss.Regression(jss.Weibull(), scale="log(kv)"))
        >>> fit = model.fit(life=jss.Observed(fluid["minutes"], covariates=fluid))
        >>> fit.test_assumptions("chi-square")["assumption"].tolist()
        ['common shape', 'formula for scale']
        """
        from jss.selection.assumptions import assumptions_table

        self._require_single("test_assumptions")
        return assumptions_table(self._fitted, self._observations, method, resamples, seed)

    def distributions_at(self, at: Any = None) -> Mapping[str, Distribution]:
        """`distributions`, with each regression replaced by its member at a condition.

        Parameters
        ----------
        at
            As for `estimate`. For a curve, the regressed parameters are arrays.

        Returns
        -------
        dict

        Raises
        ------
        InputError
            If a column is missing from `at` or has a value that cannot be used, or a curve is asked of a batch.
        """
        points, is_curve = points_of(at)
        if is_curve:
            self._require_single("A curve of distributions")
        parts = self.distributions
        found = [{name: in_effect(each) for name, each in placed(parts, parts, point).items()} for point in points]
        varying = [name for name, part in parts.items() if is_curve and isinstance(part, Regression)]
        stacked = {name: jax.tree.map(lambda *x: np.stack(x), *(each[name] for each in found)) for name in varying}
        return FrozenDict(found[0] | stacked)

    def data_at(self, at: Any = None) -> Mapping[str, Observations]:
        """The data as they would be at one condition and at size 1, if each specimen kept its fitted probability.

        With `distributions_at`, they make one probability plot of all the specimens.

        Parameters
        ----------
        at
            The condition.

        Returns
        -------
        dict
            Each variable's sample, with no rows whose count is 0.

        Raises
        ------
        InputError
            If the fit is of a batch, or `at` is not one whole condition.
        """
        self._require_single("data_at")
        structure = self._fitted.structure
        members = placed(structure.families, self._fitted.data, one_point(at, "data_at"))
        fitted = replace(self._fitted, structure=replace(structure, members=tuple(members.values())))
        moved = carried(fitted, fitted.maximum.stored, sizes=True)
        own = {role: as_observations(each) for role, each in moved.items() if each is not fitted.data[role]}
        return FrozenDict({**self._observations, **own})

    def conditions(self, role: str = "strength") -> "pd.DataFrame":
        """The distinct conditions and sizes at which a variable was tested.

        Parameters
        ----------
        role
            The variable.

        Returns
        -------
        pandas.DataFrame
            The columns of its formulas and any `size`, with the number of `units` and of `failures`.

        Raises
        ------
        InputError
            If the fit is of a batch, or the variable has no data.
        """
        import pandas as pd

        values = self._sample_for("conditions", role)
        table, places = conditions_of(role, self._fitted.structure.families[role], values)
        counts = {"units": counts_of(values), "failures": counts_of(values) * np.isfinite(limits_of(values)[1])}
        found = pd.DataFrame(table | {name: np.bincount(places, x).astype(int) for name, x in counts.items()})
        return found[found["units"] > 0].reset_index(drop=True)

    def residuals(self, role: str = "strength") -> "pd.DataFrame":
        """Each row's normal score under its own fitted distribution. If the model is right, they are standard normal.

        Parameters
        ----------
        role
            The variable.

        Returns
        -------
        pandas.DataFrame
            `lower` and `upper`, which differ for a censored row, and `count`. The index is the row's place in the data.

        Raises
        ------
        InputError
            If the fit is of a batch, or the variable has no data or they are not independent units.
        """
        values = self._sample_for("residuals", role)
        return normal_scores_table(self._fitted, role, values)

    def mode_shares(self, quantity: Any = None, *, at: Any = None) -> Mapping[str, Any]:
        """Each mode's share of the failure probability. For one with an interval, estimate `ModeShare`.

        Parameters
        ----------
        quantity
            `Reliability()`, the default, perhaps with `loads` or `size`.
        at
            As for `estimate`.

        Returns
        -------
        dict
            A share for each mode of `CompetingRisks`, or each part of a `Mixture`. They add up to 1.

        Raises
        ------
        InputError
            If strength has no modes, or the quantity is of another kind.
        """
        quantity, whole = as_quantity(quantity), composite_in(self._fitted.structure.families.get("strength"))
        if whole is None or type(quantity) is not Reliability:
            raise InputError("Shares are of reliability, for a strength that is competing_risks or a mixture.")
        service = {name: x for name, x in quantity.service.items() if name != "batches"}
        (points, is_curve), shares = points_of(at), {}
        for name in whole.parts:
            (share := ModeShare(name, **service)).check_parts(self._fitted.structure.parts)
            fits = (fitted_at(self._fitted, share, point) for point in points)
            found = [self._shown(share.link.undo(each.run(_linked, (share,), each.maximum.stored))) for each in fits]
            shares[name] = np.stack(found, -1) if is_curve else found[0]
        return FrozenDict(shares)

    def _sample_for(self, what: str, role: str) -> Observations:
        self._require_single(what)
        if role not in self._observations:
            raise unknown("variable with data:", role, self._observations)
        return self._observations[role]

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
        yield from irregular_shapes(fitted)
        if INDEPENDENT in fitted.broken:
            yield "The parameters' standard errors and the likelihood pool the batches. The interval does not."
        for role, values in self._observations.items() if self._single else ():
            if empty := levels_without_failures(role, fitted.structure.families[role], values):
                yield f"No unit of {role} failed at {' or at '.join(empty[:4])}, so the fit there rests on the formula."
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
