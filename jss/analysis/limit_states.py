"""What an estimate of a limit state or a system says besides its limits: what drives failure, and what to test next."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.errors import JssWarning
from jss.inference.delta import Linearised
from jss.inference.mle import MLEResult
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.no_failures import parameters_at_limit, role_without_failures
from jss.methods.core.results import IntervalResult
from jss.model.likelihood import Likelihood
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.quantities import LimitState, System
from jss.quantities.limit_state.inspection import Inspection, cautions_from, refuse_undefined


class Account(NamedTuple):
    """Each detail has a row for each data set, or is a mapping from the variables to such rows."""

    details: Mapping[str, Any] = {}
    cautions: tuple[JssWarning, ...] = ()
    notes: tuple[str, ...] = ()


def account_of(rows: IntervalResult, batch: Batch, method: Method, single: bool) -> Account:
    """A lone data set whose formula is undefined raises the reason."""
    quantity = batch.quantity
    if not isinstance(quantity, LimitState | System) or not method.uses_model:
        return Account()
    details, cautions, stored = dict[str, Any](), tuple[JssWarning, ...](), _parameters(rows, batch, method)
    has_fit = np.isfinite(stored).all(1)
    if isinstance(quantity, LimitState) and quantity.can_be_inspected(batch.structure.families):
        seen: Inspection = batch.fitted.run(_inspection, (quantity,), stored)
        refuse_undefined(quantity.text, seen, has_fit & single)
        cautions = tuple(cautions_from(quantity.text, seen, has_fit & ~rows.failed, quantity.error_allowed))
        details = quantity.details_from(seen)
    if batch.fitted.usable.any() and not batch.problem.needs_pivots:
        linearised = batch.profile_start if method.follows_profile else batch.linearised
        shares = batch.fitted.run(_sampling_shares, (), batch.data, batch.maximum, linearised)
        details["sampling_shares"] = {role: shares[role] for role in batch.data}
    details = {key: _blanked(value, has_fit & ~rows.failed) for key, value in details.items()}
    return Account(details, cautions, tuple(_notes(details, batch)) if single else ())


def _blanked(detail: Any, has_result: np.ndarray) -> Any:
    if isinstance(detail, Mapping):
        return {name: _blanked(column, has_result) for name, column in detail.items()}
    return np.where(has_result, detail, np.nan if detail.dtype.kind == "f" else 0)


def _parameters(rows: IntervalResult, batch: Batch, method: Method) -> np.ndarray:
    """Each data set's estimates: the method's own, those of the likelihood, any that stand in for them, or NaN."""
    fitted, slots = batch.fitted, batch.structure.slots
    if all(slot.name in rows.details for slot in slots):
        return np.stack([slot.domain.store(rows.details[slot.name]) for slot in slots], 1)
    others: Any = np.nan
    if not fitted.usable.all() and method.draws_posterior:
        medians = np.median(batch.sampled.chains.values, (1, 2)).T
        others = np.stack([slot.domain.store(median) for slot, median in zip(slots, medians)], 1)
    elif len(fitted.usable) == 1 and not rows.failed[0] and (survivors := role_without_failures(fitted)):
        others = parameters_at_limit(fitted, survivors[0], 1 - batch.options.level)
    return np.where(fitted.usable[:, None], fitted.maximum.stored, others)


def _inspection(structure: Structure, quantity: LimitState, stored: Array) -> Inspection:
    return quantity.inspect(structure.bind(stored))


def _sampling_shares(structure: Structure, data: Data, maximum: MLEResult, estimate: Linearised) -> dict[str, Array]:
    """Each sample's information along the direction in which the quantity is least certain, as a share of the whole.

    That is also the rate at which the log of the estimate's variance falls with the log of that sample's size.
    """

    def logliks(step: Array) -> Array:
        there = Likelihood(structure, data, maximum.frame).distributions(maximum.z + step * estimate.direction)
        return jnp.stack([sample.log_likelihood(there[role]) for role, sample in data.items()])

    information = jnp.maximum(-jax.jacfwd(jax.jacfwd(logliks))(0.0), 0.0)
    return dict(zip(data, information / information.sum()))


def _notes(details: Mapping[str, Any], batch: Batch) -> Iterator[str]:
    if batched := [role for role, sample in batch.data.items() if sample.scheme.has_batches]:
        yield f"The data of {' and '.join(batched)} are in batches, so more batches narrow the bound most."
    shares = {role: share[0] for role, share in details.get("sampling_shares", {}).items()}
    if len(shares) > 1 and shares[role := max(shares, key=shares.__getitem__)] > 0:
        yield (
            f"The sample of {role} (n = {int(batch.data[role].units[0]):,}) limits the bound most: it gives "
            f"{shares[role]:.0%} of the estimate's variance. Test more of {role} first."
        )
