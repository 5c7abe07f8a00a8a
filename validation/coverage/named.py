"""How often the default 95% interval covers the truth when the true families are named.

Writes docs/validation/coverage.csv, a table in docs/validation/coverage.md and its plot.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

import jss
from examples.power_lindley import PowerLindley
from tools.pages import DOCS, replace_between_marks

REPS, SIZES, RELIABILITIES = 4000, (10, 30), (0.5, 0.9, 0.999)
METHODS = ["auto", "delta"]


class Case(NamedTuple):
    """A model, and true parameters as a function of a number that raises the quantity."""

    model: jss.Model
    truth: Callable[[float], dict[str, float]]
    kind: str = "regular"
    quantity: Any = jss.Reliability()
    censored: float = 0.0
    at_failure: bool = False  # Type II
    reps: int = REPS


def pair(strength: tuple[type, Callable], stress: tuple[type, Callable], **settings: Any) -> Case:
    """Two families with nothing shared. Each comes with its parameters as a function of how far it is raised."""

    def truth(t: float) -> dict[str, float]:
        sides = {"strength": strength[1](t), "stress": stress[1](0.0)}
        return {f"{role}.{name}": value for role, values in sides.items() for name, value in values.items()}

    return Case(jss.Model(strength=strength[0](), stress=stress[0]()), truth, **settings)


FAMILIES = {
    "exponential": (jss.Exponential, lambda t: {"rate": np.exp(-t)}),
    "rayleigh": (jss.Rayleigh, lambda t: {"scale": np.exp(t)}),
    "weibull": (jss.Weibull, lambda t: {"shape": 4.0, "scale": np.exp(t)}),
    "gamma": (jss.Gamma, lambda t: {"shape": 5.0, "scale": np.exp(t) / 5}),
    "loglogistic": (jss.LogLogistic, lambda t: {"shape": 6.0, "scale": np.exp(t)}),
    "normal": (jss.Normal, lambda t: {"mean": 1 + t, "sd": 0.25}),
    "lognormal": (jss.LogNormal, lambda t: {"meanlog": t, "sdlog": 0.3}),
    "gumbel_max": (jss.GumbelMax, lambda t: {"loc": 1 + t, "scale": 0.2}),
    "gumbel_min": (jss.GumbelMin, lambda t: {"loc": 1 + t, "scale": 0.2}),
    "gen_exponential": (jss.GenExponential, lambda t: {"shape": 2.5, "rate": np.exp(-t)}),
    "gen_logistic": (jss.GenLogistic, lambda t: {"shape": 2 * np.exp(t), "rate": 1.0}),
    "power_lindley": (PowerLindley, lambda t: {"power": 2.0, "rate": np.exp(-t)}),
}
EXP_RAYLEIGH = (jss.ExpRayleigh, lambda t: {"rate": 0.5 * np.exp(-t), "scale": np.exp(t)})
EXTENDED = (jss.ExtLinearExponential, lambda t: {"a": np.exp(-t), "b": 0.5 * np.exp(-2 * t), "alpha": 1.5})
MIXED = [("weibull", "normal"), ("lognormal", "gumbel_max"), ("normal", "gen_exponential"), ("weibull", "lognormal")]
WEIBULL = FAMILIES["weibull"]

CASES = {
    **{name: pair(family, family) for name, family in FAMILIES.items()},
    **{f"{a} / {b}": pair(FAMILIES[a], FAMILIES[b]) for a, b in MIXED},
    "weibull, shared shape": Case(
        jss.Model(strength=jss.Weibull(), stress=jss.Weibull(), shared=["shape"]),
        lambda t: {"shape": 4.0, "strength.scale": np.exp(t), "stress.scale": 1.0},
    ),
    "conditional (weibull)": pair(WEIBULL, WEIBULL, quantity=jss.Conditional(0.8, 0.6)),
    "between (gen_logistic, shared rate)": Case(
        jss.Model(strength=jss.GenLogistic(), stress=jss.GenLogistic(), upper=jss.GenLogistic(), shared=["rate"]),
        lambda t: {
            "rate": 1.25,
            "stress.shape": 1.5,
            "strength.shape": 2 * np.exp(t),
            "upper.shape": 4 * np.exp(2 * t),
        },
        quantity=jss.Between(),
    ),
    "mean_remaining (weibull)": pair(WEIBULL, WEIBULL, quantity=jss.MeanRemaining()),
    "exp_rayleigh": pair(EXP_RAYLEIGH, EXP_RAYLEIGH, kind="boundary"),
    "ext_linear_exponential": pair(EXTENDED, EXTENDED, kind="boundary", reps=1500),
    "weibull, 30% censored": pair(WEIBULL, WEIBULL, kind="censored", censored=0.3),
    "lognormal, 30% censored": pair(FAMILIES["lognormal"], FAMILIES["lognormal"], kind="censored", censored=0.3),
    "weibull, 30% censored, Type II": pair(WEIBULL, WEIBULL, kind="censored", censored=0.3, at_failure=True),
}


def truth_at(case: Case, reliability: float) -> dict[str, float]:
    """The true parameters at which the quantity has this value (or R does, if it is not a probability)."""
    quantity = case.quantity if case.quantity.is_probability else jss.Reliability()

    def miss(t: float) -> float:
        value, complement, _ = quantity.evaluate(**case.model.distributions(case.truth(t)))
        return float(np.log(value) - np.log(complement) - special.logit(reliability))

    high = next(t for t in (0.5, 1, 2, 4, 8, 16) if miss(t) > 0)
    return case.truth(optimize.brentq(miss, -0.75, high, xtol=1e-10))


def measure(name: str) -> pd.DataFrame:
    """One case's cells. Type I censoring is at each role's own quantile."""
    case, cells = CASES[name], []
    for reliability in RELIABILITIES:
        truth = truth_at(case, reliability)
        roles = case.model.distributions(truth)
        for n in SIZES:
            cell = {"truth": truth, "labels": {"R": reliability}, "sizes": [n]}
            if case.at_failure:
                cell["censoring"] = dict.fromkeys(roles, jss.TypeII(round(n * (1 - case.censored))))
            elif case.censored:
                cell["censoring"] = {r: jss.TypeI(float(d.upper_quantile(case.censored))) for r, d in roles.items()}
            cells.append(cell)
    table = jss.simulate(case.model, cells=cells, quantity=case.quantity, methods=METHODS, reps=case.reps)
    table = table.rename(columns={"n_strength": "n"}).assign(case=name, kind=case.kind)
    return table[["case", "kind", "n", "R", "method", "reps", "coverage", "too_high", "too_low", "failed"]].round(5)


def misses(table: pd.DataFrame) -> pd.Series:
    """The rows of `auto` that miss their target."""
    regular = table.coverage.between(0.935, 0.965) & (table[["too_high", "too_low"]].max(axis=1) <= 0.035)
    met = np.where(table.kind == "boundary", (table.coverage >= 0.93) & (table.too_high <= 0.035), regular)
    return (table.method == "auto") & ~met


def markdown(table: pd.DataFrame) -> str:
    lines = ["| Strength / stress | " + " | ".join(f"n = {n}, R = {r}" for n in SIZES for r in RELIABILITIES) + " |"]
    lines.append("|---" * (1 + len(SIZES) * len(RELIABILITIES)) + "|")
    auto = table.assign(missed=misses(table))[table.method == "auto"]
    for name, rows in auto.groupby("case", sort=False):
        cells = []
        for row in rows.sort_values(["n", "R"]).itertuples():
            text = f"{100 * row.coverage:.1f} ({100 * row.too_high:.1f}, {100 * row.too_low:.1f})"
            cells.append((f"**{text}**" if row.missed else text) + ("†" if row.failed > 0.001 else ""))
        lines.append(f"| {name} | {' | '.join(cells)} |")
    return "\n".join(lines)


def plot(table: pd.DataFrame) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.4), layout="constrained")
    for ax, n in zip(figure.subplots(1, len(SIZES), sharey=True), SIZES):
        ax.axhspan(93.5, 96.5, color="0.9")
        for method, offset, colour in (("delta", -0.17, "#c8553d"), ("auto", 0.17, "#2a6f97")):
            rows = table[(table.n == n) & (table.method == method) & (table.kind == "regular")]
            x = rows.R.map(RELIABILITIES.index) + offset + np.linspace(-0.1, 0.1, len(rows))
            ax.plot(x, 100 * rows.coverage, "o", markersize=3.5, color=colour, label=method)
        ax.set_xticks(range(len(RELIABILITIES)), [f"R = {r}" for r in RELIABILITIES])
        ax.set_title(f"n = {n}")
    figure.axes[0].set_ylabel("Coverage of the 95% interval (%)")
    figure.axes[-1].legend(loc="lower left", frameon=False)
    figure.savefig(DOCS / "images" / "coverage.png", dpi=110)


def main(names: Sequence[str] = ()) -> int:
    """Measure these cases, or all. Returns how many cells of the whole table miss their target."""
    path = DOCS / "validation/coverage.csv"
    results = dict(tuple(pd.read_csv(path).groupby("case"))) if path.exists() else {}
    for name in names or CASES:
        results[name] = measure(name)
        print(markdown(results[name]).splitlines()[-1], flush=True)
        pd.concat(results[name] for name in CASES if name in results).to_csv(path, index=False)
    table = pd.read_csv(path)
    replace_between_marks(DOCS / "validation/coverage.md", "coverage", markdown(table))
    plot(table)
    print(f"{misses(table).sum()} of {(table.method == 'auto').sum()} cells miss their target.")
    return int(misses(table).sum())
