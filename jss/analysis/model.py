"""The `Model`: a family for each role, and which parameters they share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.analysis.fit import Fit
from jss.distributions.base import Distribution
from jss.distributions.checking import check_estimates
from jss.distributions.foreign import as_distribution
from jss.distributions.values import checked_number
from jss.engine.sizes import roomy_width, tight_width
from jss.errors import InputError, unknown
from jss.methods import as_method
from jss.methods.core.failure import check_size, check_spread, fit_failure
from jss.methods.core.fitted import Fitted
from jss.methods.core.no_failures import role_without_failures
from jss.methods.core.options import Options
from jss.methods.core.problem import require_independence
from jss.model.copulas.base import Copula
from jss.model.observations import Observations, is_single, limits_of, observed, units_of
from jss.model.padding import check_support, padded
from jss.model.pairs import paired_up
from jss.model.structure import Structure, check_copula, check_family
from jss.selection.pairing import warn_of_pairs
from jss.selection.signs import warn_of_signs

if TYPE_CHECKING:
    from jss.analysis.estimate import Estimate
    from jss.analysis.posterior import Posterior


@dataclass(frozen=True, kw_only=True, repr=False)
class Model:
    """Samples of `strength` and `stress`, and of `upper` for the three-sample quantity.

    Each role takes a distribution, whose missing parameters are estimated. `shared` names parameters that take one
    value in every role that has them. A role whose distribution is fully known needs no data. `stress`
    may be left out for quantities of strength alone. The samples are independent, unless a `copula` pairs them.
    """

    strength: Distribution
    stress: Distribution | None = None
    upper: Distribution | None = None
    shared: Iterable[str] = ()
    copula: Copula | None = None
    structure: Structure = field(init=False, compare=False)

    def __post_init__(self) -> None:
        self.__dict__.update({role: as_distribution(family) for role, family in self.families.items()})
        for role, family in self.families.items():
            check_family(role, family)
            family.check_formulas()
        if self.copula is not None:
            check_copula(self.copula, self.families)
        shared = tuple(dict.fromkeys([self.shared] if isinstance(self.shared, str) else self.shared or ()))
        self.__dict__.update(shared=shared, structure=Structure.build(self.families, shared, self.copula))

    @property
    def families(self) -> dict[str, Distribution]:
        """Each role's distribution, as it was given."""
        others = {"stress": self.stress, "upper": self.upper}
        return {"strength": self.strength} | {role: family for role, family in others.items() if family is not None}

    @property
    def roles(self) -> tuple[str, ...]:
        """The names of the roles."""
        return self.structure.roles

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the estimated parameters: "shape" if shared, and otherwise like "strength.scale"."""
        return self.structure.names

    def distributions(self, params: Mapping[str, Any]) -> dict[str, Distribution]:
        """Each role's distribution, and any copula, at these values of the estimated parameters."""
        distributions = self.structure.bind(self.stored_from(params))
        for distribution in distributions.values():
            distribution.check_values()
            distribution.check_formulas()
        return distributions

    def fit(self, *, strength: Any = None, stress: Any = None, upper: Any = None) -> Fit:
        """Estimate the parameters by maximum likelihood.

        Each role takes a list, array, Series, `Censored` or `Observed`. Arrays of shape (B, n) are B analyses at
        once. A lone data set with no estimate raises `EstimationError`, and in a batch each has a `status`.
        """
        data = self._checked(strength=strength, stress=stress, upper=upper)
        return self._fit_of(data, self._fitted(data))

    def estimate(
        self,
        quantity: Any = None,
        method: Any = "auto",
        *,
        strength: Any = None,
        stress: Any = None,
        upper: Any = None,
        **options: Any,
    ) -> "Estimate":
        """`fit(...).estimate(...)` in one step.

        It needs no maximum for a method with an objective of its own, such as "mps", or when nothing failed.
        """
        data = self._checked(strength=strength, stress=stress, upper=upper)
        fitted = self._fitted(data)
        may_do_without = role_without_failures(fitted) or not as_method(method).needs_maximum
        fit = Fit(self, fitted, data) if may_do_without else self._fit_of(data, fitted)
        return fit.estimate(quantity, method, **options)

    def without_maximum(self, data: Mapping[str, Any]) -> Fit:
        """The data as a `Fit` though they may have no maximum, for the checks of a bound that needs none."""
        checked = self._checked(True, **data)
        return Fit(self, self._fitted(checked), checked)

    def posterior(
        self,
        *,
        strength: Any = None,
        stress: Any = None,
        upper: Any = None,
        priors: Mapping[str, Any] | None = None,
        seed: int = 0,
        kernel: str = "auto",
        chains: int | None = None,
        draws: int | None = None,
        warmup: int | None = None,
        thin: int | None = None,
    ) -> "Posterior":
        """Draw from the posterior by MCMC. The data are as for `fit`.

        `priors` maps parameters to NumPyro distributions, and the rest get weak defaults in the data's units.
        `kernel` is "independence", "mixture", "nuts" or "gibbs"; "auto" uses the first, and others where its
        diagnostics fail. Each of the `chains` discards `warmup` steps and then keeps every `thin`-th until it has
        `draws`.
        """
        from jss.analysis.posterior import Posterior
        from jss.methods.bayesian.sampling import beliefs_from, check_memory  # NumPyro is slow to import

        options = Options(kernel=kernel, chains=chains, draws=draws, warmup=warmup, thin=thin)
        beliefs = beliefs_from(self.structure, priors)
        all_given = len(beliefs.priors) == len(self.parameters)
        data = self._checked(all_given, strength=strength, stress=stress, upper=upper)
        check_memory(self.structure, options, len(np.atleast_2d(limits_of(next(iter(data.values())))[0])))
        fitted = self._fitted(data)
        schemes = {role: sample.scheme for role, sample in fitted.data.items()}
        require_independence("The posterior", schemes, "Use the method auto, which allows for them.")
        if fitted.single and not fitted.usable[0] and not all_given:
            raise fit_failure(fitted)
        check_estimates(self.structure.bind(fitted.maximum.stored[fitted.usable & (not all_given)].T))
        return Posterior(self, fitted, priors, options, seed)

    def __repr__(self) -> str:
        parts = [f"{role}={family!r}" for role, family in self.structure.parts.items()]
        return f"Model({', '.join([*parts, f'shared={list(self.shared)}'] if self.shared else parts)})"

    def stored_from(self, params: Mapping[str, Any]) -> list[Any]:
        for name in params:
            if name not in self.parameters:
                raise unknown("parameter", name, self.parameters)
        if missing := [name for name in self.parameters if name not in params]:
            raise InputError(f"No value was given for {', '.join(missing)}. Every estimated parameter needs one.")
        return [
            slot.domain.store(
                checked_number(params[slot.name], slot.name, slot.domain.contains, slot.domain.description)
            )
            for slot in self.structure.slots
        ]

    def require_unknowns(self) -> None:
        if not self.parameters:
            raise InputError(
                "Every parameter of the model is fixed, so there is nothing to estimate. Leave some out, or "
                "evaluate the quantity directly."
            )

    def _checked(self, any_size: bool = False, **given: Any) -> dict[str, Observations]:
        self.require_unknowns()
        given = {role: values for role, values in given.items() if values is not None}
        for role in given.keys() - self.families.keys():
            raise InputError(f"There are data for {role}, but the model has no such role. Give it a family for {role}.")
        for role, family in self.families.items():
            if family.free_parameters and role not in given:
                raise InputError(f"There are no data for {role}. Give some, or give all its parameters a value.")
        data = observed(given)
        for role, values in data.items():
            check_support(role, self.families[role], values)
            if not any_size:
                check_size(role, self.families[role], units_of(values))
            if is_single(data) and not any_size:
                check_spread(role, self.families[role], values)
        warn_of_signs(data, self.families)
        warn_of_pairs(data, self.copula)
        return data

    def _fit_of(self, data: Mapping[str, Observations], fitted: Fitted) -> Fit:
        if fitted.single and not fitted.usable[0]:
            raise fit_failure(fitted)
        check_estimates(self.structure.bind(fitted.maximum.stored[fitted.usable].T))
        return Fit(self, fitted, data)

    def _fitted(self, data: Mapping[str, Observations]) -> Fitted:
        single = is_single(data)
        width = roomy_width if single else tight_width
        samples = {role: padded(x, width, self.structure.families[role].support) for role, x in data.items()}
        if self.copula is not None:
            samples = paired_up(samples)
        return Fitted.of(self.structure, samples, single)
