"""Methods that estimate the parameters by an objective of their own, and so need no maximum of the likelihood."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from jss.engine.mapping import map_rows
from jss.inference.objective import Objective, posed
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import Fitted
from jss.methods.core.problem import Problem
from jss.methods.core.results import Rows, Trouble
from jss.model.sample import Data
from jss.model.structure import Structure


def fitted_by(objective: Objective, structure: Structure, data: Data, single: bool = False) -> Fitted:
    """Each row of `data` fitted by the objective. To bootstrap it, give rows from `jss.model.draws.resample`."""
    return Fitted.of(structure, map_rows(posed, (), (data,), 1 if single else 256, objective=objective), single)


class ObjectiveMethod(Method):
    """A subclass names its `objective`, and says how to get an interval. `details` holds the parameters."""

    objective: ClassVar[Objective]
    needs_maximum: ClassVar[bool] = False

    def interval(self, own: Batch, observed: Batch) -> Rows:
        """The results, given the same data sets as the objective's rows and as they were observed."""
        raise NotImplementedError

    def has_attempt(self, problem: Problem) -> bool:
        return False

    def run(self, batch: Batch) -> Rows:
        fitted = fitted_by(self.objective, batch.fitted.structure, batch.data, batch.single)
        rows = self.interval(Batch(fitted, batch.quantity, batch.options, batch.words), batch)
        stored = np.where(fitted.usable, fitted.maximum.stored.T, np.nan)
        params = {slot.name: slot.domain.value(held) for slot, held in zip(fitted.structure.slots, stored)}
        return rows._replace(details={**rows.details, **params}).failing(~fitted.usable, Trouble.NO_FIT)

    def notes(self, rows: Rows, batch: Batch) -> Iterator[str]:
        yield f"{self.name} has estimates of its own for the parameters, which are not those of maximum likelihood."

    def diagnostics(self, details: Mapping[str, Any]) -> str:
        return ", ".join(f"{name} = {value:.6g}" for name, value in details.items())
