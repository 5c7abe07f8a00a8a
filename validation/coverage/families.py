"""How often the 95% bound of `across_families` covers the truth, and what it costs. SciPy draws and gives the truth."""

from typing import Any

import numpy as np
from scipy import optimize, special, stats

import jss
from tools.pages import DOCS, replace_between_marks

REPS, REPS_FOR_TWO, SIZES, FAILURES, TARGET = 1000, 400, (10, 30), (1e-2, 1e-4), 0.93
_SCORES = np.linspace(-8, 8, 3201)


class Flawed:
    """A Weibull in which one part in fifty is 40% weaker."""

    sound, weak = stats.weibull_min(12), stats.weibull_min(12, scale=0.6)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return 0.98 * self.sound.cdf(x) + 0.02 * self.weak.cdf(x)

    def rvs(self, shape: Any, random_state: np.random.Generator) -> np.ndarray:
        return self.sound.rvs(shape, random_state) * np.where(random_state.random(shape) < 0.02, 0.6, 1.0)


class LogT:
    """Tails heavier than those of any listed family."""

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return stats.t.cdf(np.log(np.maximum(x, 1e-300)) / 0.08, 5)

    def rvs(self, shape: Any, random_state: np.random.Generator) -> np.ndarray:
        return np.exp(0.08 * random_state.standard_t(5, shape))


# All but the exponential have a coefficient of variation near 10%.
LISTED = {
    "weibull": stats.weibull_min(12),
    "lognormal": stats.lognorm(0.1),
    "normal": stats.norm(1, 0.1),
    "gamma": stats.gamma(100, scale=0.01),
    "loglogistic": stats.fisk(18),
    "gumbel_min": stats.gumbel_l(1, 0.075),
    "gumbel_max": stats.gumbel_r(1, 0.08),
    "exponential": stats.expon(),
}
OUTSIDE = {
    "Weibull with a threshold": stats.weibull_min(2.5, 0.75, 0.27),
    "Student's t, 5 df, on logs": LogT(),
    "Weibull, 2% of parts 40% weaker": Flawed(),
}
BOTH: list[tuple[str, str | None]] = [("gumbel_min", "gumbel_max"), ("weibull", "loglogistic")]


def factor_for(strength: Any, stress: Any, failure: float) -> float:
    """What the stress must be multiplied by to give this failure probability."""
    loads = np.where(_SCORES < 0, stress.ppf(special.ndtr(_SCORES)), stress.isf(special.ndtr(-_SCORES)))
    weights = special.softmax(-(_SCORES**2) / 2)
    return optimize.brentq(lambda factor: strength.cdf(factor * loads) @ weights - failure, 1e-6, 1.0, xtol=1e-14)


def cell(strength: str, stress: str | None, n: int, failure: float, random: np.random.Generator) -> tuple[str, bool]:
    """A cell's text, and whether it misses the target. With no name, the stress is a known normal."""
    truth, load, reps = (LISTED | OUTSIDE)[strength], LISTED[stress or "normal"], REPS_FOR_TWO if stress else REPS
    factor = factor_for(truth, load, failure)
    data = {"strength": truth.rvs((reps, n), random)}
    data["stress"] = factor * load.rvs((reps, n), random) if stress else jss.Normal(factor, 0.1 * factor)
    bound = jss.across_families(**data).complement_upper
    covered = np.mean(bound >= failure)  # a data set with no result counts as a miss
    if strength in OUTSIDE:
        return f"{100 * covered:.1f}", False
    families = {"strength": [strength]} | ({"stress": [stress]} if stress else {})
    cost = np.nanmedian(bound / jss.across_families(**data, families=families).complement_upper)
    text = f"{100 * covered:.1f} ({float(f'{cost:.2g}'):g}×)"
    return (f"**{text}**", True) if covered < TARGET else (text, False)


def measure(mark: str, truths: list[tuple[str, str | None]], sizes: tuple[int, ...]) -> int:
    columns = [(n, failure) for n in sizes for failure in FAILURES]
    lines = ["| True strength / stress | " + " | ".join(f"n = {n}, {p:g}" for n, p in columns) + " |"]
    lines.append("|---" * (1 + len(columns)) + "|")
    misses = 0
    for seed, (strength, stress) in enumerate(truths):
        random = np.random.default_rng(seed)
        texts, missed = zip(*(cell(strength, stress, *column, random) for column in columns))
        lines.append(f"| {strength} / {stress or 'known'} | {' | '.join(texts)} |")
        misses += sum(missed)
        print(lines[-1], flush=True)
    replace_between_marks(DOCS / "validation/coverage.md", mark, "\n".join(lines))
    return misses


def one_role() -> int:
    return measure("across families", [(name, None) for name in LISTED | OUTSIDE], SIZES)


def both_roles() -> int:
    return measure("both unknown", BOTH, SIZES[:1])
