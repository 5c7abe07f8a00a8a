"""Data sets on the host, with a quantity and options: what a method is run on."""

import copy
import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from jss.engine.mapping import FEW_ROWS, map_rows
from jss.engine.rows import retried, take
from jss.inference import delta, profile
from jss.inference.mle import MLEResult
from jss.methods.core.case import Case
from jss.methods.core.fitted import Fitted, chunk_for
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.quantities.base import Quantity
from jss.quantities.integrals import QUICK, STANDARD, Rule

if TYPE_CHECKING:
    from jss.inference.posterior import Priors
    from jss.methods.bayesian.sampling import Sampled

# Up to this many data sets, tracing and compiling cost more than running. One program then gives the estimate, the
# profile and r*, where more data sets get a leaner program for each.
_FEW = 2048


class Batch:
    """`key_data` holds a random key for each data set. Work that several methods need is done once.

    A method that uses no model may be given `data` alone, in place of `fitted`, with the roles that are `fixed`.
    `among` is the number of data sets in the whole job, if these are only some of them.
    """

    def __init__(
        self,
        source: Fitted | Data,
        quantity: Quantity,
        options: Options,
        key_data: np.ndarray,
        priors: Any = None,
        show_progress: bool = False,
        fixed: Any = None,
        among: int = 0,
    ) -> None:
        self._source, self.quantity, self.options, self.key_data = source, quantity, options, key_data
        self.priors, self.show_progress = priors, show_progress
        self._is_many = max(among, len(key_data)) > FEW_ROWS
        self.structure: Any = Structure.build(fixed, ()) if fixed else getattr(source, "structure", None)
        quantity.check_parts({**self.data, **(self.structure.parts if self.structure else {})})
        if isinstance(source, Fitted):
            self.quantity = quantity.in_model(source.structure.slots).stating_ties(source.structure.families)

    @property
    def fitted(self) -> Fitted:
        assert isinstance(self._source, Fitted)
        return self._source

    @property
    def data(self) -> Data:
        return self._source.data if isinstance(self._source, Fitted) else self._source

    @property
    def maximum(self) -> MLEResult:
        return self.fitted.maximum

    @property
    def problem(self) -> Problem:
        schemes = {role: sample.scheme for role, sample in self.data.items()}
        units = {role: int(sample.units[0]) for role, sample in self.data.items()}
        return Problem(self.structure, self.quantity, schemes, units, self.options, self.priors, len(self.key_data))

    def take(self, rows: np.ndarray) -> Self:
        """Some of the data sets, with their `profile_start`."""
        part = copy.copy(self)
        vars(part).update(
            _source=self.fitted.take(rows), key_data=self.key_data[rows], profile_start=take(self.profile_start, rows)
        )
        for name in ("linearised", "obstacles", "sampled", "linked_draws"):
            vars(part).pop(name, None)
        return part

    # `Case` has the rest of these too, so that a method that is written with them also runs inside a sweep's program.

    def retry(self, first: Any, unsettled: np.ndarray, careful: Callable[[np.ndarray], Any]) -> Any:
        """The rows of `first`, with the unsettled ones replaced by what `careful` gives for their positions."""
        return retried(first, unsettled, careful)

    def map(self, kernel: Callable[..., Any], data: Data) -> Any:
        """`kernel(data)` for each data set."""
        return map_rows(kernel, (), (data,), chunk_for(data))

    def map_cases(self, kernel: Callable[[Any, Case], Any], method: Any) -> Any:
        """`kernel(method, case)` for each data set."""
        rows, settings = (self.data, self.maximum, self.key_data), {"kernel": kernel, "method": method}
        shared, chunk = (self.structure, self.quantity), chunk_for(self.data, 64)
        return map_rows(_on_case, shared, rows, chunk, options=self.options, **settings)

    def linearised_under(self, information: str) -> delta.Linearised:
        """The quantity at each maximum, with its standard error from the observed or the expected information."""
        if information == "observed":
            return self.linearised
        return self.fitted.run(delta.linearise, (self.quantity,), self.fitted.under(information))

    @functools.cached_property
    def linearised(self) -> delta.Linearised:
        return self.fitted.run(delta.linearise, (self.quantity,), self.maximum)

    @functools.cached_property
    def profile_start(self) -> delta.Linearised:
        """`linearised`. For few data sets it comes from the program that follows the profile, to need one less."""
        zero, no = np.zeros(len(self.key_data)), np.zeros(len(self.key_data), bool)
        if len(self.key_data) > _FEW or self.quantity.error_allowed:
            return self.linearised
        blank = delta.Linearised(zero, zero, np.zeros_like(self.maximum.z), zero, no)
        return self._followed((self.data, self.maximum, blank, profile.Target(zero, no)), False)[1]

    def profile_ends(
        self, targets: Sequence[profile.Target], wanted: Sequence[Any], higher_order: bool
    ) -> list[profile.Endpoint]:
        """For each aim, where Newton's method ends in the rows that are wanted. The others stay at the estimate."""

        def profile_endpoint(target: profile.Target, rows: np.ndarray) -> profile.Endpoint:
            which = slice(None) if rows.size == len(self.key_data) else rows  # a slice copies no data
            return self._followed(take((self.data, self.maximum, self.profile_start, target), which), higher_order)[0]

        staying = profile.Endpoint.at(self.profile_start)
        return [
            retried(staying, own, functools.partial(profile_endpoint, target)) for target, own in zip(targets, wanted)
        ]

    def _followed(self, rows: Any, higher_order: bool) -> tuple[profile.Endpoint, delta.Linearised]:
        higher_order |= len(self.key_data) <= _FEW and self.problem.has_directions
        shared, chunk = (self.structure, self.quantity), chunk_for(self.data, 32)

        def by(rule: Rule, own: Any) -> tuple[profile.Endpoint, delta.Linearised]:
            return map_rows(profile.profile_endpoint, shared, own, chunk, higher_order=higher_order, rule=rule)

        # The quick rule takes longer to trace than a few data sets would win back, and a sampled integral has none.
        if not self._is_many or self.quantity.error_allowed:
            return by(STANDARD, rows)
        first = by(QUICK, rows)
        return retried(first, ~(first[1].error < QUICK.effort.tolerance), lambda at: by(STANDARD, take(rows, at)))

    # Only on the host.

    @functools.cached_property
    def checked_priors(self) -> "Priors":
        from jss.methods.bayesian.sampling import priors_for  # NumPyro is slow to import

        return priors_for(self.structure, self.priors)

    @functools.cached_property
    def obstacles(self) -> np.ndarray:
        """Why each data set can have no posterior, if so."""
        from jss.methods.bayesian.sampling import obstacles

        return obstacles(self.fitted, self.checked_priors)

    @functools.cached_property
    def sampled(self) -> "Sampled":
        """Draws from each posterior."""
        from jss.methods.bayesian.sampling import sample

        return sample(self.fitted, self.checked_priors, self.options, self.key_data, self.obstacles, self.show_progress)

    @functools.cached_property
    def linked_draws(self) -> np.ndarray:
        """The quantity at each of those draws."""
        from jss.methods.bayesian.sampling import linked_draws

        return linked_draws(self.structure, self.quantity, self.sampled, self.options)


def _on_case(*arguments: Any, kernel: Callable[[Any, Case], Any], method: Any, **settings: Any) -> Any:
    return kernel(method, Case(*arguments, **settings))
