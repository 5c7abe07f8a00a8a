"""The furthest limits that any combination of plausible families gives, for each of many data sets."""

import functools
import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from jss.analysis.estimate import run
from jss.analysis.no_failures import allowing_no_failures
from jss.distributions.base import Distribution
from jss.engine.rows import put, take
from jss.inference.mle import Status
from jss.methods.auto import METHOD as AUTO
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.options import Options
from jss.methods.core.pivots import Pivots, pivots_of, rows_from, together
from jss.methods.core.results import Rows, Trouble, normal_scores
from jss.model.structure import Structure
from jss.numerics.random import row_words
from jss.quantities import Quantity
from jss.selection.plausible import Contender, joined
from jss.selection.stand_in import roughness

Pair = Mapping[str, Contender]
_SIGNS = {"lower": -1, "upper": 1}
_FIELDS = {"lower": ("lower", "complement_upper"), "upper": ("upper", "complement_lower")}
# A limit is not worked out if this many times Wald's margin would leave it short of one that is already known. That
# is trusted only where each role has enough failures.
_MARGINS, _ENOUGH = 2.0, 8


class Envelope(NamedTuple):
    """The last three hold a place in `pairs` for each data set, or -1."""

    rows: Rows
    named: Rows  # under the best families alone
    batch: Batch
    method: Method
    pairs: list[Pair]
    best: np.ndarray
    setting: dict[str, np.ndarray]  # of each limit
    failing: np.ndarray


def envelope(
    field: Mapping[str, list[Contender]],
    known: Mapping[str, Distribution],
    quantity: Quantity,
    method: Method,
    options: Options,
    seed: int,
) -> Envelope:
    pairs: list[Pair] = [dict(zip(field, each)) for each in itertools.product(*field.values())]
    count = len(next(iter(field.values()))[0].best)
    words, everything = row_words(seed, count), np.arange(count)

    def batch_of(pair: Pair, rows: np.ndarray, options: Options) -> Batch:
        fitted = joined({role: each.fitted for role, each in pair.items()}, known, rows)
        return Batch(fitted, quantity, options, words[rows])

    whole = batch_of(pairs[0], everything, options)
    method, options = allowing_no_failures(whole, method) if whole.single else (method, options)
    whole = batch_of(pairs[0], everything, options)
    by_pivots = whole.problem.has_batches and method is AUTO

    @functools.cache
    def draws(role: str, place: int) -> Pivots:
        contender = field[role][place]
        # A data set for which the family is not plausible needs none.
        status = np.where(contender.plausible, contender.fitted.maximum.status, Status.NOT_CONVERGED)
        fitted = joined({role: contender.fitted}, {}, everything)
        return pivots_of(replace(fitted, maximum=fitted.maximum._replace(status=status)), words, options.resamples)

    def results(pair: Pair, rows: np.ndarray, options: Options) -> Rows:
        batch = batch_of(pair, rows, options)
        if not by_pivots:
            return run(batch, method)
        real = Structure.build({**{role: each.family for role, each in pair.items()}, **known}, ())
        chosen = AUTO.for_batches(problem := batch.problem._replace(structure=real))
        chosen.check(problem)
        places = {role: [each is pair[role] for each in own].index(True) for role, own in field.items()}
        found = rows_from(batch, together([take(draws(*place), rows) for place in places.items()]))
        return found._replace(used=np.full(rows.size, AUTO.gives.index(chosen.name), np.int8))

    def may_reach(pair: Pair, rows: np.ndarray, asked: Options, reached: np.ndarray) -> np.ndarray:
        """Whether approximate stand-ins come near enough to a limit for the families themselves to be needed."""
        rough = [take(each.rough.maximum.stored, rows) for each in pair.values() if each.rough]
        outwards = _SIGNS[asked.bound] * _linked(quantity, results(_roughly(pair), rows, asked), asked.bound)
        size = 2 + np.sqrt(np.abs(outwards)) if quantity.is_probability else 1 + np.abs(outwards)
        with np.errstate(invalid="ignore"):
            return ~(outwards + size * np.sum([roughness(each) for each in rough], 0) < reached)

    sides = [side for side in _SIGNS if options.bound in (side, "two-sided")]
    runs = [options]
    if len(sides) > 1 and not by_pivots:  # the families that may set one limit seldom matter for the other
        runs = [replace(options, bound=side, level=(1 + options.level) / 2) for side in sides]
    plausible = np.array([np.all([each.plausible for each in pair.values()], 0) for pair in pairs])
    is_best = np.array([np.all([each.best for each in pair.values()], 0) for pair in pairs])
    best, failing = np.where(is_best.any(0), is_best.argmax(0), -1), np.full(count, -1)
    by_roots = not by_pivots and whole.fitted.usable.any()
    has_rough = [by_roots and any(each.rough for each in pair.values()) for pair in pairs]

    value, se = np.full((2, *plausible.shape), np.nan)
    for place, pair in enumerate(pairs):
        if (rows := np.flatnonzero(plausible[place] & _has_enough(whole) & by_roots)).size:
            value[place, rows], se[place, rows] = batch_of(_roughly(pair), rows, options).profile_start[:2]

    named: dict[str, Rows] = {}
    furthest: dict[str, Rows] = {}
    setting = {side: np.full(count, -1) for side in sides}
    trouble = np.where(best < 0, Trouble.NO_FIT, Trouble.NONE)
    for asked in runs:
        own = [side for side in sides if asked.bound in (side, "two-sided")]
        reached = {side: np.full(count, -np.inf) for side in own}
        margin = max(abs(score or 0.0) for score in normal_scores(asked))
        likely, utmost = (_reach(quantity, _SIGNS[own[0]] * value, each * se) for each in (margin, _MARGINS * margin))
        for place in np.lexsort((-np.nansum(likely, 1) / np.maximum(plausible.sum(1), 1), np.array(has_rough))):
            short = (utmost[place] < reached[own[0]]) | (reached[own[0]] == np.inf) & (len(own) == 1)
            if has_rough[place] and (rows := np.flatnonzero(plausible[place] & ~is_best[place] & ~short)).size:
                short[rows] = ~may_reach(pairs[place], rows, asked, reached[own[0]][rows])
            if not (rows := np.flatnonzero(plausible[place] & (is_best[place] | ~short))).size:
                continue
            found = results(pairs[place], rows, asked)
            failing[rows[found.failed]], trouble[rows[found.failed]] = place, found.trouble[found.failed]
            for side in own:
                outwards = _SIGNS[side] * _linked(quantity, found, side)
                further = (outwards > reached[side][rows]) | (setting[side][rows] < 0)
                further |= (outwards == reached[side][rows]) & is_best[place, rows]
                reached[side][rows[further]], setting[side][rows[further]] = outwards[further], place
                for kept, which in ((furthest, further), (named, is_best[place, rows])):
                    kept[side] = put(kept.get(side) or _blank(found, count), rows[which], take(found, which))

    def both_limits(by_side: Mapping[str, Rows]) -> Rows:
        limits = {name: getattr(by_side[side], name) for side in sides for name in _FIELDS[side]}
        point = {name: getattr(named[sides[0]], name) for name in ("estimate", "se", "complement")}
        return by_side[sides[0]]._replace(**point, **limits).failing(trouble != Trouble.NONE, trouble)

    setting = {side: np.where(trouble == Trouble.NONE, places, -1) for side, places in setting.items()}
    return Envelope(both_limits(furthest), both_limits(named), whole, method, pairs, best, setting, failing)


def _roughly(pair: Pair) -> Pair:
    return {role: each._replace(fitted=each.rough or each.fitted) for role, each in pair.items()}


def _has_enough(batch: Batch) -> np.ndarray:
    failures = [(sample.weight * np.isfinite(sample.bounds()[1])).sum(1) for sample in batch.data.values()]
    return np.min(failures, 0) >= _ENOUGH


def _reach(quantity: Quantity, value: np.ndarray, margin: np.ndarray) -> np.ndarray:
    """Wald's upper limit on the link scale. Large log odds move in proportion to their size."""
    if not quantity.is_probability:
        return value + margin
    with np.errstate(over="ignore", invalid="ignore"):
        reach = 3 * np.sinh(np.minimum(np.arcsinh(value / 3) + margin / np.hypot(3, value), 50.0))
    return np.where(np.isinf(value), np.sign(value) * 1e30, reach)


def _linked(quantity: Quantity, rows: Rows, side: str) -> np.ndarray:
    limit, complement = (getattr(rows, name) for name in _FIELDS[side])
    with np.errstate(divide="ignore"):
        return np.log(limit) - np.log(complement) if quantity.is_probability else quantity.link.of(limit)


def _blank(like: Rows, count: int) -> Rows:
    return jax.tree.map(lambda column: np.zeros(count, column.dtype), like)
