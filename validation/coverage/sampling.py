"""How often 95% intervals cover the truth for pairs, under each sampling scheme, and by each further method.

Each function rewrites one table in docs/, and returns whether `auto` missed 93.5 to 96.5% anywhere in it.
"""

import numpy as np
import pandas as pd
from scipy import optimize

import jss
from tools.pages import DOCS, replace_between_marks

FAILURE = 0.01
ALONE = jss.Model(strength=jss.Weibull(), stress=jss.Constant(1))
TRUTH = {"strength.shape": 4.0, "strength.scale": (-np.log1p(-FAILURE)) ** -0.25}
MEDIAN = TRUTH["strength.scale"] * np.log(2) ** 0.25
REMOVALS = [1] * 15
# Each with its sample size. All but the first hybrid and the progressive hybrid always have at least 15 failures.
SCHEMES = {
    "Type I hybrid, 20 of 40 or the median": (jss.HybridI(20, MEDIAN), 40),
    "Type II hybrid, 15 of 30 and the median": (jss.HybridII(15, MEDIAN), 30),
    "Progressive hybrid, 20 of 40 or 1.2 medians": (jss.ProgressiveHybrid([1] * 20, 1.2 * MEDIAN), 40),
    "Adaptive progressive, 15 of 30, from 0.8 medians": (jss.AdaptiveProgressive(REMOVALS, 0.8 * MEDIAN), 30),
    "Progressive first-failure, 15 of 30 groups of 3": (jss.ProgressiveFirstFailure(REMOVALS, 3), 30),
    "15 upper records": (jss.RecordValues("upper"), 15),
    "15 lower records": (jss.RecordValues("lower"), 15),
    "Ranked sets of 3, 5 cycles": (jss.RankedSets(3), 15),
}
COPULAS = {
    jss.GaussianCopula: (-0.6, 0.6),
    jss.FrankCopula: (-4.0, 4.0),
    jss.ClaytonCopula: (1.5,),
    jss.GumbelCopula: (1.7,),
}
METHODS = ["bootstrap", "bootstrap_t", "bca", "pivotal", "mps", "ls", "wls", "cvm", "ad", "moments", "tierney_kadane"]


def _cell(row: pd.Series) -> str:
    failed = f", {100 * row.failed:.1f}% with no result" if row.failed >= 0.0005 else ""
    return f"{100 * row.coverage:.1f} ({100 * row.too_high:.1f}, {100 * row.too_low:.1f}){failed}"


def _publish(name: str, header: list[str], rows: dict[str, pd.DataFrame]) -> bool:
    lines = [
        header,
        ["---"] * len(header),
        *([key, *(_cell(row) for _, row in t.iterrows())] for key, t in rows.items()),
    ]
    print(text := "\n".join(f"| {' | '.join(line)} |" for line in lines), flush=True)
    replace_between_marks(DOCS / "validation/coverage.md", name, text)
    table = pd.concat(rows.values())
    return not table[table.method == "auto"].coverage.between(0.935, 0.965).all()


def schemes() -> bool:
    rows = {
        name: jss.simulate(ALONE, truth=TRUTH, sizes=[size], censoring={"strength": scheme}, reps=10_000)
        for name, (scheme, size) in SCHEMES.items()
    }
    return _publish("schemes", ["Scheme", "`auto`"], rows)


def intervals() -> bool:
    methods = [{"method": name, "resamples": 500} for name in METHODS]
    methods[METHODS.index("mps")] = {"method": "mps"}
    table = jss.simulate(ALONE, truth=TRUTH, sizes=[15, 30], methods=methods, reps=1000)
    rows = {f"`{name}`": table[table.method == name] for name in METHODS}
    return _publish("intervals", ["Method", "n = 15", "n = 30"], rows)


def pairs() -> bool:
    rows = {}
    for kind, thetas in COPULAS.items():
        model = jss.Model(strength=jss.Normal(), stress=jss.Normal(), copula=kind())
        for theta in thetas:

            def truth(mean: float, theta: float = theta) -> dict[str, float]:
                return {
                    "strength.mean": mean,
                    "strength.sd": 1.5,
                    "stress.mean": 0,
                    "stress.sd": 1,
                    "copula.theta": theta,
                }

            def miss(mean: float, model: jss.Model = model) -> float:
                return float(jss.Reliability().complement(**model.distributions(truth(mean)))) - FAILURE

            found = truth(optimize.brentq(miss, 0, 8))
            rows[f"`{kind(theta).spec}`"] = jss.simulate(model, truth=found, sizes=[15, 30], reps=3000)
    return _publish("pairs", ["Copula", "n = 15", "n = 30"], rows)
