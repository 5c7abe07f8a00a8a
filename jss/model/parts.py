"""Which maxima count, for a family with parts whose units are not all labelled.

Its likelihood has no upper limit, as a part can close in on one value, and it has small peaks wherever a few values
happen to lie close. Like parts can also change places. So the estimate is the highest local maximum at which no part
has collapsed or merged with another, with like parts in order.

The failures are dealt out to the parts by rank in up to 32 ways, and each is a start. A part with two or more
parameters to estimate must account for more failures than that, by at least a half. With m failures, it must also have
at least 1/m² of the widest part's interquartile range, in logs if the family is positive. Unlike a penalty, these rules
move no peak that passes them. The search can miss a narrow peak on a handful of values.

A mixture's like parts are ordered by their medians, and modes by their 0.1% quantiles. MCMC does not keep that order,
which matters for a part's parameters and not for reliability.

The warning `few_failures` appears if another peak is within 4 of the best in log-likelihood, or if a part accounts for
under 30 failures, or under 10 if it stands clearly apart. If over a third of the failures are labelled, 5 are enough.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.composite import Composite, composite_in, within
from jss.distributions.inversion import is_unbounded
from jss.distributions.mixture import Mixture
from jss.distributions.regression import Regression
from jss.distributions.starts import Points
from jss.model.likelihood import Likelihood
from jss.model.sample import Data, Sample
from jss.model.schemes.by_mode import mode_key, modes_in
from jss.model.schemes.conditioned import for_rows
from jss.model.structure import Structure
from jss.numerics.linalg import invert_symmetric
from jss.numerics.newton import Ascent, Outcome

RIVAL_PEAK = 4.0  # a peak further than this below the best, in log-likelihood, lies outside any usual interval
_DISTINCT = 1e-8  # below this pivot the information is singular, as it is where two parts coincide
_ALIKE = 1e-3  # the standard deviation of the log ratio of two densities
# A part stands apart if its failures are its own with this mean chance. With that share known, data count as labelled.
_CLEAR, _LABELLED = 0.9, 1 / 3
ENOUGH_LABELLED, _ENOUGH_APART, _ENOUGH = 5, 10, 30  # failures
_QUARTILES: Any = np.log([0.25, 0.75])


def unlabelled_roles(structure: Structure, data: Data) -> list[str]:
    """The variables with parts to estimate, and some failures whose part is not known."""
    with_parts = (role for role in data if composite_in(structure.families[role]) and structure.coordinates_of(role))
    return [role for role in with_parts if not getattr(modes_in(data[role].scheme), "all_known", False)]


def proper_maximum(likelihood: Likelihood, block: Any, roles: Sequence[str], ascent: Ascent) -> Ascent:
    """The end of a climb with its parts in order. If it is no maximum that counts, it has no height."""
    structure, indices = likelihood.structure, block[1]
    stored, is_proper = likelihood.decode(dict(zip(indices, ascent.z))), ascent.outcome == Outcome.CONVERGED
    for role in roles:
        found = structure.member(role, stored), structure.families[role], likelihood.data[role]
        is_proper &= ~(has_collapsed(*found) | has_merged(*found))
        stored = in_order(structure, role, likelihood.data[role], stored)
    z = likelihood.encode([stored.get(index, jnp.ones(())) for index in range(len(structure.slots))])[np.array(indices)]
    value, gradient, hessian = likelihood.quadratic(z, block)
    is_proper &= invert_symmetric(-hessian).least_pivot > _DISTINCT
    outcome = jnp.where(is_proper, Outcome.CONVERGED, Outcome.PLATEAU).astype(ascent.outcome.dtype)
    return Ascent(z, jnp.where(is_proper, value, -jnp.inf), gradient, hessian, outcome)


def _whole(member: Distribution, columns: Mapping[str, Any]) -> Composite:
    whole = composite_in(member.for_rows(columns) if isinstance(member, Regression) else member)
    assert whole is not None
    return whole


def _typical(member: Distribution, sample: Sample) -> Composite:
    """The family at the mean of the conditions."""
    terms = {key: x @ sample.weight / sample.units for key, x in sample.columns.items() if key.startswith("term ")}
    return _whole(member, terms)


def _chances(member: Distribution, sample: Sample) -> tuple[Array, Array, Array]:
    """Each part's chance of being each failure's, each row's marks, and its number of failures."""
    whole = composite_in(for_rows(member, sample))
    assert whole is not None
    marks = jnp.stack([sample.columns.get(mode_key(name), jnp.ones(sample.width, bool)) for name in whole.parts])
    chances = jax.nn.softmax(jnp.where(marks, jnp.stack(whole.log_densities(sample.x)), -jnp.inf), 0)
    failed = sample.weight * jnp.isfinite(sample.scheme.limits(sample)[1])
    return jnp.where(failed > 0, chances, 0.0), marks, failed


def failures_by_part(member: Distribution, sample: Sample) -> Array:
    """How many of the failures each part accounts for."""
    chances, _, failed = _chances(member, sample)
    return chances @ failed


def shortfall(structure: Structure, stored: Array, sample: Sample, *, role: str) -> tuple[Array, Array]:
    """Each part's failures, and how many it needs for a bound to keep its level, by `make parts-coverage`."""
    chances, marks, failed = _chances(member := structure.member(role, stored), sample)
    unknown, failures = dict.fromkeys(structure.families[role].free_parameters), chances @ failed
    is_estimated = np.array([bool(within(name, unknown)) for name in _typical(member, sample).parts])
    is_apart = chances**2 @ failed > _CLEAR * failures
    is_labelled = (marks.sum(0) == 1) @ failed > _LABELLED * failed.sum()
    return failures, jnp.where(is_labelled, ENOUGH_LABELLED, jnp.where(is_apart, _ENOUGH_APART, _ENOUGH)) * is_estimated


def has_collapsed(member: Distribution, family: Distribution, sample: Sample) -> Array:
    """Whether a part rests on no more failures than it has parameters, or on a few that lie implausibly close.

    A part that accounts for m failures must have at least 1/m² of the widest part's interquartile range.
    """
    whole, failures, spreads = _typical(member, sample), failures_by_part(member, sample), []
    for part in whole.parts.values():
        quartiles, low = part.approximate_quantiles(_QUARTILES, _QUARTILES[::-1]), whole.support[0]
        quartiles = quartiles if is_unbounded(low) else jnp.log(quartiles - low)
        spreads.append(quartiles[1] - quartiles[0])
    unknown = dict.fromkeys(family.free_parameters)
    free = np.array([sum(not key.startswith("weight") for key in within(name, unknown)) for name in whole.parts])
    is_narrow = jnp.stack(spreads) * failures**2 < jnp.stack(spreads).max()
    # One parameter cannot both place a part and narrow it.
    return ((free > 1) & (is_narrow | ~(failures > free + 0.5))).any()


def has_merged(member: Distribution, family: Distribution, sample: Sample) -> Any:
    """Whether two estimated parts take the same share of every failure, so that only labels could tell them apart."""
    whole, unknown = composite_in(for_rows(member, sample)), dict.fromkeys(family.free_parameters)
    assert whole is not None
    if modes_in(sample.scheme):
        return False
    failures = Points(sample.x, sample.weight * jnp.isfinite(sample.scheme.limits(sample)[1]))
    logs = zip(whole.parts, whole.log_densities(sample.x))
    estimated = [own for name, own in logs if within(name, unknown).keys() - {"weight"}]
    ratios = (jnp.where(failures.weight > 0, a - b, 0.0) for a, b in itertools.combinations(estimated, 2))
    return jnp.array([failures.average((x - failures.average(x)) ** 2) < _ALIKE**2 for x in ratios], bool).any()


def in_order(structure: Structure, role: str, sample: Sample, stored: Mapping[int, Array]) -> dict[int, Array]:
    """A variable's stored numbers, with like parts renamed in the order of their quantiles."""
    family, member = structure.families[role], structure.member(role, stored)
    slots = {slot.parameter: index for index, slot in enumerate(structure.slots) if role in slot.roles}
    whole, found = _typical(member, sample), dict(stored)
    formulas = family.formulas if isinstance(family, Regression) else {}

    def signature(name: str) -> Any:
        """What must match for two parts to change places."""
        shared = [key for key, index in within(name, slots).items() if len(structure.slots[index].roles) > 1]
        return {key: text for key, text in within(name, formulas).items() if key != "weight"}, shared and name

    for group in whole.like_parts() if modes_in(sample.scheme) is None else ():
        for names in dict.fromkeys(tuple(n for n in group if signature(n) == signature(name)) for name in group):
            if len(names) == 1:
                continue
            tails = jnp.asarray(math.log(whole.ordered_at)), jnp.asarray(math.log1p(-whole.ordered_at))
            order = jnp.argsort(jnp.stack([whole.parts[name].quantile_at_logs(*tails) for name in names]))
            for key in (key for key in within(names[0], slots) if not key.startswith("weight")):
                places = [slots[f"{name}.{key}"] for name in names]
                found |= zip(places, jnp.stack([stored[place] for place in places])[order])
            if isinstance(whole, Mixture):
                found |= _weights_in_order(whole, names, order, slots, stored)
    return found


def _weights_in_order(
    whole: Mixture, names: tuple[str, ...], order: Array, slots: Mapping[str, int], stored: Mapping[int, Array]
) -> dict[int, Array]:
    shares = dict(zip(names, jnp.stack([whole.weights[name] for name in names])[order]))
    found = {slots[key]: share for name, share in shares.items() if (key := f"{name}.weight") in slots}
    # If the weight of the first of two parts follows a formula, that of the second has the opposite logit.
    coefficients = within(f"{names[0]}.weight", slots).values()
    return found | {index: jnp.where(order[0] == 0, 1.0, -1.0) * stored[index] for index in coefficients}
