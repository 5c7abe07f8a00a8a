"""The chance that a test of n specimens demonstrates a requirement, by simulation, and the least n that is enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jss.methods.core.base import Method
from jss.methods.core.options import Options
from jss.quantities import Evaluation
from jss.sweeps.cell import Cell
from jss.sweeps.replicates import Replicates, run_replicates

_NORMAL = NormalDist()
_FIRST_SIZE, _PILOT_SHARE, _LEAST_PILOT = 24, 16, 200


@dataclass(frozen=True)
class JudgedCell(Cell):
    """A sweep cell whose "true value" is the requirement, so that its `too_high` flag means a
    successful demonstration.
    """

    failure: float = 0.0

    @property
    def true(self) -> Evaluation:  # type: ignore[override]
        return Evaluation(1 - self.failure, self.failure, 0.0)


class Trial(NamedTuple):
    """The outcome of many simulated tests of n specimens. A test that gives no result counts as unsuccessful."""

    n: int
    assurance: float
    se: float
    no_result: float
    reps: int


def room_for(n: int) -> int:
    """The padded width for a sample size: 32 times a power of 4. Each width needs a compilation, so they are few."""
    return 32 * 4 ** max(0, math.ceil(math.log(n / 32, 4) - 1e-9))


class Trials:
    """Simulates tests of any size, with common random numbers so that Monte Carlo error blurs comparisons less."""

    def __init__(
        self, cell_of: Callable[[int], JudgedCell], method: Method, level: float, reps: int, seed: int, attempt: bool
    ) -> None:
        self._cell_of, self._method, self._seed, self._attempt = cell_of, method, seed, attempt
        self.options, self.reps = Options(level=level, bound="lower"), reps
        self.pilot_reps = min(reps, max(reps // _PILOT_SHARE, _LEAST_PILOT))
        self.done: dict[int, Trial] = {}

    def run(self, n: int, reps: int) -> Trial:
        if n not in self.done or self.done[n].reps < reps:
            replicates = Replicates(self._cell_of(n), self._seed, 0, 0, reps, room_for(n))
            (columns,) = run_replicates([replicates], [self._method], self.options, self._attempt)
            failed, beats = (columns[self._method][name] for name in ("failed", "too_high"))
            share = float(np.mean(beats & ~failed))
            self.done[n] = Trial(n, share, math.sqrt(share * (1 - share) / reps), float(failed.mean()), reps)
        return self.done[n]


def _score(trial: Trial) -> float:
    return _NORMAL.inv_cdf((trial.assurance * trial.reps + 0.5) / (trial.reps + 1))


def predicted_size(trial: Trial, assurance: float, level: float) -> float:
    """Extrapolate from one trial to the n that gives the wanted assurance.

    In large samples Φ⁻¹(assurance) = Φ⁻¹(1 - level) + c·√n, and the trial estimates c.
    """
    start = _NORMAL.inv_cdf(1 - level)
    gained = _score(trial) - start
    return trial.n * (max(_NORMAL.inv_cdf(assurance) - start, 0.0) / gained) ** 2 if gained > 0 else math.inf


def least_size(trials: Trials, assurance: float, fewest: int, most: int) -> int | None:
    """The n at which the assurance reaches the wanted one, or None if it has not by `most`."""

    def next_size(trial: Trial) -> int:
        return round(min(max(predicted_size(trial, assurance, trials.options.level), trial.n / 3), 6 * trial.n))

    # A few short runs find the neighbourhood.
    n = min(max(_FIRST_SIZE, fewest), most)
    for _ in range(6):
        pilot = trials.run(n, trials.pilot_reps)
        if n == most and pilot.assurance + 4 * max(pilot.se, 1 / pilot.reps) < assurance:
            return None
        n, last = min(max(next_size(pilot), fewest), most), n
        if abs(n - last) <= 0.15 * last:
            break

    short, enough = fewest - 1, most + 1
    for step in range(100):
        trial = trials.run(n, trials.reps)
        short, enough = (short, n) if trial.assurance >= assurance else (n, enough)
        # Sizes closer than the Monte Carlo error can tell apart are not worth another run.
        resolution = max(1, int(n / math.sqrt(trials.reps)))
        if enough - short <= (resolution if enough <= most and short >= fewest else 1):
            break
        guess = next_size(trial) if step < 5 else min((short + enough) // 2, 2 * n)
        guess = min(guess, n - resolution) if n == enough else max(guess, n + resolution)
        n = min(max(guess, short + 1), enough - 1)
    return enough if enough <= most else None


def size_error(trial: Trial, level: float) -> float:
    """The Monte Carlo standard error of the least size, from that of its assurance and the slope in √n."""
    score = _score(trial)
    slope = _NORMAL.pdf(score) * (score - _NORMAL.inv_cdf(1 - level)) / (2 * trial.n)
    return trial.se / slope if slope > 0 else math.nan
