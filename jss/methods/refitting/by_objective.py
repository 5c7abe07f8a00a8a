"""Methods that estimate the parameters by an objective of their own, and so need no maximum of the likelihood."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from jss.engine.mapping import map_rows
from jss.errors import InputError
from jss.inference.mle import MLEResult
from jss.inference.objective import Criterion, posed
from jss.methods.bootstrap import METHOD as BOOTSTRAP
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import Fitted, chunk_for
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.methods.core.results import FailureCode, IntervalResult
from jss.methods.refitting.arbitrary import fitted_by
from jss.methods.refitting.resampling import resampled
from jss.model.sample import Data
from jss.model.schemes.base import Scheme
from jss.model.schemes.censored import RightCensored
from jss.model.schemes.counted import Counted, unit_by_unit
from jss.model.structure import Structure

_MOST_UNITS = 100_000


def has_ordered_failures(scheme: Scheme) -> bool:
    """Whether the rows are single units from the family itself, each exact or right-censored."""
    inner = scheme.inner if isinstance(scheme, Counted) else scheme
    return "complete" in scheme.supports or (isinstance(inner, RightCensored) and type(inner).acting is Scheme.acting)


class ObjectiveMethod(Method):
    """A subclass names its `objective`, and gives the `interval` that it has without resamples.

    `details` holds the parameters.
    """

    resampled: bool = False

    objective: ClassVar[Criterion]
    needs_each_unit: ClassVar[bool] = False  # whether counted data must be expanded to one row per unit
    needs = frozenset()
    needs_maximum = False
    options = ("resamples",)

    def objective_for(self, structure: Structure) -> Criterion:
        return self.objective

    def interval(self, own: Batch) -> IntervalResult:
        """The results without a bootstrap. `own` holds the fits by this objective, in place of the likelihood."""
        raise NotImplementedError

    def given_resamples(self, asked: bool, in_sweep: bool) -> Method:
        return replace(self, resampled=asked or (self.resampled and not in_sweep))

    def cost_with(self, options: Options) -> float:
        return options.resamples if self.resampled else self.cost

    def kept_per_data_set(self, options: Options) -> int:
        return options.resamples if self.resampled else 1

    def check(self, problem: Problem) -> None:
        super().check(problem)
        for role, scheme in problem.schemes.items():
            if not has_ordered_failures(scheme):
                raise InputError(
                    f"{self.name} needs values that are exact or right-censored, and the data of {role} are "
                    f"{scheme.description}. {self.otherwise}"
                )
        if self.resampled:
            BOOTSTRAP.check(problem)

    def observed(self, batch: Batch) -> Fitted:
        """The data as the objective takes them, and as resamples are drawn like them."""
        if not self.needs_each_unit or not any(isinstance(each.scheme, Counted) for each in batch.data.values()):
            return batch.fitted
        data = {role: unit_by_unit(sample, _MOST_UNITS) for role, sample in batch.data.items()}
        if any(isinstance(each.scheme, Counted) for each in data.values()):
            raise InputError(f"{self.name} takes each unit apart, and these counts are too large. Use ls or cvm.")
        return replace(batch.fitted, data=data)

    def fit(self, structure: Structure, data: Data) -> tuple[Fitted, Any]:
        """The fits by the objective, and the `FailureCode` for any that fail."""
        objective = self.objective_for(structure)
        rows = map_rows(posed, (), (data,), chunk_for(data), objective=objective)
        fitted = fitted_by(objective, structure, rows)
        return fitted.failing(np.logical_not(objective.is_met(fitted.maximum))), self.causes(fitted.maximum)

    def causes(self, maximum: MLEResult) -> Any:
        return FailureCode.NO_OPTIMUM

    def measures(self, parent: Fitted, own: Batch) -> np.ndarray:
        """The quantity in each resample that is drawn from `parent`, as `Bootstrap.measures` gives it."""
        objective = self.objective_for(parent.structure)
        return resampled(parent, own.quantity, own.key_data, own.options.resamples, objective=objective)

    def run(self, batch: Batch) -> IntervalResult:
        observed = self.observed(batch)
        fitted, causes = self.fit(observed.structure, observed.data)
        own = Batch(fitted, batch.quantity, batch.options, batch.key_data)
        if self.resampled:
            found = BOOTSTRAP.rows_from(own, self.measures(replace(fitted, data=observed.data), own))
        else:
            found = self.interval(own)
        stored = np.where(fitted.usable, fitted.maximum.stored.T, np.nan)
        params = {slot.name: slot.domain.value(held) for slot, held in zip(fitted.structure.slots, stored)}
        if "mean" in params:  # that detail is the resamples' mean
            params["shared.mean"] = params.pop("mean")
        return found._replace(details={**found.details, **params}).failing(~fitted.usable, causes)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        yield f"{self.name} has estimates of its own for the parameters, which are not those of maximum likelihood."
        if self.resampled:
            yield f"The limits are percentiles of a bootstrap that draws from that fit, and refits by {self.name}."
            yield from BOOTSTRAP.notes(rows, batch)

    def diagnostics(self, details: Mapping[str, Any]) -> str:
        resampling = ("mean", "bias", "resamples", "failed") if self.resampled else ()
        return ", ".join(f"{name} = {value:.6g}" for name, value in details.items() if name not in resampling)
