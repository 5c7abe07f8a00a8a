"""Every method by name, on fitted data sets. Work that several methods need is done once."""

import functools
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from jss.analysis.empirical import empirical_rows
from jss.inference import delta
from jss.methods.core.fitted import Fitted, untraceable
from jss.methods.core.options import METHODS, Options, check_choice
from jss.methods.core.resampling import bootstrap_rows
from jss.methods.core.results import Rows
from jss.methods.core.roots import LikelihoodMethods, linearised_by_profile
from jss.quantities.base import Quantity


class Methods:
    """The methods for one quantity. `words` holds a random key for each data set."""

    def __init__(
        self,
        fitted: Fitted,
        quantity: Quantity,
        options: Options,
        words: np.ndarray,
        priors: Mapping[str, Any] | None = None,
        show_progress: bool = False,
    ) -> None:
        quantity.check_roles(fitted.structure.roles)
        self.fitted, self.quantity, self.options, self.words = fitted, quantity, options, words
        self.priors, self.show_progress = priors, show_progress

    def run(self, method: str) -> Rows:
        check_choice("method", method, METHODS)
        fitted, quantity, options = self.fitted, self.quantity, self.options
        if method == "empirical":
            return empirical_rows(fitted.data, quantity, options, fitted.single)
        if method == "bootstrap":
            return bootstrap_rows(fitted, quantity, self._observed.value, options, self.words)
        if method in ("bayes", "bayes_plugin", "lindley"):
            return self._bayesian(method)
        if method in ("delta", "delta_link"):
            estimate = self._observed if options.information == "observed" else self._linearised("expected")
        else:
            estimate = self._linearised("observed", by_profile=True) if fitted.single else self._observed
        return getattr(LikelihoodMethods(fitted, quantity, estimate, options), method)()

    def _linearised(self, information: str, by_profile: bool = False) -> delta.Linearised:
        try:
            if by_profile:
                return linearised_by_profile(self.fitted, self.quantity)
            return self.fitted.run(delta.linearise, (self.quantity,), self.fitted.under(information))
        except jax.errors.JAXTypeError as error:
            raise untraceable(error) from error

    @functools.cached_property
    def _observed(self) -> delta.Linearised:
        return self._linearised("observed")

    def _bayesian(self, method: str) -> Rows:
        from jss.methods.core import sampling as bayesian  # NumPyro is slow to import

        structure = self.fitted.structure
        beliefs = bayesian.beliefs_from(structure, self.priors)
        if method == "lindley":
            rows, priors = bayesian.lindley_rows(self.fitted, self.quantity, beliefs, self.options)
        else:
            if "_draws" not in vars(self):
                sampled = bayesian.sample(self.fitted, beliefs, self.options, self.words, self.show_progress)
                self._draws = sampled, bayesian.linked_draws(structure, self.quantity, sampled)
            rows = bayesian.bayes_rows(self.fitted, self.quantity, *self._draws, method, self.options)
            chains = self._draws[0].chains
            priors = bayesian.describe_priors(structure, beliefs, chains.prior_centre, chains.prior_spread)
        return rows._replace(details={**rows.details, "priors": priors})
