"""The `Model`: a family for each variable, which parameters they share, and any terms that join them."""

import difflib
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.analysis.fit import Fit
from jss.analysis.traced import estimates_from, log_likelihood_at, samples_of
from jss.distributions.base import Distribution
from jss.distributions.checking import check_estimates
from jss.distributions.foreign import as_distribution
from jss.distributions.values import checked_number
from jss.engine.sizes import roomy_width, tight_width
from jss.errors import EstimationError, InputError, unknown
from jss.methods import as_method
from jss.methods.core.failure import check_size, check_spread, fit_failure
from jss.methods.core.fitted import Fitted
from jss.methods.core.no_failures import role_without_failures
from jss.methods.core.options import Options, effort_for
from jss.methods.core.problem import INDEPENDENT, broken_conditions, require
from jss.model.copulas.base import Copula
from jss.model.covariates import check_identified, with_levels
from jss.model.observations import Observations, is_single, limits_of, observed, units_of
from jss.model.padding import check_support, padded
from jss.model.structure import Structure, check_parts
from jss.model.terms import Term
from jss.numerics.precision import in_float64, is_traced
from jss.roles import ROLES, check_name
from jss.selection.pairing import warn_of_pairs
from jss.selection.signs import warn_of_signs
from jss.selection.tested_range import empty_levels

if TYPE_CHECKING:
    from jss.analysis.estimate import Estimate
    from jss.analysis.posterior import Posterior


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """A family of distributions for each of some named variables.

    A family's missing parameters are estimated, and a variable whose distribution is fully known needs no data. The
    samples are independent, unless a copula or a `Term` joins them.

    Parameters
    ----------
    strength, stress, upper
        The variables that the usual quantities ask for. Each is a distribution, and may be left out.
    shared
        The names of parameters that take one value in every variable that has them.
    copula
        Makes each row of `strength` and `stress` a pair.
    **variables
        Distributions and terms under any other names, but for the keywords of the methods, such as `level` and `seed`.

    Raises
    ------
    InputError
        If a name cannot be used or looks misspelt, or the families, the terms and `shared` do not go together.

    Examples
    --------
    >>> import jss
    >>> jss.Model(strength=jss.Weibull(), stress=jss.Weibull(), shared=["shape"]).parameters
    ('shape', 'strength.scale', 'stress.scale')
    >>> jss.Model(R=jss.Weibull(shape=18), D=jss.Normal(20, 2), L=jss.GumbelMax()).parameters
    ('R.scale', 'L.loc', 'L.scale')
    """

    strength: Distribution | None
    stress: Distribution | None
    upper: Distribution | None
    shared: tuple[str, ...]
    copula: Copula | None
    _others: Mapping[str, Distribution | Term] = field(hash=False)
    structure: Structure = field(init=False, compare=False)

    def __init__(
        self,
        *,
        strength: Any = None,
        stress: Any = None,
        upper: Any = None,
        shared: Iterable[str] = (),
        copula: Copula | None = None,
        **variables: Any,
    ) -> None:
        earlier = variables.pop("_others", {})  # which `dataclasses.replace` passes on
        given = {"strength": strength, "stress": stress, "upper": upper, "copula": copula, **earlier, **variables}
        parts = {name: as_distribution(part) for name, part in given.items() if part is not None}
        if not parts:
            raise InputError("A model needs a variable, as in jss.Model(strength=jss.Weibull(), stress=jss.Normal()).")
        others = {name: part for name, part in parts.items() if name not in (*ROLES, "copula")}
        for name in others:
            check_name(name, parts)
            if name in _KEYWORDS:
                raise InputError(f"{name!r} is a keyword of a model's methods. Give the variable another name.")
        check_parts(parts)
        shared = tuple(dict.fromkeys([shared] if isinstance(shared, str) else shared or ()))
        self.__dict__.update({name: parts.get(name) for name in (*ROLES, "copula")})
        self.__dict__.update(shared=shared, _others=others, structure=Structure.build(parts, shared))

    @property
    def families(self) -> dict[str, Distribution]:
        """Each variable's distribution, as it was given."""
        return {role: getattr(self, role) if role in ROLES else self._others[role] for role in self.roles}  # type: ignore[misc]

    @property
    def roles(self) -> tuple[str, ...]:
        """The names of the variables: strength, stress and upper first, and the others as they were given."""
        return self.structure.roles

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the estimated parameters: "shape" if shared, and otherwise like "strength.scale"."""
        return self.structure.names

    def distributions(self, params: Mapping[str, Any]) -> dict[str, Distribution]:
        """Each variable's distribution, and any copula or term, at given values of the estimated parameters.

        Parameters
        ----------
        params
            A value for each name in `parameters`.

        Returns
        -------
        dict

        Raises
        ------
        InputError
            If a parameter is missing, unknown or outside its range.

        Examples
        --------
        >>> import jss
        >>> jss.Model(load=jss.Normal(sd=2)).distributions({"load.mean": 20})
        {'load': Normal(mean=20, sd=2)}
        """
        distributions = self.structure.bind(self.stored_from(params))
        for distribution in distributions.values():
            distribution.check_values()
            distribution.check_formulas()
        return distributions

    def fit(self, *, strength: Any = None, stress: Any = None, upper: Any = None, **data: Any) -> "Fit[Model]":
        """Estimate the parameters by maximum likelihood.

        Parameters
        ----------
        strength, stress, upper, **data
            Each variable's sample: a list, array, Series, `Censored` or `Observed`. Arrays of shape (B, n) are B
            analyses at once, each with its own `status`.

        Returns
        -------
        Fit

        Raises
        ------
        InputError
            If a sample is missing, is for no variable, or has a value that its family cannot give.
        EstimationError
            If a lone data set has no estimate.

        Examples
        --------
        >>> import jss
        >>> fit = jss.Model(load=jss.Exponential()).fit(load=[1.0, 2.0, 3.0, 10.0])
        >>> round(fit.params["load.rate"], 6)
        0.25
        """
        model = self.with_levels(given := dict(strength=strength, stress=stress, upper=upper, **data))
        return model._fit_of(data := model._checked(given), model._fitted(data))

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

        Parameters
        ----------
        quantity, method
            As for `Fit.estimate`.
        strength, stress, upper, **options
            The samples, as for `fit`, and the options of `Fit.estimate`.

        Returns
        -------
        Estimate

        Raises
        ------
        InputError, EstimationError
            As `fit` and `Fit.estimate` do.

        Examples
        --------
        >>> import jss
        >>> model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(rate=1))
        >>> round(model.estimate(strength=[1.0, 2.0, 3.0, 10.0], method="delta").estimate, 6)
        0.8
        """
        samples = {name: options.pop(name) for name in options.keys() - _KEYWORDS}
        model = self.with_levels(given := dict(strength=strength, stress=stress, upper=upper, **samples))
        fitted = model._fitted(data := model._checked(given))
        may_do_without = role_without_failures(fitted) or not as_method(method).needs_maximum
        fit = Fit(model, fitted, data) if may_do_without else model._fit_of(data, fitted)
        return fit.estimate(quantity, method, **options)

    def without_maximum(self, data: Mapping[str, Any]) -> "Fit[Model]":
        """The data as a `Fit` though they may have no maximum, for the checks of a bound that needs none."""
        checked = (model := self.with_levels(data))._checked(data, any_size=True)
        return Fit(model, model._fitted(checked), checked)

    def with_levels(self, data: Mapping[str, Any]) -> "Model":
        """The model with a coefficient for each category in these data. It is the same one if that adds none."""
        families = {role: with_levels(role, family, data.get(role)) for role, family in self.families.items()}
        return self.with_families(families)

    def with_families(self, families: Mapping[str, Distribution]) -> "Model":
        if all(family is self.families[role] for role, family in families.items()):
            return self
        return Model(**{**self.families, **families}, **self.structure.terms, shared=self.shared)  # type: ignore[arg-type]

    def posterior(
        self,
        *,
        strength: Any = None,
        stress: Any = None,
        upper: Any = None,
        priors: Any = None,
        seed: int = 0,
        kernel: Any = "auto",
        chains: int | None = None,
        draws: int | None = None,
        warmup: int | None = None,
        thin: int | None = None,
        effort: str | None = None,
        **data: Any,
    ) -> "Posterior[Model]":
        """Draw from the posterior by MCMC.

        Parameters
        ----------
        strength, stress, upper, **data
            The samples, as for `fit`.
        priors
            NumPyro distributions, by parameter. The rest get weak defaults in the data's units. Or a joint prior, which
            may be improper: a JAX function that gives the log prior from a dict keyed as `parameters`, or "jeffreys",
            the root of the determinant of the expected information under each sample's own scheme.
        seed
            The same seed gives the same draws.
        kernel
            "independence", "mixture", "nuts" or "gibbs", or a NumPyro kernel class that takes `potential_fn`. "auto"
            uses the first, and others where its diagnostics fail.
        chains, draws, warmup, thin
            Each chain discards `warmup` steps, and then keeps every `thin`-th until it has `draws`.
        effort
            "full", the default for a lone data set, runs until the Monte Carlo error is 2% of the posterior sd.
            "quick", the default for a batch, keeps 2,000 draws.

        Returns
        -------
        Posterior

        Raises
        ------
        InputError
            If the data, a prior or the kernel is not valid, or the specimens come in batches.
        EstimationError
            If a lone data set has no maximum and some parameter has no prior, or if its posterior is improper.

        Examples
        --------
        >>> import jss
        >>> from numpyro.distributions import Gamma
        >>> posterior = jss.Model(load=jss.Exponential()).posterior(load=[1, 2, 3, 10], priors={"rate": Gamma(2, 4)})
        >>> round(posterior.params["load.rate"], 1)
        0.3
        """
        from jss.analysis.posterior import Posterior
        from jss.methods.bayesian.sampling import check_memory, priors_for  # NumPyro is slow to import

        model = self.with_levels(given := dict(strength=strength, stress=stress, upper=upper, **data))
        options = Options(kernel=kernel, chains=chains, draws=draws, warmup=warmup, thin=thin)
        checked_priors = priors_for(model.structure, priors)
        all_given = checked_priors.are_all_given
        data = model._checked(given, any_size=all_given)
        options = replace(options, effort=effort_for(effort, single := is_single(data)))
        check_memory(model.structure, options, len(np.atleast_2d(limits_of(next(iter(data.values())))[0])))
        fitted = model._fitted(data)
        require("The posterior", INDEPENDENT, fitted.broken, "Use the method auto, which allows for them.")
        if single and not fitted.usable[0] and not all_given:
            raise _failure(fitted, data)
        check_estimates(model.structure.bind(fitted.maximum.stored[fitted.usable & (not all_given)].T))
        return Posterior(model, fitted, priors, options, seed, single, data)

    def log_likelihood(self, params: Mapping[str, Any], **data: Any) -> Array:
        """The log-likelihood of one data set, as a JAX function of the parameters and the data.

        Under `jit`, `vmap` and `grad` it needs 64-bit floats to be on.

        Parameters
        ----------
        params
            One number for each name in `parameters`, as `Fit.params` has.
        **data
            Each variable's sample, as for `fit`. One that is traced must be a plain array or `Censored`.

        Returns
        -------
        jax.Array
            A scalar. It is -inf where a traced parameter is outside its range, or a traced value outside the support.

        Raises
        ------
        InputError
            If a parameter or a sample is missing, is a batch, or is concrete and not valid.

        Examples
        --------
        >>> import jax
        >>> import jss
        >>> model = jss.Model(load=jss.Exponential())
        >>> with jax.enable_x64(True):
        ...     score = jax.grad(model.log_likelihood)({"load.rate": 0.5}, load=[1.0, 2.0, 3.0])
        >>> round(abs(float(score["load.rate"])), 9)
        0.0
        """
        if (model := self.with_levels(data)) is not self:
            return model.log_likelihood(params, **data)
        values = self._values_from(params)
        if any(map(np.ndim, values)):
            raise InputError("Each parameter must be one number. For many sets of them, use jax.vmap.")
        return log_likelihood_at(self.structure, values, samples_of(self.structure, self._given(data)))

    @in_float64
    def mle(self, **data: Any) -> dict[str, Array]:
        """The estimates that `fit` gives, as a JAX function of the data.

        Under `jit`, `vmap` and `grad` it needs 64-bit floats to be on. Derivatives come from the implicit function
        theorem. They are zero for a parameter on a boundary.

        Parameters
        ----------
        **data
            Each variable's sample, as for `fit`. One that is traced must be a plain array or `Censored`, with one axis.

        Returns
        -------
        dict
            A JAX array for each name in `parameters`. All are NaN if there is no estimate, and `fit` then says why.

        Raises
        ------
        InputError
            If a sample is missing, too short, or concrete and not valid.

        Examples
        --------
        >>> import jax
        >>> import jss
        >>> model = jss.Model(load=jss.Exponential())
        >>> with jax.enable_x64(True):
        ...     found = jax.vmap(lambda x: model.mle(load=x))(jax.numpy.array([[1.0, 3.0], [2.0, 6.0]]))
        ...     print(found["load.rate"].round(6))
        [0.5  0.25]
        """
        if (model := self.with_levels(data)) is not self:
            return model.mle(**data)
        self.require_unknowns()
        given = self._given(data)
        if is_traced(self.structure, given):
            samples = samples_of(self.structure, given)
            for role in (role for role, sample in samples.items() if "counts" not in sample.columns):
                check_size(role, self.families[role], samples[role].width)
            return dict(zip(self.parameters, estimates_from(self.structure, samples)))
        with jax.core.eval_context():  # a caller's `jit` must not trace the work on the host
            fitted = self._fitted(checked := self._checked(given, any_spread=True))
            check_estimates(self.structure.bind(fitted.maximum.stored[fitted.usable].T))
            return {name: jnp.asarray(value) for name, value in Fit(self, fitted, checked).params.items()}

    def to_numpyro(self, priors: Mapping[str, Any], **data: Any) -> Callable[[], dict[str, Any]]:
        """The model with its data as a NumPyro model, for NumPyro's own MCMC or SVI, or as part of a larger model.

        Running it needs 64-bit floats: call `numpyro.enable_x64()` first.

        Parameters
        ----------
        priors
            A NumPyro distribution for every parameter. A name such as "scale" stands for that parameter in every
            variable. Where a prior goes beyond its parameter's range, the likelihood is zero.
        **data
            Each variable's sample, as for `log_likelihood`.

        Returns
        -------
        callable
            It takes no arguments. It has a sample site for each name in `parameters` and the factor "log_likelihood",
            and returns the parameters' values.

        Raises
        ------
        InputError
            If a prior is missing or improper, a sample is not valid, or the specimens come in batches.

        Examples
        --------
        >>> import jax
        >>> import jss
        >>> from numpyro import distributions, handlers
        >>> model = jss.Model(load=jss.Exponential()).to_numpyro({"rate": distributions.Gamma(2, 4)}, load=[1, 2, 3])
        >>> with jax.enable_x64(True):
        ...     print(*handlers.trace(handlers.seed(model, 0)).get_trace())
        load.rate log_likelihood
        """
        import numpyro  # which is slow to import

        from jss.methods.bayesian.sampling import priors_by_parameter, priors_for

        if (bound := self.with_levels(data)) is not self:
            return bound.to_numpyro(priors, **data)
        with jax.core.eval_context():
            given = priors_by_parameter(self.structure, priors)
            if not is_traced(given):
                priors_for(self.structure, given)  # which refuses a prior that its parameter's range rules out
        if missing := [name for name in self.parameters if name not in given]:
            raise InputError(f"There is no prior for {', '.join(missing)}. Give one, or use posterior for defaults.")
        samples = samples_of(self.structure, self._given(data))
        broken = broken_conditions(self.structure, {role: sample.scheme for role, sample in samples.items()})
        require("The posterior", INDEPENDENT, broken, "Use the method auto, which allows for them.")

        def model() -> dict[str, Any]:
            values = {name: numpyro.sample(name, given[name]) for name in self.parameters}
            numpyro.factor("log_likelihood", log_likelihood_at(self.structure, list(values.values()), samples))
            return values

        return model

    def __repr__(self) -> str:
        parts = [f"{role}={family!r}" for role, family in self.structure.parts.items()]
        return f"Model({', '.join([*parts, f'shared={list(self.shared)}'] if self.shared else parts)})"

    def stored_from(self, params: Mapping[str, Any]) -> list[Any]:
        return [slot.domain.store(value) for slot, value in zip(self.structure.slots, self._values_from(params))]

    def _values_from(self, params: Mapping[str, Any]) -> list[Any]:
        if not isinstance(params, Mapping):
            raise InputError(f"The parameters must be a dict, with the keys {', '.join(self.parameters)}.")
        for name in params:
            if name not in self.parameters:
                raise unknown("parameter", name, self.parameters)
        if missing := [name for name in self.parameters if name not in params]:
            raise InputError(f"No value was given for {', '.join(missing)}. Every estimated parameter needs one.")
        return [
            checked_number(params[slot.name], slot.name, slot.domain.contains, slot.domain.description)
            for slot in self.structure.slots
        ]

    def require_unknowns(self) -> None:
        if not self.parameters:
            raise InputError(
                "Every parameter of the model is fixed, so there is nothing to estimate. Leave some out, or "
                "evaluate the quantity directly."
            )

    def _given(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The samples in the order of the variables, if there is one for each that needs it and for no other."""
        for role in (name for name, values in given.items() if values is not None and name not in self.roles):
            if role not in ROLES:
                raise unknown("variable or option", role, [*self.roles, *difflib.get_close_matches(role, _KEYWORDS, 1)])
            raise InputError(f"There are data for {role}, but the model has no such role. Give it a family for {role}.")
        for role, family in self.families.items():
            if family.free_parameters and given.get(role) is None:
                raise InputError(f"There are no data for {role}. Give some, or give all its parameters a value.")
        return {role: given[role] for role in self.roles if given.get(role) is not None}

    def _checked(
        self, given: Mapping[str, Any], any_size: bool = False, any_spread: bool = False
    ) -> dict[str, Observations]:
        self.require_unknowns()
        if not (data := observed(self._given(given))):
            raise InputError(f"There are no data. Give samples of {' and '.join(self.structure.joined)}.")
        for role, values in data.items():
            check_support(role, self.families[role], values)
            if not any_size:
                check_size(role, self.families[role], units_of(values))
                check_identified(role, self.families[role], values)
            if is_single(data) and not (any_size or any_spread):
                check_spread(role, self.families[role], values)
        warn_of_signs(data, self.families)
        warn_of_pairs(data, self.structure.terms)
        return data

    def _fit_of(self, data: Mapping[str, Observations], fitted: Fitted) -> "Fit[Model]":
        if is_single(data) and not fitted.usable[0]:
            raise _failure(fitted, data)
        check_estimates(self.structure.bind(fitted.maximum.stored[fitted.usable].T))
        return Fit(self, fitted, data)

    def _fitted(self, data: Mapping[str, Observations]) -> Fitted:
        width = roomy_width if is_single(data) else tight_width
        families = self.structure.families
        samples = {role: padded(x, width, families[role].support, families[role], role) for role, x in data.items()}
        return Fitted.of(self.structure, self.structure.joined_up(samples))


def _failure(fitted: Fitted, data: Mapping[str, Observations]) -> EstimationError:
    return empty_levels(fitted, data) or fit_failure(fitted)


# The methods take samples by name beside these, so no variable may have one of them as its name.
_KEYWORDS = frozenset(
    name
    for method in (Model.__init__, Model.fit, Model.posterior, Model.log_likelihood, Fit.estimate)
    for name, argument in inspect.signature(method).parameters.items()
    if name not in ROLES and argument.kind is not argument.VAR_KEYWORD
)
