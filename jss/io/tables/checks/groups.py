"""Warn of an unused column whose labels split the specimens into groups with different means, by one-way ANOVA."""

import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jss.io.remarks import Remarks
from jss.io.tables.checks.anova import Anova, anova
from jss.io.tables.checks.specimens import Beside, Specimens, is_sorted, last_digit
from jss.io.tables.events import FAILED, SURVIVED, code_of
from jss.io.tables.names import label_key, shorten, words_of

# Significance levels for a whole file. They are divided among the columns and roles tested (Bonferroni).
_FIRM, _TENTATIVE, _TENTATIVE_FOR_BATCHES = 2e-4, 2e-3, 1e-2
_UNMARKED = " "
_MOST_GROUPS, _MOST_GROUPS_IN_BATCHES = 200, 30
_BATCHES = re.compile(
    r"\b(batch(es)?|lots?|heats?(?! ?(treat|input|flux|rate))|melts?|casts?|coils?|panels?|plates?|billets?"
    r"|ingots?|pours?|wafers?|spools?|suppliers?|charge|chargen(nummer|nr)|los|schmelze|lote|lotto|colada|colata|coulée"
    r"|partia|партия|плавка)(no|nr|id|num|number)?\b|批次|批号|炉号|ロット"
)
# How a specimen broke, or whether it passed, is a result. Choosing rows by it would bias the sample.
RESULTS = re.compile(
    r"\b((failure|fracture|break) (modes?|types?|locations?|origins?)|bruch(art|lage|bild)|mode de rupture)\b"
)
_VERDICTS = FAILED | SURVIVED | {"ok", "nok", "notok", "ng", "io", "nio", "accept", "accepted", "reject", "rejected"}


def warn_of_groups(roles: Sequence[Specimens], explained: Collection[int], remarks: Remarks) -> None:
    """A label describes a whole row, so every role is tested. The `explained` columns have a warning already."""
    found = [
        groups
        for specimens in roles
        for column in (*specimens.unasked, *_conditions_of_others(specimens, roles))
        if column.position not in explained and (groups := _groups(specimens, column))
    ]
    lots, told = sum(groups.are_batches for groups in found), set()
    for groups in sorted(found, key=lambda groups: groups.p_value):
        tests = lots if groups.are_batches else len(found) - lots
        level = _TENTATIVE_FOR_BATCHES if groups.are_batches else _TENTATIVE
        if groups.p_value * tests > level or groups.test.share < 0.01 or (standing := groups.standing) is None:
            continue
        firm = standing and groups.p_value * tests <= _FIRM and groups.test.share >= 0.03 and groups.holds_in_ranks
        if groups.are_batches:
            remarks.warn("batches", groups.of_batches(), tentative=not firm)
        elif groups.column.position not in told:
            remarks.warn("groups", groups.of_conditions(len(roles) > 1), tentative=not firm)
            told |= {groups.column.position} if firm else set()


def _conditions_of_others(specimens: Specimens, roles: Sequence[Specimens]) -> list[Beside]:
    """What one role's formula reads may matter to another role too, whose model leaves it out."""
    own = specimens.request.names
    names = dict.fromkeys(name for other in roles for name in other.request.covariates if name not in own)
    return [specimens.asked(name) for name in names]


def _groups(specimens: Specimens, column: Beside) -> "_Groups | None":
    cells, summaries = column.cells, specimens.request.sd is not None
    distinct = set(cells) - {""}
    if len(distinct) == 1 and 3 <= cells.count("") <= len(cells) - 3:  # a mark on some rows, such as "aged"
        cells, distinct = [cell or _UNMARKED for cell in cells], distinct | {_UNMARKED}
    if not 2 <= len(distinct) <= min(_MOST_GROUPS, len(cells) if summaries else 0.6 * len(cells)):
        return None
    if RESULTS.search(words_of(column.heading)):
        return None
    if cells[0] and len(cells) - cells.count("") == len(distinct):  # merged cells label their first row only
        last = np.maximum.accumulate([at * bool(cell) for at, cell in enumerate(cells)])
        cells = [cells[at] for at in last]
    keys = {cell: label_key(cell) for cell in distinct}
    rows = np.flatnonzero([bool(cell) for cell in cells])
    _, first, place = np.unique([keys[cells[at]] for at in rows], return_index=True, return_inverse=True)
    if first.size < 2 or (not summaries and first.size > 0.6 * rows.size):
        return None
    return _Groups(specimens, column, rows, place, [cells[rows[at]] for at in first])


@dataclass(frozen=True)
class _Groups:
    specimens: Specimens
    column: Beside
    rows: np.ndarray  # those of the judged rows that have a label
    place: np.ndarray  # the group of each
    labels: list[str]

    @cached_property
    def are_batches(self) -> bool:
        may_be = self.specimens.request.batch is None and self.specimens.strata is None  # which --batch cannot join
        return may_be and bool(_BATCHES.search(words_of(self.column.heading)))

    @cached_property
    def x(self) -> np.ndarray:
        return self.specimens.values[self.rows]

    @cached_property
    def counts(self) -> np.ndarray:
        return self.specimens.counts[self.rows]

    def _own(self, column: np.ndarray) -> np.ndarray:
        return column[self.specimens.judged[self.rows]]

    @cached_property
    def scores(self) -> np.ndarray:
        """Gehan's scores: the units surely below each, less those surely above. For exact values they are ranks."""
        low, high = self._own(self.specimens.found.low), self._own(self.specimens.found.high)

        def below(ends: np.ndarray, limits: np.ndarray) -> np.ndarray:
            order = np.argsort(ends)
            return np.append(0, self.counts[order].cumsum())[np.searchsorted(ends[order], limits)]

        low = np.where(low < high, np.nextafter(low, np.inf), low)  # a survivor outlasts a failure at its value
        return (below(high, low) - below(-low, -high)) / self.counts.sum()

    def _test(self, y: np.ndarray, hidden: float = 0.0) -> Anova:
        if self.specimens.strata is not None:  # the model explains those, so labels are compared within them
            stratum = np.unique(self.specimens.strata[self.rows], return_inverse=True)[1]
            if len(self.labels) > _MOST_GROUPS_IN_BATCHES:
                return Anova(1.0, 0.0, 0.0)
            return anova(y, self.place, self.counts, stratum, hidden)
        if self.specimens.found.batch is None:
            return anova(y, self.place, self.counts, hidden=hidden)
        _, first, batch = np.unique(self._own(self.specimens.found.batch), return_index=True, return_inverse=True)
        if np.array_equal(self.place[first][batch], self.place):  # each batch has one label, so it counts once
            means = np.bincount(batch, self.counts * y) / np.bincount(batch, self.counts)
            return anova(means, self.place[first], np.ones(first.size))
        if len(self.labels) > _MOST_GROUPS_IN_BATCHES:
            return Anova(1.0, 0.0, 0.0)
        return anova(y, self.place, self.counts, batch, hidden)

    @cached_property
    def test(self) -> Anova:
        """The ANOVA of the values, or of Gehan's scores if any are censored.

        The variance of rounding is added within groups, so that tied values alone cannot make it significant.
        """
        if not self.specimens.is_exact:
            return self._test(self.scores)
        scale, sd = np.abs(self.x).max() or 1.0, self.specimens.found.sd
        if sd is not None:
            return self._test(self.x / scale, (self.counts - 1) @ (np.nan_to_num(self._own(sd)) / scale) ** 2)
        return self._test(self.x / scale, self.rows.size * (last_digit(self.x) / scale) ** 2 / 12)

    @cached_property
    def p_value(self) -> float:
        """The larger of the p-values for the values and for their logs, since skewness seldom misleads both tests."""
        if not self.specimens.is_exact:
            return min(1.0, 3 * self.test.p_value)  # the F test on ranks rejects too often in small samples
        if self.test.p_value > _TENTATIVE_FOR_BATCHES or self.x.min() <= 0 or self.specimens.found.sd is not None:
            return self.test.p_value
        on_logs = self._test(np.log(self.x)).p_value
        # Values that span a very wide range say little on their own scale.
        return max(
            on_logs, min(self.test.p_value, 10 * on_logs) if self.x.max() > 100 * self.x.min() else self.test.p_value
        )

    @property
    def holds_in_ranks(self) -> bool:
        """Whether the groups also differ in ranks, so that one outlier in a small group does not
        count as a difference.
        """
        return self.specimens.found.sd is not None or self._test(self.scores).p_value < (
            0.03 if self.rows.size < 12 else 0.005
        )

    @cached_property
    def standing(self) -> bool | None:
        """True if the labels were given before the test, None if they follow from its results, and False if unclear.

        A grade, a pass mark or a second measurement also correlates with the values, but is no reason to split the
        sample.
        """
        if self.are_batches or self.specimens.found.sd is not None:
            return True
        if set(map(code_of, self.labels)) <= _VERDICTS and max(map(len, self.labels)) > 1:
            return None
        sizes, n, in_order = np.bincount(self.place), self.rows.size, is_sorted(self.x)
        in_blocks = np.count_nonzero(np.diff(self.place)) == sizes.size - 1 and not in_order
        spread = np.ptp(sizes) / sizes.max()
        planned = (
            sizes.min() >= 3
            and not in_order
            and (spread <= 0.25 if in_blocks else spread == 0 and (n >= 16 or sizes.size > 2))
        )
        if self._is_measured(in_blocks, spread) and not planned:
            return None
        if not self.specimens.is_exact:
            return n >= 10
        ends = np.array([np.quantile(self.x[self.place == at], [0, 0.25, 0.75, 1]) for at in range(sizes.size)])
        low, first_quartile, third_quartile, high = ends[np.argsort(ends.sum(1))].T
        if np.array_equal(low, high):
            return None
        if (low[1:] < high[:-1]).any():
            return True
        # Groups that do not overlap could be one sample cut into classes. If so, their values would crowd up to each
        # cut, so look for a gap between them.
        levels = np.unique(self.x)
        rounding = np.diff(levels).min() / 2 if levels.size < n else 0.0
        apart = (np.mean(first_quartile[1:] - third_quartile[:-1]) - rounding) / (self.test.sd * np.abs(self.x).max())
        if apart > (1.5 if planned else 1.5 + 8 / np.sqrt(n)) and sizes.min() >= 3:
            return True
        return False if planned or apart > 1.3 + 4 / np.sqrt(n) else None

    def _is_measured(self, in_blocks: bool, spread: float) -> bool:
        """Whether the labels are a second reading, coarsely rounded, and not settings or the numbers of rigs.

        `spread` is how far the smallest group falls short of the largest, as a share.
        """
        if self.column.numbers is None or not np.isfinite(readings := self.column.numbers[self.rows]).all():
            return False
        levels = np.unique(readings)
        finely_stepped = np.diff(levels).min(initial=np.inf) < 1.5 * last_digit(levels)
        if in_blocks and (not finely_stepped or (levels.size <= 6 and spread < 0.6)):
            return False
        if not finely_stepped and spread <= 0.5 and np.bincount(self.place).min() >= 3:  # readings thin out at the ends
            return False
        if levels.size > 4:  # the values rise or fall with a reading, but not with the number of a cavity
            means = np.bincount(self.place, self.scores) / np.bincount(self.place)
            return bool(abs(np.corrcoef(readings, means[self.place])[0, 1]) > 0.65)
        numbered = self.column.whole is not None and levels[0] <= 1
        return bool(not numbered and finely_stepped)

    def of_batches(self) -> str:
        role = self.specimens.request.role
        return (
            f"{self.specimens.place(self.column)} groups the specimens, and about {self.test.share:.0%} of the variance"
            f" of {role} lies between its groups. They were read as independent, which makes a bound too hopeful. For a"
            f" part from a new batch, name the column with --{role}-batch."
        )

    def of_conditions(self, among_roles: bool) -> str:
        specimens, role = self.specimens, self.specimens.request.role
        y = self.x if specimens.is_exact else self.scores
        means = np.bincount(self.place, self.counts * y) / np.bincount(self.place, self.counts)
        low, high = int(means.argmin()), int(means.argmax())
        ends = [f"{means[at]:.4g} for " * specimens.is_exact + shorten(self.labels[at]) for at in (low, high)]
        seen = (
            f"its mean runs from {ends[0]} to {ends[1]}"
            if specimens.is_exact
            else f"it is lowest for {ends[0]} and highest for {ends[1]}"
        )
        worst = shlex.quote(
            f"{self.column.heading or 'COLUMN'}={self.labels[high if role == 'stress' else low].strip()}"
        )
        name = self.column.heading or "COLUMN"
        formula = shlex.quote(f"PARAMETER ~ {name if name.isidentifier() else f'`{name}`'}")
        depends = f"--{role}-depends" if among_roles and role != "strength" else "--depends"
        ways = f"Give --by {self.column.argument} for an answer for each, or {depends} {formula} to fit them together."
        others = f" --{role}-where does so for {role} alone." * among_roles
        may_be_lots = specimens.request.batch is None and specimens.strata is None
        lots = f" If the groups are lots, name the column with --{role}-batch." * may_be_lots
        return (
            f"{specimens.place(self.column)} matters to {role}: {seen}. The groups were read as one population, which"
            f" hides the worst. {ways} To see only the worst, give --where {worst}.{others}{lots}"
        )
