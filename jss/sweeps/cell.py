"""One cell of a sweep: a model with its true parameters and sample sizes."""

import functools
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from jss.analysis.model import Model
from jss.errors import InputError, unknown
from jss.methods.core.failure import check_size
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.model.schemes.base import Scheme
from jss.model.schemes.complete import Complete
from jss.model.whole_values import check_scheme
from jss.quantities import Evaluation, Quantity


@dataclass(frozen=True)
class Cell:
    """One combination of true parameters and sample sizes. A role whose distribution is known needs no size."""

    model: Model
    truth: Mapping[str, float]
    sizes: Mapping[str, int]
    quantity: Quantity
    priors: Mapping[str, Any] = field(default_factory=dict)
    censoring: Mapping[str, Scheme] = field(default_factory=dict)
    generate: Model | None = field(default=None, kw_only=True)  # which draws the data, if not the fitted model
    at: Mapping[str, Any] = field(default_factory=dict, kw_only=True)  # where the models' regressions have been put

    def __post_init__(self) -> None:
        self.__dict__["quantity"] = self.quantity.in_model(self.model.structure.slots).stating_ties(self.model.families)

    @property
    def source(self) -> Model:
        """The model that `truth` belongs to."""
        return self.generate or self.model

    @functools.cached_property
    def true(self) -> Evaluation:
        """The quantity at the true parameters."""
        distributions = self.source.distributions(self.truth)
        used = {role: distributions[role] for role in self.quantity.parts_used(distributions)}
        return Evaluation(*(None if part is None else float(part) for part in self.quantity.evaluate(**used)))

    @property
    def schemes(self) -> dict[str, Scheme]:
        """How each sampled role is observed."""
        return {role: self.censoring.get(role, Complete()) for role in self.model.roles if role in self.sizes}

    def problem(self, options: Options) -> Problem:
        schemes = {role: self.model.structure.scheme_of(role, scheme.drawn_as) for role, scheme in self.schemes.items()}
        return Problem(self.model.structure, self.quantity, schemes, self.sizes, options, self.priors)


def check_cell(cell: Cell) -> None:
    """Refuse a cell that cannot be run, before any work is done."""
    model = cell.model
    model.require_unknowns()
    distributions = cell.source.distributions(cell.truth)
    if any(np.ndim(leaf) for leaf in jax.tree.leaves((distributions, cell.quantity))):
        raise InputError("Each true value, and each argument of the quantity, must be one number.")
    for role, size in cell.sizes.items():
        if role not in model.roles:
            raise unknown("role in the sizes:", role, model.roles)
        if isinstance(size, bool) or not isinstance(size, numbers.Integral) or size < 1:
            raise InputError(f"The size of {role} must be a whole number from 1, not {size!r}.")
        check_size(role, model.families[role], size)
    for role, family in model.families.items():
        if family.free_parameters and role not in cell.sizes:
            raise InputError(f"There is no sample size for {role}. Give one.")
    for role, scheme in cell.censoring.items():
        if role not in cell.sizes:
            raise unknown("sampled role to censor:", role, cell.sizes)
        if type(scheme.drawn_as).draw is Scheme.draw:
            raise InputError(f"A sweep must draw its data, so {type(scheme).__name__} needs a draw method.")
        check_scheme(role, model.families[role], scheme)
        scheme.check_design(cell.sizes[role], distributions[role])
    for term in (*model.structure.terms.values(), *cell.source.structure.terms.values()):
        term.check_samples(cell.schemes, cell.sizes)
    if cell.generate:
        _check_source(cell, distributions)


def _check_source(cell: Cell, distributions: Mapping[str, Any]) -> None:
    if {*cell.source.roles} != {*cell.model.roles}:
        raise InputError(f"generate must have the same roles as the model: {', '.join(cell.model.roles)}.")
    cell.quantity.check_parts(distributions)
    for role in cell.sizes:
        drawn, fitted = distributions[role], cell.model.structure.families[role]
        if drawn.is_discrete != fitted.is_discrete:
            raise InputError(f"{drawn.spec} and {fitted.spec} must both be discrete, or both continuous, for {role}.")
        if drawn.support[0] < fitted.support[0] or drawn.support[1] > fitted.support[1]:
            raise InputError(
                f"{drawn.spec} can draw values of {role} outside the support of {fitted.spec}, which could not be "
                "fitted. Generate from a family that stays within it."
            )
