"""Data sets on the host, with a quantity and options: what a method is run on."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.engine.mapping import map_rows
from jss.inference import delta, profile
from jss.methods.core.fitted import Fitted
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.methods.core.results import Rows
from jss.model.sample import Data, all_support
from jss.model.structure import Structure
from jss.quantities.base import Quantity

if TYPE_CHECKING:
    from jss.inference.posterior import Beliefs
    from jss.methods.bayesian.sampling import Sampled
    from jss.methods.core.base import Method


class Batch:
    """`words` holds a random key for each data set. Work that several methods need is done once.

    A method that uses no model may be given `data` alone, in place of `fitted`, with the roles that are `fixed`.
    `is_small` says that the wait is mostly for the compiler.
    """

    def __init__(
        self,
        source: Fitted | tuple[Data, bool],
        quantity: Quantity,
        options: Options,
        words: np.ndarray,
        priors: Any = None,
        show_progress: bool = False,
        is_small: bool = False,
        fixed: Any = None,
    ) -> None:
        self._source, self.quantity, self.options, self.words = source, quantity, options, words
        self.priors, self.show_progress, self.is_small = priors, show_progress, is_small
        self.data, self.single = (source.data, source.single) if isinstance(source, Fitted) else source
        self._structure = (
            source.structure if isinstance(source, Fitted) else Structure.build(fixed, ()) if fixed else None
        )
        quantity.check_parts({**self.data, **(self._structure.parts if self._structure else {})})
        if isinstance(source, Fitted):
            self.quantity = quantity.in_model(source.structure.slots)

    @property
    def fitted(self) -> Fitted:
        assert isinstance(self._source, Fitted)
        return self._source

    @property
    def problem(self) -> Problem:
        return Problem(
            self._structure,
            self.quantity,
            {role: sample.scheme for role, sample in self.data.items()},
            {role: int(sample.units[0]) for role, sample in self.data.items()},
            self.options,
            self.priors,
            len(self.words),
        )

    def run(self, method: "Method") -> Rows:
        method.admit(self.problem)
        return method.run(self)

    def linearised_under(self, information: str) -> delta.Linearised:
        """The quantity at each maximum, with its standard error from the observed or the expected information."""
        if information == "observed":
            return self.linearised
        return self.fitted.run(delta.linearise, (self.quantity,), self.fitted.under(information))

    @functools.cached_property
    def linearised(self) -> delta.Linearised:
        return self.fitted.run(delta.linearise, (self.quantity,), self.fitted.maximum)

    @functools.cached_property
    def profile_start(self) -> delta.Linearised:
        """`linearised`. For small work it comes from the program that follows the profile, to compile one less."""
        fitted, zero, no = self.fitted, np.zeros(len(self.words)), np.zeros(len(self.words), bool)
        if not (fitted.single or self.is_small):
            return self.linearised
        blank = delta.Linearised(zero, zero, 0 * fitted.maximum.z, zero, no)
        rows = (fitted.data, fitted.maximum, blank, profile.Aim(zero, no))
        higher_order = all_support(fitted.data, "directions")
        return map_rows(
            profile.follow, (fitted.structure, self.quantity), rows, fitted.chunk(64), higher_order=higher_order
        )[1]

    @functools.cached_property
    def beliefs(self) -> "Beliefs":
        from jss.methods.bayesian.sampling import beliefs_from  # NumPyro is slow to import

        return beliefs_from(self.fitted.structure, self.priors)

    @functools.cached_property
    def sampled(self) -> "Sampled":
        """Draws from each posterior."""
        from jss.methods.bayesian.sampling import sample

        return sample(self.fitted, self.beliefs, self.options, self.words, self.show_progress)

    @functools.cached_property
    def linked_draws(self) -> np.ndarray:
        """The quantity at each of those draws."""
        from jss.methods.bayesian.sampling import linked_draws

        return linked_draws(self.fitted.structure, self.quantity, self.sampled)
