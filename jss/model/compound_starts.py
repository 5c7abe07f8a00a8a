"""Starting values for a regression, and for a family with parts, from those of the plain families within them.

A regression starts from least squares on the values, or their logs. The parts of a family start from the units that
are labelled as theirs. Units with no label are dealt out to the parts by rank in several ways, each a start.
"""

import itertools
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.composite import Composite, composite_in, within
from jss.distributions.domains import Location
from jss.distributions.inversion import is_unbounded
from jss.distributions.mixture import Mixture
from jss.distributions.regression import Regression, from_link, nudge_key, term_key, to_link
from jss.distributions.starts import Points
from jss.formula import Formula
from jss.model.regressed import design_matrix, whitening
from jss.model.sample import Sample
from jss.model.schemes.by_mode import mode_key, modes_in
from jss.model.schemes.censored import RightCensored
from jss.model.schemes.conditioned import EXPONENT, SizeExponent, for_rows
from jss.numerics.derivatives import value_and_slope

Start = Mapping[str, Array]
# Where the ranks of the failures are cut, for two parts and for more.
_CUTS = (0.03, 0.08, 0.15, 0.25, 0.37, 0.5, 0.63, 0.75, 0.85, 0.92, 0.97)
_FEWER_CUTS = (0.08, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92)
_CUTS_WITH_LABELS = (0.15, 0.5, 0.85)
_MOST_STARTS = 32


def starts_of(family: Distribution, sample: Sample, points: Points) -> list[Start]:
    """`family.starting_values`, for a family that may need more of the sample than its points."""
    base, formulas = (family.base, family.parsed) if isinstance(family, Regression) else (family, {})
    if isinstance(family, Regression) and not any(family.stored_values[name] is None for name in _named(formulas)):
        formulas = {}  # the coefficients are known, and the rest start from the pooled values
    if isinstance(base, SizeExponent):
        return [{**start, EXPONENT: jnp.ones(())} for start in _starts(base.base, formulas, sample, points)]
    return _starts(base, formulas, sample, points)


def _starts(base: Distribution, formulas: Mapping[str, Formula], sample: Sample, points: Points) -> list[Start]:
    if isinstance(base, Composite):
        return _of_parts(base, formulas, sample, points)
    return [_of_regression(base, formulas, sample, points)] if formulas else base.starting_values(points)


def count_of_starts(family: Distribution) -> int:
    """The most starts that a family's parts give it."""
    whole = composite_in(family)
    return 1 if whole is None or not family.free_parameters else len(_deals(whole, False))


def _named(formulas: Mapping[str, Formula]) -> list[str]:
    return [f"{parameter}.{name}" for parameter, formula in formulas.items() for name in formula.names]


def _straightened(family: Distribution, x: Array) -> Array:
    """The scale on which a change of position is a shift."""
    return x if is_unbounded(low := family.support[0]) else jnp.log(jnp.maximum(x - low, 1e-300))


def _trend(family: Distribution, formulas: Mapping[str, Formula], sample: Sample, points: Points) -> Array:
    """What least squares on all the formulas' terms fits to each point, less its mean."""
    names = (name for each in formulas.values() for name in (*each.names, *(offset.text for offset in each.offsets)))
    terms = [sample.columns[key] for key in dict.fromkeys(map(term_key, names)) if key in sample.columns]
    weight = points.weight * (points.x > family.support[0])
    basis, _ = whitening(jnp.stack([jnp.ones_like(points.x), *terms]), weight)
    values = _straightened(family, points.x)
    return (basis[1:] @ (values * weight / weight.sum())) @ basis[1:]


def _shifted(family: Distribution, x: Array, by: Array) -> Array:
    low = family.support[0]
    return x + by if is_unbounded(low) else low + (x - low) * jnp.exp(by)


def _of_regression(base: Distribution, formulas: Mapping[str, Formula], sample: Sample, points: Points) -> Start:
    """The likeliest of several starts: with no trend, and with the trend put down to each parameter in turn."""
    trend = _trend(base, formulas, sample, points)
    level = jnp.stack([points.x, _shifted(base, points.x, -trend)])
    both = jax.vmap(lambda x: dict(base.starting_values(Points(x, points.weight))[0]))(level)
    pooled, about_trend = ({name: both[name][row] for name in base.free_parameters} for row in (0, 1))
    domains, share = base.parameter_domains, points.weight / points.weight.sum()
    typical = _shifted(base, level[1, 0], _straightened(base, level[1]) @ share - _straightened(base, level[1, 0]))
    designs = {
        name: whitening(jnp.stack(design_matrix(formula, sample.columns, sample.x)), points.weight)
        for name, formula in formulas.items()
        if formula.names
    }

    def per_unit_shift(name: str) -> Array:
        """The change in a linear predictor that moves the typical value by one."""

        def tail(predictor: Array, shift: Array) -> Array:
            member = base.with_stored({**about_trend, name: from_link(domains[name], predictor)})
            return member.logsf_inside(_shifted(base, typical, shift))

        slopes = jax.jacfwd(tail, (0, 1))(to_link(domains[name], about_trend[name]), jnp.zeros(()))
        return -slopes[1] / slopes[0]

    def candidate(start: Start, moving: str | None) -> tuple[dict[str, Array], Array]:
        found, rows = dict(start), dict(start)
        for name, formula in formulas.items():
            offset = sum(sample.columns[term_key(each.text)] for each in formula.offsets) + jnp.zeros_like(trend)
            wanted = to_link(domains[name], found.pop(name)) + (per_unit_shift(name) * trend if name == moving else 0)
            if name in designs:
                basis, back = designs[name]
                along = basis @ ((wanted - offset) * share)
                found |= zip(_named({name: formula}), along @ back)
                offset += along @ basis
            rows[name] = from_link(domains[name], offset)
        return found, base.with_stored(rows).logpdf_inside(points.x) @ share

    starts, heights = zip(candidate(pooled, None), *(candidate(about_trend, name) for name in formulas))
    best = jnp.argmax(jnp.nan_to_num(jnp.stack(heights), nan=-jnp.inf))
    return jax.tree.map(lambda *values: jnp.stack(values)[best], *starts)


def coefficient_frame(start: Any, parameter: str, sample: Sample) -> tuple[Array, Array]:
    """The units of a formula's coefficients, and the matrix that mixes their coordinates. `start` is a `Regression`.

    A step of one in any coordinate moves the predictor by about the scatter that the formula leaves, and the
    coordinates act on the rows in orthogonal ways. So neither the units nor the origin of a column matters.
    """
    points = sample.scheme.start_points(sample, *start.support)

    def log_odds(nudge: Array) -> Array:
        rows = for_rows(start, sample.with_values(sample.x, **{nudge_key(parameter): nudge}))
        return rows.logcdf_inside(points.x) - rows.logsf_inside(points.x)

    slopes = jnp.abs(value_and_slope(log_odds, jnp.zeros(()))[1])
    widest = points.mean_and_sd()[1] if isinstance(start.base.parameter_domains[parameter], Location) else 1.0
    # The geometric mean is not swayed by a few rows that the start puts far out in a tail.
    step = 2 * jnp.exp(-points.average(jnp.log(jnp.where((slopes > 0) & (slopes < jnp.inf), slopes, 1 / widest))))
    back = whitening(jnp.stack(design_matrix(start.parsed[parameter], sample.columns, sample.x)), sample.weight)[1].T
    lengths = jnp.sqrt((back**2).sum(1))
    return jnp.clip(step, 1e-6 * widest, widest) * lengths, back / lengths[:, None]


def _deals(whole: Composite, is_labelled: bool) -> np.ndarray:
    """Ways to deal units out by rank: for each, every part's range. A range that runs backwards is its outside."""
    names, like = list(whole.parts), [] if is_labelled else whole.like_parts()
    count = len(names)
    choices = _FEWER_CUTS if count > 2 else _CUTS_WITH_LABELS if is_labelled else _CUTS
    cuts = [*itertools.combinations(choices, count - 1)]
    ranges = [[*itertools.pairwise((0.0, *own, 1.0))] for own in cuts]
    if count == 2 and not is_labelled:  # a narrow part within a wide one
        ranges += [[(low, high), (high, low)] for low, high in ((0.25, 0.75), (0.1, 0.4), (0.4, 0.6), (0.6, 0.9))]

    def is_new(order: tuple[int, ...]) -> bool:
        places = ([order[names.index(name)] for name in group] for group in like)
        return all(own == sorted(own) for own in places)

    orders = [*itertools.islice(filter(is_new, itertools.permutations(range(count))), _MOST_STARTS)]
    deals = np.array([[own[place] for place in order] for own in ranges for order in orders])
    # The middle one comes first, since it sets the frame of the coordinates.
    deals = np.roll(deals, -(len(cuts) // 2) * len(orders), 0)
    return deals[np.sort(np.append(0, 1 + np.random.default_rng(0).permutation(len(deals) - 1)[: _MOST_STARTS - 1]))]


def _of_parts(whole: Composite, formulas: Mapping[str, Formula], sample: Sample, points: Points) -> list[Start]:
    labels, is_mixture, count = modes_in(sample.scheme), isinstance(whole, Mixture), len(whole.parts)
    failed = jnp.isfinite(sample.scheme.limits(sample)[1])
    marks = jnp.stack([sample.columns.get(mode_key(name), jnp.ones(sample.width, bool)) for name in whole.parts])
    level = _straightened(whole, points.x) - (_trend(whole, formulas, sample, points) if formulas else 0.0)
    order, weight = jnp.argsort(level), sample.weight * failed
    ranks = ((jnp.cumsum(weight[order]) - weight[order] / 2) / weight.sum())[jnp.argsort(order)].clip(1e-9, 1 - 1e-9)

    def start(ranges: Any) -> dict[str, Array]:
        low, high = ranges[:, :1], ranges[:, 1:]
        dealt = marks & jnp.where(low < high, (ranks > low) & (ranks <= high), (ranks > low) | (ranks <= high))
        dealt = jnp.where(dealt.any(0), dealt, marks)
        # Each part keeps a little of every unit, so that one which is dealt a single value has some spread.
        shares = dealt / dealt.sum(0) + 1e-3 / sample.units
        found, portions = dict[str, Any](), jnp.maximum(shares @ points.weight / sample.units, 0.01)
        for (name, part), share, portion, is_dealt in zip(whole.parts.items(), shares, portions, dealt):
            if is_mixture and name != [*whole.parts][-1]:
                found |= _constant(whole, f"{name}.weight", portion / portions.sum(), formulas, sample)
            if not part.free_parameters:
                continue
            own = Points(points.x, points.weight * share)
            if not is_mixture:  # a failure by another mode censors this one
                censored = Sample(
                    points.x, sample.size, RightCensored(), {**sample.columns, "exact": is_dealt & failed}
                )
                own = censored.scheme.start_points(censored, *part.support)
            inside = (own.x > part.support[0]) & (own.x < part.support[1])
            own = Points(jnp.where(inside, own.x, own.x[jnp.argmax(inside * own.weight)]), own.weight * inside)
            regressed = {key: each for key, each in within(name, formulas).items() if key != "weight"}
            values = _of_regression(part, regressed, sample, own) if regressed else part.starting_values(own)[0]
            found |= {f"{name}.{key}": value for key, value in values.items()}
        return found

    if labels is not None and labels.all_known:
        return [start(jnp.array([[0.0, 1.0]] * count))]
    starts = jax.vmap(start)(deals := _deals(whole, labels is not None))
    return [{name: column[row] for name, column in starts.items()} for row in range(len(deals))]


def _constant(whole: Composite, name: str, value: Array, formulas: Mapping[str, Formula], sample: Sample) -> Start:
    """A parameter's start, or the coefficients that come nearest to giving it that value in every row."""
    if name not in formulas or not formulas[name].names:
        return {name: value}
    basis, back = whitening(jnp.stack(design_matrix(formulas[name], sample.columns, sample.x)), sample.weight)
    along = to_link(whole.parameter_domains[name], value) * (basis @ sample.weight) / sample.units
    return dict(zip(_named({name: formulas[name]}), along @ back))
