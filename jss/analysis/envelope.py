"""The furthest limits that any combination of plausible families gives, for each of many data sets."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from jss.analysis.no_failures import allowing_no_failures
from jss.distributions.base import Distribution
from jss.engine.rows import put, take
from jss.errors import EstimationError, InputError
from jss.methods.auto import METHOD as AUTO
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.options import Options
from jss.methods.core.problem import INDEPENDENT, SMOOTH
from jss.methods.core.results import FailureCode, IntervalResult, normal_scores
from jss.methods.refitting.pivots import Pivots, pivots_of, rows_from, together
from jss.model.structure import Structure
from jss.numerics.random import row_key_data
from jss.quantities import Quantity
from jss.selection.plausible import Candidate, joined
from jss.selection.stand_in import approximation_error

Pair = Mapping[str, Candidate]
_SIGNS = {"lower": -1, "upper": 1}
_FIELDS = {"lower": ("lower", "complement_upper"), "upper": ("upper", "complement_lower")}
# A combination is skipped if its estimate plus `_MARGINS` times Wald's margin falls short of the furthest limit so far.
# That shortcut is used only where each role has at least `_ENOUGH` failures.
_MARGINS, _ENOUGH = 2.0, 8


class Envelope(NamedTuple):
    """`best`, `setting` and `failing` give each data set's combination as an index into `pairs`, or -1 for none."""

    rows: IntervalResult
    named: IntervalResult  # under the best families alone
    batch: Batch
    method: Method
    pairs: list[Pair]
    best: np.ndarray  # by AICc
    setting: dict[str, np.ndarray]  # for each limit, the combination that sets it
    failing: np.ndarray  # one that has no result


class _Combinations:
    """Every combination of the roles' families, and a method's results under any of them."""

    def __init__(
        self,
        candidate_set: Mapping[str, list[Candidate]],
        known: Mapping[str, Distribution],
        quantity: Quantity,
        method: Method,
        options: Options,
        seed: int,
    ) -> None:
        self.pairs: list[Pair] = [dict(zip(candidate_set, each)) for each in itertools.product(*candidate_set.values())]
        self.plausible = np.array([np.all([each.plausible for each in pair.values()], 0) for pair in self.pairs])
        self.is_best = np.array([np.all([each.best for each in pair.values()], 0) for pair in self.pairs])
        self.known, self.quantity, self.count = known, quantity, self.plausible.shape[1]
        self.key_data, self.everything = row_key_data(seed, self.count), np.arange(self.count)
        self.single = next(iter(self.pairs[0].values())).single
        first = self.batch_of(self.pairs[0], self.everything, options)
        self.method, self.options = allowing_no_failures(first, method, self.single)
        self.whole = self.batch_of(self.pairs[0], self.everything, self.options)
        self.by_pivots = INDEPENDENT in first.problem.broken and self.method == AUTO
        self.by_roots = not self.by_pivots and bool(first.fitted.usable.any())
        has_edge = {any(SMOOTH in each.fitted.broken for each in pair.values()) for pair in self.pairs}
        if len(has_edge) > 1 and not self.by_pivots:
            raise InputError(
                "A family whose support ends at an estimated parameter needs a method of its own, so it cannot share a "
                "bound with the others that fit. Name it alone, or leave it out of the families."
            )
        self._draws: dict[tuple[str, Distribution], Pivots] = {}

    def batch_of(self, pair: Pair, rows: np.ndarray, options: Options) -> Batch:
        fitted = joined({role: each.fitted for role, each in pair.items()}, self.known, rows)
        return Batch(fitted, self.quantity, options, self.key_data[rows], among=self.count)

    def results(self, pair: Pair, rows: np.ndarray, options: Options) -> IntervalResult:
        batch = self.batch_of(pair, rows, options)
        if not self.by_pivots:
            return self.method.apply(batch)
        real = Structure.build({**{role: each.family for role, each in pair.items()}, **self.known}, ())
        chosen = AUTO.pivots_for(problem := batch.problem._replace(structure=real))
        chosen.check(problem)
        found = rows_from(batch, together([take(self._pivots(*each), rows) for each in pair.items()]))
        return found._replace(used=np.full(rows.size, AUTO.gives.index(chosen.name), np.int8))

    def _pivots(self, role: str, candidate: Candidate) -> Pivots:
        """A family's draws serve every combination that it is in. They are not made where it is not plausible."""
        if (role, candidate.family) not in self._draws:
            fitted = joined({role: candidate.fitted}, {}, self.everything).failing(~candidate.plausible)
            self._draws[role, candidate.family] = pivots_of(
                fitted, self.quantity, self.key_data, self.options.resamples
            )
        return self._draws[role, candidate.family]

    @functools.cached_property
    def _linearised(self) -> np.ndarray:
        """The value and standard error under each combination, or NaN where they would be no guide."""
        found, enough = np.full((2, *self.plausible.shape), np.nan), _has_enough(self.whole) & self.by_roots
        for place, pair in enumerate(self.pairs):
            if (rows := np.flatnonzero(self.plausible[place] & enough)).size:
                found[:, place, rows] = self.batch_of(_approximated(pair), rows, self.options).profile_start[:2]
        return found

    def worth_trying(self, asked: Options, reached: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each combination with the data sets in which it is the best, or might pass the limit so far.

        The caller keeps `reached` up to date. The likeliest come first, so that most of the others can be skipped.
        """
        (value, se), sign = self._linearised, _SIGNS.get(asked.bound, 1)
        score = max(abs(each or 0.0) for each in normal_scores(asked))
        likely, utmost = (_reach(self.quantity, sign * value, each * score * se) for each in (1, _MARGINS))
        approximate = np.array(
            [self.by_roots and any(each.approximate for each in pair.values()) for pair in self.pairs]
        )
        for place in np.lexsort((-np.nansum(likely, 1) / np.maximum(self.plausible.sum(1), 1), approximate)):
            may = self.plausible[place] & ~(utmost[place] < reached) & ~(self.by_roots & (reached == np.inf))
            if approximate[place] and (rows := np.flatnonzero(may & ~self.is_best[place])).size:
                may[rows] = ~(self._most_by_stand_ins(self.pairs[place], rows, asked) < reached[rows])
            if (rows := np.flatnonzero(may | self.is_best[place])).size:
                yield int(place), rows

    def _most_by_stand_ins(self, pair: Pair, rows: np.ndarray, asked: Options) -> np.ndarray:
        """How far out a limit could be, judged by approximate stand-ins, which need nothing more compiled."""
        outwards = _outwards(self.quantity, self.results(_approximated(pair), rows, asked), asked.bound)
        error = np.sum(
            [approximation_error(each.approximate.maximum.stored[rows]) for each in pair.values() if each.approximate],
            0,
        )
        size = 2 + np.sqrt(np.abs(outwards)) if self.quantity.is_probability else 1 + np.abs(outwards)
        with np.errstate(invalid="ignore"):
            return outwards + size * error


def envelope(
    candidate_set: Mapping[str, list[Candidate]],
    known: Mapping[str, Distribution],
    quantity: Quantity,
    method: Method,
    options: Options,
    seed: int,
) -> Envelope:
    every = _Combinations(candidate_set, known, quantity, method, options, seed)
    options, count, is_best = every.options, every.count, every.is_best
    if not is_best.any():
        raise EstimationError("No data set has a fit for every role. Fit one alone to see why.")
    sides = [side for side in _SIGNS if options.bound in (side, "two-sided")]
    runs = [options]
    if len(sides) > 1 and every.by_roots:  # the families that may set one limit seldom matter for the other
        runs = [replace(options, bound=side, level=(1 + options.level) / 2) for side in sides]

    best, failing = np.where(is_best.any(0), is_best.argmax(0), -1), np.full(count, -1)
    failure_code = np.where(best < 0, FailureCode.NO_FIT, FailureCode.NONE)
    reached = {side: np.full(count, -np.inf) for side in sides}
    setting = {side: np.full(count, -1) for side in sides}
    named, furthest = dict[str, IntervalResult](), dict[str, IntervalResult]()
    for asked in runs:
        own = [side for side in sides if asked.bound in (side, "two-sided")]
        for place, rows in every.worth_trying(asked, reached[own[0]]):
            found = every.results(every.pairs[place], rows, asked)
            failing[rows[found.failed]], failure_code[rows[found.failed]] = place, found.failure_code[found.failed]
            for side in own:
                outwards, so_far = _outwards(quantity, found, side), reached[side][rows]
                further = (outwards > so_far) | (outwards == so_far) & is_best[place, rows] | (setting[side][rows] < 0)
                reached[side][rows[further]], setting[side][rows[further]] = outwards[further], place
                for kept, which in ((furthest, further), (named, is_best[place, rows])):
                    kept[side] = put(kept.get(side) or _blank(found, count), rows[which], take(found, which))

    def both_limits(by_side: Mapping[str, IntervalResult]) -> IntervalResult:
        limits = {name: getattr(by_side[side], name) for side in sides for name in _FIELDS[side]}
        point = {name: getattr(named[sides[0]], name) for name in ("estimate", "se", "complement")}
        return by_side[sides[0]]._replace(**point, **limits).failing(failure_code != FailureCode.NONE, failure_code)

    setting = {side: np.where(failure_code == FailureCode.NONE, places, -1) for side, places in setting.items()}
    rows_found = both_limits(furthest), both_limits(named)
    return Envelope(*rows_found, every.whole, every.method, every.pairs, best, setting, failing)


def _approximated(pair: Pair) -> Pair:
    return {role: each._replace(fitted=each.approximate or each.fitted) for role, each in pair.items()}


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


def _outwards(quantity: Quantity, rows: IntervalResult, side: str) -> np.ndarray:
    """A limit on the link scale, signed so that further out is larger."""
    limit, complement = (getattr(rows, name) for name in _FIELDS[side])
    with np.errstate(divide="ignore"):
        linked = np.log(limit) - np.log(complement) if quantity.is_probability else quantity.link.of(limit)
    return _SIGNS[side] * linked


def _blank(like: IntervalResult, count: int) -> IntervalResult:
    return jax.tree.map(lambda column: np.zeros(count, column.dtype), like)
