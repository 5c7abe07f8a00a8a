"""Go/no-go trials, in which each value is a level that the tester chose and not a strength that was measured.

They show in the order of the rows, as a staircase, or in how the specimens are shared among a few levels.
"""

import math
import shlex
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from jss.io.remarks import Remarks
from jss.io.tables.checks.specimens import Beside, Specimens, is_sorted, last_digit
from jss.io.tables.events import FAILED, LEFT, RIGHT, SURVIVED, code_of, title_sense

_MOST_LEVELS = 25
_CHANCE = 5e-5  # that measured strengths would fall in such an order
_STAIRCASE = "each goes down after a failure and up after a survivor, as in a staircase test"
_EFFECT = "A specimen that fails at a level may be far weaker than that, so the answer is too hopeful."


def warn_of_go_no_go(specimens: Specimens, remarks: Remarks) -> list[int]:
    """Warn if strengths look like levels. Returns the positions of the unasked columns that this explains."""
    request, found = specimens.request, specimens.found
    if request.role != "strength" or request.go_no_go or request.high or request.sd or np.isinf(found.low).any():
        return []
    start = f"{specimens.place(specimens.asked(request.value))} looks like the levels of go/no-go trials"
    for seen, firm, options, columns in sorted(_signs(specimens), key=lambda sign: not sign[1])[:1]:
        message = f"{start}: {seen}. They were read as measured strengths. {_EFFECT} {options}"
        remarks.warn("go_no_go", message, tentative=not firm)
        return [column.position for column in columns] if firm else []
    return []


def _signs(specimens: Specimens) -> Iterator[tuple[str, bool, str, list[Beside]]]:
    """Yield each sign of go/no-go data as (description, whether chance is ruled out, advice, columns of outcomes)."""
    x, flag = specimens.values, specimens.flag
    if not specimens.is_exact:
        if sign := _trials(specimens, np.isfinite(specimens.found.high[specimens.judged]), is_outcome=True):
            yield *sign, "Give --go-no-go.", []
        return
    if specimens.request.codes is not None:  # every specimen failed
        return
    for column in specimens.unasked:
        codes = {cell: code_of(cell) for cell in cells} if len(cells := set(column.cells)) <= 4 else {}
        for failure in sorted(set(codes.values())) if len(set(codes.values())) == 2 else ():
            failed = np.array([codes[cell] == failure for cell in column.cells])
            usual = failure in FAILED | LEFT and set(codes.values()) - {failure} <= SURVIVED | RIGHT
            if sign := _trials(specimens, failed, is_outcome=usual or title_sense(column.heading) is not None):
                code = "" if usual else f" {flag}failed-code {shlex.quote(column.cells[int(failed.argmax())])}"
                option = f"{flag}event {column.argument}{code}"
                if "" in codes:
                    option = f"{flag}event {column.argument}, with an outcome in every row"
                yield *sign, f"Give --go-no-go {option}.", [column]
    yield from _tallies(specimens)
    steps = np.abs(np.diff(x[: specimens.head]))
    if steps.size >= 11 and steps[0] and np.allclose(steps, steps[0]) and np.unique(x).size <= 0.6 * x.size:
        turns = np.count_nonzero(np.diff(np.sign(np.diff(x[: specimens.head]))))
        if steps.size / 4 <= turns < steps.size - 1:  # not a ramp, nor two settings in turn
            advice = f"Give --go-no-go, and name a column of outcomes with {flag}event."
            yield f"they go up and down in steps of {steps[0]:g}, as in a staircase test", True, advice, []


def _trials(specimens: Specimens, failed: np.ndarray, is_outcome: bool) -> tuple[str, bool] | None:
    """Whether the values and outcomes look like go/no-go trials: a description and whether it is firm, or None.

    `is_outcome` says that `failed` is known to mark failures, and is not just some column with two labels.
    """
    x, counts, head = specimens.values, specimens.counts, specimens.head
    if failed.all() or not failed.any():
        return None
    if (counts == 1).all() and _is_staircase(x[:head], failed[:head]):
        return _STAIRCASE, True
    levels, place = np.unique(x, return_inverse=True)
    if (
        is_outcome
        and 5 <= x.size < 8
        and np.array_equal(np.diff(place), np.where(failed[:-1], -1, 1))
        and not is_sorted(x)
    ):
        return _STAIRCASE, False
    tried, failures = np.bincount(place, counts), np.bincount(place, counts * failed)
    k, n, survivors = levels.size, tried.sum(), tried - failures
    if k == 1:
        return ("some specimens failed at the very value that the others bore", n >= 7) if is_outcome else None
    # A test that was stopped at one load has survivors at the top alone.
    if k > _MOST_LEVELS or n < 8 or not survivors[:-1].any():
        return None
    # A pass mark that was given from the values parts them cleanly. Trials overlap, as strengths scatter.
    if specimens.is_exact and x[failed].min() > x[~failed].max():
        return None
    trend, shares = _trend(levels, tried, failures), failures / tried
    if trend <= (0 if is_outcome else 2.5):
        return None
    seen = f"{n:,.0f} specimens have {k} values, and more of them fail at the higher ones"
    evenly_spaced = np.ptp(np.diff(levels)) < 1e-6 * np.ptp(levels)
    if n < 2 * k:
        return (seen, True) if evenly_spaced and np.ptp(tried) == 0 and trend > 2 else None
    if np.ptp(tried) == 0 and (tried[0] >= 3 or k >= 6) and n >= (9 if _are_round(levels) else 15):
        return seen, True
    if not (shares[0] <= 0.4 and shares[-1] >= 0.5):
        return None
    # Measured values are sparse at both ends, and chosen levels need not be. In a staircase test, the failures at each
    # level nearly equal the survivors at the level below.
    flat = min(tried[0], tried[-1]) >= max(4, tried.max() / 2)
    climbs = np.abs(np.append(failures, 0) - np.append(0, survivors))
    balanced = n >= 12 and climbs.max() <= 1 and climbs.sum() <= 2 and evenly_spaced
    steep = shares[0] <= 0.1 and shares[-1] >= 0.9 and np.diff(shares).min() >= 0 and trend > 3 and n >= 5 * k
    if (steep and np.count_nonzero(failures * survivors) >= 2) or (
        _are_round(levels) and (balanced or (flat and trend > 2))
    ):
        return seen, True
    return (seen, False) if is_outcome and (balanced or (trend > 2 and (flat or _are_round(levels)))) else None


def _is_staircase(x: np.ndarray, failed: np.ndarray) -> bool:
    """The up-and-down rule of Dixon and Mood, in equal steps, or in any steps as in Langlie's method."""
    levels, place = np.unique(x, return_inverse=True)
    moves = np.diff(place) * np.where(failed[:-1], -1, 1)
    if min(failed.sum(), (~failed).sum()) < max(2, x.size / 8):  # sorted values with few failures also climb
        return False
    one_step = levels.size <= 0.75 * x.size and _is_rare(moves == 1, 0.2)
    return one_step or (bool(np.mean(moves > 0) >= 0.9) and _is_rare(moves > 0, 0.6))


def _is_rare(hits: np.ndarray, chance: float) -> bool:
    """Whether at least 70% are hits, and that is too many for luck if each has probability `chance`."""
    n, r = hits[:100].size, int(hits[:100].sum())
    tail = sum(math.comb(n, k) * chance**k * (1 - chance) ** (n - k) for k in range(r, n + 1)) if r >= 0.7 * n else 1
    return tail < _CHANCE


def _trend(levels: np.ndarray, tried: np.ndarray, failures: np.ndarray) -> float:
    """The Cochran-Armitage score for a share of failures that rises with the level's rank."""
    share, ranks = failures.sum() / tried.sum(), np.argsort(np.argsort(levels))
    scores = ranks - np.average(ranks, weights=tried)
    variance = share * (1 - share) * (tried @ scores**2)
    return float(failures @ scores / math.sqrt(variance)) if variance > 0 else 0.0


def _are_round(levels: np.ndarray) -> bool:
    """Whether the levels lie much further apart than their last digit, as chosen ones do."""
    return bool(np.diff(levels).min() >= 4.9 * last_digit(levels))


def _tallies(specimens: Specimens) -> Iterator[tuple[str, bool, str, list[Beside]]]:
    """A row for each level, with the number that were tried there and the number that failed."""
    x, flag, name = specimens.values, specimens.flag, specimens.request.count
    levels = np.unique(x)
    if not 3 <= levels.size == x.size <= _MOST_LEVELS:
        return
    units = np.round(levels / (last_digit(levels) or np.inf))
    chosen = (units.any() and not (units % 5).any()) or (x.size > 3 and np.ptp(np.diff(levels)) < 1e-6 * np.ptp(x))
    columns = [specimens.asked(name)] if name else []
    columns += [each for each in specimens.unasked if each.whole is not None and not each.numbers_rows]
    for total, part in permutations(columns[:8] if chosen else [], 2):
        n, r = total.whole, part.whole
        if n is None or r is None or np.unique(r).size < 3:
            continue
        if name and part is columns[0] and np.ptp(n):  # the counts of a frequency table, beside their running total
            continue
        if (r <= n).all() and n.min() >= 2:
            option = "event" if (trend := _trend(x, n, r)) > 0 else "censored"
            advice = f"Give --go-no-go {flag}count {total.argument} {flag}{option} {part.argument}."
        elif np.ptp(n + r) == 0 and (trend := _trend(x, n + r, r)) > 0:
            options = f"--go-no-go {flag}count COLUMN {flag}event {part.argument}"
            advice = f"Add a column of the numbers tried, and give {options}."
            n = n + r
        else:
            continue
        steps = np.diff((r / n)[np.argsort(x)]) * np.sign(trend)
        if abs(trend) > 2.5 and steps.min() > -0.25 and np.ptp(r / n) >= 0.3:
            yield f"column {part.title} seems to count outcomes at each", abs(trend) > 3, advice, [total, part]
