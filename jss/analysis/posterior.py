"""The posterior of one data set or a batch."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Generic

import numpy as np

from jss.analysis.conditions import estimates_at, fitted_at, one_point
from jss.analysis.estimate import Estimate, estimate_from, poor_mcmc_notes
from jss.analysis.frozen import FrozenDict, ModelType, scalar_or_array
from jss.analysis.tables import as_html, table_of
from jss.errors import EstimationError, InputError, JssWarning, unknown
from jss.inference.posterior import Priors
from jss.methods import as_method, built_in
from jss.methods.bayesian import sampling as bayesian
from jss.methods.bayesian.diagnostics import diagnose
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import Fitted
from jss.methods.core.options import Options
from jss.methods.core.results import REASONS, FailureCode, note_for
from jss.numerics.random import row_key_data
from jss.quantities import Quantity, as_quantity
from jss.selection.tested_range import Condition

if TYPE_CHECKING:
    import pandas as pd


class Posterior(Generic[ModelType]):
    """MCMC draws and their summaries, as `Model.posterior` returns them. For a batch each number is an array.

    Attributes
    ----------
    draws
        A DataFrame with a column for each parameter, indexed by chain and draw.
    params, sd
        The posterior means and standard deviations, by parameter.
    mcse, ess, rhat
        The Monte Carlo standard errors of those means, the effective sample sizes, and split R-hat.
    priors
        Each parameter's prior in words, defaults included.
    kernel
        The name of the sampler that gave the draws.
    notes
        What a reader of the posterior should know.

    Examples
    --------
    With a Gamma(2, 1) prior, three lives that add up to 9 give a Gamma(5, 10) posterior for the rate.

    >>> import jss
    >>> from numpyro.distributions import Gamma
    >>> model = jss.Model(strength=jss.Exponential(), stress=jss.Constant(0.1))
    >>> posterior = model.posterior(strength=[1, 3, 5], priors={"rate": Gamma(2, 1)})
    >>> round(posterior.params["strength.rate"], 1), round(posterior.estimate().estimate, 2)
    (0.5, 0.95)
    """

    model: ModelType
    _fitted: Fitted
    _checked_priors: Priors
    _key_data: np.ndarray
    _sampled: bayesian.Sampled
    _options: Options
    _single: bool
    _data: Mapping[str, Any]

    def __init__(
        self, model: ModelType, fitted: Fitted, priors: Any, options: Options, seed: int, single: bool, data: Any
    ) -> None:
        checked_priors, key_data = bayesian.priors_for(fitted.structure, priors), row_key_data(seed, len(fitted.usable))
        obstacle = bayesian.obstacles(fitted, checked_priors)
        if single and obstacle[0] == FailureCode.IMPROPER:
            raise EstimationError(f"There are no draws, because {REASONS[FailureCode.IMPROPER]}.")
        sampled = bayesian.sample(fitted, checked_priors, options, key_data, obstacle, shown=True)
        if single and sampled.failure_code[0]:
            raise EstimationError(
                "The posterior density is zero wherever it was tried. Check the priors against the data."
            )
        self.__dict__.update(
            model=model, _fitted=fitted, _checked_priors=checked_priors, _key_data=key_data, _sampled=sampled
        )
        self.__dict__.update(_options=options, _single=single, _data=data)
        for note in poor_mcmc_notes(sampled.poor & (sampled.failure_code == FailureCode.NONE)):
            warnings.warn(JssWarning(note, "poor_mcmc"), stacklevel=3)

    @property
    def params(self) -> Mapping[str, Any]:
        """The posterior means, by parameter."""
        return self._by_name(self._values.mean((1, 2)))

    @property
    def sd(self) -> Mapping[str, Any]:
        """The posterior standard deviations."""
        return self._by_name(self._values.std((1, 2), ddof=1))

    @property
    def rhat(self) -> Mapping[str, Any]:
        """Split R-hat, which is near 1 if the chains agree."""
        return self._by_name(self._sampled.diagnostics.rhat)

    @property
    def ess(self) -> Mapping[str, Any]:
        """The effective sample sizes (of the log, for a positive parameter)."""
        return self._by_name(self._sampled.diagnostics.ess)

    @property
    def mcse(self) -> Mapping[str, Any]:
        """The Monte Carlo standard errors of the posterior means."""
        return self._by_name(self._values.std((1, 2), ddof=1) / np.sqrt(diagnose(np.moveaxis(self._values, -1, 1)).ess))

    @property
    def kernel(self) -> Any:
        """The kernel that gave the draws."""
        return scalar_or_array(self._sampled.kernel, self._single)

    @property
    def priors(self) -> Mapping[str, str]:
        """Each parameter's prior, defaults included."""
        chains, structure = self._sampled.chains, self._fitted.structure
        return FrozenDict(
            bayesian.describe_priors(structure, self._checked_priors, chains.prior_centre, chains.prior_spread)
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the posterior should know."""
        sampled = self._sampled
        failures = (
            note_for(sampled.failure_code == t, f"there are no draws, because {why}.") for t, why in REASONS.items()
        )
        poor = poor_mcmc_notes(sampled.poor & (sampled.failure_code == FailureCode.NONE))
        return (*(note for notes in failures for note in notes), *poor)

    @property
    def draws(self) -> "pd.DataFrame":
        """The draws, with a column for each parameter. The index is (chain, draw), after `data_set` for a batch."""
        import pandas as pd

        values = self._values
        index = pd.MultiIndex.from_product(map(range, values.shape[:3]), names=["data_set", "chain", "draw"])
        table = pd.DataFrame(values.reshape(-1, values.shape[-1]), index, list(self.model.parameters))
        return table.droplevel("data_set") if self._single else table

    def to_arviz(self) -> Any:
        """The draws as ArviZ holds them.

        Returns
        -------
        xarray.DataTree, or arviz.InferenceData before ArviZ 1
            Its `posterior` group has each parameter by chain and draw. A batch has its data sets on a third axis.

        Raises
        ------
        InputError
            If the `arviz` package is not installed.
        """
        try:
            import arviz
        except ImportError:
            raise InputError("to_arviz needs ArviZ. Install it with `pip install arviz`, or use `draws`.") from None
        values = self._values[0] if self._single else np.moveaxis(self._values, 0, 2)
        draws = dict(zip(self.model.parameters, np.moveaxis(values, -1, 0)))
        # ArviZ 1 takes its groups in one mapping, and earlier versions as keywords.
        return (
            arviz.from_dict(posterior=draws)
            if arviz.__version__.startswith("0.")
            else arviz.from_dict({"posterior": draws})
        )

    def values(self, quantity: Any = None, *, at: Any = None) -> np.ndarray:
        """A quantity at every draw.

        Parameters
        ----------
        quantity
            A `Quantity`, or a function of the distributions. The default is `Reliability()`.
        at
            For a regression, the condition that it is for.

        Returns
        -------
        numpy.ndarray
            In the order of `draws`. A batch has a row for each data set.

        Raises
        ------
        InputError
            If the quantity needs a role that the model lacks, or has no meaning under its copula.
        """
        quantity = self._checked(quantity)
        structure = fitted_at(self._fitted, quantity, one_point(at, "values")).structure
        linked = bayesian.linked_draws(structure, quantity, self._sampled, self._options).reshape(len(self._values), -1)
        values = np.where(self._sampled.failure_code[:, None] == FailureCode.NONE, quantity.link.undo(linked), np.nan)
        return values[0] if self._single else values

    def estimate(
        self,
        quantity: Any = None,
        method: str = "bayes",
        *,
        level: float = 0.95,
        bound: str = "two-sided",
        interval: str = "hpd",
        loss: Any = "squared",
        at: Any = None,
    ) -> Estimate:
        """A quantity's Bayes estimate, with a credible interval or a one-sided bound.

        Parameters
        ----------
        quantity
            A `Quantity`, or a function of the distributions. The default is `Reliability()`.
        method
            "bayes" for the posterior mean, "bayes_plugin" for the value at the parameters' posterior means, or
            "lindley" or "tierney_kadane" for an approximation to the first.
        level
            The posterior probability within the limits.
        bound
            "two-sided", "lower" or "upper".
        interval
            "hpd" (the shortest) or "equal-tailed".
        loss
            As for `Fit.estimate`. The best estimate under that loss takes the place of the mean.
        at
            For a regression, the condition that the answer is for, as in `{"celsius": 130}`. A list in place of a value
            gives a curve, and lists for several columns are read side by side.

        Returns
        -------
        Estimate
            Its `se` is the posterior standard deviation.

        Raises
        ------
        InputError
            If an option is not valid, or the method is not Bayesian or does not apply.
        EstimationError
            If the method finds no result. In a batch, that data set gets NaN instead.
        """
        chosen = as_method(method)
        if not chosen.is_bayesian:
            raise unknown(
                "method for a posterior:", chosen.name, [each.name for each in built_in() if each.is_bayesian]
            )
        options = replace(self._options, level=level, bound=bound, interval=interval, loss=loss)
        quantity = as_quantity(quantity)

        def estimate(condition: Condition) -> Estimate:
            batch = Batch(fitted_at(self._fitted, quantity, condition), quantity, options, self._key_data)
            batch.checked_priors, batch.sampled = self._checked_priors, self._sampled
            return estimate_from(batch, chosen, self._single)

        return estimates_at(at, self._fitted.structure.families, self._data, quantity, estimate)

    def summary(self, level: float = 0.95) -> "pd.DataFrame":
        """Each parameter's posterior mean, standard deviation and equal-tailed interval, with diagnostics.

        Parameters
        ----------
        level
            The posterior probability within the interval.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with `mean`, `sd`, `lower`, `upper`, `mcse`, `ess`, `rhat` and `prior`.

        Raises
        ------
        InputError
            If `level` is not between 0 and 1.
        """
        lower, upper = map(self._by_name, np.quantile(self._values, Options(level=level).tails, (1, 2)))  # type: ignore[arg-type]
        columns = {"mean": self.params, "sd": self.sd, "lower": lower, "upper": upper, "mcse": self.mcse}
        columns |= {"ess": self.ess, "rhat": self.rhat, "prior": self.priors}
        return table_of({n: {c: own[n] for c, own in columns.items()} for n in self.model.parameters}, "parameter")

    def _repr_html_(self) -> str:
        return as_html(f"Posterior of {self.model!r}", self.summary(), self.notes)

    def __repr__(self) -> str:
        rows, chains, draws, _ = self._sampled.chains.values.shape
        kernels = ", ".join(np.unique(self._sampled.kernel))
        batch = "" if self._single else f" for {rows} data sets"
        lines = [f"Posterior of {self.model!r}{batch}: {chains} chains of {draws} draws ({kernels})"]
        width = max(map(len, self.model.parameters))
        for name, prior in self.priors.items():
            summary = ""
            if self._single:
                summary = f"{self.params[name]:<11.5g} sd {self.sd[name]:<9.3g} "
                summary += f"R-hat {self.rhat[name]:.3f}  ESS {self.ess[name]:<6.0f}"
            lines.append(f"  {name:{width}}  {summary} prior {prior}")
        return "\n".join([*lines, *(f"  Note: {note}" for note in self.notes)])

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A posterior cannot be changed.")

    @property
    def _values(self) -> np.ndarray:
        return np.where(
            self._sampled.failure_code[:, None, None, None] == FailureCode.NONE, self._sampled.chains.values, np.nan
        )

    def _checked(self, quantity: Any) -> Quantity:
        quantity = as_quantity(quantity)
        quantity.check_parts(self._fitted.structure.parts)
        return quantity

    def _by_name(self, columns: np.ndarray) -> Mapping[str, Any]:
        columns = np.where(self._sampled.failure_code[:, None] == FailureCode.NONE, columns, np.nan)
        return FrozenDict({n: scalar_or_array(c, self._single) for n, c in zip(self.model.parameters, columns.T)})
