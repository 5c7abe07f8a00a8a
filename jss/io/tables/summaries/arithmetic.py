"""Find rows that hold statistics of the other rows.

A match proves little by itself, since a specimen may equal the mean. So each match is given a `chance`: roughly the
probability that a real specimen would come as close. That is combined with signs that set the row apart: a gap above
it, an unusual ("odd") label, or extra decimals.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jss.io.tables.numbers import last_place
from jss.io.tables.summaries.labels import RowLabels
from jss.io.tables.table import Table

_LONGEST = 15  # rows in one block of statistics
_FAR = 6.0  # standard deviations
# Among a dozen statistics, some match by coincidence. So a match's `chance` is multiplied by this penalty, which is
# larger for statistics that summary rows seldom give.
_RARITY = {"mean": 1, "sum": 1, "standard deviation": 2, "population standard deviation": 4}
_RARITY |= dict.fromkeys(["minimum", "maximum", "median", "count"], 8)
_RAREST = 30


@dataclass(frozen=True)
class _Reference:
    """The specimens whose statistics a candidate summary row is compared with."""

    values: np.ndarray
    step: float  # to which they were rounded

    @cached_property
    def statistics(self) -> dict[str, float]:
        x, n = self.values, len(self.values)
        mean, sd, population_sd = x.mean(), x.std(ddof=1), x.std()
        ratios = {"coefficient of variation": sd / mean, "percent variation": 100 * sd / mean} if mean else {}
        return {
            **{"mean": mean, "standard deviation": sd, "sum": x.sum(), "minimum": x.min(), "maximum": x.max()},
            **{"median": np.median(x), "count": n, "population standard deviation": population_sd, "range": np.ptp(x)},
            **{"variance": sd**2, "standard error": sd / math.sqrt(n), **ratios},
        }

    @cached_property
    def _grain(self) -> float:
        """The grid that the values lie on, which is coarser than their last digit if they go in fives or hundreds."""
        multiples = np.round(self.values[-30:] / self.step)
        return (
            self.step * max(1, int(np.gcd.reduce(multiples.astype(int)))) if abs(multiples).max() < 1e15 else self.step
        )

    @cached_property
    def _scales(self) -> list[tuple[bool, float, float]]:
        """The centre and spread of the values, and of their logarithms, which suit skewed data."""
        x = self.values
        scales = [(False, x.mean(), max(x.std(ddof=1), self.step / 2))]
        if x.min() > 0:
            scales.append((True, np.log(x).mean(), max(np.log(x).std(ddof=1), self.step / 2 / x.mean())))
        return scales

    def _scores(self, value: float) -> Iterator[tuple[float, float]]:
        """For the values and for their logs: this value's standard score, and the local size of one sd in the data's
        units.
        """
        for logged, centre, spread in self._scales:
            if not logged:
                yield abs(value - centre) / spread, spread
            elif value > 0:
                yield abs(math.log(value) - centre) / spread, spread * value

    def distance(self, value: float) -> float:
        return float(min(score for score, _ in self._scores(value)))

    def match(self, name: str, value: float, place: float) -> float | None:
        """If the value is this statistic, the chance that a specimen would have come as close."""
        statistic, n = self.statistics.get(name, math.nan), len(self.values)
        widths = [place / 2 + 1e-9 * abs(value)]
        if name not in ("minimum", "maximum", "count"):
            # The statistic may have been cut short, or worked out before the specimens were rounded.
            slack = 0.6 * self.step / math.sqrt(n) * (n if name == "sum" else 1)
            widths += [place + slack] * ("variation" not in name) + [0.02 * abs(value)] * (self.distance(value) > _FAR)
        for width in widths:
            if abs(value - statistic) <= width:
                on_grid = abs(math.remainder(value, self._grain)) < 1e-6 * self._grain
                density = max((1 + score**2 / 3) ** -2 / (2.5 * span) for score, span in self._scores(value))
                ties = (np.count_nonzero(np.abs(self.values - value) <= width) - 1) / n
                chance = max(max(2 * width, self._grain * on_grid) * density, ties)
                return chance * (1 if width == widths[0] else 2)
        return None


@dataclass(frozen=True)
class Block:
    indices: list[int]
    statistics: list[str]
    chance: float
    verdict: str  # "sure", "likely" or "possible"


class Series:
    """One role's filled cells, in the file's order or, to find statistics above the data, in reverse."""

    def __init__(self, table: Table, name: str, indices: np.ndarray, labels: RowLabels) -> None:
        self.table, self.column, self.indices, self.labels = table, table.columns[name], indices, labels
        self.numbers = table.numbers(name)
        self.values = self.numbers[indices]
        self._references: dict[tuple[int, int], _Reference | None] = {}

    def place(self, index: int) -> float:
        return last_place(self.column.numerals[index], self.table.decimal)

    def reference(self, start: int, stop: int) -> _Reference | None:
        if (start, stop) not in self._references:
            numbers = np.isfinite(self.values[start:stop])
            indices, values = self.indices[start:stop][numbers], self.values[start:stop][numbers]
            made = _Reference(values, min(map(self.place, indices[-30:]))) if len(values) > 1 else None
            self._references[start, stop] = made
        return self._references[start, stop]

    @cached_property
    def gaps(self) -> np.ndarray:
        """Whether each cell is further from the one before than is usual."""
        steps = np.abs(np.diff(self.table.row_numbers[self.indices]))
        filled = np.abs(np.diff(self.indices)) == 1
        if len(steps) and filled.mean() < 0.5:  # the rows of several groups alternate
            return np.zeros(len(self.indices), bool)
        return np.append(False, steps > np.median(steps) if len(steps) else [])[: len(self.indices)].astype(bool)

    def is_odd(self, at: int) -> bool:
        return self.indices[at] in self.labels.odd

    def next_block(self, since: int, others: Sequence["Series"], at_end_only: bool) -> Block | None:
        """The first block of statistics after the position `since`."""
        size = len(self.indices)
        ends = range(max(since, 2, size - _LONGEST), size)
        apart = np.flatnonzero(self.gaps | np.isin(self.indices, list(self.labels.odd)))
        inner = [] if at_end_only else [int(at) for at in apart if max(since, 2) <= at < ends.start]
        inner = inner[: max(10, 2_000_000 // size)][:300]
        found: list[Block] = []
        for start in [*inner, *ends]:
            if found and self.indices[start] not in found[0].indices:
                break
            after_gap = max([0, *apart[apart < start - 1][-1:]])
            for origin in {0} if at_end_only else {0, since, after_gap} if start in apart else {0}:
                if block := self._block(origin, start, others, len(apart), at_end_only):
                    found.append(block)
        return min(found, key=lambda block: (block.verdict != "sure", block.chance), default=None)

    def _block(self, origin: int, start: int, others: Sequence["Series"], tries: int, on_top: bool) -> Block | None:
        apart = self.is_odd(start) or bool(self.gaps[start])
        if not (apart or self._has_mean_or_sum(start)) or (reference := self.reference(origin, start)) is None:
            return None
        size, stop, chance, names = len(self.indices), start, 1.0, list[str]()
        for at in range(start, min(size, start + _LONGEST)):
            index, value = self.indices[at], self.values[at]
            if at > start and (self.is_odd(at) or self.gaps[at]) and not apart:
                return None  # the block starts there, and this row is a specimen
            if at > start and ((self.is_odd(start) and not self.is_odd(at)) or (self.gaps[at] and not self.is_odd(at))):
                break
            matches = {
                name: own
                * _RARITY.get(name, _RAREST)
                * math.prod(o.support(name, self, origin, start, index) for o in others)
                for name in reference.statistics
                if name not in names and math.isfinite(value)
                if (own := reference.match(name, value, self.place(index))) is not None
            }
            if matches:
                names.append(min(matches, key=matches.__getitem__))
                chance, stop = chance * min(1.0 if self.is_odd(at) else 30.0, matches[names[-1]]), at + 1
            elif index in self.labels.named or (self.is_odd(at) and not reference.distance(value) < _FAR):
                stop = at + 1
            elif at == start or not self.is_odd(at):
                break
        at_end = all(map(self.is_odd, range(stop, min(size, stop + _LONGEST))))
        if not names or not (at_end or (not on_top and (self.is_odd(start) or (apart and self.gaps[stop])))):
            return None
        if not {"mean", "sum"} & set(names) and not (self.is_odd(start) and (len(names) > 1 or names[0] in _RARITY)):
            return None
        indices = self.indices[start:stop].tolist()
        far = not reference.distance(self.values[start]) < _FAR
        finer_by = reference.step / self.place(indices[0]) if np.isfinite(self.values[start]) else 1
        verdict = _verdict(
            chance * (1 if at_end else 5 * tries),
            names,
            named=any(index in self.labels.named for index in indices)
            and (chance < 0.01 or bool({"mean", "sum"} & set(names))),
            odd=self.is_odd(start),
            gap=bool(self.gaps[start]),
            finer=(finer_by > 3) + (finer_by > 300),
            numbered=indices[0] in self.labels.numbered,
            far=far and len(reference.values) > 3,
            alone=at_end and not on_top and len(reference.values) > 2,
        )
        if verdict == "sure" and not (
            {"mean", "sum"} & set(names) or len(names) > 1 or indices[0] in self.labels.named
        ):
            verdict = "likely"  # a lot's number can equal a standard deviation
        return Block(indices, names, chance, verdict) if verdict else None

    def _has_mean_or_sum(self, start: int) -> bool:
        """Whether any cell from `start` on is near the earlier cells' mean or sum.

        It is a quick, lenient test that lets most files skip the full search.
        """
        return bool(self._near_statistics[start - len(self.indices)])

    @cached_property
    def _near_statistics(self) -> np.ndarray:
        """That test for each of the last cells at once."""
        places, size = self._last_places, len(self.indices)
        starts = np.arange(size - places.size, size)[:, None]
        rest, total, slack = self.values[-places.size :], self._totals[starts - 1], 2 * places.max()
        near_mean = np.abs(rest - total / self._sizes[starts - 1]) <= places + slack + 1e-9 * np.abs(rest)
        return np.triu(near_mean | (np.abs(rest - total) <= slack * starts + 0.02 * np.abs(total))).any(1)

    @cached_property
    def _totals(self) -> np.ndarray:
        return np.nancumsum(self.values)

    @cached_property
    def _sizes(self) -> np.ndarray:
        return np.cumsum(np.isfinite(self.values))

    @cached_property
    def _last_places(self) -> np.ndarray:
        last = self.indices[-_LONGEST - 1 :]
        return np.array([self.place(index) if np.isfinite(self.numbers[index]) else 0.0 for index in last])

    def support(self, name: str, asking: "Series", origin: int, start: int, index: int) -> float:
        """The factor on the `chance` of a match in the column `asking`, from whether this column matches in the same
        row.
        """
        ends = asking.indices[[origin, start]] * self._direction
        first, stop = np.searchsorted(self.indices * self._direction, ends)
        reference = self.reference(int(first) if origin else 0, int(stop))
        if reference is None or not math.isfinite(self.numbers[index]):
            return 1.0
        chance = reference.match(name, self.numbers[index], self.place(index))
        if chance is None:  # a mismatch here is evidence against a summary, unless the columns end at different rows
            return 30.0 if self.indices[-1] == asking.indices[-1] else 1.0
        return min(1.0, chance)

    @property
    def _direction(self) -> int:
        return -1 if self.indices[0] > self.indices[-1] else 1


def _verdict(
    chance: float,
    names: list[str],
    *,
    named: bool,
    odd: bool,
    gap: bool,
    finer: int,
    numbered: bool,
    far: bool,
    alone: bool,
) -> str | None:
    """Grade a block of matching rows as a "sure", "likely" or "possible" summary, or None.

    `alone` says that the block ends the column, where a match can count as evidence without any other sign.
    """
    signs, several = odd + gap + finer, len(names) > 1
    if named or (several and chance < (1e-3 if signs and not numbered else 1e-5 if far else 1e-7)):
        return "sure"
    if not numbered:
        if (signs > 1 and chance < 0.05) or (chance < 1e-3 and (odd or (far and gap))):
            return "sure"
        if far and alone and chance < 1e-5 and names[0] == "sum":
            return "sure"
    if (chance < 2e-3 and (several or far)) or (odd and chance < 0.5) or (finer and chance < 0.004):
        return "likely"
    if alone and not numbered and names[0] in ("mean", "sum"):
        return "likely" if chance < (0.1 if signs else 0.017 if names[0] == "mean" else 0.002) else "possible"
    return None


def find_blocks(
    table: Table, names: Mapping[str, str], filled: Mapping[str, np.ndarray], labels: RowLabels
) -> list[tuple[Block, str]]:
    """Every block of summary rows, with its role.

    A "sure" block is removed before the search goes on, since later summaries would not include it either.
    """
    blocks: list[tuple[Block, str]] = []
    for role in names:
        left = {each: indices for each, indices in filled.items() if len(indices)}
        for direction in (1, -1) if role in left else ():
            since = 0
            while True:
                series = {
                    each: Series(table, names[each], left[each][::direction], labels)
                    for each in left
                    if len(left[each])
                }
                own = series.pop(role)
                if (block := own.next_block(since, list(series.values()), direction < 0)) is None:
                    break
                blocks.append((block, role))
                since = int(np.flatnonzero(own.indices == block.indices[0])[0])
                if block.verdict == "sure":
                    left = {each: indices[~np.isin(indices, block.indices)] for each, indices in left.items()}
                else:
                    since += len(block.indices)
                if direction < 0 or since >= len(left[role]):
                    break
    # Where one lot's summary is sure, so are the others with the same label.
    sure = {labels.words.get(block.indices[0]) for block, _ in blocks if block.verdict == "sure"} - {None}
    return [(replace(b, verdict="sure") if labels.words.get(b.indices[0]) in sure else b, role) for b, role in blocks]
