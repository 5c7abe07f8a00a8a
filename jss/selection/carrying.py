"""Specimens from many conditions, carried to one: x → F⁻¹(F_row(x)), which keeps each one's fitted probability."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.regression import Regression
from jss.methods.core.fitted import Fitted
from jss.model.observations import Censored, Observations, Observed
from jss.model.sample import POSITIONS, Data, Sample
from jss.model.schemes.base import Layered, Scheme
from jss.model.schemes.conditioned import Conditioned, for_rows
from jss.model.structure import Structure


def at_typical_conditions(fitted: Fitted) -> Fitted:
    """The fit, with any regression that has no condition put at the mean of its data's."""

    def placed(role: str, family: Any) -> Any:
        if not (isinstance(family, Regression) and family.needs_condition):
            return family
        if (sample := fitted.data.get(role)) is None:
            return family.with_terms(dict.fromkeys(family.terms_of(dict.fromkeys(family.columns, np.ones(1))), 0.0))
        terms = {key: x for key, x in sample.columns.items() if key.startswith("term ")}
        return family.with_terms({key: np.average(x[0], weights=sample.weight[0]) for key, x in terms.items()})

    members = tuple(placed(*each) for each in fitted.structure.families.items())
    return replace(fitted, structure=replace(fitted.structure, members=members))


def carried(fitted: Fitted, stored: np.ndarray, sizes: bool) -> dict[str, Sample]:
    """Each sample as it would be at its regression's condition, and if `sizes`, at size 1."""
    families = fitted.structure.families
    moving = {
        role: sample
        for role, sample in fitted.data.items()
        if isinstance(families[role], Regression) or (sizes and "size" in sample.columns)
    }
    moved = fitted.run(_carried, (), stored, moving, sizes=sizes) if moving else {}
    return {role: moved.get(role, sample) for role, sample in fitted.data.items()}


def _carried(structure: Structure, stored: Array, data: Data, *, sizes: bool) -> dict[str, Sample]:
    def moved(member: Any, sample: Sample) -> Sample:
        own = for_rows(
            member, replace(sample, columns={k: x for k, x in sample.columns.items() if sizes or k != "size"})
        )

        def carry(x: Array) -> Array:
            log_p, log_q = own.logcdf(x), own.logsf(x)
            return jnp.where(jnp.isfinite(log_p + log_q), member.quantile_at_logs(log_p, log_q), x)

        made = sample.with_values(carry(sample.x), **{k: carry(x) for k, x in sample.columns.items() if k in POSITIONS})
        return made if "size" in sample.columns and not sizes else replace(made, scheme=_alike(sample.scheme))

    return {role: moved(structure.member(role, stored), sample) for role, sample in data.items()}


def _alike(scheme: Scheme) -> Scheme:
    if isinstance(scheme, Conditioned):
        return scheme.inner
    return replace(scheme, inner=_alike(scheme.inner)) if isinstance(scheme, Layered) else scheme


def as_observations(sample: Sample) -> Observations:
    """The first data set of a sample of independent units, with only its values, counts and truncation."""
    one = jax.tree.map(lambda leaf: leaf[0], sample)
    one = one.with_rows(lambda column: np.array(column[..., : one.size]), one.size)
    lower, upper = one.scheme.limits(one)
    values = lower if (lower == upper).all() else Censored(lower, upper)
    names = {"counts": "count", "below": "truncated_below", "above": "truncated_above"}
    extras = {name: one.columns[key] for key, name in names.items() if key in one.columns}
    return Observed(values, **extras) if extras else values
