"""How often the 95% bound for a part from a new batch covers the truth. SciPy draws and gives the truth."""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

import jss
from tools.pages import DOCS, replace_between_marks

REPS, DRAWS, FAILURE, SHARES = 1000, 199, 1e-3, (0.0, 0.25, 0.5)
THREE, FIVE, UNEQUAL = (10,) * 3, (6,) * 5, (3, 5, 8, 14)
_SCORES = np.linspace(-8, 8, 161)
_WEIGHTS = special.softmax(-(_SCORES**2) / 2)


class Case(NamedTuple):
    """Batches shift the normal scores of `truth`, or with `scaled` multiply its values by a lognormal factor."""

    family: Any
    truth: Any
    sizes: tuple[int, ...]
    target: float
    scaled: bool = False
    censored: float = 0.0


_FAMILIES = {
    "normal": (jss.Normal(), stats.norm(1, 0.1), 0.94),
    "lognormal": (jss.LogNormal(), stats.lognorm(0.1), 0.94),
    "weibull": (jss.Weibull(), stats.weibull_min(12), 0.92),
}
CASES = {
    f"{name}, {len(sizes)} batches of {sizes[0]}": Case(family, truth, sizes, target)
    for name, (family, truth, target) in _FAMILIES.items()
    for sizes in (THREE, FIVE)
}
CASES |= {
    "normal, batches of 3, 5, 8 and 14": CASES["normal, 3 batches of 10"]._replace(sizes=UNEQUAL),
    "weibull with a lognormal scale, 3 batches of 10": CASES["weibull, 3 batches of 10"]._replace(scaled=True),
    "weibull, 30% censored, 3 batches of 10": CASES["weibull, 3 batches of 10"]._replace(censored=0.3),
}


def coverage(case: Case, share: float, random: np.random.Generator) -> tuple[float, float]:
    """With the batches given, and with the specimens pooled. Data sets with no estimate are left out."""
    labels = np.repeat(np.arange(len(case.sizes)), case.sizes)
    effects, own = random.normal(size=(REPS, len(case.sizes)))[:, labels], random.normal(size=(REPS, labels.size))
    if case.scaled:
        within = case.truth.expect(lambda value: np.log(value) ** 2) - case.truth.expect(np.log) ** 2
        spread = np.sqrt(share / (1 - share) * within)
        x = case.truth.ppf(special.ndtr(own)) * np.exp(spread * effects)
    else:
        spread, x = 0.0, case.truth.ppf(special.ndtr(share**0.5 * effects + (1 - share) ** 0.5 * own))

    def miss(mean: float) -> float:
        loads = mean * (1 + 0.1 * _SCORES[:, None]) / np.exp(spread * _SCORES)
        return _WEIGHTS @ case.truth.cdf(loads) @ _WEIGHTS - FAILURE

    mean = optimize.brentq(miss, 0.05, 1.0, xtol=1e-12)
    if case.censored:
        stop = case.truth.isf(case.censored)
        x = jss.Censored.from_events(np.minimum(x, stop), x < stop)
    model = jss.Model(strength=case.family, stress=jss.Normal(mean, 0.1 * mean))

    def covered(data: Any) -> float:
        bound = model.fit(strength=data).estimate(bound="lower", resamples=DRAWS).complement_upper
        return float(np.mean(bound[~np.isnan(bound)] >= FAILURE))

    return covered(jss.Observed(x, batch=labels)), covered(x)


def main() -> int:
    lines = ["| Strength | " + " | ".join(f"{share:.0%} between batches" for share in SHARES) + " |", "|---" * 4 + "|"]
    misses = 0
    for seed, (name, case) in enumerate(CASES.items()):
        random, cells = np.random.default_rng(seed), []
        for share in SHARES:
            given, pooled = coverage(case, share, random)
            text = f"{100 * given:.1f} ({100 * pooled:.1f})"
            cells.append(f"**{text}**" if given < case.target else text)
            misses += given < case.target
        lines.append(f"| {name} | {' | '.join(cells)} |")
        print(lines[-1], flush=True)
    replace_between_marks(DOCS / "validation/coverage.md", "batches", "\n".join(lines))
    return misses
