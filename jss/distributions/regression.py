"""A family whose parameters depend on conditions such as temperature: link(parameter) = Σ coefficient·term + offset."""

from collections.abc import Mapping
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.combinators import Derived, moved_by
from jss.distributions.domains import Coefficient, Domain, Edge, Fraction, LaterWeight, Positive, Threshold
from jss.distributions.edges import with_edges
from jss.distributions.values import checked_number, show_number
from jss.errors import InputError, unknown
from jss.formula import INTERCEPT, Formula, label_of, parse_formula
from jss.numerics.precision import library_of

Columns = Mapping[str, Any]


def term_key(name: str) -> str:
    """The key of a term's values among a sample's columns."""
    return f"term {name}"


def nudge_key(parameter: str) -> str:
    """The key of a number that is added to a linear predictor, so that a derivative can be taken in it."""
    return f"nudge {parameter}"


def to_link(domain: Domain, stored: Any) -> Any:
    value = domain.value(stored)
    if isinstance(domain, Fraction):
        return jnp.log((value - domain.low) / (domain.high - value))
    return jnp.log(value - domain.low) if isinstance(domain, Positive) else value


def from_link(domain: Domain, predictor: Any) -> Any:
    xp = library_of(predictor)
    if isinstance(domain, Fraction):
        return domain.low + (domain.high - domain.low) / (1 + xp.exp(-predictor))
    return domain.store(domain.low + xp.exp(predictor)) if isinstance(domain, Positive) else predictor


class Regression(Derived):
    """A family whose parameters follow formulas in the conditions of a test, such as temperature or lot.

    A positive parameter is regressed on the log scale, a fraction on the logit scale, and a location as it is. Give the
    conditions as `Observed(values, covariates=...)`, and ask for an answer with `at=`.

    Parameters
    ----------
    family
        The family. The parameters that have no formula are common to all conditions.
    coefficients
        The values of all the coefficients, in order, if they are known.
    **formulas
        A formula for each parameter that depends on the conditions. It may use `+`, `-`, `:`, `*`, `0` and `1` as in R,
        the functions `arrhenius`, `log`, `log10`, `sqrt`, `exp`, `abs` and `I` of arithmetic on columns, `C(column)`
        for numbers that are labels, and `offset(...)` for a known term. A column of text is a category.

    Attributes
    ----------
    formulas
        Each parameter's formula, as text.
    columns
        The columns that the formulas read.

    Raises
    ------
    InputError
        If a formula cannot be read, or its parameter is unknown, has a value, or is an end of the support.

    Examples
    --------
    >>> import jss
    >>> fluid = jss.datasets.load("insulating_fluid")
    >>> model = jss.Model(life=jss.Regression(jss.Weibull(), scale="log(kv)"))
    >>> model.parameters
    ('life.shape', 'life.scale.intercept', 'life.scale.log(kv)')
    >>> fit = model.fit(life=jss.Observed(fluid["minutes"], covariates=fluid))
    >>> round(fit.estimate(jss.Quantile(0.1, "life"), at={"kv": 30}).estimate)
    5
    """

    # The setting is a pair: the coefficients' values, and the terms' values at one condition or else None.
    _formulas: tuple[tuple[str, Formula], ...]
    keeps_parts = True

    def __init__(self, family: Distribution, coefficients: Any = None, **formulas: str) -> None:
        if not isinstance(family, Distribution):
            raise InputError(f'regression takes a family first, as in regression(weibull, scale="x"), not {family!r}.')
        parsed = {name: parse_formula(text) for name, text in formulas.items()}
        if isinstance(family, Regression):
            for name in parsed.keys() & family.formulas.keys():
                raise InputError(f"{name} has two formulas. Join them with +.")
            if family.has_coefficients:
                raise InputError("Give all the formulas to one regression, with all their coefficients.")
            parsed, family = {**family.parsed, **parsed}, family.base
        if not parsed:
            raise InputError('regression needs a formula for some parameter, as in scale="log(volts)".')
        family = with_edges(family)
        for name in parsed:
            _check_regressed(family, name)
        self.__dict__.update(vars(self.of(family, parsed)))
        if coefficients is not None:
            values = [checked_number(each, "A coefficient", np.isfinite, "finite") for each in np.ravel(coefficients)]
            if len(values) != len(names := self._coefficient_names):
                raise InputError(f"coefficients must have a number for each of {', '.join(names)}.")
            self.__dict__["_setting"] = (tuple(values), None)

    @property
    def formulas(self) -> dict[str, str]:
        """Each parameter's formula, as text."""
        return {name: formula.text for name, formula in self._formulas}

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that the formulas read."""
        return tuple(dict.fromkeys(column for _, formula in self._formulas for column in formula.columns))

    def at(self, condition: Mapping[str, Any]) -> Distribution:
        """The distribution at one condition, as a member of the family itself.

        Parameters
        ----------
        condition
            A value for each of `columns`.

        Returns
        -------
        Distribution

        Raises
        ------
        InputError
            If a coefficient has no value, or a column is missing or has a value that the formula cannot take.

        Examples
        --------
        >>> import jss
        >>> jss.Regression(jss.Normal(sd=5), mean="celsius", coefficients=[100, -0.5]).at({"celsius": 40})
        Normal(mean=80, sd=5)
        """
        (placed := self.placed(condition)).require_known()
        return placed.in_effect

    # What the rest of jss calls.

    @property
    def parsed(self) -> dict[str, Formula]:
        return dict(self._formulas)

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        return {column: labels for _, formula in self._formulas for column, labels in formula.levels}

    @property
    def needs_condition(self) -> bool:  # type: ignore[override]
        return self._setting[1] is None

    @property
    def has_coefficients(self) -> bool:
        return any(value is not None for value in self._setting[0])

    def with_formulas(self, formulas: Mapping[str, Formula]) -> Self:
        """The same with other formulas, which may have more coefficients."""
        if formulas == self.parsed:
            return self
        if self.has_coefficients:
            raise InputError(f"The coefficients of {self.spec} take every column as a number, and some are labels.")
        return self.of(self._base, formulas)

    @classmethod
    def of(cls, base: Distribution, formulas: Mapping[str, Formula]) -> Self:
        """A regression with its coefficients left to estimate, unchecked."""
        ordered = tuple((name, formulas[name]) for name in base.parameter_domains if name in formulas)
        return cls.tree_unflatten(ordered, (base, ((None,) * sum(len(each.names) for _, each in ordered), None)))

    def terms_of(self, table: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The values of every formula's terms, by their keys among a sample's columns."""
        return {term_key(name): x for _, formula in self._formulas for name, x in formula.evaluate(table).items()}

    def placed(self, condition: Mapping[str, Any]) -> Self:
        """The same, acting as the distribution at this condition. Its parameters are still the coefficients."""
        table = {column: np.array([self.cell(column, condition)]) for column in self.columns}
        terms = {key: values[0] for key, values in self.terms_of(table).items()}
        for key in (key for key, value in terms.items() if not np.isfinite(value)):
            shown = ", ".join(f"{column} = {label_of(cells.item())}" for column, cells in table.items())
            raise InputError(f"{key.partition(' ')[2]} has no value at {shown}. Choose another condition.")
        return self.with_terms(terms)

    def with_terms(self, terms: Columns) -> Self:
        return self.tree_unflatten(self._formulas, (self._base, (self._setting[0], dict(terms))))

    def cell(self, column: str, condition: Mapping[str, Any]) -> float | str:
        """A column's value in a condition: a label that the data had, or a finite number."""
        if condition.get(column) is None:
            raise InputError(
                f"The answer depends on {column}, which was not given. Say where it is wanted, with "
                f"at={{{column!r}: ...}} or --at {column}=..."
            )
        given, number = condition[column], _as_number(condition[column])
        if column in self.levels:
            for label in (label_of(given), label_of(number)):
                if label in self.levels[column]:
                    return number if label == label_of(number) else label  # another formula may need the number
            error = unknown(f"category of {column}, unseen in the data:", label_of(given), self.levels[column])
            raise InputError(f"{error} A fit says nothing of a category that was not tested.")
        if not np.isfinite(number):
            raise InputError(f"{column} must be a finite number, not {given!r}.")
        return number

    def predictor(self, parameter: str, columns: Columns) -> Any:
        """A parameter on its link scale."""
        formula, stored = self.parsed[parameter], self.stored_values
        total = columns.get(nudge_key(parameter), 0.0) + sum(columns[term_key(each.text)] for each in formula.offsets)
        for name in formula.names:
            total = total + stored[f"{parameter}.{name}"] * (1.0 if name == INTERCEPT else columns[term_key(name)])
        return total

    def for_rows(self, columns: Columns) -> Distribution:
        """The family, with the parameters that go with these values of the terms."""
        domains = self._base.parameter_domains
        return self._base.with_stored({n: from_link(domains[n], self.predictor(n, columns)) for n in self.formulas})

    @property
    def in_effect(self) -> Distribution:
        return self.for_rows(self.placed({})._setting[1] if self.needs_condition else self._setting[1])

    def _shown_setting(self) -> str:
        shown = "".join(f', {name}="{text}"' for name, text in self.formulas.items())
        if (values := self._setting[0]) and all(value is not None for value in values):
            shown += f", coefficients=[{', '.join(map(show_number, values))}]"
        return shown

    @property
    def _coefficient_names(self) -> list[str]:
        return [f"{parameter}.{name}" for parameter, formula in self._formulas for name in formula.names]

    @property
    def parameter_domains(self) -> Any:  # type: ignore[override]
        own = {name: dict.fromkeys(formula.names, Coefficient(name)) for name, formula in self._formulas}
        domains: dict[str, Domain] = {}
        for name, domain in self._base.parameter_domains.items():
            domains |= {f"{name}.{term}": each for term, each in own[name].items()} if name in own else {name: domain}
        return domains

    @property
    def stored_values(self) -> Any:  # type: ignore[override]
        held = {**self._base.stored_values, **dict(zip(self._coefficient_names, self._setting[0]))}
        return {name: held[name] for name in self.parameter_domains}

    def with_stored(self, stored: Mapping[str, Any]) -> Self:
        values = tuple(stored.get(name, held) for name, held in zip(self._coefficient_names, self._setting[0]))
        return self.tree_unflatten(self._formulas, (self._base.with_stored(stored), (values, self._setting[1])))

    @property
    def includes_low_end(self) -> bool:  # type: ignore[override]
        return self._base.includes_low_end

    @property
    def has_costly_tails(self) -> bool:
        return self._base.has_costly_tails

    @property
    def has_own_start(self) -> bool:
        return self._base.has_own_start

    def check_formulas(self) -> None:
        is_known = not (self.free_parameters or self.needs_condition)
        (self.in_effect if is_known else self._base).check_formulas()

    def check_values(self) -> None:
        if not (self.free_parameters or self.needs_condition):
            self.in_effect.check_values()

    def logcdf_inside(self, x: Array) -> Array:
        return self.in_effect.logcdf_inside(x)

    def logsf_inside(self, x: Array) -> Array:
        return self.in_effect.logsf_inside(x)

    def logpdf_inside(self, x: Array) -> Array:
        return self.in_effect.logpdf_inside(x)

    def quantile_at_logs(self, log_p: Array, log_q: Array) -> Array:
        return self.in_effect.quantile_at_logs(log_p, log_q)

    def approximate_quantiles(self, log_p: Array, log_q: Array) -> Array:
        return self.in_effect.approximate_quantiles(log_p, log_q)

    def moments_inside(self) -> tuple[Array, Array]:
        return self.in_effect.moments_inside()

    def _moved_by(self, by: Any) -> Distribution:
        return moved_by(self.in_effect, by)

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        return (self._base, self._setting), self._formulas

    @classmethod
    def tree_unflatten(cls, formulas: Any, children: Any) -> Self:
        made = super().tree_unflatten(None, children)
        made.__dict__["_formulas"] = formulas
        return made


def in_effect(part: Any) -> Any:
    """What a variable's distribution is at the condition of the analysis."""
    return part.in_effect if isinstance(part, Regression) else part


def _as_number(given: Any) -> float:
    try:
        return np.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _check_regressed(family: Distribution, name: str) -> None:
    domains = family.parameter_domains
    if name not in domains:
        raise unknown(f"parameter of {family.name}:", name, domains)
    if name not in family.free_parameters:
        raise InputError(f"{name} has a value in {family.spec}, so it cannot follow a formula. Do one or the other.")
    if isinstance(domains[name], Threshold | Edge):
        raise InputError(
            f"{name} is an end of the support, where the likelihood is not regular, so it cannot follow a formula. "
            "Leave it common to all conditions, or fit each condition alone."
        )
    following = dict(zip(domains, list(domains.values())[1:])).get(name)
    if isinstance(domains[name], LaterWeight) or isinstance(following, LaterWeight):
        raise InputError(f"{name} can follow a formula only in a mixture of two parts.")
