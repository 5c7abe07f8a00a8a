"""Summaries of bootstrap resamples and posterior draws: a mean, a standard deviation and interval limits.

Draws are on the link scale and on the last axis, and NaN is left out. An accelerator computes the summaries itself. On
a CPU NumPy does, because it sorts ten times as fast as XLA.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from jss.engine.devices import on_accelerator
from jss.engine.mapping import map_rows
from jss.engine.rows import join
from jss.engine.sizes import chunk_size
from jss.methods.core.options import Options
from jss.numerics.precision import library_of
from jss.quantities.links import Link

_AT_ONCE = 2**15  # draws, to stay in the cache
_SECTIONS = 20


class Summary(NamedTuple):
    mean: Any  # on the link scale
    sd: Any
    ends: list[Any]  # on the link scale, and None where open
    missing: Any


def summaries(link: Link, linked: np.ndarray, options: Options, shortest: bool = False) -> Summary:
    """The summary of each row. `shortest` asks for the shortest interval in place of equal tails."""
    settings: dict[str, Any] = {"link": link, "options": options, "shortest": shortest}
    if on_accelerator() and len(linked) > 1:
        return map_rows(summary_of, (), (linked,), chunk_size(linked.shape[1]), **settings)
    step = max(1, _AT_ONCE // linked.shape[1])
    with np.errstate(invalid="ignore", over="ignore"):
        return join([summary_of(linked[start : start + step], **settings) for start in range(0, len(linked), step)])


def errors_of_ends(link: Link, linked: np.ndarray, options: Options, shortest: bool) -> list[float]:
    """The Monte Carlo error of each limit of one run of draws, from the scatter of the limits of its sections.

    A percentile's error falls with the square root of the draws, and the shortest interval's with only the cube root.
    """
    length = linked.size // _SECTIONS
    if length * (1 - options.level) < 4:  # too few draws in a section's tails
        return [np.nan, np.nan]
    ends = summaries(link, linked[: _SECTIONS * length].reshape(_SECTIONS, length), options, shortest).ends
    gain = _SECTIONS ** (1 / 3 if shortest and options.bound == "two-sided" else 1 / 2)

    def scatter(end: np.ndarray) -> float:
        by_complement = link is Link.PROBABILITY and np.median(end) > 0
        with np.errstate(invalid="ignore"):
            return float(np.std(link.undo(-end if by_complement else end), ddof=1))

    return [0.0 if end is None else scatter(end) / gain for end in ends]


def summary_of(linked: Any, *, link: Link, options: Options, shortest: bool) -> Summary:
    xp = library_of(linked)
    ordered, present = xp.sort(linked), (~xp.isnan(linked)).sum(-1)  # NaN sorts last
    # A probability near 1 is averaged as its complement.
    side = xp.where((link is Link.PROBABILITY) & (_at(ordered, present // 2) > 0), -1.0, 1.0)
    values, count = link.undo(side[..., None] * ordered), xp.maximum(present, 2)
    mean = xp.nansum(values, -1) / count
    sd = xp.sqrt(xp.nansum((values - mean[..., None]) ** 2, -1) / (count - 1))
    if shortest and options.bound == "two-sided":
        ends = _shortest(ordered, values, options.level)
    else:
        ends = percentiles_of(ordered, options)
    return Summary(side * link.of(mean), xp.where(xp.isinf(mean), np.inf, sd), ends, linked.shape[-1] - present)


def _at(ordered: Any, place: Any) -> Any:
    return library_of(ordered).take_along_axis(ordered, place[..., None].astype(int), -1)[..., 0]


def percentile_of(ordered: Any, present: Any, tail: Any) -> Any:
    xp = library_of(ordered)
    last = xp.maximum(present - 1, 0)
    below, share = xp.divmod(xp.clip(tail * (last + 2) - 1, 0, last), 1)
    low, high = _at(ordered, below), _at(ordered, xp.minimum(below + 1, last))
    return xp.where(xp.isinf(low) | (share == 0), low, low + share * (high - low))


def percentiles_of(ordered: Any, options: Options) -> list[Any]:
    """The limits that cut off the tails of sorted draws."""
    present = (~library_of(ordered).isnan(ordered)).sum(-1)
    with np.errstate(invalid="ignore"):
        return [None if tail is None else percentile_of(ordered, present, tail) for tail in options.tails]


def _shortest(ordered: Any, values: Any, level: float) -> list[Any]:
    """The interval that holds this share of the draws and is shortest in `values`, which rise or fall with them."""
    xp, count = library_of(ordered), ordered.shape[-1]
    span = min(math.ceil(level * (count + 1)), count - 1)
    best = xp.nan_to_num(xp.abs(values[..., span:] - values[..., : count - span]), nan=np.inf).argmin(-1)
    return [_at(ordered, best), _at(ordered, best + span)]
