"""Generalized pivotal quantities (Weerahandi, 1993): draws of the parameters that reflect the data, with no prior.

Each draw simulates data from the fitted CDF F and refits them, which gives F*. The real data are transformed by x →
F⁻¹(F*(x)) and fitted, and that fit is the draw. In a location-scale or log-location-scale family the transformation is
linear, and the draw is the usual pivot:

    scale·scale/scale*    and    loc - (loc* - loc)·scale/scale*
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.edges import Edged
from jss.engine.mapping import map_rows
from jss.engine.rows import take
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import Fitted, fit_chunk
from jss.methods.core.options import Options
from jss.methods.core.results import FailureCode, IntervalResult, from_link
from jss.methods.refitting.one_batch import drawn_shares, point_estimate, roles_from_one_batch, values_given
from jss.methods.refitting.resampling import refits
from jss.methods.refitting.summaries import percentiles_of
from jss.model.sample import POSITIONS, Data, Sample, total_width
from jss.model.schemes.conditioned import for_rows
from jss.model.structure import Structure
from jss.quantities.base import Quantity
from jss.roles import ROLES, stream_number

_QUARTILES = 1.349  # how far apart they are in a standard normal


class Pivots(NamedTuple):
    """For each data set and draw."""

    stored: np.ndarray
    void: np.ndarray  # draws to discard: the simulated data had no estimate, whereas the real data have one
    lost: np.ndarray  # too extreme to compute
    shares: dict[str, np.ndarray]  # the intraclass correlation, for each role whose repeated draws share a batch


def pivots_of(
    fitted: Fitted, quantity: Quantity, key_data: np.ndarray, count: int, draw: Callable[..., Pivots] | None = None
) -> Pivots:
    """Roles that share nothing are drawn apart, so that a role's draws are the same whatever the others are.

    `draw` takes the place of `by_refitting`, for the draws of each such block.
    """
    structure, parts, order = fitted.structure, [], list[int]()
    for roles, indices in structure.blocks():
        shared = [structure.slots[index].name for index in indices if len(structure.slots[index].roles) > 1]
        names = dict(zip((*ROLES, *roles[3:]), roles))  # every role then uses the same programs
        own = Structure.build({name: structure.families[role] for name, role in names.items()}, shared)
        maximum = fitted.maximum._replace(stored=fitted.maximum.stored[:, indices])
        block = Fitted(own, {name: fitted.data[role] for name, role in names.items()}, maximum)
        stream = min(stream_number(role, {*ROLES, *structure.roles}) for role in roles)
        keys, wanted = key_data + np.uint32(stream), roles_from_one_batch(quantity, fitted.data)
        shares = drawn_shares(block.tightened(), keys, count) if {*roles} & {*wanted} else {}
        shares = {role: np.nan_to_num(shares[name]) for name, role in names.items() if role in wanted}
        parts.append((draw or by_refitting)(block, keys, count)._replace(shares=shares))
        order += indices
    found = together(parts)
    return found._replace(stored=found.stored.take(np.argsort(order), 2))


def together(parts: Sequence[Pivots]) -> Pivots:
    """The draws of several roles as those of one model."""
    stored, void, lost, shares = zip(*parts)
    shares = {role: share for part in shares for role, share in part.items()}
    return Pivots(np.concatenate(stored, 2), np.any(void, 0), np.any(lost, 0), shares)


def by_refitting(fitted: Fitted, key_data: np.ndarray, count: int) -> Pivots:
    shape = (len(key_data), count)
    found = Pivots(fitted.maximum.stored[:, None].repeat(count, 1), np.ones(shape, bool), np.zeros(shape, bool), {})
    usable, done = np.flatnonzero(fitted.usable), 0
    source = fitted.take(usable).tightened()
    chunk = fit_chunk(fitted.structure, total_width(source.data))
    for refit in refits(source, key_data[usable], count) if usable.size else ():
        rows, draws = np.divmod(done + np.flatnonzero(refit.usable), count)
        done += refit.usable.size
        if not rows.size:
            continue
        problem = (*take((source.data, source.maximum.stored), rows), refit.maximum.stored[refit.usable])
        carried, good = map_rows(_carried, (fitted.structure,), problem, chunk)
        found.void[usable[rows], draws], found.lost[usable[rows], draws] = False, True
        if good.any():
            back = Fitted.of(fitted.structure, take(carried, good), restart=False)
            places = usable[rows][good][back.usable], draws[good][back.usable]
            found.stored[places], found.lost[places] = back.maximum.stored[back.usable], False
    return found


def _carried(structure: Structure, data: Data, stored: Array, refitted: Array) -> tuple[dict[str, Sample], Array]:
    """The data transformed by x → F⁻¹(F*(x)), and whether no value overflowed or rounded to an end of the support."""
    fit, refit = ({r: for_rows(structure.member(r, each), s) for r, s in data.items()} for each in (stored, refitted))

    def inside(role: str, x: Array) -> Array:
        low, high = (structure.families if isinstance(fit[role], Edged) else fit)[role].support
        return (x > low) & (x < high)

    def carry(role: str, x: Array) -> Array:
        own, other = fit[role], refit[role]
        carried = own.quantile_at_logs(other.logcdf(x), other.logsf(x))
        if isinstance(own, Edged) and isinstance(other, Edged):
            carried = own.continued(other, x, carried)
        return jnp.where(inside(role, x), carried, x)

    carried = {
        role: sample.with_values(
            carry(role, sample.x),
            **{name: carry(role, column) for name, column in sample.columns.items() if name in POSITIONS},
        )
        for role, sample in data.items()
    }
    stayed = [(inside(role, carried[role].x) == inside(role, sample.x)).all() for role, sample in data.items()]
    return carried, jnp.stack(stayed).all()


def rows_from(batch: Batch, pivots: Pivots) -> IntervalResult:
    """The percentiles of the quantity over the draws. One that is lost counts as lying beyond both limits."""
    fitted, link, count = batch.fitted, batch.quantity.link, pivots.void.shape[1]
    linked = np.full(pivots.void.shape, np.nan)
    if not pivots.void.all():
        shares = {role: share[~pivots.void] for role, share in pivots.shares.items()}
        linked[~pivots.void] = values_given(fitted.structure, batch.quantity, pivots.stored[~pivots.void], shares).value
    lost = ~pivots.void & (pivots.lost | np.isnan(linked))
    ends = [
        percentiles_of(np.sort(np.select([pivots.void, lost], [np.nan, far], linked)), batch.options)[side]
        for side, far in enumerate((-np.inf, np.inf))
    ]
    failed = (pivots.void | lost).sum(1)
    failure_code = np.select(
        [~fitted.usable, 2 * failed > count], [FailureCode.NO_FIT, FailureCode.RESAMPLES_FAILED], 0
    )
    details = {"resamples": np.full_like(failed, count), "failed": failed}
    estimate, shares = point_estimate(fitted, batch.quantity) if pivots.shares else (batch.linearised, {})
    point, details = estimate.value, details | {f"{role}_between_batches": share for role, share in shares.items()}
    # The draws have tails as heavy as Student's t on few degrees of freedom, so their quartiles give the spread.
    low, high = percentiles_of(np.sort(linked), Options(level=0.5))
    with np.errstate(invalid="ignore"):
        se = np.where(np.isinf(point), 0.0, link.slope(point) * (high - low) / _QUARTILES)  # type: ignore[operator]
    return from_link(link, point, se, ends, failure_code, integration_error=estimate.error, **details)
